"""The small version of `make reproduce`, and the rule behind its verdicts."""

import importlib
import re
import sys

from support.harness import ROOT, execute


def test_the_small_version_writes_its_page_and_keeps_other_sections(program, tmp_path):
    page = tmp_path / "small/reproduction.md"
    page.parent.mkdir()
    page.write_text("<!-- section: ftir -->\nThe stored section.\n")
    stored = {path: path.stat().st_mtime_ns for path in (ROOT / "examples/paper").rglob("*")}
    script = [sys.executable, ROOT / "scripts/reproduce.py", "--small", "--program", program]
    script += ["--work", tmp_path]
    execute(*script, "crps", "random-phase", "gandk")
    text = page.read_text()
    assert re.findall(r"^## (.*)", text, re.MULTILINE) == ["CRPS", "Random phase", "g-and-k"]
    assert text.endswith("The stored section.\n")
    plots = re.findall(r"!\[.*\]\((.*)\)", text)
    assert plots and all((page.parent / plot).exists() for plot in plots)

    assert "scbd " not in execute(*script, "--reuse", "crps").stderr
    assert page.read_text() == text
    assert {
        path: path.stat().st_mtime_ns for path in (ROOT / "examples/paper").rglob("*")
    } == stored


def test_the_small_ftir_section_finds_the_papers_grid(program, tmp_path, public_data):
    flags = ["--program", program, "--work", tmp_path, "--ftir", public_data("MIRFreshMeats.csv")]
    execute(sys.executable, ROOT / "scripts/reproduce.py", "ftir", "--small", *flags)
    text = (tmp_path / "small/reproduction.md").read_text()
    assert "| (-0.96, -0.48) | (-0.96, -0.48) | agrees |" in text
    assert "| 460 | 460 | agrees |" in text


def test_verdicts_follow_from_the_figures(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    module = importlib.import_module("reproduction.claims")
    claims = module.Claims()
    for paper, value, error in [
        ("1.0", 1.04, 0),
        ("1.00", 1.04, 0),
        ("1.00", 1.2, 0.07),
        ("1.00 ± 0.07", 1.2, 0),
        ("1.00", 1.2, 0.01),
        ("1.00", None, None),
    ]:
        claims.figure("x", paper, module.Estimate(value, error), "A cause.")
    verdicts = ["agrees", "near (1)", "agrees", "agrees", "**differs** (1)", "**differs** (1)"]
    assert [row[-1] for row in claims.rows] == verdicts
    assert str(claims).endswith("1. A cause.")
