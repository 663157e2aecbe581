"""Fits a normal model to data with outliers: with a NumPy simulator, then with a NumPy loss."""

import numpy as np
from numpy.typing import NDArray

import scbd

Array = NDArray[np.float64]

y = np.random.default_rng(1).normal(10, 2, size=60)
y[:3] = 40

parameters = {"mu": (None, None), "sigma": (0, None)}
config = {
    "seed": 1,
    "beta": 60,
    "prior": {"*": {"family": "uniform", "lower": 0, "upper": 50}},
    "sampler": {"target_ess": 1000},
}


def simulate(theta: Array, z: Array) -> Array:
    """Turns each standard normal of z into an observation."""
    mu, sigma = theta
    observations: Array = mu + sigma * z
    return observations


def energy_score(theta: Array, z: Array) -> Array:
    """(|Y - y| + |Y' - y| - |Y - Y'|) / 2, averaged over the data, for each row of two normals."""
    pair = simulate(theta, z)
    to_data = np.abs(pair[:, :, None] - y).mean(axis=2).sum(axis=1)
    score: Array = (to_data - np.abs(pair[:, 0] - pair[:, 1])) / 2
    return score


simulator = scbd.Simulator(simulate, parameters, inputs=1, input_kind="normal")
result = scbd.run(config | {"loss": {"name": "energy"}}, data=y, simulator=simulator)
print(result)
print("P(mu > 10) =", result.mean(result.draws["mu"] > 10))

loss = scbd.Loss(energy_score, parameters, inputs=2, input_kind="normal")
print(scbd.run(config, loss=loss))
