"""Groups, fitted separately or pooled, have the posteriors that the exact likelihood gives."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import scbd
from support import group_cases as cases
from support.fits import NOISE, NORMAL, fit, normal, passed, warning_text
from support.harness import Run, assert_same_draws

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MEAN = {"mu": stats.norm(0, 2)}


def shifted(theta, rng, size):
    return rng.normal(theta["mu"], 1, size)


def sites(spread, sizes=(1, 2, 5, 10, 20, 40, 40, 80)):
    rng, site = np.random.default_rng(2), np.repeat(np.arange(len(sizes)), sizes)
    return pd.DataFrame({"site": site, "y": rng.normal(rng.normal(1, spread, len(sizes))[site])})


def exact_config(**groups):
    return {
        "seed": 1,
        "loss": {"name": "normal-likelihood", "options": {"columns": "y", "outliers": False}},
        "prior": {
            "mu": {"family": "normal", "mean": 0, "sd": 2},
            "sigma": {"family": "fixed", "value": 1},
        },
        "groups": {"column": "site"} | groups,
    }


@pytest.mark.parametrize("spread", [0, 1], ids=["funnel", "apart"])
def test_pooling_under_an_exact_likelihood_matches_quadrature(spread):
    table = sites(spread)
    result = scbd.run(exact_config(), data=table)
    assert passed(result)
    for name, known in cases.pooled_means(table, 2).items():
        found = result.summary[name]
        assert abs(found["mean"] - known["mean"]) < 4 * found["mcse"], name
        assert found["sd"] == pytest.approx(known["sd"], rel=6 / np.sqrt(found["ess"])), name


def test_pooling_under_a_learned_likelihood_comes_near_it():
    table = sites(1)
    result = fit(shifted, table, MEAN, groups="site", budget=100_000)
    population, groups, ratios = cases.gaps_from(result, cases.pooled_means(table, 2))
    assert passed(result)
    assert population < 0.35
    assert groups < 0.5
    assert 0.8 < ratios.min() <= ratios.max() < 1.25


@pytest.mark.parametrize("rows", [1, 3])
def test_a_hot_spot_is_not_taken_for_outliers(rows):
    table = sites(0.3, [rows] * 30)
    table.loc[table["site"] == 0, "y"] += 6
    result = fit(shifted, table, MEAN, groups="site", budget=100_000)
    population, groups, _ = cases.gaps_from(result, cases.pooled_means(table, 2))
    assert population < 0.35
    assert groups < 0.5


def test_a_group_beyond_its_prior_spoils_the_common_parameters_and_the_verdict_says_so():
    table = sites(0.3, [20] * 12)
    table.loc[table["site"] == 0, "y"] += 7
    prior = {"mu": stats.norm(0, 1), "sigma": stats.uniform(0.1, 5)}
    result = fit(normal, table, prior, groups="site", vary="mu", outliers=False, budget=100_000)
    assert "rests on those too" in warning_text(result, "doubtful-groups")
    assert result.details["verdict"].startswith("Do not rely")


def test_a_group_that_no_theta_explains_is_named():
    table = sites(0.3, [1] * 30)
    table.loc[0, "y"] = 1e4
    result = fit(shifted, table, MEAN, groups="site", budget=100_000)
    assert "no theta explains its rows" in result.details["groups"]["members"][0]["verdict"]
    assert result.summary["mu_spread"]["mean"] < 1


def test_tau_takes_another_prior():
    narrow = {"mu": {"family": "uniform", "lower": 0.1, "upper": 0.11}}
    spread = scbd.run(exact_config(tau=narrow), data=sites(0)).draws["mu_spread"]
    assert 0.199 < spread.min() < spread.max() < 0.221


def test_a_parameter_that_does_not_vary_learns_from_every_group():
    """Without pooling, the variance has the scaled inverse chi-squared law of the residuals."""
    table = sites(1, [25] * 8)
    result = fit(normal, table, NORMAL, groups="site", vary="mean", pooling="none", budget=100_000)
    squares = np.sum((table["y"] - table.groupby("site")["y"].transform("mean")) ** 2)
    exact = np.sqrt(squares / stats.chi2(200 - 8 - 1).ppf(np.linspace(0.0005, 0.9995, 1000)))
    assert list(result.summary) == ["sd", *(f"mean[{g}]" for g in range(8))]
    assert abs(result.summary["sd"]["mean"] - exact.mean()) < 0.4 * exact.std()
    assert result.summary["sd"]["sd"] == pytest.approx(exact.std(), rel=0.25)


def test_outliers_in_a_pooled_fit_are_named_and_move_nothing():
    table = sites(1, [40] * 6)
    clean = cases.pooled_means(table.drop(range(0, 240, 30)), 2)
    table.loc[::30, "y"] += 25
    result = fit(shifted, table, MEAN, groups="site", budget=100_000)
    assert result.fit["outlying_rows"] == list(range(1, 240, 30))
    assert max(cases.gaps_from(result, clean)[:2]) < 0.5


def test_separate_fits_stand_by_themselves_beside_a_bad_one(tmp_path):
    labels = ["a, b", "=1+1", "<i>c</i>", "bad"]
    y = np.r_[NOISE[:50] - 2, NOISE[50:100], NOISE[100:150] + 3, 4 * np.sign(NOISE) + NOISE / 5]
    table = pd.DataFrame({"site": np.repeat(labels, [50, 50, 50, 200]), "y": y})
    settings = {"groups": "site", "pooling": "none", "budget": 100_000, "out": tmp_path}
    result = fit(shifted, table.sample(frac=1, random_state=1), MEAN, **settings)
    for label in labels[:3]:
        found, exact = result.summary[f"mu[{label}]"], y[table["site"] == label].sum() / 50.25
        assert result.groups[label]["verdict"] == "passed"
        assert abs(found["mean"] - exact) < 4 * found["mcse"] < 1.4 * found["sd"]
        assert found["sd"] == pytest.approx(50.25**-0.5, rel=0.2)
    assert result.groups["bad"]["verdict"] != "passed"
    assert '"bad"' in warning_text(result, "doubtful-groups")
    written = pd.read_csv(tmp_path / "groups.csv")
    assert sorted(written.iloc[:, 0]) == sorted(["a, b", "'=1+1", "<i>c</i>", "bad"])
    assert "<i>c" not in result.report()
    assert scbd.load(tmp_path) == result


@pytest.mark.parametrize("pooling", ["partial", "none"])
def test_threads_and_a_resume_change_no_draw(run, tmp_path, pooling):
    sites(1).to_csv(tmp_path / "t.csv", index=False)
    config = exact_config(pooling=pooling) | {"budget": {"calls": 20_000}}
    config["loss"] = {
        "name": "learned-likelihood",
        "data": "t.csv",
        "simulator": {"name": "normal"},
    }
    one = run(config, "--threads", 1, out="one")
    draws = one.draws
    assert_same_draws(draws, run(config, "--threads", 3).draws)
    run(config, "--resume", out="one")
    assert_same_draws(draws, Run(one.folder).draws)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"loss": "mmd"}, "learned-likelihood"),
        ({"groups": "sight"}, 'no column "sight"'),
        ({"vary": "nu"}, 'unknown parameter "nu"'),
        ({"pooling": "complete"}, "partial"),
        ({"groups": None, "vary": "mu"}, "need `groups`"),
        ({"calibration": True}, "calibration"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(scbd.BadInputError, match=message):
        fit(shifted, sites(1), MEAN, **{"groups": "site", "columns": "y"} | settings)


@pytest.mark.release
def test_subjects_come_near_their_exact_posterior():
    result = cases.fit_subjects(cases.SUBJECTS, seed=1)
    population, groups, ratios = cases.gaps_from(result, cases.POOLED_SUBJECTS["generated"])
    assert population < 0.35
    assert groups < 0.5
    assert 0.8 < ratios.min() <= ratios.max() < 1.25


@pytest.mark.release
def test_subjects_under_their_exact_likelihood_match_the_reference():
    """The reference has an ESS of about 1,000."""
    found = cases.fit_subjects_exactly(cases.SUBJECTS, outliers=False).summary
    errors = [
        (found[name]["mean"] - known["mean"]) / np.hypot(found[name]["mcse"], known["sd"] / 32)
        for name, known in cases.POOLED_SUBJECTS["generated"].items()
    ]
    assert np.mean(np.abs(errors) < 3) >= 0.95


@pytest.mark.release
def test_pooled_intervals_cover():
    assert min(cases.hierarchy_coverage(range(100))) >= 0.9


@pytest.mark.release
def test_200_groups_mix():
    table, truth = cases.hierarchy_of_lines(1, [20] * 200)
    found = scbd.fit(cases.line, table, cases.LINES, covariates="x", groups="site", seed=1).summary
    assert max(one["rhat"] for one in found.values()) < 1.05
    errors = [(found[name]["mean"] - value) / found[name]["sd"] for name, value in truth.items()]
    assert np.mean(np.abs(errors) < 1.96) >= 0.9


@pytest.mark.release
@pytest.mark.parametrize("source", ["real", "generated"])
def test_hundreds_of_genes(public_data, source):
    real = source == "real"
    table = pd.read_csv(public_data("genes.csv")) if real else cases.generated_genes(500)
    gaps, ratios = cases.gene_gaps(cases.fit_genes(table, outliers=not real), table)
    assert gaps.max() < 0.25
    assert 0.8 < ratios.min() <= ratios.max() < 1.25


@pytest.mark.parametrize(("count", "rows", "covariates"), [(4, 50, 1), (60, 5, 2)])
def test_covariates_that_differ_only_between_groups(count, rows, covariates):
    """Given tau, the groups' means and the effects are jointly normal."""
    rng = np.random.default_rng(5)
    x = np.c_[np.arange(count) % 2, rng.normal(size=count)][:, :covariates]
    y = rng.normal(rng.normal(1 + x.sum(1))[:, None], 1, (count, rows))
    names = [f"x{k}" for k in range(covariates)]
    table = pd.DataFrame(x.repeat(rows, 0), columns=names).assign(
        y=y.ravel(), group=np.arange(count).repeat(rows)
    )
    logs, means, squares = [], [], []
    for tau in np.linspace(0.001, 0.999, 500):
        spread = 9 * (1 - tau**2 + x @ x.T) + (9 * tau**2 + 1 / rows) * np.eye(count)
        weights = 9 * np.linalg.solve(spread, x)
        logs.append(stats.multivariate_normal.logpdf(y.mean(1), cov=spread))
        means.append(y.mean(1) @ weights)
        squares.append(9 - 9 * (x * weights).sum(0) + means[-1] ** 2)
    mean, square = (np.average(m, 0, np.exp(logs - np.max(logs))) for m in (means, squares))

    def simulate(theta, rng, size, covariates):
        return rng.normal(theta["level"] + sum(theta[name] * covariates[name] for name in names))

    prior = {name: stats.norm(0, 3) for name in ["level", *names]}
    found = scbd.fit(
        simulate, table, prior, covariates=names, groups="group", vary="level", budget=1e5, seed=1
    ).summary
    for name, centre, sd in zip(names, mean, np.sqrt(square - mean**2), strict=True):
        assert abs(found[name]["mean"] - centre) < 0.4 * sd
        assert 0.8 < found[name]["sd"] / sd < 1.35
