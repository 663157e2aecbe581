"""Interrupts, nested runs and resumes from Python."""

import json
import shutil
import signal
import subprocess
import sys

import pytest

import scbd
from support.harness import BUILD, execute

PACKAGE = {"PYTHONPATH": str(BUILD / "python")}
BRIEF = {
    "seed": 1,
    "beta": 4,
    "prior": {"*": {"family": "uniform", "lower": 0, "upper": 9}},
    "blocks": {"rule": "sobol", "K": 4, "B": 16},
    "screen": False,
    "audit": False,
    "sampler": {"chains": 2, "warmup": 100, "draws": 50},
}


def warning_codes(folder):
    return [one["code"] for one in json.loads((folder / "result.json").read_text())["warnings"]]


def test_ctrl_c_during_a_callback_is_saved_as_an_interrupt(tmp_path):
    script = f"""
import scbd, signal, time
signal.signal(signal.SIGINT, signal.default_int_handler)
def slow(theta, u):
    if len(u) >= 1024:  # One of the many batches of a weight.
        print("slow", flush=True)
        time.sleep(0.3)
    return theta[0] ** 2 + u[:, 0]
try:
    scbd.run({BRIEF}, loss=scbd.Loss(slow, ["theta"], inputs=1), out="out", threads=2,
             overrides={{"sampler.draws": 100_000, "blocks.B": 65536}})
except KeyboardInterrupt:
    print("interrupted")
"""
    command = [sys.executable, "-c", script]
    options = {"env": PACKAGE, "cwd": tmp_path, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **options) as process:
        try:
            assert process.stdout.readline() == "slow\n"
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[0].endswith("interrupted\n")
        finally:
            process.kill()
    assert "run-failed" not in warning_codes(tmp_path / "out")
    assert (tmp_path / "out/checkpoint.bin").exists()


def test_a_keyboard_interrupt_from_the_function_is_no_failure(tmp_path):
    calls = iter(range(100))

    def interrupted(theta, u):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return theta[0] ** 2 + u[:, 0]

    with pytest.raises(KeyboardInterrupt):
        scbd.run(BRIEF, loss=scbd.Loss(interrupted, ["theta"], inputs=1), out=tmp_path)
    assert "run-failed" not in warning_codes(tmp_path)


def test_a_loss_may_start_a_run_of_its_own():
    script = f"""
import functools, scbd, warnings
warnings.simplefilter("ignore")
def fit(function, **options):
    loss = scbd.Loss(function, ["theta"], inputs=1)
    return scbd.run({BRIEF}, loss=loss, **options).summary["theta"]["mean"]
def inner(theta, u):
    return 100 * (theta[0] - 3) ** 2 + u[:, 0]
stages = []
centre = functools.cache(lambda: fit(inner, progress=stages.append))
print(fit(lambda theta, u: 100 * (theta[0] - 2 * centre()) ** 2 + u[:, 0]), len(stages))
assert centre() == fit(inner)
"""
    mean, stages = execute(sys.executable, "-c", script, env=PACKAGE, timeout=40).stdout.split()
    assert float(mean) == pytest.approx(6, abs=0.1)
    assert int(stages) > 0


@pytest.mark.parametrize("offset", [0, 1e6, 1e10])
def test_a_large_offset_hides_no_mixing_of_rows(offset):
    def mixing(theta, z):
        return offset + theta[0] ** 2 + z[:, 0] - z.mean()

    with pytest.raises(scbd.RunFailedError, match="own row"):
        scbd.run(BRIEF, loss=scbd.Loss(mixing, ["theta"], inputs=1, input_kind="normal"))


def test_an_upgrade_of_the_package_resumes_under_the_same_interpreter(tmp_path):
    package = tmp_path / "site/scbd"
    shutil.copytree(BUILD / "python/scbd", package, ignore=shutil.ignore_patterns("native"))
    shutil.copytree(BUILD / "lib", package / "native/lib", ignore=shutil.ignore_patterns("*.a"))
    config = BRIEF | {"loss": {"name": "energy", "simulator": {"name": "normal"}}}

    def fit(draws, status=0):
        call = f"scbd.run({config}, data=[2, 4, 3, 6], out='out', resume=True, overrides=draws)"
        script = f"import scbd; draws = {{'sampler.draws': {draws}}}; {call}"
        env = {"PYTHONPATH": package.parent}
        return execute(sys.executable, "-c", script, env=env, cwd=tmp_path, status=status)

    def change(pattern):
        for path in (package / "native/lib").glob(pattern):
            path.write_bytes(path.read_bytes() + b"\0")

    fit(50)
    change("scbd/plugins/*energy*.so")
    assert "has changed" in fit(60, status=1).stderr
    change("libscbd.so*")
    fit(60)
