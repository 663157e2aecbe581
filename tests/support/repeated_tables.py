"""Fits many generated tables, to measure coverage and the checks' error rates.

    PYTHONPATH=tests python -m support.repeated_tables CASE [TABLES] [KEY=JSON ...]

prints one case's figures. `make release-check` holds every case to its limits.
"""

import json
import os
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy import signal

from support.harness import PROGRAM, execute


def uniform(lower, upper):
    return {"family": "uniform", "lower": lower, "upper": upper}


def independent(rng, rows):
    return rng.standard_normal(rows)


def clustered(rng, rows):
    """Standard normals in clusters of five, which share half their variance."""
    return np.sqrt(0.5) * (np.repeat(rng.standard_normal(rows // 5), 5) + independent(rng, rows))


def series(rng, rows):
    """Standard normals that form an AR(1) with correlation 0.6."""
    return signal.lfilter([0.8], [1, -0.6], rng.standard_normal(rows + 50))[50:]


def gandk_quantile(z, A, B, g, k):
    return A + B * (1 + 0.8 * np.tanh(g * z / 2)) * (1 + z * z) ** k * z


@dataclass(frozen=True)
class Model:
    simulator: str
    truth: dict
    prior: dict
    draw: Callable  # (rng, standard normals, **truth) gives one value a row.


NORMAL = Model(
    "normal",
    {"mu": 10, "sigma": 2},
    {"mu": uniform(-100, 100), "sigma": uniform(0, 50)},
    lambda rng, z, mu, sigma: mu + sigma * z,
)
# The benchmark of arXiv 2602.11325, with its priors.
GANDK = Model(
    "gandk",
    {"A": 1, "B": np.exp(0.5), "g": 1, "k": np.exp(-1)},
    {
        "A": {"family": "normal", "mean": 0, "sd": 5**0.5},
        "B": {"family": "lognormal", "mu": 0.7, "sigma": 0.5**0.5},
        "g": {"family": "normal", "mean": 0, "sd": 2},
        "k": {"family": "lognormal", "mu": -1.5, "sigma": 0.5},
    },
    lambda rng, z, **truth: gandk_quantile(z, **truth),
)
BURSTS = Model(
    "bursting",
    {"on": 0.8, "off": 2.5, "rate": 40},
    {"on": uniform(0.1, 5), "off": uniform(0.3, 15), "rate": uniform(5, 100)},
    lambda rng, z, on, off, rate: rng.poisson(rate * rng.beta(on, off, len(z))),
)


def shifted(by):
    return lambda rng, y: y + by


def spread_out(rng, y):
    return rng.uniform(-20, 30, len(y))


@dataclass(frozen=True)
class Case:
    model: Model
    rows: int
    loss: str = "mmd"
    normals: Callable = independent
    spoil: Callable | None = None  # What becomes of a tenth of the rows.
    keys: dict = field(default_factory=lambda: {"budget": {"calls": 300_000}})

    def with_keys(self, **keys):
        return replace(self, keys=self.keys | keys)

    def values(self, seed):
        rng = np.random.default_rng(seed)
        y = self.model.draw(rng, self.normals(rng, self.rows), **self.model.truth).astype(float)
        if self.spoil:
            spoilt = rng.choice(self.rows, self.rows // 10, replace=False)
            y[spoilt] = self.spoil(rng, y[spoilt])
        return y

    def config(self, seed, folder):
        """Writes the table into `folder`."""
        table = np.column_stack([self.values(seed), np.arange(self.rows) // 5])
        np.savetxt(folder / "table.csv", table, "%.10g", ",", header="y,unit", comments="")
        loss = {
            "name": self.loss,
            "data": str(folder / "table.csv"),
            "options": {"columns": ["y"]},
            "simulator": {"name": self.model.simulator},
        }
        return {"seed": seed, "loss": loss, "prior": self.model.prior} | self.keys


CLUSTERS = Case(NORMAL, 500, normals=clustered).with_keys(calibration={"cluster": "unit"})
SERIES = Case(NORMAL, 1000, normals=series).with_keys(calibration={"lags": "auto"})
WHITENED = Case(GANDK, 1000, "whitened-mmd").with_keys(budget={"calls": 100_000})
CASES = {
    "normal": Case(NORMAL, 300),
    "gandk": Case(GANDK, 1000),
    "gandk-300": Case(GANDK, 300),
    "bursts": Case(BURSTS, 500),
    "normal-50": Case(NORMAL, 50),
    "gandk-50": Case(GANDK, 50),
    "bursts-50": Case(BURSTS, 50),
    "clusters": CLUSTERS,
    "series": SERIES,
    "clusters-whitened": replace(CLUSTERS, loss="whitened-mmd"),
    "series-whitened": replace(SERIES, loss="whitened-mmd"),
    "gandk-far": Case(GANDK, 1000, spoil=shifted(-50)),
    "gandk-near": Case(GANDK, 1000, spoil=shifted(-8)),
    "whitened": WHITENED,
    "whitened-near": replace(WHITENED, spoil=shifted(-8)),
    "whitened-far": replace(WHITENED, spoil=shifted(-50)),
    "whitened-spread": replace(WHITENED, spoil=spread_out),
}


def fit_tables(case, count, flags=()):
    """The result of each of `count` tables."""

    def fit(seed):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            config = case.config(seed, folder) | {"checkpoint": False}
            (folder / "run.json").write_text(json.dumps(config))
            execute(PROGRAM, "run", "run.json", "--out", "out", "--threads", 1, *flags, cwd=folder)
            return json.loads((folder / "out/result.json").read_text())

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(fit, range(1, count + 1)))


def covers(summary, truth):
    return summary["quantiles"]["0.025"] <= truth <= summary["quantiles"]["0.975"]


def interval_figures(results, table, name, truth):
    """Coverage at 95%, and mean width over 3.92 root mean square errors.

    A run that declined to calibrate counts with its plain interval, as its user would see it.
    """
    found = [result.get(table, result["posterior"])[name] for result in results]
    widths = [each["quantiles"]["0.975"] - each["quantiles"]["0.025"] for each in found]
    error = np.sqrt(np.mean([(each["mean"] - truth) ** 2 for each in found]))
    return np.mean([covers(each, truth) for each in found]), np.mean(widths) / (3.92 * error)


def warns(result, code):
    return any(warning["code"] == code for warning in result["warnings"])


def describe(case, results):
    lines = []
    for table in ["posterior", "calibrated"]:
        if any(table in result for result in results):
            figures = [
                "{} {:.0%} x{:.2f}".format(name, *interval_figures(results, table, name, truth))
                for name, truth in case.model.truth.items()
            ]
            lines.append(f"{table}: {', '.join(figures)}")
    p_values = np.array([result["fit"]["p_value"] for result in results], dtype=float)
    named = np.array([len(result["fit"]["outlying_rows"]) for result in results])
    codes = Counter(warning["code"] for result in results for warning in result["warnings"])
    return [
        *lines,
        f"beta a row: median {np.median([result['beta'] for result in results]) / case.rows:.3g}",
        f"fit: p < 0.05 in {np.mean(p_values < 0.05):.1%}, median p {np.median(p_values):.2g}",
        f"outlying rows: in {np.mean(named > 0):.1%} of tables, {named.mean():.2f} a table",
        f"warnings in {len(results)} tables: {dict(codes)}",
    ]


if __name__ == "__main__":
    chosen = CASES[sys.argv[1]]
    settings = [word for setting in sys.argv[3:] for word in ["--set", setting]]
    tables = int(sys.argv[2]) if len(sys.argv) > 2 else 200
    print("\n".join(describe(chosen, fit_tables(chosen, tables, settings))))
