"""Prints the rows a second at which JAX trains the network of density.py, once it is compiled."""

import time
from types import SimpleNamespace
from typing import Any

import numpy as np
from baseline import density

CASES, PASSES = 200_000, 4

if __name__ == "__main__":
    rng = np.random.default_rng(1)
    z = rng.normal(size=(CASES, 4)).astype(np.float32)
    x = z[:, :1] + rng.normal(size=(CASES, 1)).astype(np.float32)
    untyped: Any = density.Density
    network = untyped(SimpleNamespace(counts=False), z, x)
    for _ in range(2):
        began = time.perf_counter()
        np.asarray(network.trained(network.weights, z, x, PASSES)[0][0])  # Waits for it.
    print(CASES * PASSES / (time.perf_counter() - began))
