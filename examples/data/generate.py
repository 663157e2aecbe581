#!/usr/bin/env python3
"""Write the made-up tables of ftir.json, glm.json and cells.json. Needs NumPy."""

from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parent

# The replicates of groups 1 and 3 differ by these multiples of those of group 2.
SCALES = {"Alpha": 0.6, "Beta": 1.0, "Gamma": 1.3}
VISITS = {"intercept": 0.2, "age": 0.015, "smoker": 0.4, "region_south": -0.3, "region_west": 0.1}
CELLS = {"on": 0.7, "off": 1.2, "rate": 40}


def write_spectra(specimens: int = 20, channels: int = 64) -> None:
    """Two runs of each specimen, with the noise that ftir-dpd assumes by default."""
    rng = np.random.default_rng(1)
    wavenumbers = 1000.5 + 12 * np.arange(channels)
    lags = np.abs(np.subtract.outer(np.arange(channels), np.arange(channels)))
    noise = np.linalg.cholesky(0.982 * np.exp(-lags / 22) + 0.018 * np.eye(channels))
    columns = {"Wavenumbers": wavenumbers}
    for group, scale in SCALES.items():
        for specimen in range(1, specimens + 1):
            band = rng.uniform(0.4, 0.6) * np.exp(-(((wavenumbers - 1550) / 60) ** 2))
            for run in "AB":
                error = 0.01 * scale * noise @ rng.standard_normal(channels)
                columns[f"{group}_{specimen}{run}"] = 0.3 + band + error
    table = np.column_stack(list(columns.values()))
    np.savetxt(FOLDER / "spectra.csv", table, "%.4f", ",", header=",".join(columns), comments="")


def write_visits(rows: int = 2000) -> None:
    """Poisson counts, of which one in a hundred was entered as 99 for "unknown"."""
    rng = np.random.default_rng(2)
    age = rng.integers(18, 80, rows)
    smoker = rng.random(rows) < 0.25
    region = rng.choice(["north", "south", "west"], rows)
    design = np.column_stack([np.ones(rows), age, smoker, region == "south", region == "west"])
    visits = rng.poisson(np.exp(design @ list(VISITS.values())))
    visits[::100] = 99
    table = np.column_stack([visits, age, np.where(smoker, "yes", "no"), region])
    header = "visits,age,smoker,region"
    np.savetxt(FOLDER / "visits.csv", table, "%s", ",", header=header, comments="")


def write_cells(rows: int = 600) -> None:
    """Transcripts of a bursting gene. One count in twenty is that of a clump of cells."""
    rng = np.random.default_rng(3)
    counts = rng.poisson(CELLS["rate"] * rng.beta(CELLS["on"], CELLS["off"], rows))
    counts[::20] = rng.poisson(90, rows // 20)
    np.savetxt(FOLDER / "cells.csv", counts, "%d", header="transcripts", comments="")


if __name__ == "__main__":
    write_spectra()
    write_visits()
    write_cells()
