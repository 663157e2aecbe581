"""Fits stochastic volatility to one series of returns.

Usage: python volatility.py [returns.csv]
The table has one column. Without one, the returns are drawn at mu = -3, phi = 0.95, sigma = 0.3.
"""

import sys
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import signal, stats

import scbd

PRIOR = {"mu": stats.norm(-2, 2), "phi": stats.uniform(0, 0.999), "sigma": stats.halfnorm()}


def simulate(theta: Any, rng: Generator, size: int) -> Any:
    """The log variance is a stationary AR(1) about mu."""
    mu, phi, sigma = theta
    shocks = sigma * rng.normal(size=size)
    shocks[0] /= np.sqrt(1 - phi**2)
    return np.exp((mu + signal.lfilter([1], [1, -phi], shocks)) / 2) * rng.normal(size=size)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        returns = np.loadtxt(sys.argv[1], skiprows=1)
    else:
        returns = simulate([-3, 0.95, 0.3], np.random.default_rng(1), 500)
    print(scbd.fit(simulate, returns - returns.mean(), PRIOR, series=True, budget=1e6, seed=1))
