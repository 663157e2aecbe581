"""Regression posteriors against importance sampling of a loss that is written afresh here."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import interpolate, optimize, special, stats

from support.harness import EXAMPLES, assert_posterior

FLAT = {"*": {"family": "flat"}}


def config(data, family, response, predictors, prior=FLAT, rate=1, **options):
    options |= {"family": family, "response": response, "predictors": predictors}
    return {
        "seed": 1,
        "loss": {"name": "glm", "data": data, "options": options},
        "beta": {"per_observation": rate},
        "prior": prior,
    }


def design(table, predictors):
    columns = pd.get_dummies(table[predictors], drop_first=True).astype(float)
    return np.column_stack([np.ones(len(table)), columns]), ["intercept", *columns]


def moments(energy, starts, names):
    """Of the density exp(-energy), where `energy` takes one theta a column. One start a mode."""

    def slope(theta):
        steps = 1e-3 * np.eye(len(theta))
        return (energy(theta[:, None] + steps) - energy(theta[:, None] - steps)) / 2e-3

    parts = []
    for start in starts:
        mode = optimize.minimize(lambda theta: energy(theta[:, None])[0], start).x
        covariance = np.linalg.inv(optimize.approx_fprime(mode, slope, 1e-3))
        parts.append(stats.multivariate_t(mode, 0.75 * (covariance + covariance.T), df=4))
    rng = np.random.default_rng(1)
    thetas = np.concatenate([part.rvs(40_000, random_state=rng) for part in parts])
    energies = np.concatenate([energy(some.T) for some in np.split(thetas, 80)])
    weights = special.softmax(-energies - np.log(sum(part.pdf(thetas) for part in parts)))
    assert 1 / np.sum(weights**2) > 8000
    mean, covariance = weights @ thetas, np.cov(thetas.T, aweights=weights)
    sds = np.sqrt(np.diag(covariance))
    return {name: {"mean": mean[j], "sd": sds[j]} for j, name in enumerate(names)}


def assert_audit_passed(result):
    assert result["audit"]["candidates"][-1]["decision"] == "pass"


def test_census_posterior_reads_few_rows_at_any_size(run, public_data, reference, tmp_path):
    path = public_data("Fertility2.csv")
    known = reference["fertility-logistic"]
    result = run(config(path, "logistic", "morekids", known["predictors"])).result
    assert_posterior(result, known["posterior"])
    assert_audit_passed(result)
    assert result["selected"]["M"] <= 100

    # Jitter keeps the copies distinct.
    table = pd.concat([pd.read_csv(path)] * 10)[["morekids", *known["predictors"]]]
    table["age"] += np.random.default_rng(1).integers(-400, 401, len(table)) / 1000
    table.to_csv(tmp_path / "tall.csv", index=False)
    tall = run(config("tall.csv", "logistic", "morekids", known["predictors"])).result
    assert_audit_passed(tall)
    assert tall["selected"]["M"] <= result["selected"]["M"]


def test_gaussian_posterior_with_text_predictors_is_that_of_least_squares(run, public_data):
    path, predictors = public_data("Fertility2.csv"), ["age", "morekids", "gender1"]
    table = pd.read_csv(path)
    x, _ = design(table, predictors)
    means, squares, *_ = np.linalg.lstsq(x, table["work"])
    sds = np.sqrt(np.diag(np.linalg.inv(x.T @ x)) * squares / (len(x) - 4))
    expected = {
        name: {"mean": means[j], "sd": sds[j]} for j, name in enumerate(["intercept", *predictors])
    }
    assert_posterior(run(config(path, "gaussian", "work", predictors)).result, expected)


def test_logistic_posterior_on_a_small_table(run, tmp_path):
    """With 60 rows the posterior is skewed, so the series alone would get it wrong."""
    rng = np.random.default_rng(3)
    table = pd.DataFrame({"year": rng.integers(1990, 2020, 60), "dose": rng.exponential(1e4, 60)})
    table["y"] = rng.random(60) < special.expit(1.5e-4 * table["dose"] - 1.5)
    table.to_csv(tmp_path / "small.csv", index=False)
    x, names = design(table, ["dose"])
    x[:, 1] /= 1e4
    y = table["y"].to_numpy()[:, None]
    expected = moments(lambda t: (np.logaddexp(0, x @ t) - y * (x @ t)).sum(0), [[0, 0]], names)
    expected["dose"] = {key: value / 1e4 for key, value in expected["dose"].items()}
    assert_posterior(run(config("small.csv", "logistic", "y", ["dose"])).result, expected)


def poisson_energy(x, y, gamma, prior_sd):
    """The sum of the rows' losses, less the log of a normal prior."""
    grid = np.linspace(-8, 7, 100)
    sums = np.sum(stats.poisson.pmf(np.c_[:1500], np.exp(grid)) ** (1 + gamma), axis=0)
    power_sum = interpolate.CubicSpline(grid, sums)

    def energy(thetas):
        eta = np.minimum(x @ thetas, 50)
        log_f = y[:, None] * eta - np.exp(eta) - special.gammaln(y + 1)[:, None]
        losses = -log_f
        if gamma > 0:
            losses = power_sum(eta.clip(-8, 7)) / (1 + gamma) - np.exp(gamma * log_f) / gamma
        return losses.sum(0) + np.sum(thetas**2, axis=0) / (2 * prior_sd**2)

    return energy


@pytest.mark.parametrize("gamma", [0, 0.25])
def test_a_gross_outlier_moves_only_the_ordinary_posterior(run, public_data, tmp_path, gamma):
    table, predictors = pd.read_csv(public_data("epilepsy.csv")), ["Age10", "Base4", "Trt"]
    prior = {"*": {"family": "normal", "mean": 0, "sd": 3}}

    def fit(name):
        table.to_csv(tmp_path / name, index=False)
        return run(config(name, "poisson", "Ysum", predictors, prior, gamma=gamma)).result

    clean = fit("clean.csv")
    x, _ = design(table, predictors)
    energy = poisson_energy(x, table["Ysum"].to_numpy(), gamma, 3)
    # The robust posterior gives up on the patient with most seizures, except in a minor mode.
    starts = [[1.7, 0.09, 0.18, -0.3], [2.2, 0.04, 0.094, -0.2]]
    assert_posterior(clean, moments(energy, starts, ["intercept", *predictors]))

    table.loc[0, "Ysum"] = 1400  # For 14.
    planted = fit("planted.csv")["posterior"]
    shift = max(
        abs(planted[name]["mean"] - before["mean"]) / before["sd"]
        for name, before in clean["posterior"].items()
    )
    assert shift < 0.5 if gamma > 0 else shift > 5


def test_the_example_recovers_its_coefficients_despite_outliers(run):
    result = run(EXAMPLES / "glm.json").result
    assert_audit_passed(result)
    truth = {
        "intercept": 0.2,
        "age": 0.015,
        "smoker": 0.4,
        "region_south": -0.3,
        "region_west": 0.1,
    }
    assert result["posterior"].keys() == truth.keys()
    for name, found in result["posterior"].items():
        assert abs(found["mean"] - truth[name]) < 3 * found["sd"] < abs(truth[name]) + 0.05, name


def test_the_order_of_rows_does_not_matter(cli, run_file, tmp_path):
    table = pd.read_csv(EXAMPLES / "data/visits.csv")
    theta = "intercept=0,smoker=0.3,region_south=-0.2,region_west=0.1"
    printed = []
    for rows in (table, table.sample(frac=1, random_state=1)):
        rows.to_csv(tmp_path / "rows.csv", index=False)
        path = run_file(config("rows.csv", "poisson", "visits", ["smoker", "region"]))
        printed.append(json.loads(cli("eval", path, "--theta", theta).stdout))
    assert printed[0] == printed[1]


@pytest.mark.parametrize(
    ("family", "rows", "rare"), [("logistic", 100_000, 20), ("poisson", 20_000, 3)]
)
def test_a_rare_level_is_fitted(run, tmp_path, family, rows, rare):
    y = 1.0 * (np.random.default_rng(0).random(rows) < 0.3)
    y[-rare:] = np.arange(rare) == 0
    pd.DataFrame({"y": y, "x": 1 * (np.arange(rows) >= rows - rare)}).to_csv(
        path := tmp_path / "t.csv", index=False
    )
    cumulant = np.exp if family == "poisson" else lambda eta: np.logaddexp(0, eta)

    def energy(theta):
        usual, other = theta[0], theta[0] + theta[1]
        rest = (rows - rare) * cumulant(usual) - y[:-rare].sum() * usual
        return rest + rare * cumulant(other) - other + np.sum(theta**2, 0) / 12.5

    prior = {"*": {"family": "normal", "mean": 0, "sd": 2.5}}
    result = run(config(path, family, "y", ["x"], prior)).result
    assert_posterior(result, moments(energy, [[-1, -1]], ["intercept", "x"]))


@pytest.mark.parametrize(
    ("level", "moved", "effect"), [("b", 120, 8), ("b", 120, 20), ("b", 100, 8), ("A", 100, 8)]
)
def test_a_robust_fit_finds_each_cluster_of_a_level(run, tmp_path, level, moved, effect):
    """Of the level's 200 rows, some lie apart. Where half do, they are as good a mode."""
    rng = np.random.default_rng(0)
    usual, rest = rng.normal(size=5000), rng.normal(size=100)
    own = np.r_[rest, rest] + effect * (np.arange(200) < moved)
    table = pd.DataFrame({"y": np.r_[usual, own], "x": ["a0"] * 5000 + [level] * 200})
    table.to_csv(path := tmp_path / "t.csv", index=False)
    grid = np.linspace(-3, effect + 3, 4000)

    def energy_of(values):
        fits = [np.sum(2 * stats.norm.pdf(values, mean) ** 0.5) for mean in grid]
        spline = interpolate.CubicSpline(grid, -1.5 * np.array(fits))
        return lambda mean: spline(np.clip(mean, grid[0], grid[-1]))

    of_usual, of_own = energy_of(usual), energy_of(own)
    first, second = (of_own, of_usual) if level == "A" else (of_usual, of_own)

    def energy(theta):
        return first(theta[0]) + second(theta[0] + theta[1]) + np.sum(theta**2, 0) / 200

    far = [effect, -effect] if level == "A" else [0, effect]
    prior = {"*": {"family": "normal", "mean": 0, "sd": 10}}
    result = run(config(path, "gaussian", "y", ["x"], prior, 1.5, gamma=0.5, sigma=1)).result
    assert_posterior(result, moments(energy, [[0, 0], far], ["intercept", "x"]))
