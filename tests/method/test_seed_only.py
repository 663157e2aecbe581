"""The signed sampler on simulators that take only a seed, against closed-form losses."""

import subprocess
import time

import pytest

from support.harness import PROGRAM, assert_posterior, assert_same_draws
from support.seeded_problems import curved_ridge, normal_problem, swappable_pair


@pytest.mark.parametrize(
    "problem",
    [normal_problem(), curved_ridge(), swappable_pair(), normal_problem(jump=0.6, edge=2.9)],
    ids=["normal", "ridge", "modes", "jump"],
)
def test_the_posterior_is_exact_whatever_the_surrogate(run, tmp_path, problem):
    done = run(problem.config(tmp_path, sampler={"target_ess": 1500}))
    assert_posterior(done.result, problem.posterior())
    assert done.result["selected"]["estimator"] == "all-pairs"
    assert done.result["audit"]["candidates"][-1]["decision"] == "pass"


def test_every_call_is_counted_and_an_effective_draw_takes_few(run, tmp_path):
    problem = normal_problem(count_in=str(tmp_path / "calls"))
    done = run(problem.config(tmp_path))
    received = sum(map(int, (tmp_path / "calls").read_text().split()))
    assert received == done.result["cost"]["total"]["simulator_calls"]
    assert received < 30 * len(problem.rows) * 4000
    assert done.warning_codes == []


def test_the_draws_survive_other_threads_and_kills(run, run_file, tmp_path):
    config = normal_problem(40).config(tmp_path, sampler={"draws": 300, "chains": 2})
    whole = run(config, "--threads", "1")
    path = run_file(config | {"checkpoint": 0})
    command = [PROGRAM, "run", path, "--out", tmp_path / "killed", "--resume", "--quiet"]
    for seconds in (0.1, 0.3, 0.6, 1.0):
        with subprocess.Popen([*command, "--threads", "3"], stdout=subprocess.DEVNULL) as child:
            time.sleep(seconds)
            child.kill()
    assert_same_draws(whole.draws, run(config, "--resume", out="killed").draws)


def test_blocks_that_the_run_file_names_are_kept(run, tmp_path):
    problem = normal_problem(40)
    blocks = {"rule": "mc", "K": 4, "B": 64, "estimator": "cross"}
    done = run(problem.config(tmp_path, blocks=blocks, audit=False, sampler={"target_ess": 1200}))
    assert done.result["selected"]["estimator"] == "cross"
    assert_posterior(done.result, problem.posterior())
