"""The fit of examples/python/roitman.py beside PyDDM's maximum likelihood, with and without lapses.

Usage: python bench/roitman_pyddm.py roitman_rts.csv
"""

import logging
import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyddm

EXAMPLE = runpy.run_path(str(Path(__file__).resolve().parents[1] / "examples/python/roitman.py"))
NAMES = ["drift_coh", "bound", "delay"]
LONGEST = 2.0  # Seconds.


def with_lapses(trials: pd.DataFrame) -> pd.DataFrame:
    """A twentieth of the times become uniform on (0, LONGEST)."""
    rng = np.random.default_rng(1)
    times = trials["rt"].to_numpy(copy=True)
    lapses = rng.choice(len(times), len(times) // 20, replace=False)
    times[lapses] = rng.uniform(0, LONGEST, len(lapses))
    return trials.assign(rt=times)


def maximum_likelihood(trials: pd.DataFrame, lapse_share: float | str) -> list[float]:
    """PyDDM mixes a share of uniform times into the model: a number, or a parameter's name."""
    ranges = {"gain": (1, 30), "bound": (0.3, 2), "delay": (0, 0.6)}
    if isinstance(lapse_share, str):
        ranges[lapse_share] = (0, 0.2)
    model = pyddm.gddm(
        drift=lambda coh, gain: gain * coh,
        bound="bound",
        nondecision="delay",
        mixture_coef=lapse_share,
        parameters=ranges,
        conditions=["coh"],
        T_dur=LONGEST,
        dt=0.002,
    )
    sample = pyddm.Sample.from_pandas_dataframe(
        trials[["coh", "correct", "rt"]], rt_column_name="rt", choice_column_name="correct"
    )
    model.fit(
        sample, verbose=False, fitparams={"seed": 1, "popsize": 8, "tol": 1e-3, "maxiter": 40}
    )
    return [float(value) for value in model.get_model_parameters()[:3]]


def main() -> None:
    logging.disable(logging.WARNING)
    real = EXAMPLE["read_trials"](sys.argv[1])
    print("| Data | Method |", " | ".join(NAMES), "|")
    for label, trials in [("Real", real), ("5% lapses", with_lapses(real))]:
        summary = EXAMPLE["fit_trials"](trials).summary
        cells = [f"{summary[name]['mean']:.3f} ± {summary[name]['sd']:.3f}" for name in NAMES]
        print(f"| {label} | `scbd.fit` |", " | ".join(cells), "|", flush=True)
        shares: list[tuple[str, float | str]] = [("no", 0), ("2%", 0.02), ("fitted", "share")]
        for name, share in shares:
            cells = [f"{value:.3f}" for value in maximum_likelihood(trials, share)]
            print(f"| {label} | PyDDM, {name} lapses |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
