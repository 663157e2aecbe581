"""Side by side with other packages: Sobol points from SciPy and QMCPy, and ABCpy's MCMC."""

import json
import subprocess
import sys
import time
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from importlib.metadata import version

import numpy as np
from measure import (
    BUILD,
    ROOT,
    Config,
    Effort,
    Row,
    Unavailable,
    example,
    interleave,
    median,
    ratio,
    rounded,
    run,
)
from speed import TARGET_ESS

ABCPY = "0.6.3"


def our_block(dimension: int, size: int) -> float:
    command = [str(BUILD / "bin/bench-rule-speed"), "sobol", str(dimension), str(size)]
    return float(subprocess.check_output(command))


def scipy_block(dimension: int, size: int) -> float:
    from scipy.stats import qmc

    rng = np.random.default_rng(1)
    return timeit.timeit(lambda: qmc.Sobol(dimension, seed=rng).random(size), number=100) / 100


def qmcpy_block(dimension: int, size: int) -> float:
    """At its best: many scrambles in one call."""
    import qmcpy

    count = 256
    start = time.perf_counter()
    qmcpy.DigitalNetB2(dimension, replications=count, randomize="LMS DS", seed=1)(size)
    return (time.perf_counter() - start) / count


def sobol(effort: Effort) -> Iterator[Row]:
    makers = {"ours": our_block, "scipy": scipy_block, "qmcpy": qmcpy_block}
    for dimension, size in ((10, 16), (2, 128), (3, 1024)):
        tasks = {name: partial(make, dimension, size) for name, make in makers.items()}
        for task in tasks.values():
            task()  # A first call imports, and reads tables.
        rounds = interleave(effort, tasks)
        label = f"A freshly scrambled Sobol block of {size:,} points in {dimension} dimensions"
        yield Row(label, median([1e9 * r["ours"] for r in rounds], " ns"))
        for peer in ("SciPy", "QMCPy"):
            gains = [r[peer.lower()] / r["ours"] for r in rounds]
            yield Row(f"… faster than {peer} {version(peer)}", ratio(gains), "> 1×")


def abcpy_chain(iterations: int, seed: int) -> Config:
    """ABCpy is installed alone: it requires glmnet and sklearn, which pip can no longer build."""
    folder = BUILD / "bench" / f"abcpy-{ABCPY}"
    install = ["-m", "pip", "install", "--no-deps", "--target", str(folder), f"abcpy=={ABCPY}"]
    chain = [str(ROOT / "bench/abcpy_chain.py"), str(folder), str(iterations), str(seed)]
    for arguments in [chain] if folder.exists() else [install, chain]:
        done = subprocess.run(
            [sys.executable, *arguments], capture_output=True, text=True, check=False
        )
        if done.returncode != 0:
            raise Unavailable(f"ABCpy failed: {done.stderr.strip().splitlines()[-1]}")
    return dict(json.loads(done.stdout))


def our_chain(seed: int) -> Config:
    done = run(example("gandk.json", seed=seed, sampler={"target_ess": TARGET_ESS}), 1)
    return {
        "seconds": done.seconds,
        "calls": done.result["cost"]["total"]["simulator_calls"],
        "ess": done.ess,
        "posterior": done.result["posterior"],
    }


def posterior_error(chains: list[Config]) -> str:
    """The worst parameter's error, averaged over the rounds, in true posterior sds."""
    truth = json.loads((ROOT / "tests/data/reference.json").read_text())["gandk-mmd"]["posterior"]

    def worst(moment: str) -> str:
        errors = {
            name: np.array([c["posterior"][name][moment] - known[moment] for c in chains])
            / known["sd"]
            for name, known in truth.items()
        }
        largest = max(errors.values(), key=lambda values: abs(values.mean()))
        # The scatter of a few rounds can be far too small by chance. The ESS gives a floor: the
        # standard error of a mean, or of a normal's sd, from that many independent draws.
        floor = (sum(c["ess"] for c in chains) * (1 if moment == "mean" else 2)) ** -0.5
        scatter = largest.std(ddof=1) / len(largest) ** 0.5 if len(chains) > 1 else 0
        return f"{largest.mean():+.3f} ± {max(floor, scatter):.3f}"

    return f"mean {worst('mean')}, sd {worst('sd')}"


def abcpy(effort: Effort) -> Iterator[Row]:
    seeds = iter(range(1, 2 * effort.rounds + 1))
    tasks: dict[str, Callable[[], Config]] = {
        "scbd": lambda: our_chain(next(seeds)),
        f"ABCpy {ABCPY}": lambda: abcpy_chain(effort.size(3000), next(seeds)),
    }
    rounds = interleave(effort, tasks)
    ours, theirs = ([r[name] for r in rounds] for name in tasks)
    for key, what, unit in (("seconds", "Microseconds", 1e6), ("calls", "Simulator calls", 1)):
        costs = [(a[key] / a["ess"], b[key] / b["ess"]) for a, b in zip(ours, theirs, strict=True)]
        label = f"{what} an effective draw on g-and-k, all our stages included"
        yield Row(label, median([unit * a for a, _ in costs]))
        yield Row(f"… fewer than ABCpy {ABCPY}", ratio([b / a for a, b in costs]))
    for name, chains in zip(tasks, (ours, theirs), strict=True):
        ess = rounded(sum(chain["ess"] for chain in chains))
        yield Row(f"Posterior error in sds, {name} (ESS {ess})", posterior_error(chains))
