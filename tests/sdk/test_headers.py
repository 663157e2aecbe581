import pytest

from support.harness import BUILD, EXAMPLES, ROOT, Run, assert_posterior, execute
from support.native import INCLUDE, build_plugin

STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Wconversion", "-Werror", "-fsyntax-only"]
QUADRATIC = {
    "seed": 1,
    "loss": {"name": "quadratic"},
    "beta": 4,
    "prior": {"theta": {"family": "flat"}},
}
POSTERIOR = {"theta": {"mean": 1, "sd": 0.5}}


def one_source_each(folder, headers, suffix):
    sources = [folder / f"{header.stem}{suffix}" for header in headers]
    for source, header in zip(sources, headers, strict=True):
        source.write_text(f"#include <{header.relative_to(INCLUDE)}>\n" * 2)
    return sources


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize(("suffix", "standard"), [(".c", "c99"), (".cpp", "c++17")])
def test_each_c_header_compiles_alone(tmp_path, compiler, suffix, standard):
    sources = one_source_each(tmp_path, sorted(INCLUDE.glob("scbd/**/*.h")), suffix)
    assert len(sources) >= 15
    assert execute(compiler, f"-std={standard}", *STRICT, f"-I{INCLUDE}", *sources).stderr == ""


@pytest.mark.parametrize("compiler", ["g++", "clang++"])
@pytest.mark.parametrize(("header", "standard"), [("host.hpp", "c++17"), ("plugin.hpp", "c++20")])
def test_the_cpp_layer_compiles_alone(tmp_path, compiler, header, standard):
    sources = one_source_each(tmp_path, [INCLUDE / "scbd" / header], ".cpp")
    assert execute(compiler, f"-std={standard}", *STRICT, f"-I{INCLUDE}", *sources).stderr == ""


@pytest.mark.parametrize(("c", "cpp"), [("gcc", "g++"), ("clang", "clang++")])
def test_plugins_of_either_compiler_run(run, tmp_path, c, cpp):
    loss = build_plugin(ROOT / "tests/plugins/quadratic.c", tmp_path / "loss.so", compiler=c)
    source = ROOT / "examples/plugins/antithetic.cpp"
    rule = build_plugin(source, tmp_path / "rule.so", "-std=c++20", compiler=cpp)
    config = QUADRATIC | {"plugins": [loss, rule], "blocks": {"rule": "antithetic"}}
    assert_posterior(run(config).result, POSTERIOR)


@pytest.mark.parametrize(("release", "reference"), [("older", "pooled"), ("newer", "exact")])
def test_shorter_and_longer_structs_run(run, cli, plugin_library, release, reference):
    library = plugin_library("resized")
    result = run(QUADRATIC | {"plugins": [library]}, env={"RELEASE": release}).result
    assert_posterior(result, POSTERIOR)
    assert result["audit"]["reference"] == reference
    cli("plugin", "check", library, env={"RELEASE": release})


def test_a_run_refuses_a_plugin_of_another_abi(run, plugin_library):
    config = QUADRATIC | {"plugins": [plugin_library("faulty")]}
    assert "ABI version 2" in run(config, env={"FAULT": "abi-version"}, status=2).stderr


@pytest.mark.release
def test_a_plugin_built_by_gcc_runs_in_a_host_built_by_clang(tmp_path, reference):
    execute("cmake", "--preset", "clang", cwd=ROOT)
    execute("cmake", "--build", "--preset", "clang", cwd=ROOT, timeout=3600)
    program = ROOT / "build/clang/bin/scbd"
    assert "clang" in execute("readelf", "-p", ".comment", program).stdout
    by_gcc = BUILD / "lib/scbd/plugins"
    execute(program, "run", EXAMPLES / "gandk.json", "--plugin-path", by_gcc, "--out", tmp_path)
    result = Run(tmp_path).result
    assert_posterior(result, reference["gandk-mmd"]["posterior"])
    assert str(by_gcc) in str(result["plugins"])
