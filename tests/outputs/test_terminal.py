"""Flags, and what goes to which stream."""

import contextlib
import os
import pty
import subprocess

import pytest


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "a command is needed"),
        (["rnu", "x.json"], 'Did you mean "run"'),
        (["run"], "RUN.json"),
        (["run", "x.json", "--thread", "2"], 'Did you mean "--threads"'),
        (["run", "x.json", "--threads", "0"], "--threads"),
        (["run", "x.json", "--seed", "-1"], "--seed"),
        (["run", "x.json", "y.json"], "y.json"),
        (["run", "absent.json"], "absent.json"),
    ],
)
def test_a_bad_command_line_names_its_cause(cli, tmp_path, words, message):
    done = cli(*words, status=2)
    assert message in done.stderr
    assert done.stdout == ""
    assert not list(tmp_path.iterdir())


def test_help_and_version(cli):
    assert "--resume" in cli("run", "--help").stdout
    assert cli("--version").stdout.startswith("scbd 2.")


def test_flags_may_come_anywhere_and_repeat(cli, run_file, toy, tmp_path):
    sets = ["--set", "sampler.chains=2", "--set", "sampler.draws=9"]
    cli("--out", "here", "run", *sets, run_file(toy), "--quiet")
    assert "num_samples = 9" in (tmp_path / "here/draws/chain-2.csv").read_text()
    assert not (tmp_path / "here/draws/chain-3.csv").exists()


def test_a_log_gets_a_few_plain_lines_and_quiet_gets_none(run, toy):
    log = run(toy).stderr
    stages = list(dict.fromkeys(line.split()[0] for line in log.splitlines()))
    assert stages == ["locate", "screen", "audit", "warmup", "sampling"]
    assert len(log.splitlines()) < 12
    assert "\x1b" not in log
    assert run(toy, "--quiet").stderr == ""


@pytest.mark.parametrize("no_color", ["", "1"])
def test_a_terminal_gets_a_live_bar(program, run_file, toy, tmp_path, no_color):
    screen, device = pty.openpty()
    with subprocess.Popen(
        [program, "run", run_file(toy), "--out", tmp_path / "out"],
        env=os.environ | {"TERM": "xterm", "NO_COLOR": no_color},
        stdout=subprocess.DEVNULL,
        stderr=device,
    ) as process:
        os.close(device)
        shown = b""
        with contextlib.suppress(OSError):  # That is how a terminal ends.
            while piece := os.read(screen, 4096):
                shown += piece
    os.close(screen)
    assert process.returncode == 0
    assert b"\rsampling [" in shown
    assert b"\n" not in shown
    assert (b"\x1b" in shown) == (no_color == "")
