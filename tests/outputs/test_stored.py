"""What release 1.0 wrote must open in every later release. Never edit tests/data/stored."""

import json
import shutil

import numpy as np
import pytest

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
