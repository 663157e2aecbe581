"""A run does not certify a plugin whose extension disagrees with its `evaluate`."""

import numpy as np
import pytest

from support.fits import NOISE

EXTENSIONS = ["scores", "prepare", "reference", "cross", "features"]
ERRORS = [{"shift": 1}, {"factor": 4}, {"factor": 1 / 1.5**2}]


@pytest.fixture
def planted(plugin_library, tmp_path):
    np.savetxt(tmp_path / "t.csv", NOISE, header="y", comments="")

    def config(extension, **error):
        return {
            "seed": 1,
            "plugins": [plugin_library("planted")],
            "loss": {
                "name": "planted",
                "data": "t.csv",
                "options": {"extension": extension} | error,
            },
            "beta": len(NOISE),
            "calibration": extension in ("scores", "features"),
            "prior": {"mu": {"family": "uniform", "lower": -5, "upper": 5}},
        }

    return config


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_a_sound_extension_passes(run, cli, run_file, planted, plugin_library, extension):
    result = run(planted(extension)).result
    assert result["verdict"].startswith("This result passed every check"), result["warnings"]
    found = result["posterior"]["mu"]
    assert abs(found["mean"] - NOISE.mean()) < 4 * found["mcse"] + 0.01 * found["sd"]
    checked = cli(
        "plugin", "check", plugin_library("planted"), "--run", run_file(planted(extension))
    )
    assert extension in checked.stdout


@pytest.mark.parametrize("error", ERRORS, ids=str)
@pytest.mark.parametrize("extension", EXTENSIONS)
def test_a_run_names_the_faulty_extension(run, planted, extension, error):
    assert f"extension `{extension}`" in run(planted(extension, **error), status=1).stderr


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_the_plugin_check_names_it_too(cli, run_file, planted, plugin_library, extension):
    config = run_file(planted(extension, factor=0.3))
    found = cli("plugin", "check", plugin_library("planted"), "--run", config, status=1)
    assert extension in found.stdout


def test_a_faulty_extension_that_the_run_does_not_use_does_no_harm(run, planted):
    config = planted("scores", factor=0.3) | {"calibration": False}
    assert run(config).result["warnings"] == []
