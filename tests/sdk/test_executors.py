"""Any concurrent.futures.Executor may call the simulator, and changes no draw."""

import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import pytest
from distributed import Client, LocalCluster

import scbd
from support.fits import NOISE, NORMAL, fit, normal
from support.harness import BUILD, ROOT, assert_same_draws

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def small_fit(simulate, **settings):
    return fit(simulate, NOISE[:50], NORMAL, budget=12_000, **settings)


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", f"{BUILD / 'python'}:{ROOT / 'tests'}")


def test_threads_and_processes():
    alone = small_fit(normal).draws
    for executor in (ThreadPoolExecutor(3), ProcessPoolExecutor(2, get_context("spawn"))):
        with executor:
            assert_same_draws(alone, small_fit(normal, workers=executor).draws)
            assert executor.submit(abs, -1).result() == 1


def test_a_dask_cluster_that_loses_a_worker(tmp_path):
    tally, killed, own = tmp_path / "tally", tmp_path / "killed", os.getpid()

    def mortal(theta, rng, size):
        assert os.getpid() != own
        with tally.open("a") as marks:
            marks.write(".")
        if tally.stat().st_size > 300 and not killed.exists():
            killed.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return rng.normal(theta[0], theta[1], size)

    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        draws = small_fit(mortal, workers=client.get_executor()).draws
    assert killed.exists()
    assert_same_draws(small_fit(normal).draws, draws)


def test_an_error_in_the_simulator_comes_back_as_it_is():
    def faulty(theta, rng, size):
        raise ZeroDivisionError("mine")

    with ThreadPoolExecutor(2) as executor, pytest.raises(ZeroDivisionError, match="mine"):
        small_fit(faulty, workers=executor)


def test_a_function_that_cannot_be_sent_is_named():
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as executor,
        pytest.raises(scbd.RunFailedError, match="pickle"),
    ):
        small_fit(lambda theta, rng, size: normal(theta, rng, size), workers=executor)
