"""The learned likelihood gives the exact posterior's answer, and says how near it comes."""

import functools

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import scbd
from support.fits import ARM, BOX, NOISE, NORMAL, fit, normal, passed, warning_text
from support.group_cases import fit_exact_diffusion, root_mean_square
from support.harness import ROOT, assert_posterior, assert_same_draws
from support.likelihood_cases import BURSTING, CASES, Case
from support.native import build_plugin

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

QUICK_CASES = [
    "sharp-line",
    "few-rows",
    "far-component",
    "no-events",
    "deadline",
    "late-start",
    "thin-tail",
    "ceiling",
    "flu",
    "frontier",
    "log-delay",
    "proportions",
    "follow-up",
    "shares",
    "power-law",
    "long-tail",
    "daily-rhythm",
    "weekends",
    "growing-noise",
    "quanta",
    "rounded-to-zero",
    "seasonal-noise",
    "vague-prior",
]
# At an edge, one table's widths scatter as far as the bounds; the median of three does not. A long
# tail, or one rare row, passes for outliers only in some tables.
TABLES = {"ceiling": 3, "frontier": 3, "log-delay": 3, "long-tail": 6, "quanta": 6}
ROWS = np.random.default_rng(7).normal(3, 2, 600)


def exact_fit(rows, **options):
    prior = {
        "mu": {"family": "uniform", "lower": -10, "upper": 10},
        "sigma": {"family": "uniform", "lower": 0, "upper": 10},
    }
    config = {"loss": {"name": "normal-likelihood", "options": options}, "prior": prior}
    return scbd.run(config, data=rows, seed=1)


@pytest.mark.parametrize(
    ("name", "tables"),
    [(name, TABLES.get(name, 1)) for name in QUICK_CASES]
    + [pytest.param(name, 3, marks=pytest.mark.release) for name in CASES if name not in TABLES],
)
def test_an_ordinary_problem_comes_near_its_exact_posterior(name, tables):
    gap, narrowest, widest = CASES[name].compare(range(tables))
    assert gap < 0.4
    assert 0.8 < narrowest <= widest < 1.35


def test_an_exact_likelihood_gives_the_posterior_of_the_formula():
    """Under flat priors, mu is Student's t with n - 2 degrees of freedom."""
    result, n = exact_fit(ROWS, outliers=False), len(ROWS)
    mu = result.summary["mu"]
    assert result.details["sampler"]["method"] == "exact"
    assert passed(result)
    assert mu["ess"] >= 4000
    assert abs(mu["mean"] - ROWS.mean()) < 4 * mu["mcse"]
    assert mu["sd"] == pytest.approx(ROWS.std() / np.sqrt(n - 4), rel=4 / np.sqrt(2 * 4000))


def test_a_clean_table_gets_the_plain_likelihood():
    plain, allowing = exact_fit(ROWS, outliers=False), exact_fit(ROWS)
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


def test_rounding_is_coarse_beside_the_noise_within_groups():
    table = {"y": np.round(0.5 * NOISE + 40 * ARM), "site": ARM}
    prior = {"mean": stats.uniform(-10, 60), "sd": stats.uniform(0.1, 2)}
    result = fit(normal, table, prior, groups="site", vary="mean", pooling="none", budget=100_000)
    assert "steps of 1," in warning_text(result, "rounded-data")
    # Sheppard's correction.
    exact = np.sqrt(np.var(table["y"] - 40 * ARM) - 1 / 12)
    assert abs(result.summary["sd"]["mean"] - exact) < 0.5 * result.summary["sd"]["sd"]


@pytest.mark.parametrize("design", ["plain", "midpoints", "line", "walk"])
def test_rounded_data_get_the_answer_of_a_simulator_that_rounds(design):
    def simulate(theta, rng, size, covariates=None):
        noise = rng.normal(0, theta[0], size)
        if design == "line":
            return noise + 3 * covariates[:, 0]
        return noise.cumsum() if design == "walk" else 2 * noise

    def rounding(theta, rng, size, covariates=None):
        rows = simulate(theta, rng, size, covariates)
        return np.floor(rows) + 0.5 if design == "midpoints" else rows.round()

    x = np.linspace(0, 20, 200)
    table = {"y": rounding([0.5], np.random.default_rng(2), 200, x[:, None])}
    keys = {"series": design == "walk", "budget": 400_000 if design == "walk" else 200_000}
    if design == "line":
        table["x"], keys["covariates"] = x, "x"
    prior = {"sd": stats.uniform(0.1, 2)}
    result, known = (fit(model, table, prior, **keys) for model in (simulate, rounding))
    assert passed(result)
    assert "steps of 1," in warning_text(result, "rounded-data")
    assert not warning_text(known, "rounded-data")
    one, other = result.summary["sd"], known.summary["sd"]
    assert abs(one["mean"] - other["mean"]) < 4 * np.hypot(one["mcse"], other["mcse"]) < other["sd"]


@pytest.mark.parametrize(
    ("precision", "written"),
    [
        ("f4", lambda times: times),
        ("f8", lambda times: times.astype("f4")),
        ("f8", lambda times: times.round(3)),
        ("f8", lambda times: [float(f"{time:.5g}") for time in times]),
        ("f8", lambda times: np.nextafter(times, 0)),
    ],
    ids=["single simulator", "single table", "decimals", "significant digits", "last bit"],
)
def test_a_time_out_is_the_simulators_however_it_was_written(precision, written):
    """The rate's posterior is a gamma law in the number of events and the total time."""
    limit = np.log(70)

    def simulate(theta, rng, size):
        return np.minimum(rng.exponential(1 / theta[0], size), limit).astype(precision)

    times = np.minimum(np.random.default_rng(4).exponential(2, 200), limit)
    result = fit(simulate, written(times), {"rate": stats.uniform(0.01, 5)})
    exact = stats.gamma(1 + (times < limit).sum(), scale=1 / times.sum())
    assert passed(result)
    assert abs(result.summary["rate"]["mean"] - exact.mean()) < 0.4 * exact.std()


def test_sevenths_with_three_decimals_are_still_counts():
    counts = np.random.default_rng(4).poisson(6, 200)
    result = fit(
        lambda theta, rng, size: rng.poisson(theta[0], size) / 7,
        (counts / 7).round(3),
        {"mean": stats.uniform(0, 20)},
    )
    exact = stats.gamma(1 + counts.sum(), scale=1 / 200)
    assert passed(result)
    assert abs(result.summary["mean"]["mean"] - exact.mean()) < 0.4 * exact.std()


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


def test_the_bundled_exact_likelihood_needs_no_simulator():
    prior = {"mu": BOX, "sigma": stats.uniform(0, 10)}
    found = scbd.fit(None, ROWS, prior, loss="normal-likelihood", seed=1).summary["mu"]
    assert abs(found["mean"] - ROWS.mean()) < 4 * found["mcse"]


def test_rare_bursts_are_not_taken_for_outliers_among_zeros():
    counts = np.repeat([0, 4, 5, 6, 7, 8, 9, 10, 11], [48, 1, 2, 2, 2, 1, 1, 1, 2])
    result = scbd.fit("bursting", counts, BURSTING, seed=1)
    assert not result.details["outliers"]["evident"]
    assert np.median(result.draws["rate"]) == pytest.approx(7.4, abs=1.5)


def test_outliers_do_not_hide_a_wrong_model():
    assert warning_text(
        fit(normal, np.random.default_rng(1).exponential(2, 400), NORMAL), "model-misfit"
    )


@pytest.mark.parametrize("seeds", [5, pytest.param(20, marks=pytest.mark.release)])
def test_the_mcse_covers_the_learnings_error(seeds):
    exact = exact_fit(NOISE, outliers=False).summary
    gaps = []
    for seed in range(seeds):
        found = fit(normal, NOISE, NORMAL, outliers=False, seed=seed).summary
        pairs = [(found["mean"], exact["mu"]), (found["sd"], exact["sigma"])]
        gaps += [abs(one["mean"] - other["mean"]) / one["mcse"] for one, other in pairs]
    assert np.mean(np.array(gaps) < 2) >= 0.9


def test_a_change_of_units_moves_the_answer_with_it():
    plain = fit(normal, NOISE, NORMAL).summary
    origin, unit = 2_460_000.0, 1e-3
    prior = {
        "mean": stats.uniform(origin - 10 * unit, 20 * unit),
        "sd": stats.uniform(0, 10 * unit),
    }
    moved = fit(normal, origin + unit * NOISE, prior).summary
    for name, shift in [("mean", origin), ("sd", 0)]:
        error = np.hypot(plain[name]["mcse"], moved[name]["mcse"] / unit)
        assert abs((moved[name]["mean"] - shift) / unit - plain[name]["mean"]) < 4 * error


@pytest.mark.parametrize("failures", ["redraw", "penalise"])
def test_failures_give_the_posterior_of_their_own_model(failures):
    """A row succeeds with chance exp(-mean / 10), which only a penalty takes into account."""

    def simulate(theta, rng, size):
        return np.where(
            rng.random(size) < np.exp(-theta[0] / 10), rng.normal(theta[0], 1, size), np.nan
        )

    rows = 5 + NOISE[:100]
    found = fit(
        simulate, rows, {"mean": stats.uniform(0, 10)}, failures=failures, budget=600_000
    ).summary["mean"]
    assert (
        abs(found["mean"] - (rows.mean() - (failures == "penalise") / 10))
        < 4 * found["mcse"]
        < 0.08
    )


def test_text_outputs_are_categories():
    labels = np.array(["left", "right", "none"])

    def choose(theta, rng, size):
        return {"choice": rng.choice(labels, size, p=[theta[0] / 2, (1 - theta[0]) / 2, 0.5])}

    found = fit(
        choose, {"choice": np.repeat(labels, [30, 10, 40])}, {"p": stats.uniform(0, 1)}
    ).summary["p"]
    assert abs(found["mean"] - stats.beta(31, 11).mean()) < 0.4 * found["sd"]
    assert found["sd"] == pytest.approx(stats.beta(31, 11).std(), rel=0.2)


def test_clusters_widen_the_calibrated_intervals():
    """Each row is there four times, so the plain intervals are half as wide as they should be."""
    table = {"y": np.repeat(NOISE[:100], 4), "unit": np.repeat(np.arange(100), 4)}
    result = fit(
        normal, table, NORMAL, calibration={"cluster": "unit"}, outliers=False, budget=500_000
    )
    assert result.calibrated["mean"]["sd"] == pytest.approx(NOISE[:100].std() / 10, rel=0.2)


def test_threads_and_a_resume_change_no_draw(tmp_path):
    whole = fit(normal, NOISE, NORMAL, threads=1)
    made = []

    def interrupted(theta, rng, size):
        made.append(size)
        if sum(made) > 25_000:
            raise KeyboardInterrupt
        return normal(theta, rng, size)

    with pytest.raises(KeyboardInterrupt):
        fit(interrupted, NOISE, NORMAL, out=tmp_path)
    assert_same_draws(
        whole.draws, fit(normal, NOISE, NORMAL, out=tmp_path, resume=True, threads=3).draws
    )
    assert_same_draws(whole.draws, fit(normal, NOISE, NORMAL, out=tmp_path, resume=True).draws)


@pytest.mark.parametrize("stop", [5_000, 22_000, 33_000])
def test_a_new_budget_keeps_the_calls_of_a_round_that_was_cut_short(tmp_path, stop):
    made = []

    def counted(theta, rng, size, stop=np.inf):
        if sum(made) > stop:
            raise KeyboardInterrupt
        made.append(size)
        return normal(theta, rng, size)

    with pytest.raises(KeyboardInterrupt):
        fit(functools.partial(counted, stop=stop), NOISE, NORMAL, out=tmp_path)
    result = fit(counted, NOISE, NORMAL, out=tmp_path, resume=True, budget=60_000)
    reported = result.details["cost"]["total"]["simulator_calls"]
    assert reported <= 60_000
    assert 0 <= sum(made) - reported < 200  # The one task that was under way.
    assert len(result.simulations["mean"]) > 55_000
    assert result.summary["mean"]["mean"] == pytest.approx(NOISE.mean(), abs=0.05)


@pytest.mark.parametrize(
    ("first", "then"),
    [
        ({}, {"overrides": {"sampler.target_ess": 8000}}),
        ({"series": True, "budget": 60_000}, {"budget": 50_000}),
        ({"loss": "whitened-mmd", "calibration": True}, {"budget": 30_000}),
    ],
)
def test_a_resume_with_no_calls_left_keeps_the_checks(tmp_path, first, then):
    before = fit(normal, NOISE[:50], NORMAL, out=tmp_path, **first)
    after = fit(normal, NOISE[:50], NORMAL, out=tmp_path, resume=True, **first | then)
    assert not warning_text(after, "checks-incomplete")
    assert after.fit["simulated_rows"] == before.fit["simulated_rows"]
    assert after.calibrated.keys() == before.calibrated.keys()
    np.testing.assert_array_equal(after.predictive["V1"], before.predictive["V1"])
    assert (tmp_path / "predictive.csv").exists()


@pytest.mark.parametrize("groups", [None, "site"])
def test_the_least_budget_that_is_accepted_gives_an_answer(groups):
    table, prior = {"y": NOISE, "site": np.arange(200) % 2}, NORMAL | {"sd": 1}
    with pytest.raises(scbd.BadInputError, match="at least 6000 are needed"):
        fit(normal, table, prior, columns="y", groups=groups, budget=5999)
    found = fit(normal, table, prior, columns="y", groups=groups, budget=6000).summary
    name, rows = ("mean[0]", NOISE[::2]) if groups else ("mean", NOISE)
    assert abs(found[name]["mean"] - rows.mean()) < 3 * found[name]["sd"] < 1


def test_the_default_gives_way_to_what_only_a_kernel_loss_has(tmp_path):
    def loss_of(prior=NORMAL, **settings):
        return fit(normal, NOISE[:50], prior, **settings).details["loss"]["name"]

    assert loss_of(options={"bandwidth": 1}) == "whitened-mmd"
    assert loss_of(loss="mmd", out=tmp_path) == "mmd"
    assert loss_of(out=tmp_path, resume=True) == "mmd"
    with pytest.raises(scbd.BadInputError, match=r"must be proper.*whitened-mmd"):
        loss_of(NORMAL | {"mean": {"family": "flat"}}, loss="learned-likelihood")


def test_a_loss_may_have_no_random_inputs(run, tmp_path):
    source = ROOT / "sdk/templates/loss.cpp"
    text = (
        source.read_text()
        .replace("@NAME@", "known")
        .replace(".input_count = 2", ".input_count = 0")
    )
    start, end = text.index("      const double first"), text.index("    }\n  }\n\n private:")
    exact = "values[i] = std::pow(batch.theta[0] - 3, 2) / 2;\n"
    (tmp_path / "known.cpp").write_text(text[:start] + exact + text[end:])
    library = build_plugin(
        tmp_path / "known.cpp", tmp_path / "known.so", "-std=c++20", compiler="g++"
    )
    (tmp_path / "t.csv").write_text("y\n1\n2\n")
    prior = {"mu": {"family": "flat"}, "sigma": {"family": "fixed", "value": 1}}
    config = {
        "seed": 1,
        "plugins": [library],
        "loss": {"name": "known", "data": "t.csv"},
        "beta": 4,
        "prior": prior,
    }
    result = run(config).result
    assert result["sampler"]["method"] == "noiseless"
    assert_posterior(result, {"mu": {"mean": 3, "sd": 0.5}})


@pytest.mark.release
def test_real_reaction_times_agree_with_their_exact_likelihood(public_data):
    trials = pd.read_csv(public_data("roitman_rts.csv")).query("monkey == 1")
    columns = {"columns": ["correct", "rt"], "covariates": ["coh"]}
    prior = {
        "drift": 0,
        "drift_coh": stats.uniform(1, 29),
        "bound": stats.uniform(0.3, 1.7),
        "delay": stats.uniform(0, 0.6),
    }
    exact = fit_exact_diffusion(trials, prior, columns).summary
    found = scbd.fit("drift-diffusion", trials, prior, **columns, seed=1).summary
    gaps = [(found[name]["mean"] - known["mean"]) / known["sd"] for name, known in exact.items()]
    assert root_mean_square(gaps) < 0.5


@pytest.mark.parametrize("seed", [14, 16, 21])
def test_the_search_travels_down_a_funnel(seed):
    """A region that only crawls stops far above the sd of these thirty rows."""
    case = CASES["few-rows"]
    y, _ = case.table((seed - 10) % 4)
    result = case.fit(y, None, seed, outliers=False)
    assert passed(result)
    exact = np.sqrt(np.square(y - y.mean()).sum() / stats.chi2(len(y) - 2).median())
    assert abs(result.summary["sd"]["quantiles"]["0.5"] - exact) < 0.4 * result.summary["sd"]["sd"]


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
