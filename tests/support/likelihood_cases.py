"""Ordinary problems with a known likelihood, so that a fit can be set beside the exact one."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import special, stats


@dataclass
class Case:
    prior: dict
    simulate: Callable  # As for scbd.fit.
    log_likelihood: Callable  # (a row of parameters a particle, y, covariates) -> their logs
    truth: list | None = None
    rows: int = 200
    design: Callable | None = None  # (rng, rows) -> covariates
    observed: np.ndarray | None = None
    budget: int = 100_000
    settings: dict = field(default_factory=dict)
    particles: int = 3000  # Of the exact posterior.

    def table(self, number):
        rng = np.random.default_rng([number, self.rows])
        c = self.design(rng, self.rows) if self.design else None
        if self.observed is not None:
            return self.observed, c
        return self.simulate(
            np.array(self.truth, float),
            rng,
            self.rows,
            **({"covariates": c} if self.design else {}),
        ), c

    def exact(self, y, c):
        """Draws of the posterior, by tempered SMC on the normal scores of the prior."""
        rng, power, p = np.random.default_rng(0), 0.0, len(self.prior)
        particles = self.particles

        def theta(z):
            return np.column_stack(
                [
                    law.ppf(special.ndtr(u.clip(-8, 8)))
                    for law, u in zip(self.prior.values(), z.T, strict=False)
                ]
            )

        def score(z):
            return np.nan_to_num(self.log_likelihood(theta(z), y, c), nan=-1e300, neginf=-1e300)

        with np.errstate(all="ignore"):
            logs = score(z := rng.normal(size=(particles, p)))
            while power < 1:
                step = 1 - power
                while (
                    1 / ((w := special.softmax(step * logs)) @ w) < particles / 3 and step > 1e-250
                ):
                    step *= 0.7
                keep, power = rng.choice(particles, particles, p=w), power + step
                z, logs = z[keep], logs[keep]
                for _ in range((4 + p) * (3 if power >= 1 else 1)):
                    new = z + rng.uniform(0.2, 2.2, (particles, 1)) / p**0.5 * (
                        rng.permutation(z) - rng.permutation(z)
                    )
                    fresh = score(new)
                    take = (
                        np.log(rng.random(particles))
                        < power * (fresh - logs) + (z * z - new * new).sum(1) / 2
                    )
                    z[take], logs[take] = new[take], fresh[take]
        return theta(z)

    def fit(self, y, c, seed=1, **settings):
        import scbd

        table = {f"y{j}": column for j, column in enumerate(np.reshape(y, (len(y), -1)).T)}
        given = {} if c is None else {f"c{j}": column for j, column in enumerate(c.T)}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return scbd.fit(
                self.simulate,
                table | given,
                self.prior,
                covariates=list(given) or None,
                **{"budget": self.budget, "seed": seed, **self.settings, **settings},
            )

    def compare(self, numbers, **settings):
        """The root mean square gap between medians, in sds, and the range of the widths' ratios."""
        gaps, ratios = [], []
        for number in numbers:
            y, c = self.table(number)
            low, middle, high = np.quantile(self.exact(y, c), [0.05, 0.5, 0.95], axis=0)
            summary = self.fit(y, c, number + 1, **settings).summary
            got = np.array(
                [
                    [summary[name]["quantiles"][q] for name in self.prior]
                    for q in ("0.05", "0.5", "0.95")
                ]
            )
            gaps.append((got[1] - middle) / (high - low) * 3.29)
            ratios.append((got[2] - got[0]) / (high - low))
        ratios = np.median(ratios, axis=0)
        return float(np.sqrt(np.mean(np.square(gaps)))), float(ratios.min()), float(ratios.max())


def normal_logs(y, mean, sd):
    return (-0.5 * ((y - mean) / sd) ** 2 - np.log(sd)).sum(-1)


def regression(truth, **more):
    q = len(truth) - 2
    return Case(
        {**{f"b{j}": stats.norm(0, 10) for j in range(q + 1)}, "noise": stats.uniform(0, 10)},
        lambda theta, rng, size, covariates: rng.normal(
            theta[0] + covariates @ theta[1:-1], theta[-1]
        ),
        lambda t, y, c: normal_logs(y, t[:, :1] + t[:, 1:-1] @ c.T, t[:, -1:]),
        truth,
        design=lambda rng, n: rng.normal(size=(n, q)),
        **more,
    )


def poisson_beta(t, most):
    """Log probabilities of the counts up to `most`, by a downward recurrence for their ratios."""
    (on, off, rate), top = t.T, int(t[:, 2].max() * 1.2 + 60 + most)
    ratio, logs = np.zeros(len(t)), np.zeros((top + 1, len(t)))
    for k in range(top - 1, -1, -1):
        ratio = rate * (k + on) / ((k + 1) * (k + on + off + rate - (k + 2) * ratio))
        logs[k + 1] = np.log(ratio)
    logs = np.cumsum(logs, 0)
    return (logs[: most + 1] - special.logsumexp(logs, 0)).T


BURSTING = {
    "on": stats.loguniform(0.01, 100),
    "off": stats.loguniform(0.01, 1000),
    "rate": stats.loguniform(0.1, 1000),
}


def infected(contact, recovery):
    """Of 763 pupils on days 1 to 14, by the midpoint rule."""
    well, ill, days = 762.0, 1.0, []
    for _ in range(14):
        for _ in range(10):
            caught = contact * well * ill / 763
            w, i = well - 0.05 * caught, ill + 0.05 * (caught - recovery * ill)
            well, ill = (
                well - 0.1 * contact * w * i / 763,
                ill + 0.1 * (contact * w / 763 - recovery) * i,
            )
        days.append(np.maximum(ill, 1e-9))
    return np.array(days).T


def ma2(theta, rng, rows, columns):
    e = rng.normal(size=(rows, columns + 2))
    return theta[2] * (e[:, 2:] + theta[0] * e[:, 1:-1] + theta[1] * e[:, :-2])


def ma2_logs(t, y):
    """By the innovations form of the banded Cholesky factor. y has a series a row."""
    a, b, s = t.T[:, :, None]
    g0, g1, g2 = s * s * (1 + a * a + b * b), s * s * a * (1 + b), s * s * b
    d1 = d2 = np.inf
    e1 = e2 = l1 = total = 0
    for column in y.T:
        l2 = g2 / d2
        l1 = (g1 - np.where(np.isinf(d2), 0, g2 * l1)) / d1
        d = g0 - np.where(np.isinf(d1), 0, l1 * l1 * np.minimum(d1, 1e300)) - l2 * g2
        e = column - l1 * e1 - l2 * e2
        total, d1, d2, e1, e2 = total - 0.5 * (e * e / d + np.log(d)).sum(1), d, d1, e, e1
    return total


def daily_rate(level, size, peak, hours):
    return np.exp(level + size * np.cos((hours - peak) * np.pi / 12))


def poisson_logs(y, rate):
    return (y * np.log(rate) - rate).sum(-1)


def quantal_logs(t, y):
    mean, size, noise = t.T[:, :, None]
    teeth = [
        stats.poisson.pmf(k, mean) * np.exp(-0.5 * ((y - k * size) / noise) ** 2) for k in range(14)
    ]
    return np.log(sum(teeth) / noise).sum(1)


def rounded_logs(law, y, step):
    return np.log(law.cdf(y + step / 2) - law.cdf(y - step / 2)).sum(1)


def deadline(theta, rng, size):
    times = theta[0] * rng.weibull(theta[1], size)
    return np.where(times > 6, -999, times)


def deadline_logs(t, y, c):
    scale, shape = t.T[:, :, None]
    u = np.where(y < 0, 6, y) / scale
    return (np.where(y < 0, 0, np.log(shape / scale) + (shape - 1) * np.log(u)) - u**shape).sum(1)


def censored(theta, rng, size, covariates):
    """Each time, or the end of its follow-up, and whether the event was seen."""
    times = theta[0] * rng.weibull(theta[1], size)
    return np.column_stack([np.minimum(times, covariates[:, 0]), times < covariates[:, 0]])


def censored_logs(t, y, c):
    scale, shape = t.T[:, :, None]
    hazard = (y[:, 0] / scale) ** shape
    return (y[:, 1] * np.log(shape * hazard) - hazard).sum(1)


def days_to_end(theta, rng, size, covariates):
    """As `censored`, in whole days from each entry to the study's end."""
    times, left = np.ceil(theta[0] * rng.weibull(theta[1], size)), 1000 - covariates[:, 0]
    return np.column_stack([np.minimum(times, left), times <= left])


def days_to_end_logs(t, y, c):
    after, before = (np.exp(-(((y[:, 0] - k) / t[:, :1]) ** t[:, 1:])) for k in (0, 1))
    return np.log(np.where(y[:, 1], before - after, after)).sum(1)


def detected(theta, rng, size, covariates):
    values, limits = rng.lognormal(*theta, size), covariates[:, 0]
    return np.where(values < limits, limits / 2, values)


def detected_logs(t, y, c):
    law = stats.norm(t[:, :1], t[:, 1:])
    return np.where(y < c[:, 0], law.logcdf(np.log(c.T)), law.logpdf(np.log(y))).sum(1)


def illness_and_death(theta, rng, size):
    """The first event and death, which are one where death comes first."""
    ill, dead, later = (rng.exponential(1 / rate, size) for rate in theta)
    return np.column_stack([np.minimum(ill, dead), np.where(ill < dead, ill + later, dead)])


def illness_and_death_logs(t, y, c):
    (ill, dead, later), (first, last) = t.T[:, :, None], y.T
    after_illness = np.log(ill * later) - later * (last - first)
    return (np.where(first == last, np.log(dead), after_illness) - (ill + dead) * first).sum(1)


def between_visits(theta, rng, size, covariates):
    """The visits before and after an event, with 0 and 99 for none."""
    visits = np.column_stack([np.zeros(size), covariates, np.full(size, 99)])
    passed = (rng.lognormal(*theta, size)[:, None] > covariates).sum(1)
    return np.column_stack([visits[np.arange(size), passed + k] for k in (0, 1)])


def between_visits_logs(t, y, c):
    law = stats.lognorm(t[:, 1:], scale=np.exp(t[:, :1]))
    return np.log(law.cdf(np.where(y[:, 1] == 99, np.inf, y[:, 1])) - law.cdf(y[:, 0])).sum(1)


def two_limits_logs(t, y, c):
    law, low, high = stats.norm(t[:, :1], t[:, 1:]), c[:, 0], c[:, 0] * c[:, 1]
    return np.select([y == low, y == high], [law.logcdf(y), law.logsf(y)], law.logpdf(y)).sum(1)


def dirichlet_logs(t, y):
    return len(y) * (special.gammaln(t.sum(1)) - special.gammaln(t).sum(1)) + t @ np.log(y).sum(0)


MA2 = {"a": stats.uniform(-1, 2), "b": stats.uniform(0, 0.9), "noise": stats.uniform(0.5, 1.5)}
CASES = {
    "three-slopes": regression([1, 2, -1, 0.5, 1]),
    "sharp-line": regression([1, 5, 0.1]),
    "fourteen-slopes": regression([*np.linspace(-4, 4, 15), 1], budget=500_000),
    "decay": Case(
        {
            "start": stats.uniform(0, 200),
            "rate": stats.uniform(0, 2),
            "noise": stats.uniform(0, 20),
        },
        lambda theta, rng, size, covariates: rng.normal(
            theta[0] * np.exp(-theta[1] * covariates[:, 0]), theta[2]
        ),
        lambda t, y, c: normal_logs(y, t[:, :1] * np.exp(-t[:, 1:2] * c.T), t[:, 2:]),
        [100, 0.3, 1],
        100,
        lambda rng, n: np.linspace(0, 10, n)[:, None],
    ),
    "few-rows": Case(
        {"mean": stats.norm(0, 1000), "sd": stats.uniform(0, 1000)},
        lambda theta, rng, size: rng.normal(*theta, size),
        lambda t, y, c: normal_logs(y, t[:, :1], t[:, 1:]),
        [10, 2],
        30,
    ),
    "far-component": Case(
        {
            "share": stats.uniform(0, 0.5),
            "first": stats.uniform(-10, 20),
            "second": stats.uniform(0, 1000),
        },
        lambda theta, rng, size: rng.normal(
            np.where(rng.random(size) < theta[0], theta[2], theta[1])
        ),
        lambda t, y, c: np.logaddexp(
            np.log(t[:, :1]) - (y - t[:, 2:]) ** 2 / 2,
            np.log1p(-t[:, :1]) - (y - t[:, 1:2]) ** 2 / 2,
        ).sum(1),
        [0.25, 0, 300],
        300,
        budget=300_000,
    ),
    "rare-counts": Case(
        BURSTING,
        lambda theta, rng, size: rng.poisson(theta[2] * rng.beta(theta[0], theta[1], size)),
        lambda t, y, c: poisson_beta(t, 6) @ np.bincount(y),
        observed=np.repeat([0, 1, 3, 6], [84, 7, 1, 1]),
    ),
    "no-events": Case(
        {"chance": stats.uniform(0, 1)},
        lambda theta, rng, size: 1 * (rng.random(size) < theta[0]),
        lambda t, y, c: len(y) * np.log1p(-t[:, 0]),
        observed=np.zeros(120),
    ),
    "deadline": Case(
        {"scale": stats.loguniform(0.1, 100), "shape": stats.uniform(0.3, 5)},
        deadline,
        deadline_logs,
        [7, 1.5],
        300,
    ),
    "late-start": Case(
        {"delay": stats.uniform(0, 5), "wait": stats.uniform(0.1, 5)},
        lambda theta, rng, size: theta[0] + rng.exponential(theta[1], size),
        lambda t, y, c: stats.expon.logpdf(y, t[:, :1], t[:, 1:]).sum(1),
        [2, 1],
    ),
    "thin-tail": Case(  # The few shortest times say most of the delay.
        {"delay": stats.uniform(0, 2), "mean": stats.uniform(0.2, 3)},
        lambda theta, rng, size: theta[0] + rng.wald(theta[1], 1, size),
        lambda t, y, c: stats.invgauss.logpdf(y, t[:, 1:], t[:, :1]).sum(1),
        [0.5, 1],
        500,
        particles=1000,
    ),
    "delay-by-condition": Case(
        {"delay": stats.uniform(0, 2), "more": stats.uniform(0, 1), "mean": stats.uniform(0.2, 3)},
        lambda theta, rng, size, covariates: (
            theta[0] + theta[1] * covariates[:, 0] + rng.wald(theta[2], 1, size)
        ),
        lambda t, y, c: stats.invgauss.logpdf(y, t[:, 2:], t[:, :1] + t[:, 1:2] * c.T).sum(1),
        [0.5, 0.2, 1],
        500,
        lambda rng, n: np.arange(n)[:, None] % 2 * 1.0,
        particles=1000,
    ),
    "unknown-period": Case(  # The prior allows from 5 to 33 turns.
        {
            "size": stats.uniform(0, 20),
            "period": stats.uniform(3, 17),
            "phase": stats.uniform(0, 6.3),
        },
        lambda theta, rng, size, covariates: rng.normal(
            theta[0] * np.sin(2 * np.pi * covariates[:, 0] / theta[1] + theta[2]), 2
        ),
        lambda t, y, c: normal_logs(
            y, t[:, :1] * np.sin(2 * np.pi * c.T / t[:, 1:2] + t[:, 2:]), 2
        ),
        [8, 7.3, 2],
        60,
        lambda rng, n: rng.uniform(0, 100, (n, 1)),
    ),
    "ceiling": Case(
        {"most": stats.uniform(0.1, 20)},
        lambda theta, rng, size: rng.uniform(0, theta[0], size),
        lambda t, y, c: stats.uniform.logpdf(y, 0, t).sum(1),
        [7],
        50,
    ),
    "flu": Case(
        {
            "contact": stats.truncnorm(-2, np.inf, 2, 1),
            "recovery": stats.truncnorm(-0.8, np.inf, 0.4, 0.5),
            "scatter": stats.expon(0, 0.2),
        },
        lambda theta, rng, size, covariates: rng.poisson(
            rng.gamma(
                1 / theta[2], theta[2] * infected(*theta[:2])[covariates[:, 0].astype(int) - 1]
            )
        ),
        lambda t, y, c: stats.nbinom.logpmf(
            y, 1 / t[:, 2:], 1 / (1 + t[:, 2:] * infected(t[:, 0], t[:, 1]))
        ).sum(1),
        rows=14,
        design=lambda rng, n: np.arange(1.0, 15)[:, None],
        observed=np.array([3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]),
    ),
    "frontier": Case(  # The edge is a line in the covariate.
        {"base": stats.norm(0, 5), "slope": stats.norm(0, 5), "waste": stats.uniform(0.05, 3)},
        lambda theta, rng, size, covariates: (
            theta[0] + theta[1] * covariates[:, 0] - rng.exponential(theta[2], size)
        ),
        lambda t, y, c: stats.expon.logpdf(t[:, :1] + t[:, 1:2] * c.T - y, 0, t[:, 2:]).sum(1),
        [1, 2, 0.5],
        150,
        lambda rng, n: rng.normal(size=(n, 1)),
        particles=1000,
    ),
    "log-delay": Case(
        {"log_delay": stats.norm(-1, 1), "wait": stats.uniform(0.05, 2)},
        lambda theta, rng, size: np.exp(theta[0]) + rng.exponential(theta[1], size),
        lambda t, y, c: stats.expon.logpdf(y, np.exp(t[:, :1]), t[:, 1:]).sum(1),
        [-0.5, 0.4],
        particles=1000,
    ),
    "proportions": Case(  # They crowd at 1.
        {"a": stats.loguniform(0.1, 50), "b": stats.loguniform(0.1, 50)},
        lambda theta, rng, size: rng.beta(*theta, size),
        lambda t, y, c: dirichlet_logs(t, np.column_stack([y, 1 - y])),
        [2, 0.5],
        300,
    ),
    "follow-up": Case(
        {"scale": stats.loguniform(0.1, 100), "shape": stats.uniform(0.3, 4)},
        censored,
        censored_logs,
        [3, 1.5],
        300,
        lambda rng, n: rng.uniform(1, 6, (n, 1)),
        particles=1000,
    ),
    "end-of-study": Case(
        {"scale": stats.loguniform(100, 10_000), "shape": stats.uniform(0.3, 4)},
        days_to_end,
        days_to_end_logs,
        [1200, 1.5],
        design=lambda rng, n: 1.0 * rng.integers(100, 800, (n, 1)),
        particles=1000,
    ),
    "half-the-limit": Case(
        {"mean": stats.norm(0, 2), "sd": stats.uniform(0.2, 3)},
        detected,
        detected_logs,
        [0, 1],
        design=lambda rng, n: rng.uniform(0.3, 3, (n, 1)),
        particles=1000,
    ),
    "two-limits": Case(  # The upper one is a product of covariates.
        {"mean": stats.norm(0, 3), "sd": stats.uniform(0.2, 3)},
        lambda theta, rng, size, covariates: rng.normal(*theta, size).clip(
            covariates[:, 0], covariates.prod(1)
        ),
        two_limits_logs,
        [2, 1],
        design=lambda rng, n: rng.uniform([0.8, 2], [1.3, 3], (n, 2)),
        particles=1000,
    ),
    "between-visits": Case(
        {"mean": stats.norm(0, 2), "sd": stats.uniform(0.2, 3)},
        between_visits,
        between_visits_logs,
        [0.5, 0.8],
        design=lambda rng, n: rng.uniform(0.5, 1.5, (n, 3)).cumsum(1),
        particles=1000,
    ),
    "illness-and-death": Case(
        {name: stats.loguniform(0.01, 5) for name in ("ill", "dead", "later")},
        illness_and_death,
        illness_and_death_logs,
        [1, 0.12, 1.5],
        particles=1000,
    ),
    "prior-in-conflict": Case(  # The posterior lies 6 of the prior's sds from its mean.
        {"rate": stats.gamma(20, scale=0.1)},
        lambda theta, rng, size: rng.poisson(theta[0], size),
        lambda t, y, c: poisson_logs(y, t),
        [6],
        20,
    ),
    "shares": Case(  # The last column follows from the others.
        {name: stats.uniform(0.5, 20) for name in "abc"},
        lambda theta, rng, size: rng.dirichlet(theta, size),
        lambda t, y, c: dirichlet_logs(t, y),
        [2, 5, 9],
        150,
        settings={"outliers": False},
    ),
    "power-law": Case(  # The covariate spans six powers of ten.
        {"log_base": stats.norm(0, 5), "power": stats.uniform(0, 3), "sd": stats.uniform(0.01, 1)},
        lambda theta, rng, size, covariates: (
            covariates[:, 0] ** theta[1] * rng.lognormal(theta[0], theta[2], size)
        ),
        lambda t, y, c: normal_logs(np.log(y), t[:, :1] + t[:, 1:2] * np.log(c.T), t[:, 2:]),
        [-2, 0.75, 0.2],
        100,
        lambda rng, n: np.exp(rng.uniform(0, 15, (n, 1))),
    ),
    "long-tail": Case(  # Evenly spread outliers could stand in for the tail.
        {"mean": stats.loguniform(1, 1e6), "shape": stats.loguniform(0.1, 100)},
        lambda theta, rng, size: rng.poisson(rng.gamma(theta[1], theta[0] / theta[1], size)),
        lambda t, y, c: stats.nbinom.logpmf(y, t[:, 1:], 1 / (1 + t[:, :1] / t[:, 1:])).sum(1),
        [20_000, 0.6],
        particles=1000,
    ),
    "daily-rhythm": Case(
        {"level": stats.norm(0, 3), "size": stats.uniform(0, 3), "peak": stats.uniform(0, 24)},
        lambda theta, rng, size, covariates: rng.poisson(daily_rate(*theta, covariates[:, 0])),
        lambda t, y, c: poisson_logs(y, daily_rate(*t.T[:, :, None], c.T)),
        [1, 0.7, 15],
        240,
        lambda rng, rows: 3.0 * np.arange(rows)[:, None],
    ),
    "weekends": Case(
        {"level": stats.norm(0, 3), "weekend": stats.norm(0, 2), "noise": stats.uniform(0.1, 3)},
        lambda theta, rng, size, covariates: rng.normal(
            theta[0] + theta[1] * (covariates[:, 0] % 7 >= 5), theta[2]
        ),
        lambda t, y, c: normal_logs(y, t[:, :1] + t[:, 1:2] * (c.T % 7 >= 5), t[:, 2:]),
        [1, 1, 0.5],
        210,
        lambda rng, rows: 1.0 * rng.permutation(rows)[:, None],
    ),
    "growing-noise": Case(
        {"level": stats.norm(0, 5), "slope": stats.norm(0, 5), "growth": stats.norm(0, 1)},
        lambda theta, rng, size, covariates: rng.normal(
            theta[0] + theta[1] * covariates[:, 0], np.exp(theta[2] * covariates[:, 0])
        ),
        lambda t, y, c: normal_logs(y, t[:, :1] + t[:, 1:2] * c.T, np.exp(t[:, 2:] * c.T)),
        [1, 2, 1],
        design=lambda rng, rows: rng.normal(size=(rows, 1)),
    ),
    "quanta": Case(
        {
            "mean": stats.uniform(0.2, 5),
            "size": stats.uniform(0.5, 2),
            "noise": stats.uniform(0.02, 0.4),
        },
        lambda theta, rng, size: rng.normal(theta[1] * rng.poisson(theta[0], size), theta[2]),
        lambda t, y, c: quantal_logs(t, y),
        [2.3, 1.1, 0.12],
        particles=1000,
    ),
    "rounded-to-zero": Case(
        {"shape": stats.uniform(0.3, 5), "scale": stats.loguniform(0.1, 100)},
        lambda theta, rng, size: rng.gamma(*theta, size),
        lambda t, y, c: rounded_logs(stats.gamma(t[:, :1], 0, t[:, 1:]), y, 0.1),
        observed=np.random.default_rng(1).exponential(2, 200).round(1),
        particles=1000,
    ),
    "seasonal-noise": Case(
        {"level": stats.norm(0, 1), "swing": stats.norm(0, 1)},
        lambda theta, rng, size, covariates: rng.normal(0, daily_rate(*theta, 0, covariates[:, 0])),
        lambda t, y, c: normal_logs(y, 0, daily_rate(*t.T[:, :, None], 0, c.T)),
        [0, 0.7],
        300,
        lambda rng, rows: rng.uniform(0, 1000, (rows, 1)),
    ),
    "vague-prior": Case(
        {"mean": stats.norm(0, 1e6), "sd": stats.halfcauchy(0, 25)},
        lambda theta, rng, size: rng.normal(*theta, size),
        lambda t, y, c: normal_logs(y, t[:, :1], t[:, 1:]),
        [3, 0.1],
        100,
    ),
    "ten-columns": Case(
        MA2,
        lambda theta, rng, size: ma2(theta, rng, size, 10),
        lambda t, y, c: ma2_logs(t, y),
        [0.6, 0.3, 1.2],
        300,
    ),
}
