"""The short way in: a simulator, data and a prior."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

from numpy.typing import ArrayLike

from ._errors import BadInputError
from ._models import Simulator
from ._priors import parameter_names, prior_specs
from ._progress import Progress, someone_is_watching
from ._result import Result
from ._run import run


def _names(given: str | Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else [str(name) for name in given]


def fit(
    simulate: Callable[..., ArrayLike] | Simulator | str | Mapping[str, Any],
    data: object,
    prior: Mapping[Any, Any],
    *,
    columns: str | Sequence[str] | None = None,
    covariates: str | Sequence[str] | None = None,
    budget: float | Mapping[str, Any] | None = None,
    calibration: bool | Mapping[str, Any] | None = None,
    failures: str | None = None,
    missing: str | None = None,
    options: Mapping[str, Any] | None = None,
    progress: Callable[[Progress], object] | bool | None = None,
    **settings: Any,
) -> Result:
    """The posterior of a simulator's parameters under the loss `whitened-mmd`, at its own beta.

    `simulate(theta, rng, size)` returns `size` independent rows like those of `data`, drawn with
    the NumPy generator `rng`. `theta` has the parameters in the order of `prior`. It may also be a
    `Simulator`, or the name or settings of a bundled one.

    `prior` maps each name to a frozen SciPy distribution, a dict as in a run file, or a number that
    fixes it. A tuple of names takes a `multivariate_normal`, or {"family": "ordered"}.

    `columns` are those that are simulated, by default all columns of numbers. `covariates` are
    those that `simulate` is given, as its keyword argument of that name. `budget` is the most rows
    that may be simulated. `calibration`, `failures`, `missing` and the loss's `options` are as in a
    run file. A bar shows the progress in a terminal or notebook, unless `progress` is False.
    Further `settings`, such as `seed`, `workers` and `out`, go to `run`.
    """
    if data is None:
        raise BadInputError("fit needs data: a data frame, a dict of columns, an array or a path.")
    specs = prior_specs(prior)
    loss_options = dict(options or {})
    for key, names in [("columns", columns), ("covariates", covariates)]:
        if names is not None:
            loss_options[key] = _names(names)
    loss: dict[str, Any] = {
        "name": "whitened-mmd",
        "options": loss_options,
        "failures": failures,
        "missing": missing,
    }

    if isinstance(simulate, str):
        loss["simulator"] = {"name": simulate}
    elif isinstance(simulate, Mapping):
        loss["simulator"] = simulate
    elif isinstance(simulate, Simulator):
        settings["simulator"] = simulate
    else:
        outputs = len(loss_options.get("columns", ())) or None
        settings["simulator"] = Simulator(
            simulate, parameter_names(specs), rng=True, outputs=outputs
        )

    config = {
        "loss": {key: value for key, value in loss.items() if value is not None},
        "prior": specs,
        "budget": {"calls": budget} if isinstance(budget, Real) else budget,
        "calibration": calibration,
    }
    return run(
        {key: value for key, value in config.items() if value is not None},
        data=data,
        progress=someone_is_watching() if progress is None else progress,
        **settings,
    )
