"""Models whose likelihood is known, so that any answer can be set beside the best possible one."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import linalg, special, stats

Array = NDArray[np.float64]
Prior = dict[str, Any]  # As in a run file: uniform or normal.


def uniform(lower: float, upper: float) -> Prior:
    return {"family": "uniform", "lower": lower, "upper": upper}


def normal(mean: float, variance: float) -> Prior:
    return {"family": "normal", "mean": mean, "sd": variance**0.5}


@dataclass(frozen=True)
class Model:
    name: str
    simulator: dict[str, Any]  # As in a run file.
    prior: dict[str, Prior]
    simulate: Callable[[Array, Generator, int], Array]
    log_density: Callable[[Array, Array], Array]  # A row for each theta, a column for each datum.
    shifts: dict[str, float]  # By which outliers are moved.
    grid: Array = field(default_factory=lambda: np.zeros(0))  # Even, for exact kernel losses.
    possible: Callable[[Array], Any] = lambda theta: True
    signed: bool = False  # Outliers move away from zero.

    def from_normals(self, normals: Array) -> Array:
        """Maps standard normal vectors to draws of the prior."""
        columns = [
            one["mean"] + one["sd"] * z
            if one["family"] == "normal"
            else one["lower"] + (one["upper"] - one["lower"]) * special.ndtr(z)
            for one, z in zip(self.prior.values(), normals.T, strict=True)
        ]
        return np.stack(columns, axis=-1)

    def draw_theta(self, rng: Generator) -> Array:
        while not self.possible(theta := self.from_normals(rng.normal(size=len(self.prior)))):
            pass
        return theta

    @property
    def units(self) -> Array:
        """Of errors: a uniform prior's sd, and otherwise the parameter's own."""
        widths = [one.get("upper", 12**0.5) - one.get("lower", 0) for one in self.prior.values()]
        return np.array([width / 12**0.5 for width in widths])

    def spoil(self, rows: Array, outliers: str) -> Array:
        """Moves the first tenth of the rows, spreads them over the range, or gathers them."""
        moved = rows.copy()
        first = moved[: len(rows) // 10]
        first += self.shifts.get(outliers, 0) * (np.sign(first) if self.signed else 1)
        rng, (low, high) = np.random.default_rng(len(rows)), np.quantile(rows, [0.001, 0.999], 0)
        if outliers == "spread":
            first[:] = rng.uniform(low - (high - low) / 4, high + (high - low) / 4, first.shape)
        if outliers == "cluster":
            width = np.abs(rows - np.median(rows, 0)).mean(0) / 5
            first[:] = rng.normal(np.quantile(rows, 0.85, 0), width, first.shape)
        return np.rint(moved).clip(0) if (rows == np.rint(rows)).all() else moved


def gandk_quantile(theta: Array, z: Array) -> Array:
    a, log_b, g, log_k = theta
    skew = 1 + 0.8 * np.tanh(g * z / 2)
    return np.asarray(a + np.exp(log_b) * skew * (1 + z * z) ** np.exp(log_k) * z)


def gandk_log_density(thetas: Array, rows: Array) -> Array:
    z = np.linspace(-9, 9, 601)
    logs = []
    for theta in thetas:
        y = gandk_quantile(theta, z)
        logs.append(np.interp(rows, y, -z * z / 2 - np.log(np.gradient(y, z) * (2 * np.pi) ** 0.5)))
    return np.array(logs)


def bursts_log_density(thetas: Array, rows: Array) -> Array:
    """The Poisson-beta law, after Kummer's transformation."""
    counts, places = np.unique(rows, return_inverse=True)
    on, off, rate = thetas.T[:, :, None]
    logs = stats.poisson.logpmf(counts, rate) + special.betaln(on + counts, off)
    logs += np.log(special.hyp1f1(off, on + off + counts, rate)) - special.betaln(on, off)
    return np.asarray(logs[:, places])


def diffusion_log_density(thetas: Array, rows: Array) -> Array:
    """Of the signed time: by images while it is short, and by eigenfunctions after that."""
    drift, bound, delay = thetas.T[:, :, None]
    time = np.maximum(np.abs(rows) - delay, 1e-9)
    u = time / bound**2
    short, long = np.minimum(u, 1), np.maximum(u, 1)
    images = 1 - 3 * np.exp(-4 / short) + 5 * np.exp(-12 / short)
    early = np.log(images) - 0.5 / short - 1.5 * np.log(short) - 0.5 * np.log(2 * np.pi)
    late = np.log(np.pi / 4 * (1 - 3 * np.exp(-(np.pi**2) * long))) - np.pi**2 * long / 8
    tilt = np.sign(rows) * drift * bound - drift**2 * time / 2
    return np.asarray(np.where(u < 1, early, late) - 2 * np.log(bound) + tilt)


def diffusion_rows(theta: Array, rng: Generator, size: int) -> Array:
    """By inversion. The time has one law for either choice."""
    drift, bound, delay = theta
    times = delay + bound**2 * np.geomspace(2e-3, 15, 400)
    masses = np.exp(diffusion_log_density(theta[None], times)[0]) * (times - delay)
    below = np.cumsum(masses) - masses / 2
    upper = rng.random(size) < special.expit(2 * drift * bound)
    return np.asarray(
        np.where(upper, 1, -1) * np.interp(rng.random(size) * below[-1], below, times)
    )


def moving_average(columns: int) -> Model:
    def covariance(theta: Array) -> Array:
        lags = [1 + theta[0] ** 2 + theta[1] ** 2, theta[0] * (1 + theta[1]), theta[1]]
        return np.asarray(theta[2] ** 2 * linalg.toeplitz((lags + [0] * columns)[:columns]))

    def possible(theta: Array) -> Any:
        return np.abs(theta[..., 0]) < 1 + theta[..., 1]

    def log_density(thetas: Array, rows: Array) -> Array:
        roots = np.linalg.cholesky(np.array([covariance(theta) for theta in thetas]))
        squares = np.square(np.linalg.inv(roots) @ rows.T).sum(axis=1)
        logs = -squares / 2 - np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)[:, None]
        return np.where(possible(thetas)[:, None], logs, -np.inf)

    return Model(
        f"MA(2), {columns} columns",
        {"name": "ma2", "options": {"length": columns}},
        {"theta1": uniform(-2, 2), "theta2": uniform(-1, 1), "sigma": uniform(0.5, 2)},
        lambda theta, rng, n: rng.multivariate_normal(np.zeros(columns), covariance(theta), n),
        log_density,
        {"near": 8, "far": 50},
        possible=possible,
    )


NORMAL = Model(
    "normal",
    {"name": "seeded"},
    {"mu": uniform(-20, 20), "sigma": uniform(0.5, 5)},
    lambda theta, rng, size: rng.normal(theta[0], theta[1], size),
    lambda thetas, rows: stats.norm.logpdf(rows, thetas[:, :1], thetas[:, 1:]),
    {"near": 15, "far": 100},
    np.linspace(-10, 30, 161),
)
# The benchmark of arXiv 2602.11325.
GANDK = Model(
    "g-and-k",
    {"name": "seeded", "options": {"model": "gandk"}},
    {"A": normal(0, 5), "log_B": normal(0.7, 0.5), "g": normal(0, 4), "log_k": normal(-1.5, 0.25)},
    lambda theta, rng, size: gandk_quantile(theta, rng.normal(size=size)),
    gandk_log_density,
    {"near": -8, "far": -50},
)
BURSTS = Model(
    "bursts",
    {"name": "bursting"},
    {"on": uniform(0.1, 5), "off": uniform(0.3, 15), "rate": uniform(5, 100)},
    lambda theta, rng, size: 1.0 * rng.poisson(theta[2] * rng.beta(theta[0], theta[1], size)),
    bursts_log_density,
    {"near": 30, "far": 300},
    np.arange(80.0),
)
DIFFUSION = Model(
    "diffusion",
    {"name": "drift-diffusion", "options": {"output": "signed-time"}},
    {"drift": uniform(-3, 5), "bound": uniform(0.3, 2), "delay": uniform(0, 0.6)},
    diffusion_rows,
    diffusion_log_density,
    {"near": 1.5, "far": 20},
    np.linspace(-5, 5, 501),
    signed=True,
)
MODELS = {
    model.name: model
    for model in (NORMAL, GANDK, BURSTS, DIFFUSION, moving_average(3), moving_average(10))
}


@dataclass(frozen=True)
class Tables:
    """Generated tables of one kind. A number gives the same clean rows for any outliers."""

    model: Model
    rows: int
    outliers: str = "clean"
    theta: tuple[float, ...] | None = None  # Otherwise each table's is drawn from the prior.

    def __str__(self) -> str:
        return f"{self.model.name}, {self.rows:,} rows, {self.outliers}"

    def make(self, number: int) -> tuple[Array, Array]:
        """The true theta, and the rows."""
        rng = np.random.default_rng([number, self.rows])
        theta = np.array(self.theta) if self.theta else self.model.draw_theta(rng)
        return theta, self.model.spoil(self.model.simulate(theta, rng, self.rows), self.outliers)

    def unspoilt(self, number: int) -> Array:
        return self.make(number)[1][0 if self.outliers == "clean" else self.rows // 10 :]
