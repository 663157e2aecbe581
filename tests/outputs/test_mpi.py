"""Ranks on this machine give the draws of one process, and fail together."""

import json
import shlex
import shutil
import signal

import pytest

from support.harness import BUILD, ROOT, Run, assert_same_draws, execute

pytestmark = pytest.mark.skipif(
    not shutil.which("mpirun") or not (BUILD / "lib/scbd/scbd-mpi.so").exists(),
    reason="this build has no MPI",
)

STORED_RUN = ROOT / "tests/data/stored/1.0/finished"
OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": 1,
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": 1,
    "OMPI_MCA_rmaps_base_oversubscribe": 1,
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",  # The same, for Open MPI 5.
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",  # Shared memory, so that no network is needed.
    "OMPI_MCA_odls_base_sigkill_timeout": 0,
    "ASAN_OPTIONS": "detect_leaks=0",  # Open MPI leaks.
}


def shell_line(*words):
    return shlex.join(map(str, ["exec", *words]))


def launch(*lines, **options):
    """One rank for each line of shell. Debian 13's mpirun crashes on its own syntax for that."""
    cases = "".join(f"{rank}) {line};; " for rank, line in enumerate(lines))
    script = f"case $OMPI_COMM_WORLD_RANK in {cases}esac"
    command = ["mpirun", "-n", len(lines), "sh", "-c", script]
    return execute(*command, env=OPEN_MPI, timeout=120, **options)


@pytest.fixture
def mpirun(program, run_file, tmp_path):
    """Starts one rank for each of `ranks`, which are lists of the variables that it is given."""

    def call(config, ranks, *flags, status=0):
        command = [program, "run", run_file(config), "--out", tmp_path / "job", *flags]
        done = launch(*(shell_line("env", *own, *command) for own in ranks), status=status)
        return Run(tmp_path / "job", done.stdout, done.stderr)

    return call


@pytest.mark.parametrize(("ranks", "chains"), [(1, 4), (2, 4), (3, 4), (3, 1)])
def test_ranks_give_the_draws_of_one_process(run, mpirun, gandk, ranks, chains):
    gandk["sampler"]["chains"] = chains
    job = mpirun(gandk, [[]] * ranks)
    alone = run(gandk)
    assert_same_draws(alone.draws, job.draws)
    assert (
        job.result["cost"]["total"]["evaluations"] == alone.result["cost"]["total"]["evaluations"]
    )
    assert job.stdout.count("Verdict") == 1


def test_a_failing_rank_ends_the_job_and_other_ranks_resume_it(run, mpirun, toy):
    del toy["seed"]
    failed = mpirun(toy, [[], ["ACCIDENT_AT=2000"]], status=1)
    assert failed.stderr.count("the planned accident") == 1
    interrupt = ["ACCIDENT_AT=2000", f"ACCIDENT_SIGNAL={int(signal.SIGTERM)}"]
    mpirun(toy, [[], interrupt], "--resume", status=130)
    resumed = mpirun(toy, [[]] * 3, "--resume")
    assert_same_draws(run(toy, "--seed", resumed.result["seed"]).draws, resumed.draws)


def test_a_refusal_of_the_first_rank_ends_the_job(run, mpirun, toy):
    run(toy, out="job")
    assert mpirun(toy, [[], []], status=2).stderr.count("already holds results") == 1


def test_the_program_does_not_link_mpi(program):
    assert "libmpi" not in execute("ldd", program).stdout


def test_a_rank_says_that_it_waits_for_the_others(program, run_file, toy, tmp_path):
    """The second rank starts scbd only once the first has said so."""
    log = tmp_path / "log"
    command = shell_line(program, "run", run_file(toy), "--out", tmp_path / "job", "--quiet")
    launch(f"{command} 2> {log}", f"until grep -qs Waiting {log}; do sleep 0.1; done; {command}")
    assert "all 2 ranks" in log.read_text()
    assert "SCBD_MPI=0" in log.read_text()


@pytest.mark.parametrize("words", [["--version"], ["plugin", "list"], ["summary", STORED_RUN]])
def test_one_rank_alone_can_ask_a_question(cli, program, words):
    asked = launch("true", shell_line(program, *words))
    assert asked.stdout == cli(*words).stdout


LEARNED = {
    "seed": 1,
    "loss": {
        "name": "learned-likelihood",
        "data": ROOT / "examples/data/gandk.csv",
        "simulator": {"name": "gandk"},
    },
    "prior": {"*": {"family": "uniform", "lower": 0, "upper": 5}},
    "budget": {"calls": 20_000},
}


def test_ranks_learn_the_likelihood_of_one_process(run, mpirun):
    assert_same_draws(run(LEARNED).draws, mpirun(LEARNED, [[], []]).draws)


def test_ranks_may_share_the_last_calls_of_a_budget_unevenly(program, run_file, tmp_path):
    command = [program, "recover", run_file(LEARNED), "--tables", 2, "--out", tmp_path / "job"]
    launch(*[shell_line(*command)] * 3)
    assert json.loads((tmp_path / "job/recovery.json").read_text())["simulator_calls"] <= 20_000
