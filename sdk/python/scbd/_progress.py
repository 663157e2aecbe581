"""Reports of progress, and a bar that shows them."""

import sys
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    stage: str
    share: float
    """Of this stage, from 0 to 1."""
    ess: float | None
    """The least effective sample size so far."""
    note: str | None = None
    """A sentence to show once, such as what the run will cost."""


def someone_is_watching() -> bool:
    """Whether standard error goes to a terminal or a notebook."""
    return sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)


class ProgressBar:
    """One line on standard error, drawn over and over."""

    _CELLS = 24
    _SECONDS_BETWEEN = 0.1

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._drawn = self._started
        self._stage = ""
        self._width = 0

    def __call__(self, report: Progress) -> None:
        if report.note:
            self.clear()
            print(report.note, file=sys.stderr, flush=True)
        now = time.monotonic()
        if report.stage == self._stage and now - self._drawn < self._SECONDS_BETWEEN:
            return
        self._stage, self._drawn = report.stage, now
        share = min(report.share, 1.0) if report.share > 0 else 0.0
        bar = ("#" * round(share * self._CELLS)).ljust(self._CELLS, ".")
        ess = "" if report.ess is None else f"  ESS {report.ess:.0f}"
        self._write(f"{report.stage:<11} [{bar}] {share:4.0%}  {now - self._started:.0f} s{ess}")

    def clear(self) -> None:
        if self._width > 0:
            self._write("")
            print(end="\r", file=sys.stderr, flush=True)

    def _write(self, line: str) -> None:
        print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
        self._width = len(line)
