"""What cannot come out right ends with a clear error or warning."""

import pytest

UNCHECKED = {"screen": False, "audit": False}
UNIFORM = {"*": {"family": "uniform", "lower": -9, "upper": 11}}


@pytest.mark.parametrize("keys", [{}, {"prior": UNIFORM}])
def test_nan_names_theta_and_the_point(run, hard, keys):
    done = run(hard({"nan_above": 2.5}, **keys), status=1)
    assert "NaN at theta (x1=" in done.stderr
    assert "x = (" in done.stderr


def test_nan_far_from_the_posterior_is_not_hidden(run, hard):
    assert run(hard({"nan_above": 50})).warning_codes == ["nan-in-search"]


def test_a_loss_that_fails_late_ends_the_run_with_its_message(run, hard):
    total = run(hard({})).result["cost"]["total"]["evaluations"]
    done = run(hard({"fails_after": total - 1000}), status=1)
    assert "the licence has run out" in done.stderr
    assert not done.result["finished"]


@pytest.mark.parametrize("shape", ["unused", "ridge", "well"])
def test_an_improper_posterior_is_named(run, hard, shape):
    done = run(hard({"shape": shape}, sampler={"max_draws": 4000}), status=None)
    assert "improper" in done.stderr


def test_a_deep_well_under_a_flat_prior_is_sampled_with_a_warning(run, hard):
    done = run(hard({"shape": "well", "noise": 0.01}, beta=400))
    assert done.warning_codes == ["improper-posterior"]
    assert done.result["posterior"]["x1"]["sd"] == pytest.approx(0.05, rel=0.08)


def test_a_chain_that_never_moves_has_no_ess(run, hard):
    only_here = {"*": {"family": "uniform", "lower": -9, "upper": 1 + 1e-9}}
    done = run(
        hard(
            {"noise": 1e4},
            prior=only_here,
            blocks={"rule": "mc", "K": 1, "B": 1},
            sampler={"method": "uncorrected", "warmup": 40, "draws": 5, "chains": 1},
            **UNCHECKED,
        )
    )
    assert done.result["chains"][0]["acceptance"] == 0
    assert done.result["posterior"]["x1"]["ess"] is None
    assert {"stuck-chain", "low-ess"} <= set(done.warning_codes)


def test_a_mean_sign_near_zero_earns_warnings(run, hard):
    blocks = {"rule": "mc", "K": 2, "B": 1}
    done = run(
        hard({"noise": 4, "skew": 0, "growth": 0.05}, blocks=blocks, sampler={"draws": 5000})
    )
    assert {"low-sign", "screen-failed"} <= set(done.warning_codes)
    assert {"audit-failed", "audit-unresolved"} & set(done.warning_codes)
    assert "Do not rely on" in done.stdout


def test_every_candidate_failing_is_status_3_and_says_what_to_try(run, hard):
    for blocks in ({"rule": "mc", "K": [2, 3], "B": [1, 2]}, {"B": [1, 2]}):
        done = run(hard({"noise": 300, "randomness": "seed"}, blocks=blocks), status=3)
        assert "blocks.B" in done.stderr
        assert not any(one["feasible"] for one in done.result["screen"]["candidates"])


def test_a_small_audit_budget_goes_on_with_a_warning(run, hard):
    done = run(hard({}, audit={"max_evaluations": 1000}))
    assert done.warning_codes == ["audit-unresolved"]
    assert done.result["cost"]["audit"]["evaluations"] <= 1000
    assert done.result["audit"]["candidates"][-1]["tv"] is None
