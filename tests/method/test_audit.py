"""Blocks pass only when the checks could have seen a fault, and every doubt is told."""

import json

import numpy as np
import pytest

from support.harness import EXAMPLES, assert_posterior

COARSE_GRID = {
    "loss": {"name": "crps-power"},
    "beta": 800,
    "prior": {"theta": {"family": "uniform", "lower": 0, "upper": 1}},
    "blocks": {"rule": "mc", "K": 8, "B": 512},
    "audit": {
        "repeats": 64,
        "states": {"grid": {"theta": {"lower": 0.1, "upper": 0.9, "points": 9}}},
    },
    "sampler": {"draws": 100},
}
NARROW_RULE = {"KIND": "rule", "FAULT": "narrow"}


@pytest.mark.parametrize(
    "seed", [1, *(pytest.param(seed, marks=pytest.mark.release) for seed in range(2, 9))]
)
def test_a_grid_with_all_its_mass_on_one_state_brings_no_pass(run, seed):
    done = run(COARSE_GRID, "--seed", seed, command="audit")
    on_grid, on_draws = done.result["audit"]["candidates"]
    assert on_grid["decision"] == "unresolved"
    assert "too few states" in on_grid["reason"]
    assert on_draws["decision"] != "pass"
    assert done.result["audit"]["state_sets"][on_draws["state_set"]]["design"] == "draws"
    assert {"audit-failed", "audit-unresolved"} & set(done.warning_codes)


def test_good_blocks_pass_on_posterior_draws_when_the_listed_states_are_too_few(run, hard):
    done = run(hard({}, audit={"states": [{"x1": 0.0}, {"x1": 2.0}]}))
    *_, listed, drawn = done.result["audit"]["candidates"]
    assert (listed["decision"], drawn["decision"]) == ("unresolved", "pass")
    assert done.warning_codes == []


@pytest.fixture
def with_faulty_rule(plugin_library):
    """The loss is (theta - 1)^2 / 2 on uniform points. The faulty rule's shift its mode."""
    return {
        "seed": 1,
        "plugins": [plugin_library("tilted"), plugin_library("faulty")],
        "loss": {"name": "tilted"},
        "beta": 4,
        "prior": {"theta": {"family": "flat"}},
    }


@pytest.mark.parametrize("blocks", [{}, {"rule": ["faulty", "lattice"], "K": [4], "B": [32]}])
def test_a_biased_rule_is_left_out_however_quiet_it_is(run, with_faulty_rule, blocks):
    done = run(with_faulty_rule | {"blocks": blocks}, env=NARROW_RULE)
    assert done.result["selected"]["rule"] != "faulty"
    assert_posterior(done.result, {"theta": {"mean": 1, "sd": 0.5}})
    assert done.warning_codes == ["biased-rule"]


def test_a_biased_rule_that_the_run_file_insists_on(run, with_faulty_rule):
    fixed = with_faulty_rule | {"blocks": {"rule": "faulty", "K": 4, "B": 4}}
    assert "Do not rely on this result: the block rule" in run(fixed, env=NARROW_RULE).stdout
    alone = with_faulty_rule | {"blocks": {"rule": "faulty"}}
    assert "not uniform" in run(alone, env=NARROW_RULE, status=3).stderr


def test_a_sound_rule_of_a_third_party_is_admitted(run, with_faulty_rule):
    done = run(with_faulty_rule | {"blocks": {"rule": "faulty"}}, env={"KIND": "rule"})
    assert_posterior(done.result, {"theta": {"mean": 1, "sd": 0.5}})
    assert done.warning_codes == []


def test_a_skipped_pilot_is_told(run, hard):
    blocks = {"rule": "mc", "K": 2, "B": 1}
    done = run(hard({"noise": 300, "randomness": "seed"}, blocks=blocks), command="screen")
    assert "pilot-skipped" in done.warning_codes


def test_raising_the_target_keeps_the_draws_or_says_that_it_did_not(run):
    """At B = 22 the weights are noisy in a tail, which a short run may not reach."""
    config = json.loads((EXAMPLES / "gandk.json").read_text())
    config["loss"] |= {"data": EXAMPLES / "data/gandk.csv", "options": {"bandwidth": 0.2}}
    blocks = {"rule": "lattice", "K": 2, "B": [22, 55], "widen": 2, "tent": False}
    config |= {"blocks": blocks | {"estimator": "cross"}, "screen": False, "audit": False}
    replaced = []
    for seed in range(1, 4):
        flags = ["--seed", seed, "--resume", "--set"]
        short = run(config, *flags, "sampler.target_ess=400", out=f"{seed}").draws["k"]
        longer = run(config, *flags, "sampler.target_ess=10000", out=f"{seed}")
        replaced.append(not np.array_equal(longer.draws["k"][:, : short.shape[1]], short))
        assert ("draws-replaced" in longer.warning_codes) == replaced[-1]
        assert ("Discard any figures" in " ".join(longer.stderr.split())) == replaced[-1]
    assert any(replaced)


@pytest.mark.parametrize(
    ("randomness", "streams"), [("seed", "common"), ("chaotic", "independent")]
)
def test_the_audit_shares_streams_only_where_that_helps(run, hard, randomness, streams):
    config = hard({"randomness": randomness, "reference": "exact"})
    audit = run(config).result["audit"]
    assert (audit["reference"], audit["streams"]) == ("exact", streams)
    assert audit["candidates"][-1]["decision"] == "pass"
    told = run(config | {"audit": {"streams": "common"}})
    assert told.result["audit"]["streams"] == "common"


def test_the_screen_alone_nominates_what_a_run_audits_first(run, hard):
    config = hard({"randomness": "chaotic", "reference": "exact"})
    screened = run(config, command="screen").result["selected"]
    audited = run(config).result["audit"]["candidates"][0]
    assert (screened["K"], screened["B"]) == (audited["K"], audited["B"])
