"""Runs the paper's experiments, and writes a page that sets its figures beside ours."""

import argparse
import os
import sys
from pathlib import Path

from reproduction import crps, ftir, gandk, page, random_phase
from reproduction.lab import ROOT, Lab, RunFailed

SECTIONS = {
    "crps": crps.section,
    "random-phase": random_phase.section,
    "gandk": gandk.section,
    "ftir": ftir.section,
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; all by default")
    parser.add_argument("--ftir", type=Path, help="the public table MIRFreshMeats.csv")
    parser.add_argument("--program", type=Path, default=ROOT / "build/release/bin/scbd")
    parser.add_argument("--work", type=Path, default=ROOT / "build/reproduce", help="for the runs")
    parser.add_argument("--page", type=Path, help="the default is examples/paper/reproduction.md")
    parser.add_argument("--reuse", action="store_true", help="keep runs that are already done")
    parser.add_argument(
        "--small", action="store_true", help="only see that it works; writes beside the runs"
    )
    arguments = parser.parse_args()
    for name in set(arguments.sections) - set(SECTIONS):
        parser.error(f"unknown section {name!r}; choose from {', '.join(SECTIONS)}")
    for path in (arguments.ftir, arguments.program):
        if path and not path.is_file():
            parser.error(f"there is no file {path}")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    work = arguments.work / "small" if arguments.small else arguments.work
    folder = work if arguments.small else ROOT / "examples/paper"
    path = arguments.page or folder / "reproduction.md"
    spectra = arguments.ftir or Path(os.environ.get("SCBD_PUBLIC_DATA", ""), "MIRFreshMeats.csv")
    for name in arguments.sections or SECTIONS:
        if name == "ftir" and not spectra.is_file():
            print(
                "Skipping ftir, and keeping what the page has on it: it needs the public table "
                "MIRFreshMeats.csv (see docs/bundled.md). Give its path with --ftir.",
                file=sys.stderr,
            )
            continue
        lab = Lab(name, arguments.program, work, arguments.small, arguments.reuse)
        lab.data = spectra.resolve() if name == "ftir" else None
        try:
            text = SECTIONS[name](lab)
        except RunFailed as failure:
            print(failure, file=sys.stderr)
            return 1
        page.update(path, list(SECTIONS), lab, text)
        print(f"Wrote {name} to {path}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
