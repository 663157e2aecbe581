"""What a posterior costs in simulator calls and memory, and how that grows with the job."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from measure import (
    PUBLIC_DATA,
    Config,
    Effort,
    Row,
    Run,
    example,
    interleave,
    median,
    ratio,
    rounded,
    run,
)
from speed import TARGET_ESS, with_no_loss

# For each problem: the floor on ESS per 1e5 calls while sampling, and the cap on all calls.
GOALS = {
    "gandk.json": (700, 10**6),
    "random-phase.json": (3000, 3 * 10**5),
    "ftir.json": (50, 5 * 10**7),
}


def paper_problem(name: str) -> tuple[str, Config]:
    """Its label and run file: with the measured spectra where they are at hand."""
    config, spectra = example(name), PUBLIC_DATA / "MIRFreshMeats.csv"
    if name == "ftir.json" and spectra.exists():
        config["loss"]["data"] = spectra
    elif name == "ftir.json":
        return f"`{name}` (generated spectra)", config
    return f"`{name}`", config


def calls(effort: Effort) -> Iterator[Row]:
    """Calls are counted, so seeds take the place of rounds."""
    seeds = range(1, 2 if effort.quick else 6)
    for name, (floor, cap) in GOALS.items():
        label, config = paper_problem(name)
        runs = [run(config | {"seed": s, "sampler": {"target_ess": TARGET_ESS}}, 2) for s in seeds]
        rates = [1e5 * done.ess / done.sampling["simulator_calls"] for done in runs]
        totals = [done.result["cost"]["total"]["simulator_calls"] for done in runs]
        sound = sum(done.passed_audit and done.ess >= TARGET_ESS for done in runs)
        yield Row(f"ESS per 100,000 calls while sampling, {label}", median(rates), f"≥ {floor:,}")
        yield Row("… calls in all stages", median(totals), f"≤ {cap:,}")
        yield Row("… runs that reach the ESS and pass the audit", f"{sound} of {len(runs)}", "all")


def memory(_effort: Effort) -> Iterator[Row]:
    for name in ("crps.json", *GOALS):
        label, config = paper_problem(name)
        done = run(config, 2)
        figure = f"{rounded(done.megabytes)} MB, {rounded(done.seconds)} s"
        yield Row(f"Peak memory and time, {label}, two threads", figure, "< 200 MB")


def logistic_regression(folder: Path, rows: int) -> Config:
    """On generated rows that are all distinct."""
    rng = np.random.default_rng(1)
    x = np.column_stack([rng.normal(size=(rows, 2)), rng.random((rows, 2)) < 0.07])
    y = rng.logistic(size=rows) < x @ [0.3, -0.3, 0.6, 0.6] - 0.5
    path = folder / f"{rows}.csv"
    np.savetxt(path, np.column_stack([y, x]), "%.6g", ",", header="y,a,b,c,d", comments="")
    return {
        "seed": 1,
        "loss": {"name": "glm", "data": path, "options": {"family": "logistic", "response": "y"}},
        "beta": {"per_observation": 1},
        "prior": {"*": {"family": "flat"}},
    }


def growth(rounds: list[dict[str, Run]], label: str, memory_target: str = "") -> Iterator[Row]:
    seconds = median([r["large"].seconds for r in rounds], " s")
    megabytes = median([r["large"].megabytes for r in rounds], " MB")
    yield Row(label, f"{seconds}, {megabytes}", memory_target)
    for what, field in (("time", "seconds"), ("memory", "megabytes")):
        ratios = [getattr(r["large"], field) / getattr(r["small"], field) for r in rounds]
        yield Row(f"… {what} against a tenth as many", ratio(ratios), "about 10× at most")


def scale(effort: Effort) -> Iterator[Row]:
    few = Effort(min(effort.rounds, 3), effort.quick)
    rows, draws = effort.size(300_000), effort.size(1_000_000)
    with tempfile.TemporaryDirectory() as folder:
        tables = {
            name: partial(run, logistic_regression(Path(folder), count), 2)
            for name, count in (("small", rows // 10), ("large", rows))
        }
        rounds = interleave(few, tables)
    yield from growth(rounds, f"Logistic regression on {rows:,} rows")
    small, large = (rounds[0][name].result["selected"]["M"] for name in tables)
    yield Row("… rows read a weight", f"{large} ({small} on a tenth as many)", "≤ 100")

    blocks = {"rule": "mc", "K": 2, "B": 1}
    chains = {
        name: partial(run, with_no_loss(20, blocks, {"chains": 4, "draws": count // 4}), 2)
        for name, count in (("small", draws // 10), ("large", draws))
    }
    label = f"{draws:,} draws of 20 parameters, files and report included"
    yield from growth(interleave(few, chains), label, "< 1,000 MB")

    too_many = with_no_loss(20, blocks, {"chains": 4, "draws": 10**9})
    refused = run(too_many, 2, ["prlimit", f"--as={4 * 2**30}"], status=2)
    figure = f"{rounded(refused.seconds)} s, {rounded(refused.megabytes)} MB"
    yield Row("Refusing 4,000,000,000 draws, under a cap of 4 GB", figure)
