import numpy as np
import pytest
from scipy.stats import norm

from support.harness import ROOT, Run, assert_posterior, execute
from support.native import build_plugin, build_project


def template_posterior():
    """On a grid, from the closed form of the normal's CRPS, which is also its energy score."""
    y = np.loadtxt(ROOT / "sdk/templates/data.csv", skiprows=1)
    mu, sigma = np.meshgrid(np.linspace(6, 14, 161), np.linspace(0.0125, 9.9875, 400))
    z = (y - mu[..., None]) / sigma[..., None]
    crps = sigma * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5).sum(axis=-1)
    weights = np.exp(crps.min() - crps) * norm.pdf(mu, 0, 20)
    moments = {}
    for name, values in {"mu": mu, "sigma": sigma}.items():
        mean = np.average(values, weights=weights)
        moments[name] = {
            "mean": mean,
            "sd": np.average((values - mean) ** 2, weights=weights) ** 0.5,
        }
    return moments


@pytest.mark.parametrize("language", ["c", "cpp"])
@pytest.mark.parametrize("kind", ["loss", "simulator", "rule"])
def test_a_new_project_builds_passes_and_runs_from_a_moved_prefix(prefix, tmp_path, kind, language):
    def scbd(*arguments):
        return execute(prefix / "bin/scbd", *arguments, cwd=tmp_path)

    scbd("plugin", "new", "my-own", "--lang", language, "--kind", kind)
    assert all("@" not in path.read_text() for path in (tmp_path / "my-own").iterdir())
    strict = {"CFLAGS": "-Wall -Wextra", "CXXFLAGS": "-Wall -Wextra"}
    build_project("my-own", "my-own/build", cwd=tmp_path, env=strict)
    assert f'{kind} "my-own"' in scbd("plugin", "check", "my-own/build/my-own.so").stdout
    scbd("run", "my-own/run.json", "--out", "out")
    run = Run(tmp_path / "out")
    assert run.warning_codes == []
    if kind == "rule":
        assert run.result["selected"]["rule"] == "my-own"
        scbd("run", "my-own/run.json", "--out", "bundled", "--set", 'blocks.rule="stratified"')
        assert_posterior(run.result, Run(tmp_path / "bundled").result["posterior"])
    else:
        assert_posterior(run.result, template_posterior())


@pytest.mark.parametrize("kind", ["density", "learner"])
def test_a_new_likelihood_gives_the_normal_posterior(cli, tmp_path, kind):
    assert (
        "--lang cpp" in cli("plugin", "new", "in-c", "--kind", kind, "--lang", "c", status=2).stderr
    )
    cli("plugin", "new", "my-own", "--lang", "cpp", "--kind", kind)
    build_project("my-own", "my-own/build", cwd=tmp_path, env={"CXXFLAGS": "-Wall -Wextra"})
    cli("plugin", "check", "my-own/build/my-own.so")
    cli("run", "my-own/run.json", "--out", "out")
    run, y = Run(tmp_path / "out"), np.loadtxt(ROOT / "sdk/templates/data.csv", skiprows=1)
    mu, sd = run.result["posterior"]["mu"], y.std() / np.sqrt(len(y) - 4)
    assert run.warning_codes == []
    assert abs(mu["mean"] - y.mean()) < 4 * mu["mcse"] < sd
    assert mu["sd"] == pytest.approx(sd, rel=0.1)
    if kind == "learner":
        cli("recover", "my-own/run.json", "--tables", 2, "--out", "study")
        assert (tmp_path / "study/recovery.json").exists()


def edited_template(cli, tmp_path, kind, *edits):
    """A run file for the template with these replacements, and its library."""
    cli("plugin", "new", "own", "--lang", "cpp", "--kind", kind)
    (source,) = (tmp_path / "own").glob("*.cpp")
    text = source.read_text()
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    source.write_text(text)
    (tmp_path / "own/build").mkdir()
    library = build_plugin(source, tmp_path / "own/build/own.so", "-std=c++20", compiler="g++")
    return "own/run.json", library


def test_a_density_that_ignores_its_rows_is_refused(cli, tmp_path):
    config, library = edited_template(
        cli,
        tmp_path,
        "density",
        ("static void log_densities", "void log_densities"),
        ("double* values) {", "double* values) const {"),
        ("(theta, rows.cells[i])", "(theta, data_[i % data_.size()])"),
    )
    assert "another order" in cli("plugin", "check", library, "--run", config, status=1).stdout
    assert "another order" in cli("run", config, "--out", "out", status=1).stderr


@pytest.mark.parametrize(
    ("edit", "finding"),
    [
        ((" + std::log(2 * std::numbers::pi)", ""), "mass is 2.51"),
        (
            (
                "for (uint64_t i = 0; i < rows.count; ++i) values[i] = log_density(theta,",
                "static double kept[2];\nstd::copy_n(theta, 2, kept);\n"
                "for (uint64_t i = 0; i < rows.count; ++i) values[i] = log_density(kept,",
            ),
            "data race",
        ),
    ],
)
def test_a_faulty_density_is_found(cli, tmp_path, edit, finding):
    config, library = edited_template(cli, tmp_path, "density", edit)
    assert finding in cli("plugin", "check", library, "--run", config, status=1).stdout


def test_a_density_may_be_nan_outside_its_support_and_have_no_ranks(cli, tmp_path):
    outside = ("  const double z = (y", "  if (y < -50) return NAN;\n  const double z = (y")
    config, _ = edited_template(cli, tmp_path, "density", outside, ("cell_ranks", "unused"))
    cli("run", config, "--out", "out")
    run, y = Run(tmp_path / "out"), np.loadtxt(ROOT / "sdk/templates/data.csv", skiprows=1)
    mu = run.result["posterior"]["mu"]
    assert abs(mu["mean"] - y.mean()) < 4 * mu["mcse"]
    assert "fit was not checked" in run.result["verdict"]


def test_a_learner_that_is_too_wide_does_not_pass(cli, tmp_path):
    config, _ = edited_template(cli, tmp_path, "learner", ("pi / 2)", "pi * 2)"))
    cli("run", config, "--out", "out")
    assert "likelihood-misfit" in Run(tmp_path / "out").warning_codes


def test_the_build_tree_serves_as_an_installation(cli, tmp_path):
    cli("plugin", "new", tmp_path / "deeper/test")
    build = build_project(tmp_path / "deeper/test", tmp_path / "build")
    assert 'loss "test"' in cli("plugin", "check", build / "test.so").stdout


@pytest.mark.parametrize("name", ["two words", 'quo"te', "1st", ".", "install"])
def test_a_name_that_would_not_build_is_refused(cli, tmp_path, name):
    assert name in cli("plugin", "new", name, status=2).stderr
    assert list(tmp_path.iterdir()) == []


def test_an_existing_project_is_left_alone(cli, tmp_path):
    cli("plugin", "new", "mine")
    (tmp_path / "mine/loss.c").write_text("a day's work")
    assert "exists" in cli("plugin", "new", "mine", status=2).stderr
    assert (tmp_path / "mine/loss.c").read_text() == "a day's work"
