"""A group keeps the label that its file spells, and two labels never become one."""

import numpy as np
import pandas as pd
import pytest

import scbd

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def fit_sites(data, **options):
    config = {
        "seed": 1,
        "loss": {"name": "normal-likelihood", "options": {"columns": "y"} | options},
        "prior": {
            "mu": {"family": "normal", "mean": 0, "sd": 100},
            "sigma": {"family": "fixed", "value": 1},
        },
        "groups": {"column": "site", "pooling": "none"},
        "sampler": {"draws": 100},
    }
    return scbd.run(config, data=data)


def sites(labels):
    """The mean of the k-th site is 10.5 k."""
    return pd.DataFrame({"site": 2 * labels, "y": np.tile(10.5 * np.arange(len(labels)), 2)})


def saved(table, path):
    (table.to_excel if path.suffix == ".xlsx" else table.to_csv)(path, index=False)
    return path


def assert_apart(result, labels):
    means = [result.summary[f"mu[{label}]"]["mean"] for label in labels]
    assert means == pytest.approx(10.5 * np.arange(len(labels)), abs=0.5)


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
@pytest.mark.parametrize(
    "labels",
    [
        ["007", "1e3", "1.50"],
        ["101", "102", "103", "103b"],
        ["1", "2", "X", "Y"],
        [str(2**60), str(2**60 + 1)],
    ],
)
def test_labels_stay_as_they_are_spelt(tmp_path, labels, name):
    assert_apart(fit_sites(saved(sites(labels), tmp_path / name)), labels)


def test_a_frame_may_mix_numbers_and_words():
    assert_apart(fit_sites(sites([1, 2, "X"])), ["1", "2", "X"])


def test_whole_numbers_that_a_frame_saved_as_decimals_stay_whole(tmp_path):
    assert_apart(fit_sites(saved(sites([1.0, 2.0]), tmp_path / "t.csv")), ["1", "2"])


@pytest.mark.parametrize("labels", [["1.1", "1.10"], ["01E2", "10E1"], ["7", "007"], ["AA", "Aa"]])
def test_two_spellings_are_two_groups_only_if_listed(tmp_path, labels):
    path = saved(sites(labels), tmp_path / "t.csv")
    with pytest.raises(scbd.BadInputError, match=f'row 2.*another spelling of "{labels[0]}"'):
        fit_sites(path)
    result = fit_sites(path, levels={"site": labels})
    assert_apart(result, labels)
    assert "similar-levels" not in str(result.details["warnings"])


@pytest.mark.parametrize("slip", ["OSLO", "Oslo.", "<b>Oslo</b>"])
def test_a_stray_spelling_is_no_new_group(slip):
    with pytest.raises(scbd.BadInputError, match=r'row 3.*another spelling of "Oslo"'):
        fit_sites(sites(["Oslo", "Bergen", slip]))


def test_a_label_that_is_not_listed_is_refused():
    with pytest.raises(scbd.BadInputError, match=r'row 2.*"Olso" is none of the labels'):
        fit_sites(sites(["Oslo", "Olso"]), levels={"site": ["Oslo", "Bergen"]})


def test_a_mark_among_numbered_groups_does_not_pass(tmp_path):
    result = fit_sites(saved(sites(["1", "2", "?"]), tmp_path / "t.csv"))
    assert "suspect-cells" in str(result.details["warnings"])


def test_long_numbers_that_a_spreadsheet_cut_short_are_refused(tmp_path):
    with pytest.raises(scbd.BadInputError, match=r"row 1.*so long a number"):
        fit_sites(saved(sites(["1.23457E+17", "1.23458E+17"]), tmp_path / "t.csv"))


def test_numbers_in_memory_that_a_double_would_merge_are_refused():
    with pytest.raises(scbd.BadInputError, match=r"row 1.*so long a number"):
        fit_sites(sites([2**60, 2**60 + 1]))


@pytest.mark.parametrize("cell", [None, "NA"])
def test_a_row_without_a_group_is_refused(cell):
    with pytest.raises(scbd.BadInputError, match=r"row 2.*no group.*missing_marks"):
        fit_sites(sites(["EU", cell]))


def test_no_column_of_the_draws_has_another_groups_name():
    posterior = fit_sites(sites([-1, 0, 1])).details["posterior"]
    assert [posterior[f"mu[{k}]"]["column"] for k in (-1, 0, 1)] == ["mu_1_2", "mu_0", "mu_1"]
