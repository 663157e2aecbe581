"""How near answers come to the truth over generated tables, beside the exact likelihood's."""

import os
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
from field_models import BURSTS, DIFFUSION, GANDK, MODELS, Array, Model, Tables
from measure import BUILD, Config, Effort, Row, Run, run
from weighted_draws import LEVELS, importance_sample

T = TypeVar("T")
BUDGET = {"budget": {"calls": 100_000}}
BENCHMARK_THETA = (1, 0.5, 1, -1)


def fit(model: Model, rows: Array, keys: Config, loss: Config | None = None) -> Run:
    """One thread, and by default the whitened loss."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rows.csv"
        header = ",".join(f"y{j}" for j in range(rows[0].size))
        np.savetxt(path, rows, "%.10g", ",", header=header, comments="")
        config = {
            "plugins": [BUILD / "tests/plugins/seeded.so"],
            "loss": {"name": "whitened-mmd", "data": path, "simulator": model.simulator}
            | (loss or {}),
            "prior": model.prior,
            "checkpoint": False,
        }
        return run(config | keys, 1)


def on_all_cores(task: Callable[[int], T], numbers: range) -> list[T]:
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return list(pool.map(task, numbers))


@dataclass(frozen=True)
class Answers:
    tables: Tables
    quantiles: Array  # By table, level and parameter.
    seconds: Sequence[float] = ()

    @property
    def truths(self) -> Array:
        return np.array([self.tables.make(number)[0] for number in range(len(self.quantiles))])

    def error(self) -> tuple[float, float]:
        """The root mean square distance of the median from the truth, and its standard error."""
        squares = np.sum(((self.quantiles[:, 1] - self.truths) / self.tables.model.units) ** 2, 1)
        error = np.sqrt(squares.mean())
        return error, squares.std() / np.sqrt(len(squares)) / (2 * error)

    def coverages(self) -> Array:
        truths = self.truths
        return np.asarray(
            np.mean((self.quantiles[:, 0] <= truths) & (truths <= self.quantiles[:, 2]), axis=0)
        )

    def width(self) -> float:
        """The geometric mean over tables and parameters."""
        widths = (self.quantiles[:, 2] - self.quantiles[:, 0]) / self.tables.model.units
        return float(np.exp(np.log(widths).mean()))

    def __str__(self) -> str:
        return "error {:.3f} ± {:.3f}, coverage {:.0%}, width {:.3f}".format(
            *self.error(), self.coverages().mean(), self.width()
        )


def our_runs(tables: Tables, count: int) -> list[Run]:
    def one(number: int) -> Run:
        return fit(tables.model, tables.make(number)[1], BUDGET | {"seed": number})

    return on_all_cores(one, range(count))


def our_answers(tables: Tables, count: int) -> Answers:
    return answers_of(tables, our_runs(tables, count))


def answers_of(tables: Tables, runs: list[Run]) -> Answers:
    quantiles = [
        [
            [done.result["posterior"][name]["quantiles"][str(level)] for name in tables.model.prior]
            for level in LEVELS
        ]
        for done in runs
    ]
    return Answers(tables, np.array(quantiles), [done.seconds for done in runs])


def exact_answers(tables: Tables, count: int) -> Answers:
    """The limit: the likelihood of the rows that were not moved."""

    def one(number: int) -> Array:
        rows, model = tables.unspoilt(number), tables.model
        return importance_sample(model, lambda t: model.log_density(t, rows).sum(1)).quantiles()

    return Answers(tables, np.array(on_all_cores(one, range(count))))


def over_the_limit(ours: Answers) -> str:
    limit = exact_answers(ours.tables, len(ours.quantiles))
    return (
        f"error {ours.error()[0] / limit.error()[0]:.2f}× and width"
        f" {ours.width() / limit.width():.2f}× the likelihood's, coverage"
        f" {ours.coverages().mean():.0%}"
    )


def outliers(effort: Effort) -> Iterator[Row]:
    for kind in ("clean", "near", "far"):
        ours = our_answers(Tables(GANDK, 1000, kind, BENCHMARK_THETA), effort.size(100))
        yield Row(str(ours.tables), str(ours), "≤ 0.25, ≥ 91%")
        shares = ", ".join(f"{share:.0%}" for share in ours.coverages())
        yield Row("… coverage of A, B, g and k", shares, "≥ 88%")
    for kind in ("clean", "near", "far"):
        ours = our_answers(Tables(GANDK, 100, kind, BENCHMARK_THETA), effort.size(100))
        yield Row(str(ours.tables), over_the_limit(ours), "≤ 1.15×")


def likelihood(effort: Effort) -> Iterator[Row]:
    for name in ("normal", "bursts", "MA(2), 3 columns", "MA(2), 10 columns"):
        for kind in ("clean", "near"):
            ours = our_answers(Tables(MODELS[name], 300, kind), effort.size(30))
            yield Row(str(ours.tables), over_the_limit(ours), "≤ 1.3×" if kind == "clean" else "")


def sign_of_trouble(result: Config) -> str:
    """The strongest that the checks against the data gave."""
    if any(warning["code"] == "bandwidth-sensitive" for warning in result["warnings"]):
        return "a warning"
    p_value = result["fit"]["p_value"]
    return "a note of misfit" if p_value is not None and p_value < 0.01 else "neither"


def coverage(effort: Effort) -> Iterator[Row]:
    signs: Counter[str] = Counter()
    for model in (GANDK, BURSTS, DIFFUSION):
        for kind in ("clean", "near", "far"):
            tables = Tables(model, 1000, kind)
            runs = our_runs(tables, effort.size(100))
            answers = answers_of(tables, runs)
            yield Row(str(tables), str(answers), "≥ 90%")
            if kind != "near":
                continue
            for done, truth in zip(runs, answers.truths, strict=True):
                found = [done.result["posterior"][name] for name in model.prior]
                errors = (truth - [one["mean"] for one in found]) / [one["sd"] for one in found]
                if np.abs(errors).max() > 3:
                    signs[sign_of_trouble(done.result)] += 1
    counts = ", ".join(f"{count} with {sign}" for sign, count in sorted(signs.items()))
    yield Row("Near outliers: tables with a mean over 3 sd off", counts)
