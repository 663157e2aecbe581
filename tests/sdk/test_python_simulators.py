"""Simulators that take a generator or covariates, worker processes, and scbd.fit."""

import json
import os
import signal
import subprocess
import sys
import time
import traceback
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import scbd
from scbd._priors import prior_specs
from support.harness import BUILD, assert_same_draws

pytestmark = pytest.mark.filterwarnings("ignore::scbd.RunWarning")

BRIEF = {
    "seed": 1,
    "loss": {"name": "mmd"},
    "beta": 5,
    "prior": {"*": {"family": "uniform", "lower": 0, "upper": 9}},
    "blocks": {"rule": "mc", "K": 4, "B": 16},
    "screen": False,
    "audit": False,
    "sampler": {"chains": 2, "warmup": 50, "draws": 30},
}
Y = np.array([2.5, 4, 3, 6.25, 1, 5])


def brief(function, **options):
    return scbd.run(BRIEF, data=Y, simulator=scbd.Simulator(function, ["mu"], rng=True), **options)


def assert_agree(first, second):
    for name, one in first.items():
        other = second[name]
        assert abs(one["mean"] - other["mean"]) < 4 * np.hypot(one["mcse"], other["mcse"]), name
        assert one["sd"] == pytest.approx(other["sd"], rel=0.15), name


def test_a_numpy_function_fits_like_the_compiled_simulator():
    y = np.random.default_rng(1).normal(10, 2, 100)
    prior = {"mu": stats.norm(8, 5), "sigma": stats.halfnorm(scale=5)}
    sizes = []

    def simulate(theta, rng, size):
        sizes.append(size)
        return rng.normal(theta[0], theta[1], size)

    result = scbd.fit(simulate, y, prior, budget=3e5, seed=1, outliers=False)
    assert_agree(result.summary, scbd.fit("normal", y, prior, seed=2, outliers=False).summary)
    assert sum(sizes) == result.details["cost"]["total"]["simulator_calls"] <= 3e5
    assert result.details["beta"] == len(y)
    page = result._repr_html_()
    assert "&lt;svg" in page
    assert "sigma" in page


def test_covariates_reach_python_and_a_program_alike(run, tmp_path):
    rng = np.random.default_rng(2)
    table = pd.DataFrame({"arm": ["b", "a"] * 60, "dose": [1, 1, 3, 3] * 30})
    table["y"] = rng.normal(2 * table["dose"] - 4 * (table["arm"] == "a"), 1)
    table.to_csv(tmp_path / "t.csv", index=False)

    def simulate(theta, rng, size, covariates):
        dose, arm = covariates.T
        return rng.normal(theta[0] * dose + theta[1] * arm, 1, size)

    prior = {name: {"family": "uniform", "lower": -9, "upper": 9} for name in ["slope", "shift"]}
    given = {"covariates": ["dose", "arm"], "levels": {"arm": ["b", "a"]}}
    found = scbd.fit(simulate, table, prior, options=given, budget=2e5, seed=1).summary
    for name, truth in {"slope": 2, "shift": -4}.items():
        assert abs(found[name]["mean"] - truth) < 3 * found[name]["sd"] < 1

    (tmp_path / "sim.py").write_text(
        "import random, sys\n"
        "for request in sys.stdin:\n"
        "    count, slope, shift, seed = map(float, request.split())\n"
        "    random.seed(int(seed))\n"
        "    for _ in range(int(count)):\n"
        "        dose, arm = map(float, next(sys.stdin).split())\n"
        "        print(random.gauss(slope * dose + shift * arm, 1))\n"
        "    print('end', flush=True)\n"
    )
    options = {
        "command": [sys.executable, "sim.py"],
        "parameters": list(prior),
        "randomness": "batch-seed",
    }
    loss = {
        "name": "learned-likelihood",
        "data": "t.csv",
        "options": given,
        "simulator": {"name": "command", "options": options},
    }
    config = {"seed": 2, "loss": loss, "prior": prior, "budget": {"calls": 200_000}}
    assert_agree(found, run(config).result["posterior"])

    with pytest.raises(scbd.BadInputError, match=r"f\(theta, rng, size, covariates\)"):
        scbd.fit(lambda theta, rng, size: 0, table, prior, covariates=["dose", "arm"])


def test_a_batch_seed_without_covariates_is_a_request_of_one_line(run, tmp_path):
    (tmp_path / "sim.py").write_text(
        "import random, sys\n"
        "for request in sys.stdin:\n"
        "    count, mu, seed = request.split()\n"
        "    random.seed(int(seed))\n"
        "    rows = [random.gauss(float(mu), 1) for _ in range(int(count))]\n"
        "    print(*rows, 'end', sep='\\n', flush=True)\n"
    )
    np.savetxt(tmp_path / "y.csv", Y, header="y", comments="")
    options = {
        "command": [sys.executable, "sim.py"],
        "parameters": ["mu"],
        "randomness": "batch-seed",
    }
    loss = {"name": "mmd", "data": "y.csv", "simulator": {"name": "command", "options": options}}
    one, three = (run(BRIEF | {"loss": loss}, "--threads", count).draws for count in (1, 3))
    assert_same_draws(one, three)


def test_workers_take_a_closure_and_give_the_same_draws(tmp_path):
    def simulate(theta, rng, size):
        (tmp_path / str(os.getpid())).touch()
        return rng.poisson(theta[0], size)

    def slow(theta, rng, size):  # So slow that the workers share the pieces of one weight.
        time.sleep(0.002)
        return simulate(theta, rng, size)

    large = {"blocks.B": 200, "sampler.chains": 1}
    alone = brief(simulate, overrides=large)
    assert_same_draws(alone.draws, brief(slow, overrides=large, workers=3).draws)
    others = {int(path.name) for path in tmp_path.iterdir()} - {os.getpid()}
    assert len(others) > 1
    assert not any(Path(f"/proc/{pid}").exists() for pid in others)


def test_a_worker_passes_on_any_exception_and_its_own_death():
    class UnpicklableError(Exception):
        def __init__(self, first, second):
            super().__init__(f"{first} {second}")

    def divides(theta, rng, size):
        return 1 // 0

    def raises(theta, rng, size):
        raise UnpicklableError("bad", "luck")

    with pytest.raises(ZeroDivisionError) as caught:
        brief(divides, workers=2)
    assert "1 // 0" in "".join(traceback.format_exception(caught.value))
    with pytest.raises(UnpicklableError, match="bad luck"):
        brief(raises, workers=2)
    with pytest.raises(scbd.RunFailedError, match="exited with status 7"):
        brief(lambda theta, rng, size: os._exit(7), workers=2)

    def limited(theta, rng, size):
        if theta[0] > 3:
            raise scbd.Impossible
        return rng.normal(theta[0], 1, size)

    assert brief(limited, workers=2).draws["mu"].max() <= 3


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_busy_workers_end_with_their_parent(ending):
    script = f"""
import json, os, signal, time, scbd
signal.signal(signal.SIGINT, signal.default_int_handler)
def simulate(theta, rng, size):
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(600)
simulator = scbd.Simulator(simulate, ["mu"], rng=True)
scbd.run(json.loads({json.dumps(BRIEF)!r}), data=[1, 2, 4], simulator=simulator, workers=2)
"""
    env = os.environ | {"PYTHONPATH": str(BUILD / "python")}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], env=env, **pipes) as parent:
        assert int(parent.stdout.readline()) != parent.pid
        parent.send_signal(ending)
        started = time.monotonic()
        _, errors = parent.communicate(timeout=60)  # The pipes close only when the workers end.
    assert time.monotonic() - started < 60
    assert ending == signal.SIGKILL or b"KeyboardInterrupt" in errors


def test_the_bar_shows_the_stages_and_wipes_itself(capsys):
    brief(lambda theta, rng, size: rng.normal(theta[0], 1, size), progress=True)
    shown = capsys.readouterr().err
    assert "sampling" in shown
    assert shown.endswith(" \r")


def test_frozen_distributions_keep_their_quantiles():
    laws = [
        stats.norm(1, 2),
        stats.uniform(-1, 3),
        stats.loguniform(0.1, 10, scale=2),
        stats.halfnorm(1, 2),
        stats.truncnorm(-1, 2, loc=3, scale=2),
        stats.t(4, 1, scale=2),
        stats.cauchy(1, 2),
        stats.halfcauchy(scale=2),
        stats.expon(1, 2),
        stats.lognorm(0.5, scale=3),
        stats.gamma(a=2, scale=3),
        stats.chi2(5),
        stats.invgamma(3, scale=2),
        stats.beta(2, 5),
    ]
    loss = scbd.Loss(lambda theta, u: 0 * u[:, 0], ["a", "b"], inputs=1)
    config = BRIEF | {"beta": 0, "sampler": {"chains": 2, "target_ess": 400}}
    for pair in zip(laws[::2], laws[1::2], strict=True):
        prior = dict(zip("ab", pair, strict=True))
        summary = scbd.run(config | {"prior": prior_specs(prior)}, loss=loss).summary
        for name, law in prior.items():
            for level in (0.25, 0.75):
                error = law.cdf(summary[name]["quantiles"][str(level)]) - level
                assert abs(error) < 4 * np.sqrt(0.25 * 0.75 / 400), (law.dist.name, level)


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ({"mu": stats.weibull_min(2)}, "weibull_min"),
        ({"mu": stats.gamma(2, 3)}, "loc=3"),
        ({"mu": stats.norm}, "frozen"),
        ({"mu": (0, 1)}, "frozen"),
        ({"*": stats.norm()}, "name each"),
    ],
)
def test_a_prior_that_we_lack_is_refused(prior, message):
    with pytest.raises(scbd.BadInputError, match=message):
        scbd.fit(lambda theta, rng, size: 0, Y, prior)


def test_a_slip_in_a_call_is_named_in_the_caller_s_terms():
    prior = {"mu": stats.norm()}
    with pytest.raises(scbd.RunFailedError, match="one observation of 6 values"):
        scbd.fit(lambda theta, rng, size: rng.normal(theta[0], 1, (size, 6)), Y, prior)
    with pytest.raises(scbd.RunFailedError, match=r'"levels": \{"side": \["left"\]'):
        scbd.simulate(lambda theta, rng, size: {"side": ["left"] * size}, prior, 10)
    with pytest.raises(scbd.BadInputError, match=r"^loss\.failures"):
        scbd.fit(lambda theta, rng, size: rng.normal(size=size), Y, prior, failures="skip")


def test_listed_marks_apply_to_a_frame():
    frame = {
        "y": [2.5, "?", 3, -999, 1, 5, 4],
        "region": ["NA", "EU", "EU", "NA", "NA", "EU", "NA"],
    }
    loss = {
        "name": "glm",
        "options": {"response": "y"},
        "missing": "drop",
        "missing_marks": ["?", -999],
    }
    details = scbd.run(BRIEF | {"loss": loss}, data=frame).details
    assert details["data"]["dropped_rows"] == 2
    assert details["loss"]["options"]["levels"] == {"region": ["EU", "NA"]}
