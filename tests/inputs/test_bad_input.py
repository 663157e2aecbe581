"""Bad input exits 2 before any work, names its cause, and leaves earlier results alone."""

import json
import resource

import pytest

from support.harness import execute

GOOD = {
    "seed": 1,
    "loss": {"name": "crps-power", "options": {"n": 20}},
    "beta": 20,
    "prior": {"theta": {"family": "uniform", "lower": 0, "upper": 1}},
    "blocks": {"rule": "sobol", "K": 4, "B": 32},
    "screen": False,
    "audit": False,
    "sampler": {"chains": 2, "warmup": 100, "draws": 100},
}


def changed(**keys):
    return json.dumps(GOOD | keys, indent=2)


def with_data(name):
    return changed(loss={"name": "crps-power", "data": name})


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def earlier(program, tmp_path_factory):
    folder = tmp_path_factory.mktemp("earlier")
    (folder / "run.json").write_text(changed())
    execute(program, "run", folder / "run.json", "--out", folder / "out")
    return folder / "out"


BAD = {
    "broken JSON": (changed().replace('"beta": 20,', '"beta": 20'), ["line 10", "invalid JSON"]),
    "unknown key": (changed(sampeler={}), ['"sampeler"', 'Did you mean "sampler"', "line"]),
    "unknown loss": (changed(loss={"name": "crps-powr"}), ['"crps-power"', "line 4"]),
    "unknown option": (
        changed(loss={"name": "crps-power", "options": {"N": 5}}),
        ['"n"', "line 6"],
    ),
    "unknown parameter": (changed(prior={"teta": {"family": "flat"}}), ['"teta"', '"theta"']),
    "negative beta": (changed(beta=-1), ["beta", "-1", "line 9"]),
    "K of 1": (changed(blocks={"K": 1}), ["blocks.K", "at least 2"]),
    "B not served": (changed(blocks={"rule": "sobol", "B": 100}), ["B = 100", "128"]),
    "bounds reversed": (
        changed(prior={"theta": {"family": "uniform", "lower": 1, "upper": 0}}),
        ["prior.theta", "wrong order"],
    ),
    "missing data file": (with_data("absent.csv"), ["absent.csv", "No such file"]),
    "cell that is no number": (with_data("word.csv"), ["word.csv, line 3", '"oops"']),
    "NaN in the data": (with_data("nan.csv"), ["nan.csv, line 4", "missing", "drop"]),
    "plugin that is no library": (changed(plugins=["word.csv"]), ["word.csv", "library"]),
}


@pytest.mark.parametrize("case", BAD)
def test_bad_input_leaves_earlier_results_alone(case, cli, earlier, tmp_path):
    text, parts = BAD[case]
    (tmp_path / "word.csv").write_text("y\n0.1\noops\n0.3\n")
    (tmp_path / "nan.csv").write_text("y\n0.1\n0.2\nNaN\n0.3\n")
    (tmp_path / "bad.json").write_text(text)
    before = contents(earlier)
    done = cli("run", "bad.json", "--out", earlier, "--force", status=2)
    assert done.stdout == ""
    for part in parts:
        assert part in done.stderr
    assert before
    assert contents(earlier) == before


def grid(points):
    return {"states": {"grid": {"theta": {"lower": 0.1, "upper": 0.9, "points": points}}}}


OVER_LIMIT = {
    "depth": "[" * 1_000_000,
    "keys": changed(prior={f"p{i}": {} for i in range(2000)}),
    "K": changed(blocks={"K": 10**9}),
    "B": changed(blocks={"rule": "sobol", "B": 2**40}),
    "chains": changed(sampler={"chains": 10**9}),
    "draws": changed(sampler={"draws": 10**12}),
    "draws of all chains": changed(sampler={"chains": 1000, "draws": 10**6}),
    "warmup": changed(sampler={"warmup": 10**15}),
    "states": changed(audit={"states": 10**9}),
    "grid": changed(screen=grid(10**9)),
    "repeats": changed(audit=grid(10**5) | {"repeats": 10**7}),
    "parameters": changed(
        loss={"name": "random-phase", "options": {"A": [[1] * 300], "C": [[1] * 300], "y": [0]}}
    ),
    "table size": with_data("huge"),
    "table columns": with_data("wide.csv"),
    "run file size": None,
}


@pytest.mark.parametrize("case", OVER_LIMIT)
def test_input_over_a_limit_is_refused_under_a_memory_cap(case, cli, tmp_path):
    with (tmp_path / "huge").open("wb") as sparse:
        sparse.truncate(8 << 30)
    (tmp_path / "wide.csv").write_text(("1," * 200_000 + "1\n") * 2)
    (tmp_path / "run.json").write_text(OVER_LIMIT[case] or "")
    done = cli(
        *("run", "run.json" if OVER_LIMIT[case] else "huge", "--out", "out"),
        status=2,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30)),
    )
    (tmp_path / "huge").unlink()
    assert "limit" in done.stderr
    assert not (tmp_path / "out").exists()
