"""The learned likelihood gives the exact posterior's answer, and says how near it comes."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import scbd
from support.fits import BOX, NOISE, NORMAL, ROWS, exact_fit, fit, normal, passed
from support.group_cases import fit_exact_diffusion, root_mean_square
from support.harness import ROOT, assert_posterior
from support.likelihood_cases import CASES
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
    "delay-by-condition",
    "unknown-period",
    "ceiling",
    "flu",
    "frontier",
    "log-delay",
    "proportions",
    "follow-up",
    "end-of-study",
    "half-the-limit",
    "two-limits",
    "between-visits",
    "illness-and-death",
    "prior-in-conflict",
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
TABLES = {
    "delay-by-condition": 3,
    "ceiling": 3,
    "end-of-study": 3,
    "frontier": 3,
    "log-delay": 3,
    "long-tail": 6,
    "quanta": 6,
}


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


@pytest.mark.parametrize("slopes", [33, pytest.param(48, marks=pytest.mark.release)])
def test_an_exact_likelihood_stays_right_with_many_parameters(slopes):
    """The priors are flat where it matters, so 1 / sigma^2 is gamma and each slope Student's t."""
    rng = np.random.default_rng(1)
    x = rng.normal(size=(160, slopes))
    y = x @ rng.normal(size=slopes) + rng.normal(0, 0.5, 160)
    names = [f"x{j}" for j in range(slopes)]
    prior = dict.fromkeys(["mu", *names], stats.norm(0, 100)) | {"sigma": stats.uniform(0, 20)}
    table = dict(zip(names, x.T, strict=True)) | {"y": y}
    loss = {"loss": "normal-likelihood", "columns": "y", "covariates": names, "outliers": False}
    found = scbd.fit(None, table, prior, **loss, seed=1).details

    design = np.column_stack([np.ones(160), x])
    centres, squares = np.linalg.lstsq(design, y)[:2]
    variance = stats.invgamma((160 - slopes - 2) / 2, scale=squares[0] / 2)
    sds = np.sqrt(variance.mean() * np.diag(np.linalg.inv(design.T @ design)))
    known = {k: {"mean": m, "sd": s} for k, m, s in zip(["mu", *names], centres, sds, strict=True)}
    sigma = variance.expect(np.sqrt)
    known["sigma"] = {"mean": sigma, "sd": np.sqrt(variance.mean() - sigma**2)}
    assert_posterior(found, known)


def test_the_bundled_exact_likelihood_needs_no_simulator():
    prior = {"mu": BOX, "sigma": stats.uniform(0, 10)}
    found = scbd.fit(None, ROWS, prior, loss="normal-likelihood", seed=1).summary["mu"]
    assert abs(found["mean"] - ROWS.mean()) < 4 * found["mcse"]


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


def test_the_cost_is_told_beforehand():
    reports = []
    found = fit(normal, NOISE[:50], NORMAL, budget=None, progress=reports.append).details
    first = next(report for report in reports if report.note)
    assert first.stage == "locate"
    assert "about 100000 simulator calls" in first.note
    assert found["cost"]["total"]["simulator_calls"] == pytest.approx(100_000, rel=0.3)
