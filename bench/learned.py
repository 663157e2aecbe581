"""The learned likelihood beside exact posteriors, on ordinary problems and on spoilt tables."""

import sys
from collections.abc import Iterator
from importlib import import_module

import numpy as np
from accuracy import BUDGET, answers_of, fit, on_all_cores, over_the_limit
from field_models import BURSTS, DIFFUSION, GANDK, Tables
from measure import BUILD, ROOT, Effort, Row, Run

LOSS = {"name": "learned-likelihood"}


def cases(effort: Effort) -> Iterator[Row]:
    sys.path[:0] = [str(BUILD / "python"), str(ROOT / "tests")]
    for name, case in import_module("support.likelihood_cases").CASES.items():
        gap, narrowest, widest = case.compare(range(effort.size(3)))
        figure = f"{gap:.2f} sd off, widths {narrowest:.2f} to {widest:.2f}"
        yield Row(f"Learned: {name}", figure, "≤ 0.4; 0.8 to 1.35")


def spoilt_tables(tables: Tables, count: int) -> Iterator[Row]:
    def one(number: int) -> Run:
        return fit(tables.model, tables.make(number)[1], BUDGET | {"seed": number}, LOSS)

    runs = on_all_cores(one, range(count))
    answers = answers_of(tables, runs)
    low, middle, high = answers.quantiles.transpose(1, 0, 2)
    far_off = (np.abs(middle - answers.truths) > 4 * (high - low) / 3.92).any(axis=1)
    passed = [done.result["verdict"].startswith("This result passed") for done in runs]
    figure = f"{over_the_limit(answers)}; {np.sum(far_off & passed)} of {count} pass over 4 sd off"
    target = "≤ 1.2×, ≥ 93%" if tables.outliers == "clean" else "≤ 1.5×, ≥ 85%"
    yield Row(f"Learned: {tables}", figure, target)


def spoilt(effort: Effort) -> Iterator[Row]:
    for model in (GANDK, BURSTS, DIFFUSION):
        for rows in (100, 1000):
            for kind in ("clean", "near", "far", "spread", "cluster"):
                yield from spoilt_tables(Tables(model, rows, kind), effort.size(100))
