"""What release 1.0 promised to built plugins and programs. Each guard is also shown to go red."""

import re
import sys

import pytest

from support.harness import BUILD, ROOT, assert_posterior, execute
from support.native import (
    FROZEN,
    INCLUDE,
    LIBRARY,
    build_embedder,
    build_plugin,
    edited_headers,
    run_embedder,
)

LAYOUT = ROOT / "core/api/abi_layout.cpp"
FROZEN_RUN = {
    "seed": 1,
    "loss": {"name": "frozen", "data": "memory"},
    "beta": {"per_observation": 1},
    "prior": {"mu": {"family": "flat"}},
    "blocks": {"rule": "frozen"},
}
# beta is 4, and the column's mean is 3.
FROZEN_POSTERIOR = {"mu": {"mean": 3, "sd": 0.5}}

SWAPPED = ("model.h", "uint64_t count;\n  uint64_t stride;", "uint64_t stride;\n  uint64_t count;")
INSERTED = ("loss.h", "  const char* name;", "  const char* author;\n  const char* name;")
NARROWED = ("ext/start.h", "uint32_t size;", "uint16_t size;")


def abidiff(*flags, status):
    script = ROOT / "scripts/check_abi.py"
    return execute(sys.executable, script, "--library", LIBRARY, *flags, status=status).stdout


def exported(library):
    return set(execute("nm", "-D", "--defined-only", "-j", library).stdout.split())


def test_the_abi_matches_its_baseline():
    assert abidiff(status=0) == ""


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (SWAPPED, "scbd_batch"),
        (INSERTED, "scbd_loss"),
        (NARROWED, "scbd_start"),
        (("ext/cross.h", "uint64_t set_size", "uint32_t set_size"), "scbd_cross"),
        (("host.h", "uint32_t index,", "double index,"), "scbd_run_chain"),
        (("rule.h", "double* weights;", "double* masses;"), "masses"),
    ],
)
def test_abidiff_sees_a_changed_header(tmp_path, change, named):
    assert named in abidiff("--include", edited_headers(tmp_path, *change), status=1)


def test_abidiff_sees_a_lost_function(tmp_path):
    source = tmp_path / "stub.c"
    kept = exported(LIBRARY) - {"scbd_run_cancel"}
    source.write_text("".join(f"void {name}(void) {{}}\n" for name in kept))
    stub = build_plugin(source, tmp_path / "stub.so", "-Wl,-soname,libscbd.so.1")
    assert "scbd_run_cancel" in abidiff("--library", stub, status=1)


@pytest.mark.parametrize(
    "change", [SWAPPED, INSERTED, NARROWED, ("status.h", "IMPOSSIBLE 4", "IMPOSSIBLE 5")]
)
def test_static_assertions_stop_the_build(tmp_path, change):
    include = edited_headers(tmp_path, *change)
    done = execute("g++", "-std=c++20", "-fsyntax-only", f"-I{include}", LAYOUT, status=1)
    assert "static assertion failed" in done.stderr


def test_every_struct_and_constant_has_its_assertion():
    headers = "".join(path.read_text() for path in INCLUDE.glob("scbd/**/*.h"))
    layout = LAYOUT.read_text()
    structs = set(re.findall(r"struct (scbd_\w+) \{", headers))
    assert set(re.findall(r"SCBD_SIZE\((scbd_\w+),", layout)) == structs
    constants = set(re.findall(r"#define (SCBD_\w+) \d", headers))
    assert set(re.findall(r"static_assert\((SCBD_\w+) ==", layout)) == constants


def test_extensions_keep_their_ids():
    def ids(include):
        text = "".join(path.read_text() for path in include.glob("scbd/ext/*.h"))
        return set(re.findall(r'#define (SCBD_EXT_\w+ ".*")', text))

    assert set() < ids(FROZEN / "include") <= ids(INCLUDE)


def test_the_library_has_its_soname_and_exports_the_api_alone():
    assert "[libscbd.so.1]" in execute("readelf", "-d", LIBRARY).stdout
    header = (INCLUDE / "scbd/host.h").read_text()
    assert exported(LIBRARY) == set(re.findall(r"SCBD_EXPORT [^(]*\b(scbd_\w+)\(", header))


def test_bundled_plugins_export_their_entry_alone_and_need_nothing_of_the_host():
    libraries = list(BUILD.glob("lib/scbd/plugins/*.so"))
    assert libraries
    for library in libraries:
        assert exported(library) == {"scbd_plugin_entry"}
        assert "scbd" not in execute("nm", "-D", "--undefined-only", library).stdout
        assert not re.search("libscbd|boost", execute("readelf", "-d", library).stdout)


@pytest.mark.parametrize("include", [FROZEN / "include", INCLUDE], ids=["binary", "source"])
def test_a_plugin_of_release_1_0_runs(run, cli, tmp_path, include):
    library = build_plugin(FROZEN / "plugin.c", tmp_path / "frozen.so", "-Werror", include=include)
    (tmp_path / "memory").write_text("y\n1\n2\n4\n5\n")
    result = run(FROZEN_RUN | {"plugins": [library]}).result
    assert_posterior(result, FROZEN_POSTERIOR)
    assert result["audit"]["reference"] == "exact"
    cost = result["cost"]["sampling"]
    assert cost["simulator_calls"] == 3 * cost["evaluations"]
    cli("plugin", "check", library)


@pytest.mark.parametrize("include", [FROZEN / "include", INCLUDE], ids=["binary", "source"])
def test_a_program_of_release_1_0_runs(run_file, tmp_path, include):
    written = run_embedder(build_embedder(tmp_path, include), run_file(FROZEN_RUN))
    assert_posterior(written["result"], FROZEN_POSTERIOR)
    assert written["reports"] > 0
    assert written["draws"]["mu"].mean() == pytest.approx(3, abs=0.1)


def test_the_frozen_builds_fail_on_a_host_with_another_layout(run, run_file, tmp_path):
    # Which side moved makes no difference, and moving the plugin's side saves a build of the host.
    change = ("model.h", "  const double* theta;", "  const double* spare;\n  const double* theta;")
    include = edited_headers(tmp_path, *change, include=FROZEN / "include")
    library = build_plugin(FROZEN / "plugin.c", tmp_path / "frozen.so", include=include)
    (tmp_path / "memory").write_text("y\n1\n2\n4\n5\n")
    with pytest.raises(AssertionError, match="not 0"):
        run(FROZEN_RUN | {"plugins": [library]})
    program = build_embedder(tmp_path, include)
    with pytest.raises(AssertionError, match="not 0"):
        run_embedder(program, run_file(FROZEN_RUN))
