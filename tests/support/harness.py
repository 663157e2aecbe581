"""Runs the program as a user does, and reads what it wrote."""

import json
import math
import os
import subprocess
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("SCBD_BUILD_DIR", ROOT / "build/release")).resolve()
PROGRAM = BUILD / "bin/scbd"
EXAMPLES = ROOT / "examples"


def execute(*command, status=0, env=None, timeout=600, **options):
    """Runs a command and checks its exit status, unless that is None. `env` adds variables."""
    inherited = {key: value for key, value in os.environ.items() if key != "SCBD_PLUGIN_PATH"}
    done = subprocess.run(
        [str(word) for word in command],
        env=inherited | {key: str(value) for key, value in (env or {}).items()},
        capture_output=True,
        text=True,
        errors="replace",
        timeout=timeout,
        check=False,
        **options,
    )
    assert status is None or done.returncode == status, (
        f"{' '.join(done.args)} gave {done.returncode}, not {status}:\n{done.stdout}{done.stderr}"
    )
    return done


def read_chain(path):
    """The columns of a draws file, by name."""
    rows = [line for line in Path(path).read_text().splitlines() if not line.startswith("#")]
    names = rows[0].split(",")
    values = np.array([row.split(",") for row in rows[1:]], dtype=float).reshape(-1, len(names))
    return dict(zip(names, values.T, strict=True))


@dataclass
class Run:
    """An output folder, and what the command printed."""

    folder: Path
    stdout: str = ""
    stderr: str = ""

    @cached_property
    def result(self):
        return json.loads((self.folder / "result.json").read_text())

    @cached_property
    def draws(self):
        """For each column, an array with one row a chain."""
        paths = sorted(
            (self.folder / "draws").glob("chain-*.csv"), key=lambda path: int(path.stem[6:])
        )
        chains = [read_chain(path) for path in paths]
        return {name: np.array([chain[name] for chain in chains]) for name in chains[0]}

    @property
    def warning_codes(self):
        return [warning["code"] for warning in self.result["warnings"]]


def last_audit(result):
    """The last audit of the blocks in use, or None."""
    chosen = (result.get("selected") or {"rule": None}).items()
    candidates = (result.get("audit") or {}).get("candidates", [])
    return next((one for one in reversed(candidates) if chosen <= one.items()), None)


def kurtosis_of(found):
    """That of the gamma law with the same skewness, which Cornish and Fisher's expansion gives."""
    low, middle, high = (found["quantiles"][level] for level in ("0.025", "0.5", "0.975"))
    skewness = 3 * (low + high - 2 * middle) / (1.96**2 * found["sd"])
    return 3 + 1.5 * skewness**2


def assert_posterior(result, expected, least_ess=1000):
    """Compares a result with {parameter: {"mean": ..., "sd": ...}}, found independently.

    An expectation may also give its own "mcse", and its "kurtosis" if both tails are heavy. The
    tolerance is four standard errors, plus the bias that the audit measured: a factor whose
    coefficient of variation is cv moves the mean of any h by at most cv * sd(h). For h the squared
    deviation, both parts scale by sqrt(kurtosis - 1), and an sd errs half as much as a variance.
    """
    bias = min((last_audit(result) or {}).get("cv") or 0, 0.03)
    for name, truth in expected.items():
        found = result["posterior"][name]
        where = f"{name}: {found} against {truth}"
        in_sds = 4 * math.hypot(found["mcse"], truth.get("mcse", 0)) / truth["sd"] + bias
        assert abs(found["mean"] - truth["mean"]) <= in_sds * truth["sd"], where
        sd_tolerance = in_sds * math.sqrt(truth.get("kurtosis", kurtosis_of(found)) - 1) / 2
        if "kurtosis" not in truth:  # A result may not widen its own tolerance without limit.
            sd_tolerance = min(sd_tolerance, 0.08)
        assert abs(found["sd"] / truth["sd"] - 1) <= sd_tolerance, where
        assert found["ess"] >= least_ess, where
        assert found["rhat"] < 1.01, where


def assert_same_draws(first, second):
    """Bit for bit, for two mappings of names to arrays."""
    assert first.keys() == second.keys()
    for name in first:
        assert first[name].size > 0
        np.testing.assert_array_equal(first[name], second[name], err_msg=name)
