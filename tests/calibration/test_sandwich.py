"""Calibration of regressions, whose sandwich has a closed form."""

import numpy as np
import pytest
from scipy import signal, special, stats

from support.harness import EXAMPLES, assert_same_draws, read_chain

FLAT = {"*": {"family": "flat"}}


@pytest.fixture
def regress(run, tmp_path):
    def fit(columns, *flags, options=None, prior=FLAT, keys=None, **more):
        path = tmp_path / "table.csv"
        rows = zip(*columns.values(), strict=True)
        path.write_text("\n".join(",".join(map(str, row)) for row in [columns, *rows]) + "\n")
        loss = {"name": "glm", "data": path, "options": {"response": "y"} | (options or {})}
        return run({"seed": 1, "loss": loss, "prior": prior} | (keys or {}), *flags, **more)

    return fit


def influences(x, y):
    """Each row's pull on the least-squares intercept and slope."""
    design = np.column_stack([np.ones_like(x), x])
    residuals = y - design @ np.linalg.lstsq(design, y)[0]
    return (design * residuals[:, None]) @ np.linalg.inv(design.T @ design)


def sds(fit, table="calibrated"):
    return np.array([fit.result[table][name]["sd"] for name in ["intercept", "x"]])


def unequal_variances(rows=2000):
    rng = np.random.default_rng(1)
    x = rng.standard_normal(rows)
    return {"x": x, "y": 1 + 2 * x + (0.2 + np.abs(x)) * rng.standard_normal(rows)}


def autoregression(rows=3000):
    rng = np.random.default_rng(2)
    x, errors = signal.lfilter([1], [1, -0.7], rng.standard_normal((2, rows)))
    return {"x": x + 5, "y": x + errors}


def test_unequal_variances_give_the_hc0_sandwich(regress):
    table = unequal_variances()
    fit = regress(table)
    expected = np.sqrt((influences(**table) ** 2).sum(axis=0))
    np.testing.assert_allclose(sds(fit), expected, rtol=0.01)
    # The slope sets beta, and the intercept's plain interval is then too wide.
    assert sds(fit, "posterior")[1] == pytest.approx(expected[1], rel=0.05)
    assert sds(fit, "posterior")[0] > 1.3 * expected[0]
    assert fit.result["beta_source"] == "data"
    assert fit.stdout.index("Calibrated:") < fit.stdout.index("Plain:")
    assert fit.warning_codes == []

    chains = [read_chain(path) for path in sorted((fit.folder / "calibrated").glob("*.csv"))]
    assert [len(chain["x"]) for chain in chains] == [len(chain) for chain in fit.draws["x"]]
    assert np.std([chain["x"] for chain in chains]) == pytest.approx(sds(fit)[1], rel=1e-3)


def test_a_posterior_that_is_far_too_wide_still_gives_the_sandwich(regress):
    table = unequal_variances()
    fit = regress(table, keys={"beta": {"per_observation": 0.002}, "calibration": True})
    expected = np.sqrt((influences(**table) ** 2).sum(axis=0))
    np.testing.assert_allclose(sds(fit), expected, rtol=0.01)


def test_the_bias_of_a_wide_and_skewed_posterior_enters_its_interval(regress):
    """The rate of Poisson counts has a gamma posterior, and the intercept is its logarithm."""
    y = np.random.default_rng(6).poisson(2, 2000)
    shape = 4
    keys = {"beta": shape / y.mean(), "calibration": True, "sampler": {"target_ess": 20_000}}
    fit = regress({"y": y}, options={"family": "poisson"}, keys=keys)
    found = fit.result["calibrated"]["intercept"]
    bias = special.digamma(shape) - np.log(shape)
    sandwich = y.std() / y.mean() / np.sqrt(len(y))
    assert abs(bias) > 5 * sandwich
    # Mean less median has a standard error of 0.76 posterior sds over the root of the ESS.
    error = 3 * 0.76 * np.sqrt(special.polygamma(1, shape) / 20_000)
    assert found["sd"] == pytest.approx(np.hypot(bias, sandwich), abs=4 * error)
    assert found["quantiles"]["0.025"] < np.log(y.mean()) < found["quantiles"]["0.975"]


def test_a_likelihood_that_fits_gets_a_beta_near_the_rows(regress):
    rng = np.random.default_rng(3)
    x = rng.normal(2000, 10, 5000)
    fit = regress({"x": x, "y": 0.1 * x + rng.standard_normal(5000)})
    # The slope's variance ratio has an sd of sqrt(8 / rows).
    assert fit.result["beta"] / 5000 == pytest.approx(1, abs=4 * np.sqrt(8 / 5000))


def test_clusters_give_the_cluster_sandwich_and_are_no_predictor(regress):
    rng = np.random.default_rng(4)
    unit = rng.permutation(np.repeat(np.arange(200), 6))
    x = rng.standard_normal(200)[unit]
    y = x + rng.standard_normal(200)[unit] + rng.standard_normal(1200)
    fit = regress({"unit": unit, "x": x, "y": y}, keys={"calibration": {"cluster": "Unit"}})
    sums = [np.bincount(unit, column) for column in influences(x, y).T]
    squares = np.square(sums)
    freedom = 2 * squares.sum(axis=1) ** 2 / (200 * squares.var(axis=1))  # Satterthwaite's.
    allowance = np.sqrt(200 / 199) * stats.t.ppf(0.975, np.minimum(freedom, 199)) / 1.96
    np.testing.assert_allclose(sds(fit), allowance * np.linalg.norm(sums, axis=1), rtol=0.005)
    assert fit.result["parameters"] == ["intercept", "x"]


def test_a_series_gives_newey_and_wests_sandwich(regress):
    table = autoregression()
    fit = regress(table, keys={"calibration": {"lags": 20}, "beta": {"per_observation": 1}})
    terms = influences(**table)
    variances = (terms**2).sum(axis=0)
    for lag in range(1, 21):
        variances += 2 * (1 - lag / 21) * (terms[lag:] * terms[:-lag]).sum(axis=0)
    np.testing.assert_allclose(sds(fit), np.sqrt(variances), rtol=0.015)
    assert fit.result["calibration"]["leads"]
    assert fit.warning_codes == []
    assert regress(table, keys={"calibration": {"lags": 1}}).warning_codes == ["few-lags"]


def test_frequency_weights_count_as_repeated_rows(regress):
    table = unequal_variances(400)
    counts = np.random.default_rng(5).integers(1, 6, 400)
    fit = regress(
        table | {"count": counts}, options={"weights": "count", "weight_kind": "frequency"}
    )
    repeated = {name: np.repeat(values, counts) for name, values in table.items()}
    expected = np.sqrt((influences(**repeated) ** 2).sum(axis=0))
    np.testing.assert_allclose(sds(fit), expected, rtol=0.01)


def test_a_series_is_warned_of_and_a_sorted_table_is_not(regress):
    given = {"beta": {"per_observation": 1}}
    assert regress(autoregression(), keys=given).warning_codes == ["autocorrelated-rows"]
    table = unequal_variances()
    for key in table.values():
        ordered = {name: values[np.argsort(key)] for name, values in table.items()}
        fit = regress(ordered, keys=given)
        assert fit.warning_codes == []
        assert "calibrated" not in fit.result


def test_a_parameter_without_data_keeps_its_prior_and_a_bound_is_respected(regress):
    table = unequal_variances(500)
    narrow = {"intercept": {"family": "flat"}, "x": {"family": "normal", "mean": 2, "sd": 1e-3}}
    assert sds(regress(table, prior=narrow))[1] == pytest.approx(1e-3, rel=0.02)

    bounded = {"intercept": {"family": "flat"}, "x": {"family": "flat", "lower": 2.3}}
    fit = regress(table, prior=bounded)
    assert fit.result["calibrated"]["x"]["at_bound"]
    assert sds(fit)[1] == pytest.approx(sds(fit, "posterior")[1])
    assert "against a bound" in fit.result["verdict"]


@pytest.mark.parametrize(("centre", "narrowed"), [(0, True), (10, False)])
def test_a_ridge_that_a_bound_cuts_short_is_not_narrowed(regress, centre, narrowed):
    """Away from zero, the predictor ties the intercept to the slope."""
    table = unequal_variances(500)
    table["x"] += centre
    bounded = {"intercept": {"family": "flat"}, "x": {"family": "flat", "lower": 2}}
    keys = {"beta": {"per_observation": 0.02}, "calibration": True}
    fit = regress(table, prior=bounded, keys=keys)
    ratio = sds(fit)[0] / sds(fit, "posterior")[0]
    assert ratio < 0.3 if narrowed else ratio == pytest.approx(1)


def test_too_few_rows_or_one_row_for_a_parameter_are_said(regress):
    fit = regress(unequal_variances(12))
    assert fit.warning_codes == ["not-calibrated"]
    assert "calibrated" not in fit.result
    assert not (fit.folder / "calibrated").exists()

    lonely = unequal_variances(500) | {"rare": np.arange(500) == 7}
    lonely["rare"] = lonely["rare"].astype(int)
    assert "calibration-uncertain" in regress(lonely).warning_codes


@pytest.mark.parametrize(
    ("calibration", "message"),
    [
        ({"cluster": "uni"}, 'no column "uni"'),
        ({"cluster": "same"}, "all rows have the same"),
        ({"cluster": "gap"}, 'row 3, column "gap": the row has no cluster'),
        ({"lags": 40}, "too many for 40 rows"),
        ({"lags": 2, "cluster": "unit"}, "not both"),
        ("yes", "calibration"),
    ],
)
def test_bad_dependence_is_refused(regress, calibration, message):
    extra = {"unit": np.arange(40) // 2, "same": [1] * 40, "gap": [1, 2, "NA", 3] * 10}
    fit = regress(
        unequal_variances(40) | extra,
        options={"predictors": ["x"]},
        keys={"calibration": calibration},
        status=2,
    )
    assert message in fit.stderr


def test_a_loss_without_scores_needs_beta(run):
    config = {"loss": {"name": "random-phase"}, "prior": FLAT}
    assert "no scores by row" in run(config, status=2).stderr
    assert "no scores by row" in run(config | {"beta": 5, "calibration": True}, status=2).stderr


def test_the_crps_sandwich_matches_its_derivatives(run, tmp_path):
    y = np.random.default_rng(6).random(2000) ** 4
    np.savetxt(tmp_path / "y.csv", y, header="y", comments="")
    prior = {"theta": {"family": "uniform", "lower": 0, "upper": 1}}
    fit = run({"seed": 1, "loss": {"name": "crps-power", "data": "y.csv"}, "prior": prior})

    def scores(t):
        return 2 * (1 - t) * y ** (1 / (1 - t)) - y + t - t * (1 - t) / (1 + t)

    centre, step = fit.result["posterior"]["theta"]["mean"], 1e-4
    above, below = scores(centre + step), scores(centre - step)
    curvature = np.mean(above + below - 2 * scores(centre)) / step**2
    expected = np.std((above - below) / (2 * step)) / curvature / np.sqrt(len(y))
    assert fit.result["calibrated"]["theta"]["sd"] == pytest.approx(expected, rel=0.03)


@pytest.mark.release
def test_spectra_are_calibrated_by_specimen(run):
    fit = run(EXAMPLES / "ftir.json", "--set", 'beta="auto"').result
    ratios = [
        fit["posterior"][name]["sd"] / fit["calibrated"][name]["sd"] for name in fit["posterior"]
    ]
    assert min(ratios) == pytest.approx(1, abs=0.1)


def test_results_survive_threads_a_resume_and_the_summary_command(regress, cli):
    table = unequal_variances(300)
    first = regress(table, "--threads", "1", out="fit")
    expected = (first.result["beta"], first.result["calibrated"], first.draws)
    assert (
        cli("summary", first.folder).stdout.split("Verdict")[0] == first.stdout.split("Verdict")[0]
    )
    for other in [regress(table, "--threads", "2"), regress(table, "--resume", out="fit")]:
        assert (other.result["beta"], other.result["calibrated"]) == expected[:2]
        assert_same_draws(other.draws, expected[2])

    regress(table, "--force", out="fit", keys={"calibration": False})
    assert not (first.folder / "calibrated").exists()
