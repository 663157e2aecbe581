"""How the error and coverage of whitened-mmd depend on its bandwidth, over several models.

Each law is a mixture of normals or of atoms, so its kernel means are exact. The posterior is
linearised at the truth: with J the derivative of the model's kernel mean, and W the inverse of the
data's second moments plus the ridge, its precision is n J'WJ and its mean is off by
(J'WJ)^-1 J'W (mu_n - mu). Errors are in units of the Cramer-Rao bound, averaged over parameters.

Usage: bandwidth_rule.py [TABLES [ROWS ...]]
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, stats
from scipy.spatial.distance import pdist

Array = NDArray[np.float64]
RIDGE = 4
SHARES = (0.1, 0.16, 0.25, 0.4, 0.6, 0.9, 1.35, 2.0, 3.0)  # Of a column's median distance.


@dataclass
class Law:
    """A mixture whose components share one covariance, which is zero for atoms."""

    weights: Array
    means: Array
    covariance: Array

    def kernel_mean(self, points: Array, bandwidths: Array, spread: Array | float = 0.0) -> Array:
        """E k(X, x) at each point x, itself blurred by the covariance `spread`."""
        root = np.linalg.cholesky(np.diag(bandwidths**2) + self.covariance + spread)
        inverse = np.linalg.inv(root).T
        values = gaussian(points @ inverse, self.means @ inverse) @ self.weights
        return np.asarray(values * np.prod(bandwidths / np.diag(root)))

    def inner(self, other: "Law", bandwidths: Array) -> float:
        return float(other.weights @ self.kernel_mean(other.means, bandwidths, other.covariance))

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        noise = rng.multivariate_normal(np.zeros(len(self.covariance)), self.covariance, count)
        return np.asarray(self.means[rng.choice(len(self.weights), count, p=self.weights)] + noise)


Model = Callable[[Array], Law]


def gaussian(first: Array, second: Array) -> Array:
    squares = (first**2).sum(1)[:, None] + (second**2).sum(1) - 2 * first @ second.T
    return np.asarray(np.exp(-np.minimum(squares, 200) / 2))


def atoms(values: Array, masses: Array) -> Law:
    return Law(masses / masses.sum(), values.reshape(len(masses), -1), np.zeros((1, 1)))


def on_grid(lower: float, upper: float, density: Callable[[Array, Array], Array]) -> Model:
    grid = np.linspace(lower, upper, 300)
    return lambda theta: atoms(grid, density(grid, theta) + 1e-12)


def gandk_density(x: Array, theta: Array) -> Array:
    z = np.linspace(-7, 7, 20001)
    y = theta[0] + theta[1] * (1 + 0.8 * np.tanh(theta[2] * z / 2)) * (1 + z**2) ** theta[3] * z
    return np.asarray(np.interp(x, y, stats.norm.pdf(z) / np.gradient(y, z)))


def bursts_density(counts: Array, theta: Array) -> Array:
    share = stats.beta.ppf((np.arange(400) + 0.5) / 400, theta[0], theta[1])
    return np.asarray(stats.poisson.pmf(counts[:, None], theta[2] * share).mean(1))


def diffusion_density(signed: Array, theta: Array) -> Array:
    """Of the time at which a drifting walk meets a bound, signed by that bound."""
    drift, bound, delay = theta
    time = np.maximum(np.abs(signed) - delay, 1e-3)
    images = bound * (1 + 4 * np.arange(-8, 9))[:, None]
    series = (images * np.exp(-(images**2) / (2 * time))).sum(0) / time**1.5
    return np.asarray(series * np.exp(np.sign(signed) * drift * bound - drift**2 * time / 2))


def two_scales_density(x: Array, theta: Array) -> Array:
    narrow, wide = stats.norm.pdf(x, theta[1], theta[2]), stats.norm.pdf(x, theta[3], theta[4])
    return np.asarray(theta[0] * narrow + (1 - theta[0]) * wide)


def moving_average(columns: int) -> Model:
    def law(theta: Array) -> Law:
        lags = [1 + theta[0] ** 2 + theta[1] ** 2, theta[0] * (1 + theta[1]), theta[1]]
        covariance = theta[2] ** 2 * linalg.toeplitz((lags + [0] * columns)[:columns])
        return Law(np.ones(1), np.zeros((1, columns)), covariance)

    return law


def correlated(columns: int) -> Model:
    return lambda theta: Law(
        np.ones(1),
        np.full((1, columns), theta[0]),
        theta[1] ** 2 * (theta[2] + (1 - theta[2]) * np.eye(columns)),
    )


def choice_and_measure(theta: Array) -> Law:
    means = np.array([[0, theta[1]], [1, theta[2]]])
    return Law(np.array([1 - theta[0], theta[0]]), means, np.diag([0, theta[3] ** 2]))


def models() -> Iterator[tuple[str, Model, list[float]]]:
    counts = np.arange(90.0)
    yield "normal", on_grid(-6, 6, lambda x, t: stats.norm.pdf(x, *t)), [0, 1]
    yield "student", on_grid(-20, 20, lambda x, t: stats.t.pdf(x, *t)), [3, 0, 1]
    yield "g-and-k", on_grid(-6, 35, gandk_density), [1, 1.65, 1, 0.37]
    yield (
        "log-normal",
        on_grid(0.02, 20, lambda x, t: stats.lognorm.pdf(x, t[0], 0, t[1])),
        [0.8, 1],
    )
    yield "bursts", lambda t: atoms(counts, bursts_density(counts, t)), [0.9, 2.5, 40]
    yield "small counts", lambda t: atoms(counts, stats.nbinom.pmf(counts, *t)), [1.5, 0.6]
    yield "diffusion", on_grid(-3, 3, diffusion_density), [0.6, 0.75, 0.3]
    yield "two scales", on_grid(-4, 10, two_scales_density), [0.4, 0, 0.15, 3, 1.5]
    yield "binary and real", choice_and_measure, [0.3, 0, 1, 1]
    for columns in (2, 5):
        yield f"correlated {columns}", correlated(columns), [0, 1, 0.6]
    for columns in (3, 5, 10):
        yield f"MA(2) {columns}", moving_average(columns), [0.6, 0.2, 1]


def column_distances(rows: Array, quantile: float) -> Array:
    distances = [pdist(column[:1000, None]) for column in rows.T]
    return np.array([np.quantile(gaps[gaps > 0], quantile) for gaps in distances])


def least_errors(laws: list[Law], step: Array, rng: np.random.Generator) -> Array:
    """The Cramer-Rao bound of one row. A very narrow kernel's mean is the density."""
    rows = laws[0].draw(rng, 20000)
    narrow = 1e-3 * rows.std(0)
    logs = np.log([law.kernel_mean(rows, narrow) for law in laws[1:]])
    scores = (logs[::2] - logs[1::2]) / (2 * step[:, None])
    return np.asarray(np.sqrt(np.diag(np.linalg.inv(scores @ scores.T / len(rows)))))


def linearised(laws: list[Law], step: Array, gram: Array, rows: Array, h: Array) -> Array:
    """Each parameter's error and posterior sd. `gram` has the inner products of the laws' means."""
    count = len(rows)
    distinct, ties = np.unique(rows, axis=0, return_counts=True)
    # In terms of the laws: the truth, then each derivative.
    mix = linalg.block_diag(1, np.kron(np.diag(0.5 / step), [1, -1]))
    at_rows = mix @ np.array([law.kernel_mean(distinct, h) for law in laws])
    kernel = gaussian(distinct / h, distinct / h) + np.diag(RIDGE / ties)
    solved = linalg.cho_solve(linalg.cho_factor(kernel), at_rows.T)
    products = count / RIDGE * (mix @ gram @ mix.T - at_rows @ solved)
    inverse = np.linalg.inv(products[1:, 1:])
    error = inverse @ (solved.sum(0)[1:] - products[1:, 0])
    return np.array([error, np.sqrt(np.diag(inverse) / count)])


def report(name: str, model: Model, truth: Array, row_count: int, table_count: int) -> None:
    rng = np.random.default_rng(1)
    step = 1e-3 * np.maximum(np.abs(truth), 0.1)
    laws = [model(truth + shift) for row in np.diag(step) for shift in (row, -row)]
    laws.insert(0, model(truth))
    limit = least_errors(laws, step, rng) / np.sqrt(row_count)
    sample = laws[0].draw(rng, 1000)
    median = column_distances(sample, 0.5)
    clean = [laws[0].draw(rng, row_count) for _ in range(table_count)]
    moved = [rows - 4.5 * median * (np.arange(row_count) % 10 == 0)[:, None] for rows in clean]
    cells: dict[str, list[str]] = {"clean": [], "moved": []}
    for share in SHARES:
        h = share * median
        gram = np.array([[first.inner(second, h) for second in laws] for first in laws])
        for kind, tables in (("clean", clean), ("moved", moved)):
            errors, sds = np.stack([linearised(laws, step, gram, y, h) for y in tables], axis=1)
            error = np.sqrt(np.mean((errors / limit) ** 2))
            cells[kind].append(f"{error:5.2f} {np.mean(np.abs(errors) < 1.96 * sds):4.0%}")
    ratios = [column_distances(sample, q)[-1] / median[-1] for q in (0.1, 0.25)]
    print(f"{name}: the 10% and 25% distances are {ratios[0]:.2f} and {ratios[1]:.2f} medians")
    for kind, row in cells.items():
        print(f"  {kind}", *row, sep=" |", flush=True)


def main() -> None:
    table_count, *row_counts = [int(word) for word in sys.argv[1:]] or [200]
    for row_count in row_counts or [100, 1000]:
        print(f"\n{row_count} rows: error over the bound, and coverage of 95% intervals")
        print("  share", *(f"{share:10}" for share in SHARES), sep=" |")
        for name, model, truth in models():
            report(name, model, np.array(truth, dtype=float), row_count, table_count)


if __name__ == "__main__":
    main()
