"""Whole runs with the whitened loss, covariates, failures and one seed a batch."""

import json

import numpy as np
import pytest
from scipy.stats import norm

from support.harness import assert_posterior, assert_same_draws
from support.score_quadrature import normal_mmd, posterior


def uniform(**bounds):
    return {
        name: {"family": "uniform", "lower": lower, "upper": upper}
        for name, (lower, upper) in bounds.items()
    }


@pytest.fixture
def config(tmp_path, plugin_library):
    def make(loss, simulator, columns, prior, options=None, **more):
        path = tmp_path / f"table-{len(list(tmp_path.iterdir()))}.csv"
        rows = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
        path.write_text("\n".join([",".join(columns), *rows]) + "\n")
        return {
            "seed": 1,
            "plugins": [plugin_library("awkward")],
            "loss": {
                "name": loss,
                "data": path,
                "simulator": {"name": simulator},
                "options": options or {},
                **more,
            },
            "beta": {"per_observation": 1 if loss == "whitened-mmd" else 2},
            "prior": prior,
            "sampler": {"target_ess": 2000},
        }

    return make


def gaussian(gaps, variance):
    return np.exp(-0.5 * gaps**2 / variance)


def normal_whitened(y, h):
    inverse = np.linalg.inv(gaussian(y[:, None] - y, h**2) + 4 * np.eye(len(y)))

    def loss(mu, sigma):
        wider = h**2 + sigma[:, None] ** 2
        at_rows = h / np.sqrt(wider) * gaussian(y - mu[:, None, None], wider)
        pairs = h / np.sqrt(h**2 + 2 * sigma**2) - (at_rows @ inverse * at_rows).sum(-1)
        return len(y) / 8 * pairs - (at_rows @ inverse).sum(-1)

    return loss


def test_the_whitened_posterior_ignores_outliers(run, config):
    y = np.random.default_rng(1).normal(10, 2, 150)
    y[::10] -= 12
    prior = uniform(mu=(-20, 40), sigma=(0.1, 15))
    result = run(config("whitened-mmd", "normal", {"y": y}, prior)).result
    loss = normal_whitened(y, result["loss"]["options"]["bandwidth"])
    assert_posterior(result, posterior(loss, len(y), prior, result["posterior"], 60))
    assert abs(result["posterior"]["mu"]["mean"] - y[y > 4].mean()) < 0.15


def test_a_unit_changes_nothing_but_the_scale(cli, run_file, config):
    y = np.random.default_rng(2).normal(10, 2, 80)
    found = []
    for unit in (1, 1000):
        prior = uniform(mu=(0, 20 * unit), sigma=(0, 9 * unit))
        settings = config("whitened-mmd", "normal", {"y": unit * y}, prior)
        settings["blocks"] = {"rule": "mc", "K": 4, "B": 50}
        theta = f"mu={11 * unit},sigma={2.5 * unit}"
        found.append(json.loads(cli("eval", run_file(settings), "--theta", theta).stdout))
    assert found[1]["mean"] == pytest.approx(found[0]["mean"], rel=1e-8)


def test_a_continuous_covariate(run, config):
    rng = np.random.default_rng(3)
    x = rng.uniform(-2, 2, 50)
    y = 1 + 0.5 * x + 0.8 * rng.normal(size=len(x))
    prior = uniform(intercept=(-1, 3), slope=(-1, 2), sigma=(0.1, 2.5))
    options = {"covariates": "x", "bandwidth": 1}
    result = run(config("mmd", "line", {"x": x, "y": y}, prior, options)).result
    kappa = gaussian(x[:, None] - x, result["loss"]["options"]["covariate_bandwidth"] ** 2)
    weights = kappa / (len(x) * np.sqrt(np.outer(kappa.sum(0), kappa.sum(0))))

    def mean_kernel(gaps, variance):
        return (weights * gaussian(gaps, 1 + variance)).sum() / np.sqrt(1 + variance)

    def loss(intercept, slope, sigma):
        means = intercept + slope * x[:, None]
        return mean_kernel(means - means.T, 2 * sigma**2) - 2 * mean_kernel(means - y, sigma**2)

    def on_grid(*axes):
        return np.vectorize(loss)(*np.meshgrid(*axes, indexing="ij"))

    assert_posterior(result, posterior(on_grid, 2 * len(x), prior, result["posterior"], 22))


def gauge_mmd(y, redraw):
    x = (np.arange(300) + 0.5) * 0.05

    def loss(mu, sigma):
        mass = 0.05 * norm.pdf(x, mu[:, None, None], sigma[:, None])
        failed = norm.cdf(0, mu[:, None], sigma)
        if redraw:
            mass, failed = mass / mass.sum(-1, keepdims=True), 0
        pairs = (mass @ gaussian(x[:, None] - x, 1) * mass).sum(-1)
        return pairs + failed**2 - 2 * mass @ gaussian(x[:, None] - y, 1).mean(1)

    return loss


@pytest.mark.parametrize("failures", ["redraw", "penalise"])
def test_failures(run, config, failures):
    y = np.random.default_rng(4).normal(1.5, 1.5, 100)
    y = y[y > 0]
    prior = uniform(mu=(0, 4), sigma=(0.3, 3))
    settings = config("mmd", "gauge", {"y": y}, prior, {"bandwidth": 1}, failures=failures)
    result = run(settings).result
    loss = gauge_mmd(y, failures == "redraw")
    assert_posterior(result, posterior(loss, 2 * len(y), prior, result["posterior"], 50))
    total = result["cost"]["total"]
    assert 0 < total["failures"]["calls"] < total["simulator_calls"] / 2
    assert (total["failures"]["penalised"] == 0) == (failures == "redraw")
    assert any(
        "The simulator failed in" in event and "mu from" in event for event in result["events"]
    )


def test_a_failure_names_the_key_by_default(run, config):
    settings = config("mmd", "gauge", {"y": [1, 2, 4]}, uniform(mu=(0, 4), sigma=(0.3, 3)))
    assert "loss.failures" in run(settings, status=1).stderr


def test_redraws_keep_to_the_budget(run, config):
    y = np.abs(np.random.default_rng(5).normal(0, 2, 60))
    prior = uniform(mu=(-3, 4), sigma=(0.3, 4))
    settings = config("mmd", "gauge", {"y": y}, prior, failures="redraw")
    result = run(settings | {"budget": {"calls": 300_000}}).result
    assert result["posterior"]
    assert result["cost"]["total"]["simulator_calls"] <= 300_000


def test_one_seed_a_batch_gives_the_same_draws_on_any_threads(run, config):
    y = np.random.default_rng(6).normal(3, 1, 40)
    prior = uniform(mu=(1, 5), sigma=(0.2, 3))
    settings = config("mmd", "batch-normal", {"y": y}, prior, {"bandwidth": 1})
    one, three = (run(settings, "--threads", threads) for threads in (1, 3))
    assert_same_draws(one.draws, three.draws)
    exact = posterior(normal_mmd(y, 1), 2 * len(y), prior, one.result["posterior"], 60)
    assert_posterior(one.result, exact)


TABLE = {"x": [0, 1, 2, 3], "arm": ["a", "b", "a", "b"], "y": [1, 2, 4, 3]}


@pytest.mark.parametrize(
    ("simulator", "options", "complaint"),
    [
        ("normal", {"covariates": "x"}, 'simulator "normal" takes no covariates'),
        ("line", {"columns": "y"}, "takes 1 covariate, but is given 0"),
        ("line", {"covariates": ["x", "arm"]}, "takes 1 covariate, but is given 2"),
        ("line", {"covariates": "x", "columns": "x"}, 'both name "x"'),
        ("line", {"covariates": "x", "columns": "arm"}, '"arm"'),
        ("line", {"covariates": "arm", "columns": "y", "covariate_bandwidth": 1}, "is text"),
        ("normal", {"columns": "y", "covariate_bandwidth": 1}, 'needs the option "covariates"'),
        ("normal", {"columns": "y", "bandwidth": "wide"}, "loss.options.bandwidth"),
    ],
)
def test_refusals(run, config, simulator, options, complaint):
    settings = config("whitened-mmd", simulator, TABLE, uniform(**{"*": (0, 1)}), options)
    assert complaint in run(settings, status=2).stderr


@pytest.mark.parametrize("rows", [10, 20, 50])
def test_few_rows_are_warned_of(cli, run_file, config, rows):
    y = np.random.default_rng(8).normal(size=rows)
    settings = config("whitened-mmd", "normal", {"y": y}, uniform(**{"*": (0, 4)}))
    printed = cli("eval", run_file(settings), "--theta", "mu=0.1,sigma=1").stderr
    assert (f"With {rows} rows" in printed) == (rows < 50)


def test_a_single_value_is_refused(run, config):
    settings = config("whitened-mmd", "normal", {"y": [2] * 20}, uniform(**{"*": (0, 4)}))
    assert "are all equal" in run(settings, status=2).stderr


def test_an_absurd_default_bandwidth_is_warned_of(cli, run_file, config):
    rng = np.random.default_rng(7)

    def warnings(simulator, columns, theta, **options):
        settings = config("mmd", simulator, columns, uniform(**{"*": (0, 1)}), options)
        return cli("eval", run_file(settings), "--theta", theta).stderr

    near_ties = {"y": rng.normal(size=100) * np.where(np.arange(100) < 80, 1e-7, 1)}
    assert "near ties" in warnings("normal", near_ties, "mu=0.5,sigma=0.5")
    mixed = {name: unit * rng.normal(size=50) for name, unit in (("a", 1), ("b", 1), ("c", 1e4))}
    theta = "theta1=0.5,theta2=0.5,sigma=0.5"
    assert "by-column" in warnings("ma2", mixed, theta)
    assert "default bandwidth" not in warnings("ma2", mixed, theta, bandwidth="by-column")


def test_the_plugin_check_takes_such_simulators(cli, run_file, config, plugin_library):
    y = {"y": [1, 2, 4]}
    settings = config("mmd", "gauge", y, uniform(mu=(0, 4), sigma=(0.3, 3)), failures="redraw")
    cli("plugin", "check", plugin_library("awkward"), "--run", run_file(settings))


def test_init_starts_the_learned_likelihood(cli):
    starter = json.loads(cli("init").stdout)
    assert starter["loss"]["name"] == "learned-likelihood"
    assert "beta" not in starter
