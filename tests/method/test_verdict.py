"""A doubtful answer does not pass, and a sound one does."""

import re

import numpy as np
import pytest
from scipy import stats

import scbd
from support.fits import BOX, NOISE, NORMAL, fit, normal, passed, warning_text
from support.random_simulators import INTERCEPTS, random_simulator

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def bursts(counts, prior, calls):
    loss = {"name": "whitened-mmd", "simulator": {"name": "bursting"}}
    return scbd.run({"loss": loss, "prior": prior, "budget": {"calls": calls}}, data=counts, seed=1)


@pytest.mark.parametrize(
    ("name", "prior", "side"),
    [
        ("sd", {"mean": BOX, "sd": stats.uniform(0, 1)}, "upper"),
        ("mean", {"mean": stats.uniform(1.5, 5), "sd": NORMAL["sd"]}, "lower"),
        ("mean", {"mean": stats.uniform(-5, 5), "sd": NORMAL["sd"]}, "upper"),
    ],
)
def test_a_bound_that_cuts_off_the_truth_is_named(name, prior, side):
    result = fit(normal, 2 * NOISE + (0.8 if name == "mean" else 0), prior)
    assert not passed(result)
    assert f"{name} piles up against its prior's {side}" in warning_text(result, "prior-bound")


def test_a_variance_or_a_chance_near_zero_is_no_fault():
    def extra_noise(theta, rng, size):
        return rng.normal(theta[0], np.sqrt(1 + theta[1]), size)

    def lapses(theta, rng, size):
        return rng.normal(np.where(rng.random(size) < theta[1], 5, theta[0]))

    for simulate in (extra_noise, lapses):
        result = fit(simulate, 0.93 * NOISE, {"mean": BOX, "extra": stats.uniform(0, 1)})
        assert result.summary["extra"]["quantiles"]["0.25"] < 0.1
        assert not warning_text(result, "prior-bound")


def test_a_chance_may_pile_up_at_the_end_of_its_beta_prior():
    loss = scbd.Loss(lambda theta, inputs: -5 * np.log(theta[0]), ["chance"], inputs=0)
    prior = {"chance": {"family": "beta", "alpha": 0.5, "beta": 0.5}}
    result = scbd.run({"beta": 1, "prior": prior}, loss=loss, seed=1)
    assert abs(result.summary["chance"]["mean"] - 5.5 / 6) < 4 * result.summary["chance"]["mcse"]
    assert not warning_text(result, "prior-bound")


def test_mass_on_the_plateau_does_not_pass():
    ranges = {"on": (0.01, 100), "off": (0.01, 1000), "rate": (0.1, 1000)}
    prior = {k: {"family": "log-uniform", "lower": a, "upper": b} for k, (a, b) in ranges.items()}
    result = bursts(np.repeat([0, 1, 3, 6], [84, 7, 1, 1]), prior, 100_000)
    assert warning_text(result, "plateau")
    assert not passed(result)


def test_a_plateau_that_decides_the_answer_is_not_to_be_relied_on():
    """Beyond a few sds, beta times this loss levels off at about 4 nats."""
    config = {
        "loss": {"name": "mmd", "simulator": {"name": "normal"}},
        "beta": 4,
        "prior": {
            "mu": {"family": "uniform", "lower": -100, "upper": 100},
            "sigma": {"family": "fixed", "value": 1},
        },
    }
    for budget in ({}, {"budget": {"calls": 100_000}}):
        result = scbd.run(config | budget, data=NOISE, seed=1)
        assert warning_text(result, "plateau")
        assert result.details["verdict"].startswith("Do not rely")


def test_a_large_monte_carlo_error_says_how_many_calls_would_do():
    ranges = {"on": (0.1, 5), "off": (0.3, 15), "rate": (5, 100)}
    prior = {k: {"family": "uniform", "lower": a, "upper": b} for k, (a, b) in ranges.items()}
    counts = np.random.default_rng(1).poisson(40 * np.random.default_rng(2).beta(0.5, 1.2, 2000))
    short = bursts(counts, prior, 90_000)
    assert not passed(short)
    (calls,) = re.findall(r"About (\S+) calls", warning_text(short, "surrogate-error"))
    enough = bursts(counts, prior, int(float(calls)))
    assert max(one["mcse"] / one["sd"] for one in enough.summary.values()) <= 1 / 3


def test_a_wrong_model_does_not_pass_but_a_few_outliers_do():
    two_humps = fit(normal, np.sign(NOISE) * 2 + NOISE / 3, NORMAL, budget=150_000)
    assert warning_text(two_humps, "model-misfit")
    assert not warning_text(fit(normal, np.r_[NOISE, 40, 55, -60], NORMAL), "model-misfit")


@pytest.mark.parametrize(
    "settings",
    [{}, {"loss": "whitened-mmd"}, {"loss": "whitened-mmd", "budget": None}],
    ids=["learned", "surrogate", "signed"],
)
def test_no_draw_lies_where_the_simulator_is_impossible(settings):
    def ordered(theta, rng, size):
        if theta[0] > theta[1]:
            raise scbd.Impossible
        return rng.normal(theta, 1, (size, 2))

    prior = {"a": stats.uniform(0, 3), "b": stats.uniform(0, 3)}
    result = fit(ordered, np.c_[1.2 + NOISE, 1 + NOISE[::-1]][:60], prior, **settings)
    assert np.mean(result.draws["a"] > result.draws["b"]) < 0.002
    assert result.summary["b"]["mean"] - result.summary["a"]["mean"] < 0.3


def test_one_trouble_is_shown_once(run, tmp_path):
    np.savetxt(tmp_path / "t.csv", 4 + NOISE, header="y", comments="")
    config = {
        "seed": 1,
        "loss": {"name": "energy", "data": "t.csv", "simulator": {"name": "normal"}},
        "beta": 300,
        "prior": {"*": {"family": "uniform", "lower": 0, "upper": 9}},
        "blocks": {"rule": "mc", "K": 2, "B": 4},
        "sampler": {"draws": 200},
    }
    done = run(config)
    noisy = [one for one in done.result["warnings"] if one.get("trouble") == "noisy-blocks"]
    assert len(noisy) > 1
    shown = " ".join(done.stderr.split())
    assert sum(one["message"] in shown for one in noisy) == 1


@pytest.mark.release
def test_nine_in_ten_sound_problems_pass():
    def passes(problem):
        try:
            return passed(problem.fit())
        except scbd.Error:
            return False

    assert sum(passes(random_simulator(number)) for number in range(200)) >= 180


@pytest.mark.release
def test_random_simulators_with_modes_and_ridges_come_out_right():
    judged = [random_simulator(number, tuple(INTERCEPTS)).judge() for number in range(300)]
    right = [passes for gap, widths, passes in judged if gap < 1 and widths]
    assert len(right) >= 270
    assert np.mean(right) >= 0.9
    assert not any(passes and gap > 2 for gap, _, passes in judged)
