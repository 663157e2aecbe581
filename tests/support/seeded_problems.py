"""Problems for the simulator of tests/plugins/seeded.cpp, with posteriors on a grid.

For X ~ N(m, s^2) and the Gaussian kernel of bandwidth h, E k(X, y) is a normal density's shape:
h / sqrt(h^2 + s^2) exp(-(y - m)^2 / 2 (h^2 + s^2)). X - X' is normal too, which gives E k(X, X').
"""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from support.harness import BUILD

BANDWIDTH = 1.5


def smoothed(gap, variance):
    width = BANDWIDTH**2 + variance
    return BANDWIDTH / np.sqrt(width) * np.exp(-(gap**2) / 2 / width)


def mixture_mmd(rows, means, sd):
    """Of an equal mixture of normals. Each mean, and sd, is an array over the states."""
    pairs = np.mean([smoothed(a - b, 2 * sd**2) for a in means for b in means], axis=0)
    data = np.mean([sum(smoothed(y - mean, sd**2) for y in rows) for mean in means], axis=0)
    return pairs - 2 * data / len(rows)


@dataclass
class Seeded:
    """Uniform priors on `ranges`. The posterior must lie within `window`, if one is given."""

    rows: np.ndarray
    ranges: dict
    options: dict = field(default_factory=dict)
    window: dict | None = None

    def config(self, folder, **changes):
        path = Path(folder) / "rows.csv"
        np.savetxt(path, self.rows, header="y", comments="")
        simulator = {"name": "seeded", "options": self.options}
        return {
            "seed": 1,
            "plugins": [BUILD / "tests/plugins/seeded.so"],
            "loss": {
                "name": "mmd",
                "data": path,
                "options": {"bandwidth": BANDWIDTH},
                "simulator": simulator,
            },
            "beta": {"per_observation": 2},
            "prior": {
                name: {"family": "uniform", "lower": lower, "upper": upper}
                for name, (lower, upper) in self.ranges.items()
            },
        } | changes

    def posterior(self, points=300):
        ranges = self.window or self.ranges
        levels = (np.arange(points) + 0.5) / points
        first, second = np.meshgrid(*(a + (b - a) * levels for a, b in ranges.values()))
        model, one = self.options.get("model", "normal"), np.ones_like(first)
        if model == "pair":
            loss = mixture_mmd(self.rows, [first, second], one)
        elif model == "product":
            loss = mixture_mmd(self.rows, [first * second], one)
        else:
            jump = self.options.get("jump", 0) * (first > self.options.get("edge", 0))
            loss = mixture_mmd(self.rows, [first + jump], second)
        mass = np.exp(-2 * len(self.rows) * (loss - loss.min()))
        mass *= first <= self.options.get("impossible_above", np.inf)
        mass /= mass.sum()
        moments = {}
        for name, values in zip(ranges, (first, second), strict=True):
            mean = np.sum(mass * values)
            moments[name] = {"mean": mean, "sd": np.sqrt(np.sum(mass * (values - mean) ** 2))}
        return moments


def normal_problem(count=80, **options):
    rows = np.random.default_rng(1).normal(3, 1.2, count)
    ranges = {"mu": (-10, 10), "sigma": (0.1, 8)}
    return Seeded(rows, ranges, options, {"mu": (1, 5), "sigma": (0.1, 3)})


def swappable_pair(count=120):
    rng = np.random.default_rng(2)
    rows = rng.choice([-2.0, 2.5], count) + rng.normal(size=count)
    return Seeded(rows, {"first": (-8, 8), "second": (-8, 8)}, {"model": "pair"})


def curved_ridge(count=100):
    rows = np.random.default_rng(3).normal(4, 1, count)
    return Seeded(rows, {"a": (0.5, 6), "b": (0.5, 6)}, {"model": "product"})
