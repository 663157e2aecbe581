"""The time and memory of a learned likelihood, beside JAX and as the problem grows."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from field_models import GANDK, Tables
from learned import shared_with_tests
from measure import BUILD, ROOT, Config, Effort, Row, Run, interleave, median, ratio, run

BURSTING = {
    name: {"family": "log-uniform", "lower": lower, "upper": upper}
    for name, lower, upper in [("on", 0.01, 100), ("off", 0.01, 1000), ("rate", 0.1, 1000)]
}


def on_one_core(*command: str | Path) -> Any:
    pinned = ["taskset", "-c", str(min(os.sched_getaffinity(0))), *command]
    return json.loads(subprocess.check_output(pinned, cwd=ROOT / "bench"))


def timed_fit(table: Any, loss: Config, threads: int = 1, **keys: Any) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(table).to_csv(path := Path(folder) / "rows.csv", index=False)
        loss = {"name": "learned-likelihood", "data": path} | loss
        plugins = [BUILD / "tests/plugins/seeded.so"]
        return run({"seed": 1, "plugins": plugins, "loss": loss} | keys, threads)


def training(effort: Effort) -> Iterator[Row]:
    ours = partial(on_one_core, BUILD / "bin/bench-training-speed")
    jax = partial(on_one_core, sys.executable, "-m", "baseline.density_speed")
    rounds = interleave(effort, {"ours": ours, "jax": jax})
    yield Row("Rows a second in training", median([one["ours"]["training"] for one in rounds]))
    yield Row(
        "… over JAX's", ratio([one["ours"]["training"] / one["jax"] for one in rounds]), "≥ 3×"
    )
    for key, kernel in [("forward_share", "forward pass"), ("gradient_share", "whole gradient")]:
        shares = [100 * one["ours"][key] for one in rounds]
        yield Row(f"… share of the peak in the {kernel}", median(shares, "%"))
    yield Row("… mixtures a second", median([one["ours"]["mixture"] for one in rounds]))


def whole_fit(effort: Effort) -> Iterator[Row]:
    def fit(rows: int, calls: int, threads: int = 1, name: str = "learned-likelihood") -> Run:
        table = {"y": Tables(GANDK, rows, theta=(1, 0.5, 1, -1)).make(0)[1]}
        loss = {"name": name, "simulator": GANDK.simulator}
        return timed_fit(table, loss, threads, prior=GANDK.prior, budget={"calls": calls})

    usual = partial(fit, 1000, 100_000)
    tasks = {"one": usual, "two": partial(usual, 2), "kernel": partial(usual, 1, "whitened-mmd")}
    rounds = interleave(effort, tasks)
    figure = median(
        [one["one"].seconds for one in rounds], f" s, {rounds[0]['one'].megabytes:.0f} MB"
    )
    yield Row("A learned fit of 1,000 rows on 100,000 calls", figure, "< 300 MB")
    for key, label, target in [
        ("kernel", "over `whitened-mmd`'s time", "≤ 20×"),
        ("two", "over its time on two threads", "≥ 1.7×"),
    ]:
        yield Row(
            f"… {label}", ratio([one["one"].seconds / one[key].seconds for one in rounds]), target
        )
    yield growth("ten times the calls", rounds[0]["one"], fit(1000, 1_000_000))
    size = effort.size(10_000)
    yield growth("100,000 rows against 10,000", fit(size, 100_000), fit(10 * size, 100_000))


def growth(label: str, small: Run, large: Run, target: str = "≤ 10×") -> Row:
    figure = f"{large.seconds / small.seconds:.1f}× and {large.megabytes / small.megabytes:.1f}×"
    return Row(f"… time and memory: {label}", figure, target)


def many_tables(effort: Effort) -> Iterator[Row]:
    genes = shared_with_tests("group_cases").generated_genes(count := effort.size(10_000))
    loss = {"simulator": {"name": "bursting"}}
    keys = {"prior": BURSTING, "groups": {"column": "gene", "pooling": "none"}}
    few, many = (
        timed_fit(genes[genes["gene"] < size], loss, 1, **keys, budget={"calls": 1_000_000})
        for size in (count // 10, count)
    )
    yield Row(
        f"{count:,} tables of 60 rows", f"{many.seconds:.0f} s, {many.megabytes:.0f} MB", "< 2 GB"
    )
    yield growth("against a tenth as many", few, many)
    kernel = loss | {"name": "whitened-mmd"}
    varied = [rows[["count"]] for _, rows in genes.groupby("gene") if rows["count"].nunique() > 2]
    alone = [
        timed_fit(rows, kernel, prior=BURSTING, budget={"calls": 100_000}) for rows in varied[:20]
    ]
    gain = count * np.mean([one.seconds for one in alone]) / many.seconds
    yield Row("… faster than `whitened-mmd` on each, with 100,000 calls", f"{gain:.0f}×", "≥ 20×")
