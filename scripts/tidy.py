"""Runs clang-tidy on several files at a time, as one translation unit.

Nearly all of its time goes on library headers, which a batch reads once. Files share a batch when
they have the same flags and define no name twice; a batch that still fails to compile is split.
"""

import json
import re
import shlex
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BATCH_FILES = 24
# A definition at namespace level starts in the first column. These find the name that it defines.
DEFINITION = re.compile(
    r"^(?:(?:struct|class|enum class|enum|using|concept) (\w+)"
    r"|(?!namespace|template)[A-Za-z\[][^=({;\n]*[ *&](\w+)(?:\[\w*\])?(?: =|[({;]))",
    re.MULTILINE,
)


@dataclass
class Batch:
    flags: list[str]
    files: list[Path] = field(default_factory=list)
    names: set[str] = field(default_factory=set)


def compile_flags(build: Path) -> dict[Path, list[str]]:
    """The flags that bear on parsing, for each file that the build compiles."""
    flags = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        command = entry["command"].replace("-isystem ", "-isystem")
        flags[Path(entry["file"]).resolve()] = [
            word
            for word in shlex.split(command)
            if word.startswith(("-D", "-I", "-isystem", "-std", "-W"))
            and not word.endswith("_EXPORTS")
        ]
    return flags


def standalone_flags(path: Path) -> list[str]:
    """For examples and templates, which are built against the SDK alone."""
    standard = "-std=c99" if path.suffix == ".c" else "-std=c++20"
    return [standard, "-Wall", "-Wextra", f"-I{ROOT}/sdk/include"]


def defined_names(path: Path) -> set[str]:
    text = path.read_text()
    names = {kind or other for kind, other in DEFINITION.findall(text)}
    # A unit can hold one entry point, and one file that Highway includes again for each target.
    return names | {mark for mark in ("SCBD_PLUGIN(", "HWY_TARGET_INCLUDE") if mark in text}


def make_batches(sources: list[Path], flags_of: dict[Path, list[str]]) -> list[Batch]:
    batches: list[Batch] = []
    for path in sources:
        flags = flags_of.get(path) or standalone_flags(path)
        names = defined_names(path)
        for batch in batches:
            if batch.flags == flags and len(batch.files) < BATCH_FILES and not batch.names & names:
                break
        else:
            batch = Batch(flags)
            batches.append(batch)
        batch.files.append(path)
        batch.names |= names
    return sorted(batches, key=lambda batch: -len(batch.files))


def check(files: list[Path], flags: list[str]) -> str:
    """What clang-tidy found, or nothing."""
    with tempfile.NamedTemporaryFile("w", suffix=files[0].suffix) as unit:
        unit.writelines(f'#include "{path}"  // NOLINT\n' for path in files)
        unit.flush()
        command = ["clang-tidy", "--quiet", f"--config-file={ROOT}/.clang-tidy", unit.name]
        command += [f"--header-filter=^{re.escape(str(ROOT))}/", "--", *flags]
        # Every vector target has the same source, so one is enough.
        command += ["-DHWY_COMPILE_ONLY_STATIC", "-Wno-error"]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode == 0:
        return ""
    if len(files) > 1 and "[clang-diagnostic-error]" in done.stdout:
        return check(files[::2], flags) + check(files[1::2], flags)
    return done.stdout or done.stderr


def passes(files: list[Path], build: Path, jobs: int) -> bool:
    sources = [path.resolve() for path in files if path.suffix in {".c", ".cpp"}]
    batches = make_batches(sources, compile_flags(build))
    print(f"clang-tidy: {len(sources)} files in {len(batches)} batches", flush=True)
    with ThreadPoolExecutor(jobs) as pool:
        findings = "".join(pool.map(lambda batch: check(batch.files, batch.flags), batches))
    print(findings, end="")
    return not findings
