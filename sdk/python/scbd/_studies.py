"""Whether the parameters can be recovered, and which model is better."""

import ctypes as c
import json
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native as native
from . import _plots as plots
from ._errors import BadInputError, RunWarning
from ._fit import Simulate, job_of
from ._result import Result, finished_run, frame_for_notebook, load, read_text
from ._run import execute


@dataclass(frozen=True, repr=False)
class Recovery:
    """Fits to tables that were drawn at known thetas. `print` shows the table and the verdict."""

    details: dict[str, Any]
    """All of recovery.json."""
    _text: str
    _page: str

    @property
    def coverage(self) -> dict[str, float]:
        """The share of 95% intervals that hold the truth."""
        return dict(self.details["coverage"])

    @property
    def ranks(self) -> dict[str, NDArray[np.int64]]:
        """In each fit, how many of `details["draws"]` draws lie below the truth."""
        return {name: np.array(ranks, np.int64) for name, ranks in self.details["ranks"].items()}

    @property
    def undetermined(self) -> list[str]:
        """The parameters of which such a table says next to nothing."""
        return list(self.details["undetermined"])

    def plot(self) -> Any:
        return plots.recovery(self.details)

    def report(self) -> str:
        return self._page

    def _repr_html_(self) -> str:
        return frame_for_notebook(repr(self), self._page)

    def __repr__(self) -> str:
        return self._text.rstrip()


def recover(
    simulate: Simulate, data: object, prior: Mapping[Any, Any], tables: int = 100, **settings: Any
) -> Recovery:
    """Fits to `tables` tables like `data`, each drawn at a theta from the prior.

    One bank of simulations serves them all. Further `settings` are those of `fit`.
    """

    def read(run: c.c_void_p) -> Recovery:
        texts = [read_text(f"scbd_run_{part}", run) for part in ("result", "summary", "report")]
        return Recovery(json.loads(texts[0]), texts[1], texts[2])

    job = job_of(simulate, data, prior, **settings)
    job["config"]["recover"] = {"tables": tables}
    return execute(read, flags=native.RUN_RECOVER, **job)


def compare(fits: Mapping[str, Result | str | os.PathLike[str]]) -> list[dict[str, Any]]:
    """Models from best to worst, by their leave-one-out expected log predictive density.

    `fits` maps names to results, or to their folders. Each row has `name`, `elpd`, the `difference`
    from the best, which is 0 or less, and its `se`.
    """
    if not isinstance(fits, Mapping):
        raise BadInputError('compare takes a dict, such as {"poisson": first, "other": second}.')
    results = [fit if isinstance(fit, Result) else load(fit) for fit in fits.values()]
    names = native.texts(map(str, fits))
    texts = native.texts(json.dumps(result.details) for result in results)
    with finished_run("scbd_run_compare", names, texts, c.c_uint32(len(results))) as run:
        found = json.loads(read_text("scbd_run_result", run))
    for note in found["notes"]:
        warnings.warn(RunWarning(note, "comparison"), stacklevel=2)
    return list(found["models"])
