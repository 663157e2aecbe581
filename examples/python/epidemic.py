"""Fits a stochastic epidemic to one series of daily reports, some of which are missing.

The reports are drawn at contact = 0.5 and reported = 0.4.
"""

from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import stats

import scbd

PEOPLE, FIRST_CASES, RECOVERY = 5000, 10, 0.2
PRIOR = {"contact": stats.uniform(0.1, 1.4), "reported": stats.uniform(0, 1)}


def simulate(theta: Any, rng: Generator, size: int) -> Any:
    """A chain of binomials. Only a share of each day's new cases is reported."""
    well, ill, cases = PEOPLE - FIRST_CASES, FIRST_CASES, []
    for _ in range(size):
        cases.append(rng.binomial(well, -np.expm1(-theta["contact"] * ill / PEOPLE)))
        well, ill = well - cases[-1], ill + cases[-1] - rng.binomial(ill, RECOVERY)
    return rng.binomial(cases, theta["reported"])


if __name__ == "__main__":
    reports = simulate({"contact": 0.5, "reported": 0.4}, np.random.default_rng(1), 50).astype(
        float
    )
    reports[6::7] = np.nan
    table = {"reports": reports}
    print(scbd.fit(simulate, table, PRIOR, series=True, missing="keep", budget=3e5, seed=1))
