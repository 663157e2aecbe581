"""Matplotlib figures."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._errors import BadInputError
from ._optional import optional_module
from ._tables import named_columns

if TYPE_CHECKING:
    from ._result import Result

_MODEL, _DATA, _PRIOR = "#2166ac", "#222222", "#bbbbbb"
_MOST_POINTS = 2000


def _figure(rows: int, columns: int, width: float = 3.2, height: float = 2.6) -> Any:
    return optional_module("matplotlib.pyplot").subplots(
        rows, columns, figsize=(width * columns, height * rows), squeeze=False, layout="constrained"
    )


def _panels(count: int, height: float = 2.6) -> tuple[Any, list[Any]]:
    columns = min(count, 4)
    figure, grid = _figure(math.ceil(count / columns), columns, height=height)
    for spare in grid.flat[count:]:
        spare.remove()
    return figure, list(grid.flat[:count])


def _plain(text: object) -> str:
    return str(text).replace("$", r"\$")  # Or it would be read as mathematics.


def _chosen(result: "Result", names: Sequence[str] | None) -> list[str]:
    if names is not None:
        return [names] if isinstance(names, str) else list(names)
    varying = result.details["groups"]["vary"] if result.groups else []
    own = {f"{name}[{label}]" for name in varying for label in result.groups}
    if shared := [name for name in result.draws if name not in own]:
        return shared
    raise BadInputError('these groups share no parameter. Give `names`, or plot "groups".')


def _histogram(axis: Any, values: Any, edges: Any, weights: Any = None, **style: Any) -> None:
    """A density among all the values, also those beyond the edges."""
    total = len(values) if weights is None else np.sum(weights, dtype=float)
    heights = np.histogram(values, edges, weights=weights)[0] / (total * np.diff(edges))
    axis.stairs(heights, edges, **style)
    axis.set_yticks([])


def posterior(result: "Result", names: Sequence[str] | None = None) -> Any:
    names = _chosen(result, names)
    figure, axes = _panels(len(names))
    signs = result.signs.ravel().astype(float)
    for axis, name in zip(axes, names, strict=True):
        values = result.draws[name].ravel()
        low, high = np.quantile(values, [0.001, 0.999])
        _histogram(
            axis,
            values,
            np.linspace(low, high, 31),
            signs,
            fill=True,
            color=_MODEL,
            label="posterior",
        )
        if (prior := result.tables.get("prior", {}).get(name)) is not None:
            margin = 2 * (high - low)
            ends = (
                min(low, max(prior.min(), low - margin)),
                max(high, min(prior.max(), high + margin)),
            )
            _histogram(
                axis,
                prior,
                np.linspace(*ends, 13),
                fill=True,
                color=_PRIOR,
                zorder=0,
                label="prior",
            )
        axis.set_xlabel(_plain(name))
    axes[0].legend(frameon=False)
    return figure


def pairs(result: "Result", names: Sequence[str] | None = None) -> Any:
    names = _chosen(result, names)
    figure, grid = _figure(len(names), len(names), 2, 2)
    signs = result.signs.ravel().astype(float)
    for (i, j), axis in np.ndenumerate(grid):
        x, y = result.draws[names[j]].ravel(), result.draws[names[i]].ravel()
        if j > i:
            axis.remove()
            continue
        if i == j:
            _histogram(axis, x, np.histogram_bin_edges(x, 30), signs, fill=True, color=_MODEL)
        else:
            axis.hist2d(x, y, 30, weights=signs, cmap="Blues", vmin=0)
        axis.set_xlabel(_plain(names[j]) if i == len(names) - 1 else "")
        axis.set_ylabel(_plain(names[i]) if j == 0 < i else "")
    return figure


def _compare_column(axis: Any, simulated: NDArray[Any], observed: NDArray[Any]) -> None:
    if simulated.dtype.kind != "f":
        labels = sorted({*simulated.tolist(), *map(str, observed)} - {""})
        places = np.arange(len(labels))
        shares = [
            [np.mean(cells == label) for label in labels]
            for cells in (simulated, observed.astype(str))
        ]
        axis.bar(places, shares[0], color=_MODEL, alpha=0.5, label="simulated")
        axis.plot(places, shares[1], "o", color=_DATA, label="data")
        axis.set_xticks(places, map(_plain, labels))
        return
    simulated, observed = (
        cells[np.isfinite(cells)] for cells in (simulated, observed.astype(float))
    )
    low, high = np.quantile(simulated, [0.01, 0.99])
    low, high = min(low, np.quantile(observed, 0.01)), max(high, np.quantile(observed, 0.99))
    if np.all(simulated == np.round(simulated)):
        step = math.ceil((high - low + 1) / 30)
        edges = np.arange(math.floor(low) - 0.5, high + step, step)
    else:
        edges = np.histogram_bin_edges([low, high], 30)
    _histogram(axis, simulated, edges, fill=True, color=_MODEL, alpha=0.5, label="simulated")
    _histogram(axis, observed, edges, color=_DATA, label="data")
    if (beyond := observed[(observed < edges[0]) | (observed > edges[-1])]).size:
        farthest = beyond[np.argmax(np.abs(beyond - np.median(observed)))]
        axis.set_title(f"{beyond.size} beyond the axis, as far as {farthest:g}", fontsize="small")


def _compare(simulated: Mapping[str, Any], observed: Mapping[str, Any], outputs: list[str]) -> Any:
    covariates = [name for name in simulated if name in observed and name not in outputs]
    against = [(name, None) for name in outputs] + [(y, x) for y in outputs for x in covariates]
    figure, axes = _panels(len(against))
    for axis, (y, x) in zip(axes, against, strict=True):
        if x is None:
            _compare_column(axis, np.asarray(simulated[y]), np.asarray(observed[y]))
        else:
            for table, color, alpha in [(simulated, _MODEL, 0.2), (observed, _DATA, 0.7)]:
                axis.scatter(
                    table[x][:_MOST_POINTS],
                    table[y][:_MOST_POINTS],
                    6,
                    color,
                    alpha=alpha,
                    linewidths=0,
                )
            axis.set_ylabel(_plain(y))
        axis.set_xlabel(_plain(x or y))
    axes[0].legend(frameon=False)
    return figure


def plot_simulations(simulated: Mapping[str, Any], data: object) -> Any:
    """Each column of `simulated` that `data` has too, beside the data's. See `simulate`."""
    observed = {str(name): np.asarray(cells) for name, cells in named_columns(data)}
    if shared := [name for name in simulated if name in observed]:
        return _compare(simulated, observed, shared)
    raise BadInputError(f"the data have none of the simulated columns {list(simulated)}.")


def _require(result: "Result", table: str, plot: str) -> Mapping[str, Any]:
    if table not in result.tables:
        raise BadInputError(f'the plot "{plot}" needs the table "{table}", which this run lacks.')
    return result.tables[table]


def fit(result: "Result") -> Any:
    observed = _require(result, "observed", "fit")
    return _compare(_require(result, "predictive", "fit"), observed, result.details["outputs"])


def groups(result: "Result", most: int = 40) -> Any:
    """Medians and 95% intervals. Of more groups than `most`, evenly spaced ones in order."""
    if not result.groups:
        raise BadInputError("this run has no groups.")
    varying = result.details["groups"]["vary"]
    if not varying:
        raise BadInputError("no parameter differs between this run's groups.")

    def interval(name: str) -> Any:
        return np.quantile(result.draws[name], [0.025, 0.5, 0.975])

    labels = sorted(
        result.groups, key=lambda label: np.mean(result.draws[f"{varying[0]}[{label}]"])
    )
    labels = labels[:: math.ceil(len(labels) / most)]
    figure, axes = _panels(len(varying), height=1 + 0.18 * len(labels))
    for axis, name in zip(axes, varying, strict=True):
        lows, medians, highs = np.transpose([interval(f"{name}[{label}]") for label in labels])
        axis.hlines(range(len(labels)), lows, highs, color=_MODEL)
        axis.plot(medians, range(len(labels)), "o", color=_MODEL, markersize=3)
        if name in result.draws:
            axis.axvspan(
                *interval(name)[::2], color=_PRIOR, alpha=0.5, zorder=0, label="typical group"
            )
        axis.set_yticks(range(len(labels)), map(_plain, labels))
        axis.set_xlabel(_plain(name))
    if varying[0] in result.draws:
        axes[0].legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1))
    return figure


def series(result: "Result") -> Any:
    """For each column: simulated paths around the data, the residuals and their autocorrelation."""
    residuals, observed = _require(result, "residuals", "series"), result.tables["observed"]
    figure, grid = _figure(len(residuals), 3, 4)
    for (paths, steps, lags), (name, values) in zip(grid, residuals.items(), strict=True):
        length = len(values)
        simulated = result.predictive.get(name, values[:0]) if not result.groups else values[:0]
        for first in range(0, min(len(simulated) - length + 1, 10 * length), length):
            paths.plot(simulated[first : first + length], color=_MODEL, alpha=0.2, linewidth=0.6)
        paths.plot(observed[name], color=_DATA, linewidth=0.8)
        paths.set(xlabel="row", ylabel=_plain(name))
        steps.plot(values, ".", color=_DATA, markersize=2)
        steps.set(xlabel="row", ylabel="one-step residual")
        centred = np.nan_to_num(values - np.nanmean(values))
        shifts = range(1, min(31, length))
        lags.bar(
            shifts, [centred[k:] @ centred[:-k] / (centred @ centred) for k in shifts], color=_MODEL
        )
        lags.axhspan(-1.96 / length**0.5, 1.96 / length**0.5, color=_PRIOR, alpha=0.5, zorder=0)
        lags.set(xlabel="lag", ylabel="autocorrelation")
    return figure


def recovery(details: Mapping[str, Any]) -> Any:
    """For each parameter: estimates against truths, and the ranks' distribution within its band."""
    figure, grid = _figure(2, len(details["ranks"]))
    for (estimates, ranks), name in zip(grid.T, details["ranks"], strict=True):
        truths = details["truths"][name]
        estimates.vlines(
            truths, details["lows"][name], details["highs"][name], _PRIOR, linewidth=0.7
        )
        estimates.plot(truths, details["estimates"][name], "o", color=_MODEL, markersize=3)
        estimates.axline((truths[0], truths[0]), slope=1, color=_DATA, linewidth=0.8)
        estimates.set(xlabel=f"true {_plain(name)}", ylabel="estimate")
        shares = np.sort(details["ranks"][name]) / details["draws"]
        ranks.axhspan(-details["rank_band"], details["rank_band"], color=_PRIOR, alpha=0.5)
        ranks.step(shares, np.arange(1, len(shares) + 1) / len(shares) - shares, color=_MODEL)
        ranks.set(xlabel="rank of the truth", ylabel="excess share below", xlim=(0, 1))
    return figure


KINDS: dict[str, Callable[..., Any]] = {
    plot.__name__: plot for plot in (posterior, pairs, fit, groups, series)
}
