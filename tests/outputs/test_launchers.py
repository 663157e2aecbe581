"""A process that has a launcher's variables, but no peers."""

import fcntl
import shutil

import pytest

from support.harness import BUILD, ROOT, execute

LAUNCHERS = {
    "mpirun": {"OMPI_COMM_WORLD_SIZE": 2, "OMPI_COMM_WORLD_RANK": 1},
    "pmi": {"PMI_SIZE": 2, "PMI_RANK": 0},
    "pmix": {"SLURM_STEP_NUM_TASKS": 2, "PMIX_RANK": 1},
}


@pytest.fixture
def without_mpi(program, tmp_path):
    """A copy of the program that has the bundled plugins and no MPI module."""
    (tmp_path / "bin").mkdir()
    shutil.copytree(BUILD / "lib/scbd/plugins", tmp_path / "lib/scbd/plugins")
    return shutil.copy(program, tmp_path / "bin")


@pytest.mark.parametrize("launcher", LAUNCHERS)
def test_questions_are_answered_without_joining(cli, launcher):
    stored = ROOT / "tests/data/stored/1.0/finished"
    for words in (["--version"], ["run", "--help"], ["plugin", "list"], ["summary", stored]):
        assert cli(*words, env=LAUNCHERS[launcher], timeout=60).stdout == cli(*words).stdout
    assert "unknown command" in cli("rnu", env=LAUNCHERS[launcher], status=2, timeout=60).stderr


def test_without_the_module_the_refusal_names_the_way_out(without_mpi, run_file, toy, tmp_path):
    command = [without_mpi, "run", run_file(toy), "--out", tmp_path / "out"]
    assert "SCBD_MPI=0" in execute(*command, env=LAUNCHERS["pmix"], status=2).stderr
    execute(*command, env=LAUNCHERS["pmix"] | {"SCBD_MPI": 0})


@pytest.mark.parametrize(
    ("variables", "advice"),
    [
        ({"SLURM_STEP_NUM_TASKS": 2}, "--mpi=pmix"),
        ({"SLURM_STEP_NUM_TASKS": 1}, "Wait for it"),
        (LAUNCHERS["mpirun"] | {"SCBD_MPI": 0}, "unset SCBD_MPI"),
    ],
)
def test_tasks_that_meet_in_one_folder_are_told_why(run, toy, tmp_path, variables, advice):
    (tmp_path / "taken").mkdir()
    with open(tmp_path / "taken/.scbd-lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert advice in run(toy, out="taken", env=variables, status=2).stderr
