"""Commented rows, short headers, marks, encodings, workbooks and gzip files, from end to end."""

import datetime
import gzip
import io
import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from support.harness import ROOT, assert_posterior, assert_same_draws

CASES = ROOT / "tests/data/tables"
SHORT = {"chains": 2, "warmup": 50, "draws": 30}


def line_fit(table):
    (slope, _), covariance = np.polyfit(table["x"], table["y"], 1, cov=True)
    return {"x": {"mean": slope, "sd": np.sqrt(covariance[0, 0])}}


def warning(done, code):
    return next(each["message"] for each in done.result["warnings"] if each["code"] == code)


def test_a_commented_row_is_skipped_once_the_run_file_says_so(run):
    path = CASES / "commented-row/run.json"
    assert "from line 8" in run(path, status=2).stderr
    done = run(path, "--set", 'loss.comment="#"')
    assert_posterior(done.result, {"x": {"mean": 1.0074, "sd": 0.0317}})
    assert_same_draws(done.draws, run(done.folder / "config.json").draws)


def test_a_short_header_is_named_as_the_cause(run):
    message = run(CASES / "short-header/run.json", status=2).stderr
    assert "has 2 names, but the rows have 3 cells" in message
    assert "Did you mean" not in message


def test_marks_are_refused_until_they_are_named(run):
    path = CASES / "missing-marks/run.json"
    assert "loss.missing_marks" in run(path, status=2).stderr
    done = run(path, "--set", 'loss.missing_marks=["?", "***"]')
    table = pd.read_csv(path.parent / "d.csv", na_values=["?", "***"])
    assert done.result["data"]["dropped_rows"] == len(table) - len(table.dropna()) > 0
    assert_posterior(done.result, line_fit(table.dropna()))
    assert_same_draws(done.draws, run(done.folder / "config.json").draws)


ROWS = [[["юг", "север", "NA"][i % 3], i / 7, (i * 37 % 11) / 3, i % 2 == 0] for i in range(1, 25)]


def csv_text():
    lines = [f"{g},{x!r},{x * 2 + noise!r},{str(flag).upper()}" for g, x, noise, flag in ROWS]
    return "\n".join(["g,x,y,flag", *lines, ""])


def workbook(formula="=B{0}*2+E{0}"):
    book = openpyxl.Workbook()
    book.active.title = "About"
    book.active["A1"] = "The data are on the next sheet."
    sheet = book.create_sheet("Data")
    sheet.append(["Field survey, spring"])
    sheet.merge_cells("A1:D1")
    sheet.append(["g", "x", "y", "flag", "noise", "day"])
    for i, (g, x, noise, flag) in enumerate(ROWS, 3):
        # As quotients, since openpyxl saves a number to 16 digits only.
        x, noise = f"={round(x * 7)}/7", f"={round(noise * 3)}/3"
        sheet.append([g, x, formula.format(i), flag, noise, datetime.date(2024, 1, i)])
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def rewritten(data, change):
    """The workbook with `change` applied to the XML of its second sheet."""
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(saved, "w") as new:
        for name in old.namelist():
            part = old.read(name)
            new.writestr(name, change(part) if name.endswith("sheet2.xml") else part)
    return saved.getvalue()


@pytest.fixture
def fit(run, tmp_path):
    def call(data, status=0, predictors=("g", "x", "flag"), **keys):
        (tmp_path / "table").write_bytes(data)
        options = {"response": "y", "predictors": predictors}
        loss = {"name": "glm", "data": "table", "options": options, "missing_marks": []} | keys
        config = {"seed": 1, "loss": loss, "beta": 24, "prior": {"*": {"family": "flat"}}}
        return run(
            config
            | {
                "sampler": SHORT,
                "screen": False,
                "audit": False,
                "blocks": {"rule": "mc", "K": 2, "B": 2},
            },
            status=status,
        )

    return call


def test_packed_and_encoded_tables_give_the_draws_of_the_plain_one(fit):
    plain = csv_text().encode()
    clean = fit(plain)
    assert clean.result["loss"]["options"]["levels"]["g"] == ["NA", "север", "юг"]
    for data, keys in [
        (gzip.compress(plain), {}),
        (gzip.compress(plain[:100]) + gzip.compress(plain[100:]), {}),
        (gzip.compress(csv_text().encode("cp1251")), {"encoding": "cp1251"}),
        (workbook(), {"sheet": "data"}),
        (workbook(), {"sheet": 2}),
        (rewritten(workbook(), lambda xml: xml.replace(b"<v />", b"<v>0</v>")), {"sheet": 2}),
    ]:
        assert_same_draws(fit(data, **keys).draws, clean.draws)
    assert "loss.encoding" in warning(fit(csv_text().encode("cp1251")), "table-encoding")


def test_a_workbook_that_cannot_be_read_says_why(fit):
    def refusal(data, **keys):
        return fit(data, status=2, **keys).stderr

    assert 'no sheet "Dta". Did you mean "Data"?' in refusal(workbook(), sheet="Dta")
    assert 'sheet "About" or sheet "Data". Name it in loss.sheet' in refusal(workbook())
    assert "no sheets" in refusal(csv_text().encode(), sheet="Data")
    message = refusal(workbook("=IF(D{0},1,2)"), sheet=2)
    assert 'line 3, column "y": "=IF(D3,1,2)" is a formula that was saved without' in message
    assert '"2024-01-03"' in refusal(workbook(), sheet=2, options={"response": "day"})
    assert "damaged workbook" in refusal(workbook()[:-200])
    assert "damaged workbook" in refusal(rewritten(workbook(), lambda xml: xml[:-20]), sheet=2)
    assert "damaged gzip" in refusal(gzip.compress(csv_text().encode())[:-9])


def test_a_small_file_that_unpacks_past_the_limit_is_refused(fit):
    megabyte = b"1\n" * 2**19
    assert "limit of 512 MiB" in fit(gzip.compress(megabyte) * 513, status=2).stderr

    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook())) as old, zipfile.ZipFile(saved, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name))
        new.getinfo("xl/worksheets/sheet2.xml").file_size = 513 << 20
    assert "limit of 512 MiB" in fit(saved.getvalue(), status=2, sheet=2).stderr


def test_levels_that_differ_in_case_earn_a_warning_only_where_they_are_read(fit):
    data = csv_text().replace("юг", "Юг", 1).encode()
    assert '"Юг" (line 4) and "юг" (line 7)' in warning(fit(data), "similar-levels")
    assert "similar-levels" not in fit(data, predictors=["x"]).warning_codes


def test_a_run_file_may_hold_comments(run, tmp_path):
    config = json.loads((CASES / "fixed-intercept/run.json").read_text())
    (tmp_path / "a#b.csv").write_bytes((CASES / "fixed-intercept/d.csv").read_bytes())
    config["loss"]["data"] = ".//a#b.csv"
    text = json.dumps(config | {"sampler": SHORT})
    path = tmp_path / "run.json"
    path.write_text(f'// One "line\n/* Two\nlines */ {text[:-1]} # "seed": 2\n}}')
    assert_same_draws(run(path).draws, run(config | {"sampler": SHORT}).draws)
    path.write_text(f'/* Two\nlines */ {text[:-1]},\n"sed": 2}}')
    assert "line 3" in run(path, status=2).stderr
