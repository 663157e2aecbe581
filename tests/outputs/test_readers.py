"""The readers of Stan's layout load the draws with their signs, and agree with our figures."""

import shutil

import numpy as np
import pytest

from support.harness import execute

NAMES = ["plain", "dose (mg/kg), day 1", "=SUM(A1)", "x.1", "lp__"]

R_SUMMARY = """
chains <- lapply(commandArgs(TRUE), read.csv, comment.char = "#")
draws <- posterior::as_draws_array(posterior::as_draws_list(chains))
figures <- posterior::summarise_draws(draws, "mean", "sd", "ess_mean", "rhat", "mcse_mean")
# A chain of odd length loses its middle draw when split. R would still count it in the median.
n <- posterior::niterations(draws)
halves <- posterior::subset_draws(draws, iteration = setdiff(1:n, (n + 1) / 2))
figures$rhat <- posterior::summarise_draws(halves, "rhat")$rhat
numbers <- sapply(figures[-1], function(column) as.numeric(unclass(column)))
write.table(numbers, quote = FALSE, row.names = figures$variable, col.names = FALSE)
"""

# Each sets `a` to the draws of that parameter, and `s` to their signs.
R_SIGNED_DRAWS = {
    "posterior": "chains <- lapply(files, read.csv, comment.char = '#');"
    "draws <- posterior::as_draws_df(posterior::as_draws_list(chains));"
    "a <- draws$a; s <- draws$sign__",
    "rstan": "fit <- rstan::read_stan_csv(files); a <- as.array(fit)[, , 'a'];"
    "s <- as.array(fit)[, , 'sign__']",
    "cmdstanr": "fit <- cmdstanr::as_cmdstan_fit(files, check_diagnostics = FALSE);"
    "a <- c(fit$draws('a')); s <- c(fit$sampler_diagnostics()[, , 'sign__'])",
}


@pytest.fixture(params=[{"draws": 2000}, {"draws": 1001, "thin": 3, "proposal": "random-walk"}])
def sampled(run, toy, request):
    toy["loss"]["options"] = {"names": NAMES}
    done = run(toy | {"sampler": request.param})
    assert np.all(done.draws["sign__"] == 1)
    return done


def files(run):
    return sorted(str(path) for path in run.folder.glob("draws/*.csv"))


@pytest.fixture
def signed(run, toy):
    """A run in which some draws are negative."""
    toy["loss"]["options"] = {"noise": 2}
    done = run(toy | {"blocks": {"rule": "mc", "K": 4, "B": 1}, "screen": False, "audit": False})
    assert done.draws["sign__"].min() == -1
    return done


def read_with_cmdstanpy(run):
    cmdstanpy = pytest.importorskip("cmdstanpy")
    if hasattr(cmdstanpy, "from_output_files"):
        return cmdstanpy.from_output_files(run.folder / "draws")
    return cmdstanpy.from_csv(files(run))  # Given a folder, it would take the chains in any order.


def read_with_arviz(run):
    return pytest.importorskip("arviz").from_cmdstanpy(read_with_cmdstanpy(run))


def require_r_package(name):
    probe = ["Rscript", "-e", f"quit(status = !nzchar(system.file(package = '{name}')))"]
    if not shutil.which("Rscript") or execute(*probe, status=None).returncode != 0:
        pytest.skip(f"R's package {name} is not installed")


def assert_agrees(ours, mean, sd, ess, rhat, mcse):
    assert [mean, sd] == pytest.approx([ours["mean"], ours["sd"]], rel=1e-12)
    assert rhat == pytest.approx(ours["rhat"], abs=1e-5)
    assert [ess, mcse] == pytest.approx([ours["ess"], ours["mcse"]], rel=1e-3)


@pytest.mark.filterwarnings("ignore:from_csv is deprecated")
def test_cmdstanpy(sampled):
    fit = pytest.importorskip("cmdstanpy").from_csv(files(sampled))
    assert fit.chains == read_with_cmdstanpy(sampled).chains == 4
    assert len(fit.stan_variables()) == len(NAMES)
    for ours in sampled.result["posterior"].values():
        column = ours["column"]
        np.testing.assert_array_equal(fit.stan_variable(column), sampled.draws[column].ravel())
        assert fit.stan_variable(column).mean() == pytest.approx(ours["mean"], rel=1e-12)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz(sampled):
    arviz = pytest.importorskip("arviz")
    data = read_with_arviz(sampled)
    for ours in sampled.result["posterior"].values():
        values = data.posterior[ours["column"]].to_numpy()
        assert_agrees(
            ours,
            values.mean(),
            values.std(ddof=1),
            arviz.ess(values, method="mean"),
            arviz.rhat(values),
            arviz.mcse(values),
        )


def test_r_posterior(sampled, tmp_path):
    require_r_package("posterior")
    (tmp_path / "summary.R").write_text(R_SUMMARY)
    lines = execute("Rscript", tmp_path / "summary.R", *files(sampled)).stdout.splitlines()
    theirs = {name: map(float, figures) for name, *figures in map(str.split, lines)}
    for ours in sampled.result["posterior"].values():
        assert_agrees(ours, *theirs[ours["column"]])


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_python_readers_give_the_signs(signed):
    signs, fit = signed.draws["sign__"], read_with_cmdstanpy(signed)
    np.testing.assert_array_equal(fit.draws_pd()["sign__"], signs.ravel())
    np.testing.assert_array_equal(fit.draws_xr()["a"], signed.draws["a"])
    np.testing.assert_array_equal(read_with_arviz(signed).sample_stats["sign"], signs)


@pytest.mark.parametrize(
    "package", ["posterior", pytest.param("rstan", marks=pytest.mark.release), "cmdstanr"]
)
def test_r_readers_give_the_signs(signed, package):
    require_r_package(package)
    script = f"files <- commandArgs(TRUE); {R_SIGNED_DRAWS[package]}; cat(sum(s * a) / sum(s))"
    mean = float(execute("Rscript", "-e", script, *files(signed)).stdout)
    assert mean == pytest.approx(signed.result["posterior"]["a"]["mean"], rel=1e-6)


def test_negative_draws_are_weighted_and_announced(signed):
    signs = signed.draws["sign__"]
    mean = (signs * signed.draws["a"]).sum() / signs.sum()
    assert signed.result["posterior"]["a"]["mean"] == pytest.approx(mean, rel=1e-12)
    assert "ignore signs" in " ".join(signed.stdout.split())
    assert "negative sign" in (signed.folder / "report.html").read_text()
