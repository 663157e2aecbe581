"""Names pair outputs with columns, and True, categories, text and times mean what they say."""

import csv
import datetime
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import special

import scbd
from support.fits import ARM, BOX, LINE, NOISE, NORMAL, Y, assert_near, fit, line, normal
from support.harness import assert_same_draws

pytestmark = pytest.mark.filterwarnings("ignore::scbd.RunWarning")

LABELS = np.where(ARM, "drug", "placebo")
LEVELS = {"levels": {"arm": ["placebo", "drug"]}}
PAIR = {"left": 1 + NOISE, "right": 3 + NOISE[::-1]}


def by_label(theta, rng, size, covariates):
    return rng.normal(theta["base"] + theta["effect"] * (covariates["arm"] == "drug"))


def right_then_left(theta, rng, size):
    return {"right": rng.normal(theta["b"], 1, size), "left": rng.normal(theta["a"], 1, size)}


@pytest.fixture
def saved(tmp_path):
    def save(table, name="table.csv"):
        frame, path = pd.DataFrame(table), tmp_path / name
        (frame.to_csv if name.endswith(".csv") else frame.to_excel)(path, index=False)
        return path

    return save


@pytest.mark.parametrize(
    "form", [dict, pd.DataFrame, pa.table, lambda made: pd.DataFrame(made).to_records(index=False)]
)
def test_named_outputs_are_paired_by_name(form):
    result = fit(lambda *given: form(right_then_left(*given)), PAIR, {"a": BOX, "b": BOX})
    assert_near(result, a=1, b=3)


@pytest.mark.parametrize("columns", [["left"], ["left", "rite"], ["left", "right", "id"]])
def test_a_missing_or_extra_name_lists_both_sides(columns):
    with pytest.raises(scbd.BadInputError) as caught:
        fit(right_then_left, dict.fromkeys(columns, NOISE), {"a": BOX, "b": BOX})
    assert str(["right", "left"]) in str(caught.value)
    assert str(columns) in str(caught.value)


def test_outputs_go_by_position_where_a_side_has_no_names():
    prior = {"a": BOX, "b": BOX}
    assert_near(fit(right_then_left, np.c_[PAIR["right"], PAIR["left"]], prior), a=1, b=3)
    result = fit(
        lambda theta, rng, size: pd.DataFrame(rng.normal(theta, 1, (size, 2))), PAIR, prior
    )
    assert_near(result, a=1, b=3)


def test_theta_and_covariates_are_arrays_with_names():
    def simulate(theta, rng, size, covariates):
        base, effect = theta
        assert (theta["base"], theta.copy()["effect"]) == (base, effect)
        assert type(np.exp(theta)) is type(theta[::-1]) is type(covariates.T[0]) is np.ndarray
        assert [covariates[name].dtype.kind for name in ("cued", "day", "dose")] == list("bif")
        cued = covariates["cued"]
        np.testing.assert_array_equal(covariates[cued]["day"], covariates[cued, 1])
        with pytest.raises(KeyError, match="effect"):
            theta["efect"]
        return rng.normal(base + covariates @ [effect, 0, 0])

    table = {"y": Y, "cued": ARM == 1, "day": np.arange(200) // 100, "dose": np.ones(200)}
    assert_near(fit(simulate, table, LINE, covariates=["cued", "day", "dose"]), effect=2)


@pytest.mark.parametrize(
    "function",
    [
        lambda theta, size: 0,
        lambda theta, size, rng: 0,
        lambda mean, sd, size: 0,
        lambda theta, rng, size, covariates: 0,
    ],
)
def test_a_wrong_signature_is_shown_the_right_one(function):
    with pytest.raises(scbd.BadInputError, match=r"called as f\(theta, rng, size\)"):
        fit(function, NOISE, NORMAL)


def test_true_and_false_are_one_and_zero_from_every_source(saved):
    clean = fit(line, {"cued": ARM, "y": Y.round(6)}, LINE, covariates="cued")
    assert_near(clean, effect=2)
    truth = ARM == 1
    spellings = np.where(truth, np.tile(["True", "x", "TRUE", "x"], 50), "false")
    for cued, name in [
        (truth, None),
        (truth.tolist(), None),
        (pd.array(truth, dtype="boolean"), None),
        (pd.Categorical(truth, [True, False]), None),
        (pa.array(truth), None),
        (spellings, None),
        (spellings, "table.csv"),
        (truth, "table.xlsx"),
    ]:
        table = {"cued": cued, "y": Y.round(6)}
        result = fit(line, saved(table, name) if name else table, LINE, covariates="cued")
        assert_same_draws(result.draws, clean.draws)


@pytest.mark.parametrize("form", [pd.DataFrame, lambda table: pa.table(pd.DataFrame(table))])
def test_a_categorical_keeps_its_order_and_its_numbers(form):
    kind = pd.Categorical(LABELS, ["placebo", "unused", "drug"])
    assert_near(fit(line, form({"arm": kind, "y": Y}), LINE, covariates="arm"), effect=1)
    dose = np.tile([4, 1, 2, 1], 50)
    for cells in (dose, dose.astype(str)):
        table = form({"dose": pd.Categorical(cells), "y": dose + NOISE})
        assert_near(fit(line, table, LINE, covariates="dose"), effect=1)


@pytest.mark.parametrize(
    "read", [lambda c: c[:, 1], lambda c: c.T[1], lambda c: c @ [0, 1], lambda c: np.sum(c, axis=1)]
)
def test_text_has_no_number_by_position(read):
    def simulate(theta, rng, size, covariates):
        return rng.normal(theta[0] * covariates[:, 0] + theta[1] * read(covariates))

    table = {"one": np.ones(200), "arm": LABELS, "y": Y}
    with pytest.raises(scbd.BadInputError, match=r'"levels": \{"arm": \["drug", "placebo"\]\}'):
        fit(simulate, table, LINE, covariates=["one", "arm"])
    assert_near(fit(simulate, table, LINE, covariates=["one", "arm"], options=LEVELS), effect=2)


def test_text_comes_as_labels_by_name_in_workers_too():
    table = {"arm": LABELS, "y": Y}
    result = fit(by_label, table, LINE, covariates="arm")
    assert_near(result, effect=2)
    assert set(result.predictive["arm"]) == {"drug", "placebo"}
    assert_same_draws(result.draws, fit(by_label, table, LINE, covariates="arm", workers=2).draws)


@pytest.mark.parametrize("stray", ["Drug", "drug.", "DRUG", "durg", "drugs", "drug again"])
def test_a_stray_spelling_is_folded_or_refused(stray):
    table = {"arm": [*LABELS[:8], stray, *LABELS[9:]], "y": Y}
    with pytest.raises(scbd.BadInputError, match=f'row 9.*"{stray}" seems to be "drug"'):
        fit(by_label, table, LINE, covariates="arm")
    if stray in ("durg", "drugs", "drug again"):
        with pytest.raises(scbd.BadInputError, match=f'row 9.*"{stray}" is none of the labels'):
            fit(line, table, LINE, covariates="arm", options=LEVELS)
    else:
        clean = fit(line, {"arm": ARM, "y": Y}, LINE, covariates="arm")
        folded = fit(line, table, LINE, covariates="arm", options=LEVELS)
        assert_same_draws(folded.draws, clean.draws)


SIDES = np.repeat(["right", "left"], [160, 40])
CHOICES = {"subject": np.tile(["a", "b"], 100), "seen": ARM == 1, "side": SIDES, "y": 1 + NOISE}


def chooses(theta, rng, size):
    right = rng.random(size) < special.expit(theta["bias"])
    return {"y": rng.normal(theta["mean"], 1, size), "side": np.where(right, "right", "left")}


def test_a_text_column_is_an_output_when_the_simulator_names_it():
    prior, sizes = {"bias": BOX, "mean": BOX}, []

    def counted(theta, rng, size):
        sizes.append(size)
        return chooses(theta, rng, size)

    def as_numbers(*given):
        made = chooses(*given)
        return made | {"side": made["side"] == "right"}

    result = fit(counted, CHOICES, prior)
    assert_near(result, bias=np.log(4), mean=1)
    assert list(result.predictive) == ["side", "y"]
    assert np.mean(result.predictive["side"] == "right") == pytest.approx(0.8, abs=0.1)
    assert sum(sizes) == result.details["cost"]["total"]["simulator_calls"]
    with pytest.raises(scbd.BadInputError, match=r'"levels": \{"side": \["left", "right"\]\}'):
        fit(as_numbers, CHOICES, prior)
    numbered = fit(as_numbers, CHOICES, prior, options={"levels": {"side": ["left", "right"]}})
    assert_same_draws(numbered.draws, result.draws)
    with pytest.raises(scbd.BadInputError, match="'up' for column \"side\""):
        fit(lambda *given: chooses(*given) | {"side": ["up"] * given[2]}, CHOICES, prior)
    assert list(fit(normal, CHOICES, NORMAL).predictive) == ["y"]


def test_a_compiled_simulator_needs_levels_for_a_text_output():
    prior = {"drift": BOX, "bound": 1, "delay": 0}
    table = {"side": SIDES, "time": np.exp(NOISE / 2)}
    with pytest.raises(scbd.BadInputError, match=r'"levels": \{"side": \["left", "right"\]\}'):
        fit("drift-diffusion", table, prior, columns=["side", "time"])
    options = {"levels": {"side": ["left", "right"]}}
    result = fit("drift-diffusion", table, prior, columns=["side", "time"], options=options)
    assert result.summary["drift"]["quantiles"]["0.025"] > 0


HOURS = np.tile([10, 1, 5, 30], 50)
WAITS = pd.to_timedelta(HOURS, unit="h")
DAYS = pd.Timestamp("2024-03-01") + 24 * WAITS


@pytest.mark.parametrize(
    ("wait", "name"),
    [
        *((cells, name) for cells in (WAITS, DAYS) for name in (None, "table.csv")),
        (DAYS, "table.xlsx"),
        (DAYS.tz_localize("UTC"), None),
        (DAYS.to_period("D"), None),
        (pd.Categorical(WAITS), None),
        (pa.array(WAITS), None),
        (list(DAYS.date), None),
        ([datetime.time(hour % 24) for hour in HOURS], None),
        (DAYS.strftime("%d/%m/%Y"), "table.csv"),
        (DAYS.strftime("%d %b %Y"), "table.csv"),
        ([f"{hour} h" for hour in HOURS], "table.csv"),
        ([f"{hour}:30" for hour in HOURS], "table.csv"),
    ],
)
def test_dates_and_durations_are_refused_only_where_they_are_read(saved, wait, name):
    table = {"wait": wait, "y": NOISE}
    data = saved(table, name) if name else table
    with pytest.raises(scbd.BadInputError, match='column "wait".*Make the column numbers'):
        fit(line, data, LINE, covariates="wait")
    assert_near(fit(normal, data, NORMAL, budget=10_000), mean=0)


@pytest.mark.parametrize("mark", ["NA", "N/A", "null", "<NA>", "#N/A", "", None])
def test_one_set_of_marks_serves_files_and_memory(saved, mark):
    table = {"arm": [mark, *LABELS[1:]], "y": [Y[0], mark, *Y[2:]]}
    arrow = {"arm": pa.array(table["arm"]).dictionary_encode(), "y": [Y[0], None, *Y[2:]]}
    for data in (table, saved(table), pa.table(arrow)):
        result = fit(by_label, data, LINE, covariates="arm", missing="drop", budget=10_000)
        assert result.details["data"]["dropped_rows"] == 2


def test_glm_takes_the_declared_baseline_and_keeps_its_factors():
    def glm(arm, **options):
        loss = {"name": "glm", "options": {"response": "y", **options}}
        config = {"loss": loss, "prior": {"*": {"family": "flat"}}, "sampler": {"target_ess": 400}}
        return scbd.run(config, data={"arm": arm, "y": Y}, seed=1)

    assert_near(glm(LABELS), arm=-2)
    assert_near(glm(LABELS, **LEVELS), arm=2)
    assert_near(glm(pd.Categorical(LABELS, ["unused", "placebo", "drug"])), arm=2)
    assert_near(glm(pd.Categorical(5 + 5 * ARM)), arm=2)
    assert_near(glm(np.where(ARM, "48h", "24h")), arm=2)


def test_users_text_reaches_no_csv_file_as_a_formula(tmp_path):
    def simulate(theta, rng, size, covariates):
        return rng.normal(theta[0], 1, size)

    table = {"=2+2": NOISE, "@arm": np.where(ARM, "+cmd|x", "-1+1")}
    fit(simulate, table, {"=mean": BOX}, covariates="@arm", out=tmp_path)
    for path in tmp_path.rglob("*.csv"):
        for cell in {cell for row in csv.reader(path.read_text().splitlines()) for cell in row}:
            if cell[0] in "=+-@":
                float(cell)
    assert (tmp_path / "predictive.csv").read_text().startswith("'=2+2,'@arm\n")


PROGRAM = """
import math, random, sys
for request in sys.stdin:
    count, base, effect, seed = map(float, request.split())
    random.seed(int(seed))
    for _ in range(int(count)):
        y = random.gauss(base + effect * float(next(sys.stdin)), 1)
        print("right" if random.random() < 0.8 else "left", y if random.random() < 0.9 else "NA")
    print("end", flush=True)
"""


def test_a_program_names_its_outputs_and_needs_levels(run, saved, tmp_path):
    (tmp_path / "sim.py").write_text(PROGRAM)
    data = saved({"y": Y, "arm": LABELS, "side": np.random.default_rng(1).permutation(SIDES)})

    def attempt(outputs, levels, status=0):
        options = {
            "command": [sys.executable, "sim.py"],
            "parameters": list(LINE),
            "randomness": "batch-seed",
            "outputs": outputs,
        }
        loss = {
            "name": "whitened-mmd",
            "data": data,
            "failures": "redraw",
            "options": {"covariates": ["arm"], **levels},
            "simulator": {"name": "command", "options": options},
        }
        prior = {"*": {"family": "uniform", "lower": -9, "upper": 9}}
        config = {"seed": 1, "loss": loss, "prior": prior, "budget": {"calls": 40_000}}
        return run(config, status=status)

    assert '"levels": {"arm": ["drug", "placebo"]}' in attempt(["side", "y"], {}, 2).stderr
    assert '["side","why"]' in attempt(["side", "why"], LEVELS, 2).stderr
    effect = attempt(["side", "y"], LEVELS).result["posterior"]["effect"]
    assert abs(effect["mean"] - 2) < 3.5 * effect["sd"] < 1
