"""Compares the SDK's types and libscbd's symbols with the stored baseline, by abidiff."""

import argparse
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BASELINE = ROOT / "tests/guards/baseline"
PORTABLE = ["--no-architecture", "--no-corpus-path", "--no-show-locs"]


def build_probe(include: Path, folder: Path) -> Path:
    """A library with a variable for each struct and function of the C headers.

    libscbd's own functions reach neither the entry point nor the extensions.
    """
    lines = []
    for header in sorted(include.glob("scbd/**/*.h")):
        text = header.read_text()
        lines.append(f"#include <{header.relative_to(include)}>")
        for name in re.findall(r"struct (scbd_\w+) \{", text):
            lines.append(f"struct {name} struct_{name};")
        for name in re.findall(r"^SCBD_EXPORT [^(]*\b(scbd_\w+)\(", text, re.MULTILINE):
            lines.append(f"__typeof__({name})* function_{name};")
    (folder / "probe.c").write_text("\n".join(lines) + "\n")
    command = ["gcc", "-std=c99", "-g", "-shared", "-fPIC", f"-I{include}", "probe.c"]
    subprocess.run([*command, "-o", "probe.so"], cwd=folder, check=True)
    return folder / "probe.so"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--include", type=Path, default=ROOT / "sdk/include")
    parser.add_argument("--library", type=Path, default=ROOT / "build/release/lib/libscbd.so.1")
    parser.add_argument("--update", action="store_true", help="after an addition to the ABI")
    arguments = parser.parse_args()

    changed = False
    with tempfile.TemporaryDirectory() as folder:
        probe = build_probe(arguments.include.resolve(), Path(folder))
        for name, binary in {"types.abi": probe, "symbols.abi": arguments.library}.items():
            if arguments.update:
                command = ["abidw", *PORTABLE, "--no-comp-dir-path", "--no-elf-needed"]
                (BASELINE / name).write_bytes(subprocess.check_output([*command, binary]))
            else:
                # A renamed field is harmless to binaries, but breaks sources.
                command = ["abidiff", *PORTABLE, "--harmless", "--no-default-suppression"]
                done = subprocess.run([*command, BASELINE / name, binary], check=False)
                changed = changed or done.returncode != 0
    return 1 if changed else 0


if __name__ == "__main__":
    sys.exit(main())
