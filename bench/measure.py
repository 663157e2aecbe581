"""What the parts of the benchmark share: timed runs, interleaved rounds and the rows of a table."""

import json
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

ROOT = Path(__file__).resolve().parents[1]
BUILD = Path(os.environ.get("SCBD_BUILD_DIR", ROOT / "build/release")).resolve()
PUBLIC_DATA = Path(os.environ.get("SCBD_PUBLIC_DATA", ROOT / "build/public-data")).resolve()

Config = dict[str, Any]
T = TypeVar("T")


class Row(NamedTuple):
    measure: str
    figure: str
    target: str = ""


class Unavailable(Exception):
    """A part cannot run on this machine, for the reason given."""


@dataclass(frozen=True)
class Effort:
    rounds: int
    quick: bool

    def size(self, full: int) -> int:
        return max(full // 10, 1) if self.quick else full


@dataclass(frozen=True)
class Run:
    result: Config
    seconds: float  # Of the whole process.
    megabytes: float  # Its peak resident memory.

    @property
    def sampling(self) -> Config:
        return dict(self.result["cost"]["sampling"])

    @property
    def ess(self) -> float:
        """Of the worst parameter, over all chains."""
        return float(min(each["ess"] or 0 for each in self.result["posterior"].values()))

    @property
    def passed_audit(self) -> bool:
        return bool(self.result["audit"]["candidates"][-1]["decision"] == "pass")


def example(name: str, **changes: Any) -> Config:
    """A run file of examples/, with some of its keys replaced."""
    path = ROOT / "examples" / name
    config: Config = json.loads(path.read_text())
    if "data" in config["loss"]:
        config["loss"]["data"] = path.parent / config["loss"]["data"]
    return config | changes


def run(
    config: Config,
    threads: int,
    launcher: Sequence[str | Path] = (),
    status: int = 0,
) -> Run:
    """Times `scbd run`. GNU time gives the memory: a child of Python would inherit our peak."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "run.json").write_text(json.dumps(config, default=str))
        command = ["time", "--quiet", "--format=%M", "--output=memory", *launcher]
        command += [BUILD / "bin/scbd", "run", "run.json", "--out", "out", "--quiet"]
        command += ["--threads", str(threads)]
        start = time.perf_counter()
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        seconds = time.perf_counter() - start
        if done.returncode != status:
            raise RuntimeError(f"scbd run exited with {done.returncode}:\n{done.stderr}")
        result = json.loads((folder / "out/result.json").read_text()) if status == 0 else {}
        return Run(result, seconds, int((folder / "memory").read_text()) * 1024 / 1e6)


def interleave(effort: Effort, tasks: Mapping[str, Callable[[], T]]) -> list[dict[str, T]]:
    """Each round does every task once, so that a slow spell of the machine hits them alike."""
    return [{name: task() for name, task in tasks.items()} for _ in range(effort.rounds)]


def rounded(value: float) -> str:
    """Three significant digits, with no exponent."""
    short = float(f"{value:.3g}")
    return f"{short:,.0f}" if short >= 100 else f"{short:g}"


def median(values: Sequence[float], unit: str = "") -> str:
    return rounded(statistics.median(values)) + unit


def ratio(values: Sequence[float]) -> str:
    """The median, and the range over the rounds."""
    spread = f" ({rounded(min(values))} to {rounded(max(values))})" if len(values) > 1 else ""
    return median(values, "×") + spread
