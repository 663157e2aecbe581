"""What a run starts ends with it, and what it inherits does no harm."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from support.fits import NOISE
from support.harness import BUILD, ROOT, execute

PACKAGE = {"PYTHONPATH": f"{BUILD / 'python'}:{ROOT / 'tests'}"}


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_simulators_children_end_with_the_run(ending):
    script = """
import signal, subprocess
from support.fits import *
signal.signal(signal.SIGINT, signal.default_int_handler)
def slow(theta, rng, size):
    child = subprocess.Popen(["sleep", "100"])
    print(child.pid, flush=True)
    child.wait()
fit(slow, NOISE, NORMAL, workers=2)
"""
    options = {"env": os.environ | PACKAGE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", script], **options) as process:
        try:
            child = int(process.stdout.readline())
            assert is_running(child)
            process.send_signal(ending)
            process.wait(30)
        finally:
            process.kill()
    deadline = time.monotonic() + 10
    while is_running(child) and time.monotonic() < deadline:
        time.sleep(0.02)
    assert not is_running(child)


def test_a_program_gets_the_users_variables_and_not_the_launchers(run, tmp_path):
    launcher = ["OMPI_COMM_WORLD_RANK", "OMPI_MCA_ess", "PMIX_RANK", "PMIX_SERVER_URI2", "PMI_FD"]
    users = ["OMPI_MCA_btl", "PMIX_MCA_gds", "MY_SETTING"]
    np.savetxt(tmp_path / "t.csv", NOISE, header="y", comments="")
    options = {"command": ["sh", "-c", "env > seen"], "parameters": ["mu"]}
    config = {
        "loss": {
            "name": "mmd",
            "data": "t.csv",
            "simulator": {"name": "command", "options": options},
        },
        "prior": {"mu": {"family": "uniform", "lower": -5, "upper": 5}},
    }
    run(config, "--threads", 1, env=dict.fromkeys([*launcher, *users, "SCBD_MPI"], 0), status=1)
    seen = {line.partition("=")[0] for line in (tmp_path / "seen").read_text().splitlines()}
    assert seen & {*launcher, *users} == set(users)


def test_a_forked_child_fits_on_all_its_threads():
    script = """
import os, threading
from support.fits import *
def fit_and_count_threads():
    counts = []
    config = {
        "loss": {"name": "mmd", "simulator": {"name": "normal"}},
        "prior": {"*": {"family": "uniform", "lower": 0, "upper": 9}},
    }
    done = threading.Event()
    def watch():
        while not done.wait(0.001):
            counts.append(len(os.listdir("/proc/self/task")))
    watcher = threading.Thread(target=watch)
    watcher.start()
    summary = scbd.run(config, data=4 + NOISE, threads=4, seed=1).summary
    done.set()
    watcher.join()
    return summary, max(counts)
summary, _ = fit_and_count_threads()
for _ in range(3):
    if (child := os.fork()) == 0:
        own, threads = fit_and_count_threads()
        os._exit(0 if own == summary and threads >= 4 + 1 else 1)
    assert os.waitpid(child, 0)[1] == 0
"""
    execute(sys.executable, "-c", script, env=PACKAGE, timeout=120)
