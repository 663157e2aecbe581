"""The page, whose sections are replaced one at a time."""

import re
import shutil
from pathlib import Path

from reproduction.claims import NEAR, STANDARD_ERRORS, WIDE
from reproduction.lab import Lab

INTRODUCTION = f"""\
# Reproducing the paper

Lu, Lee and Nicholls, "Bessel-Debiased Pseudo-Marginal MCMC for Generalised Bayesian Inference",
beside what this program gives for the run files in `examples/paper`. `make reproduce` writes this
page; edit `scripts/reproduction` to change it.

```sh
make reproduce                                     # every section
make reproduce REPRODUCE_FLAGS="crps gandk"        # some sections; the others stay as they are
make reproduce REPRODUCE_FLAGS="ftir --ftir PATH"  # with your copy of the public spectra
make reproduce REPRODUCE_FLAGS=--reuse             # keep the runs that build/reproduce holds
```

± is one standard error; for a fitted slope, a quarter of the width of its 95% interval. Verdicts
are computed. A figure **agrees** when it lies within {STANDARD_ERRORS} combined standard errors of
the paper's, allowing for rounding, unless that error is over {WIDE:.0%} of the paper's figure,
which is **inconclusive**. It is **near** when it lies within {NEAR:.0%}; otherwise it
**differs**. Most of the paper's figures have no stated error, and are then taken as exact. Blocks
are written (K, B), and M = K B. [Studies](../../docs/studies.md) says how each figure is measured.
"""


def update(path: Path, order: list[str], lab: Lab, text: str) -> None:
    earlier = path.read_text(encoding="utf-8") if path.exists() else ""
    parts = re.split(r"^<!-- section: (\S+) -->\n", earlier, flags=re.MULTILINE)
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    commands = "\n".join(lab.commands)
    shrunk = "**A small version: its figures mean nothing.**\n\n" if lab.small else ""
    sections[lab.name] = (
        f"{shrunk}{text.strip()}\n\n<details><summary>The commands, which took about "
        f"{lab.seconds:.0f} CPU seconds</summary>\n\n```sh\n{commands}\n```\n\n</details>"
    )
    folder = path.parent / "reproduction"
    folder.mkdir(parents=True, exist_ok=True)
    for name, source in lab.plots.items():
        shutil.copyfile(source, folder / name)
    body = [f"<!-- section: {n} -->\n{sections[n].strip()}\n" for n in order if n in sections]
    path.write_text("\n".join([INTRODUCTION, *body]), encoding="utf-8")
