"""Random simulators, each with a table that it made and the exact posterior of that table.

A problem has one to three columns. Each follows a family whose predictor is an intercept, plus
slopes on the covariates, plus perhaps a term in the column before. The truth lies well inside the
prior, so every problem is sound: a check that refuses one has raised a false alarm.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special, stats


@dataclass(frozen=True)
class Family:
    """A law, given a predictor `eta` and perhaps one more positive parameter."""

    name: str
    draw: Callable  # (rng, eta, shape) -> values
    log_density: Callable  # (values, eta, shape) -> logs
    shapes: tuple[float, float] | None = None  # Where the true one lies.
    additive: bool = False  # The predictor is in the data's own unit.


def _rate(eta):
    return np.exp(np.clip(eta, -25, 25))


def _by_law(name, law, shapes=None, additive=False):
    def log_density(values, eta, shape):
        frozen = law(eta, shape)
        return frozen.logpmf(values) if hasattr(frozen, "logpmf") else frozen.logpdf(values)

    return lambda draw: Family(name, draw, log_density, shapes, additive)


def _zero_inflated_logs(values, eta, shape):
    chance = shape / (1 + shape)
    counts = np.log1p(-chance) + stats.poisson.logpmf(values, _rate(eta))
    return np.where(values == 0, np.logaddexp(np.log(chance), counts), counts)


FAMILIES = [
    _by_law("normal", stats.norm, (0.5, 2), True)(lambda rng, eta, s: rng.normal(eta, s)),
    _by_law("student", lambda eta, s: stats.t(4, eta, s), (0.5, 2), True)(
        lambda rng, eta, s: eta + s * rng.standard_t(4, eta.shape)
    ),
    _by_law("gumbel", stats.gumbel_r, (0.5, 2), True)(lambda rng, eta, s: rng.gumbel(eta, s)),
    _by_law("log-normal", lambda eta, s: stats.lognorm(s, scale=_rate(eta)), (0.2, 0.8))(
        lambda rng, eta, s: _rate(eta) * np.exp(np.clip(rng.normal(0, s, eta.shape), -25, 25))
    ),
    _by_law("gamma", lambda eta, s: stats.gamma(s, scale=_rate(eta) / s), (1.5, 6))(
        lambda rng, eta, s: rng.gamma(s, _rate(eta) / s)
    ),
    _by_law("exponential", lambda eta, _: stats.expon(scale=_rate(eta)))(
        lambda rng, eta, _: rng.exponential(_rate(eta))
    ),
    _by_law("poisson", lambda eta, _: stats.poisson(_rate(eta)))(
        lambda rng, eta, _: rng.poisson(_rate(eta))
    ),
    _by_law("negative-binomial", lambda eta, s: stats.nbinom(s, s / (s + _rate(eta))), (1, 4))(
        lambda rng, eta, s: rng.poisson(rng.gamma(s, _rate(eta) / s))
    ),
    _by_law("bernoulli", lambda eta, _: stats.bernoulli(special.expit(eta)))(
        lambda rng, eta, _: rng.binomial(1, special.expit(eta))
    ),
    _by_law("binomial", lambda eta, _: stats.binom(12, special.expit(eta)))(
        lambda rng, eta, _: rng.binomial(12, special.expit(eta))
    ),
    Family(
        "zero-inflated",
        lambda rng, eta, s: rng.poisson(_rate(eta)) * (rng.random(eta.shape) > s / (1 + s)),
        _zero_inflated_logs,
        (0.3, 1),
    ),
    Family(  # A wait that is recorded as -99 once it passes 3.
        "timed-out",
        lambda rng, eta, _: np.where((wait := rng.exponential(_rate(eta))) > 3, -99.0, wait),
        lambda values, eta, _: np.where(values < 0, -3 / _rate(eta), -eta - values / _rate(eta)),
    ),
]

# How the intercept follows from parameters. The last two give two modes, and a ridge.
INTERCEPTS = {
    "plain": lambda theta, name: theta[f"{name}_level"],
    "modes": lambda theta, name: np.abs(theta[f"{name}_level"]),
    "ridge": lambda theta, name: theta[f"{name}_level"] + theta[f"{name}_shift"],
}


@dataclass(frozen=True)
class Column:
    name: str
    family: Family
    intercept: str
    covariates: tuple[str, ...]
    unit: float  # An additive family's values are multiplied by it.
    follows: str | None  # The column whose rank-like transform shifts the predictor.

    def predictor(self, theta, cells):
        eta = INTERCEPTS[self.intercept](theta, self.name)
        for covariate in self.covariates:
            eta = eta + theta[f"{self.name}_{covariate}"] * cells[covariate]
        return eta + (0.5 * np.tanh(cells[self.follows]) if self.follows else 0)

    def shape(self, theta):
        return theta[f"{self.name}_shape"] if self.family.shapes else None


@dataclass(frozen=True)
class SimulatorProblem:
    number: int
    columns: tuple[Column, ...]
    prior: dict  # Frozen SciPy laws, by name.
    truth: dict
    covariates: dict  # Columns of the table, by name.
    rows: int

    def __str__(self):
        laws = ", ".join(f"{one.family.name} ({one.intercept})" for one in self.columns)
        return f"problem {self.number}: {laws}; {self.rows} rows; {list(self.prior)}"

    def simulate(self, theta, rng, size, covariates=None):
        """As for scbd.fit: an array with a column for each of `columns`."""
        cells = {name: covariates[name] for name in self.covariates}
        for column in self.columns:
            eta = np.broadcast_to(column.predictor(theta, cells), size)
            cells[column.name] = column.unit * column.family.draw(rng, eta, column.shape(theta))
        return np.column_stack([cells[column.name] for column in self.columns])

    def table(self):
        rng = np.random.default_rng([self.number, 1])
        values = self.simulate(self.truth, rng, self.rows, self.covariates)
        return (
            dict(zip((one.name for one in self.columns), values.T, strict=True)) | self.covariates
        )

    def fit(self, **settings):
        import scbd

        covariates = list(self.covariates) or None
        settings = {"seed": self.number + 1, "covariates": covariates} | settings
        return scbd.fit(self.simulate, self.table(), self.prior, **settings)

    def judge(self):
        """The medians' largest gap in sds, whether all widths are right, and whether it passed."""
        result, gaps, ratios = self.fit(), [], []
        for name, draws in self.exact_draws().items():
            found = np.ravel(result.draws[name])
            if name == "y0_level" and self.columns[0].intercept == "modes":
                # The law is symmetric, and its median anywhere between the modes. So the sizes are
                # compared, and a share of positive draws counts as the median of a normal would.
                gaps.append(abs(special.ndtri(np.mean(found > 0))))
                found, draws = np.abs(found), np.abs(draws)
            low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95])
            gaps.append(abs(np.median(found) - middle) / draws.std())
            ratios.append(np.ptp(np.quantile(found, [0.05, 0.95])) / (high - low))
        passes = result.details["verdict"].startswith("This result passed")
        return max(gaps), min(ratios) > 0.7 and max(ratios) < 1.6, passes

    def log_likelihood(self, points, table):
        """For each row of `points`, which has a column for each parameter."""
        theta = dict(zip(self.prior, points.T[:, :, None], strict=True))
        total = 0
        for column in self.columns:
            eta, values = column.predictor(theta, table), table[column.name] / column.unit
            total = total + column.family.log_density(values, eta, column.shape(theta)).sum(axis=1)
        return total

    def exact_draws(self, count=2000):
        """By sequential Monte Carlo with adaptive tempering, on the prior's normal scores."""
        rng, table, laws = np.random.default_rng(self.number), self.table(), self.prior.values()

        def points(scores):
            levels = special.ndtr(np.clip(scores, -8, 8)).T
            return np.column_stack([law.ppf(u) for law, u in zip(laws, levels, strict=True)])

        def logs_at(scores):
            with np.errstate(all="ignore"):
                logs = self.log_likelihood(points(scores), table)
            return np.where(logs > -1e200, logs, -1e200)

        scores = rng.normal(size=(count, len(laws)))
        logs, power = logs_at(scores), 0.0
        while power < 1:
            step = 1 - power
            while np.sum(special.softmax(step * logs) ** 2) > 2 / count:
                step /= 2
            chosen = rng.choice(count, count, p=special.softmax(step * logs))
            scores, logs, power = scores[chosen], logs[chosen], power + step
            for _ in range((6 + len(laws)) * (3 if power >= 1 else 1)):
                # Differential evolution; a whole difference leaps between modes.
                scale = rng.choice([0.1, 0.4, 1.0], (count, 1))
                moved = scores + scale * (rng.permutation(scores) - rng.permutation(scores))
                new_logs = logs_at(moved)
                ratio = power * (new_logs - logs) + np.sum(scores**2 - moved**2, axis=1) / 2
                taken = np.log(rng.random(count)) < ratio
                scores[taken], logs[taken] = moved[taken], new_logs[taken]
        return dict(zip(self.prior, points(scores).T, strict=True))


def _prior_about(rng, value, width):
    centre = value + width * rng.uniform(-0.5, 0.5)
    if rng.random() < 0.5:
        return stats.norm(centre, width / 2)
    return stats.uniform(centre - width, 2 * width)


def _positive_prior(rng, value, width):
    if rng.random() < 0.5:
        return stats.loguniform(value / (4 * width), value * 4 * width)
    return stats.uniform(value / 10, value * 4 * width)


def random_simulator(number, shapes=("plain",)):
    """`shapes` are the keys of INTERCEPTS that its first column may have."""
    rng = np.random.default_rng([number, 0])
    rows = int(rng.choice([50, 100, 200, 400, 1000]))
    width = float(rng.choice([1, 3, 10, 30]))
    designs = [
        lambda: rng.normal(size=rows),
        lambda: rng.integers(0, 2, rows).astype(float),
        lambda: rng.choice([0.0, 0.5, 1, 2], rows),
    ]
    covariates = {f"x{j}": designs[rng.integers(3)]() for j in range(rng.choice([0, 0, 1, 1, 2]))}
    columns, prior, truth = [], {}, {}
    for j in range(rng.choice([1, 1, 1, 2, 2, 3])):
        family = FAMILIES[rng.integers(len(FAMILIES))]
        column = Column(
            name=f"y{j}",
            family=family,
            intercept=str(rng.choice(shapes)) if j == 0 else "plain",
            covariates=tuple(covariates) if j == 0 else (),
            unit=10.0 ** rng.integers(-2, 4) if family.additive else 1.0,
            follows=columns[-1].name if columns and rng.random() < 0.5 else None,
        )
        columns.append(column)
        # On a log or logit scale, a prior of this width already spans all that makes sense.
        spread = 3 * width if family.additive else 2 + np.log(width)
        level = rng.uniform(-5, 5) if family.additive else rng.uniform(-0.5, 1.5)
        values = {"level": level} | {name: rng.uniform(-0.6, 0.6) for name in column.covariates}
        if column.intercept == "ridge":
            values["shift"] = 0.0
        for name, value in values.items():
            truth[f"{column.name}_{name}"] = value
            prior[f"{column.name}_{name}"] = _prior_about(rng, value, spread)
        if column.intercept == "modes":
            prior[f"{column.name}_level"] = stats.norm(0, abs(level) + spread / 2)
        if family.shapes:
            shape = truth[f"{column.name}_shape"] = rng.uniform(*family.shapes)
            prior[f"{column.name}_shape"] = _positive_prior(
                rng, shape, width if family.additive else 2
            )
    return SimulatorProblem(number, tuple(columns), prior, truth, covariates, rows)
