"""What release 1.1 promised to built plugins and programs."""

import numpy as np
import pytest

from support.harness import ROOT, execute
from support.native import INCLUDE, LIBRARY, build_plugin

FROZEN = ROOT / "tests/guards/frozen-1.1"
X = np.tile([1.0, 3.0], 20)
Y = 0.5 * X + np.random.default_rng(1).uniform(-(3**0.5), 3**0.5, len(X))
# The loss is (2 slope - the mean of y)^2 / 2, and its beta is the number of rows.
MEAN, SD = Y.mean() / 2, 0.5 / len(Y) ** 0.5

pytestmark = pytest.mark.parametrize(
    "include", [FROZEN / "include", INCLUDE], ids=["binary", "source"]
)


@pytest.fixture
def config(tmp_path, include):
    np.savetxt(tmp_path / "table.csv", np.c_[Y, X], delimiter=",", header="y,x", comments="")
    library = build_plugin(FROZEN / "plugin.c", tmp_path / "frozen.so", "-Werror", include=include)
    return {
        "seed": 1,
        "plugins": [library],
        "loss": {"name": "frozen-mean", "data": "table.csv"},
        "prior": {"slope": {"family": "uniform", "lower": -5, "upper": 5}},
        "calibration": True,
    }


@pytest.mark.parametrize(("calls", "method"), [(50_000, "surrogate"), (10**9, "scbd")])
def test_a_plugin_of_release_1_1_runs(run, config, calls, method):
    done = run(config | {"budget": {"calls": calls}})
    result, slope = done.result, done.result["posterior"]["slope"]
    assert (result["sampler"]["method"], result["beta"]) == (method, len(Y))
    assert abs(slope["mean"] - MEAN) < 4 * slope["mcse"] < 0.3 * SD
    assert slope["sd"] == pytest.approx(SD, rel=0.1)
    assert result["calibrated"]["slope"]["sd"] > 0
    assert result["loss"]["options"]["settled"] == 11
    assert "A frozen note." in done.stdout
    assert done.warning_codes == ["frozen-doubt"]


def test_a_program_of_release_1_1_runs(run_file, tmp_path, config, include):
    program = tmp_path / "embedder"
    linked = [LIBRARY, f"-Wl,-rpath,{LIBRARY.parent}"]
    execute("gcc", f"-I{include}", FROZEN / "embedder.c", *linked, "-o", program)
    path = run_file(config | {"budget": {"calls": 50_000}})
    slope, name, simulated = execute(program, path).stdout.split()
    assert float(slope) == pytest.approx(MEAN, abs=0.3 * SD)
    assert (name, float(simulated)) == ("y", pytest.approx(Y.mean(), abs=0.15))
