"""Workbooks as other programs than Excel save them, and those that can be read in two ways."""

import zipfile

import numpy as np
import openpyxl
import pytest
import xlsxwriter
from openpyxl.worksheet.formula import ArrayFormula

import scbd
from support.fits import ARM, LINE, Y, assert_near, fit, line
from support.harness import assert_same_draws

pytestmark = pytest.mark.filterwarnings("ignore::scbd.RunWarning")

LAST = len(Y)


@pytest.fixture
def workbook(tmp_path):
    def write(fill=lambda book, sheet: None, first=lambda book: None):
        with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
            first(book)
            sheet = book.add_worksheet("Data")
            sheet.write_row(0, 0, ["y", "x", "first", "second"])
            sheet.write_column(1, 0, Y)
            sheet.write_column(1, 1, ARM.tolist())
            fill(book, sheet)
        return tmp_path / "book.xlsx"

    return write


def fit_on(path, covariate="x", simulate=line, **keys):
    overrides = {f"loss.{key}": value for key, value in keys.items()}
    return fit(simulate, path, LINE, columns="y", covariates=covariate, overrides=overrides)


def rewritten(path, change):
    """`change` maps each part's name and bytes to new ones."""
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(path.with_stem("new"), "w") as new:
        for name in old.namelist():
            new.writestr(*change(name, old.read(name)))
    return path.with_stem("new")


@pytest.mark.parametrize("mode", ["auto", "manual"])
@pytest.mark.parametrize("column", ["first", "second"])
@pytest.mark.parametrize("first_value", [0, 2])
def test_no_cell_of_an_unsaved_array_formula_is_zero(workbook, mode, column, first_value):
    def fill(book, sheet):
        book.set_calc_mode(mode)
        sheet.write_array_formula(1, 2, LAST, 3, "{=B2:B201*{2,3}}", None, first_value)

    with pytest.raises(scbd.BadInputError, match="formula that was saved without its value"):
        fit_on(workbook(fill), column)


def test_an_array_formula_whose_other_cells_are_absent_is_refused(workbook):
    path = workbook()
    book = openpyxl.load_workbook(path)
    book.active["C2"] = ArrayFormula("C2:D201", "=B2:B201*{2,3}")
    book.save(path)
    with pytest.raises(scbd.BadInputError, match="formula that was saved without its value"):
        fit_on(path, "second", missing="drop")


def test_formulas_of_a_book_that_was_not_calculated_are_computed_or_refused(workbook):
    def fill(book, sheet):
        book.set_calc_mode("manual")
        for row in range(1, LAST + 1):
            sheet.write_row(row, 2, [f"=2*B{row + 1}", f"=IF(B{row + 1},1,0)"])

    assert_near(fit_on(workbook(fill), "first"), effect=1)
    with pytest.raises(scbd.BadInputError, match=r"IF\(B2.*formula"):
        fit_on(workbook(fill), "second")


def test_parts_are_found_by_their_relationships(workbook):
    def move(name, part):
        name = name.replace("xl/workbook.xml", "books/one/main.xml")
        name = name.replace("xl/_rels/workbook.xml", "books/one/_rels/main.xml")
        if name == "_rels/.rels":
            part = part.replace(b"xl/workbook.xml", b"./books/one/main.xml")
        elif name.endswith("main.xml.rels"):
            part = part.replace(b'Target="', b'Target="../../xl/./')
        return name, part

    path = workbook()
    assert_same_draws(fit_on(rewritten(path, move)).draws, fit_on(path).draws)


def test_escaped_characters_are_decoded(workbook):
    def simulate(theta, rng, size, covariates):
        return rng.normal(theta[0] + theta[1] * (covariates["first"] == "a_x0041_é😀"))

    def escape(name, part):
        return name, part.replace("é😀".encode(), b"_x00E9__xD83D__xDE00__x000D_")

    path = workbook(lambda _, sheet: sheet.write_column(1, 2, np.where(ARM, "a_x0041_é😀", "b")))
    assert_near(fit_on(rewritten(path, escape), "first", simulate), effect=2)


def test_chart_sheets_count_in_a_position(workbook):
    def add_chart(book):
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "=Data!$A$2:$A$9"})
        book.add_chartsheet("Plot").set_chart(chart)

    path = workbook(first=add_chart)
    assert_same_draws(fit_on(path, sheet=2).draws, fit_on(path).draws)
    with pytest.raises(scbd.BadInputError, match='"Plot", is a chart'):
        fit_on(path, sheet=1)


@pytest.mark.parametrize("shown", ["[h]", "[mm]", "[h]:mm", "[ss].0"])
def test_elapsed_times_are_durations(workbook, shown):
    def fill(book, sheet):
        sheet.write_column(1, 2, (0.2 + ARM).tolist(), book.add_format({"num_format": shown}))

    with pytest.raises(scbd.BadInputError, match="duration"):
        fit_on(workbook(fill), "first")


def test_hidden_rows_need_a_key(workbook):
    def hide(_, sheet):
        for row in range(1, 21):
            sheet.set_row(row, options={"hidden": True})

    with pytest.raises(scbd.BadInputError, match=r"20 hidden.*loss\.hidden_rows"):
        fit_on(workbook(hide))
    for choice, rows in {"read": 200, "skip": 180}.items():
        assert fit_on(workbook(hide), hidden_rows=choice).details["data"]["observations"] == rows


def test_a_second_sheet_needs_a_key_only_if_it_could_be_the_table(workbook):
    def notes(book, _):
        book.add_worksheet("Notes").write_row(0, 0, ["Version", 3])

    def cleaned(book, _):
        book.add_worksheet("Cleaned").write_column(0, 0, ["y", *Y[:50]])

    assert_near(fit_on(workbook(notes)), effect=2)
    with pytest.raises(scbd.BadInputError, match=r'sheet "Data" or sheet "Cleaned".*loss\.sheet'):
        fit_on(workbook(cleaned))
    assert_near(fit_on(workbook(cleaned), sheet="Data"), effect=2)
