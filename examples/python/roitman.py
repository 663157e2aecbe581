"""Fits a drift-diffusion model to one monkey's trials in Roitman and Shadlen (2002).

Usage: python roitman.py roitman_rts.csv
PyDDM's documentation distributes the table.
"""

import sys

import pandas as pd
from scipy import stats

import scbd


def read_trials(path: str) -> pd.DataFrame:
    return pd.read_csv(path).query("monkey == 1 and 0.1 < rt < 1.65")


def fit_trials(trials: pd.DataFrame) -> scbd.Result:
    simulator = {"name": "drift-diffusion", "options": {"intercept": False}}
    prior = {
        "drift_coh": stats.uniform(1, 29),
        "bound": stats.uniform(0.3, 1.7),
        "delay": stats.uniform(0, 0.6),
    }
    return scbd.fit(
        simulator,
        trials,
        prior,
        columns=["correct", "rt"],
        covariates="coh",
        budget=1e6,
        seed=1,
    )


if __name__ == "__main__":
    print(fit_trials(read_trials(sys.argv[1])))
