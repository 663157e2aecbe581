"""The law of outliers sets stray rows aside, and leaves a clean table alone."""

import numpy as np
import pytest
from scipy import special, stats

import scbd
from support.fits import BOX, NOISE, NORMAL, ROWS, exact_fit, fit, normal, passed, warning_text
from support.likelihood_cases import BURSTING, CASES, Case

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("seed", range(1, 7))
def test_a_clean_table_gets_the_plain_likelihood(seed):
    """This table's Bayes factor lies just where averaging sets in."""
    plain, allowing = exact_fit(ROWS, outliers=False), exact_fit(ROWS, seed)
    assert not allowing.details["outliers"]["evident"]
    for name, found in allowing.summary.items():
        assert abs(found["mean"] - plain.summary[name]["mean"]) < 4 * np.sqrt(2) * found["mcse"]


@pytest.mark.parametrize("kind", ["far", "moved", "spread"])
def test_outliers_are_found_as_under_the_exact_likelihood(kind):
    rng, rows = np.random.default_rng(8), ROWS.copy()
    rows[:60] = {
        "far": 80 + rng.normal(size=60),
        "moved": rows[:60] + 9,
        "spread": rng.uniform(-20, 25, 60),
    }[kind]
    oracle, learned = exact_fit(rows), fit(normal, rows, NORMAL, budget=100_000)
    for result, names in [(oracle, ["mu", "sigma"]), (learned, ["mean", "sd"])]:
        for name, clean in zip(names, [rows[60:].mean(), rows[60:].std()], strict=True):
            assert abs(result.summary[name]["mean"] - clean) < 2 * result.summary[name]["sd"] < 0.3
        outliers = result.details["outliers"]
        assert (
            outliers["share"]["quantiles"]["0.025"] < 0.1 < outliers["share"]["quantiles"]["0.975"]
        )
        chances = np.array(outliers["probabilities"])
        assert chances[:60].mean() > 0.6 > 0.05 > chances[60:].mean()
    assert learned.fit["outlying_rows"] == list(1 + np.flatnonzero(chances > 0.5))
    assert not warning_text(learned, "model-misfit")


def test_outliers_among_covariates_and_two_columns():
    def simulate(theta, rng, size, covariates):
        first = rng.normal(theta["slope"] * covariates["x"], 1)
        return np.c_[first, rng.normal(theta["link"] * first, 0.5)]

    rng = np.random.default_rng(3)
    x = rng.normal(size=150)
    a, b = simulate({"slope": 2, "link": -1}, rng, 150, {"x": x}).T
    link = a[10:] @ b[10:] / (a[10:] @ a[10:])
    b[:10] += 4 * np.sign(a[:10])
    result = fit(simulate, {"a": a, "b": b, "x": x}, {"slope": BOX, "link": BOX}, covariates="x")
    assert result.fit["outlying_rows"] == list(range(1, 11))
    assert abs(result.summary["link"]["mean"] - link) < result.summary["link"]["sd"] < 0.03


def test_wrong_covariates_do_not_move_a_logistic_regression():
    """Outliers spread over all rows would need too large a share, and steepen the slope."""
    case = Case(
        {"level": stats.norm(0, 3), "slope": stats.norm(0, 3)},
        lambda theta, rng, size, covariates: (
            1 * (rng.random(size) < special.expit(theta[0] + theta[1] * covariates[:, 0]))
        ),
        lambda t, y, c: -np.logaddexp(0, (1 - 2 * y) * (t[:, :1] + t[:, 1:] * c.T)).sum(1),
        [-1, 2],
        400,
        lambda rng, rows: rng.normal(size=(rows, 1)),
    )
    y, x = case.table(0)
    clean = case.exact(y[20:], x[20:])[:, 1]
    x[:20] += 6
    found = case.fit(y, x).summary["slope"]
    assert abs(found["mean"] - clean.mean()) < clean.std()
    assert found["sd"] < 1.35 * clean.std()


@pytest.mark.parametrize("slips", [1, 15])
def test_ages_in_months_neither_flatten_a_slope_nor_spoil_other_rows(slips):
    age = np.linspace(20, 80, 200)[np.random.default_rng(1).permutation(200)]
    y = 0.03 * (age - 50) + NOISE
    clean = stats.linregress(age[slips:], y[slips:])
    age[:slips] *= 12
    result = fit(
        lambda theta, rng, size, covariates: rng.normal(
            theta[0] + theta[1] * (covariates[:, 0] - 50), theta[2]
        ),
        {"y": y, "age": age},
        {"level": stats.norm(0, 3), "slope": stats.norm(0, 0.2), "sd": stats.uniform(0, 5)},
        covariates="age",
        budget=100_000,
    )
    assert abs(result.summary["slope"]["mean"] - clean.slope) < clean.stderr
    assert result.details["outliers"]["share"]["mean"] == pytest.approx(slips / 200, abs=0.02)


def test_rare_bursts_are_not_taken_for_outliers_among_zeros():
    counts = np.repeat([0, 4, 5, 6, 7, 8, 9, 10, 11], [48, 1, 2, 2, 2, 1, 1, 1, 2])
    result = scbd.fit("bursting", counts, BURSTING, seed=1)
    assert not result.details["outliers"]["evident"]
    assert np.median(result.draws["rate"]) == pytest.approx(7.4, abs=1.5)


@pytest.mark.parametrize("table", range(3))
def test_a_mixtures_small_component_is_not_taken_for_outliers(table):
    case = Case(
        {"share": stats.uniform(0, 0.5), "far": stats.norm(0, 5), "bulk": stats.norm(0, 5)},
        lambda theta, rng, size: rng.normal(np.where(rng.random(size) < theta[0], *theta[1:])),
        lambda t, y, c: np.log(
            t[:, :1] * stats.norm.pdf(y, t[:, 1:2]) + (1 - t[:, :1]) * stats.norm.pdf(y, t[:, 2:])
        ).sum(1),
        [0.08, 6, 0],
        200,
    )
    y, _ = case.table(table)
    exact, found = case.exact(y, None)[:, 1], case.fit(y, None).summary["far"]
    assert abs(found["mean"] - exact.mean()) < 0.6 * exact.std()
    assert found["sd"] < 1.35 * exact.std()


def test_outliers_do_not_hide_a_wrong_model():
    assert warning_text(
        fit(normal, np.random.default_rng(1).exponential(2, 400), NORMAL), "model-misfit"
    )


def test_outliers_in_doubt_do_not_pass_if_they_decide_the_answer():
    """Normal scores, of which a tenth are moved by three sds."""
    rows = stats.norm.ppf((np.arange(100) + 0.5) / 100)
    rows[5::10] += 3
    result = exact_fit(rows)
    assert 0.3 < np.mean(result.draws["sigma"] < 1.2) < 0.98
    assert "sigma moves by" in warning_text(result, "outliers-in-doubt")
    assert not passed(result)


def test_a_tall_table_is_not_said_to_have_outliers_for_the_densitys_own_error():
    rows = np.random.default_rng(2).normal(3, 2, 20_000)
    result = fit(normal, rows, NORMAL, budget=400_000, overrides={"sampler.target_ess": 500})
    assert not result.details["outliers"]["evident"]
    for name, exact in [("mean", rows.mean()), ("sd", rows.std())]:
        assert abs(result.summary[name]["mean"] - exact) < 4 * result.summary[name]["mcse"]


@pytest.mark.parametrize("series", [False, True])
def test_a_row_that_no_simulation_reaches_does_not_pass_without_outliers(series):
    """The plain likelihood would follow it, and a learned one knows nothing there."""
    result = fit(normal, np.r_[NOISE[:60], -15], NORMAL, outliers=False, series=series)
    assert result.fit["outlying_rows"] == [61]
    assert warning_text(result, "likelihood-extrapolated")
    assert not passed(result)


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize(("name", "code"), [("proportions", 1), ("long-tail", 0)])
def test_a_code_for_missing_that_the_model_could_give_is_set_aside(name, code, seed):
    case = CASES[name]
    y, _ = case.table(0)
    clean = case.exact(y, None)
    result = case.fit(np.append(y, np.full(len(y) // 15, code)), None, seed)
    for draws, found in zip(clean.T, result.summary.values(), strict=True):
        assert abs(found["mean"] - draws.mean()) < draws.std() + 2 * found["mcse"]


def test_a_heap_that_rounding_made_holds_no_outliers():
    """As with prices that did not move by a whole tick."""
    rows = np.random.default_rng(2).normal(0, 2, 2000)
    rows[np.abs(rows) < 0.1] = 0
    result = exact_fit(rows)
    assert not result.details["outliers"]["evident"]
    assert abs(result.summary["sigma"]["mean"] - rows.std()) < result.summary["sigma"]["sd"] / 4
