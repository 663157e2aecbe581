"""The paper's figures beside ours. Every verdict is computed here, by one rule."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from reproduction.lab import Json

STANDARD_ERRORS = 3
NEAR = 0.1
WIDE = 0.5  # With a larger relative error, nearly any figure would agree.


@dataclass
class Estimate:
    value: float | None
    error: float | None = 0  # One standard error.

    def __str__(self) -> str:
        if self.value is None:
            return "undefined"
        if not self.error:
            return f"{self.value:,.0f}" if abs(self.value) >= 1000 else f"{self.value:.5g}"
        decimals = min(7, max(0, 1 - math.floor(math.log10(self.error))))
        return f"{self.value:.{decimals}f} ± {self.error:.{decimals}f}"

    def over(self, other: "Estimate") -> "Estimate":
        if not self.value or not other.value:
            return Estimate(None)
        ratio = self.value / other.value
        shares = (self.error or 0) / self.value, (other.error or 0) / other.value
        return Estimate(ratio, abs(ratio) * math.hypot(*shares))


def fitted(fit: Json, key: str = "slope") -> Estimate:
    """A quarter of the width of its 95% interval serves as the standard error."""
    known = fit["upper"] is not None
    return Estimate(fit[key], (fit["upper"] - fit["lower"]) / 4 if known else None)


def distance(row: Json | None) -> Estimate:
    return Estimate(row["tv"], row["tv_mcse"]) if row else Estimate(None)


def over_seeds(study: Json, row: Json, figure: str) -> Estimate:
    if row[figure] is None:
        return Estimate(None)
    return Estimate(row[figure], row[f"{figure}_sd"] / math.sqrt(study["config"]["study"]["seeds"]))


def pair(blocks: Json | None) -> str:
    return f"({blocks['K']}, {blocks['B']})" if blocks and blocks["K"] else "none"


def table(header: Sequence[str], body: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *body]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


class Claims:
    """One table. A cause is shown only for a row that does not agree."""

    def __init__(self) -> None:
        self.rows: list[tuple[str, str, str, str]] = []
        self.causes: list[str] = []

    def add(self, name: str, paper: str, ours: object, verdict: str, cause: str) -> None:
        if verdict not in ("agrees", "inconclusive"):
            cause = cause or "The cause is not known."
            if cause not in self.causes:
                self.causes.append(cause)
            verdict += f" ({self.causes.index(cause) + 1})"
        self.rows.append((name, paper, str(ours), verdict))

    def figure(self, name: str, paper: str, ours: Estimate, cause: str = "") -> None:
        """`paper` is as printed, such as "0.0255 ± 0.0016": its last digit counts as rounded."""
        printed, _, paper_error = paper.replace(",", "").partition(" ± ")
        gap = math.inf if ours.value is None else abs(ours.value - float(printed))
        rounding = 10.0 ** int(Decimal(printed).as_tuple().exponent) / 2 if "." in printed else 0
        error = math.hypot(ours.error or 0, float(paper_error or 0))
        if gap <= STANDARD_ERRORS * error + rounding:
            wide = ours.value != float(printed) and error > WIDE * abs(float(printed))
            verdict = "inconclusive" if wide else "agrees"
        else:
            verdict = "near" if gap <= NEAR * abs(float(printed)) else "**differs**"
        self.add(name, paper, ours, verdict, cause)

    def holds(self, name: str, paper: str, ours: object, true: bool, cause: str = "") -> None:
        self.add(name, paper, ours, "agrees" if true else "**differs**", cause)

    def same(self, name: str, paper: str, ours: str, cause: str = "") -> None:
        self.holds(name, paper, ours, paper == ours, cause)

    def __str__(self) -> str:
        notes = "\n".join(f"{number}. {cause}" for number, cause in enumerate(self.causes, 1))
        return (table(["", "Paper", "Ours", "Verdict"], self.rows) + "\n\n" + notes).strip()
