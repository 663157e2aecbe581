"""The code in the manual runs as it stands, and its lists are whole."""

import os
import re
import sys

from support.harness import BUILD, EXAMPLES, ROOT, Run, execute
from support.native import INCLUDE, LIBRARY


def code_blocks(page, language):
    blocks = re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    assert blocks
    return "\n".join(blocks)


def test_the_python_page(tmp_path):
    script = code_blocks("python.md", "python")
    done = execute(sys.executable, "-c", script, env={"PYTHONPATH": BUILD / "python"}, cwd=tmp_path)
    assert len(re.findall(r"^ *mu ", done.stdout, re.MULTILINE)) == 3


def test_the_embedding_page(tmp_path):
    (tmp_path / "main.c").write_text(code_blocks("embedding.md", "c"))
    execute("cc", f"-I{INCLUDE}", "main.c", LIBRARY, cwd=tmp_path)
    env = {"LD_LIBRARY_PATH": LIBRARY.parent}
    assert "mcse" in execute(tmp_path / "a.out", EXAMPLES / "gandk.json", env=env).stdout.lower()


def test_the_tutorial_for_the_command_line(tmp_path):
    page = "your-own-model.md"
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


def test_the_example_of_the_readme(run):
    assert (EXAMPLES / "cells.json").read_text() in (ROOT / "README.md").read_text()
    result = run(EXAMPLES / "cells.json").result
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
    page = (ROOT / "docs/warnings.md").read_text()
    assert [code for code in codes if f"`{code}`" not in page] == []


def test_every_link_leads_somewhere():
    def anchors(page):
        titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}

    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            assert not anchor or anchor in anchors(target), (page.name, path, anchor)
