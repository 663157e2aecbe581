"""The examples for plugin authors and embedders, built against a moved installation."""

import re
import shlex
import shutil
import sys

import numpy as np
import pytest

from support.group_cases import POOLED_SUBJECTS, root_mean_square
from support.harness import BUILD, EXAMPLES, assert_posterior, execute
from support.native import NEWCOMB_MMD, build_project


@pytest.fixture(scope="module")
def plugins(prefix, tmp_path_factory):
    folder = shutil.copytree(
        prefix / "share/doc/scbd/examples/plugins", tmp_path_factory.mktemp("examples") / "plugins"
    )
    build_project(folder, folder / "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    return folder


@pytest.mark.parametrize("name", ["median", "median-fortran", "antithetic", "box-muller"])
def test_each_example_plugin_passes_the_check(cli, plugins, name):
    assert f'"{name}"' in cli("plugin", "check", plugins / f"build/{name}.so").stdout


@pytest.mark.parametrize(
    "change", ['loss.name="median"', 'loss.name="median-fortran"', 'blocks.rule="antithetic"']
)
def test_the_median_example_matches_quadrature(run, plugins, change):
    theta = np.linspace(0, 3, 6001)[1::2]
    weights = np.exp(-20 * (theta + 2 * np.exp(-theta)))
    mean = np.average(theta, weights=weights)
    sd = np.average((theta - mean) ** 2, weights=weights) ** 0.5
    result = run(plugins / "median.json", "--set", change).result
    assert_posterior(result, {"theta": {"mean": mean, "sd": sd}})


def test_the_simulator_in_c_gives_the_posterior_of_the_normal_model(
    run, plugins, public_data, reference
):
    own = {"data": public_data("newcomb.csv"), "simulator": {"name": "box-muller"}}
    config = NEWCOMB_MMD | {"loss": NEWCOMB_MMD["loss"] | own}
    result = run(config, "--plugin-path", plugins / "build").result
    assert_posterior(result, reference["newcomb-mmd"]["posterior"])


def test_the_embedding_examples_build_with_cmake(prefix, tmp_path):
    build = build_project(EXAMPLES / "embedding", tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}")
    for program, parameter in {"embed_c": "sigma", "embed_cpp": "centre"}.items():
        output = execute(build / program).stdout
        assert parameter in output
        assert "the second run was cancelled" in output


def test_the_c_example_builds_with_pkg_config(prefix, tmp_path):
    search = {"PKG_CONFIG_PATH": prefix / "lib/pkgconfig"}
    flags = shlex.split(execute("pkg-config", "--cflags", "--libs", "scbd", env=search).stdout)
    execute("cc", EXAMPLES / "embedding/embed.c", *flags, "-o", tmp_path / "embed")
    output = execute(tmp_path / "embed", env={"LD_LIBRARY_PATH": prefix / "lib"}).stdout
    assert 4.5 < float(output.split("mean of mu:")[1].split()[0]) < 6


@pytest.mark.parametrize(
    ("script", "truths"),
    [
        ("epidemic", {"contact": 0.5, "reported": 0.4}),
        ("volatility", {"mu": -3, "phi": 0.95, "sigma": 0.3}),
    ],
)
def test_the_series_examples_find_their_truth(script, truths):
    path = EXAMPLES / f"python/{script}.py"
    printed = execute(sys.executable, path, env={"PYTHONPATH": BUILD / "python"}).stdout
    for name, truth in truths.items():
        mean, sd = map(float, re.search(rf"^{name} +(\S+) +(\S+)", printed, re.MULTILINE).groups())
        assert abs(mean - truth) < 3 * sd


def test_the_example_of_pooled_subjects(public_data):
    script, table = EXAMPLES / "python/cavanagh.py", public_data("cavanagh.csv")
    printed = execute(sys.executable, script, table, env={"PYTHONPATH": BUILD / "python"}).stdout
    gaps = [
        (float(re.search(rf"^{name} +(\S+)", printed, re.MULTILINE)[1]) - known["mean"])
        / known["sd"]
        for name, known in POOLED_SUBJECTS["real"].items()
        if "[" not in name
    ]
    assert root_mean_square(gaps) < 0.6
