"""The code in the manual runs as it stands, and its lists are whole."""

import os
import re
import sys

import numpy as np
import pytest

from support.harness import BUILD, EXAMPLES, ROOT, Run, execute
from support.native import build_project


def code_blocks(page, language):
    blocks = re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    assert blocks
    return "\n".join(blocks)


def test_the_python_page(tmp_path):
    script = code_blocks("python.md", "python")
    done = execute(sys.executable, "-c", script, env={"PYTHONPATH": BUILD / "python"}, cwd=tmp_path)
    assert len(re.findall(r"^ *mu ", done.stdout, re.MULTILINE)) == 3


@pytest.fixture
def installed(tmp_path):
    """The variables by which a user's tools find an installation."""
    prefix = tmp_path / "prefix"
    execute("cmake", "--install", BUILD, "--prefix", prefix)
    paths = {"PKG_CONFIG_PATH": prefix / "lib/pkgconfig", "LD_LIBRARY_PATH": prefix / "lib"}
    return {"env": paths | {"CMAKE_PREFIX_PATH": prefix}, "cwd": tmp_path}


def test_the_embedding_page(tmp_path, installed):
    for name, language in {"main.c": "c", "main.cpp": "cpp", "CMakeLists.txt": "cmake"}.items():
        (tmp_path / name).write_text(code_blocks("embedding.md", language))
    execute("sh", "-ec", code_blocks("embedding.md", "sh"), **installed)
    build_project(tmp_path, tmp_path / "build", **installed)
    for command in (["./from_c", EXAMPLES / "gandk.json"], ["./from_cpp"], ["build/my_program"]):
        assert "mcse" in execute(*command, **installed).stdout.lower()


def test_the_lines_that_build_a_plugin(tmp_path, installed, cli):
    cli("plugin", "new", "my-loss", "--lang", "c")
    folder = tmp_path / "my-loss"
    opening = "cmake_minimum_required(VERSION 3.16)\nproject(mine C)\n"
    (folder / "CMakeLists.txt").write_text(opening + code_blocks("plugins.md", "cmake"))
    build_project(folder, folder / "build", **installed)
    (line,) = re.findall(r"`(cc .*?)`", (ROOT / "docs/plugins.md").read_text())
    execute("sh", "-ec", line, **installed | {"cwd": folder})
    for library in ("my-loss.so", "build/my-loss.so"):
        cli("plugin", "check", folder / library)


def test_control_variates_rescue_a_loss_that_is_too_noisy(tmp_path, installed, run):
    rng, rows = np.random.default_rng(1), 250_000
    age = rng.uniform(-5, 5, rows)
    work = 3 + age + rng.laplace(0, 20, rows)
    np.savetxt(tmp_path / "t.csv", np.c_[age, work], "%.5f", ",", header="age,work", comments="")
    source = code_blocks("plugins.md", "cpp")
    (line,) = re.findall(r"^c\+\+ .*", code_blocks("plugins.md", "sh"), re.MULTILINE)
    config = {
        "seed": 1,
        "plugins": ["median.so"],
        "loss": {"name": "median", "data": "t.csv"},
        "beta": rows / 10,
        "prior": {"*": {"family": "normal", "mean": 0, "sd": 50}},
    }

    def build(text):
        (tmp_path / "median.cpp").write_text(text)
        execute("sh", "-ec", line, **installed)

    build(source.replace("prepare(", "unused("))
    noisy = run(config, status=3)
    assert re.search(r"sd\s+of\s+[\d.e]+\s+nats.*`prepare`", noisy.stderr, re.DOTALL)
    assert noisy.result["cost"]["total"]["simulator_calls"] < 1e9

    # At this beta the loss is the likelihood of Laplace noise, whose information is 1 / 20^2 a row.
    build(source)
    found = run(config).result
    assert found["warnings"] == []
    for name, truth, spread in [("intercept", 3, 1), ("slope", 1, age.std())]:
        sd = 20 / np.sqrt(rows) / spread
        assert abs(found["posterior"][name]["mean"] - truth) < 4 * sd
        assert found["posterior"][name]["sd"] == pytest.approx(sd, rel=0.15)


def test_the_tutorial_for_the_command_line(tmp_path):
    page = "command-line.md"
    for name, script in re.findall(
        r"# (\w+\.py)\n(.*?)(?=# \w+\.py|\Z)", code_blocks(page, "python"), re.DOTALL
    ):
        (tmp_path / name).write_text(script)
    (tmp_path / "run.json").write_text(code_blocks(page, "json"))
    path = {"PATH": f"{BUILD / 'bin'}:{os.environ['PATH']}"}
    execute("sh", "-ec", code_blocks(page, "sh"), env=path, cwd=tmp_path)
    result = Run(tmp_path / "fit").result
    for name, truth in {"scale": 5, "shape": 1.5}.items():
        quantiles = result["posterior"][name]["quantiles"]
        assert quantiles["0.025"] < truth < quantiles["0.975"]
    assert set() < set(result["fit"]["outlying_rows"]) <= set(range(1, 200, 20))
    assert result["warnings"] == []


def test_the_examples_of_the_readme():
    script = code_blocks("../README.md", "python") + "assert result.details['warnings'] == []"
    execute(sys.executable, "-c", script, env={"PYTHONPATH": BUILD / "python"}, cwd=ROOT)
    assert (EXAMPLES / "glm.json").read_text() in (ROOT / "README.md").read_text()


def test_the_tutorial(tmp_path):
    (tmp_path / "examples").symlink_to(EXAMPLES)
    variables = {"PYTHONPATH": BUILD / "python", "MPLBACKEND": "agg"}
    script = code_blocks("tutorial.md", "python")
    printed = execute(sys.executable, "-c", script, env=variables, cwd=tmp_path).stdout
    difference, se = re.search(r"\n1 +short bursts +\S+ +(\S+) +(\S+)", printed).groups()
    assert -float(difference) > 2 * float(se)
    assert "hold the truth as often as they say" in printed
    assert len(list(tmp_path.glob("*.png"))) == 3
    result = Run(tmp_path / "switching").result
    for name, truth in {"on": 0.7, "off": 1.2, "rate": 40}.items():
        found = result["posterior"][name]
        assert abs(found["mean"] - truth) < 3 * found["sd"]
    assert result["fit"]["outlying_rows"] == list(range(1, 600, 20))


def test_every_warning_is_listed():
    made = (
        r'(?:Warning\{|push_back\(|warning\(|warn\(|return|announce\()\s*\{*"([a-z]+(?:-[a-z]+)+)",'
    )
    sources = [*ROOT.glob("core/**/*.cpp"), *ROOT.glob("plugins/**/*.cpp")]
    codes = {code for path in sources for code in re.findall(made, path.read_text())}
    assert len(codes) > 40
    page = (ROOT / "docs/outputs.md").read_text()
    assert [code for code in codes if f"`{code}`" not in page] == []


def test_every_link_leads_somewhere():
    def anchors(page):
        titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}

    for page in [ROOT / "README.md", EXAMPLES / "paper/reproduction.md", *ROOT.glob("docs/*.md")]:
        for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            assert not anchor or anchor in anchors(target), (page.name, path, anchor)
