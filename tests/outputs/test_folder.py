"""What a run writes, and what it may replace."""

import os
import resource
import signal
import subprocess

import pytest

from support.harness import Run, assert_same_draws

FILES = {"config.json", "result.json", "report.html", "checkpoint.bin"}


def chains(count):
    """With the prior's draws, which a result has for its plots."""
    ends = (".csv", "_config.json")
    return {f"draws/chain-{n + 1}{end}" for n in range(count) for end in ends} | {
        "tables/prior.bin"
    }


def test_each_projects_run_json_has_its_own_default_folder(cli, run_file, toy, tmp_path):
    for name in ("one", "two"):
        (tmp_path / name).mkdir()
        run_file(toy).rename(tmp_path / name / "run.json")
        cli("run", f"{name}/run.json")
        assert (tmp_path / "scbd-out" / name / "result.json").exists()


def test_default_folder_holds_the_documented_files(cli, run_file, toy, snapshot, tmp_path):
    path = run_file(toy).rename(tmp_path / "toy.json")
    done = cli("run", path)
    folder = tmp_path / "scbd-out" / path.stem
    assert snapshot(folder).keys() == FILES | chains(4)
    assert "Verdict: This result passed every check." in done.stdout
    assert done.stdout.startswith(cli("summary", folder).stdout)
    page = (folder / "report.html").read_bytes()
    (folder / "report.html").unlink()
    cli("report", folder)
    assert (folder / "report.html").read_bytes() == page


def test_config_json_gives_the_same_draws_with_a_drawn_seed(run, gandk):
    del gandk["seed"]
    first = run(gandk, out="dossier été 1")
    assert_same_draws(first.draws, run(first.folder / "config.json").draws)


def test_results_are_replaced_only_with_force_and_good_input(run, toy, snapshot):
    folder = run(toy, out="out").folder
    (folder / "notes.txt").write_text("mine")
    (folder / "draws/chain-1.csv.bak").write_text("mine")
    before = snapshot(folder)
    assert "--force" in run(toy, out="out", status=2).stderr
    for bad in (
        "beta=-1",
        'loss.name="acident"',
        'sampler.method="zigzag"',
        'sampler.initial={"c":1}',
        'audit.states=[{"c":1}]',
        'blocks={"rule":"sobol","B":3}',
    ):
        run(toy, "--force", "--set", bad, out="out", status=2)
    assert snapshot(folder) == before

    mine = {"notes.txt", "draws/chain-1.csv.bak"}
    run(toy, "--force", "--set", "sampler.chains=2", out="out")
    assert snapshot(folder).keys() == FILES | chains(2) | mine
    run(toy, "--force", command="screen", out="out")
    assert snapshot(folder).keys() == FILES | mine


def test_a_file_of_the_users_with_one_of_our_names_is_kept(run, toy, tmp_path):
    (tmp_path / "config.json").write_text("mine")
    run(toy, out=".", status=2)
    run(toy, "--resume", out=".", status=2)
    assert (tmp_path / "config.json").read_text() == "mine"
    assert "cannot write" in run(toy, out="config.json/below", status=2).stderr


def test_a_live_run_can_be_read_but_not_joined(program, cli, run, run_file, toy, spans, tmp_path):
    whole = run(toy)
    path = run_file(toy | {"checkpoint": {"seconds": 0.005}})
    first, last = spans(whole.result)["sampling"]
    stop = {"ACCIDENT_AT": first + (last - first) * 9 // 10, "ACCIDENT_SIGNAL": int(signal.SIGSTOP)}
    with subprocess.Popen(
        [program, "run", path, "--out", tmp_path / "live", "--quiet", "--threads", "1"],
        env=os.environ | {key: str(value) for key, value in stop.items()} | {"ACCIDENT_DELAY": "2"},
        stdout=subprocess.DEVNULL,
    ) as live:
        try:
            assert os.WIFSTOPPED(os.waitpid(live.pid, os.WUNTRACED)[1])
            for flag in ("--force", "--resume"):
                assert "in use" in run(path, flag, out="live", status=2).stderr
            summary = cli("summary", "live").stdout
            assert "unfinished" in summary
            assert "R-hat" in summary
            cli("report", "live")
            assert "Trace of a" in (tmp_path / "live/report.html").read_text()
        finally:
            live.send_signal(signal.SIGCONT)
    assert live.returncode == 0
    assert_same_draws(whole.draws, Run(tmp_path / "live").draws)


@pytest.mark.parametrize("room", [0.5, 1.1])
def test_a_full_disk_leaves_the_checkpoint_good(run, toy, snapshot, room):
    """Under the first limit no checkpoint fits; under the second, only the old one."""
    folder = run(toy, out="out").folder
    limit = int(room * (folder / "checkpoint.bin").stat().st_size)
    toy["sampler"]["draws"] = 6000
    full = run(
        toy,
        "--resume",
        out="out",
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert "disk is full" in full.stderr
    assert snapshot(folder).keys() == FILES | chains(4)
    assert_same_draws(run(toy).draws, run(toy, "--resume", out="out").draws)


def test_when_no_candidate_passes_the_folder_says_why(cli, run, toy):
    toy["loss"]["options"] = {"noise": 100}
    failed = run(toy | {"blocks": {"rule": "mc", "K": [2, 3], "B": 2}}, status=3)
    assert [each["feasible"] for each in failed.result["screen"]["candidates"]] == [False, False]
    assert "no-configuration" in failed.warning_codes
    assert "no result" in cli("summary", failed.folder).stdout
    assert "mc, K=3, B=2" in (failed.folder / "report.html").read_text()


def test_summary_refuses_what_is_no_run(cli, tmp_path):
    assert "no such folder" in cli("summary", "absent", status=2).stderr
    (tmp_path / "result.json").write_text("{")
    assert "result.json" in cli("report", ".", status=2).stderr
