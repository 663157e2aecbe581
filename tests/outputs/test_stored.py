"""What a release wrote must open in every later one. Never edit tests/data/stored."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import scbd
from support.group_cases import pooled_means
from support.harness import ROOT, Run, assert_posterior

STORED = ROOT / "tests/data/stored/1.0"


@pytest.fixture
def stored(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    return tmp_path / "run.json"


@pytest.mark.usefixtures("stored")
@pytest.mark.parametrize("name", ["finished", "interrupted"])
def test_summary_and_report_open_it(cli, tmp_path, name):
    summary = cli("summary", name).stdout
    assert ("unfinished" in summary) == (name == "interrupted")
    cli("report", name)
    assert ("Trace of mu" in (tmp_path / name / "report.html").read_text()) == (name == "finished")


def test_a_finished_run_is_extended(run, stored):
    before = Run(STORED / "finished").draws
    longer = run(stored, "--resume", "--set", "sampler.draws=1500", out="finished")
    for name, values in before.items():
        assert longer.draws[name].shape == (2, 1500)
        np.testing.assert_array_equal(longer.draws[name][:, : values.shape[1]], values)


def test_an_interrupted_run_goes_on_to_the_posterior_of_a_fresh_one(run, stored):
    length = ["--set", "sampler.draws=10000"]
    resumed = run(stored, "--resume", *length, out="interrupted")
    fresh = run(stored, "--seed", 2, "--set", "sampler.draws=100000")
    assert_posterior(resumed.result, fresh.result["posterior"])


@pytest.mark.parametrize("method", ["roulette", "zigzag", "abc"])
def test_a_comparator_goes_on_as_it_was_tuned(run, tmp_path, method):
    shutil.copytree(STORED.with_name("1.0-comparators"), tmp_path, dirs_exist_ok=True)
    before = Run(tmp_path / method).draws
    tuned = json.loads((tmp_path / method / "details.json").read_text())
    same = run(tmp_path / f"{method}.json", "--resume", out=method)
    assert same.result["sampler"]["details"] == pytest.approx(tuned)
    longer = run(tmp_path / f"{method}.json", "--resume", "--set", "sampler.draws=30", out=method)
    for name, values in before.items():
        assert longer.draws[name].shape == (1, 30)
        np.testing.assert_array_equal(longer.draws[name][:, :10], values)


@pytest.fixture
def stored_1_1(tmp_path):
    shutil.copytree(STORED.with_name("1.1"), tmp_path, dirs_exist_ok=True)
    return tmp_path / "run.json"


@pytest.mark.usefixtures("stored_1_1")
@pytest.mark.parametrize("name", ["surrogate", "signed"])
def test_calibrated_runs_of_1_1_open(cli, tmp_path, name):
    assert "Calibrated" in cli("summary", name).stdout
    cli("report", name)
    assert "prior" in (tmp_path / name / "report.html").read_text()


def test_a_surrogate_of_1_1_keeps_its_simulations(run, stored_1_1, tmp_path):
    before = Run(tmp_path / "surrogate").result
    after = run(stored_1_1, "--resume", "--set", "budget.calls=80000", out="surrogate").result
    assert after["cost"]["locate"]["simulator_calls"] == before["cost"]["locate"]["simulator_calls"]
    for name, earlier in before["posterior"].items():
        assert after["posterior"][name]["mcse"] < earlier["mcse"]
        assert abs(after["posterior"][name]["mean"] - earlier["mean"]) < 4 * earlier["mcse"]


def test_chains_of_1_1_on_all_pairs_go_on(run, stored_1_1, tmp_path):
    before = Run(tmp_path / "signed").draws
    more = ["--set", "budget.calls=1000000000", "--set", "sampler.draws=300"]
    longer = run(stored_1_1, "--resume", *more, out="signed")
    assert longer.result["selected"]["estimator"] == "all-pairs"
    for name, values in before.items():
        np.testing.assert_array_equal(longer.draws[name][:, :100], values)


def test_a_run_of_1_1_keeps_its_numbering_of_text(run, tmp_path):
    """It took "placebo" and "True" for 0, and skipped a row that starts with #."""
    shutil.copytree(STORED.with_name("1.1-text"), tmp_path, dirs_exist_ok=True)
    path = tmp_path / "run.json"
    assert "loss.comment" in run(path, status=2).stderr

    def resume(calls, levels=None, status=0):
        flags = ["--resume", "--set", f"budget.calls={calls}"]
        flags += ["--set", f"loss.options.levels={json.dumps(levels)}"] if levels else []
        return run(path, *flags, out="finished", status=status)

    for calls, levels in [(20_000, None), (30_000, {"arm": ["placebo", "drug"]})]:
        posterior = resume(calls, levels).result["posterior"]
        for name, truth in {"arm": 2, "cued": 3}.items():
            assert abs(posterior[name]["mean"] - truth) < 3 * posterior[name]["sd"] < 1
    assert "way in which it is read" in resume(40_000, {"arm": ["drug", "placebo"]}, 2).stderr


@pytest.fixture
def stored_2_0(tmp_path):
    shutil.copytree(STORED.with_name("2.0"), tmp_path, dirs_exist_ok=True)
    return tmp_path / "run.json"


def assert_pooled_means(result, tmp_path):
    table = pd.read_csv(tmp_path / "data.csv")
    for name, known in pooled_means(table, 2).items():
        assert abs(result["posterior"][name]["mean"] - known["mean"]) < 0.5 * known["sd"]


def test_a_run_of_2_0_opens_and_keeps_its_simulations(run, stored_2_0, tmp_path):
    before = scbd.load(tmp_path / "finished")
    assert before.details == Run(tmp_path / "finished").result
    assert list(before.groups) == ["a", "b", "c"]
    after = run(stored_2_0, "--resume", "--set", "budget.calls=30000", out="finished")
    assert_pooled_means(after.result, tmp_path)
    kept = scbd.load(after.folder).simulations["y"][: len(before.simulations["y"])]
    np.testing.assert_array_equal(kept, before.simulations["y"])


def test_a_bank_of_2_0_serves_a_new_fit(run, stored_2_0, tmp_path):
    alone = ["--set", "loss.simulator=null", "--set", 'loss.simulations="finished"']
    assert_pooled_means(run(stored_2_0, *alone).result, tmp_path)
