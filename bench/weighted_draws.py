"""A posterior by adaptive importance sampling, for any log-likelihood that takes many thetas."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from field_models import Array, Model
from scipy import stats

LEVELS = (0.025, 0.5, 0.975)


@dataclass(frozen=True)
class WeightedDraws:
    thetas: Array
    weights: Array  # They sum to 1.

    def mean(self) -> Array:
        return np.asarray(self.weights @ self.thetas)

    def sd(self) -> Array:
        return np.asarray(np.sqrt(self.weights @ (self.thetas - self.mean()) ** 2))

    def quantiles(self) -> Array:
        """A row for each of LEVELS."""
        columns = []
        for values in self.thetas.T:
            order = np.argsort(values)
            below = np.cumsum(self.weights[order]) - self.weights[order] / 2
            columns.append(np.interp(LEVELS, below, values[order]))
        return np.array(columns).T


def normalised(log_weights: Array) -> Array:
    weights = np.exp(log_weights - log_weights.max())
    return np.asarray(weights / weights.sum())


def importance_sample(
    model: Model, log_likelihood: Callable[[Array], Array], size: int = 1500
) -> WeightedDraws:
    """Refits a t proposal to weights that are flattened until enough of them count (Koblents and
    Miguez 2015). It works where the prior is standard normal."""
    round_size, enough, most_rounds = 400, 60, 25
    rng = np.random.default_rng(1)
    dimension = len(model.prior)
    proposal = stats.multivariate_t(np.zeros(dimension), np.eye(dimension), df=5)

    def weigh(count: int) -> tuple[Array, Array]:
        normals = proposal.rvs(count, random_state=rng).clip(-7, 7)
        with np.errstate(all="ignore"):
            logs = np.nan_to_num(log_likelihood(model.from_normals(normals)), nan=-np.inf)
        return normals, logs - (normals**2).sum(axis=1) / 2 - proposal.logpdf(normals)

    for _ in range(most_rounds):
        normals, logs = weigh(round_size)
        power = 1.0
        while power > 1e-12 and np.sum(normalised(power * logs) ** 2) > 1 / enough:
            power *= 0.7
        weights = normalised(power * logs)
        shape = np.cov(normals.T, aweights=weights) + 1e-10 * np.eye(dimension)
        proposal = stats.multivariate_t(weights @ normals, shape, df=5)
        if power == 1:
            break
    normals, logs = weigh(size)
    return WeightedDraws(model.from_normals(normals), normalised(logs))
