"""Random problems whose posteriors are known, for the loss of tests/plugins/known.cpp.

The right answer comes from exact draws of each shape, weighted by the prior.
"""

from dataclasses import dataclass

import numpy as np

SHAPES = ["correlated", "banana", "funnel", "ring", "skewed", "heavy", "modes"]
NOISES = ["skewed", "jumping", "rare", "seed"]
DIMENSIONS = [2, 2, 3, 3, 4, 5, 6, 8, 10, 14, 20]
EXACT_DRAWS = 100_000
# These describe a posterior. They do not say that the result may be wrong.
DESCRIPTIVE_WARNINGS = {"several-modes", "heavy-tail"}


@dataclass
class Problem:
    label: str
    shape: str
    config: dict
    draws: np.ndarray
    weights: np.ndarray
    mode_masses: np.ndarray

    def errors(self, result):
        """Each way in which a result is further from the truth than its stated error allows."""
        found = []
        for j, summary in enumerate(result["posterior"].values()):
            x = self.draws[:, j]
            ess = min(summary["ess"] or 1, 2000)
            for level, quantile in summary["quantiles"].items():
                p, reached = float(level), self.weights @ (x <= quantile)
                if abs(reached - p) > 0.005 + 4 * np.sqrt(p * (1 - p) / max(ess, 500)):
                    found.append(f"x{j + 1}: the {level} quantile lies at {reached:.3f}")
            if self.shape == "heavy":
                continue
            mean = self.weights @ x
            sd = np.sqrt(self.weights @ (x - mean) ** 2)
            kurtosis = self.weights @ ((x - mean) / sd) ** 4
            if abs(summary["mean"] - mean) > 4 * summary["mcse"] + 0.03 * sd:
                found.append(f"x{j + 1}: the mean is {(summary['mean'] - mean) / sd:.2f} sd out")
            # Four standard errors of an sd from 4,000 draws, and the audit's share.
            if abs(summary["sd"] / sd - 1) > 0.03 + 2 * np.sqrt((kurtosis - 1) / 4000):
                found.append(f"x{j + 1}: the sd is {summary['sd'] / sd:.2f} of the truth")
        return found


def standard_draws(rng, shape, a, count, dimension):
    z = rng.normal(size=(count, dimension))
    if shape == "banana":
        z[:, 1] += a * (z[:, 0] ** 2 - 1)
    elif shape == "funnel":
        z[:, 1:4] *= np.exp(a * z[:, :1] / 2)
    elif shape == "ring":
        grid = np.linspace(max(0, a - 6), a + 6, 4001)
        mass = np.cumsum(grid * np.exp(-((grid - a) ** 2) / 2))
        radius = np.interp(rng.uniform(size=count), mass / mass[-1], grid)
        z[:, :2] *= (radius / np.hypot(z[:, 0], z[:, 1]))[:, None]
    elif shape == "skewed":
        z = np.sqrt(a) * np.log(rng.gamma(a, 1 / a, size=z.shape))
    elif shape == "student":
        z /= np.sqrt(rng.chisquare(a, size=(count, 1)) / a)
    return z


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def stretch(rng, dimension, ratio):
    """A matrix with random axes, whose lengths differ by up to `ratio`, and rows of length 1."""
    rotation = np.linalg.qr(rng.normal(size=(dimension, dimension)))[0]
    matrix = rotation * log_uniform(rng, 1, ratio, dimension)
    return matrix / np.linalg.norm(matrix, axis=1, keepdims=True)


def basin_shares(starts, centres, whiteners, log_heights):
    """The share of `starts` that climbs to each normal component, by the fixed-point iteration."""
    precisions = whiteners.transpose(0, 2, 1) @ whiteners
    pulls = np.einsum("kij,kj->ki", precisions, centres)
    x = starts
    for _ in range(12):
        z = np.einsum("kij,nkj->nki", whiteners, x[:, None] - centres)
        logs = log_heights - (z**2).sum(axis=2) / 2
        shares = np.exp(logs - logs.max(axis=1, keepdims=True))
        total = np.einsum("nk,kij->nij", shares, precisions)
        x = np.linalg.solve(total, (shares @ pulls)[..., None])[..., 0]
    return np.bincount(logs.argmax(axis=1), minlength=len(centres)) / len(starts)


def random_modes(rng, dimension, half_width):
    """Two to six separate normal modes, to each of which at least 1% of the prior descends."""
    count = rng.integers(2, 7)
    while True:
        centres = rng.uniform(-0.7, 0.7, (count, dimension)) * half_width
        factors = [stretch(rng, dimension, 3) * log_uniform(rng, 0.5, 1) for _ in centres]
        whiteners = np.linalg.inv(factors)
        masses = 0.03 + (1 - 0.03 * count) * rng.dirichlet(np.ones(count))
        log_heights = np.log(masses) + np.linalg.slogdet(whiteners)[1]
        gaps = np.linalg.norm(
            np.einsum("kij,klj->kli", whiteners, centres[:, None] - centres), axis=2
        )
        starts = rng.uniform(-1, 1, (2000, dimension)) * half_width
        counted = basin_shares(starts, centres, whiteners, log_heights) >= 0.01
        kept = counted & ~np.any(np.tril(np.minimum(gaps, gaps.T) < 10, -1), axis=1)
        if kept.sum() >= 2:
            return centres[kept], np.array(factors)[kept], masses[kept] / masses[kept].sum()


def random_problem(number, plugin):
    """Problem `number` of an endless list, which takes the shapes in turn."""
    rng = np.random.default_rng([2024, number])
    kind = SHAPES[number % len(SHAPES)]
    dimension = int(rng.choice(DIMENSIONS))
    shape, a = {
        "correlated": ("normal", 0),
        "banana": ("banana", rng.uniform(0.3, 1.5)),
        "funnel": ("funnel", rng.uniform(0.6, 1.5)),
        "ring": ("ring", rng.uniform(5, 15)),
        "skewed": ("skewed", log_uniform(rng, 1, 5)),
        "heavy": ("student", rng.choice([1, 2, 3, 4, 5, 7])),
        "modes": ("normal", 0),
    }[kind]
    # In units of the shape's own size.
    half_width = log_uniform(rng, 15, 1000) * (a / 3 if kind == "ring" else 1)
    if kind == "modes":
        centres, factors, masses = random_modes(rng, dimension, half_width)
    else:
        centres = rng.uniform(-0.5, 0.5, (1, dimension)) * half_width
        turned = kind == "correlated" or rng.uniform() < 0.5
        ratio = 100 if kind == "correlated" else 3
        factors = np.array([stretch(rng, dimension, ratio) if turned else np.eye(dimension)])
        masses = np.ones(1)
    family = "uniform" if kind == "modes" else rng.choice(["uniform", "normal"])

    component = rng.choice(len(masses), EXACT_DRAWS, p=masses)
    draws = standard_draws(rng, shape, a, EXACT_DRAWS, dimension)
    for k, (centre, factor) in enumerate(zip(centres, factors, strict=True)):
        draws[component == k] = centre + draws[component == k] @ factor.T
    if family == "uniform":
        weights = np.all(np.abs(draws) < half_width, axis=1).astype(float)
    else:
        weights = np.exp(-((2 * draws / half_width) ** 2).sum(axis=1) / 2)
    weights /= weights.sum()

    scales = log_uniform(rng, 1e-3, 1e3, dimension)
    origin = scales * half_width * rng.normal(size=dimension)
    prior = {
        f"x{j + 1}": {"family": "uniform", "lower": middle - half, "upper": middle + half}
        if family == "uniform"
        else {"family": "normal", "mean": middle, "sd": half / 2}
        for j, (middle, half) in enumerate(zip(origin, scales * half_width, strict=True))
    }
    whiteners = np.linalg.inv(factors)
    noise = str(rng.choice(NOISES))
    options = {
        "shape": shape,
        "a": float(a),
        "centres": (origin + scales * centres).tolist(),
        "whiteners": (whiteners / scales).tolist(),
        "log_heights": (np.log(masses) + np.linalg.slogdet(whiteners)[1]).tolist(),
        "noise": noise,
        "noise_sd": log_uniform(rng, 0.3, 4),
    }
    config = {
        "seed": number,
        "plugins": [str(plugin)],
        "loss": {"name": "known", "options": options},
        "beta": 1,
        "prior": prior,
    }
    label = (
        f"{number}: {kind} ({len(masses) if kind == 'modes' else round(float(a), 1)}), "
        f"{dimension} parameters, {family} prior {half_width:.0f} wide, {noise} noise"
    )
    mode_masses = np.sort(np.bincount(component, weights))[::-1]
    return Problem(label, kind, config, origin + scales * draws, weights, mode_masses)
