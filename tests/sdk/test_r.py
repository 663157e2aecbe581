"""The R package, as R's own tools build and check it."""

import re
import shutil

import pytest

from support.harness import BUILD, ROOT, execute

pytestmark = pytest.mark.skipif(not shutil.which("R"), reason="R is not installed")


def test_r_cmd_check_is_clean(tmp_path):
    """This also runs the package's example and its tests, in sdk/r/tests."""
    execute("R", "CMD", "build", ROOT / "sdk/r", cwd=tmp_path)
    (package,) = tmp_path.glob("scbd_*.tar.gz")
    # An empty list of repositories keeps the check off the network.
    (tmp_path / "profile.R").write_text("options(repos = character())\n")
    variables = {"SCBD_HOME": BUILD, "R_PROFILE_USER": tmp_path / "profile.R"}
    # A background job ignores SIGINT and so does R 4.5 within one, but a test interrupts itself.
    check = ["env", "--default-signal=INT", "R", "CMD", "check", "--no-manual", package]
    checked = execute(*check, cwd=tmp_path, env=variables)
    assert "WARNING" not in checked.stdout


def test_the_tutorial(tmp_path):
    execute("R", "CMD", "INSTALL", "-l", tmp_path, shutil.copytree(ROOT / "sdk/r", tmp_path / "r"))
    (script,) = re.findall(r"```r\n(.*?)```", (ROOT / "docs/r.md").read_text(), re.DOTALL)
    (tmp_path / "tutorial.R").write_text("set.seed(1)\n" + script)
    variables = {"SCBD_HOME": BUILD, "R_LIBS": tmp_path}
    printed = execute("Rscript", "tutorial.R", cwd=tmp_path, env=variables).stdout
    mean, sd = map(float, re.search(r"^on +(\S+) +(\S+)", printed, re.MULTILINE).groups())
    assert abs(mean - 0.8) < 3 * sd
