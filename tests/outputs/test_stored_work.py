"""Finished results and paid-for simulations outlive whatever goes wrong later."""

import itertools
import json
import os
import shutil
import signal

import numpy as np
import pytest
from scipy import stats

import scbd
from support.fits import NOISE, NORMAL, assert_near, fit, normal

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

QUICK = {
    "seed": 1,
    "loss": {"name": "energy", "data": "t.csv", "simulator": {"name": "normal"}},
    "beta": 20,
    "prior": {
        "mu": {"family": "uniform", "lower": -5, "upper": 5},
        "sigma": {"family": "fixed", "value": 1},
    },
    "blocks": {"rule": "sobol", "K": 4, "B": 16},
    "screen": False,
    "audit": False,
    "sampler": {"chains": 2, "warmup": 100, "draws": 50},
}


def contents(folder):
    """What a reader sees of a result, apart from its times."""
    result = json.loads((folder / "result.json").read_text())
    assert result["finished"]
    assert (folder / "report.html").read_text().rstrip().endswith("</html>")
    tables = {
        str(path.relative_to(folder)): [
            row for row in path.read_text().split("\n") if "#" not in row
        ]
        for pattern in ("*.csv", "draws/*.csv", "calibrated/*.csv", "config.json")
        for path in folder.glob(pattern)
        if path.exists()
    }
    return result["posterior"], tables


@pytest.mark.parametrize("stop_by", ["kill", "full disk"])
@pytest.mark.parametrize(
    "change",
    [["--resume", "--set", "sampler.draws=80"], ["--force", "--set", "sampler.chains=1"]],
    ids=["extend", "force"],
)
def test_a_stop_at_any_write_leaves_one_whole_result(
    run, cli, plugin_library, tmp_path, stop_by, change
):
    np.savetxt(tmp_path / "t.csv", NOISE[:20], header="y", comments="")
    first = run(QUICK).folder
    old = contents(first)
    new = contents(run(QUICK, *change, out=shutil.copytree(first, tmp_path / "new")).folder)
    assert old != new
    seen = []
    for stop in itertools.count(1):
        folder = shutil.copytree(first, tmp_path / f"stop-{stop}")
        env = {"LD_PRELOAD": plugin_library("stopping"), "STOP_AT": stop, "STOP_BY": stop_by}
        done = run(QUICK, *change, "--threads", 1, out=folder, env=env, status=None)
        seen.append([old, new].index(contents(folder)))
        cli("report", folder)
        if "Results are in" in done.stdout:
            break
        run(QUICK, *change, "--resume", out=folder, status=None if "--force" in change else 0)
        if "--force" in change and contents(folder) == old:  # It had no checkpoint yet.
            run(QUICK, *change, out=folder)
        assert contents(folder) == new
        assert not [path for path in folder.rglob("*") if path.is_symlink() or "scbd-" in path.name]
    assert seen == sorted(seen)
    assert min(seen.count(0), seen.count(1)) > 8


def troubled(after, trouble):
    made = []

    def simulate(theta, rng, size):
        made.append(size)
        rows = normal(theta, rng, size)
        return trouble(rows) if sum(made) > after >= sum(made) - size else rows

    return simulate, made


@pytest.mark.parametrize("flag", ["resume", "force"])
def test_an_interrupt_leaves_the_finished_result(tmp_path, flag):
    def interrupt(rows):
        os.kill(os.getpid(), signal.SIGINT)
        return rows

    fit(normal, NOISE, NORMAL, out=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        fit(
            troubled(20_000, interrupt)[0],
            NOISE,
            NORMAL,
            out=tmp_path,
            budget=90_000,
            **{flag: True},
        )
    assert contents(tmp_path) == before
    simulate, made = troubled(np.inf, None)
    fit(simulate, NOISE, NORMAL, out=tmp_path, budget=90_000, resume=True)
    assert contents(tmp_path) != before
    assert sum(made) < 80_000


@pytest.mark.parametrize("failures", ["redraw", "penalise"])
def test_a_resume_takes_the_advice_and_keeps_the_calls(tmp_path, failures):
    with pytest.raises(scbd.RunFailedError, match="failures"):
        fit(troubled(35_000, lambda rows: rows * np.nan)[0], NOISE, NORMAL, out=tmp_path)
    simulate, made = troubled(np.inf, None)
    assert_near(fit(simulate, NOISE, NORMAL, out=tmp_path, resume=True, failures=failures), mean=0)
    assert sum(made) < 20_000


def test_a_resume_takes_larger_blocks_when_none_passed(run, tmp_path):
    np.savetxt(tmp_path / "t.csv", NOISE, header="y", comments="")
    config = QUICK | {"beta": 200, "screen": True, "blocks": {"rule": "mc", "K": 2, "B": [2, 4]}}
    failed = run(config, out="out", status=3).result["cost"]["locate"]["simulator_calls"]
    config["blocks"] = {"rule": "sobol", "K": 4, "B": 256}
    resumed = run(config, "--resume", out="out").result
    assert resumed["selected"]["rule"] == "sobol"
    assert resumed["cost"]["locate"]["simulator_calls"] == failed


@pytest.mark.parametrize("salted", [False, True])
def test_a_resume_proves_that_the_simulator_is_the_same(tmp_path, salted):
    """A salted one repeats itself only within one process, so its law must show the change."""
    scale, salt = 1, 0

    def waits(theta, rng, size):
        own = np.random.default_rng([rng.integers(2**62), salt])
        return own.exponential(scale * theta[0], size)

    data, prior = np.random.default_rng(2).exponential(4, 300), {"mean": stats.loguniform(0.1, 100)}
    fit(waits, data, prior, out=tmp_path)
    salt += salted
    fit(waits, data, prior, out=tmp_path, resume=True, budget=50_000)
    before = contents(tmp_path)
    scale = 2 if salted else 1.001
    with pytest.raises(scbd.BadInputError, match="simulator has changed"):
        fit(waits, data, prior, out=tmp_path, resume=True, budget=60_000)
    assert contents(tmp_path) == before
