"""Loading, plotting, prediction, recovery and comparison."""

import json
import pickle

import arviz
import matplotlib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import scbd
from support.fits import ARM, LINE, NOISE, NORMAL, Y, fit, line, normal
from support.harness import ROOT, Run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
matplotlib.use("agg")

TABLE = {"y": Y, "arm": ARM}
COUNTS = {"mean": stats.uniform(0, 20)}
SHAPE = {"shape": stats.loguniform(0.3, 100)}


def poisson(theta, rng, size):
    return rng.poisson(theta[0], size)


def negative_binomial(theta, rng, size):
    return rng.poisson(rng.gamma(theta[1], theta[0] / theta[1], size))


def exact_fit(table, **options):
    prior = {"*": {"family": "uniform", "lower": -10, "upper": 10}}
    loss = {"name": "normal-likelihood", "options": {"columns": "y"} | options}
    return scbd.run({"loss": loss, "prior": prior}, data=table, seed=1)


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    return fit(line, TABLE, LINE, covariates="arm", out=folder), folder


def test_a_loaded_or_pickled_result_equals_the_original(fitted):
    result, folder = fitted
    assert scbd.load(folder) == result == pickle.loads(pickle.dumps(result))
    assert result != exact_fit(TABLE)
    frame = result.to_frame()
    assert list(frame.index) == list(LINE)
    assert frame.loc["effect", "mean"] == pytest.approx(result.draws["effect"].mean())


def test_a_calibrated_kernel_fit_is_loaded_whole(tmp_path):
    result = fit(normal, NOISE, NORMAL, loss="mmd", out=tmp_path)
    assert result.calibrated_draws
    assert scbd.load(tmp_path) == result


@pytest.mark.parametrize("name", ["1.0/finished", "1.1/signed", "1.1/surrogate"])
def test_a_run_of_an_earlier_release_is_loaded(name):
    stored = Run(ROOT / "tests/data/stored" / name)
    result = scbd.load(stored.folder)
    assert result.details == stored.result
    for parameter, values in result.draws.items():
        np.testing.assert_array_equal(values, stored.draws[parameter])
    assert bool(result.calibrated_draws) == bool(result.predictive) == name.startswith("1.1")
    assert len(result.plot().axes) == len(result.draws)


def test_what_is_no_finished_run_is_not_loaded(fitted, tmp_path):
    with pytest.raises(scbd.BadInputError, match=r"no result\.json"):
        scbd.load(tmp_path)
    with pytest.raises(scbd.BadInputError, match="--resume"):
        scbd.load(ROOT / "tests/data/stored/1.0/interrupted")
    for path in fitted[1].rglob("*.*"):
        copy = tmp_path / path.relative_to(fitted[1])
        copy.parent.mkdir(exist_ok=True)
        copy.write_bytes(path.read_bytes()[: -8 if path.name == "simulations.bin" else None])
    with pytest.raises(scbd.BadInputError, match=r"simulations\.bin"):
        scbd.load(tmp_path)


def test_figures_show_the_draws_and_the_data(fitted):
    result = fitted[0]
    axis = result.plot("posterior").axes[1]
    heights, edges, _ = axis.patches[0].get_data()
    mean = np.sum(heights * np.diff(edges**2) / 2)
    assert (axis.get_xlabel(), mean) == (
        "effect",
        pytest.approx(result.draws["effect"].mean(), 0.01),
    )
    assert len(result.plot("pairs").axes) == 3
    np.testing.assert_array_equal(result.plot("fit").axes[1].collections[1].get_offsets()[:, 1], Y)
    before = scbd.simulate(line, LINE, 500, data=TABLE, covariates="arm")
    assert [axis.get_xlabel() for axis in scbd.plot_simulations(before, TABLE).axes] == ["y", "arm"]
    for kind in ("groups", "series", "violin"):
        with pytest.raises(scbd.BadInputError):
            result.plot(kind)


def test_prediction_at_new_covariates(fitted):
    result = fitted[0]
    rows = pd.DataFrame(scbd.predict(line, result, LINE, {"arm": [0, 5]}, draws=1000, seed=1))
    exact = (result.draws["base"] + 5 * result.draws["effect"]).ravel()
    far = rows["y"][rows["arm"] == 5]
    assert abs(far.mean() - exact.mean()) < 4 * far.sem()
    assert far.var() == pytest.approx(1 + exact.var(), rel=4 * np.sqrt(2 / 1000))


def test_prediction_refuses_another_models_prior_and_a_misspelt_label():
    def by_label(theta, rng, size, covariates):
        return rng.normal(theta["base"] + theta["effect"] * (covariates["arm"] == "drug"))

    table = {"rownames": np.arange(200), "y": Y, "arm": np.where(ARM, "drug", "placebo")}
    result = fit(by_label, table, LINE, covariates="arm", budget=20_000)
    assert result.details["outputs"] == ["y"]
    assert len(scbd.predict(by_label, result, LINE, {"arm": ["drug"]})["y"]) == 200
    with pytest.raises(scbd.BadInputError, match="Drug"):
        scbd.predict(by_label, result, LINE, {"arm": ["placebo", "Drug"]})
    with pytest.raises(scbd.BadInputError, match="effect"):
        scbd.predict(normal, result, {"base": LINE["base"]})


@pytest.mark.parametrize(
    "column",
    [
        ARM == 1,
        ARM,
        1.0 * ARM,
        pd.Categorical.from_codes(ARM, ["low", "high"]),
        pd.Categorical.from_codes(ARM, ["10", "5"]),
        pd.Categorical.from_codes(ARM, [10, 5]),
        pd.Categorical.from_codes(ARM, [1.5, 0.5]),
    ],
    ids=lambda column: str(column[0]),
)
def test_a_prediction_gives_covariates_as_the_fit_did(column, tmp_path):
    seen = set()

    def watching(theta, rng, size, covariates):
        own = covariates["x"]
        seen.update((own.dtype.kind, *pair) for pair in zip(own, covariates[:, 0], strict=True))
        return rng.normal(theta[0], 1, size)

    table, prior = pd.DataFrame({"y": NOISE, "x": column}), {"mean": NORMAL["mean"]}
    fit(watching, table, prior, covariates="x", budget=10_000, out=tmp_path)
    in_fit = seen.copy()
    cells = table["x"].tolist()
    for data in (None, {"x": cells[:2]}, {"x": pd.Categorical(cells[1::-1])}):
        seen.clear()
        scbd.predict(watching, scbd.load(tmp_path), prior, data, draws=2)
        assert seen == in_fit


def test_a_plot_says_what_lies_beyond_its_axis():
    figure = scbd.plot_simulations({"y": NOISE}, {"y": np.r_[NOISE, -44]})
    assert "as far as -44" in figure.axes[0].get_title()


def test_a_fit_that_is_refused_at_once_leaves_its_folder_free(tmp_path):
    with pytest.raises(scbd.RunFailedError, match="`size`"):
        fit(lambda theta, rng, size: rng.normal(*theta), NOISE, NORMAL, out=tmp_path)
    assert fit(normal, NOISE[:50], NORMAL, out=tmp_path, budget=20_000).summary


def test_groups_in_predictions_figures_and_arviz():
    table = {"y": NOISE[:90] + np.repeat([-2, 0, 2], 30), "site": np.repeat(["a", "b", "$c"], 30)}
    prior = {"mean": stats.norm(0, 3), "sd": 1}
    result = fit(normal, table, prior, groups="site")
    own = scbd.predict(normal, result, prior, group="$c", seed=1)
    assert own["y"].mean() == pytest.approx(result.summary["mean[$c]"]["mean"], abs=0.08)
    assert scbd.predict(normal, result, prior, seed=1)["mean"].std() > 5 * own["mean"].std()
    figure = result.plot("groups")
    figure.canvas.draw()
    assert [label.get_text()[-1] for label in figure.axes[0].get_yticklabels()] == ["a", "b", "c"]
    posterior = result.to_arviz().posterior
    np.testing.assert_array_equal(posterior["mean_group"].sel(group="b"), result.draws["mean[b]"])


def test_compare_agrees_with_arviz_on_an_exact_likelihood():
    fits = {
        "flat": exact_fit(TABLE, outliers=False),
        "line": exact_fit(TABLE, covariates="arm", outliers=False),
    }
    best, other = scbd.compare(fits)
    pointwise = {}
    for name, result in fits.items():
        data = result.to_arviz()
        np.testing.assert_array_equal(data.observed_data["y"], Y)
        loo = arviz.loo(data, pointwise=True)
        pointwise[name] = np.ravel(loo.loo_i if hasattr(loo, "loo_i") else loo.elpd_i)
    gaps = pointwise["flat"] - pointwise["line"]
    assert (best["name"], best["difference"], best["se"]) == ("line", 0, 0)
    assert best["elpd"] == pytest.approx(pointwise["line"].sum(), abs=0.1)
    assert other["difference"] == pytest.approx(gaps.sum(), abs=0.1)
    assert other["se"] == pytest.approx(gaps.std() * len(gaps) ** 0.5, rel=0.01)


@pytest.mark.parametrize("tables", [2, pytest.param(100, marks=pytest.mark.release)])
def test_compare_prefers_the_true_model_and_no_fit_of_it(tables):
    wins, splits = 0, 0
    for number in range(tables):
        counts = negative_binomial([5, 2], np.random.default_rng(number), 200)
        true, twin = (
            fit(negative_binomial, counts, COUNTS | SHAPE, seed=2 * number + k) for k in (0, 1)
        )
        best, other = scbd.compare({"poisson": fit(poisson, counts, COUNTS), "true": true})
        wins += best["name"] == "true" and -other["difference"] > 2 * other["se"]
        _, other = scbd.compare({"true": true, "twin": twin})
        splits += -other["difference"] > 3 * other["se"]
    assert wins >= 0.95 * tables
    assert splits <= 0.02 * tables


@pytest.mark.parametrize("unit", [1, 1 / 64])
def test_compare_scores_capped_counts_alike_in_any_unit(unit):
    def plain(theta, rng, size, covariates):
        return unit * rng.negative_binomial(3, 3 / (3 + theta[0]), size)

    def capped(theta, rng, size, covariates):
        return np.minimum(plain(theta, rng, size, covariates), covariates[:, 0])

    rng = np.random.default_rng(1)
    caps = rng.integers(20, 60, 200)
    table = {"y": capped([40], rng, 200, unit * caps[:, None]), "cap": unit * caps}
    prior = {"mean": stats.uniform(10, 80)}
    fits = {one.__name__: fit(one, table, prior, covariates="cap") for one in (plain, capped)}
    best, counts = scbd.compare(fits)[0], table["y"] / unit
    law = stats.nbinom(3, 3 / 43)
    logs = np.where(counts == caps, law.logsf(caps - 1), law.logpmf(counts)) - np.log(unit)
    assert best["name"] == "capped"
    assert best["elpd"] == pytest.approx(logs.sum(), abs=6)


def test_fits_that_cannot_be_compared_are_refused(fitted, cli):
    result, folder = fitted
    with pytest.raises(scbd.BadInputError, match="different rows"):
        scbd.compare({"a": result, "b": exact_fit({"y": Y + 1})})
    with pytest.raises(scbd.BadInputError, match="no density"):
        scbd.compare({"a": result, "b": fit(normal, {"y": Y}, NORMAL, loss="mmd")})
    assert "at least two" in cli("compare", folder, status=2).stderr


def test_recovery_covers_and_names_what_the_design_cannot_determine():
    prior = {"mean": stats.norm(0, 2), "sd": stats.uniform(0.5, 2), "idle": stats.uniform(0, 1)}
    study = scbd.recover(normal, NOISE[:50], prior, tables=100, budget=200_000, seed=1)
    assert 0.9 <= np.mean(list(study.coverage.values())) <= 0.99
    assert study.undetermined == ["idle"]
    assert study.details["simulator_calls"] <= 200_000
    for ranks in study.ranks.values():
        assert stats.kstest(ranks / study.details["draws"], "uniform").pvalue > 1e-3
    assert len(study.plot().axes) == 6


def test_recover_and_compare_are_commands(cli, run, run_file, tmp_path):
    pd.DataFrame({"y": 2 * NOISE[:60]}).to_csv(tmp_path / "t.csv", index=False)
    config = {
        "seed": 1,
        "loss": {"name": "learned-likelihood", "data": "t.csv", "simulator": {"name": "normal"}},
        "budget": {"calls": 40_000},
        "prior": {
            "mu": {"family": "normal", "mean": 0, "sd": 2},
            "sigma": {"family": "uniform", "lower": 0.5, "upper": 3},
        },
    }
    printed = cli("recover", run_file(config), "--tables", 20, "--out", "study").stdout
    study = json.loads((tmp_path / "study/recovery.json").read_text())
    assert "determines every parameter" in printed
    assert np.corrcoef(study["truths"]["mu"], study["estimates"]["mu"])[0, 1] > 0.95
    run(config, out="free")
    run(config, "--set", 'prior.sigma={"family": "fixed", "value": 0.7}', out="fixed")
    models = json.loads(cli("compare", "fixed", "free", "--json").stdout)["models"]
    assert [model["name"] for model in models] == ["free", "fixed"]
    assert "free" in cli("compare", "fixed", "free").stdout


def positive_or_failed(theta, rng, size):
    rows = rng.normal(theta[0], 1, size)
    return np.where(rows > 0, rows, np.nan)


def test_predictions_redraw_failures_as_the_fit_did():
    prior = {"mean": stats.uniform(-1, 2)}
    rows = np.abs(np.random.default_rng(1).normal(size=100))
    result = scbd.fit(positive_or_failed, rows, prior, failures="redraw", seed=1)
    found = scbd.predict(positive_or_failed, result, prior, seed=1)
    gaps = found["V1"] - stats.truncnorm.mean(-found["mean"], np.inf, found["mean"])
    assert abs(gaps.mean()) < 4 * stats.sem(gaps)


def test_a_recovery_whose_tables_keep_failing_says_so():
    with pytest.raises(scbd.BadInputError, match="only 0 of the 20 tables.*no failed row"):
        scbd.recover(
            positive_or_failed, np.ones(200), {"mean": stats.uniform(-1, 2)}, 20, budget=40_000
        )


def test_compare_charges_a_model_for_failures_that_the_data_never_show():
    def half_fail(theta, rng, size):
        return np.where(rng.random(size) < 0.5, np.nan, rng.normal(theta[0], 1, size))

    prior = NORMAL | {"sd": 1}
    fits = {
        "sure": fit(normal, NOISE, prior),
        "half": fit(half_fail, NOISE, prior, failures="penalise"),
    }
    _, other = scbd.compare(fits)
    assert other["name"] == "half"
    assert abs(other["difference"] - 200 * np.log(0.5)) < 4 * other["se"] < 20


def test_a_recovery_has_the_labels_and_the_rounding_of_the_data():
    def by_label(theta, rng, size, covariates):
        assert set(covariates["arm"]) <= {"1", "2"}
        return rng.normal(theta["base"] + covariates["x"], theta["sd"])

    x = np.tile(np.arange(6.0), 10)
    table = {"y": np.round(0.2 + x + 0.2 * NOISE[:60]), "x": x, "arm": np.tile(["2", "1"], 30)}
    prior = {"base": stats.uniform(0, 1), "sd": stats.uniform(0.02, 0.28)}
    settings = {"covariates": ["x", "arm"], "options": {"levels": {"arm": ["1", "2"]}}}
    study = scbd.recover(by_label, table, prior, 40, budget=60_000, seed=1, **settings)
    # Whole numbers show only how often a row passes one half, which cannot part the two.
    assert study.undetermined == ["sd"]


def test_each_group_is_simulated_as_a_series_of_its_own():
    def steps(theta, rng, size):
        return np.arange(size) + rng.normal(theta[0], 0.1, size)

    table = {"y": np.tile(np.arange(20), 2) + 0.1 * NOISE[:40], "site": np.repeat(["a", "b"], 20)}
    prior, settings = {"mean": stats.norm(0, 0.1)}, {"series": True, "groups": "site"}
    whole = scbd.simulate(steps, prior, 1, data=table, whole=True, **settings)
    np.testing.assert_allclose(whole["y"], table["y"], atol=1)
    result = fit(steps, table, prior, budget=20_000, **settings)
    np.testing.assert_allclose(scbd.predict(steps, result, prior, draws=2)["y"], table["y"], atol=1)


def test_a_new_group_lies_where_the_simulator_can_run():
    def positive(theta, rng, size):
        if theta[0] < 0:
            raise scbd.Impossible
        return rng.normal(theta[0], 1, size)

    table = {"y": 0.3 + NOISE[:60], "site": np.repeat(["a", "b", "c"], 20)}
    result = fit(positive, table, {"mean": stats.norm(0, 2)}, groups="site")
    assert np.mean(result.tables["new_group"]["mean"] < -0.05) < 0.01
