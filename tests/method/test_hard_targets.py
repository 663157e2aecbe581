"""Targets with known answers come out right with no tuning."""

import math
from statistics import NormalDist, fmean

import pytest

from support.harness import assert_posterior


def moments(mean, sd):
    return {"mean": mean, "sd": sd}


def normal_above(mean, sd, bound):
    a = (bound - mean) / sd
    hazard = NormalDist().pdf(a) / NormalDist().cdf(-a)
    return moments(mean + sd * hazard, sd * math.sqrt(1 + a * hazard - hazard**2))


def prior(family, **arguments):
    return {"prior": {"*": {"family": family} | arguments}}


STANDARD = {"x1": moments(1, 1)}
CASES = {
    "ten correlated parameters": (
        {"shape": "correlated"},
        {},
        {f"x{j + 1}": moments(3 * j * 10.0 ** (j - 4), 10.0 ** (j - 4)) for j in range(10)},
    ),
    "mode on the edge": (
        {"noise": 0.1},
        {"beta": 25} | prior("uniform", lower=1.5, upper=10),
        {"x1": normal_above(1, 0.2, 1.5)},
    ),
    "variance that grows a thousandfold in three sds": ({"growth": 1.15}, {}, STANDARD),
    "scales of 1 and 1e7": ({"shape": "scales"}, {}, STANDARD | {"x2": moments(5e7, 1e7)}),
    "huge offset": ({"offset": 1e12}, {}, STANDARD),
    "beta 0": ({}, {"beta": 0} | prior("gamma", shape=3, rate=2), {"x1": moments(1.5, 0.75**0.5)}),
    "beta 1e6": ({"noise": 0.01}, {"beta": 1e6}, {"x1": moments(1, 1e-3)}),
    "narrow prior far away": (
        {},
        prior("normal", mean=500, sd=0.01),
        {"x1": moments((500e4 + 1) / (1e4 + 1), (1e4 + 1) ** -0.5)},
    ),
    "seeds only": ({"randomness": "seed", "noise": 3}, {}, STANDARD),
    "rough at every scale": ({"randomness": "chaotic", "noise": 3}, {}, STANDARD),
    "half impossible": ({"impossible_below": 1}, {}, {"x1": normal_above(1, 1, 1)}),
}


def assert_right_and_clean(done, expected, warning_codes=()):
    assert_posterior(done.result, expected, least_ess=4000)
    assert done.warning_codes == list(warning_codes)
    assert done.result["audit"]["reference"] == "pooled"
    assert done.result["audit"]["candidates"][-1]["decision"] == "pass"


@pytest.mark.parametrize("name", CASES)
def test_comes_out_right_without_a_warning(run, hard, name):
    options, keys, expected = CASES[name]
    # There the loss has its least value beyond the bound.
    codes = ["prior-bound"] if name == "mode on the edge" else []
    assert_right_and_clean(run(hard(options, **keys)), expected, codes)


@pytest.mark.parametrize("beta", [1, 0.04])
def test_the_arms_of_a_banana_are_reached(run, hard, beta):
    """A proposal that misses them gives too small an sd, and a large ESS that hides it."""
    expected = {
        "x1": moments(0, beta**-0.5),
        "x2": moments(1 / beta, math.sqrt(2 / beta**2 + 0.25 / beta)) | {"kurtosis": 15},
    }
    runs = [run(hard({"shape": "banana"}, seed=seed, beta=beta)) for seed in range(8)]
    for done in runs:
        assert_right_and_clean(done, expected)
    for name, truth in expected.items():
        found = [done.result["posterior"][name] for done in runs]
        mcse = math.hypot(*(one["mcse"] for one in found)) / len(found)
        assert abs(fmean(one["mean"] for one in found) - truth["mean"]) < 4 * mcse
        # At a kurtosis of 15, an sd's standard error is sqrt(14) / 2 times the mean's.
        assert abs(fmean(one["sd"] for one in found) - truth["sd"]) < 4 * mcse * math.sqrt(14) / 2


def test_two_modes_get_their_masses_and_a_warning(run, hard):
    done = run(hard({"shape": "two-modes"}, **prior("uniform", lower=-20, upper=20)))
    variance = 0.3 * (25 + 0.25) + 0.7 * (16 + 1) - 1.3**2
    assert_posterior(done.result, {"x1": moments(1.3, math.sqrt(variance))})
    assert done.warning_codes == ["several-modes"]


def test_impossible_proposals_are_counted(run, hard):
    done = run(hard({"impossible_below": 1}))
    assert done.result["cost"]["sampling"]["impossible"] > 0
    assert done.draws["x1"].min() >= 1
    assert "impossible" in done.stdout


def test_correlated_refresh_keeps_the_target_and_gains_draws(run, hard):
    """With tau2 = 4, fresh blocks at every proposal leave the chain stuck for long."""
    noisy = hard(
        {"randomness": "seed", "noise": 16, "skew": 0, "growth": 0.05},
        blocks={"rule": "mc", "K": 64, "B": 1},
        screen=False,
        audit=False,
    )
    refreshed = run(noisy | {"sampler": {"draws": 10000, "refresh": 4}}).result
    assert_posterior(refreshed, STANDARD)
    plain = run(noisy | {"sampler": {"draws": 10000}}).result
    assert refreshed["posterior"]["x1"]["ess"] > 2 * plain["posterior"]["x1"]["ess"]
