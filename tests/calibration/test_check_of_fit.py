"""The check of fit, and calibration under the simulators' losses."""

from dataclasses import replace

import numpy as np
import pytest

from support.repeated_tables import CASES, GANDK, NORMAL, Case, series, shifted


@pytest.fixture
def fit_rows(run, tmp_path):
    def fit(values, *flags, model=NORMAL, loss="mmd", keys=None, **more):
        path = tmp_path / "table.csv"
        path.write_text("y\n" + "".join(f"{value}\n" for value in values))
        config = {
            "seed": 1,
            "loss": {"name": loss, "data": path, "simulator": {"name": model.simulator}},
            "prior": model.prior,
            "sampler": {"target_ess": 2000},
        }
        return run(config | (keys or {}), *flags, **more)

    return fit


def test_a_right_model_is_calibrated_as_theory_says_and_raises_no_alarm(fit_rows):
    y = Case(NORMAL, 1000).values(1)
    fit = fit_rows(y, "--set", "loss.options.bandwidth=2")
    mu, sigma = (fit.result["posterior"][name]["mean"] for name in ["mu", "sigma"])

    def scores(mu, sigma):
        spread = 4 + sigma**2
        pull = np.exp(-((y - mu) ** 2) / (2 * spread)) * 2 / np.sqrt(spread)
        return 2 / np.sqrt(4 + 2 * sigma**2) - 2 * pull

    def slopes(centre):
        return np.array([scores(*centre + s) - scores(*centre - s) for s in steps]) / 2e-4

    centre, steps = np.array([mu, sigma]), 1e-4 * np.eye(2)
    curvature = np.array([(slopes(centre + s) - slopes(centre - s)).mean(1) for s in steps]) / 2e-4
    expected = np.linalg.solve(curvature, slopes(centre)).std(axis=1) / np.sqrt(len(y))
    found = [fit.result["calibrated"][name]["sd"] for name in ["mu", "sigma"]]
    np.testing.assert_allclose(found, expected, rtol=0.08)
    assert fit.result["posterior"]["mu"]["sd"] == pytest.approx(expected[0], rel=0.15)

    assert fit.warning_codes == []
    assert fit.result["calibration"]["leads"]
    assert fit.result["fit"]["p_value"] > 0.001
    assert fit.result["fit"]["outlying_rows"] == []
    predictive = np.genfromtxt(fit.folder / "predictive.csv", names=True)["y"]
    assert len(predictive) >= 10 * len(y)
    assert predictive.mean() == pytest.approx(mu, abs=4 * sigma / np.sqrt(len(predictive)) + 0.03)
    page = (fit.folder / "report.html").read_text()
    assert all(words in page for words in ["Fit to the data", ">prior<", ">calibrated<"])


def test_misfit_lowers_the_verdict_when_beta_is_given_too(fit_rows):
    y = np.random.default_rng(2).exponential(3, 200)
    fit = fit_rows(y, keys={"beta": {"per_observation": 2}})
    assert fit.result["fit"]["p_value"] < 1e-4
    verdict = fit.result["verdict"]
    assert verdict.index("differ from the fitted model") < verdict.index("starts from the prior")
    assert fit.warning_codes == ["model-misfit"]


def test_misfit_that_no_outlying_row_explains_says_that_intervals_may_miss(fit_rows):
    y = np.random.default_rng(4).normal(10, 2, 1000)
    y[:150] = np.random.default_rng(5).normal(12.5, 0.2, 150)
    fit = fit_rows(y, keys={"beta": {"per_observation": 2}})
    assert fit.result["fit"]["outlying_rows"] == []
    assert "its intervals may miss" in fit.result["verdict"]


def test_outlying_rows_are_counted_in_the_table_as_it_was_given(fit_rows):
    cells = list(Case(NORMAL, 200).values(3))
    cells[4], cells[20], cells[150] = "NA", 40, -9
    fit = fit_rows(cells, "--set", 'loss.missing="drop"')
    assert fit.result["fit"]["outlying_rows"] == [21, 151]
    assert "calibration-misfit" in fit.warning_codes
    assert "whitened-mmd" in fit.stderr
    assert fit.stdout.index("Plain:") < fit.stdout.index("Calibrated:")


def test_newcombs_two_outliers_are_named(fit_rows, public_data):
    y = np.genfromtxt(public_data("newcomb.csv"), delimiter=",", names=True)["dat"]
    assert fit_rows(y).result["fit"]["outlying_rows"] == list(np.flatnonzero(y < 0) + 1)


def test_near_outliers_of_a_flexible_model_are_warned_of(fit_rows):
    y = Case(GANDK, 1000, spoil=shifted(-8)).values(4)
    fit = fit_rows(y, model=GANDK, keys={"budget": {"calls": 100_000}})
    assert "calibration-misfit" in fit.warning_codes
    assert not fit.result["calibration"]["leads"]
    assert fit.result["cost"]["total"]["simulator_calls"] <= 100_000


def test_energy_is_free_of_the_datas_units(fit_rows):
    y = Case(NORMAL, 300).values(5)
    small = fit_rows(y, loss="energy").result
    prior = {
        name: {"family": "uniform", "lower": 1000 * each["lower"], "upper": 1000 * each["upper"]}
        for name, each in NORMAL.prior.items()
    }
    large = fit_rows(1000 * y, loss="energy", keys={"prior": prior}).result
    assert 1000 * large["beta"] == pytest.approx(small["beta"], rel=0.2)
    for name, each in small["calibrated"].items():
        scaled = large["calibrated"][name]
        assert scaled["mean"] / 1000 == pytest.approx(each["mean"], abs=0.15 * each["sd"])
        assert scaled["sd"] / 1000 == pytest.approx(each["sd"], rel=0.1)


def test_a_series_is_warned_of_until_its_lags_are_given(fit_rows):
    y = Case(NORMAL, 600, normals=series).values(6)
    alone = fit_rows(y, loss="whitened-mmd")
    assert "autocorrelated-rows" in alone.warning_codes
    assert "autocorrelated-rows" not in fit_rows(np.sort(y), loss="whitened-mmd").warning_codes

    fit = fit_rows(y, loss="whitened-mmd", keys={"calibration": {"lags": "auto"}})
    assert "autocorrelated-rows" not in fit.warning_codes
    assert fit.result["beta"] == 600
    # The mean of this AR(1) varies twice as much as that of independent rows.
    assert fit.result["calibrated"]["mu"]["sd"] == pytest.approx(2 * 2 / np.sqrt(600), rel=0.3)


def test_resuming_a_finished_run_repeats_its_checks_without_calls(fit_rows):
    y = Case(NORMAL, 100).values(7)
    first = fit_rows(y, "--threads", "2", out="fit")
    expected, predictive = first.result, (first.folder / "predictive.csv").read_text()
    for other in [fit_rows(y, "--resume", out="fit"), fit_rows(y, "--threads", "1")]:
        for key in ["beta", "calibrated", "fit"]:
            assert other.result[key] == expected[key]
        assert (other.folder / "predictive.csv").read_text() == predictive
        calls = [each["cost"]["total"]["simulator_calls"] for each in [other.result, expected]]
        assert calls[0] == calls[1]


def test_far_proposals_under_log_normal_priors_overflow_nothing(run, tmp_path):
    case = replace(CASES["gandk"], rows=300, keys={"beta": 750})
    for seed in (1, 2, 3):
        posterior = run(case.config(seed, tmp_path)).result["posterior"]
        for name, truth in case.model.truth.items():
            assert abs(posterior[name]["mean"] - truth) < 4 * posterior[name]["sd"]
