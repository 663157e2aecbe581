"""Checks that were made in the wrong place are put right while the run goes on."""

from support.harness import assert_posterior

STANDARD = {"x1": {"mean": 1, "sd": 1}}
QUIET_STATES = [{"x1": -1.0}, {"x1": -0.5}]


def test_a_stuck_chain_or_falling_signs_restart_with_larger_blocks(run, hard):
    done = run(
        hard(
            {"growth": 0.6, "noise": 2, "skew": 0},
            blocks={"rule": "mc", "K": 4, "B": [1, 256]},
            screen={"states": QUIET_STATES},
            audit=False,
        )
    )
    assert done.result["screen"]["candidates"][0]["feasible"]
    assert done.result["selected"]["B"] == 256
    assert "sampling began again" in done.stdout.replace("\n  ", " ")
    assert_posterior(done.result, STANDARD)
    assert done.warning_codes == []


def test_draws_beyond_the_audited_states_bring_a_new_audit(run, hard):
    result = run(hard({}, audit={"states": QUIET_STATES})).result
    first, second = result["audit"]["candidates"]
    assert (first["state_set"], second["state_set"]) == (0, 1)
    assert second["decision"] == "pass"
    assert "audited again" in result["events"][0]


def test_sampling_stops_at_the_cap_with_a_warning(run, hard):
    done = run(hard({}, sampler={"target_ess": 100000, "max_draws": 1000}))
    assert done.draws["x1"].shape == (4, 1000)
    assert done.warning_codes == ["low-ess"]
