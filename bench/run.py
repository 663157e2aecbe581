"""Runs the benchmarks and prints a Markdown table. docs/measurements.md gives the method."""

import argparse
import os
import re
import sys
from pathlib import Path

import accuracy
import budgets
import field_peers
import learned
import learned_speed
import peers
import seed_only
import speed
from measure import Effort, Row, Unavailable

PARTS = {
    "baseline": speed.against_baseline,
    "calls": budgets.calls,
    "seed-only": seed_only.seed_only,
    "outliers": accuracy.outliers,
    "likelihood": accuracy.likelihood,
    "coverage": accuracy.coverage,
    "learned-cases": learned.cases,
    "learned-spoilt": learned.spoilt,
    "learned-groups": learned.groups,
    "learned-series": learned.series,
    "one-observation": learned.one_observation,
    "training": learned_speed.training,
    "learned-speed": learned_speed.whole_fit,
    "many-tables": learned_speed.many_tables,
    "memory": budgets.memory,
    "overhead": speed.overhead,
    "threads": speed.threads,
    "ranks": speed.ranks,
    "scale": budgets.scale,
    "sobol": peers.sobol,
    "abcpy": peers.abcpy,
    "field-peers": field_peers.field_peers,
}
ONLY_WHEN_NAMED = {"field-peers"}  # It installs 7 GB, and takes over an hour.


def show(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help=f"any of {', '.join(PARTS)}; all but the last by default"
    )
    parser.add_argument("--rounds", type=int, default=5, help="for each median (default: 5)")
    parser.add_argument("--quick", action="store_true", help="one round at a tenth of the size")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    effort = Effort(1 if arguments.quick else max(arguments.rounds, 1), arguments.quick)

    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    processor = model[1] if model else os.uname().machine
    print(f"{processor}, {len(os.sched_getaffinity(0))} cores; rounds: {effort.rounds}.\n")
    show("Measure", "Figure", "Target")
    show("---", "---", "---")
    status = 0
    for name in arguments.parts or [name for name in PARTS if name not in ONLY_WHEN_NAMED]:
        try:
            for row in PARTS[name](effort):
                show(*row)
        except Unavailable as reason:
            show(*Row(f"Part `{name}`", f"not run: {reason}"))
        except RuntimeError as failure:
            print(f"Part {name} failed: {failure}", file=sys.stderr)
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
