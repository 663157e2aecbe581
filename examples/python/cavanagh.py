"""Pools a drift-diffusion model over the 14 subjects of Cavanagh et al. (2011).

Usage: python cavanagh.py cavanagh.csv
HDDM distributes the table.
"""

import sys

from scipy import stats

import scbd

PRIOR = {
    "drift": stats.norm(0, 1),
    "drift_stim_WL": stats.norm(0, 1),
    "drift_stim_WW": stats.norm(0, 1),
    "bound": stats.uniform(0.3, 2.2),
    "delay": stats.uniform(0, 1),
}

if __name__ == "__main__":
    result = scbd.fit(
        "drift-diffusion",
        sys.argv[1],
        PRIOR,
        columns=["response", "rt"],
        covariates="stim",
        groups="subj_idx",
        vary=["drift", "bound", "delay"],
        budget=1e6,
        seed=1,
    )
    print(result)
