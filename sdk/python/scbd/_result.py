"""What a run found."""

import ctypes as c
import html
import itertools
import json
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native as native
from ._errors import BadInputError, RunWarning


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
    predictive: dict[str, NDArray[Any]] = field(default_factory=dict)
    """Simulated rows at posterior draws, by column. Empty unless the loss has a simulator."""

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

    def to_arviz(self) -> Any:
        """The draws as `posterior`, with `lp` and `sign` in `sample_stats`."""
        try:
            import arviz
        except ImportError as error:
            raise ImportError("to_arviz needs ArviZ: pip install arviz") from error

        if negative := int(np.sum(self.signs < 0)):
            message = (
                f"{negative} of {self.signs.size} draws have a negative sign, which ArviZ ignores. "
                "Take figures from Result.summary and Result.mean."
            )
            warnings.warn(RunWarning(message, "signs-ignored"), stacklevel=2)
        groups = {
            "posterior": self.draws,
            "sample_stats": {"lp": self.log_density, "sign": self.signs},
        }
        before_1_0 = arviz.__version__.startswith("0.")
        from_dict: Any = arviz.from_dict
        return from_dict(**groups) if before_1_0 else from_dict(groups)

    def report(self) -> str:
        """The text of report.html: the verdict, the tables and the plots."""
        return self._page

    def _repr_html_(self) -> str:
        # A frame keeps the report's styles and the notebook's apart.
        return (
            f"<pre>{html.escape(repr(self))}</pre>"
            f'<iframe title="scbd report" sandbox srcdoc="{html.escape(self._page)}" '
            'style="width:100%;height:40em;border:1px solid #ccc;resize:vertical"></iframe>'
        )

    def __repr__(self) -> str:
        return self._text.rstrip()


def _read_text(function: str, run: c.c_void_p) -> str:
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
    if chains[0].draw_count == 0:
        return {}
    names = chains[0].parameter_names[: chains[0].parameter_count]
    values = _views(chains, "values", len(names))
    return {
        native.decode(name): np.array([chain[:, j] for chain in values])
        for j, name in enumerate(names)
    }


def _read_predictive(run: c.c_void_p) -> dict[str, NDArray[Any]]:
    table = native.Predictive()
    native.call("scbd_run_predictive", run, c.byref(table))
    columns = {}
    for j in range(table.column_count):
        values = np.ctypeslib.as_array(table.values, (table.row_count, table.column_count))[:, j]
        if texts := table.levels[j]:
            labels = itertools.takewhile(lambda text: text is not None, texts)
            levels = np.array([*map(native.decode, labels), ""])  # The last is for a failure.
            values = levels[np.nan_to_num(values, nan=-1).astype(int)]
        columns[native.decode(table.column_names[j])] = values.copy()
    return columns


def read_result(run: c.c_void_p) -> Result:
    """Copies all that a finished run holds."""
    chains = _read_chains("scbd_run_chain", run)
    return Result(
        draws=_draws_by_name(chains),
        signs=np.array(_views(chains, "signs")),
        log_density=np.array(_views(chains, "log_density")),
        details=json.loads(_read_text("scbd_run_result", run)),
        _text=_read_text("scbd_run_summary", run),
        _page=_read_text("scbd_run_report", run),
        calibrated_draws=_draws_by_name(_read_chains("scbd_run_calibrated_chain", run)),
        predictive=_read_predictive(run),
    )
