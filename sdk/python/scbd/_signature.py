"""Checks that a user's function takes what it will be given."""

import inspect

from ._errors import BadInputError
from ._models import Model, Simulator


def check_signature(model: Model, covariates: list[str]) -> None:
    try:
        signature = inspect.signature(model.function)
    except (TypeError, ValueError):  # Compiled functions may have none.
        return
    simulator = isinstance(model, Simulator)
    given = ["theta", "x", "seeds"] if model.seeded else ["theta", "x"]
    if isinstance(model, Simulator) and model.rng:
        given = ["theta", "rng", "size"]
    keywords = {"covariates": None} if covariates else {}
    try:
        bound = signature.bind(*given, **keywords).arguments
    except TypeError:
        pass
    else:
        # The right number of arguments may still be in another order, or be single parameters.
        misplaced = [name for name in ("theta", "rng", "size") if name in given and name in bound]
        single = [
            name for name in list(bound)[:2] if name in model.parameters and name not in given
        ]
        if all(bound[name] == name for name in misplaced) and len(single) < 2:
            return
    reason = f"the covariates {covariates}" if covariates else "no covariates"
    subject = f"the run has {reason}, so the simulator" if simulator else "the loss"
    advice = f'Each parameter is in theta, as in theta["{next(iter(model.parameters), "name")}"].'
    if simulator and not covariates and "covariates" in signature.parameters:
        advice = "Name the columns that it is to be given in `covariates`."
    raise BadInputError(
        f"{subject} is called as f({', '.join([*given, *keywords])}), but it takes {signature}. "
        + advice
    )
