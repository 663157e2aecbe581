"""What release 2.0 promised to built plugins and programs."""

import json

import numpy as np
import pytest

from support.harness import ROOT, execute
from support.native import INCLUDE, LIBRARY, build_plugin

FROZEN = ROOT / "tests/guards/frozen-2.0"


@pytest.mark.parametrize("include", [FROZEN / "include", INCLUDE], ids=["binary", "source"])
def test_a_learner_and_a_program_of_release_2_0_run(run, tmp_path, include):
    y = np.random.default_rng(1).normal(2, 1, 50)
    (tmp_path / "table.csv").write_text("y\nNA\n" + "\n".join(map(str, y)))
    library = build_plugin(FROZEN / "plugin.c", tmp_path / "frozen.so", "-Werror", include=include)
    loss = {"name": "frozen-shift", "data": "table.csv", "missing": "keep"}
    done = run(
        {
            "seed": 1,
            "plugins": [library],
            "loss": loss | {"simulator": {"name": "normal"}},
            "prior": {
                "mu": {"family": "cauchy", "scale": 50},
                "sigma": {"family": "fixed", "value": 1},
            },
        }
    )
    mu = done.result["posterior"]["mu"]
    assert abs(mu["mean"] - y.mean()) < 4 * mu["mcse"] < 0.5 * mu["sd"]
    assert mu["sd"] == pytest.approx(50**-0.5, rel=0.1)

    program, linked = tmp_path / "embedder", [LIBRARY, f"-Wl,-rpath,{LIBRARY.parent}"]
    execute("gcc", f"-I{include}", FROZEN / "embedder.c", *linked, "-o", program)
    rows, ranking = json.loads(execute(program, done.folder).stdout)
    assert 0.9 < rows / done.result["cost"]["total"]["simulator_calls"] <= 1
    assert [model["difference"] for model in ranking["models"]] == [0, 0]
