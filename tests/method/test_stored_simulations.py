"""Simulations that were paid for once serve later fits, as far as they reach."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import scbd
from support.fits import (
    ARM,
    BOX,
    LINE,
    NOISE,
    NORMAL,
    Y,
    assert_near,
    fit,
    normal,
    passed,
    warning_text,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PRIOR = {"mean": stats.uniform(-5, 10), "sd": stats.uniform(0.3, 2.7)}
DATA = {"y": 1 + NOISE}


def bank(size, means=(-5, 5)):
    rng = np.random.default_rng(size)
    mean, sd = rng.uniform(*means, size), rng.uniform(0.3, 3, size)
    return pd.DataFrame({"y": rng.normal(mean, sd), "sd": sd, "mean": mean})


def calls(result):
    return result.details["cost"]["total"]["simulator_calls"]


def assert_exact(result):
    """Under flat priors, to order 1 / n."""
    sd = NOISE.std() * np.sqrt(200 / 196)
    for name, mean, spread in [("mean", 1 + NOISE.mean(), sd / 200**0.5), ("sd", sd, sd / 20)]:
        assert abs(result.summary[name]["mean"] - mean) < 0.5 * spread
        assert 0.8 < result.summary[name]["sd"] / spread < 1.35


def test_draws_of_the_prior_serve_without_a_simulator():
    result = scbd.fit(None, DATA, PRIOR, simulations=bank(100_000), seed=1)
    assert_exact(result)
    assert passed(result)
    assert calls(result) == 0


def test_the_prior_is_the_users_and_not_the_designs():
    rng = np.random.default_rng(1)
    mean = rng.normal(2, 1.5, 50_000)
    table = {"Mean": mean, "y": rng.normal(mean)}
    prior = {"mean": stats.norm(0, 0.5)}
    found = scbd.fit(None, {"y": [1, 2, 1.5, 0.5]}, prior, simulations=table, seed=1).summary
    assert abs(found["mean"]["mean"] - 5 / 8) < 4 * found["mean"]["mcse"] < 0.1


@pytest.mark.parametrize("means", [(-5, 0.5), (30, 40)], ids=["thetas", "data"])
def test_simulations_that_miss_do_not_pass(means):
    result = scbd.fit(
        None, DATA, PRIOR | {"mean": stats.norm(0, 20)}, simulations=bank(20_000, means), seed=1
    )
    assert result.details["verdict"].startswith("Do not rely")
    assert "More are needed" in warning_text(result, "simulations-lacking")
    assert set(result.tables["needed"]) == set(PRIOR)


def test_a_simulator_adds_only_what_is_lacking(tmp_path):
    first = fit(normal, DATA, PRIOR, budget=100_000, out=tmp_path)
    for source in (first, tmp_path):
        again = fit(normal, DATA, PRIOR, simulations=source, budget=100_000)
        assert_exact(again)
        assert calls(again) < calls(first) / 10
    filled = fit(normal, DATA, PRIOR, simulations=bank(20_000, (-5, -2)), budget=100_000)
    assert_exact(filled)
    assert passed(filled)
    assert calls(filled) <= 100_000


def test_shards_from_the_command_line_fill_a_bank(cli, run, run_file, tmp_path):
    pd.DataFrame(DATA).to_csv(tmp_path / "t.csv", index=False)
    loss = {"name": "learned-likelihood", "data": "t.csv"}
    prior = {
        "mu": {"family": "uniform", "lower": -1, "upper": 3},
        "sigma": {"family": "uniform", "lower": 0.5, "upper": 2},
    }
    path = run_file({"seed": 1, "loss": loss | {"simulator": {"name": "normal"}}, "prior": prior})
    for shard in (1, 2):
        cli("simulate", path, "--size", 20_000, "--shard", shard)
    assert "--force" in cli("simulate", path, "--size", 10, status=2).stderr
    names = ["simulations-1.csv", "simulations-2.csv"]
    both = pd.concat(pd.read_csv(tmp_path / name) for name in names)
    assert list(both) == ["mu", "sigma", "y"]
    assert both["mu"].nunique() == 40_000
    assert stats.kstest((both["y"] - both["mu"]) / both["sigma"], "norm").pvalue > 1e-3

    config = {"seed": 1, "loss": loss | {"simulations": names}, "prior": prior}
    mu = run(config).result["posterior"]["mu"]
    assert abs(mu["mean"] - DATA["y"].mean()) < 0.5 * mu["sd"] < 0.05
    config["loss"]["simulations"] = [names[0], names[0]]
    assert "same simulations" in run(config, status=2).stderr

    both.head(3).to_csv(tmp_path / "at.csv", index=False)
    cli("simulate", path, "--at", "at.csv", "--out", "more.csv")
    assert list(pd.read_csv(tmp_path / "more.csv")["mu"]) == pytest.approx(list(both["mu"][:3]))
    for out, fault in [("t.csv", "own input"), ("more.xlsx", "plain CSV")]:
        assert fault in cli("simulate", path, "--size", 9, "--out", out, "--force", status=2).stderr


def test_thetas_to_simulate_at_cannot_choose_covariates():
    prior, data = {name: stats.norm(0, 2) for name in LINE}, {"y": Y, "x": ARM}
    with pytest.raises(scbd.BadInputError, match='has the covariate "x"'):
        scbd.simulate(
            lambda theta, rng, size, covariates: rng.normal(theta[0] + theta[1] * covariates[:, 0]),
            prior,
            data=data,
            covariates="x",
            at={"base": [0], "effect": [1], "x": [1]},
        )


def test_text_covariates_are_paired_by_label():
    def simulate(theta, rng, size, covariates):
        return {"y": rng.normal(theta["base"] + theta["effect"] * (covariates["arm"] == "drug"))}

    data = {"y": Y, "arm": np.where(ARM, "drug", "placebo")}
    prior = {name: stats.norm(0, 2) for name in LINE}
    stored = pd.DataFrame(
        scbd.simulate(simulate, prior, 30_000, data=data, covariates="arm", seed=1)
    )
    stored = stored.sort_values("arm", ascending=False)
    found = scbd.fit(None, data, prior, covariates="arm", simulations=stored, seed=1).summary
    exact = Y[ARM == 1].mean() - Y[ARM == 0].mean()
    assert abs(found["effect"]["mean"] - exact) < 0.5 * found["effect"]["sd"] < 0.1


@pytest.mark.parametrize("labels", [["1", "0"], ["AA", "Aa"], ["0", "high"], ["007", "010"]])
@pytest.mark.parametrize("listed", [False, True])
def test_stored_labels_keep_their_meaning_in_a_file(tmp_path, labels, listed):
    def simulate(theta, rng, size, covariates):
        return {"y": rng.normal(theta["base"] + 3 * (covariates["arm"] == labels[1]))}

    prior = {"base": stats.norm(0, 2)}
    data = {"y": NOISE + 3 * (1 - ARM), "arm": np.tile(labels, 100)}
    settings = {"covariates": "arm", "options": {"levels": {"arm": labels}}, "seed": 1}
    stored = scbd.simulate(simulate, prior, 30_000, data=data, **settings)
    pd.DataFrame(stored).to_csv(tmp_path / "bank.csv", index=False)
    if listed:
        pd.DataFrame(data).to_csv(tmp_path / "data.csv", index=False)
    else:
        del settings["options"]
    if not listed and labels[0] == "AA":
        data = {name: cells[::2] for name, cells in data.items()}
    table = tmp_path / "data.csv" if listed else data
    found = scbd.fit(None, table, prior, simulations=tmp_path / "bank.csv", **settings).summary
    exact = np.mean(data["y"] - 3 * (data["arm"] == labels[1]))
    assert abs(found["base"]["mean"] - exact) < 0.5 * found["base"]["sd"] < 0.1


def test_no_step_is_cut_out_of_a_stored_series():
    def simulate(theta, rng, size, covariates):
        return {"y": rng.normal(theta["base"], 1, size)}

    prior, settings = {"base": stats.norm(0, 2)}, {"covariates": "day", "series": True}
    days = np.tile(["work", "sale", "work", "rest"], 50)
    stored = scbd.simulate(simulate, prior, 20, data={"y": NOISE, "day": days}, **settings)
    data = {"y": NOISE, "day": np.tile(["work", "sale"], 100)}
    with pytest.raises(scbd.BadInputError, match=r'"rest" in column "day".*levels'):
        scbd.fit(None, data, prior, simulations=stored, **settings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.drop(columns="sd"), 'no column for the parameter "sd"'),
        (lambda table: table.rename(columns={"y": "z"}), '"z"'),
        (lambda table: table.assign(skew=table["sd"] ** 2), "skew"),
        (lambda table: table.assign(sd=table["sd"].where(table.index != 7)), "sd"),
        (lambda table: table.assign(mean=table["mean"] + 100), "within the prior"),
        (lambda table: table.assign(y=table["y"].where(table.index % 5 > 0)), "failures"),
    ],
)
def test_a_faulty_table_is_refused(change, message):
    with pytest.raises(scbd.Error, match=message):
        scbd.fit(None, DATA, PRIOR, simulations=change(bank(5000)), seed=1)


def test_another_simulators_rows_are_refused():
    table = bank(5000)
    with pytest.raises(scbd.BadInputError, match="not this simulator's"):
        fit(normal, DATA, PRIOR, simulations=table.assign(y=table["y"] + 2))


def test_simulate_needs_no_data():
    table = scbd.simulate(normal, NORMAL | {"mean": BOX, "sd": 2}, 4000, seed=1)
    assert list(table) == ["mean", "V1"]
    assert stats.kstest(table["mean"], BOX.cdf).pvalue > 1e-3
    assert stats.kstest((table["V1"] - table["mean"]) / 2, "norm").pvalue > 1e-3


def test_a_bank_remembers_what_was_fixed():
    earlier = scbd.fit(normal, DATA, PRIOR | {"sd": 1}, budget=20_000, seed=1)
    assert_near(scbd.fit(None, DATA, {"mean": PRIOR["mean"]}, simulations=earlier, seed=1), mean=1)
    with pytest.raises(scbd.BadInputError, match='fixes "sd" at 2'):
        scbd.fit(None, DATA, PRIOR | {"sd": 2}, simulations=earlier)
    with pytest.raises(scbd.BadInputError, match='all of them have "sd" at 1'):
        scbd.fit(None, DATA, PRIOR, simulations=earlier)


def test_a_budget_too_small_to_mend_the_simulations_does_not_hide_that_they_miss():
    stored = bank(20_000, (-5, 0.5))
    result = scbd.fit(normal, DATA, PRIOR, simulations=stored, budget=2000, seed=1)
    assert warning_text(result, "simulations-lacking")


def test_single_rows_do_not_serve_for_a_series():
    result = scbd.fit(None, DATA, PRIOR, simulations=bank(20_000), series=True, seed=1)
    assert "longest series has 1 step" in warning_text(result, "simulations-lacking")


def test_a_grid_may_touch_the_priors_bounds():
    mean, sd = (
        axis.ravel() for axis in np.meshgrid(np.linspace(-5, 5, 300), np.linspace(0, 3, 300))
    )
    rng = np.random.default_rng(1)
    grid = pd.DataFrame({"y": rng.normal(mean, sd), "mean": mean, "sd": sd})
    result = scbd.fit(None, DATA, PRIOR | {"sd": stats.uniform(0, 3)}, simulations=grid, seed=1)
    assert_near(result, mean=1 + NOISE.mean(), sd=NOISE.std())
