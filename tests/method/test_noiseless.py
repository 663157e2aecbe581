"""Where the exact loss costs less than its blocks, a run samples under the loss itself."""

import numpy as np
import pytest

import scbd
from support.harness import assert_posterior

ROWS = np.random.default_rng(3).normal(2, 1, 200)
CONFIG = {"seed": 1, "prior": {"mu": {"family": "flat"}}}


def subsampled(**extensions):
    return scbd.Loss(
        lambda theta, u: (ROWS[(u[:, 0] * len(ROWS)).astype(int)] - theta[0]) ** 2 / 2,
        ["mu"],
        inputs=1,
        observations=len(ROWS),
        **extensions,
    )


def exact(theta):
    return np.mean((ROWS - theta[0]) ** 2) / 2


def run(beta, **keys):
    return scbd.run(CONFIG | {"beta": beta} | keys, loss=subsampled(reference=exact))


def test_a_weight_never_reads_more_rows_than_the_table_has():
    result = run(50).details
    assert result["sampler"]["method"] == "noiseless"
    assert_posterior(result, {"mu": {"mean": ROWS.mean(), "sd": 50**-0.5}})
    cost = result["cost"]["sampling"]
    assert cost["simulator_calls"] == len(ROWS) * cost["weights"]


@pytest.mark.parametrize(
    ("beta", "keys"), [(0.5, {}), (15, {"sampler": {"method": "scbd"}}), (15, {"blocks": {"K": 4}})]
)
def test_blocks_stay_where_they_are_cheaper_or_asked_for(beta, keys):
    assert run(beta, **keys).details["sampler"]["method"] == "scbd"


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_resumed_run_keeps_the_method_and_its_draws(tmp_path):
    def sample(folder, draws, **options):
        config = CONFIG | {"beta": 50, "sampler": {"draws": draws}}
        return scbd.run(config, loss=subsampled(reference=exact), out=tmp_path / folder, **options)

    sample("parts", 100)
    resumed, whole = sample("parts", 300, resume=True), sample("whole", 300)
    assert resumed.details["sampler"]["method"] == "noiseless"
    assert np.array_equal(resumed.draws["mu"], whole.draws["mu"])


def test_the_method_needs_an_exact_loss():
    with pytest.raises(scbd.BadInputError, match=r"sampler\.method.*reference"):
        scbd.run(CONFIG | {"beta": 1, "sampler": {"method": "noiseless"}}, loss=subsampled())


@pytest.mark.parametrize("count", [3, pytest.param(50, marks=pytest.mark.release)])
def test_a_python_loss_may_have_no_random_inputs(count):
    """It is a random walk of unit steps from 0, so parameter j has the variance j + 1."""
    names = [f"b{j}" for j in range(count)]
    loss = scbd.Loss(lambda theta, _: np.sum(np.diff(theta, prepend=0) ** 2) / 2, names, inputs=0)
    config = {"seed": 1, "beta": 1, "prior": {name: {"family": "flat"} for name in names}}
    result = scbd.run(config, loss=loss).details
    assert result["sampler"]["method"] == "noiseless"
    assert_posterior(result, {n: {"mean": 0, "sd": np.sqrt(j + 1)} for j, n in enumerate(names)})


def test_a_noisy_loss_cannot_pass_for_an_exact_one():
    rng = np.random.default_rng(1)

    def noisy(theta, _):
        return (rng.choice(ROWS) - theta[0]) ** 2

    with pytest.raises(scbd.BadInputError, match="give inputs=0"):
        scbd.Loss(noisy, ["mu"])
    with pytest.raises(scbd.RunFailedError, match="different results"):
        scbd.run(CONFIG | {"beta": 1}, loss=scbd.Loss(noisy, ["mu"], inputs=0))
