"""Before any long work: the same inputs give the same output, and other inputs change it."""

import json
import sys

import numpy as np
import pytest

import scbd
from support.harness import ROOT

FAULT = ROOT / "tests/data/faults/constant-seed"
SEEDS = [1, *(pytest.param(seed, marks=pytest.mark.release) for seed in range(2, 9))]
Y = np.loadtxt(FAULT / "d.csv", skiprows=1)
BRIEF = {
    "seed": 1,
    "loss": {"name": "energy"},
    "beta": 5,
    "prior": {"*": {"family": "uniform", "lower": 0, "upper": 20}},
    "blocks": {"rule": "mc", "K": 4, "B": 8},
    "screen": False,
    "audit": False,
    "sampler": {"chains": 2, "warmup": 100, "draws": 100},
}
pytestmark = pytest.mark.filterwarnings("ignore::scbd.RunWarning")


class Counted:
    def __init__(self, function):
        self.function, self.calls = function, 0

    def __call__(self, *arguments):
        values = self.function(*arguments)
        self.calls += len(values)
        return values


@pytest.mark.parametrize("seed", SEEDS)
def test_a_constant_seed_is_refused(run, seed):
    message = run(FAULT / "run.json", "--seed", seed, status=1).stderr
    assert "does not vary with the seed" in message
    assert "random.seed(seed)" in message


def test_an_unseeded_program_is_refused_within_a_few_calls(run, tmp_path):
    (tmp_path / "sim.py").write_text((FAULT / "sim.py").read_text().replace("seed(42)", "seed()"))
    config = json.loads((FAULT / "run.json").read_text())
    config["loss"]["data"] = FAULT / "d.csv"
    config["loss"]["simulator"]["options"]["command"] = [sys.executable, "sim.py"]
    done = run(config, status=1)
    assert "not seeded" in done.stderr
    assert 0 < done.result["cost"]["total"]["simulator_calls"] < 100


def own_generator(theta, x):
    return np.random.default_rng(42).normal(*theta, len(x))


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (own_generator, {"inputs": 1}, "own row|does not vary"),
        (lambda t, rng, size: own_generator(t, range(size)), {"rng": True}, "does not vary"),
        (
            lambda t, rng, size: np.random.default_rng().normal(*t, size),
            {"rng": True},
            "not seeded",
        ),
        (lambda t, u: 1e9 + t[0] + u[:, 0] - u.mean(), {"inputs": 1}, "own row"),
    ],
)
def test_a_faulty_function_is_refused(function, options, message):
    with pytest.raises(scbd.RunFailedError, match=message):
        scbd.run(BRIEF, data=Y, simulator=scbd.Simulator(function, ["mu", "sigma"], **options))


@pytest.mark.parametrize("options", [{"inputs": 1}, {"inputs": 0, "seeded": True}])
def test_a_simulator_free_of_noise_runs_and_every_call_is_counted(options):
    function = Counted(lambda theta, x, *seeds: np.full(len(x), theta[0]))
    config = BRIEF | {"beta": 60}
    result = scbd.run(config, data=Y, simulator=scbd.Simulator(function, ["mu"], **options))
    assert result.details["warnings"][0]["code"] == "no-noise"
    assert result.summary["mu"]["mean"] == pytest.approx(np.median(Y), abs=0.3)
    assert result.details["cost"]["total"]["simulator_calls"] == function.calls


def test_rare_noise_is_not_taken_for_a_constant_seed():
    def rare(theta, _, seeds):
        return theta[0] + theta[1] * (seeds % 1000 == 0)

    simulator = scbd.Simulator(rare, ["mu", "jump"], inputs=0, seeded=True)
    result = scbd.run(BRIEF, data=Y, simulator=simulator)
    assert "no-noise" not in [warning["code"] for warning in result.details["warnings"]]
