"""A table that is not what the simulator makes is refused early, and a sound one never is."""

import contextlib
import warnings

import numpy as np
import pytest
from scipy import signal, stats

import scbd
from support.fits import BOX, LINE, NOISE, NORMAL, fit, normal, passed, warning_text
from support.random_simulators import INTERCEPTS, random_simulator

pytestmark = pytest.mark.filterwarnings("ignore::scbd.RunWarning")

TRIAL = {"drift": stats.uniform(-4, 8), "bound": stats.uniform(0.2, 2.8), "delay": stats.uniform()}
PATHS = np.random.default_rng(2).normal(1.5 * 0.002, 0.002**0.5, (300, 5000)).cumsum(axis=1)
STEPS = (np.abs(PATHS) > 1).argmax(axis=1)
CHOICE, TIME = 1 * (PATHS[np.arange(300), STEPS] > 0), 0.3 + 0.002 * STEPS


def refusal(simulate, *arguments, **settings):
    """The message, which must come before a twentieth of the budget is spent."""
    sizes = []

    def counted(theta, rng, size, **covariates):
        sizes.append(size)
        return simulate(theta, rng, size, **covariates)

    with pytest.raises(scbd.Error) as caught:
        fit(counted if callable(simulate) else simulate, *arguments, budget=200_000, **settings)
    assert sum(sizes) <= 11_000
    return str(caught.value)


@pytest.mark.parametrize(
    ("choice", "time", "cause"),
    [
        (2 * CHOICE - 1, TIME, '"choice" holds -1 in'),
        (CHOICE + 1, TIME, '"choice" holds 2 in'),
        (CHOICE, 1000 * TIME, '"time" is on another scale'),
        (CHOICE, TIME / 3600, '"time" is on another scale'),
        (TIME, CHOICE, "seem to be swapped"),
    ],
)
def test_trials_coded_otherwise_name_their_cause(choice, time, cause):
    assert cause in refusal("drift-diffusion", {"choice": choice, "time": time}, TRIAL)


def test_swapped_columns_of_like_size_are_found():
    def simulate(theta, rng, size):
        return np.c_[rng.normal(theta[0], 1, size), rng.poisson(theta[1], size)]

    table = {"count": np.random.default_rng(1).poisson(4, 200), "level": 4 + NOISE}
    assert "swapped" in refusal(simulate, table, {"level": BOX, "rate": stats.uniform(0, 10)})


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (np.sort, "sorted"),
        (lambda rows: np.sort(rows)[::-1], "sorted"),
        (lambda rows: rows + rows[0], "share a random draw"),
        (lambda rows: np.full(len(rows), rows[0]), "share a random draw"),
        (lambda rows: signal.lfilter([1], [1, -0.5], rows), "not independent"),
        (lambda rows: rows - rows.mean(), "centred"),
    ],
)
def test_dependent_rows_of_a_batch_are_refused(spoil, cause):
    def simulate(theta, rng, size):
        return theta[0] + theta[1] * spoil(rng.normal(size=size))

    assert cause in refusal(simulate, NOISE, NORMAL)


@pytest.mark.parametrize("each_row", [False, True])
def test_a_constant_seed_is_refused_with_covariates(each_row):
    def simulate(theta, rng, size, covariates):
        noise = np.random.default_rng(42).normal(size=None if each_row else size)
        return theta[0] + theta[1] * covariates["x"] + noise

    table = {"x": NOISE[::-1], "y": NOISE + NOISE[::-1]}
    assert "constant seed" in refusal(simulate, table, LINE, covariates="x")


@pytest.mark.parametrize("simulate", [normal, "normal"])
def test_one_row_of_many_columns_is_to_be_transposed(simulate):
    prior = dict(zip(["mu", "sigma"], NORMAL.values(), strict=True))
    assert "one row of 200 columns" in refusal(simulate, NOISE[None], prior)


def test_a_repeated_far_value_is_named_unless_the_simulator_makes_it():
    marked = np.where(np.arange(200) % 25, NOISE, -200)
    result = fit(normal, marked, NORMAL)
    assert "holds -200 in 8 row(s)" in warning_text(result, "suspect-cells")
    assert not passed(result)
    assert passed(fit(normal, marked, NORMAL, overrides={"loss.missing_marks": []}, budget=100_000))
    assert passed(
        fit(
            normal,
            marked,
            NORMAL,
            missing="drop",
            overrides={"loss.missing_marks": -200},
            budget=100_000,
        )
    )

    def times_out(theta, rng, size):
        return np.where(rng.random(size) < 0.04, -200, normal(theta, rng, size))

    assert passed(fit(times_out, marked, NORMAL, budget=100_000))


def test_glm_does_not_pass_with_a_mark_or_a_total():
    loss = {"name": "glm", "options": {"response": "y", "predictors": []}}
    config = {"loss": loss, "beta": {"per_observation": 1}, "prior": {"*": {"family": "flat"}}}
    y = 18 + 9 * NOISE
    for cells, named in [(np.where(np.arange(200) % 25, y, -200), "-200"), ([*y, sum(y)], "total")]:
        result = scbd.run(config, data={"y": cells}, seed=1)
        assert named in result.details["verdict"].split(". ")[0]
        assert not passed(result)


class PastTheChecksError(Exception):
    pass


def false_alarm(simulate, table, prior, **settings):
    """What the checks say of a problem. The run is stopped once it is past them."""
    sizes = []

    def stopped(theta, rng, size, **covariates):
        sizes.append(size)
        if sum(sizes) > 8000:
            raise PastTheChecksError
        return simulate(theta, rng, size, **covariates)

    try:
        with contextlib.suppress(PastTheChecksError), warnings.catch_warnings(record=True) as seen:
            warnings.simplefilter("always")
            fit(stopped, table, prior, budget=300_000, **settings)
    except scbd.Error as error:
        return str(error)
    return " ".join(str(one.message) for one in seen if one.message.code == "suspect-cells")


@pytest.mark.parametrize(
    ("count", "most"), [(40, 0), pytest.param(200, 2, marks=pytest.mark.release)]
)
def test_sound_problems_raise_few_false_alarms(count, most):
    problems = [random_simulator(number, list(INTERCEPTS)) for number in range(count)]
    alarms = {
        str(one): false_alarm(
            one.simulate, one.table(), one.prior, covariates=list(one.covariates), seed=one.number
        )
        for one in problems
    }
    assert sum(map(bool, alarms.values())) <= most, {k: text for k, text in alarms.items() if text}


def test_data_in_a_corner_of_a_wide_prior_are_not_refused():
    def waits(theta, rng, size):
        return rng.exponential(theta[0], size)

    def rare_events(theta, rng, size):
        return np.minimum(rng.poisson(theta[0], size), 3)

    rng = np.random.default_rng(1)
    assert not false_alarm(waits, rng.exponential(1, 100), {"mean": stats.uniform(0, 1e7)})
    assert not false_alarm(normal, 1e-3 * NOISE, {"mean": stats.norm(0, 1e6), "sd": NORMAL["sd"]})
    assert not false_alarm(rare_events, rng.poisson(1, 100), {"rate": stats.loguniform(1e-30, 2)})


def test_the_generator_gives_the_exact_posterior():
    """Against a grid, for the problems that have one parameter."""
    problems = [one for one in map(random_simulator, range(60)) if len(one.prior) == 1]
    assert len(problems) >= 3
    for problem in problems:
        ((name, law),) = problem.prior.items()
        grid = law.ppf(np.linspace(1e-6, 1 - 1e-6, 4000))
        logs = problem.log_likelihood(grid[:, None], problem.table())
        weights = np.exp(logs - logs.max())
        mean = np.average(grid, weights=weights)
        sd = np.sqrt(np.average((grid - mean) ** 2, weights=weights))
        draws = problem.exact_draws(500)[name]
        # Resampled particles count for about half their number.
        assert abs(draws.mean() - mean) < 4 * sd / np.sqrt(250), problem
        assert abs(draws.std() / sd - 1) < 4 / np.sqrt(500), problem
        assert abs(problem.truth[name] - mean) < 4 * sd, problem
