"""What simulators that take only a seed cost under `mmd`, with and without a budget."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from accuracy import fit, on_all_cores
from field_models import BURSTS, DIFFUSION, NORMAL, Array, Tables
from measure import Config, Effort, Row, Run, median
from weighted_draws import WeightedDraws, importance_sample

BETA_PER_ROW = 2


@dataclass(frozen=True)
class Problem:
    tables: Tables
    bandwidth: float

    def __str__(self) -> str:
        return f"{self.tables.model.name}, {self.tables.rows:,} rows"

    def truth(self) -> WeightedDraws:
        """From the exact loss, with the model's law on a fine grid."""
        model, rows = self.tables.model, self.tables.make(0)[1]

        def kernel(others: Array) -> Array:
            return np.asarray(np.exp(-(((model.grid[:, None] - others) / self.bandwidth) ** 2) / 2))

        pairs, data = kernel(model.grid), kernel(rows).mean(axis=1)

        def log_weight(thetas: Array) -> Array:
            masses = np.exp(model.log_density(thetas, model.grid)) * (model.grid[1] - model.grid[0])
            loss = ((masses @ pairs) * masses).sum(axis=1) - 2 * masses @ data
            return np.asarray(-BETA_PER_ROW * len(rows) * loss)

        return importance_sample(model, log_weight, 40_000)

    def run(self, keys: Config, seed: int) -> Run:
        loss = {"name": "mmd", "options": {"bandwidth": self.bandwidth}}
        keys = keys | {"seed": seed, "beta": {"per_observation": BETA_PER_ROW}}
        return fit(self.tables.model, self.tables.make(0)[1], keys, loss)

    def figures(self, runs: list[Run], key: str) -> Array:
        names = self.tables.model.prior
        return np.array([[done.result["posterior"][name][key] for name in names] for done in runs])


PROBLEMS = [
    Problem(Tables(NORMAL, 200, theta=(10, 2)), 2),
    Problem(Tables(NORMAL, 2000, theta=(10, 2)), 2),
    Problem(Tables(BURSTS, 300, theta=(0.8, 3, 30)), 3),
    Problem(Tables(DIFFUSION, 400, theta=(0.6, 0.75, 0.3)), 0.1),
]


def signed_row(problem: Problem, truth: WeightedDraws, seeds: range) -> Row:
    # A budget beyond need makes every simulator's points independent, as a seed does.
    runs = on_all_cores(partial(problem.run, {"budget": {"calls": 10**12}}), seeds)
    calls = [done.result["cost"]["total"]["simulator_calls"] for done in runs]
    each = median([count / problem.tables.rows / 4000 for count in calls])
    worst = np.abs((problem.figures(runs, "mean") - truth.mean()) / truth.sd()).max()
    passed = sum(done.passed_audit for done in runs)
    figure = f"{each}; {passed} of {len(runs)} pass the audit; means within {worst:.2f} sd"
    return Row(f"{problem}: calls a row for each of 4,000 effective draws", figure, "≤ 30")


def budget_row(problem: Problem, truth: WeightedDraws, calls: int, seeds: range) -> Row:
    runs = on_all_cores(partial(problem.run, {"budget": {"calls": calls}}), seeds)
    errors = problem.figures(runs, "mean") - truth.mean()
    error = np.sqrt(np.mean((errors / truth.sd()) ** 2))
    sds = np.abs(problem.figures(runs, "sd") / truth.sd() - 1).max()
    covered = np.mean(np.abs(errors) < 2 * problem.figures(runs, "mcse"))
    figure = (
        f"error {error:.3f} sd, which is {error**2 * calls / problem.tables.rows:.1f}× the least"
        f" possible in calls; sds within {sds:.0%}; {covered:.0%} within 2 MCSE"
    )
    return Row(f"… on {calls:,} calls", figure, "≤ 0.2" if calls == 10**5 else "≤ 0.1, 20%, 90%")


def seed_only(effort: Effort) -> Iterator[Row]:
    for problem in PROBLEMS:
        truth = problem.truth()
        yield signed_row(problem, truth, range(1, 2 if effort.quick else 3))
        for calls in (1000 * problem.tables.rows, 10**5):
            yield budget_row(problem, truth, calls, range(1, 1 + effort.size(20)))
