"""Our answer on a budget beside those of pyABC and sbi, at the same simulator calls."""

import json
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from accuracy import Answers, answers_of, exact_answers
from field_models import BURSTS, DIFFUSION, GANDK, Model, Tables
from learned import learned_runs
from measure import BUILD, ROOT, Config, Effort, Row, Unavailable, median
from peer_tools import OUTLIERS, ROW_COUNTS

TOOLS = {"pyabc": "pyABC", "sbi": "sbi"}
TABLES = 20
MOST_BYTES = 12 * 2**30
MOST_SECONDS = 3600


def peer_answers(tool: str, model: Model, count: int) -> Config:
    """Kept between runs, since they take long. Delete the file to measure again."""
    kept = BUILD / "bench" / f"{tool}-{model.name}-{count}.json"
    if not kept.exists():
        venv = Path(os.environ.get("SCBD_PEERS_VENV", ROOT / "build/peers-venv"))
        capped = ["prlimit", f"--data={MOST_BYTES}", f"--cpu={MOST_SECONDS}", venv / "bin/python"]
        for command in (
            [ROOT / "scripts/make-venv", venv, "peers"],
            [*capped, ROOT / "bench/peer_tools.py", tool, model.name, count, kept],
        ):
            done = subprocess.run(
                list(map(str, command)),
                cwd=kept.parent,
                capture_output=True,
                text=True,
                check=False,
            )
            if done.returncode != 0:
                raise Unavailable(f"{tool} failed on {model.name}: {done.stderr[-300:]!r}")
    return dict(json.loads(kept.read_text()))


def field_peers(_effort: Effort) -> Iterator[Row]:
    for model in (GANDK, BURSTS, DIFFUSION):
        theirs = {name: peer_answers(tool, model, TABLES) for tool, name in TOOLS.items()}
        for tables in (Tables(model, n, kind) for n in ROW_COUNTS for kind in OUTLIERS):
            yield Row(f"{tables}: the likelihood", str(exact_answers(tables, TABLES)))
            answers = {"scbd": answers_of(tables, learned_runs(tables, TABLES))}
            for name, all_tables in theirs.items():
                found = all_tables[str(tables)]
                quantiles = np.array([one["quantiles"] for one in found])
                answers[name] = Answers(tables, quantiles, [one["seconds"] for one in found])
            for name, one in answers.items():
                yield Row(f"… {name}", f"{one}, {median(one.seconds, ' s')}")
