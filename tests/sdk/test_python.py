import ctypes
import re
import signal
import subprocess
import sys
import threading
import traceback

import numpy as np
import pandas as pd
import pytest

import scbd
from scbd import _native
from support.harness import BUILD, EXAMPLES, ROOT, Run, assert_posterior, assert_same_draws, execute
from support.native import FROZEN, NEWCOMB_MMD, build_embedder, build_plugin, run_embedder

FLAT = {"seed": 1, "beta": 4, "prior": {"theta": {"family": "flat"}}}
# For tests in which only the draws' identity matters.
BRIEF = {
    "seed": 1,
    "blocks": {"rule": "sobol", "K": 4, "B": 16},
    "screen": False,
    "audit": False,
    "sampler": {"chains": 2, "warmup": 100, "draws": 50},
}
ENERGY = BRIEF | {
    "loss": {"name": "energy", "simulator": {"name": "normal"}},
    "beta": 5,
    "prior": {"*": {"family": "uniform", "lower": 0, "upper": 9}},
}
Y = np.array([2.5, 4, 3, 6.25, 1, 5])
PACKAGE = {"PYTHONPATH": str(BUILD / "python")}
brief = pytest.mark.filterwarnings("ignore::scbd.RunWarning")


def quadratic(theta, z):
    return (theta[0] - 1) ** 2 / 2 + 0.1 * z[:, 0]


def as_loss(function, **options):
    return scbd.Loss(function, ["theta"], **({"inputs": 1, "input_kind": "normal"} | options))


def columns(result):
    return result.draws | {"sign__": result.signs, "lp__": result.log_density}


def test_the_program_the_c_api_and_python_give_the_same_draws(run, tmp_path):
    path = EXAMPLES / "gandk.json"
    # The embedder registers a rule of its own, so the others must know that rule too.
    build_plugin(FROZEN / "plugin.c", tmp_path / "frozen.so")
    ours = columns(scbd.run(path, seed=7, plugin_path=tmp_path, threads=3))
    written = run(path, "--seed", 7, "--plugin-path", tmp_path, "--threads", 1).draws
    assert_same_draws(ours, {name: written[name] for name in ours})
    embedded = run_embedder(build_embedder(tmp_path), path, "seed=7")["draws"]
    assert_same_draws(ours, embedded)


def test_a_numpy_loss_gives_its_known_posterior(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    stages = []
    loss = as_loss(quadratic, reference=lambda theta: (theta[0] - 1) ** 2 / 2, observations=8)
    config = FLAT | {"beta": {"per_observation": np.float32(0.5)}}
    result = scbd.run(config, loss=loss, progress=lambda report: stages.append(report.stage))
    assert_posterior(result.details, {"theta": {"mean": 1, "sd": 0.5}})
    assert result.details["audit"]["reference"] == "exact"
    assert result.mean(result.draws["theta"]) == pytest.approx(result.summary["theta"]["mean"])
    assert {"locate", "audit", "sampling"} <= set(stages)
    assert "theta" in str(result)
    assert (list(tmp_path.iterdir()), tuple(capfd.readouterr())) == ([], ("", ""))


def test_bounds_seeds_and_impossible_states():
    def truncated(theta, _, seeds):
        if theta[0] > 2:
            raise scbd.Impossible
        return theta[0] + 0.1 * (seeds / 2.0**64)

    loss = scbd.Loss(truncated, {"theta": (0, None)}, inputs=0, seeded=True)
    config = FLAT | {"beta": 1, "prior": {"theta": {"family": "uniform", "lower": -5, "upper": 3}}}
    result = scbd.run(config, loss=loss)
    assert 0 < result.draws["theta"].min() < result.draws["theta"].max() <= 2
    # An exponential, cut at 2.
    expected = {"mean": 1 - 2 / np.expm1(2), "sd": np.sqrt(1 - np.sinh(1) ** -2)}
    assert_posterior(result.details, {"theta": expected})


def test_a_numpy_simulator_gives_the_posterior_of_the_normal_model(public_data, reference):
    simulator = scbd.Simulator(
        lambda theta, z: theta[0] + theta[1] * z,
        {"mu": None, "sigma": (0, None)},
        inputs=1,
        input_kind="normal",
    )
    data = pd.read_csv(public_data("newcomb.csv"))
    result = scbd.run(NEWCOMB_MMD, data=data, simulator=simulator)
    assert_posterior(result.details, reference["newcomb-mmd"]["posterior"])


@brief
def test_a_simulators_outputs_match_the_columns_of_the_data():
    data = np.random.default_rng(1).normal([2, 7], 0.3, size=(40, 2))
    simulator = scbd.Simulator(
        lambda theta, z: theta + 0.3 * z, ["a", "b"], inputs=2, input_kind="normal", outputs=2
    )
    summary = scbd.run(ENERGY | {"beta": 40}, data=data, simulator=simulator).summary
    assert [summary[name]["mean"] for name in "ab"] == pytest.approx([2, 7], abs=0.3)


@pytest.fixture(scope="module")
def draws_from_a_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "y.csv"
    np.savetxt(path, Y, header="y", comments="")
    with pytest.warns(scbd.RunWarning):
        return columns(scbd.run(ENERGY, data=path))


@brief
@pytest.mark.parametrize(
    "data",
    [
        Y,
        Y.tolist(),
        Y.astype(">f4")[:, None],
        np.repeat(Y, 2)[::2],
        np.rec.fromarrays([Y], names="y"),
        np.ma.masked_equal([*Y, -999], -999),
        {"y": [*Y, None, "NA"]},
        pd.Series(Y, name="y"),
        pd.DataFrame({"label": list("abcdef"), "y": Y}, index=range(6, 0, -1)),
        pd.DataFrame({"y": pd.array([pd.NA, *Y], dtype="Float64")}),
    ],
    ids=lambda data: type(data).__name__,
)
def test_each_form_of_data_gives_the_draws_of_the_file(draws_from_a_file, data):
    result = scbd.run(ENERGY, data=data, overrides={"loss.missing": "drop"})
    assert_same_draws(columns(result), draws_from_a_file)


@brief
@pytest.mark.parametrize("dtype", ["str", "object", "category"])
def test_text_columns_of_a_frame_act_as_those_of_a_file(tmp_path, dtype):
    frame = pd.DataFrame({"y": Y, "group": pd.Series(list("bacabc"), dtype=dtype)})
    frame.to_csv(tmp_path / "frame.csv", index=False)
    options = {"family": "gaussian", "response": "y", "predictors": ["group"]}
    config = ENERGY | {"loss": {"name": "glm", "options": options}}
    from_file = scbd.run(config, data=tmp_path / "frame.csv")
    assert_same_draws(columns(scbd.run(config, data=frame)), columns(from_file))


@pytest.mark.parametrize(
    ("config", "options", "message"),
    [
        (ENERGY | {"betta": 1}, {"data": Y}, 'Did you mean "beta"'),
        (ENERGY | {"beta": np.inf}, {"data": Y}, "not JSON"),
        (ENERGY, {"data": [1, np.nan]}, "row 2.*missing"),
        (ENERGY, {"data": [1, 2, np.inf]}, "row 3"),
        (ENERGY, {"data": [1, "oops"]}, 'row 2.*"oops" is not a number'),
        (ENERGY, {"data": {"a": [1], "b": [1, 2]}}, "2 rows"),
        (ENERGY, {"data": np.zeros((2, 2, 2))}, "one or two"),
        (ENERGY, {"data": Y + 1j}, "complex"),
        (ENERGY, {"data": []}, "no rows"),
        (ENERGY, {"data": Y, "threads": -1}, "threads"),
        (ENERGY, {"data": Y, "resume": True}, "output folder"),
        (FLAT, {"loss": quadratic}, r"scbd.Loss\("),
        (FLAT, {"loss": as_loss(quadratic), "data": Y}, "no data"),
        ("absent.json", {}, "absent.json"),
    ],
)
def test_bad_input_names_its_cause(config, options, message):
    with pytest.raises(scbd.BadInputError, match=message):
        scbd.run(config, **options)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda theta, z: quadratic(theta, z).mean(), r"shape \(\)"),
        (lambda theta, z: None, "returned object"),
        (lambda theta, z: quadratic(theta, z - z.mean()), "own row"),
        (lambda theta, z: np.random.default_rng().normal(size=len(z)), "randomness"),
        (lambda theta, z: np.full(len(z), np.nan), "NaN at theta"),
    ],
)
def test_a_function_that_breaks_the_contract_fails_the_run(function, message):
    with pytest.raises(scbd.RunFailedError, match=message):
        scbd.run(FLAT, loss=as_loss(function))


def test_an_exception_comes_back_with_its_traceback():
    calls = iter(range(300))

    def tiring(theta, z):
        if next(calls, None) is None:
            raise ZeroDivisionError("my own")
        return quadratic(theta, z)

    with pytest.raises(ZeroDivisionError, match="my own") as caught:
        scbd.run(FLAT, loss=as_loss(tiring))
    assert traceback.extract_tb(caught.tb)[-1].name == "tiring"


def test_no_passing_candidate_has_its_own_error():
    config = FLAT | {"blocks": {"rule": "mc", "K": [2, 3], "B": [1, 2]}}
    loss = as_loss(lambda theta, z: quadratic(theta, 30 * z))
    with pytest.raises(scbd.NoConfigurationError):
        scbd.run(config, loss=loss)


@pytest.mark.parametrize(
    "model",
    [
        f"{str(EXAMPLES / 'gandk-paper.json')!r}",
        f"{FLAT}, loss=scbd.Loss(lambda t, u: t[0] ** 2 + u[:, 0], ['theta'], inputs=1)",
    ],
    ids=["native", "numpy"],
)
def test_ctrl_c_interrupts_and_leaves_python_usable(model):
    script = f"""
import scbd, signal, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    scbd.run({model}, overrides={{"sampler": {{"draws": 100_000, "thin": 10_000}}}},
             progress=lambda report: print(report.stage, flush=True))
except KeyboardInterrupt:
    print("interrupted", [thread.name for thread in threading.enumerate()].count("scbd"))
"""
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, env=PACKAGE, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert "sampling\n" in iter(process.stdout.readline, "")
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[0].endswith("interrupted 0\n")
        finally:
            process.kill()


def test_python_goes_on_while_the_host_works():
    ticks = []
    reports = []
    done = threading.Event()

    def tick():
        while not done.wait(0.001):
            ticks.append(None)

    def stop_after_many_ticks(report):
        reports.append(report)
        if len(ticks) > 500:
            raise TimeoutError

    threading.Thread(target=tick).start()
    try:
        with pytest.raises(TimeoutError):
            scbd.run(
                EXAMPLES / "gandk.json",
                overrides={"sampler": {"draws": 100_000, "thin": 10_000}},
                progress=stop_after_many_ticks,
            )
    finally:
        done.set()
    # Were the GIL held, the other thread would get one turn for each callback.
    assert len(ticks) > 3 * len(reports)


@brief
def test_the_output_folder_is_optional_guarded_and_resumable(tmp_path, cli):
    def fit(draws, **options):
        return scbd.run(ENERGY, data=Y, overrides={"sampler.draws": draws}, **options)

    first = columns(fit(50, out=tmp_path / "out"))
    written = Run(tmp_path / "out").draws
    assert_same_draws(first, {name: written[name] for name in first})
    assert "sigma" in cli("summary", "out").stdout
    with pytest.raises(scbd.BadInputError, match="force"):
        fit(50, out=tmp_path / "out")
    assert_same_draws(columns(fit(80, out=tmp_path / "out", resume=True)), columns(fit(80)))


@brief
def test_arviz_gets_the_draws_and_a_warning_about_negative_signs():
    config = FLAT | BRIEF | {"blocks": {"rule": "mc", "K": 2, "B": 1}, "sampler": {"draws": 500}}
    result = scbd.run(config, loss=as_loss(lambda theta, z: quadratic(theta, 3 * z)))
    assert set(np.unique(result.signs)) == {-1, 1}
    assert result.mean(result.draws["theta"]) == pytest.approx(result.summary["theta"]["mean"])
    with pytest.warns(scbd.RunWarning, match="ArviZ ignores"):
        converted = result.to_arviz()
    np.testing.assert_array_equal(converted.posterior["theta"], result.draws["theta"])
    np.testing.assert_array_equal(converted.sample_stats["sign"], result.signs)


@pytest.mark.parametrize(
    ("mirror", "struct"),
    [
        (_native.ErrorBuffer, "scbd_error"),
        (_native.Column, "scbd_column"),
        (_native.ModelInfo, "scbd_model_info"),
        (_native.Batch, "scbd_batch"),
        (_native.ModelTable, "scbd_loss"),
        (_native.Reference, "scbd_reference"),
        (_native.Progress, "scbd_progress"),
        (_native.RunOptions, "scbd_run_options"),
        (_native.Chain, "scbd_chain"),
    ],
)
def test_the_ctypes_structs_have_the_released_layout(mirror, struct):
    layout = (ROOT / "core/api/abi_layout.cpp").read_text()
    for name, kind in mirror._fields_:
        place = f"{getattr(mirror, name).offset}, {ctypes.sizeof(kind)}"
        assert f"SCBD_FIELD({struct}, {name}, {place})" in layout


def test_the_example_script_finds_one_posterior_in_two_ways(tmp_path):
    output = execute(sys.executable, EXAMPLES / "python/fit.py", env=PACKAGE, cwd=tmp_path).stdout
    rows = re.findall(r"^mu +(\S+) +(\S+)", output, re.MULTILINE)
    (mean, sd), (other_mean, other_sd) = np.array(rows, dtype=float)
    assert mean == pytest.approx(10, abs=0.5)
    # Four standard errors of a difference, at ESS 1,000.
    assert other_mean == pytest.approx(mean, abs=4 * sd * (2 / 1000) ** 0.5)
    assert other_sd == pytest.approx(sd, rel=4 * (1 / 1000) ** 0.5)


def test_the_module_runs_the_program():
    done = execute(sys.executable, "-m", "scbd", "--version", env=PACKAGE)
    assert done.stdout == f"scbd {scbd.__version__}\n"
    execute(sys.executable, "-m", "scbd", "no-such-command", env=PACKAGE, status=2)
