"""Roulette, Zig-Zag and ABC, against quadrature and closed forms."""

import json
import math

import numpy as np
import pytest
from scipy import stats

from support.harness import EXAMPLES, ROOT, assert_posterior, assert_same_draws


def example(name, **keys):
    return json.loads((EXAMPLES / f"{name}.json").read_text()) | keys


SHORT = {
    "screen": {"states": 2},
    "sampler": {"method": "roulette", "warmup": 20, "target_ess": 600},
}


@pytest.mark.parametrize(
    "keys", [SHORT, pytest.param({"sampler": {"method": "roulette"}}, marks=pytest.mark.release)]
)
def test_roulette_on_independent_points_matches_quadrature(run, reference, keys):
    done = run(example("crps", blocks={"rule": "mc"}, **keys))
    result = done.result
    assert_posterior(result, reference["crps-power"]["posterior"], least_ess=600)
    assert done.warning_codes == []
    details = result["sampler"]["details"]
    assert details["validation_cv"] <= 1
    assert details["validation_negative_upper"] <= 0.05
    # The depth has an sd of about 1, and a weight costs several factors.
    counted = result["cost"]["sampling"]["evaluations"] / done.draws["theta"].size
    assert counted == pytest.approx(details["expected_points"], rel=0.02)


@pytest.mark.parametrize("rule", ["mc", "sobol"])
def test_roulette_has_no_tilt_where_noise_depends_on_theta(run, tilted, rule):
    sampler = {"method": "roulette", "draws": 40_000}
    found = run(tilted(blocks={"rule": rule}, sampler=sampler)).result["posterior"]["theta"]
    assert abs(found["mean"] - 1) < 4 * found["mcse"] < 0.012
    assert found["sd"] == pytest.approx(0.5, rel=4 / math.sqrt(found["ess"]))


def test_zigzag_matches_the_gaussian_of_random_phase(run, reference):
    config = example("random-phase", sampler={"method": "zigzag"})
    config["loss"]["options"] = {"kappa": 12}
    result = run(config).result
    assert_posterior(result, reference["random-phase"]["posterior"])
    details = result["sampler"]["details"]
    assert 0 < details["thinning_acceptance"] < details["largest_rate_to_bound"] < 1


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        ({"family": "uniform", "lower": 0.8, "upper": 1.6}, stats.uniform(0.8, 0.8)),
        ({"family": "normal", "mean": -1, "sd": 0.4}, stats.norm(-1, 0.4)),
        ({"family": "normal", "mean": 0, "sd": 0.5, "lower": 0}, stats.halfnorm(0, 0.5)),
        ({"family": "exponential", "rate": 3}, stats.expon(0, 1 / 3)),
        ({"family": "student-t", "df": 3, "location": 2, "scale": 0.5}, stats.t(3, 2, 0.5)),
        ({"family": "cauchy", "location": 0, "scale": 0.3}, stats.cauchy(0, 0.3)),
    ],
)
def test_zigzag_is_exact_under_each_prior_that_it_serves(run, tilted, prior, law):
    config = tilted(prior={"theta": prior}, sampler={"method": "zigzag", "draws": 20_000})
    found = run(config).result["posterior"]["theta"]
    theta = np.linspace(-4, 6, 200_001)
    masses = law.pdf(theta) * stats.norm.pdf(theta, 1, 0.5)
    mean = np.average(theta, weights=masses)
    sd = math.sqrt(np.average((theta - mean) ** 2, weights=masses))
    assert abs(found["mean"] - mean) < 4 * found["mcse"] < 0.05 * sd
    assert found["sd"] == pytest.approx(sd, rel=4 / math.sqrt(found["ess"]))


def test_zigzag_refuses_a_prior_without_a_bound(run, tilted):
    prior = {"theta": {"family": "gamma", "shape": 2, "rate": 1}}
    done = run(tilted(prior=prior, sampler={"method": "zigzag"}), status=2)
    assert "prior.theta" in done.stderr and "gamma" in done.stderr
    assert not done.folder.exists()


def test_a_violated_bound_is_an_error(run, tilted):
    loss = {"name": "tilted", "options": {"slack": 0.9}}
    done = run(tilted(loss=loss, sampler={"method": "zigzag"}), status=1)
    assert "violated its gradient bound" in done.stderr


@pytest.mark.parametrize(
    ("method", "extension"), [("zigzag", "scbd.gradient/1"), ("abc", "scbd.discrepancy/1")]
)
def test_a_missing_extension_is_named(run, method, extension):
    assert extension in run(example("crps", sampler={"method": method}), status=2).stderr


@pytest.mark.parametrize("abc", [{}, {"quantile": 0.8}, {"tolerance": 0.25}])
def test_abc_samples_its_tolerance_posterior(run, tilted, abc):
    result = run(tilted(sampler={"method": "abc", "abc": abc})).result
    tolerance = result["sampler"]["details"]["tolerance"]
    # theta - 1 is the sum of two uniforms, on (-1, 1) and within the tolerance.
    assert_posterior(result, {"theta": {"mean": 1, "sd": math.sqrt((1 + tolerance**2) / 3)}})
    # The pilot's theta - 1 is normal with five times the posterior's variance.
    noise = np.linspace(-1, 1, 2001)
    pilot = stats.norm(noise, math.sqrt(5) / 2)
    share = np.mean(pilot.cdf(tolerance) - pilot.cdf(-tolerance))
    if "tolerance" not in abc:
        assert share == pytest.approx(abc.get("quantile", 0.3), abs=0.1)


def test_abc_warns_when_its_tolerance_is_out_of_reach(run, tilted):
    done = run(tilted(sampler={"method": "abc", "abc": {"tolerance": 0}, "draws": 500}))
    assert "abc-tolerance" in done.warning_codes


@pytest.mark.parametrize("method", ["roulette", "zigzag", "abc"])
def test_draws_depend_neither_on_threads_nor_on_a_resume(run, tilted, method):
    def config(draws):
        return tilted(sampler={"method": method, "draws": draws})

    whole = run(config(900), "--threads", 1)
    run(config(333), "--threads", 5, out="resumed")
    resumed = run(config(900), "--threads", 2, "--resume", out="resumed")
    assert_same_draws(whole.draws, resumed.draws)
    assert whole.result["sampler"] == resumed.result["sampler"]
    assert not np.array_equal(*whole.draws["theta"][:2])
    assert_same_draws(whole.draws, run(whole.folder / "config.json").draws)


def test_there_is_one_metropolis_loop():
    """A pseudo-marginal loop needs random weights, and only one kernel draws them."""
    sources = (ROOT / "core").rglob("*.cpp")
    assert [path.name for path in sources if "->draw(session" in path.read_text()] == [
        "metropolis.cpp"
    ]
