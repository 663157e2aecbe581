"""Narrow, separate, ridged and heavy-tailed posteriors come out right, and are called so."""

import numpy as np
import pytest

from support.harness import ROOT, assert_posterior

FAULTS = ROOT / "tests/data/faults"
LATER_SEEDS = [pytest.param(seed, marks=pytest.mark.release) for seed in (1, 2, 4, 5, 6, 7, 8)]
every_seed = pytest.mark.parametrize("seed", [3, *LATER_SEEDS])


def uniform(half_width):
    return {"*": {"family": "uniform", "lower": -half_width, "upper": half_width}}


@pytest.fixture
def known(plugin_library):
    """A mixture of round shapes, each given as (mass, centre, sd)."""

    def config(components, prior, **options):
        dimension = len(components[0][1])
        options = {
            "centres": [centre for _, centre, _ in components],
            "whiteners": [(np.eye(dimension) / sd).tolist() for *_, sd in components],
            "log_heights": [np.log(mass / sd**dimension) for mass, _, sd in components],
        } | options
        return {
            "seed": 1,
            "plugins": [plugin_library("known")],
            "loss": {"name": "known", "options": options},
            "beta": 1,
            "prior": prior,
        }

    return config


@every_seed
def test_a_narrow_posterior_is_found_in_a_wide_prior(run, seed):
    done = run(FAULTS / "narrow-in-wide-prior/run.json", "--seed", seed)
    expected = {"mu": {"mean": 9.81025, "sd": 0.00137}, "sigma": {"mean": 0.00932, "sd": 0.00151}}
    assert_posterior(done.result, expected)
    assert done.warning_codes == []


@pytest.mark.parametrize(
    ("shape", "centre"),
    [("gauss-well", [-314159.0]), ("cauchy-well", [271828.0, -314159.0, 5.0])],
)
def test_a_millionth_of_the_prior_is_found_under_a_bounded_loss(run, known, shape, centre):
    done = run(known([(1, centre, 1)], uniform(500_000), shape=shape, a=500, noise_sd=1e-3))
    # At this depth a well is within 1% of the quadratic.
    assert_posterior(done.result, {f"x{j + 1}": {"mean": x, "sd": 1} for j, x in enumerate(centre)})
    assert done.warning_codes == []


def test_the_plateau_of_a_shallow_well_keeps_its_mass(run, known):
    done = run(known([(1, [300.0], 1)], uniform(5000), shape="gauss-well", a=9, noise_sd=0.1))
    x = np.linspace(-5000, 5000, 400_001)
    density = np.exp(9 * np.expm1(-((x - 300) ** 2) / 18))
    near = density[np.abs(x - 300) < 10].sum() / density.sum()
    assert 0.5 < near < 0.9
    assert np.mean(np.abs(done.draws["x1"] - 300) < 10) == pytest.approx(near, abs=0.04)


def test_a_needle_that_cannot_be_found_is_no_clean_pass(run, known):
    hidden = known([(1, [3e5, -2e5, 1e5], 1)], uniform(500_000), shape="gauss-well", a=500)
    done = run(hidden)
    assert done.warning_codes == ["repeats-prior"]
    assert "repeats the prior" in done.result["verdict"]
    assert "sampler.initial" in done.result["warnings"][0]["message"]
    assert run(hidden | {"beta": 1e-6}).warning_codes == []


THREE_MODES = [(0.6, [-40.0, 10.0], 2), (0.3, [35.0, 50.0], 1), (0.1, [20.0, -60.0], 1.5)]


def test_each_mode_is_reported_with_its_mass(run, cli, known):
    done = run(known(THREE_MODES, uniform(100)))
    assert done.warning_codes == ["several-modes"]
    modes = done.result["shape"]["modes"]
    for mode, (mass, centre, sd) in zip(modes, THREE_MODES, strict=True):
        assert abs(mode["mass"] - mass) < 4 * mode["mcse"] < 0.04
        assert mode["mean"] == pytest.approx(centre, abs=0.3 * sd)
        assert mode["sd"] == pytest.approx([sd, sd], rel=0.2)
        assert f"{mode['mass']:.3f}" in done.stdout
        assert f"{mode['mass']:.3f}" in cli("summary", done.folder).stdout
    assert done.result["shape"]["search"]["new_share"] == 0


def test_a_mode_that_few_starts_reach_makes_the_search_doubtful(run, known):
    """The narrow mode draws about 1e-5 of the prior, and is found from beside the wide one."""
    done = run(known([(0.5, [0.0, 0.0], 1), (0.5, [12.0, 0.0], 0.5)], uniform(3000)))
    assert done.warning_codes == ["search-incomplete", "several-modes"]


def test_chains_that_cannot_jump_are_not_trusted_with_modes(run, known):
    sampler = {"proposal": "random-walk", "draws": 4000}
    far_apart = [(0.5, [-200.0, 0.0], 1), (0.5, [200.0, 0.0], 1)]
    done = run(known(far_apart, uniform(500)) | {"sampler": sampler})
    assert "modes-not-mixed" in done.warning_codes
    assert "Do not rely on" in done.stdout


def test_a_ring_is_one_mode_and_is_named(run, known):
    done = run(known([(1, [3.0, -2.0, 1.0], 1)], uniform(60), shape="ring", a=12))
    assert done.warning_codes == []
    assert len(done.result["shape"]["modes"]) == 1
    (ring,) = done.result["shape"]["ridges"]
    assert (ring["kind"], ring["parameters"]) == ("ring", ["x1", "x2"])
    assert "is a ring" in done.stdout


def test_a_straight_ridge_is_named_only_when_the_prior_ends_it(run, known):
    across_and_along = [[[1, 2], [1e-3, 0]]]
    done = run(known([(1, [0.0, 0.0], 1)], uniform(100), whiteners=across_and_along))
    assert [ridge["combination"] for ridge in done.result["shape"]["ridges"]] == ["x1 + 2*x2"]
    assert done.warning_codes == []
    wide = run(known([(1, [0.0, 0.0], 1)], uniform(100_000), whiteners=across_and_along))
    assert wide.result["shape"]["ridges"] == []


@every_seed
def test_a_product_that_alone_is_identified_is_named(run, seed):
    done = run(FAULTS / "ridge/run.json", "--seed", seed)
    assert_posterior(done.result, {name: {"mean": 5.23, "sd": 5.12} for name in "ab"})
    assert done.warning_codes == []
    assert "only the combination a*b" in done.result["verdict"]


@every_seed
def test_an_improper_posterior_names_its_flat_direction(run, seed):
    message = run(FAULTS / "collinear/run.json", "--seed", seed, status=1).stderr
    assert "when a and b change together, in the ratio 1 : -0.5" in message
    assert "intercept" not in message


def separated_quantile_levels(values):
    """The posterior's probability below each value of `a`, by quadrature."""
    y, a = np.loadtxt(FAULTS / "cauchy-separation/d.csv", delimiter=",", skiprows=1).T
    intercept = np.linspace(-3, 3, 121)[:, None]
    slope = 2.5 * np.tan(np.pi * (np.arange(20_000) + 0.5) / 20_000 - np.pi / 2)
    log_density = -np.log1p((intercept / 2.5) ** 2)
    rows, counts = np.unique(np.c_[y, a], axis=0, return_counts=True)
    for (response, x), count in zip(rows, counts, strict=True):
        eta = intercept + slope * x
        log_density = log_density + count * (response * eta - np.logaddexp(0, eta))
    mass = np.exp(log_density).sum(axis=0)
    return np.interp(values, slope, np.cumsum(mass) / mass.sum())


@every_seed
def test_a_tail_with_no_mean_gets_its_quantiles_and_a_warning(run, seed):
    assert separated_quantile_levels([-101, -4.6]) == pytest.approx([0.025, 0.5], abs=2e-3)
    done = run(FAULTS / "cauchy-separation/run.json", "--seed", seed)
    quantiles = done.result["posterior"]["a"]["quantiles"]
    levels = np.array(list(quantiles), dtype=float)
    errors = separated_quantile_levels(list(quantiles.values())) - levels
    assert np.all(np.abs(errors) < 4 * np.sqrt(levels * (1 - levels) / 4000))
    assert done.warning_codes == ["heavy-tail"]
    assert [tail["parameter"] for tail in done.result["shape"]["heavy_tails"]] == ["a"]
    assert done.result["cost"]["total"]["simulator_calls"] < 1e8


@pytest.mark.parametrize(("freedom", "warned"), [(1, True), (8, False)])
def test_only_a_tail_that_may_lack_a_variance_is_warned_of(run, known, freedom, warned):
    flat = {"*": {"family": "flat"}}
    done = run(known([(1, [0.0, 0.0], 1)], flat, shape="student", a=freedom))
    assert done.warning_codes == (["heavy-tail"] if warned else [])
    upper_quartile = {1: 1.0, 8: 0.7064}[freedom]
    assert done.result["posterior"]["x1"]["quantiles"]["0.75"] == pytest.approx(
        upper_quartile, abs=0.17
    )


def test_a_heavy_tail_under_a_light_prior_is_not_said_to_lack_moments(run, known):
    wide = {"*": {"family": "normal", "mean": 0, "sd": 1000}}
    done = run(known([(1, [0.0, 0.0], 1)], wide, shape="student", a=1))
    assert done.warning_codes == ["heavy-tail"]
    assert "may rest on a few far draws" in done.result["verdict"]
    assert "not exist" not in done.result["verdict"] + done.stderr
