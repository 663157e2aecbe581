"""Whole runs under `mmd` and `energy`, against posteriors by quadrature."""

import json

import numpy as np
import pytest

from support.harness import EXAMPLES, assert_posterior
from support.score_quadrature import gandk_mmd, median_distance, normal_crps, normal_mmd, posterior


def uniform(**bounds):
    return {
        name: {"family": "uniform", "lower": lower, "upper": upper}
        for name, (lower, upper) in bounds.items()
    }


NORMAL_PRIOR = uniform(mu=(0, 50), sigma=(0, 20))
GANDK_PRIOR = uniform(A=(-1, 1), B=(0, 2), g=(-5, 5), k=(0, 2))


def last_column(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)[:, -1]


def exact_loss(simulator, name, y, bandwidth):
    """The loss on a grid, and the cells a side that the grid needs."""
    if name == "energy":
        return normal_crps(y), 100
    bandwidth = bandwidth or median_distance(y)
    return (
        (normal_mmd(y, bandwidth), 100) if simulator == "normal" else (gandk_mmd(y, bandwidth), 22)
    )


@pytest.fixture
def audited_run(run):
    def call(simulator, name, data, bandwidth, beta, prior):
        options = {"bandwidth": bandwidth} if bandwidth else {}
        loss = {"name": name, "data": data, "simulator": {"name": simulator}, "options": options}
        result = run({"seed": 1, "loss": loss, "beta": beta, "prior": prior}).result
        assert result["audit"]["candidates"][-1]["decision"] == "pass", json.dumps(result["audit"])
        return result

    return call


@pytest.fixture
def check_against_quadrature(audited_run):
    def check(simulator, name, data, bandwidth, beta, prior):
        result = audited_run(simulator, name, data, bandwidth, beta, prior)
        loss, cells = exact_loss(simulator, name, last_column(data), bandwidth)
        assert_posterior(result, posterior(loss, beta, prior, result["posterior"], cells))

    return check


STORED = {
    "newcomb-mmd": ("normal", "mmd", "newcomb.csv", 8, 330, NORMAL_PRIOR),
    "newcomb-energy": ("normal", "energy", "newcomb.csv", None, 20, NORMAL_PRIOR),
    "returns-gandk": ("gandk", "mmd", "cad_returns.csv", 0.3, 9330, GANDK_PRIOR),
}


@pytest.mark.parametrize("case", STORED)
def test_the_quadrature_reproduces_the_stored_posterior(case, public_data, reference):
    simulator, name, table, bandwidth, beta, prior = STORED[case]
    stored = reference[case]["posterior"]
    loss, cells = exact_loss(simulator, name, last_column(public_data(table)), bandwidth)
    for parameter, found in posterior(loss, beta, prior, stored, cells).items():
        assert found == pytest.approx(stored[parameter], abs=0.005 * stored[parameter]["sd"])


@pytest.mark.parametrize("case", STORED)
def test_a_run_on_public_data_has_the_stored_posterior(case, audited_run, public_data, reference):
    simulator, name, table, *settings = STORED[case]
    result = audited_run(simulator, name, public_data(table), *settings)
    assert_posterior(result, reference[case]["posterior"])


@pytest.mark.parametrize(
    ("simulator", "name", "table", "bandwidth", "beta", "prior"),
    [
        ("normal", "mmd", "newcomb.csv", None, 200, NORMAL_PRIOR),
        ("normal", "mmd", "newcomb.csv", 1.5, 3000, NORMAL_PRIOR),
        ("normal", "mmd", "newcomb.csv", 40, 1e5, NORMAL_PRIOR),
        ("normal", "energy", "newcomb.csv", None, 500, NORMAL_PRIOR),
        ("gandk", "mmd", "cad_returns.csv", 0.15, 6000, GANDK_PRIOR),
        pytest.param(
            "gandk", "mmd", "cad_returns.csv", 0.6, 30000, GANDK_PRIOR, marks=pytest.mark.release
        ),
    ],
)
def test_other_bandwidths_and_beta(
    simulator, name, table, bandwidth, beta, prior, check_against_quadrature, public_data
):
    check_against_quadrature(simulator, name, public_data(table), bandwidth, beta, prior)


@pytest.mark.parametrize("name", ["mmd", "energy"])
def test_generated_data_with_outliers(name, check_against_quadrature):
    check_against_quadrature(
        "normal", name, EXAMPLES / "simulators/normal.csv", None, 400, NORMAL_PRIOR
    )


@pytest.mark.parametrize("name", ["mmd", "energy"])
def test_the_size_of_a_gross_outlier_does_not_matter(name, audited_run, tmp_path):
    y = np.round(np.random.default_rng(5).normal(20, 3, 80))
    path = tmp_path / "readings.csv"
    np.savetxt(path, [*y, 1e30], header="y", comments="")
    result = audited_run("normal", name, path, None, 150, NORMAL_PRIOR)
    loss, cells = exact_loss("normal", name, np.append(y, 1000), None)
    assert_posterior(result, posterior(loss, 150, NORMAL_PRIOR, result["posterior"], cells))
