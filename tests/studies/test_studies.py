"""The five studies, against closed forms and the rates that theory gives."""

import csv
import json
import math
from xml.etree import ElementTree

import numpy as np
import pytest

from support.harness import EXAMPLES, ROOT, execute

STUDIES = ["variance", "budget", "target", "sensitivity", "compare"]


def rows(table, **wanted):
    return [row for row in table if wanted.items() <= row.items()]


def only(table, **wanted):
    (row,) = rows(table, **wanted)
    return row


@pytest.fixture(scope="module")
def median(tmp_path_factory):
    """The run file of the plain C example, built as its author would."""
    library = tmp_path_factory.mktemp("median") / "median.so"
    source = EXAMPLES / "plugins/median.c"
    execute("cc", "-O2", "-shared", "-fPIC", f"-I{ROOT}/sdk/include", source, "-o", library, "-lm")
    return json.loads(source.with_suffix(".json").read_text()) | {"plugins": [library]}


@pytest.mark.parametrize("name", STUDIES)
def test_each_study_runs_on_the_plain_c_plugin(run, median, name):
    flags = ["--set", 'study.rules=["mc","stratified"]']
    done = run(median, *flags, command=f"study {name}")
    found = json.loads((done.folder / "study.json").read_text())
    assert (found["format"], found["study"]) == (1, name)
    assert found["cost"]["evaluations"] > 0
    assert {path.name for path in done.folder.iterdir()} == set(found["files"]) | {"study.json"}
    assert {file[-3:] for file in found["files"]} == {"csv", "svg"}
    for path in done.folder.glob("*.svg"):
        assert ElementTree.parse(path).getroot().tag.endswith("svg")
    for path in done.folder.glob("*.csv"):
        table = found[path.stem.removeprefix("study-")]
        table = list(table.values()) if isinstance(table, dict) else table
        with path.open() as file:
            assert [list(row) for row in csv.DictReader(file)] == [list(row) for row in table]
    assert len(done.stdout.splitlines()) > 5


def test_variances_and_exponents_have_their_closed_forms(study, tilted):
    found = study("variance", tilted(study={"states": [{"theta": 2}]}))
    for rule, alpha in [("mc", 1), ("stratified", 3)]:
        for row in rows(found["variances"], rule=rule):
            assert abs(row["variance"] - 4 / 3 / row["B"] ** alpha) < 4.5 * row["standard_error"]
        fit = found["rules"][rule]
        assert abs(fit["alpha"] - alpha) < fit["upper"] - fit["lower"] < 0.1


def test_budgets_grow_as_the_variance_rate_predicts(study):
    counts = [200, 800, 3200]
    found = study("budget", EXAMPLES / "crps.json", "--set", f"study.n={counts}")
    assert [(row["n"], row["beta"]) for row in found["selected"]] == [(n, n) for n in counts]
    # M ~ n^(2 / alpha), less a little since the worst state moves in as n grows.
    slopes = {name: fit["slope"] for name, fit in found["slopes"].items()}
    assert slopes["plan-mc"] == pytest.approx(2, abs=0.2)
    assert slopes["plan-stratified"] == pytest.approx(2 / 3, abs=0.1)
    assert slopes["selected"] == pytest.approx(2 / 3, abs=0.2)


def test_a_budget_study_takes_the_first_rows_of_a_table(study):
    found = study("budget", EXAMPLES / "gandk.json", "--set", "study.n=[20,40]")
    assert [(row["n"], row["beta"]) for row in found["selected"]] == [(20, 100), (40, 200)]


def test_targets_match_quadrature_with_and_without_the_correction(study, tilted):
    theta = np.array([0.0, 0.2, 0.4, 0.6])
    settings = {"rules": ["mc", "stratified"], "B": 1, "repeats": 200_000}
    config = tilted(blocks={"K": 2}, study=settings | {"states": [{"theta": t} for t in theta]})
    found = study("target", config)

    nodes, weights = np.polynomial.legendre.leggauss(40)
    first = 4 * theta[:, None, None] * nodes[:, None]
    second = first.transpose(0, 2, 1)
    plain = np.exp(-(first + second) / 2) * np.outer(weights, weights)
    for weight, factor in [("uncorrected", 1), ("corrected", np.cos((first - second) / 2))]:
        masses = (plain * factor).sum(axis=(1, 2))
        masses /= masses.sum()
        tv = np.abs(masses - 0.25).sum() / 2
        for row in rows(found["distances"], weight=weight):
            assert abs(row["tv"] - tv) < 4 * row["tv_mcse"] + 1e-12 < 0.2 * tv, row
        for row in rows(found["shifts"], weight=weight):
            shift = (masses @ theta - theta.mean()) / theta.std()
            assert abs(row["shift"] - shift) < 4 * row["shift_mcse"] + 1e-12, row
    assert len(found["distances"]) == 5


def test_the_correction_doubles_the_rate_of_convergence(study):
    found = study("target", EXAMPLES / "crps.json", "--set", 'study.rules=["mc","stratified"]')
    for rule, alpha in [("mc", 1), ("stratified", 3)]:
        for weight, slope in [("uncorrected", -alpha), ("corrected", -2 * alpha)]:
            fit = only(found["slopes"], rule=rule, weight=weight)
            assert fit["slope"] == pytest.approx(slope, rel=0.15), fit
    statuses = [row["status"] for row in found["distances"]]
    assert statuses[0] == "pre-asymptotic"
    assert statuses.count("fitted") == sum(fit["points"] for fit in found["slopes"])


def test_a_tilt_that_is_not_there_is_not_fitted(study, plugin_library):
    config = {
        "seed": 1,
        "plugins": [plugin_library("quadratic")],
        "loss": {"name": "quadratic"},
        "beta": 20,
        "prior": {"theta": {"family": "flat"}},
        "study": {"rules": ["mc", "sobol"], "repeats": 256},
    }
    found = study("target", config)
    assert {(fit["slope"], fit["points"]) for fit in found["slopes"]} == {(None, 0)}
    assert "noise" in {row["status"] for row in found["distances"]}


def test_the_uncorrected_chain_on_ftir_lands_where_predicted(run, study, public_data, reference):
    axis = {"lower": -2.7, "upper": 2.7, "points": 19}
    config = json.loads((EXAMPLES / "ftir.json").read_text()) | {
        "loss": {"name": "ftir-dpd", "data": public_data("MIRFreshMeats.csv")},
        "blocks": {"rule": "sobol", "K": 1, "B": 256},
        "screen": False,
        "audit": False,
        "sampler": {"method": "uncorrected", "target_ess": 20_000},
        "study": {
            "rules": "sobol",
            "B": 256,
            "repeats": 2048,
            "states": {"grid": {"log_sigma1": axis, "log_sigma3": axis}},
        },
    }
    chain = run(config).result["posterior"]
    shifts = study("target", config)["shifts"]
    for name, truth in reference["ftir-dpd"]["posterior"].items():
        predicted = only(shifts, rule="sobol", parameter=name)
        error = math.hypot(chain[name]["mcse"] / truth["sd"], predicted["shift_mcse"])
        assert abs(chain[name]["mean"] - predicted["mean"]) / truth["sd"] < 4 * error
        if name == "log_sigma1":
            assert (chain[name]["mean"] - truth["mean"]) / truth["sd"] < -8 * error


def test_sensitivity_follows_beta_and_not_the_budget(study, tilted):
    found = study("sensitivity", tilted())
    assert {row["varied"] for row in found["runs"]} == {"none", "budget", "beta", "thresholds"}
    for row in found["posteriors"]:
        sd = only(found["runs"], run=row["run"])["beta"] ** -0.5
        assert abs(row["mean"] - 1) < 4 * row["mcse"] + 0.1 * sd
        assert row["sd"] == pytest.approx(sd, rel=0.08)
    assert all(row["M"] > found["runs"][0]["M"] for row in rows(found["runs"], varied="budget"))


def test_compare_spends_one_budget_and_shows_a_bias(study, tilted):
    coarse = {"method": "uncorrected", "blocks": {"rule": "mc", "K": 1, "B": 4}}
    methods = ["scbd", coarse, "roulette", "zigzag"]
    found = study("compare", tilted(study={"methods": methods, "calls": 200_000}))
    for row in found["methods"]:
        assert row["calls"] == pytest.approx(200_000, rel=0.2)
        assert (row["pooled_mean_error"] > 0.5) == (row["method"] == "uncorrected")
    # E |theta - 1 + x| / E |theta - 1|
    gap = np.random.default_rng(1).normal(0, 0.5, 400_000)
    inflation = np.abs(gap + np.linspace(-1, 1, gap.size)).mean() / np.abs(gap).mean()
    found_inflation = only(found["details"], figure="switching_inflation")["value"]
    assert found_inflation == pytest.approx(inflation, rel=0.03)


def test_the_abc_sweep_narrows_with_its_tolerance(study, tilted):
    found = study("compare", tilted(study={"methods": "abc", "quantiles": [0.8, 0.4, 0.1]}))
    tolerances = [row["value"] for row in rows(found["details"], figure="tolerance")]
    assert tolerances[0] > tolerances[1] > tolerances[2]
    for tolerance, row in zip(tolerances, found["posteriors"], strict=True):
        assert row["sd"] == pytest.approx(math.sqrt((1 + tolerance**2) / 3), rel=0.08)


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_does_not_depend_on_threads(study, tilted, name):
    config = tilted(study={"rules": ["mc", "sobol"], "B": [4, 8], "beta": [2, 4], "draws": 200})
    assert study(name, config, "--threads", 1) == study(name, config, "--threads", 3)


def test_results_are_replaced_only_by_force(run, tilted):
    config = tilted(study={"rules": "mc"})
    folder = run(config, command="study target", out="kept").folder
    (folder / "study-notes.csv").write_text("mine")
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    assert "--force" in run(config, command="study variance", out="kept", status=2).stderr
    run(
        config,
        "--force",
        "--set",
        "study.repeats=0",
        command="study variance",
        out="kept",
        status=2,
    )
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before
    run(config, "--force", command="study variance", out="kept")
    assert not (folder / "study-distances.csv").exists()
    assert (folder / "study-notes.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "settings", "cause"),
    [
        ("variance", {"rules": "sobel"}, 'Did you mean "sobol"'),
        ("variance", {"repeat": 5}, 'Did you mean "repeats"'),
        ("variance", {"states": [{"theta": 7}]}, "study.states"),
        ("target", {"repeats": 0}, "scbd.population/1"),
        ("budget", {"n": [10, 20]}, "study.beta"),
        ("budget", {"n": 10, "beta": 5}, "not both"),
        ("compare", {"methods": ["zigzag"]}, "scbd.gradient/1"),
        ("compare", {"methods": {"method": "scbd", "blocks": {"K": 1}}}, "K of at least 2"),
    ],
)
def test_bad_settings_are_refused_with_their_cause(run, median, name, settings, cause):
    done = run(median | {"study": settings}, command=f"study {name}", status=2)
    assert cause in done.stderr
    assert not done.folder.exists()
