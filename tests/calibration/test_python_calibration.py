"""Scores, calibrated draws and the check of fit, through the Python package and the C API."""

import numpy as np
import pytest

import scbd

Y = np.random.default_rng(1).normal(5, 30, 400)
CONFIG = {"seed": 1, "prior": {"mu": {"family": "flat"}}}


def squared_error(**options):
    def loss(theta, x):
        return np.mean((Y - theta[0]) ** 2) + (x[:, 0] - 0.5)

    return scbd.Loss(loss, ["mu"], inputs=1, observations=len(Y), **options)


@pytest.mark.parametrize(
    "scores",
    [
        lambda theta: (Y - theta[0]) ** 2,
        lambda theta, rng: (Y - theta[0] + rng.normal(0, 30, len(Y))) ** 2 - 900,
    ],
    ids=["exact", "simulated"],
)
def test_a_python_loss_with_scores_needs_no_beta(scores):
    result = scbd.run(CONFIG, loss=squared_error(scores=scores))
    standard_error = Y.std() / np.sqrt(len(Y))
    assert result.calibrated["mu"]["sd"] == pytest.approx(standard_error, rel=0.06)
    assert result.calibrated_draws["mu"].std() == pytest.approx(standard_error, rel=0.06)
    assert result.calibrated_draws["mu"].shape == result.draws["mu"].shape
    assert result.details["beta"] == pytest.approx(len(Y) / (2 * Y.var()), rel=0.25)
    assert result.fit == result.predictive == {}


def test_missing_or_misshapen_scores_are_refused():
    with pytest.raises(scbd.BadInputError, match="no scores by row"):
        scbd.run(CONFIG, loss=squared_error())
    with pytest.raises(scbd.RunFailedError, match="each of the 400 observations"):
        scbd.run(CONFIG, loss=squared_error(scores=lambda theta: Y[:10]))


def test_conditions_are_checked_and_calibrated_each_against_its_own_simulations():
    rng = np.random.default_rng(2)
    treated = np.arange(300) % 2
    y = 20 * treated + rng.standard_normal(300)
    y[7] = 0  # Usual among the others, and impossible for a treated row.

    def simulate(theta, rng, size, covariates):
        return theta[0] + 20 * (covariates["arm"] == "treated") + rng.standard_normal(size)

    result = scbd.fit(
        simulate,
        {"y": y, "arm": np.array(["control", "treated"])[treated]},
        {"mu": {"family": "normal", "mean": 0, "sd": 3}},
        loss="whitened-mmd",
        covariates="arm",
        calibration=True,
        budget=40_000,
        seed=1,
    )
    assert result.fit["outlying_rows"] == [8]
    # No estimate of a normal mean beats 1 / sqrt(rows), and this loss comes near it.
    assert 0.85 < result.calibrated["mu"]["sd"] * np.sqrt(300) < 1.35
    simulated = result.predictive["y"][result.predictive["arm"] == "treated"]
    assert simulated.mean() == pytest.approx(20, abs=0.3)
    assert "y by arm" in result.report()
