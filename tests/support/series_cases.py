"""Series, gaps and single observations whose exact posterior is known."""

import numpy as np
from scipy import integrate, signal, special, stats

import scbd
from support.likelihood_cases import MA2, Case, ma2, ma2_logs

SERIES = {"budget": 1_000_000, "settings": {"series": True}}


def autoregression(phi, sd, rng, size):
    shocks = sd * rng.normal(size=size)
    shocks[0] /= np.sqrt(1 - phi**2)
    return signal.lfilter([1], [1, -phi], shocks)


def latent_state(theta, rng, size):
    return autoregression(theta[0], theta[1], rng, size) + theta[2] * rng.normal(size=size)


def kalman_logs(t, y, c):
    phi, shock, noise = t.T
    mean, variance, total = 0, shock**2 / (1 - phi**2), 0
    for value in y:
        if np.isfinite(value):
            spread = variance + noise**2
            total -= ((value - mean) ** 2 / spread + np.log(spread)) / 2
            mean, variance = mean + variance / spread * (value - mean), variance * noise**2 / spread
        mean, variance = phi * mean, phi**2 * variance + shock**2
    return total


def survivors(theta, rng, size):
    """From none, each stays with a chance, and a Poisson number arrives."""
    counts = rng.poisson(theta[1], size)
    for step in range(1, size):
        counts[step] += rng.binomial(counts[step - 1], theta[0])
    return counts


def survivor_logs(t, y, c):
    values = np.arange(y.max() + 1)
    arrivals = stats.poisson.pmf(values, t[:, 1:])
    pairs, times = np.unique(np.c_[np.r_[0, y[:-1]], y], axis=0, return_counts=True)
    total = 0
    for (before, after), count in zip(pairs, times, strict=True):
        kept = values[: min(before, after) + 1]
        staying = special.comb(before, kept) * t[:, :1] ** kept * (1 - t[:, :1]) ** (before - kept)
        total += count * np.log((staying * arrivals[:, after - kept]).sum(1))
    return total


def running_cases(theta, rng, size):
    new = [0]
    for _ in range(size):
        new.append(rng.poisson(theta[0] * new[-1] + theta[1]))
    return np.cumsum(new[1:])


def running_case_logs(t, y, c):
    new = np.diff(y, prepend=0)
    return stats.poisson.logpmf(new, t[:, :1] * np.r_[0, new[:-1]] + t[:, 1:]).sum(1)


def shocked(theta, rng, size):
    shocks = rng.normal(0, 40, size) * (rng.random(size) < theta[2])
    return signal.lfilter([1], [1, -theta[0]], rng.normal(shocks, theta[1]))


def shocked_logs(t, y, c):
    phi, sd, chance = t.T[:, :, None]
    steps = y - phi * np.r_[0, y[:-1]]
    usual, shock = (stats.norm.pdf(steps, 0, scale) for scale in (sd, np.hypot(sd, 40)))
    return np.log((1 - chance) * usual + chance * shock).sum(1)


def volatility(theta, rng, size):
    logs = theta[0] + autoregression(theta[1], theta[2], rng, size)
    return np.exp(logs / 2) * rng.normal(size=size)


VOLATILITY = {"mu": stats.norm(-2, 2), "phi": stats.uniform(0, 0.999), "sigma": stats.halfnorm()}
# On the Canadian dollar's returns less their mean, by a grid filter.
CAD_POSTERIOR = {"mu": (-3.136, 0.155), "phi": (0.946, 0.014), "sigma": (0.328, 0.040)}
LATENT = {
    "phi": stats.uniform(0, 0.99),
    "shock": stats.uniform(0.1, 1.9),
    "noise": stats.uniform(0.1, 1.9),
}
SERIES_CASES = {
    "ma2-series": Case(
        MA2,
        lambda theta, rng, size: ma2(theta, rng, 1, size)[0],
        lambda t, y, c: ma2_logs(t, y[None]),
        [0.6, 0.3, 1.2],
        500,
        **SERIES,
    ),
    # The first table has two innovations of 4 sd, which the exact likelihood calls outliers too.
    "latent-state": Case(
        LATENT,
        latent_state,
        kalman_logs,
        [0.9, 0.5, 1],
        500,
        budget=1_000_000,
        settings={"series": True, "outliers": False},
    ),
    "running-totals": Case(
        {"spread": stats.uniform(0, 0.95), "imports": stats.uniform(0.1, 10)},
        running_cases,
        running_case_logs,
        [0.6, 2],
        100,
        **SERIES,
    ),
    "shocks": Case(  # The few steps after a shock say most of the persistence.
        {"phi": stats.uniform(0, 0.95), "sd": stats.uniform(0.3, 2.7), "p": stats.uniform(0, 0.05)},
        shocked,
        shocked_logs,
        [0.5, 1, 0.012],
        300,
        **SERIES,
    ),
    "counts": Case(
        {"stay": stats.uniform(0, 1), "arrivals": stats.uniform(0, 10)},
        survivors,
        survivor_logs,
        [0.6, 2],
        300,
        **SERIES,
    ),
}


def cad_gaps(path, seed=1):
    """Each mean's gap in exact sds, and each sd over the exact one."""
    returns = np.loadtxt(path, skiprows=1)
    found = scbd.fit(
        volatility, returns - returns.mean(), VOLATILITY, series=True, budget=1e6, seed=seed
    ).summary
    means, sds = np.transpose(list(CAD_POSTERIOR.values()))
    got = np.array([[found[name][key] for name in VOLATILITY] for key in ("mean", "sd")])
    return (got[0] - means) / sds, got[1] / sds


def series_coverage(numbers, spoilt):
    """Of 95% intervals, on latent states at thetas from the prior. A share of the rows is moved."""
    held = []
    for number in numbers:
        rng = np.random.default_rng(number)
        theta = [law.rvs(random_state=rng) for law in LATENT.values()]
        y = latent_state(theta, rng, 200)
        rows = rng.choice(len(y), round(spoilt * len(y)), replace=False)
        y[rows] += y.std() * rng.uniform(4, 10, len(rows)) * rng.choice([-1, 1], len(rows))
        found = scbd.fit(latent_state, y, LATENT, series=True, budget=100_000, seed=number).summary
        ends = [found[name]["quantiles"] for name in LATENT]
        held.append([end["0.025"] < x < end["0.975"] for end, x in zip(ends, theta, strict=True)])
    return np.mean(held, 0)


class WithGaps(Case):
    """A fifth of the cells are missing at random."""

    def table(self, number):
        y, c = super().table(number)
        return np.where(np.random.default_rng(number).random(y.shape) < 0.2, np.nan, y), c


def ma2_logs_with_gaps(t, y, c):
    """A Kalman filter on the last three shocks, for every row at once."""
    loadings = t[:, 2:] * np.c_[np.ones(len(t)), t[:, :2]]
    mean = np.zeros((3, len(t), len(y)))
    covariance = np.eye(3)[:, :, None, None] + 0 * mean
    h, total = loadings.T[:, :, None], 0
    for column in y.T:
        gain = (covariance * h).sum(1)
        variance, known = (gain * h).sum(0), np.isfinite(column)
        error = np.nan_to_num(column - (mean * h).sum(0))
        total -= (known * (error**2 / variance + np.log(variance))).sum(1) / 2
        mean[1:] = (mean + gain * error / variance)[:2]
        covariance[1:, 1:] = covariance[:2, :2] - known / variance * gain[:2, None] * gain[:2]
    return total


TEN_COLUMNS_WITH_GAPS = WithGaps(
    MA2,
    lambda theta, rng, size: ma2(theta, rng, size, 10),
    ma2_logs_with_gaps,
    [0.6, 0.3, 1.2],
    300,
    settings={"missing": "keep"},
    particles=600,
)


# Four tasks of sbibm (Lueckmann, Boelts, Greenberg, Goncalves and Macke 2021).
def two_moons(theta, rng, size):
    angle, radius = rng.uniform(-np.pi / 2, np.pi / 2, size), rng.normal(0.1, 0.01, size)
    return np.c_[
        radius * np.cos(angle) + 0.25 - abs(theta[0] + theta[1]) / 2**0.5,
        radius * np.sin(angle) + (theta[1] - theta[0]) / 2**0.5,
    ]


def slcp(theta, rng, size):
    (a, b), rho = rng.normal(size=(2, size)), np.tanh(theta[4])
    second = rho * a + np.sqrt(1 - rho**2) * b
    return np.c_[theta[0] + theta[2] ** 2 * a, theta[1] + theta[3] ** 2 * second]


def sir(theta, rng, size):
    contact, recovery = theta
    path = integrate.odeint(
        lambda logs, _: (-contact * np.exp(logs[1]), contact * np.exp(logs[0]) - recovery),
        np.log([1 - 1e-6, 1e-6]),
        np.arange(0, 160, 17),
    )
    return rng.binomial(1000, np.exp(path[:, 1]).clip(0, 1), (size, 10))


def box(edge, count):
    return {f"t{j}": stats.uniform(-edge, 2 * edge) for j in range(count)}


# The simulator, the prior, the columns of a row, and the best published score at 100,000 calls.
SBIBM = {
    "two_moons": (two_moons, box(1, 2), 2, 0.530),
    "slcp": (slcp, box(3, 5), 2, 0.578),
    "gaussian_linear_uniform": (
        lambda theta, rng, size: rng.normal(theta, 0.1**0.5, (size, 10)),
        box(1, 10),
        10,
        0.506,
    ),
    "sir": (
        sir,
        {"contact": stats.lognorm(0.5, scale=0.4), "recovery": stats.lognorm(0.2, scale=0.125)},
        10,
        0.547,
    ),
}


def classifier_score(task, stem):
    """How often a classifier tells our draws from the reference's: 0.5 is perfect."""
    from sklearn.model_selection import cross_val_score
    from sklearn.neural_network import MLPClassifier

    observed, reference = (
        np.loadtxt(f"{stem}-{part}.csv", delimiter=",", skiprows=1)
        for part in ("observed", "draws")
    )
    simulate, prior, columns, _ = SBIBM[task]
    rows = observed.reshape(-1, columns)
    found = scbd.fit(simulate, rows, prior, budget=100_000 * len(rows), seed=1).draws
    draws = np.column_stack([found[name].ravel() for name in prior])
    draws = np.random.default_rng(0).choice(draws, len(reference), replace=False)
    both = (np.r_[draws, reference] - reference.mean(0)) / reference.std(0)
    classifier = MLPClassifier((10 * len(prior),) * 2, max_iter=300, random_state=1)
    return cross_val_score(classifier, both, np.repeat([0, 1], len(draws)), cv=3).mean()
