"""A learned fit keeps its calls and its checks over a resume, and lives within its budget."""

import functools

import numpy as np
import pytest

import scbd
from support.fits import NOISE, NORMAL, fit, normal, warning_text
from support.harness import assert_same_draws

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_threads_and_a_resume_change_no_draw(tmp_path):
    whole = fit(normal, NOISE, NORMAL, threads=1)
    made = []

    def interrupted(theta, rng, size):
        made.append(size)
        if sum(made) > 25_000:
            raise KeyboardInterrupt
        return normal(theta, rng, size)

    with pytest.raises(KeyboardInterrupt):
        fit(interrupted, NOISE, NORMAL, out=tmp_path)
    assert_same_draws(
        whole.draws, fit(normal, NOISE, NORMAL, out=tmp_path, resume=True, threads=3).draws
    )
    assert_same_draws(whole.draws, fit(normal, NOISE, NORMAL, out=tmp_path, resume=True).draws)


@pytest.mark.parametrize("stop", [5_000, 22_000, 33_000])
def test_a_new_budget_keeps_the_calls_of_a_round_that_was_cut_short(tmp_path, stop):
    made = []

    def counted(theta, rng, size, stop=np.inf):
        if sum(made) > stop:
            raise KeyboardInterrupt
        made.append(size)
        return normal(theta, rng, size)

    with pytest.raises(KeyboardInterrupt):
        fit(functools.partial(counted, stop=stop), NOISE, NORMAL, out=tmp_path)
    result = fit(counted, NOISE, NORMAL, out=tmp_path, resume=True, budget=60_000)
    reported = result.details["cost"]["total"]["simulator_calls"]
    assert reported <= 60_000
    assert 0 <= sum(made) - reported < 200  # The one task that was under way.
    assert len(result.simulations["mean"]) > 55_000
    assert result.summary["mean"]["mean"] == pytest.approx(NOISE.mean(), abs=0.05)


@pytest.mark.parametrize(
    ("first", "then"),
    [
        ({}, {"overrides": {"sampler.target_ess": 8000}}),
        ({"series": True, "budget": 60_000}, {"budget": 50_000}),
        ({"loss": "whitened-mmd", "calibration": True}, {"budget": 30_000}),
    ],
)
def test_a_resume_with_no_calls_left_keeps_the_checks(tmp_path, first, then):
    before = fit(normal, NOISE[:50], NORMAL, out=tmp_path, **first)
    after = fit(normal, NOISE[:50], NORMAL, out=tmp_path, resume=True, **first | then)
    assert not warning_text(after, "checks-incomplete")
    assert after.fit["simulated_rows"] == before.fit["simulated_rows"]
    assert after.calibrated.keys() == before.calibrated.keys()
    np.testing.assert_array_equal(after.predictive["V1"], before.predictive["V1"])
    assert (tmp_path / "predictive.csv").exists()


@pytest.mark.parametrize("groups", [None, "site"])
def test_the_least_budget_that_is_accepted_gives_an_answer(groups):
    table, prior = {"y": NOISE, "site": np.arange(200) % 2}, NORMAL | {"sd": 1}
    with pytest.raises(scbd.BadInputError, match="at least 6000 are needed"):
        fit(normal, table, prior, columns="y", groups=groups, budget=5999)
    found = fit(normal, table, prior, columns="y", groups=groups, budget=6000).summary
    name, rows = ("mean[0]", NOISE[::2]) if groups else ("mean", NOISE)
    assert abs(found[name]["mean"] - rows.mean()) < 3 * found[name]["sd"] < 1
