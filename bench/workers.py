"""How much faster two workers are than one, for a pure-Python simulator of 1 ms a row.

With --sleep the simulator waits instead of computing, which measures the pool on a busy machine.
With --dask the workers are those of a Dask cluster on this machine.
"""

import argparse
import contextlib
import time
import warnings
from collections.abc import Iterator
from typing import Any

import distributed
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

import scbd

TARGET = 1.7


@contextlib.contextmanager
def dask_executor(count: int) -> Iterator[Any]:
    dask: Any = distributed
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with dask.LocalCluster(n_workers=count, **options) as cluster, dask.Client(cluster) as client:
        yield client.get_executor()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sleep", action="store_true")
    parser.add_argument("--dask", action="store_true")
    parser.add_argument("--calls", type=int, default=60_000)
    arguments = parser.parse_args()

    def simulate(theta: NDArray[np.float64], rng: Generator, size: int) -> NDArray[np.float64]:
        if arguments.sleep:
            time.sleep(1e-3 * size)
        else:
            until = time.thread_time() + 1e-3 * size
            while time.thread_time() < until:
                pass
        return rng.normal(theta[0], theta[1], size)

    data = np.random.default_rng(1).normal(3, 1, 50)
    prior = {name: {"family": "uniform", "lower": 0.1, "upper": 6} for name in ["mu", "sigma"]}
    warnings.simplefilter("ignore", scbd.RunWarning)
    seconds, draws = [], []
    for count in (1, 2):
        with contextlib.ExitStack() as stack:
            workers = stack.enter_context(dask_executor(count)) if arguments.dask else count
            started = time.monotonic()
            result = scbd.fit(
                simulate, data, prior, budget=arguments.calls, seed=1, workers=workers
            )
            seconds.append(time.monotonic() - started)
        draws.append(result.draws["mu"])
    ratio, same = seconds[0] / seconds[1], np.array_equal(draws[0], draws[1])
    print(f"{seconds[0]:.1f} s and {seconds[1]:.1f} s: {ratio:.2f} times as fast (target {TARGET})")
    print("The draws are", "the same." if same else "different.")
    return 0 if same and ratio >= TARGET else 1


if __name__ == "__main__":
    raise SystemExit(main())
