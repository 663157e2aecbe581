"""`budget.calls` and the method surrogate, against posteriors from closed-form losses."""

import numpy as np
import pytest

from support.harness import EXAMPLES, assert_same_draws
from support.seeded_problems import Seeded, curved_ridge, normal_problem, swappable_pair


def calls_of(done):
    return done.result["cost"]["total"]["simulator_calls"]


def errors_in_mcse(done, truth):
    found = done.result["posterior"]
    return np.array([(found[x]["mean"] - truth[x]["mean"]) / found[x]["mcse"] for x in truth])


def assert_within_stated_error(done, truth, largest_mcse):
    assert np.abs(errors_in_mcse(done, truth)).max() < 4
    for name, moments in truth.items():
        found = done.result["posterior"][name]
        assert found["mcse"] < largest_mcse * moments["sd"]
        assert found["ess"] == pytest.approx((found["sd"] / found["mcse"]) ** 2)
        assert found["sd"] == pytest.approx(moments["sd"], rel=0.2)


def test_a_small_budget_is_kept_and_answered_by_the_surrogate(run, tmp_path):
    problem = normal_problem(count_in=str(tmp_path / "calls"))
    done = run(problem.config(tmp_path, budget={"calls": 50_000}))
    assert done.result["sampler"]["method"] == "surrogate"
    received = sum(map(int, (tmp_path / "calls").read_text().split()))
    assert received == calls_of(done)
    assert 45_000 < received <= 50_000
    assert_within_stated_error(done, problem.posterior(), 0.12)
    assert done.warning_codes == []
    assert "means may be off by" in done.stdout
    assert "simulator calls in all" in done.stderr


@pytest.mark.parametrize(
    ("problem", "largest_mcse"),
    [
        (curved_ridge(), 0.15),
        (swappable_pair(), 0.2),
        (normal_problem(impossible_above=3.0), 0.12),
    ],
    ids=["ridge", "modes", "border"],
)
def test_the_surrogate_follows_ridges_modes_and_borders(run, tmp_path, problem, largest_mcse):
    done = run(problem.config(tmp_path, budget={"calls": 100_000}))
    assert_within_stated_error(done, problem.posterior(), largest_mcse)


def test_the_draws_of_a_poor_budget_spread_by_the_error_of_their_centre(run, tmp_path):
    problem, seeds = normal_problem(1000), 20
    truth = problem.posterior()
    config = problem.config(tmp_path, budget={"calls": 15_000}, calibration=True)
    results = [run(config | {"seed": seed}).result for seed in range(seeds)]

    def variances(table, key):
        return np.array([[one[table][x][key] ** 2 for x in truth] for one in results])

    exact = np.array([truth[x]["sd"] ** 2 for x in truth])
    ratios = np.mean(variances("posterior", "sd") / (exact + variances("posterior", "mcse")), 1)
    assert 1 - 2 * ratios.std(ddof=1) / np.sqrt(seeds) < ratios.mean() < 1.1**2

    # The calibrated draws gain the same error, and no more.
    ample = run(config | {"budget": {"calls": 1_000_000}}).result["calibrated"]
    sandwiches = variances("calibrated", "sd") - variances("posterior", "mcse")
    gaps = sandwiches.mean(0) - [ample[x]["sd"] ** 2 for x in truth]
    assert np.all(np.abs(gaps) < 4 * sandwiches.std(0, ddof=1) / np.sqrt(seeds))


def test_a_jump_comes_out_right_or_with_a_warning(run, tmp_path):
    problem = normal_problem(300, jump=0.6, edge=2.9)
    done = run(problem.config(tmp_path, budget={"calls": 300_000}))
    right = np.abs(errors_in_mcse(done, problem.posterior())).max() < 4
    assert right or {"surrogate-misfit", "surrogate-unsettled"} & set(done.warning_codes)


def test_a_needle_in_a_wide_prior_is_found_or_refused(run, tmp_path):
    near = normal_problem()
    problem = Seeded(near.rows, {"mu": (-1e6, 1e6), "sigma": (0.1, 1e6)}, window=near.window)
    refused = run(problem.config(tmp_path, budget={"calls": 12_000}), out="out", status=1)
    assert "--resume with budget.calls" in refused.stderr
    done = run(problem.config(tmp_path, budget={"calls": 250_000}), "--resume", out="out")
    assert_within_stated_error(done, problem.posterior(), 0.12)


def test_a_budget_too_small_for_any_answer_is_refused_before_any_call(run, tmp_path):
    problem = normal_problem(count_in=str(tmp_path / "calls"))
    done = run(problem.config(tmp_path, budget={"calls": 500}), status=2)
    assert "at least 9000 are needed" in done.stderr
    assert set((tmp_path / "calls").read_text().split()) == {"0"}


def test_a_larger_budget_keeps_the_calls_already_made(run, tmp_path):
    problem = normal_problem(count_in=str(tmp_path / "calls"))
    first = run(problem.config(tmp_path, budget={"calls": 20_000}), out="out").result
    second = run(problem.config(tmp_path, budget={"calls": 160_000}), "--resume", out="out")
    assert sum(map(int, (tmp_path / "calls").read_text().split())) == calls_of(second) <= 160_000
    assert second.result["posterior"]["mu"]["mcse"] < 0.7 * first["posterior"]["mu"]["mcse"]
    assert_within_stated_error(second, problem.posterior(), 0.08)


def test_a_large_budget_goes_to_the_signed_sampler(run, tmp_path):
    problem = normal_problem(40)
    config = problem.config(tmp_path, sampler={"target_ess": 400})
    run(config | {"budget": {"calls": 20_000}}, out="out")
    done = run(config | {"budget": {"calls": 10**8}}, "--resume", out="out")
    assert done.result["sampler"]["method"] == "scbd"
    assert_within_stated_error(done, problem.posterior(), 0.06)


def test_the_signed_sampler_stops_at_its_budget_or_says_what_it_needs(run, tmp_path):
    config = normal_problem(40).config(tmp_path, sampler={"method": "scbd"})
    refused = run(config | {"budget": {"calls": 50_000}}, out="out", status=1)
    assert "too small for the method scbd" in refused.stderr
    done = run(config | {"budget": {"calls": 1_200_000}}, "--resume", out="out")
    assert 1_150_000 < calls_of(done) <= 1_200_000
    assert 100 < done.result["posterior"]["mu"]["ess"] < 4000


def test_a_loss_without_features_never_exceeds_a_budget(run):
    done = run(EXAMPLES / "random-phase.json", "--set", "budget.calls=20000", status=1)
    assert "budget.calls" in done.stderr
    assert calls_of(done) <= 20_000


@pytest.mark.parametrize("checkpoint", [True, False])
def test_calls_that_a_budget_cuts_short_are_counted(run, tmp_path, checkpoint):
    config = normal_problem(count_in=str(tmp_path / "calls")).config(tmp_path)
    config["checkpoint"] = checkpoint
    config["prior"]["mu"] = {"family": "flat"}  # So no surrogate plans within the budget.
    for limit in (30_000, 300_000):
        done = run(config | {"budget": {"calls": limit}}, "--resume", out="out", status=1)
        assert "more simulator calls than budget.calls" in done.stderr
        assert sum(map(int, (tmp_path / "calls").read_text().split())) == calls_of(done) <= limit
        if not checkpoint:
            (tmp_path / "calls").unlink()


def test_the_surrogate_gives_the_same_draws_on_any_threads_and_again(run, tmp_path):
    config = normal_problem().config(tmp_path, budget={"calls": 20_000})
    one = run(config, "--threads", "1")
    assert_same_draws(one.draws, run(config, "--threads", "3", out="three").draws)
    assert_same_draws(one.draws, run(config, "--resume", out="three").draws)


@pytest.mark.release
@pytest.mark.parametrize("problem", [normal_problem(200), curved_ridge(), swappable_pair()])
def test_the_stated_error_of_the_surrogate_covers(run, tmp_path, problem):
    truth, seeds = problem.posterior(), 40
    config = problem.config(tmp_path, budget={"calls": 100_000})
    errors = np.array([errors_in_mcse(run(config | {"seed": s}), truth) for s in range(seeds)])
    # 95% should lie within two MCSE. The two parameters of one run may move together.
    assert np.mean(np.abs(errors) < 2) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / seeds)
