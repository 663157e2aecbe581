"""At beta = 0 the draws follow the prior, which SciPy knows too."""

import numpy as np
import pytest
from scipy import stats

from support.harness import ROOT, assert_posterior

DATA = ROOT / "tests/data/tables/fixed-intercept/d.csv"
NORMAL = {"family": "normal", "mean": 0, "sd": 1}
FIXED = {"family": "fixed", "value": 1}
NAMES = ["intercept", "x", "sigma"]


def config(prior, beta=0):
    loss = {"name": "glm", "data": DATA, "options": {"response": "y", "sigma": "sampled"}}
    return {"seed": 1, "loss": loss, "beta": beta, "prior": prior}


def moments(draws, names):
    return {name: {"mean": x.mean(), "sd": x.std()} for name, x in zip(names, draws.T, strict=True)}


def test_new_families_have_scipys_quantiles(run):
    laws = {
        "intercept": (
            {"family": "log-uniform", "lower": 1e-6, "upper": 1e3},
            stats.loguniform(1e-6, 1e3),
        ),
        "x": ({"family": "half-normal", "sd": 2}, stats.halfnorm(scale=2)),
        "sigma": ({"family": "inverse-gamma", "shape": 6, "scale": 3}, stats.invgamma(6, scale=3)),
    }
    done = run(config({name: prior for name, (prior, _) in laws.items()}))
    for name, (_, law) in laws.items():
        found = done.result["posterior"][name]
        for level, value in found["quantiles"].items():
            p = float(level)
            assert abs(law.cdf(value) - p) < 5 * np.sqrt(p * (1 - p) / found["ess"]), (name, level)


def test_a_multivariate_normal_is_conjugate_to_a_regression(run):
    mean, covariance = np.array([0.5, 11]), np.array([[0.04, -0.07], [-0.07, 0.25]])
    joint = {"family": "multivariate-normal", "parameters": ["x", "intercept"]}
    y, x = np.loadtxt(DATA, delimiter=",", skiprows=1).T
    design = np.c_[x, np.ones_like(x)]
    after = np.linalg.inv(np.linalg.inv(covariance) + design.T @ design)
    means = after @ (np.linalg.solve(covariance, mean) + design.T @ y)
    expected = {
        n: {"mean": means[j], "sd": after[j, j] ** 0.5} for j, n in enumerate(["x", "intercept"])
    }
    for spread in [{"covariance": covariance.tolist()}, {"sd": [0.2, 0.5], "correlation": -0.7}]:
        prior = {"line": joint | spread | {"mean": mean.tolist()}, "sigma": FIXED}
        done = run(config(prior, {"per_observation": 1}))
        assert_posterior(done.result, expected)
    assert run(done.folder / "config.json").result["posterior"] == done.result["posterior"]


@pytest.mark.parametrize(
    ("priors", "laws"),
    [
        ([{"family": "uniform", "lower": 1, "upper": 3}] * 3, [stats.uniform(1, 2)] * 3),
        (
            [
                NORMAL,
                {"family": "uniform", "lower": -0.5, "upper": 2},
                {"family": "exponential", "rate": 1},
            ],
            [stats.norm(), stats.uniform(-0.5, 2.5), stats.expon()],
        ),
    ],
)
def test_an_ordering_restricts_the_product_of_the_priors(run, priors, laws):
    rng = np.random.default_rng(1)
    draws = np.column_stack([law.rvs(400_000, random_state=rng) for law in laws])
    draws = draws[(np.diff(draws) > 0).all(axis=1)]
    order = {"order": {"family": "ordered", "parameters": NAMES}}
    done = run(config(dict(zip(NAMES, priors, strict=True)) | order))
    assert_posterior(done.result, moments(draws, NAMES))
    assert (done.draws["intercept"] < done.draws["x"]).all()


@pytest.mark.parametrize(
    ("prior", "said", "unsaid"),
    [
        ({"family": "half-cauchy"}, "truncated", "Did you mean"),
        ({"family": "logit-normal"}, "Known:", "Did you mean"),
        ({"family": "log-gamma"}, "Known:", "Did you mean"),
        ({"family": "zeta"}, "Known:", "Did you mean"),
        ({"family": "inverse-gaussian"}, "Known:", "Did you mean"),
        ({"family": "log-nromal"}, 'Did you mean "log-normal"', "truncated"),
        ({"family": "uniform", "lower": 2, "upper": 2}, '"family": "fixed", "value": 2', "order"),
        ({"family": "log-uniform", "lower": -3, "upper": 2}, "not of its logarithm", "order"),
        ({"family": "ordered", "parameters": ["x", "sigm"]}, 'Did you mean "sigma"', "twice"),
        (
            {"family": "mvnormal", "parameters": NAMES, "mean": 0, "sd": 1, "correlation": -0.5},
            "not positive definite",
            "symmetric",
        ),
        (
            {
                "family": "mvnormal",
                "parameters": NAMES[:2],
                "mean": 0,
                "covariance": [[1, 0], [0.5, 1]],
            },
            "not symmetric",
            "definite",
        ),
    ],
)
def test_a_faulty_prior_is_explained(run, prior, said, unsaid):
    message = run(config({"*": NORMAL, "x": prior}), status=2).stderr
    assert said in message
    assert unsaid not in message
