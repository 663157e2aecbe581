"""Checks that were made in the wrong place are put right while the run goes on."""

import json

import pytest

from support.harness import EXAMPLES, assert_posterior

STANDARD = {"x1": {"mean": 1, "sd": 1}}
NARROW_RANGES = {"g": (0, 0.8), "k": (0, 0.45)}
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


@pytest.fixture
def narrow_kernel():
    """At B = 22 these blocks are quiet in the bulk, yet make the sd of k a tenth too large."""
    config = json.loads((EXAMPLES / "gandk.json").read_text())
    config["loss"] |= {"data": EXAMPLES / "data/gandk.csv", "options": {"bandwidth": 0.2}}
    blocks = {"rule": "lattice", "K": 2, "B": 22, "widen": 2, "tent": False, "estimator": "cross"}
    return config | {"blocks": blocks, "sampler": {"draws": 20000}}


def test_a_noisy_tail_earns_a_warning_or_larger_blocks(run, narrow_kernel, grid_posterior):
    unchecked = narrow_kernel | {"screen": False, "audit": False}
    assert "noisy-tail" in run(unchecked).warning_codes
    done = run(unchecked, "--set", "blocks.B=[22, 55]", "--set", "sampler.target_ess=10000")
    assert done.result["selected"]["B"] == 55
    assert done.warning_codes == []
    assert_posterior(done.result, grid_posterior(narrow_kernel, NARROW_RANGES))


def test_the_race_refuses_blocks_that_are_noisy_far_out(run, narrow_kernel, grid_posterior):
    exact = grid_posterior(narrow_kernel, NARROW_RANGES)
    # Against an exact reference, the audit's cost would favour larger blocks from the start.
    automatic = narrow_kernel | {"blocks": {}, "sampler": {}, "audit": {"reference": "pooled"}}
    reasons = []
    for seed in range(1, 17):
        result = run(automatic, "--seed", seed).result
        assert_posterior(result, exact)
        reasons += [str(one["reason"]) for one in result["screen"]["candidates"]]
    assert any("to a variance" in reason for reason in reasons)


def test_draws_beyond_the_audited_states_bring_a_new_audit(run, hard):
    result = run(hard({}, audit={"states": [{"x1": -1 + i / 10} for i in range(6)]})).result
    first, second = result["audit"]["candidates"]
    assert (first["state_set"], second["state_set"]) == (0, 1)
    assert second["decision"] == "pass"
    assert "audited again" in result["events"][0]


def test_sampling_stops_at_the_cap_with_a_warning(run, hard):
    done = run(hard({}, sampler={"target_ess": 100000, "max_draws": 1000}))
    assert done.draws["x1"].shape == (4, 1000)
    assert done.warning_codes == ["low-ess"]


def test_a_prior_that_misses_the_data_is_pointed_out(run):
    config = json.loads((EXAMPLES / "simulators/normal.json").read_text())
    config["loss"]["data"] = EXAMPLES / "simulators/normal.csv"
    assert "hardly different" not in run(config).result["verdict"]
    config["prior"]["mu"] = {"family": "normal", "mean": -1000, "sd": 3}
    assert "For mu, the posterior is hardly different" in run(config).result["verdict"]
