"""A table that holds fewer digits than the simulator gives still gets its posterior."""

import numpy as np
import pytest
from scipy import stats

from support.fits import ARM, NOISE, fit, normal, passed, warning_text

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_rounding_is_coarse_beside_the_noise_within_groups():
    table = {"y": np.round(0.5 * NOISE + 40 * ARM), "site": ARM}
    prior = {"mean": stats.uniform(-10, 60), "sd": stats.uniform(0.1, 2)}
    result = fit(normal, table, prior, groups="site", vary="mean", pooling="none", budget=100_000)
    assert "steps of 1," in warning_text(result, "rounded-data")
    means, sds = np.meshgrid(np.linspace(-0.4, 0.4, 81), np.linspace(0.3, 0.7, 81))
    law, weights = stats.norm(means[..., None], sds[..., None]), 1
    for site in (0, 1):
        y = table["y"][site == ARM] - 40 * site
        weights = weights * np.prod(law.cdf(y + 0.5) - law.cdf(y - 0.5), -1).sum(1)
    exact = np.average(sds[:, 0], weights=weights)
    assert abs(result.summary["sd"]["mean"] - exact) < 0.5 * result.summary["sd"]["sd"]


@pytest.mark.parametrize("design", ["plain", "midpoints", "line", "walk"])
def test_rounded_data_get_the_answer_of_a_simulator_that_rounds(design):
    def simulate(theta, rng, size, covariates=None):
        noise = rng.normal(0, theta[0], size)
        if design == "line":
            return noise + 3 * covariates[:, 0]
        return noise.cumsum() if design == "walk" else 2 * noise

    def rounding(theta, rng, size, covariates=None):
        rows = simulate(theta, rng, size, covariates)
        return np.floor(rows) + 0.5 if design == "midpoints" else rows.round()

    x = np.linspace(0, 20, 200)
    table = {"y": rounding([0.5], np.random.default_rng(2), 200, x[:, None])}
    keys = {"series": design == "walk", "budget": 400_000 if design == "walk" else 200_000}
    if design == "line":
        table["x"], keys["covariates"] = x, "x"
    prior = {"sd": stats.uniform(0.1, 2)}
    result, known = (fit(model, table, prior, **keys) for model in (simulate, rounding))
    assert passed(result)
    assert "steps of 1," in warning_text(result, "rounded-data")
    assert not warning_text(known, "rounded-data")
    one, other = result.summary["sd"], known.summary["sd"]
    assert abs(one["mean"] - other["mean"]) < 4 * np.hypot(one["mcse"], other["mcse"]) < other["sd"]


@pytest.mark.parametrize(
    ("precision", "written"),
    [
        ("f4", lambda times: times),
        ("f8", lambda times: times.astype("f4")),
        ("f8", lambda times: times.round(3)),
        ("f8", lambda times: [float(f"{time:.5g}") for time in times]),
        ("f8", lambda times: np.nextafter(times, 0)),
    ],
    ids=["single simulator", "single table", "decimals", "significant digits", "last bit"],
)
def test_a_time_out_is_the_simulators_however_it_was_written(precision, written):
    """The rate's posterior is a gamma law in the number of events and the total time."""
    limit = np.log(70)

    def simulate(theta, rng, size):
        return np.minimum(rng.exponential(1 / theta[0], size), limit).astype(precision)

    times = np.minimum(np.random.default_rng(4).exponential(2, 200), limit)
    result = fit(simulate, written(times), {"rate": stats.uniform(0.01, 5)})
    exact = stats.gamma(1 + (times < limit).sum(), scale=1 / times.sum())
    assert passed(result)
    assert abs(result.summary["rate"]["mean"] - exact.mean()) < 0.4 * exact.std()


def test_sevenths_with_three_decimals_are_still_counts():
    counts = np.random.default_rng(4).poisson(6, 200)
    result = fit(
        lambda theta, rng, size: rng.poisson(theta[0], size) / 7,
        (counts / 7).round(3),
        {"mean": stats.uniform(0, 20)},
    )
    exact = stats.gamma(1 + counts.sum(), scale=1 / 200)
    assert passed(result)
    assert abs(result.summary["mean"]["mean"] - exact.mean()) < 0.4 * exact.std()


@pytest.mark.parametrize(("decimals", "kind"), [(1, np.float64), (3, np.float64), (9, np.float32)])
def test_a_cap_that_follows_a_covariate_is_recognised_to_few_digits(decimals, kind):
    """The age at exit, after at most four years from entry."""

    def simulate(theta, rng, size, covariates):
        return (covariates[:, 0] + np.minimum(rng.exponential(1 / theta[0], size), 4)).astype(kind)

    rng = np.random.default_rng(3)
    entry, years = rng.uniform(50, 70, 300), np.minimum(rng.exponential(5, 300), 4)
    table = {"exit": np.round((entry + years).astype(kind).astype(float), decimals), "entry": entry}
    result = fit(simulate, table, {"rate": stats.uniform(0, 2)}, covariates="entry", budget=200_000)
    exact = stats.gamma(1 + np.sum(years < 4), scale=1 / years.sum())
    assert abs(result.summary["rate"]["mean"] - exact.mean()) < 0.4 * exact.std()
    assert passed(result)
