"""CmdStanPy, ArviZ and R's posterior load the draws, and agree with our figures."""

import shutil

import numpy as np
import pytest

from support.harness import execute

NAMES = ["plain", "dose (mg/kg), day 1", "=SUM(A1)", "x.1", "lp__"]

R_SUMMARY = """
chains <- lapply(commandArgs(TRUE), read.csv, comment.char = "#")
draws <- posterior::as_draws_array(posterior::as_draws_list(chains))
figures <- posterior::summarise_draws(draws, "mean", "sd", "ess_mean", "rhat", "mcse_mean")
numbers <- sapply(figures[-1], function(column) as.numeric(unclass(column)))
write.table(numbers, quote = FALSE, row.names = figures$variable, col.names = FALSE)
"""


@pytest.fixture(params=[{"draws": 2000}, {"draws": 1001, "thin": 3, "proposal": "random-walk"}])
def sampled(run, toy, request):
    toy["loss"]["options"] = {"names": NAMES}
    done = run(toy | {"sampler": request.param})
    assert np.all(done.draws["sign__"] == 1)
    return done


def files(run):
    return sorted(str(path) for path in run.folder.glob("draws/*.csv"))


def assert_agrees(ours, mean, sd, ess, rhat, mcse):
    assert [mean, sd] == pytest.approx([ours["mean"], ours["sd"]], rel=1e-12)
    # Chains of odd length lose a draw when split. R takes the median before that, ArviZ after.
    assert rhat == pytest.approx(ours["rhat"], abs=1e-4)
    assert [ess, mcse] == pytest.approx([ours["ess"], ours["mcse"]], rel=1e-3)


@pytest.mark.filterwarnings("ignore:from_csv is deprecated")
def test_cmdstanpy(sampled):
    cmdstanpy = pytest.importorskip("cmdstanpy")
    fit = cmdstanpy.from_csv(files(sampled))
    assert fit.chains == cmdstanpy.from_csv(str(sampled.folder / "draws")).chains == 4
    assert len(fit.stan_variables()) == len(NAMES)
    for ours in sampled.result["posterior"].values():
        column = ours["column"]
        np.testing.assert_array_equal(fit.stan_variable(column), sampled.draws[column].ravel())
        assert fit.stan_variable(column).mean() == pytest.approx(ours["mean"], rel=1e-12)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz(sampled):
    arviz = pytest.importorskip("arviz")
    data = arviz.from_cmdstan(files(sampled))
    assert np.all(data.sample_stats["sign"] == 1)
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


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_r_posterior(sampled, tmp_path):
    (tmp_path / "summary.R").write_text(R_SUMMARY)
    lines = execute("Rscript", tmp_path / "summary.R", *files(sampled)).stdout.splitlines()
    theirs = {name: map(float, figures) for name, *figures in map(str.split, lines)}
    for ours in sampled.result["posterior"].values():
        assert_agrees(ours, *theirs[ours["column"]])


def test_negative_draws_are_weighted_and_announced(run, toy):
    toy["loss"]["options"] = {"noise": 2}
    done = run(toy | {"blocks": {"rule": "mc", "K": 4, "B": 1}, "screen": False, "audit": False})
    signs = done.draws["sign__"]
    assert signs.min() == -1
    mean = (signs * done.draws["a"]).sum() / signs.sum()
    assert done.result["posterior"]["a"]["mean"] == pytest.approx(mean, rel=1e-12)
    assert "ignore signs" in " ".join(done.stdout.split())
    assert "negative sign" in (done.folder / "report.html").read_text()
