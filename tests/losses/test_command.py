"""The command simulator: the examples, and programs that go wrong."""

import json
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from support.harness import EXAMPLES

# Notes its process and a child that would outlive it, and does FAULT at its twentieth batch.
WORKER = """
import os, random, subprocess, sys, time
child = subprocess.Popen(["sleep", "600"])
with open("processes", "a") as notes:
    print(os.getpid(), child.pid, file=notes)
for batch, request in enumerate(sys.stdin, 1):
    count, mu, sigma = map(float, request.split())
    inputs = [float(next(sys.stdin)) for _ in range(int(count))]
    lines = [str(mu + sigma * z) for z in inputs]
    if batch == 20:
        print("early " * 50000 + "last words", file=sys.stderr, flush=True)
        open("reached", "w").close()
        FAULT
    print(*lines, "end", sep="\\n", flush=True)
time.sleep(600)
"""


# Skips the choice of blocks, which takes most of a run's calls.
BRIEF = {
    "blocks": {"rule": "lattice", "K": 2, "B": 5, "widen": 2, "estimator": "cross"},
    "screen": False,
    "audit": False,
    "sampler": {"target_ess": 1000},
}


def example(**options):
    config = json.loads((EXAMPLES / "command/python.json").read_text())
    config["loss"]["data"] = EXAMPLES / "simulators/normal.csv"
    config["loss"]["simulator"]["options"] |= options
    return config


def with_worker(folder, source, **options):
    (folder / "a worker.py").write_text(source)
    return example(command=[sys.executable, "-S", "a worker.py"], **options)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_running(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def assert_none_left(folder):
    processes = (folder / "processes").read_text().split()
    assert processes
    wait_until(lambda: not any(map(is_running, processes)))


def assert_same_posterior(first, second):
    for name, a in first["posterior"].items():
        b = second["posterior"][name]
        assert abs(a["mean"] - b["mean"]) < 4 * (a["mcse"] ** 2 + b["mcse"] ** 2) ** 0.5, name
        assert abs(a["sd"] / b["sd"] - 1) < 4 / min(a["ess"], b["ess"]) ** 0.5, name


@pytest.mark.parametrize(("language", "interpreter"), [("python", "python3"), ("r", "Rscript")])
def test_example_gives_the_posterior_of_the_bundled_simulator(run, language, interpreter):
    if not shutil.which(interpreter):
        pytest.skip(f"{interpreter} is not installed")
    bundled = run(EXAMPLES / "simulators/normal.json", "--seed", 2).result
    flags = [
        word for key, value in BRIEF.items() for word in ("--set", f"{key}={json.dumps(value)}")
    ]
    assert_same_posterior(run(EXAMPLES / f"command/{language}.json", *flags).result, bundled)


def test_a_program_that_takes_seeds_estimates_the_same_loss(cli, run_file, tmp_path):
    def estimate(config):
        flags = ["--theta", "mu=9,sigma=3", "--set", 'blocks={"rule": "mc", "K": 4, "B": 16}']
        return json.loads(cli("eval", run_file(config), "--repeats", 200, *flags).stdout)

    source = WORKER.replace("FAULT", "pass").replace(
        "float(next(sys.stdin))", "random.Random(int(next(sys.stdin))).gauss(0, 1)"
    )
    seeded = estimate(with_worker(tmp_path, source, randomness="seed"))
    config = example()
    config["loss"]["simulator"] = {"name": "normal"}
    bundled = estimate(config)
    assert abs(seeded["mean"] - bundled["mean"]) < 4 * 2**0.5 * bundled["standard_error"]
    assert_none_left(tmp_path)  # Though it ignores the end of its input.


def test_a_program_may_rule_out_a_theta_and_starts_once_a_thread(run, tmp_path):
    source = WORKER.replace("FAULT", "pass").replace("time.sleep(600)", "")
    source = source.replace("print(*lines,", "print(*(lines if mu < 10 else ['impossible']),")
    done = run(with_worker(tmp_path, source) | BRIEF, "--threads", 2)
    assert 9.9 < done.draws["mu"].max() < 10
    assert len((tmp_path / "processes").read_text().splitlines()) <= 2


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("sys.exit(3)", "exited with status 3"),
        ("os.kill(os.getpid(), 9)", "signal 9"),
        ("time.sleep(600)", "time limit"),
        ("lines[-1] = 'nan'", "NaN"),
        ("print('Loading...')", "Loading..."),
        ("print(mu)", '"end" was due'),
        ("lines.pop()", "answered"),
        ("os.write(1, bytes(range(256)) * 99)", "numbers were due"),
    ],
)
def test_a_fault_ends_the_run_with_its_cause(run, tmp_path, fault, cause):
    timeout = 3 if cause == "time limit" else 600
    config = with_worker(tmp_path, WORKER.replace("FAULT", fault), timeout=timeout)
    message = run(config, "--threads", 1, status=1).stderr
    assert cause in message
    assert "last words" in message
    assert re.search(r"mu ?= ?-?\d.*sigma ?= ?\d", message)
    assert len(message) < 4000
    assert_none_left(tmp_path)


def test_a_program_that_never_reads_does_not_break_the_pipe(run):
    assert "exited with status 0" in run(example(command=["true"]), status=1).stderr


@pytest.mark.parametrize(
    ("fault", "sent", "status"),
    [
        ("time.sleep(600)", signal.SIGKILL, -signal.SIGKILL),
        ("time.sleep(0.5)", signal.SIGINT, 130),
        ("time.sleep(600)", signal.SIGINT, 130),
    ],
)
def test_no_process_outlives_the_host(program, run_file, tmp_path, fault, sent, status):
    path = run_file(with_worker(tmp_path, WORKER.replace("FAULT", fault)))
    with subprocess.Popen([program, "run", path, "--out", tmp_path / "out"]) as host:
        try:
            wait_until((tmp_path / "reached").exists)
            # A second Ctrl-C stops a host that is waiting for a batch.
            wait_until(lambda: host.send_signal(sent) or time.sleep(0.3) or host.poll() is not None)
        finally:
            host.kill()
    assert host.returncode == status
    assert_none_left(tmp_path)


def test_one_ctrl_c_ends_a_hung_batch_with_a_checkpoint(program, run_file, cli, tmp_path):
    path = run_file(with_worker(tmp_path, WORKER.replace("FAULT", "time.sleep(600)")))
    with subprocess.Popen([program, "run", path, "--out", tmp_path / "out"]) as host:
        try:
            wait_until((tmp_path / "reached").exists)
            host.send_signal(signal.SIGINT)
            assert host.wait(timeout=15) == 130
        finally:
            host.kill()
    assert (tmp_path / "out/checkpoint.bin").exists()
    assert "--resume" in cli("summary", "out").stdout
    assert_none_left(tmp_path)


@pytest.mark.parametrize(
    ("command", "advice"),
    [
        (["python3 model.py"], "no shell"),
        (["model.py"], "interpreter"),
        (["./absent"], "no such program"),
    ],
)
def test_a_command_that_cannot_start_is_bad_input(run, tmp_path, command, advice):
    (tmp_path / "model.py").touch()
    assert advice in run(example(command=command), status=2).stderr
