"""No fault costs more than the work since the last checkpoint, or changes a draw."""

import random
import shutil
import signal
import subprocess

import pytest

from support.harness import EXAMPLES, Run, assert_same_draws

STAGES = ["locate", "screen", "audit", "warmup", "sampling"]


def counts(result):
    return {stage: cost["evaluations"] for stage, cost in result["cost"].items()}


def assert_same_run(first, second):
    assert_same_draws(first.draws, second.draws)
    for key in ("selected", "screen", "audit", "posterior", "chains", "warnings"):
        assert first.result[key] == second.result[key]
    assert counts(first.result) == counts(second.result)


def test_twenty_kills_across_all_stages_change_nothing(cli, run, toy, spans):
    toy |= {  # Stages of about equal length.
        "screen": {"repeats": 2000},
        "audit": {"repeats": 768},
        "sampler": {"warmup": 9000, "target_ess": 25000},
        "checkpoint": {"seconds": 0.01},
    }
    whole = run(toy, "--set", "checkpoint=false")
    shortest = min(last - first for first, last in spans(whole.result).values())
    chance = random.Random(1)
    killed_in = []
    saved = []
    while killed_in.count("sampling") < 3:
        assert len(killed_in) < 100, "the run makes no headway"
        # A task is saved whole, so a long one needs a longer life to get past it.
        patience = 1.5 ** (saved.count(saved[-1]) - 1) if saved else 1
        accident = {
            "ACCIDENT_AT": int(shortest * chance.uniform(0.1, 0.3) * patience),
            "ACCIDENT_SIGNAL": int(signal.SIGKILL),
            "ACCIDENT_DELAY": 5,
        }
        threads = ["--threads", chance.choice([1, 2, 5])]
        killed = run(toy, "--resume", *threads, out="killed", env=accident, status=-signal.SIGKILL)
        assert "unfinished" in cli("summary", killed.folder).stdout
        killed_in.append(killed.stderr.splitlines()[-1].split()[0])
        files = killed.folder.glob("checkpoint.bin")
        saved.append((counts(killed.result)["total"], [path.stat().st_size for path in files]))
    assert len(killed_in) >= 20, killed_in
    assert set(killed_in) == set(STAGES)
    cli("report", killed.folder)
    last = run(toy, "--resume", out="killed")
    assert_same_run(whole, last)
    assert not list(last.folder.rglob("*partial"))


@pytest.mark.parametrize("stage", STAGES)
@pytest.mark.parametrize("interrupt", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_saves_and_stops(run, toy, spans, stage, interrupt):
    whole = run(toy)
    accident = {
        "ACCIDENT_AT": sum(spans(whole.result)[stage]) // 2,
        "ACCIDENT_SIGNAL": int(interrupt),
    }
    stopped = run(toy, "--threads", 1, out="out", env=accident, status=130)
    assert "--resume" in stopped.stderr
    assert not stopped.result["finished"]
    assert (stopped.folder / "checkpoint.bin").exists()
    assert_same_run(whole, run(toy, "--resume", out="out"))


def test_a_loss_that_fails_leaves_its_reason_and_a_checkpoint(cli, run, toy, spans):
    whole = run(toy)
    accident = {"ACCIDENT_AT": sum(spans(whole.result)["sampling"]) // 2}
    failed = run(toy, out="out", env=accident, status=1)
    assert "the planned accident" in failed.stderr
    assert "the planned accident" in cli("summary", failed.folder).stderr
    assert_same_run(whole, run(toy, "--resume", out="out", env=accident))


def test_a_run_goes_on_from_stage_to_stage_and_to_more_draws(run, toy):
    del toy["seed"]
    seed = run(toy, command="screen", out="out").result["seed"]
    run(toy, "--resume", command="audit", out="out")
    run(toy, "--resume", out="out")
    assert "already reached" in run(toy, "--resume", command="screen", out="out", status=2).stderr
    toy["sampler"]["draws"] = 2345
    longer = run(toy, "--resume", "--set", "checkpoint.seconds=5", out="out")
    assert_same_run(run(toy, "--seed", seed), longer)
    assert_same_draws(longer.draws, run(longer.folder / "config.json").draws)


def test_a_higher_target_extends_a_run(run, toy):
    run(toy | {"sampler": {"target_ess": 500}}, out="out")
    toy["sampler"] = {"target_ess": 6000}
    longer = run(toy, "--resume", out="out")
    assert min(each["ess"] for each in longer.result["posterior"].values()) >= 6000
    # The two runs look at their ESS at different lengths, so one may stop a little sooner.
    fresh = run(toy)
    length = min(longer.draws["a"].shape[1], fresh.draws["a"].shape[1])
    assert (longer.draws["a"][:, :length] == fresh.draws["a"][:, :length]).all()


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("beta=2", "beta"),
        ("seed=8", "seed"),
        ("loss.options.noise=0.3", "loss.options.noise"),
        ("sampler.chains=5", "sampler.chains"),
        ("sampler.draws=1000", "sampler.draws"),
    ],
)
def test_a_changed_run_file_is_refused(run, toy, snapshot, change, named):
    before = snapshot(run(toy, out="out").folder)
    refused = run(toy, "--resume", "--force", "--set", change, out="out", status=2)
    assert "run file" in refused.stderr
    assert named in refused.stderr
    assert snapshot(refused.folder) == before


def test_data_may_move_but_not_change(run, gandk, tmp_path):
    run(gandk, out="out")
    gandk["loss"]["data"] = shutil.copy(EXAMPLES / "data/gandk.csv", tmp_path / "moved.csv")
    run(gandk, "--resume", out="out")
    rows = (tmp_path / "moved.csv").read_text().splitlines()
    (tmp_path / "moved.csv").write_text("\n".join([*rows[:-1], "3.5"]))
    assert "the data file" in run(gandk, "--resume", out="out", status=2).stderr


def test_a_plugin_may_move_but_not_change(run, toy, tmp_path):
    run(toy, out="out")
    toy["plugins"] = [shutil.copy(toy["plugins"][0], tmp_path / "moved.so")]
    run(toy, "--resume", out="out")
    with (tmp_path / "moved.so").open("ab") as library:
        library.write(b"\0")
    assert 'plugin "accident" has changed' in run(toy, "--resume", out="out", status=2).stderr


def test_a_changed_simulator_script_is_refused(program, run, tmp_path):
    for name in ("command", "simulators"):
        shutil.copytree(EXAMPLES / name, tmp_path / name)
    path = tmp_path / "command/python.json"
    command = [program, "run", path, "--out", tmp_path / "out", "--threads", "1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as started:
        started.stderr.readline()
        started.terminate()
        assert started.wait() == 130
    with (tmp_path / "command/normal.py").open("a") as script:
        script.write("# An edit.\n")
    assert '"normal.py" has changed' in run(path, "--resume", out="out", status=2).stderr


def test_a_damaged_checkpoint_is_refused(run, toy):
    path = run(toy, out="out").folder / "checkpoint.bin"
    good = path.read_bytes()
    middle = len(good) // 2
    flipped = good[:middle] + bytes([good[middle] ^ 1]) + good[middle + 1 :]
    for damaged in (b"", good[:middle], flipped):
        path.write_bytes(damaged)
        assert "damaged" in run(toy, "--resume", out="out", status=2).stderr


def test_without_a_checkpoint_resume_starts_afresh_but_spares_another_run(run, toy):
    toy["checkpoint"] = False
    first = run(toy, "--resume", out="out")
    draws = first.draws
    assert not (first.folder / "checkpoint.bin").exists()
    assert_same_draws(draws, run(toy, "--resume", out="out").draws)
    assert "--force" in run(toy | {"beta": 2}, "--resume", out="out", status=2).stderr
    assert_same_draws(draws, Run(first.folder).draws)
