import shutil
import sys

import pytest

from support.harness import ROOT, execute

SCRIPT = ROOT / "scripts/check_layers.py"


def test_the_layers_hold():
    assert execute(sys.executable, SCRIPT).stdout == ""


@pytest.mark.parametrize(
    ("file", "line", "fault"),
    [
        ("core/weight/new.cpp", '#include "sampler/kernel.hpp"', "not below weight"),
        ("core/base/new.hpp", "#include <input/settings.hpp>", "not below base"),
        ("core/base/new.hpp", '#include "base/../input/settings.hpp"', "not below base"),
        ("core/api/new.cpp", '#include "cli/console.hpp"', "not below api"),
        ("core/cli/new.cpp", '#include "common/scratch.hpp"', "not below cli"),
        ("core/sampler/new.cpp", "#include <scbd/loss.h>", "through runtime"),
        ("core/analysis/new.cpp", "#include <nlohmann/json.hpp>", "no JSON"),
        ("core/extras/new.cpp", "", "in no layer"),
        ("core/selection/new.cpp", 'bool best = rule == "sobol";', "bundled plugin sobol"),
        ("core/input/new.cpp", 'auto text = R"({"name": "glm"})";', "bundled plugin glm"),
        ("plugins/rules/mc/new.cpp", '#include "base/random.hpp"', "third party"),
        ("plugins/rules/mc/new.cpp", '#include "../../../core/base/random.hpp"', "third party"),
        ("plugins/rules/mc/new.cpp", '#include "rules/sobol/scramble.hpp"', "third party"),
        ("sdk/include/scbd/new.hpp", "#include <fmt/core.h>", "third party"),
    ],
)
def test_the_check_goes_red(tmp_path, file, line, fault):
    for folder in ("core/base", "plugins"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / file).write_text(line + "\n")
    (found,) = execute(sys.executable, SCRIPT, tmp_path, status=1).stdout.splitlines()
    assert found.startswith(file)
    assert fault in found
