"""The short way in: a simulator, data and a prior."""

import contextlib
import json
import os
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

from ._errors import BadInputError
from ._models import Simulator
from ._priors import parameter_names, prior_specs
from ._progress import Progress, someone_is_watching
from ._result import Result, read_result
from ._run import execute

Simulate = Callable[..., Any] | Simulator | str | Mapping[str, Any]

_KERNEL_OPTIONS = {"bandwidth", "covariate_bandwidth", "ridge"}
_KERNEL_KEYS = (
    "beta",
    "blocks",
    "screen",
    "audit",
    "sampler.method",
    *(f"loss.options.{key}" for key in _KERNEL_OPTIONS),
)


def _names(given: str | Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else [str(name) for name in given]


def _given(keys: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value is not None}


def _stored_loss(folder: Any) -> str | None:
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        return str(json.loads(Path(folder, "config.json").read_bytes())["loss"]["name"])
    return None


def _default_loss(
    options: Mapping[str, Any], priors: Mapping[str, Any], settings: Mapping[str, Any]
) -> str:
    """The learned likelihood, unless the call asks for what only a kernel loss has."""
    overrides = settings.get("overrides") or {}
    if (
        options.keys() & _KERNEL_OPTIONS
        or any(key.startswith(_KERNEL_KEYS) for key in overrides)
        or any(prior.get("family") == "flat" for prior in priors.values())
    ):
        return "whitened-mmd"
    return (settings.get("resume") and _stored_loss(settings.get("out"))) or "learned-likelihood"


def _stored_simulations(given: object) -> tuple[list[str], dict[str, object]]:
    """The entries of `loss.simulations`, and the tables in memory that some of them name."""
    entries, tables = [], {}
    for place, source in enumerate(given if isinstance(given, list | tuple) else [given]):
        if isinstance(source, Result) and not source.simulations:
            raise BadInputError("that result has no simulations: a learned likelihood keeps them.")
        if isinstance(source, str | os.PathLike):
            entries.append(os.path.abspath(source))
        else:
            entries.append(f"(simulations {place + 1} from Python)")
            tables[entries[-1]] = source.simulations if isinstance(source, Result) else source
    return entries, tables


def job_of(
    simulate: Simulate | None,
    data: object,
    prior: Mapping[Any, Any],
    *,
    loss: str | None = None,
    outliers: bool | None = None,
    series: bool | None = None,
    columns: str | Sequence[str] | None = None,
    covariates: str | Sequence[str] | None = None,
    simulations: object = None,
    groups: str | None = None,
    vary: str | Sequence[str] | None = None,
    pooling: str | None = None,
    budget: float | Mapping[str, Any] | None = None,
    calibration: bool | Mapping[str, Any] | None = None,
    failures: str | None = None,
    missing: str | None = None,
    options: Mapping[str, Any] | None = None,
    progress: Callable[[Progress], object] | bool | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """The keywords of `execute` for those of `fit`."""
    if misplaced := sorted(settings.keys() & {*_KERNEL_OPTIONS, "levels"}):
        raise BadInputError(
            f'that is an option of the loss: write options={{"{misplaced[0]}": ...}}.'
        )
    specs = prior_specs(prior)
    loss_options = dict(options or {})
    for key, names in [("columns", columns), ("covariates", covariates)]:
        if names is not None:
            loss_options[key] = _names(names)
    for key, choice in [("outliers", outliers), ("series", series)]:
        if choice is not None:
            loss_options[key] = bool(choice)
    loss_keys: dict[str, Any] = {
        "name": loss or _default_loss(loss_options, specs, settings),
        "options": loss_options,
        "failures": failures,
        "missing": missing,
    }
    if simulations is not None:
        loss_keys["simulations"], settings["tables"] = _stored_simulations(simulations)
    elif simulate is None and loss is None:
        raise BadInputError("give a simulator, or `simulations`.")

    if isinstance(simulate, str):
        loss_keys["simulator"] = {"name": simulate}
    elif isinstance(simulate, Mapping):
        loss_keys["simulator"] = simulate
    elif isinstance(simulate, Simulator):
        settings["simulator"] = simulate
    elif simulate is not None:
        settings["simulator"] = Simulator(simulate, parameter_names(specs), rng=True, outputs=None)

    if groups is None and (vary is not None or pooling is not None):
        raise BadInputError("`vary` and `pooling` need `groups`, the column that marks a group.")
    group_keys = {
        "column": groups,
        "vary": vary if vary is None else _names(vary),
        "pooling": pooling,
    }
    config = {
        "loss": _given(loss_keys),
        "prior": specs,
        "groups": _given(group_keys) or None,
        "budget": {"calls": budget} if isinstance(budget, Real) else budget,
        "calibration": calibration,
    }
    watched = someone_is_watching() if progress is None else progress
    return {"config": _given(config), "data": data, "progress": watched, **settings}


def fit(
    simulate: Simulate | None,
    data: object,
    prior: Mapping[Any, Any],
    *,
    loss: str | None = None,
    outliers: bool | None = None,
    series: bool | None = None,
    columns: str | Sequence[str] | None = None,
    covariates: str | Sequence[str] | None = None,
    simulations: object = None,
    groups: str | None = None,
    vary: str | Sequence[str] | None = None,
    pooling: str | None = None,
    budget: float | Mapping[str, Any] | None = None,
    calibration: bool | Mapping[str, Any] | None = None,
    failures: str | None = None,
    missing: str | None = None,
    options: Mapping[str, Any] | None = None,
    progress: Callable[[Progress], object] | bool | None = None,
    **settings: Any,
) -> Result:
    """The posterior of a simulator's parameters under a likelihood that is learned from it.

    `simulate(theta, rng, size)` returns `size` independent rows like those of `data`, drawn with
    the NumPy generator `rng`: an array, or a frame or dict whose columns have the data's names.
    `theta` has the parameters by name, and in the order of `prior`. `simulate` may also be a
    `Simulator`, or the name or settings of a bundled one.

    `prior` maps each name to a frozen SciPy distribution, a dict as in a run file, or a number that
    fixes it. A tuple of names takes a `multivariate_normal`, or {"family": "ordered"}.

    `loss` names another loss, such as `whitened-mmd`. That one is also taken for a flat prior, or
    an option that only a kernel loss has. A resume keeps the stored loss. `outliers=False` gives
    the plain likelihood, with no law of outliers.

    With `series=True` the rows are one series, and `simulate` returns one of `size` steps.
    `simulations` are earlier ones: a frame, a path, a result, or a list of those. With them,
    `simulate` may be None. `groups` is a column whose equal cells mark a group. The parameters in
    `vary`, by default all, differ between groups, with `pooling` "partial" or "none".

    `columns` are those that are simulated: by default the columns of numbers, and any others that
    `simulate` names. `covariates` are those that it is given, as its keyword argument of that name.
    `budget` is the most rows that may be simulated. `calibration`, `failures`, `missing` and the
    loss's `options` are as in a run file. A bar shows the progress in a terminal or notebook,
    unless `progress` is False.
    Further `settings`, such as `seed`, `workers` and `out`, go to `run`.
    """
    keywords = dict(locals())
    if data is None:
        raise BadInputError("fit needs data: a data frame, a dict of columns, an array or a path.")
    return execute(read_result, **job_of(**keywords.pop("settings"), **keywords))
