"""Time on g-and-k beside the baseline, the host's own overhead, and the gain from two workers."""

import contextlib
import io
import json
import os
import shutil
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from measure import (
    BUILD,
    Config,
    Effort,
    Row,
    Run,
    Unavailable,
    example,
    interleave,
    median,
    ratio,
    run,
)

TARGET_ESS = 4000
PLUGINS = [BUILD / "bench/bench-plugin.so"]


def run_baseline(engine: str, iterations: int) -> dict[str, float]:
    from baseline import gandk_baseline  # Takes seconds, so only when it is needed.

    with contextlib.redirect_stdout(io.StringIO()) as printed:
        gandk_baseline.main(engine, iterations)
    return dict(json.loads(printed.getvalue()))


def nanoseconds_an_evaluation(done: Run) -> float:
    return float(1e9 * done.sampling["seconds"] / done.sampling["evaluations"])


def against_baseline(effort: Effort) -> Iterator[Row]:
    paper = example("gandk-paper.json")
    paper["sampler"]["draws"] = effort.size(paper["sampler"]["draws"])
    automatic = example("gandk.json", sampler={"target_ess": TARGET_ESS})
    wide = "avx512dq" in Path("/proc/cpuinfo").read_text()

    def on_seeds(threads: int) -> list[Run]:
        """A run is short, and its speed depends on the proposal that its pilot fitted."""
        return [run(automatic | {"seed": seed}, threads) for seed in range(1, 10)]

    tasks: dict[str, Callable[[], Any]] = {
        "paper": partial(run, paper, 1),
        "numba": partial(run_baseline, "numba", effort.size(40_000)),
        "one": partial(on_seeds, 1),
        "two": partial(on_seeds, 2),
        "scipy": partial(run_baseline, "scipy", effort.size(400)),
    }
    if wide:
        tasks["avx2"] = partial(
            run, paper, 1, ["env", f"LD_PRELOAD={BUILD}/bench/bench-avx2-only.so"]
        )
    rounds = interleave(effort, tasks)

    def gain(ours: str, theirs: str) -> str:
        return ratio(
            [r[theirs]["ns_per_evaluation"] / nanoseconds_an_evaluation(r[ours]) for r in rounds]
        )

    costs = [nanoseconds_an_evaluation(r["paper"]) for r in rounds]
    yield Row("One evaluation, `gandk-paper.json`, one thread", median(costs, " ns"))
    if wide:
        yield Row("… faster than Numba, with AVX-512", gain("paper", "numba"), "≥ 10×")
        yield Row("… faster than Numba, with AVX2", gain("avx2", "numba"), "≥ 6×")
    else:
        yield Row("… faster than Numba, without AVX-512", gain("paper", "numba"), "≥ 6×")
    yield Row("… faster than SciPy", gain("paper", "scipy"))

    theirs = [r["numba"]["ess_per_second"] for r in rounds]
    ours = [
        float(np.median([one.ess / one.sampling["seconds"] for one in r["one"]])) for r in rounds
    ]
    whole = [float(np.median([two.seconds for two in r["two"]])) for r in rounds]
    yield Row("ESS a second while sampling, `gandk.json`, one thread", median(ours))
    yield Row(
        "… times Numba's", ratio([a / b for a, b in zip(ours, theirs, strict=True)]), "≥ 1,000×"
    )
    yield Row("The whole run to ESS 4,000, two threads", median(whole, " s"))
    yield Row(
        "… faster than Numba's sampling alone",
        ratio([TARGET_ESS / rate / seconds for rate, seconds in zip(theirs, whole, strict=True)]),
        "≥ 60×",
    )


def with_no_loss(parameters: int, blocks: Config, sampler: Config) -> Config:
    return {
        "seed": 1,
        "plugins": PLUGINS,
        "loss": {"name": "nothing", "options": {"parameters": parameters}},
        "beta": 1,
        "prior": {"*": {"family": "normal", "mean": 0, "sd": 1}},
        "blocks": blocks,
        "screen": False,
        "audit": False,
        "sampler": sampler,
    }


def overhead(effort: Effort) -> Iterator[Row]:
    """A weight's cost is a + b M: two sizes give both."""

    def nanoseconds_a_weight(size: int) -> float:
        sampler = {"chains": 1, "draws": effort.size(100_000)}
        cost = run(with_no_loss(2, {"rule": "sobol", "K": 2, "B": size}, sampler), 1).sampling
        return float(1e9 * cost["seconds"] / cost["weights"])

    rounds = interleave(
        effort,
        {"small": partial(nanoseconds_a_weight, 2), "large": partial(nanoseconds_a_weight, 1024)},
    )
    point = [(r["large"] - r["small"]) / (2 * (1024 - 2)) for r in rounds]
    weight = [r["small"] - 4 * cost for r, cost in zip(rounds, point, strict=True)]
    yield Row("The host's cost a weight, its Metropolis step included", median(weight, " ns"))
    yield Row("The host's cost a point of two Sobol coordinates", median(point, " ns"))


def speedup(
    effort: Effort, label: str, one: Callable[[], Run], two: Callable[[], Run]
) -> Iterator[Row]:
    if len(os.sched_getaffinity(0)) < 2:
        raise Unavailable("it needs two cores")
    rounds = interleave(effort, {"one": one, "two": two})
    sampling = [r["one"].sampling["seconds"] / r["two"].sampling["seconds"] for r in rounds]
    yield Row(label, ratio([r["one"].seconds / r["two"].seconds for r in rounds]), "≥ 1.8×")
    yield Row("… while sampling", ratio(sampling))


def threads(effort: Effort) -> Iterator[Row]:
    config = example("gandk-paper.json")
    config["sampler"]["draws"] = effort.size(200_000)
    label = "Two threads against one, on a long run"
    return speedup(effort, label, partial(run, config, 1), partial(run, config, 2))


def ranks(effort: Effort) -> Iterator[Row]:
    if not shutil.which("mpirun"):
        raise Unavailable("mpirun is not installed")
    config = example(
        "simulators/normal.json",
        plugins=PLUGINS,
        blocks={"rule": "lattice", "K": 4, "B": 12, "widen": 2, "estimator": "cross"},
        screen=False,
        audit=False,
        sampler={
            "chains": 1,
            "warmup": effort.size(100),
            "draws": effort.size(5000),
            "initial": {"mu": 10, "sigma": 2},
        },
    )
    config["loss"]["simulator"] = {"name": "slow-normal"}
    mpirun = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none"]
    mpirun += ["--mca", "pml", "ob1", "--mca", "btl", "self,vader"]  # Shared memory alone.
    one, two = (partial(run, config, 1, [*mpirun, "-n", count]) for count in "12")
    return speedup(effort, "Two MPI ranks against one: one chain, slow simulator", one, two)
