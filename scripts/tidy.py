"""Runs clang-tidy on the batches of a unity build, since library headers take most of its time."""

import json
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build/lint"


def units_of_build() -> dict[Path, set[Path]]:
    """Each translation unit, with the sources that it holds."""
    subprocess.run(["cmake", "--preset", "lint"], cwd=ROOT, check=True, stdout=subprocess.DEVNULL)
    units = {}
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        unit = Path(entry["file"])
        batched = re.findall(r'#include "(.*)"', unit.read_text()) if BUILD in unit.parents else []
        units[unit] = {Path(source).resolve() for source in batched or [unit]}
    return units


def check(unit: Path, in_build: bool) -> str:
    """What clang-tidy found, or nothing."""
    command = ["clang-tidy", "--quiet", f"--header-filter=^{re.escape(str(ROOT))}/", str(unit)]
    if in_build:
        # Every vector target has the same source, so one is enough.
        command += [f"-p={BUILD}", "--extra-arg=-DHWY_COMPILE_ONLY_STATIC"]
    else:
        # Examples and templates are built against the SDK alone.
        standard = "-std=c99" if unit.suffix == ".c" else "-std=c++20"
        command += ["--", standard, "-Wall", f"-I{ROOT}/sdk/include"]
        if unit.is_relative_to(ROOT / "sdk/r"):
            flags = subprocess.check_output(["R", "CMD", "config", "--cppflags"], text=True)
            command += flags.replace("-I", "-isystem").split()
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    return "" if done.returncode == 0 else done.stdout or done.stderr


def passes(files: list[Path], jobs: int) -> bool:
    sources = {path.resolve() for path in files if path.suffix in {".c", ".cpp"}}
    if not sources:
        return True
    built = units_of_build()
    units = []
    for unit in sorted(built, key=lambda unit: -len(built[unit])):
        if built[unit] & sources:
            units.append(unit)
            sources -= built[unit]
    units += sorted(sources)
    with ThreadPoolExecutor(jobs) as pool:
        findings = "".join(pool.map(lambda unit: check(unit, unit in built), units))
    print(findings, end="")
    return not findings
