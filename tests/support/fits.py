"""A small regression with a known effect, for the tests of what a table means."""

import numpy as np
from scipy import stats

import scbd

BOX = stats.uniform(-10, 20)
LINE = {"base": BOX, "effect": BOX}
NORMAL = {"mean": BOX, "sd": stats.uniform(0, 10)}
NOISE = np.random.default_rng(5).normal(size=200)
ARM = np.tile([1, 0], 100)
Y = 2 * ARM + NOISE
ROWS = np.random.default_rng(7).normal(3, 2, 600)


def line(theta, rng, size, covariates):
    return rng.normal(theta[0] + theta[1] * covariates[:, 0])


def normal(theta, rng, size):
    return rng.normal(theta[0], theta[1], size)


def fit(*arguments, **settings):
    return scbd.fit(*arguments, **{"budget": 40_000, "seed": 1, **settings})


def exact_fit(rows, seed=1, **options):
    prior = {
        "mu": {"family": "uniform", "lower": -10, "upper": 10},
        "sigma": {"family": "uniform", "lower": 0, "upper": 10},
    }
    config = {"loss": {"name": "normal-likelihood", "options": options}, "prior": prior}
    return scbd.run(config, data=rows, seed=seed)


def assert_near(result, **truths):
    for name, truth in truths.items():
        found = result.summary[name]
        assert abs(found["mean"] - truth) < 3.5 * found["sd"] < 1, (name, found)


def passed(result):
    return result.details["verdict"].startswith("This result passed every check")


def warning_text(result, code):
    return " ".join(each["message"] for each in result.details["warnings"] if each["code"] == code)
