"""init, schema, eval, plugin list and plugin info."""

import json
import shutil

import pytest

from support.harness import EXAMPLES


@pytest.mark.parametrize("loss", ["crps-power", "random-phase", "gandk-mmd", "mmd", "energy"])
def test_the_starter_run_file_runs(loss, cli, run, tmp_path):
    shutil.copy(EXAMPLES / "data/gandk.csv", tmp_path / "data.csv")
    (tmp_path / "starter.json").write_text(cli("init", loss).stdout)
    result = run(tmp_path / "starter.json", "--set", "sampler.draws=200").result
    assert result["posterior"].keys() == json.loads(cli("init", loss).stdout)["prior"].keys()


def test_the_starter_of_a_third_party_loss_names_its_library(cli, plugin_library, run, tmp_path):
    (tmp_path / "mine").mkdir()
    shutil.copy(plugin_library("quadratic"), tmp_path / "mine")
    cli("init", "quadratic", status=2)
    starter = json.loads(cli("init", "quadratic", "--plugin-path", "mine").stdout)
    assert "theta" in run(starter, "--set", "sampler.draws=200").result["posterior"]


def test_the_working_directory_is_never_searched(cli, plugin_library, tmp_path):
    shutil.copy(plugin_library("quadratic"), tmp_path)
    cli("plugin", "info", "quadratic", env={"SCBD_PLUGIN_PATH": ":"}, status=2)
    cli("plugin", "info", "quadratic", env={"SCBD_PLUGIN_PATH": f":{tmp_path}"})


def test_each_listed_name_has_a_description(cli):
    rows = [line.split() for line in cli("plugin", "list").stdout.splitlines()[1:]]
    assert {row[0] for row in rows} == {"loss", "rule", "simulator"}
    for kind, name, *_ in rows:
        assert f"{kind} {name}: " in cli("plugin", "info", name).stdout
        if kind == "loss":
            assert json.loads(cli("init", name).stdout)["loss"]["name"] == name
    info = cli("plugin", "info", "gandk-mmd").stdout
    assert all(word in info for word in ["bandwidth", "k (", "scbd.reference/1"])
    assert 'Did you mean "sobol"' in cli("plugin", "info", "sobel", status=2).stderr


def test_the_schema_names_the_required_keys(cli):
    assert json.loads(cli("schema").stdout)["required"] == ["loss", "prior"]


@pytest.fixture
def quadratic(plugin_library, run_file):
    return run_file(
        {
            "seed": 1,
            "plugins": [plugin_library("quadratic")],
            "loss": {"name": "quadratic", "options": {"noise": 0.5}},
            "beta": 4,
            "prior": {"*": {"family": "flat"}},
            "blocks": {"rule": "mc", "K": 5, "B": 8},
        }
    )


def test_eval_matches_a_loss_with_known_noise(cli, quadratic):
    found = json.loads(cli("eval", quadratic, "--theta", "theta=3", "--repeats", 4000).stdout)
    variance = 0.5**2 / (5 * 8)
    assert found["reference"] == 2
    assert abs(found["mean"] - 2) < 4 * found["standard_error"]
    # A variance on 16,000 degrees of freedom has a relative error of 1.1%.
    assert found["standard_error"] ** 2 == pytest.approx(variance / 4000, rel=0.05)
    assert found["tau2"] == pytest.approx(4**2 * variance, rel=0.05)
    assert found["negative_frequency"] == 0
    assert found["weighted_sign"] == 1


@pytest.mark.parametrize(
    ("theta", "part"),
    [
        ("teta=1", 'Did you mean "theta"'),
        ("theta=0,5", "decimal point"),
        ("theta=nan", "theta=nan"),
        ("theta=1,theta=2", "twice"),
    ],
)
def test_eval_refuses_a_bad_state(theta, part, cli, quadratic):
    assert part in cli("eval", quadratic, "--theta", theta, status=2).stderr
