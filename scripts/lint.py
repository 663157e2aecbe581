"""Runs clang-format, ruff, mypy and clang-tidy. Any finding fails the run."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

import tidy

ROOT = Path(__file__).resolve().parent.parent
C_SUFFIXES = {".c", ".h", ".cpp", ".hpp"}
# Records of releases, which must not follow later changes of style.
FROZEN = "tests/guards/frozen"


def project_files(within: list[str]) -> list[Path]:
    command = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", "--"]
    listing = subprocess.check_output(command + within, text=True)
    paths = [Path(name) for name in listing.split("\0") if name]
    return [path for path in paths if path.is_file() and not str(path).startswith(FROZEN)]


def passes(command: list[str], files: list[Path]) -> bool:
    return not files or subprocess.run([*command, *files], check=False).returncode == 0


def types_pass(files: list[Path]) -> bool:
    """Checks each top folder by itself, since scripts in different ones may share a name."""
    folders = {path.parts[0] for path in files} - {"tests"}
    results = [
        passes([sys.executable, "-m", "mypy"], [path for path in files if path.parts[0] == folder])
        for folder in sorted(folders)
    ]
    return all(results)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", help="files or folders, from the project's root")
    parser.add_argument("--fix", action="store_true", help="only reformat, and apply ruff's fixes")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()

    os.chdir(ROOT)
    files = project_files(arguments.paths)
    native = [path for path in files if path.suffix in C_SUFFIXES]
    python = [path for path in files if path.suffix == ".py"]
    ruff = [sys.executable, "-m", "ruff"]
    if arguments.fix:
        results = {
            "clang-format": passes(["clang-format", "-i"], native),
            "ruff format": passes([*ruff, "format"], python),
            "ruff check": passes([*ruff, "check", "--fix"], python),
        }
    else:
        results = {
            "clang-format": passes(["clang-format", "--dry-run", "--Werror"], native),
            "ruff format": passes([*ruff, "format", "--diff"], python),
            "ruff check": passes([*ruff, "check"], python),
            "mypy": types_pass(python),
            "clang-tidy": tidy.passes(native, arguments.jobs),
        }
    for tool, passed in results.items():
        print(f"{tool}: {'clean' if passed else 'FAILED'}")
    return 0 if all(results.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
