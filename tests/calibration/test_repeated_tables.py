"""Coverage and error rates over many generated tables."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from support.repeated_tables import CASES, covers, fit_tables, interval_figures, warns

pytestmark = [pytest.mark.release, pytest.mark.usefixtures("program")]

TABLES = 200
RIGHT_MODELS = ["normal", "gandk", "gandk-300", "bursts", "clusters", "series"]
# 300 rows say little of g-and-k's tails, so the prior sets that interval.
UNIDENTIFIED = {"gandk-300": {"k"}}


@cache
def results_of(name):
    return fit_tables(CASES[name], TABLES)


@pytest.mark.parametrize("name", [*RIGHT_MODELS, "clusters-whitened", "series-whitened"])
def test_calibrated_intervals_cover_and_are_not_wasteful(name):
    for parameter, truth in CASES[name].model.truth.items():
        if parameter not in UNIDENTIFIED.get(name, ()):
            coverage, width = interval_figures(results_of(name), "calibrated", parameter, truth)
            assert 0.91 <= coverage <= 0.99, parameter
            assert width <= 1.25, parameter


@pytest.mark.parametrize("name", [*RIGHT_MODELS, "whitened"])
def test_right_models_raise_few_alarms(name):
    fits = [result["fit"] for result in results_of(name)]
    assert np.mean([fit["p_value"] < 0.05 for fit in fits]) <= 0.07
    assert np.mean([len(fit["outlying_rows"]) > 0 for fit in fits]) <= 0.05
    assert not any(warns(result, "autocorrelated-rows") for result in results_of(name))


def test_a_wide_posterior_on_a_small_budget_raises_few_alarms():
    results = fit_tables(CASES["gandk-300"].with_keys(budget={"calls": 100_000}), TABLES)
    assert np.mean([result["fit"]["p_value"] < 0.05 for result in results]) <= 0.07


@pytest.mark.parametrize("name", ["normal", "gandk"])
def test_choosing_beta_and_checking_add_few_calls(name):
    automatic = fit_tables(replace(CASES[name], keys={}), 40)
    given = replace(CASES[name], keys={"beta": np.median([each["beta"] for each in automatic])})

    def calls(result, stage):
        return result["cost"][stage]["simulator_calls"]

    with_all = np.median([calls(each, "total") for each in automatic])
    bare = [calls(each, "total") - calls(each, "calibration") for each in fit_tables(given, 40)]
    print(name, with_all / np.median(bare))
    assert with_all <= 1.3 * np.median(bare)


@pytest.mark.parametrize("name", ["gandk-far", "gandk-near"])
def test_contamination_keeps_the_calibrated_table_from_leading(name):
    assert np.mean([warns(result, "calibration-misfit") for result in results_of(name)]) >= 0.95


def test_outliers_within_the_tails_are_warned_of_where_intervals_miss():
    truth = CASES["whitened-spread"].model.truth
    warned = [
        warns(result, "bandwidth-sensitive")
        for result in results_of("whitened-spread")
        if not all(covers(result["posterior"][name], value) for name, value in truth.items())
    ]
    assert np.mean(warned) >= 0.8
    assert np.mean([warns(each, "bandwidth-sensitive") for each in results_of("whitened")]) <= 0.07
