"""One series, one observation, and rows with gaps."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import scbd
from support import series_cases as cases
from support.fits import NOISE, NORMAL, fit, normal, passed, warning_text
from support.group_cases import root_mean_square

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PHI = {"phi": stats.uniform(-0.95, 1.9)}


def walk(theta, rng, size):
    return cases.autoregression(theta[0], 1, rng, size)


PATH = walk([0.7], np.random.default_rng(1), 200)


def assert_near_exact(result, y, name="phi"):
    """Beside the Kalman filter on a grid, which skips what is missing."""
    grid = np.linspace(-0.95, 0.95, 1901)
    logs = cases.kalman_logs(np.c_[grid, 1 + 0 * grid, 0 * grid], y, None)
    weights = np.exp(logs - logs.max())
    mean = np.average(grid, weights=weights)
    sd = np.average((grid - mean) ** 2, weights=weights) ** 0.5
    assert abs(result.summary[name]["mean"] - mean) < 0.5 * sd
    assert 0.85 < result.summary[name]["sd"] / sd < 1.4


def test_a_series_has_its_exact_posterior():
    result = fit(walk, PATH, PHI, series=True, budget=100_000)
    assert_near_exact(result, PATH)
    assert passed(result)
    assert result.details["cost"]["total"]["simulator_calls"] <= 100_000
    residuals = result.tables["residuals"]["V1"][1:]
    innovations = PATH[1:] - result.summary["phi"]["mean"] * PATH[:-1]
    assert np.corrcoef(residuals, innovations)[0, 1] > 0.98
    assert "utocorrelation" in result.report()


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_random_walk_may_stray_far_beyond_the_data(seed):
    """Under a flat prior, the squared steps over the variance have a chi-squared law."""
    steps = np.random.default_rng(2).normal(0, 0.5, 200)
    result = fit(
        lambda theta, rng, size: rng.normal(0, theta[0], size).cumsum(),
        steps.cumsum(),
        {"sd": stats.uniform(0.1, 2)},
        series=True,
        budget=100_000,
        seed=seed,
    )
    exact = np.sqrt(steps @ steps / stats.chi2.rvs(199, size=100_000, random_state=1))
    assert passed(result)
    assert abs(result.summary["sd"]["mean"] - exact.mean()) < 0.5 * exact.std()
    assert 0.85 < result.summary["sd"]["sd"] / exact.std() < 1.4


def test_an_outlier_does_not_spoil_the_rows_after_it():
    spoilt, without = PATH.copy(), PATH.copy()
    spoilt[[30, 90, 150]], without[[30, 90, 150]] = [15, -20, 40], np.nan
    result = fit(walk, spoilt, PHI, series=True, budget=100_000)
    assert result.fit["outlying_rows"] == [31, 91, 151]
    assert_near_exact(result, without)


def test_a_series_goes_on_over_missing_steps():
    y = np.where(np.random.default_rng(2).random(200) < 0.2, np.nan, PATH)
    assert_near_exact(fit(walk, y, PHI, series=True, missing="keep", budget=100_000), y)
    with pytest.raises(scbd.BadInputError, match="keep"):
        fit(walk, y, PHI, series=True, missing="drop")


@pytest.mark.parametrize("gap", ["", ","])
def test_a_blank_row_in_a_file_is_a_missing_step(tmp_path, gap):
    steps = PATH[:30].copy()
    steps[[3, 10, 11]] = np.nan
    rows = [gap if np.isnan(step) else f"{step}{gap}" for step in steps]
    path = tmp_path / "series.csv"
    path.write_text("\n".join([f"y{gap}", *rows, ""]))
    settings = {"series": True, "missing": "keep", "budget": 12_000}
    assert fit(walk, path, PHI, **settings).summary == fit(walk, steps, PHI, **settings).summary
    for text, fault in [
        ("\n".join([f"y{gap}", *rows[3:]]), "could be the first steps"),
        ("\n\n".join([f"y{gap}", *rows]), "could be spacing or steps"),
        ("\n".join(2 * [f"y{gap}", *rows]), '"y" is not a number'),
    ]:
        path.write_text(text)
        with pytest.raises(scbd.BadInputError, match=fault):
            fit(walk, path, PHI, **settings)


def test_several_series_are_groups():
    other = walk([-0.3], np.random.default_rng(2), 120)
    table = {"y": np.r_[PATH, other], "site": ["a"] * 200 + ["b"] * 120}
    result = fit(walk, table, PHI, series=True, groups="site", pooling="none", budget=200_000)
    assert_near_exact(result, PATH, "phi[a]")
    assert_near_exact(result, other, "phi[b]")


def test_replicate_series_may_share_all_parameters(tmp_path):
    paths = [walk([0.7], np.random.default_rng(k), 40) for k in range(5)]
    table = {"y": np.ravel(paths, "F"), "run": list("abcde") * 40}
    result = fit(walk, table, PHI, series=True, groups="run", vary=[], budget=100_000, out=tmp_path)
    # After so long a gap, a series has forgotten its past.
    assert_near_exact(result, np.ravel([np.r_[path, np.full(200, np.nan)] for path in paths]))
    assert list(scbd.load(tmp_path).groups) == list("abcde")
    assert len(scbd.predict(walk, result, PHI, draws=3, seed=1)["y"].ravel()) == 3 * 40


def test_two_columns_with_a_covariate_from_a_fixed_start():
    """The first column follows a dose, and drives counts in the second a step later."""

    def simulate(theta, rng, size, covariates):
        level = cases.signal.lfilter(
            [1], [1, -0.5], theta["gain"] * covariates["dose"] + rng.normal(size=size)
        )
        return {"level": level, "n": rng.poisson(np.exp(1 + theta["link"] * np.r_[0, level[:-1]]))}

    rng, dose = np.random.default_rng(3), np.sin(np.arange(150) / 4)
    table = simulate({"gain": 1, "link": 0.3}, rng, 150, {"dose": dose}) | {"dose": dose}
    prior = {"gain": stats.uniform(-3, 6), "link": stats.uniform(-0.5, 1)}
    found = fit(simulate, table, prior, series=True, covariates="dose", budget=150_000).summary
    before, links = np.r_[0, table["level"][:-1]], np.linspace(-0.5, 0.5, 2001)
    logs = stats.poisson.logpmf(table["n"], np.exp(1 + np.outer(links, before))).sum(1)
    weights = np.exp(logs - logs.max())
    gain = dose @ (table["level"] - 0.5 * before) / (dose @ dose)
    for name, mean in {"gain": gain, "link": np.average(links, weights=weights)}.items():
        assert abs(found[name]["mean"] - mean) < 0.5 * found[name]["sd"], name
    assert 0.85 < found["gain"]["sd"] * np.linalg.norm(dose) < 1.4


def test_rows_that_look_like_a_series_do_not_pass():
    result = fit(normal, PATH, NORMAL)
    assert not passed(result)
    assert "series" in warning_text(result, "autocorrelated-rows")


def test_memory_that_the_summary_loses_is_reported():
    def seasons(theta, rng, size):
        return np.resize(rng.normal(size=40), size) + theta[0] * rng.normal(size=size)

    y = seasons([0.3], np.random.default_rng(1), 240)
    result = fit(seasons, y, {"noise": stats.uniform(0.1, 1)}, series=True, budget=60_000)
    assert warning_text(result, "series-memory")
    assert not passed(result)


def test_one_observation_keeps_both_moons():
    """The posterior is symmetric in the sign of t0 + t1, and its radius has a known law."""
    result = fit(cases.two_moons, [[-0.3, 0.1]], cases.box(1, 2), budget=100_000)
    first, second = (values.ravel() for values in result.draws.values())
    radius = np.hypot(abs(first + second) / 2**0.5 - 0.55, 0.1 - (second - first) / 2**0.5)
    assert np.mean(first + second > 0) == pytest.approx(0.5, abs=0.1)
    assert np.median(radius) == pytest.approx(0.1, abs=0.004)
    assert 0.85 < stats.iqr(radius, scale="normal") / 0.01 < 1.4


def test_one_observation_that_the_model_cannot_make_does_not_pass():
    def twins(theta, rng, size):
        return rng.normal(theta[0], 0.5, (size, 4))

    assert passed(fit(twins, [[1, 1.3, 0.6, 1.1]], cases.box(5, 1)))
    assert not passed(fit(twins, [[-2, 3, 0.6, 1.1]], cases.box(5, 1)))
    with pytest.raises(scbd.BadInputError, match="summaries"):
        fit(lambda theta, rng, size: rng.normal(size=(size, 80)), [NOISE[:80]], PHI)


def test_the_other_cells_of_a_row_with_a_gap_are_used():
    """No row is complete, and every cell measures the mean once."""
    y = 1 + NOISE[:180].reshape(60, 3)
    y[np.arange(60), np.arange(60) % 3] = np.nan

    def simulate(theta, rng, size):
        return rng.normal(theta[0], 1, (size, 3))

    found = fit(simulate, y, cases.box(5, 1), missing="keep").summary["t0"]
    assert abs(found["mean"] - np.nanmean(y)) < 0.5 * 120**-0.5
    assert 0.85 < found["sd"] * 120**0.5 < 1.4
    with pytest.raises(scbd.BadInputError, match="learned-likelihood"):
        fit(simulate, y, cases.box(5, 1), missing="keep", loss="mmd")


@pytest.mark.parametrize(
    ("name", "tables", "budget"),
    [("counts", 1, 300_000), ("running-totals", 2, 200_000), ("shocks", 2, 200_000)]
    + [pytest.param(name, 3, 1e6, marks=pytest.mark.release) for name in cases.SERIES_CASES],
)
def test_a_harder_series_comes_near_its_exact_posterior(name, tables, budget):
    gap, narrowest, widest = replace(cases.SERIES_CASES[name], budget=budget).compare(range(tables))
    assert gap < 0.5
    assert 0.85 < narrowest <= widest < 1.4


@pytest.mark.release
def test_the_volatility_of_the_canadian_dollar(public_data):
    gaps, ratios = cases.cad_gaps(public_data("cad_returns.csv"))
    assert root_mean_square(gaps) < 0.5
    assert 0.85 < ratios.min() <= ratios.max() < 1.4


@pytest.mark.release
@pytest.mark.parametrize("spoilt", [0, 0.02])
def test_intervals_of_series_cover(spoilt):
    assert cases.series_coverage(range(100), spoilt).mean() >= 0.9


@pytest.mark.release
def test_ten_columns_with_gaps():
    assert cases.TEN_COLUMNS_WITH_GAPS.compare(range(3))[0] < 0.5
