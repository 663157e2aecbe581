"""Each bundled simulator's example recovers the parameters that made its table."""

import json
import runpy
import shutil
import sys

import numpy as np
import pytest

from support.harness import EXAMPLES, execute

FOLDER = EXAMPLES / "simulators"
TRUTH = runpy.run_path(FOLDER / "generate.py")["TRUTH"]
SHORT = ["--set", "audit=false", "--set", "sampler.target_ess=1000"]


@pytest.mark.parametrize("name", TRUTH)
@pytest.mark.parametrize(
    "flags",
    [pytest.param(SHORT, id="short"), pytest.param([], id="whole", marks=pytest.mark.release)],
)
def test_the_example_recovers_its_parameters(name, flags, run):
    path = FOLDER / f"{name}.json"
    prior = json.loads(path.read_text())["prior"]
    if flags and name == "lotka-volterra":  # At Monte Carlo rates, the search for blocks is slow.
        blocks = {"rule": "mc", "K": 8, "B": 24, "estimator": "cross"}
        flags = [*flags, "--set", "screen=false", "--set", f"blocks={json.dumps(blocks)}"]
    result = run(path, *flags).result
    assert flags or result["warnings"] == []
    for parameter, truth in TRUTH[name].items():
        found = result["posterior"][parameter]
        prior_sd = (prior[parameter]["upper"] - prior[parameter]["lower"]) / np.sqrt(12)
        assert abs(found["mean"] - truth) < 3 * found["sd"], (parameter, found)
        assert found["sd"] < prior_sd / 2, (parameter, found)


def test_the_generator_writes_the_tables(tmp_path):
    execute(sys.executable, shutil.copy(FOLDER / "generate.py", tmp_path))
    for name in TRUTH:
        written, stored = (
            np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1)
            for folder in (tmp_path, FOLDER)
        )
        np.testing.assert_allclose(written, stored, rtol=1e-4)
