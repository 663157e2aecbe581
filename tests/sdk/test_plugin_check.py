import re

import pytest

from support.harness import BUILD, EXAMPLES, ROOT
from support.native import build_plugin

BUNDLED = sorted(path.name for path in ROOT.glob("plugins/*/*") if path.is_dir())


@pytest.fixture
def check(cli, plugin_library):
    def call(fault, kind, *flags, status):
        library = plugin_library("faulty")
        env = {"FAULT": fault, "KIND": kind}
        return cli("plugin", "check", library, *flags, env=env, status=status)

    return call


@pytest.mark.parametrize("name", BUNDLED)
def test_every_bundled_plugin_passes(cli, name):
    report = cli("plugin", "check", BUILD / f"lib/scbd/plugins/{name}.so").stdout
    assert f'"{name}"' in report
    assert re.search(r"ok +threads", report)


@pytest.mark.parametrize("kind", ["loss", "simulator", "rule"])
def test_the_faulty_plugin_passes_without_a_fault(check, kind):
    assert f'{kind} "faulty"' in check("", kind, status=0).stdout


@pytest.mark.parametrize(
    ("kind", "fault", "finding"),
    [
        ("loss", "crash", "crash: the process died of signal 11"),
        ("loss", "crash-on-load", 'crash: .* "loading"'),
        ("loss", "crash-on-destroy", "crash: "),
        ("loss", "exit", "crash: the plugin ended the process"),
        ("loss", "error", "finite values: .*the solver diverged"),
        ("loss", "nan", r"finite values: it gave NaN at theta \(theta=.* for x = \(0.999"),
        ("loss", "infinite-in-tail", "finite values: it gave infinity"),
        ("loss", "overrun", "buffers: it wrote outside"),
        ("loss", "underrun", "buffers: it wrote outside"),
        ("loss", "writes-inputs", "buffers: it changed"),
        ("loss", "hidden-state", "repeatable: the same inputs"),
        ("loss", "impossible-by-input", "repeatable: .* is impossible in one call"),
        ("loss", "batch-dependent", "batch size: "),
        ("loss", "race", "threads: .*data race"),
        ("loss", "biased-reference", "reference: it gives"),
        ("loss", "biased-prepare", "prepared model: it gives"),
        ("loss", "abi-version", "ABI version: it has version 2"),
        ("loss", "refuses-host", "loading: it needs a newer scbd"),
        ("loss", "mode-on-load", "loading: .*floating-point mode"),
        ("loss", "mode-in-call", "floating-point mode: "),
        ("loss", "size-unset", "tables: .*`size`"),
        ("loss", "size-odd", "tables: .*`size`"),
        ("loss", "no-evaluate", "tables: .*lacks `evaluate`"),
        ("loss", "listed-twice", "tables: .*twice"),
        ("loss", "schema-syntax", "options schema: it is not JSON"),
        ("loss", "schema-keyword", "options schema: .*invalid"),
        ("loss", "schema-default", "options schema: default.a"),
        ("nothing", "", "tables: it offers no"),
        ("simulator", "nan-second-output", "finite values: it gave NaN"),
        ("simulator", "ignores-stride", "buffers: "),
        ("rule", "non-uniform", "uniform margins: "),
        ("rule", "grid", "uniform margins: .*coordinate 1 below"),
        ("rule", "diagonal", "uniform margins: .*coordinate 0 below .* and 1 below"),
        ("rule", "closed-cube", "inside the cube: a coordinate is 0"),
        ("rule", "shared-words", "independent blocks: "),
        ("rule", "rule-overrun", "buffers: "),
    ],
)
def test_a_fault_is_found_and_comes_with_its_fix(check, kind, fault, finding):
    report = check(fault, kind, status=1).stdout
    assert re.search(rf"FAULT +{finding}.*\n +Fix: \w", report), report
    assert report.count("FAULT") == 1
    assert "passed" not in report


def test_a_hang_is_found(check):
    assert re.search(
        r"FAULT +hang: .*\n +Fix", check("hang", "loss", "--timeout", 2, status=1).stdout
    )


def test_a_crash_in_one_entry_leaves_the_others_checked(cli, plugin_library):
    done = cli("plugin", "check", plugin_library("faulty"), env={"FAULT": "crash"}, status=1)
    assert re.search(r"FAULT +crash(.|\n)*ok +uniform margins", done.stdout)


def test_a_serial_model_may_share_memory(check):
    assert re.search(r"skipped +threads", check("declared-race", "loss", status=0).stdout)


def test_what_a_plugin_prints_stays_out_of_the_report(check):
    done = check("chatter", "loss", status=0)
    assert "hello" in done.stderr
    assert "hello" not in done.stdout


def test_a_run_file_gives_what_cannot_be_made_up(check, run_file):
    assert "--run" in check("needs-big-table", "loss", status=2).stdout
    config = {
        "loss": {"name": "faulty", "data": EXAMPLES / "data/gandk.csv"},
        "beta": 1,
        "prior": {"theta": {"family": "normal", "mean": 0, "sd": 1}},
    }
    report = check("needs-big-table", "loss", "--run", run_file(config), status=0).stdout
    assert re.search(r"ok +reference", report)
    other = check("", "loss", "--run", EXAMPLES / "gandk.json", status=2)
    assert "names no loss or simulator of this library" in other.stderr


def test_files_that_are_no_plugin(cli, tmp_path):
    assert "no file" in cli("plugin", "check", "absent.so", status=2).stderr
    (tmp_path / "text.so").write_text("not a library\n")
    assert "cannot be loaded" in cli("plugin", "check", "text.so", status=1).stdout
    (tmp_path / "other.c").write_text("int other;\n")
    library = build_plugin(tmp_path / "other.c", tmp_path / "other.so")
    assert "does not export scbd_plugin_entry" in cli("plugin", "check", library, status=1).stdout
