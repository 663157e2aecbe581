"""The options of glm against closed forms, and against likelihoods that are written afresh here."""

import numpy as np
import pandas as pd
import pytest
from losses.test_glm import FLAT, config, moments
from scipy import special, stats

from support.harness import BUILD, ROOT, assert_posterior, assert_same_draws

ORIGIN = ROOT / "tests/data/tables/fixed-intercept"


@pytest.fixture
def table(tmp_path):
    rng = np.random.default_rng(5)
    rows = pd.DataFrame({"x": rng.normal(3, 1, 40), "dose": rng.choice([2, 10, 0.5], 40)})
    rows["w"] = rng.integers(0, 5, 40)
    rows["o"] = rng.normal(0, 1, 40)
    rows["y"] = 2 + rows["x"] + rows["o"] + 0.2 * rows["dose"] + rng.normal(0, 0.7, 40)
    rows["count"] = rng.poisson(np.exp(0.3 * rows["x"] + rows["o"]))
    rows["ill"] = 1 + (rng.random(40) < special.expit(rows["x"] - 3 + rows["o"]))
    rows.to_csv(tmp_path / "t.csv", index=False)
    return rows


def least_squares(columns, y, weights=1, count=None):
    """The posterior under flat priors with sigma at its estimate, and that estimate."""
    root = np.sqrt(np.ones(len(y)) * np.asarray(weights))
    x = pd.DataFrame(columns, index=y.index).astype(float).to_numpy() * root[:, None]
    means, (squares,), *_ = np.linalg.lstsq(x, y * root)
    sigma = np.sqrt(squares / ((count or len(y)) - len(means)))
    sds = sigma * np.sqrt(np.diag(np.linalg.inv(x.T @ x)))
    return {name: {"mean": means[j], "sd": sds[j]} for j, name in enumerate(columns)}, sigma


def assert_fit(done, expected, sigma):
    assert done.result["parameters"] == list(expected)
    assert_posterior(done.result, expected)
    assert done.result["loss"]["options"]["sigma"] == pytest.approx(sigma, rel=1e-7)


def test_a_line_through_the_origin(run):
    expected = {"x": {"mean": 2.769, "sd": 0.341}}
    assert_posterior(run(ORIGIN / "run.json").result, expected)
    done = run(config(ORIGIN / "d.csv", "gaussian", "y", ["x"], intercept=False))
    assert_posterior(done.result, expected)


def test_sigma_respects_a_fixed_slope_and_an_offset(run, table):
    prior = FLAT | {"x": {"family": "fixed", "value": -1}}
    done = run(config("t.csv", "gaussian", "y", ["x", "dose"], prior, offset="o"))
    rest = table["y"] + table["x"] - table["o"]
    assert_fit(done, *least_squares({"intercept": 1, "dose": table["dose"]}, rest))


def test_a_prior_that_rules_out_the_fit_earns_a_warning(run):
    prior = FLAT | {"intercept": {"family": "normal", "mean": 0, "sd": 0.001}}
    assert (
        "sigma-estimate"
        in run(config(ORIGIN / "d.csv", "gaussian", "y", ["x"], prior)).warning_codes
    )


def test_numbers_as_a_factor_with_and_without_an_intercept(run, table):
    dummies = {f"dose_{level:g}": table["dose"] == level for level in [0.5, 2, 10]}
    done = run(config("t.csv", "gaussian", "y", ["dose"], factors=["dose"], intercept=False))
    assert_fit(done, *least_squares(dummies, table["y"]))
    del dummies["dose_0.5"]
    done = run(config("t.csv", "gaussian", "y", ["dose"], factors=["dose"]))
    assert_fit(done, *least_squares({"intercept": 1} | dummies, table["y"]))


def test_a_frequency_weight_repeats_its_row(run, table, tmp_path):
    weighted = run(config("t.csv", "gaussian", "y", ["x"], weights="w"))
    columns = {"intercept": 1, "x": table["x"]}
    assert_fit(weighted, *least_squares(columns, table["y"], table["w"], table["w"].sum()))
    table.loc[table.index.repeat(table["w"])].to_csv(tmp_path / "long.csv", index=False)
    assert_same_draws(weighted.draws, run(config("long.csv", "gaussian", "y", ["x"])).draws)


def test_a_precision_weight_divides_the_variance(run, table, tmp_path):
    table["w"] /= 7
    table.to_csv(tmp_path / "t.csv", index=False)
    settings = config("t.csv", "gaussian", "y", ["x"], weights="w", offset="o")
    assert "weight_kind" in run(settings, status=2).stderr
    settings["loss"]["options"]["weight_kind"] = "precision"
    columns, rest = {"intercept": 1, "x": table["x"]}, table["y"] - table["o"]
    assert_fit(run(settings), *least_squares(columns, rest, table["w"], (table["w"] > 0).sum()))


@pytest.mark.parametrize("family", ["poisson", "logistic"])
def test_offsets_and_fractional_weights_in_the_other_families(run, table, tmp_path, family):
    table["w"] *= 0.3
    table.to_csv(tmp_path / "t.csv", index=False)
    x, offset, weight = (table[name].to_numpy()[:, None] for name in ["x", "o", "w"])
    response, factors = ("count", []) if family == "poisson" else ("ill", ["ill"])
    y = table[response].to_numpy()[:, None] - len(factors)

    def energy(theta):
        eta = theta[0] + x * theta[1] + offset
        partition = np.exp(eta.clip(max=50)) if family == "poisson" else np.logaddexp(0, eta)
        return (weight * (partition - y * eta)).sum(0)

    done = run(
        config(
            "t.csv",
            family,
            response,
            ["x"],
            offset="o",
            weights="w",
            weight_kind="frequency",
            factors=factors,
        )
    )
    assert_posterior(done.result, moments(energy, [[0, 0]], ["intercept", "x"]))


def test_a_sampled_sigma_gives_students_law(run, table):
    prior = FLAT | {"sigma": {"family": "log-uniform", "lower": 1e-3, "upper": 1e3}}
    done = run(config("t.csv", "gaussian", "y", ["x"], prior, sigma="sampled"))
    expected, estimate = least_squares({"intercept": 1, "x": table["x"]}, table["y"])
    freedom = len(table) - 2
    for coefficient in expected.values():
        coefficient["sd"] *= stats.t(freedom).std()
    variance = stats.invgamma(freedom / 2, scale=freedom * estimate**2 / 2)
    mean = variance.expect(np.sqrt)
    expected["sigma"] = {"mean": mean, "sd": np.sqrt(variance.mean() - mean**2)}
    assert_posterior(done.result, expected)


def test_a_sampled_sigma_under_the_robust_score_on_a_subsampled_table(run, tmp_path):
    rng = np.random.default_rng(2)
    x = rng.normal(size=(600, 1))
    y = 1 + x + 0.5 * rng.normal(size=x.shape) + 8 * (rng.random(x.shape) < 0.05)
    np.savetxt(tmp_path / "t.csv", np.c_[x, y], delimiter=",", header="x,y", comments="")

    def energy(theta):
        sigma = np.abs(theta[2])
        kernel = np.exp(-0.25 * ((y - theta[0] - x * theta[1]) / sigma) ** 2)
        return (2 * np.pi * sigma**2) ** -0.25 * (1.5**-1.5 - kernel / 0.5).sum(0)

    prior = {"*": {"family": "uniform", "lower": -5, "upper": 5}}
    done = run(config("t.csv", "gaussian", "y", ["x"], prior, gamma=0.5, sigma="sampled"))
    assert_posterior(done.result, moments(energy, [[1, 1, 0.5]], ["intercept", "x", "sigma"]))


def test_what_was_assumed_is_shown_everywhere(run, cli, table, tmp_path):
    table["arm"] = np.where(table["w"] > 1, "treated", "control")
    table.to_csv(tmp_path / "t.csv", index=False)
    done = run(config("t.csv", "gaussian", "y", ["arm"]))
    options = done.result["loss"]["options"]
    assert options["levels"] == {"arm": ["control", "treated"]}
    report = (done.folder / "report.html").read_text().replace("&quot;", '"')
    for text in [done.stdout, cli("summary", done.folder).stdout, report]:
        assert f"sigma = {options['sigma']:.5g}" in text
        assert '"treated" is coded 1' in text


def test_the_offset_is_in_every_way_to_the_loss(cli, run_file, table, tmp_path):
    table.to_csv(tmp_path / "t.csv", index=False)
    settings = run_file(config("t.csv", "poisson", "count", ["x"], offset="o", weights="w"))
    checked = cli("plugin", "check", BUILD / "lib/scbd/plugins/glm.so", "--run", settings)
    assert "reference: the means agree" in checked.stdout
