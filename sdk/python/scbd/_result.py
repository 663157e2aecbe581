"""What a run found."""

import contextlib
import ctypes as c
import html
import itertools
import json
import os
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native as native
from . import _plots as plots
from ._arviz import to_inference_data
from ._errors import BadInputError, RunWarning
from ._optional import optional_module

Table = dict[str, NDArray[Any]]


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, Mapping):
        return list(first) == list(second) and all(_same(first[key], second[key]) for key in first)
    if isinstance(first, np.ndarray):
        return bool(np.array_equal(first, second, equal_nan=first.dtype.kind == "f"))
    return bool(first == second)


def frame_for_notebook(text: str, page: str) -> str:
    """A frame keeps the report's styles and the notebook's apart."""
    return (
        f"<pre>{html.escape(text)}</pre>"
        f'<iframe title="scbd report" sandbox srcdoc="{html.escape(page)}" '
        'style="width:100%;height:40em;border:1px solid #ccc;resize:vertical"></iframe>'
    )


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """Arrays have one row for each chain. `print(result)` shows the table and the verdict."""

    draws: dict[str, NDArray[np.float64]]
    """For each parameter that is not fixed."""
    signs: NDArray[np.int8]
    """+1 or -1 for each draw. Averages must be weighted by them, as `mean` does."""
    log_density: NDArray[np.float64]
    """log |weight| + log prior for each draw, up to a constant."""
    details: dict[str, Any]
    """All of result.json."""
    _text: str
    _page: str = ""
    calibrated_draws: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    """Like `draws`, and with the same signs. Empty when the run was not calibrated."""
    tables: dict[str, Table] = field(default_factory=dict)
    """Each is a dict of columns. docs/outputs.md says which a run has."""

    @property
    def predictive(self) -> Table:
        """Simulated rows at posterior draws, by column. Empty unless the loss has a simulator."""
        return self.tables.get("predictive", {})

    @property
    def simulations(self) -> Table:
        """Those from which the likelihood was learned, with their thetas."""
        return self.tables.get("simulations", {})

    @property
    def groups(self) -> dict[str, dict[str, Any]]:
        """The number of rows, the verdict and the check of fit of each group, by its label."""
        members = (self.details.get("groups") or {}).get("members", [])
        return {member["label"]: member for member in members}

    @property
    def calibrated(self) -> dict[str, dict[str, Any]]:
        """The mean, sd and quantiles of each parameter's calibrated draws, if there are any."""
        summaries: dict[str, dict[str, Any]] = self.details.get("calibrated", {})
        return summaries

    @property
    def fit(self) -> dict[str, Any]:
        """The check of fit: `p_value`, and `outlying_rows`, which are counted from 1."""
        check: dict[str, Any] = self.details.get("fit", {})
        return check

    @property
    def summary(self) -> dict[str, dict[str, Any]]:
        """The mean, sd, mcse, ess, rhat and quantiles of each parameter, weighted by sign."""
        posterior: dict[str, dict[str, Any]] = self.details["posterior"]
        return posterior

    @property
    def warnings(self) -> list[RunWarning]:
        return [RunWarning(entry["message"], entry["code"]) for entry in self.details["warnings"]]

    def mean(self, values: ArrayLike) -> float:
        """The posterior mean of one value for each draw, such as `result.draws["g"] > 0.1`."""
        array = np.asarray(values, dtype=np.float64)
        if array.shape != self.signs.shape:
            raise BadInputError(f"values must have shape {self.signs.shape}, not {array.shape}.")
        return float(np.sum(array * self.signs) / np.sum(self.signs, dtype=np.int64))

    def to_frame(self) -> Any:
        """The summary as a pandas frame, with a row for each parameter."""
        rows = {
            name: {key: entry[key] for key in ("mean", "sd")}
            | entry["quantiles"]
            | {key: entry[key] for key in ("mcse", "ess", "rhat")}
            for name, entry in self.summary.items()
        }
        frame = optional_module("pandas").DataFrame.from_dict(rows, orient="index", dtype=float)
        return frame.rename_axis("parameter")

    def plot(self, kind: str = "posterior", **options: Any) -> Any:
        """A Matplotlib figure: "posterior", "pairs", "fit", "groups" or "series"."""
        if kind not in plots.KINDS:
            raise BadInputError(f"the kind of plot is one of {list(plots.KINDS)}, not {kind!r}.")
        return plots.KINDS[kind](self, **options)

    def to_arviz(self) -> Any:
        """The draws as `posterior`, with `lp` and `sign` in `sample_stats`, and what the run has of
        `observed_data`, `constant_data`, `predictions` and `log_likelihood`."""
        arviz = optional_module("arviz")
        if negative := int(np.sum(self.signs < 0)):
            message = (
                f"{negative} of {self.signs.size} draws have a negative sign, which ArviZ ignores. "
                "Take figures from Result.summary and Result.mean."
            )
            warnings.warn(RunWarning(message, "signs-ignored"), stacklevel=2)
        return to_inference_data(arviz, self)

    def report(self) -> str:
        """The text of report.html: the verdict, the tables and the plots."""
        return self._page

    def _repr_html_(self) -> str:
        return frame_for_notebook(repr(self), self._page)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and _same(vars(self), vars(other))

    def __hash__(self) -> int:
        return hash(self._text)

    def __repr__(self) -> str:
        return self._text.rstrip()


def read_text(function: str, run: c.c_void_p) -> str:
    text = c.c_char_p()
    native.call(function, run, c.byref(text))
    return native.decode(text.value)


def _read_chains(function: str, run: c.c_void_p) -> list[native.Chain]:
    count = c.c_uint32()
    native.call("scbd_run_chain_count", run, c.byref(count))
    chains = [native.Chain() for _ in range(count.value)]
    for index, chain in enumerate(chains):
        native.call(function, run, c.c_uint32(index), c.byref(chain))
    return chains


def _views(chains: list[native.Chain], member: str, *shape: int) -> list[NDArray[Any]]:
    return [
        np.ctypeslib.as_array(getattr(chain, member), (chain.draw_count, *shape))
        for chain in chains
    ]


def _draws_by_name(chains: list[native.Chain]) -> dict[str, NDArray[np.float64]]:
    if not chains or chains[0].draw_count == 0:
        return {}
    names = chains[0].parameter_names[: chains[0].parameter_count]
    values = _views(chains, "values", len(names))
    return {
        native.decode(name): np.array([chain[:, j] for chain in values])
        for j, name in enumerate(names)
    }


def read_table(run: c.c_void_p, name: str) -> Table:
    table = native.Predictive()
    native.call("scbd_run_table", run, native.encode(name), c.byref(table))
    if table.row_count == 0:
        return {}
    cells = np.ctypeslib.as_array(table.values, (table.row_count, table.column_count))
    columns = {}
    for j in range(table.column_count):
        values = cells[:, j]
        if texts := table.levels[j]:
            labels = itertools.takewhile(lambda text: text is not None, texts)
            levels = np.array([*map(native.decode, labels), ""])  # The last is for a failure.
            values = levels[np.nan_to_num(values, nan=-1).astype(int)]
        columns[native.decode(table.column_names[j])] = values.copy()
    return columns


def read_result(run: c.c_void_p) -> Result:
    """Copies all that a finished run holds."""
    chains = _read_chains("scbd_run_chain", run)
    details = json.loads(read_text("scbd_run_result", run))
    tables = {
        name: read_table(run, name) for name in sorted({"predictive", *details.get("tables", [])})
    }
    return Result(
        draws=_draws_by_name(chains),
        signs=np.array(_views(chains, "signs")),
        log_density=np.array(_views(chains, "log_density")),
        details=details,
        _text=read_text("scbd_run_summary", run),
        _page=read_text("scbd_run_report", run),
        calibrated_draws=_draws_by_name(_read_chains("scbd_run_calibrated_chain", run)),
        tables={name: table for name, table in tables.items() if table},
    )


@contextlib.contextmanager
def finished_run(function: str, *arguments: object) -> Iterator[c.c_void_p]:
    run = c.c_void_p()
    native.call(function, *arguments, c.byref(run))
    try:
        yield run
    finally:
        native.library.scbd_run_destroy(run)


def load(folder: str | os.PathLike[str]) -> Result:
    """The result of a stored run, of any release."""
    with finished_run("scbd_run_open", native.encode(folder)) as run:
        return read_result(run)
