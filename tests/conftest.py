"""Fixtures for the end-to-end tests. They use the build in build/release, or in SCBD_BUILD_DIR."""

import itertools
import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest

pytest.register_assert_rewrite("support.harness")

from support.harness import BUILD, PROGRAM, ROOT, Run, execute  # noqa: E402

sys.path.insert(0, str(BUILD / "python"))  # The package `scbd`, over this build.


@pytest.fixture(scope="session")
def program():
    assert PROGRAM.exists(), f"{PROGRAM} is missing: run `make` first"
    return PROGRAM


@pytest.fixture
def cli(program, tmp_path):
    """cli("summary", folder, status=0, env={...}) runs the program in the test's own folder."""

    def call(*arguments, **options):
        return execute(program, *arguments, **({"cwd": tmp_path} | options))

    return call


@pytest.fixture
def run_file(tmp_path):
    """Writes a dict, which may hold paths, as a run file in the test's own folder."""
    numbers = itertools.count(1)

    def write(config):
        path = tmp_path / f"run-{next(numbers)}.json"
        path.write_text(json.dumps(config, indent=2, default=str))
        return path

    return write


@pytest.fixture
def run(cli, run_file, tmp_path):
    """run(dict or path, *flags, command="run", out=None, status=0) gives a Run."""
    numbers = itertools.count(1)

    def call(config, *flags, command="run", out=None, **options):
        path = run_file(config) if isinstance(config, dict) else config
        folder = tmp_path / (out or f"out-{next(numbers)}")
        done = cli(*command.split(), path, "--out", folder, *flags, **options)
        return Run(folder, done.stdout, done.stderr)

    return call


@pytest.fixture(scope="session")
def public_data():
    """The path of a public data set. Skips the test when it is absent."""

    def find(name):
        folder = os.environ.get("SCBD_PUBLIC_DATA")
        if not folder or not Path(folder, name).exists():
            pytest.skip(f"the public data set {name} is not in the folder SCBD_PUBLIC_DATA")
        return Path(folder, name).resolve()

    return find


@pytest.fixture(scope="session")
def reference():
    """Losses and posterior moments by quadrature, exhaustive sums and 50-digit arithmetic."""
    return json.loads((ROOT / "tests/data/reference.json").read_text())


@pytest.fixture(scope="session")
def plugin_library():
    """The library built from tests/plugins/NAME.c or NAME.cpp."""

    def find(name):
        path = BUILD / "tests/plugins" / f"{name}.so"
        assert path.exists(), f"{path} is missing: build the target scbd_test_plugins"
        return path

    return find


@pytest.fixture
def grid_posterior(run):
    """Means and sds by the midpoint rule on the loss's reference, within {name: (lower, upper)}."""

    def find(config, ranges, points=45):
        grid = {}
        for name, (lower, upper) in ranges.items():
            margin = (upper - lower) / points / 2
            grid[name] = {"lower": lower + margin, "upper": upper - margin, "points": points}
        screen = json.dumps({"states": {"grid": grid}, "repeats": 2})
        flags = ["--set", 'blocks={"rule": "mc", "K": 2, "B": 1}', "--set", f"screen={screen}"]
        found = run(config, *flags, command="screen").result["screen"]["state_set"]
        states, masses = np.array(found["states"]), np.array(found["masses"])
        means = masses @ states
        sds = np.sqrt(masses @ (states - means) ** 2)
        return {name: {"mean": means[j], "sd": sds[j]} for j, name in enumerate(ranges)}

    return find
