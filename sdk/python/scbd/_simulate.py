"""Rows from a simulator: at draws of the prior, or of a posterior."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native as native
from ._errors import BadInputError
from ._fit import Simulate, job_of
from ._models import require_count
from ._priors import parameter_names, prior_specs
from ._result import Result, Table, read_table
from ._run import execute
from ._tables import Categorical, is_missing, is_numeral, named_columns

_THETAS = "(thetas from Python)"


def simulate(
    simulate: Simulate,
    prior: Mapping[Any, Any],
    size: int | None = None,
    *,
    data: object = None,
    at: object = None,
    shard: int = 1,
    whole: bool = False,
    **settings: Any,
) -> Table:
    """A dict of columns, which `fit` takes as `simulations`: `size` draws of theta, each with one
    row, or with one series.

    `data` lends its columns' names, its covariates and the length of a series. With `whole`, each
    theta gets all of its rows. `at` is a table of thetas to use in place of the prior's draws. Each
    `shard` has its own random numbers under one seed. Further `settings` are those of `fit`.
    """
    job = job_of(simulate, data, prior, **settings)
    job["config"]["simulate"] = {
        "shard": shard,
        "whole": whole,
        "size": "auto" if size is None else size,
    }
    if at is not None:
        job["config"]["simulate"]["at"], job["tables"] = _THETAS, {_THETAS: at}
    return execute(lambda run: read_table(run, "simulations"), flags=native.RUN_SIMULATE, **job)


def _thetas(result: Result, group: object) -> Table:
    if not result.groups:
        if group is not None:
            raise BadInputError("this fit has no groups.")
        return {name: values.ravel() for name, values in result.draws.items()}
    if group is None and not result.details["groups"]["vary"]:
        return {name: draws.ravel() for name, draws in result.draws.items()}
    if group is None:
        if "new_group" not in result.tables:
            raise BadInputError("without pooling nothing is known of a new group: give `group`.")
        return result.tables["new_group"]
    if str(group) not in result.groups:
        raise BadInputError(
            f"there is no group {group!r}: the labels begin {list(result.groups)[:5]}. "
            "Leave `group` out for a new one."
        )
    suffix = f"[{group}]"
    varying = result.details["groups"]["vary"]
    shared = [name for name in result.tables["prior"] if name not in varying]
    return {
        name: result.draws[name + suffix * (name in varying)].ravel() for name in varying + shared
    }


def _as_in_fit(name: str, column: Any, kind: Mapping[str, Any], labels: list[str]) -> object:
    """A covariate in the type that the fit gave the simulator. `labels` are those that it knew."""
    cells: NDArray[Any] = np.asarray(column)
    numbers = cells.dtype.kind in "biuf"
    if any(map(is_missing, cells.tolist())):
        return column  # The host says which.
    if kind["type"] == "logical":
        return cells.astype(bool) if numbers and np.isin(cells, (0, 1)).all() else cells
    if kind["type"] in ("number", "integer"):
        whole = numbers and kind["type"] == "integer" and np.array_equal(cells, np.round(cells))
        return cells.astype(np.int64 if whole else np.float64) if numbers else cells
    spelling = {float(label): label for label in labels if is_numeral(label)} if numbers else {}
    texts = np.array([spelling.get(cell, str(cell)) for cell in cells.tolist()])
    if new := sorted(set(texts.tolist()) - set(labels)):
        raise BadInputError(
            f'the covariate "{name}" has the labels {new}, and the fit saw only '
            f"{sorted(labels)}. Spell them alike, or list all of them in the fit's levels."
        )
    return Categorical(texts, kind["categories"]) if kind["categories"] else texts


def _with_outputs(data: object, result: Result) -> tuple[object, dict[str, Any]]:
    """New covariates get stand-ins for the outputs, since the host reads them from one table."""
    observed, outputs = result.tables.get("observed", {}), result.details.get("outputs", [])
    options = dict(result.details["loss"]["options"])
    shown = {key: options[key] for key in ("covariates", "series", "levels") if key in options}
    if not outputs:
        return data, shown
    columns = {
        str(name): cells for name, cells in named_columns(observed if data is None else data)
    }
    rows = len(next(iter(columns.values())))
    levels = dict(shown.get("levels") or {})
    for name, kind in result.details.get("covariates", {}).items():
        if name in columns:
            labels = levels.get(name) or kind["categories"] or [*set(observed[name].tolist())]
            columns[name] = _as_in_fit(name, columns[name], kind, labels)
    for name in outputs:
        cells = observed[name]
        if cells.dtype.kind == "f":
            columns[name] = np.arange(rows, dtype=float)
        else:
            labels = [*cells.tolist(), *result.predictive.get(name, cells).tolist()]
            levels.setdefault(name, [label for label in dict.fromkeys(labels) if label])
            columns[name] = [levels[name][0]] * rows
    return columns, shown | {"columns": outputs, "levels": levels}


def predict(
    simulator: Simulate,
    result: Result,
    prior: Mapping[Any, Any],
    data: object = None,
    *,
    group: object = None,
    draws: int = 200,
    seed: int | None = None,
    **settings: Any,
) -> Table:
    """For each of `draws` draws of the posterior, one simulated row for each row of `data`.

    `simulator` and `prior` are those of the fit. `data` has the covariates, and is by default the
    fit's. In a fit of groups the rows are for `group`, or without it for a new group, whose series
    is like the first group's. The result is a dict of columns, draw after draw, with the thetas
    among them.
    """
    require_count("draws", draws, 1)
    if np.any(result.signs < 0):
        raise BadInputError(
            "some draws have a negative sign, so they are no sample to simulate at."
        )
    if isinstance(group, float) and group.is_integer():
        group = int(group)
    thetas = _thetas(result, group)
    if unknown := [name for name in thetas if name not in parameter_names(prior_specs(prior))]:
        raise BadInputError(f"the fit has the parameters {unknown}, which this prior lacks.")
    count = len(next(iter(thetas.values())))
    chosen = np.linspace(0, count - 1, draws).round().astype(int)
    series = result.details["loss"]["options"].get("series")
    if data is None and result.groups and (group is not None or series):
        observed = result.tables["observed"]
        members = list(observed.values())[-1]
        own = members == (members[0] if group is None else str(group))
        data = {name: cells[own] for name, cells in observed.items()}
    table, options = _with_outputs(data, result)
    at = {name: values[chosen] for name, values in thetas.items()}
    failures = "redraw" if result.details["loss"].get("redraws") else "penalise"
    settings = {"options": options, "failures": failures} | settings
    settings["overrides"] = {"loss.missing_marks": [], **settings.get("overrides", {})}
    return simulate(simulator, prior, data=table, at=at, whole=True, seed=seed, **settings)
