"""The paper's four problems, from a run file with only a loss, beta and a prior."""

import json

import numpy as np
import pytest
from scipy.stats import chi2

from support.harness import EXAMPLES, assert_posterior, assert_same_draws, last_audit

PROBLEMS = ["crps-power", "random-phase", "gandk-mmd", "ftir-dpd"]


@pytest.fixture
def problem(reference, public_data):
    def config(name):
        if name == "gandk-mmd":
            given = json.loads((EXAMPLES / "gandk.json").read_text())
            return given | {"loss": {"name": name, "data": EXAMPLES / "data/gandk.csv"}}
        loss, prior = {"name": name}, {"family": "flat"}
        if name == "crps-power":
            loss["options"], prior = {"n": 800}, {"family": "uniform", "lower": 0, "upper": 1}
        elif name == "random-phase":
            loss["options"] = {key: reference[name][key] for key in ("A", "C", "y")} | {"kappa": 60}
        else:
            loss["data"] = public_data("MIRFreshMeats.csv")
            prior = {"family": "normal", "mean": 0, "sd": 0.8}
        beta = reference[name].get("beta", 800)
        return {"seed": 1, "loss": loss, "beta": beta, "prior": {"*": prior}}

    return config


@pytest.mark.parametrize("name", PROBLEMS)
def test_matches_the_reference_with_audited_blocks(run, problem, reference, name):
    done = run(problem(name))
    assert_posterior(done.result, reference[name]["posterior"], least_ess=4000)
    assert last_audit(done.result)["decision"] == "pass"
    assert done.warning_codes == []


def test_one_seed_gives_the_same_draws_on_any_number_of_threads(run, problem):
    one, two, five = (run(problem("gandk-mmd"), "--threads", count) for count in (1, 2, 5))
    assert_same_draws(one.draws, two.draws)
    assert_same_draws(one.draws, five.draws)
    assert len({chain.tobytes() for chain in one.draws["g"]}) == 4


def test_the_papers_plain_chain(run):
    result = run(EXAMPLES / "gandk-paper.json", "--set", "sampler.draws=2000").result
    assert result["selected"] == {
        "rule": "sobol",
        "K": 7,
        "B": 128,
        "widen": 1,
        "tent": False,
        "estimator": "pointwise",
        "M": 896,
    }
    assert result["sampler"]["proposal"] == "random-walk"
    assert result["cost"]["sampling"]["evaluations"] == 4 * 2000 * 896


NOISY_BLOCKS = {
    "crps-power": {"rule": "stratified", "K": 9, "B": 16},
    "random-phase": {"rule": "sobol", "K": 5, "B": 16},
    "gandk-mmd": {"rule": "sobol", "K": 5, "B": 128},
    "ftir-dpd": {"rule": "sobol", "K": 8, "B": 64},
}


def both_audits(run, config, blocks, **audit):
    return [
        run(config | {"blocks": blocks, "audit": audit | {"reference": kind}}, command="audit")
        for kind in ("exact", "pooled")
    ]


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_pooled_and_exact_audits_agree(run, cli, run_file, problem, name):
    """Both audits draw the same weights. So at each state, the log of the ratio of their factors is
    a constant plus beta times the error of the pooled loss, whose standard error `eval` gives."""
    config, repeats = problem(name) | {"blocks": NOISY_BLOCKS[name]}, 8192
    audit = {"repeats": repeats, "states": 8, "streams": "independent"}
    results = [done.result for done in both_audits(run, config, config["blocks"], **audit)]
    exact, pooled = map(last_audit, results)
    states = results[0]["audit"]["state_sets"][exact["state_set"]]["states"]
    assert states == results[1]["audit"]["state_sets"][pooled["state_set"]]["states"]

    errors = []
    for state in states:
        theta = ",".join(map("{}={}".format, results[0]["parameters"], state))
        found = json.loads(
            cli("eval", run_file(config), "--theta", theta, "--repeats", repeats).stdout
        )
        errors.append(found["beta"] * found["standard_error"])
    precisions = np.array(errors) ** -2.0
    gaps = np.log(np.divide(pooled["factors"], exact["factors"]))
    misfit = precisions @ (gaps - np.average(gaps, weights=precisions)) ** 2
    assert misfit < chi2.isf(1e-4, len(states) - 1)
    assert np.median(errors) < 0.02, "too noisy to show a wrong reference"


def test_both_audits_refuse_small_blocks_on_the_spectra(run, problem):
    for done in both_audits(run, problem("ftir-dpd"), {"rule": "sobol", "K": 9, "B": 16}):
        assert last_audit(done.result)["decision"] != "pass"
        assert {"audit-failed", "audit-unresolved"} & set(done.warning_codes)


@pytest.mark.release
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_stated_error_covers_the_true_mean(run, problem, reference, name):
    """Within 2 MCSE and the audited shift about 95 times in 100, and never far out in silence."""
    truths = reference[name]["posterior"]
    covered = dict.fromkeys(truths, 0)
    for seed in range(1, 101):
        result = run(problem(name), "--seed", seed, "--force", out="seeds").result
        if not result["warnings"]:
            assert_posterior(result, truths)
        for parameter, truth in truths.items():
            found = result["posterior"][parameter]
            shifts = dict(zip(result["parameters"], last_audit(result)["mean_shifts"], strict=True))
            shift = abs(shifts[parameter]) * found["sd"]
            covered[parameter] += abs(found["mean"] - truth["mean"]) <= 2 * found["mcse"] + shift
    print(name, covered)
    assert min(covered.values()) >= 90
