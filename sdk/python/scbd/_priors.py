"""Priors from Python objects, in the form that a run file gives them."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from ._errors import BadInputError

Spec = dict[str, Any]

_SCIPY_FAMILIES = (
    "beta, cauchy, chi2, expon, gamma, halfcauchy, halfnorm, invgamma, lognorm, loguniform, "
    "multivariate_normal, norm, t, truncnorm and uniform"
)


def _frozen_arguments(name: str, frozen: Any) -> dict[str, float]:
    shapes = (frozen.dist.shapes or "").replace(",", " ").split()
    given = dict(zip([*shapes, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    if any(np.ndim(value) != 0 for value in given.values()):
        raise BadInputError(f'the prior of "{name}" has arrays as arguments; give one law a name.')
    return {"loc": 0.0, "scale": 1.0} | {key: float(value) for key, value in given.items()}


def _from_frozen(name: str, frozen: Any) -> Spec:
    law = frozen.dist.name
    given = _frozen_arguments(name, frozen)
    loc, scale = given["loc"], given["scale"]
    lower, upper = frozen.support()
    cut = {
        key: float(end) for key, end in [("lower", lower), ("upper", upper)] if math.isfinite(end)
    }
    if not scale > 0 or math.isnan(lower):
        raise BadInputError(f'the prior of "{name}" has arguments that {law} does not allow.')
    if law == "uniform":
        return {"family": "uniform"} | cut
    if law in ("norm", "halfnorm", "truncnorm"):
        return {"family": "normal", "mean": loc, "sd": scale} | cut
    if law in ("t", "cauchy", "halfcauchy"):
        return {
            "family": "student-t",
            "df": given.get("df", 1),
            "location": loc,
            "scale": scale,
        } | cut
    if law == "expon" and loc >= 0:  # It has no memory, so a shift is a truncation.
        return {"family": "exponential", "scale": scale} | cut
    unshifted: dict[str, Spec] = {
        "loguniform": {"family": "log-uniform"} | cut,
        "reciprocal": {"family": "log-uniform"} | cut,
        "lognorm": {"family": "log-normal", "meanlog": math.log(scale), "sdlog": given.get("s")},
        "gamma": {"family": "gamma", "shape": given.get("a"), "scale": scale},
        "chi2": {"family": "gamma", "shape": given.get("df", 0) / 2, "scale": 2 * scale},
        "invgamma": {"family": "inverse-gamma", "shape": given.get("a"), "scale": scale},
        "beta": {"family": "beta", "alpha": given.get("a"), "beta": given.get("b")},
    }
    if law not in unshifted and law != "expon":
        raise BadInputError(f'the prior of "{name}" is {law}, but scbd has only {_SCIPY_FAMILIES}.')
    if loc != 0 or (law == "beta" and scale != 1):
        raise BadInputError(
            f'the prior of "{name}" is {law} with loc={loc:g} and scale={scale:g}, but scbd cannot '
            "move that family. Did you mean to write scale=...? Otherwise shift the parameter in "
            "the simulator."
        )
    return unshifted[law]


def _one_prior(name: str, prior: Any) -> Spec:
    if isinstance(prior, Mapping):
        return dict(prior)
    if isinstance(prior, Real):
        return {"family": "fixed", "value": float(prior)}
    if hasattr(getattr(prior, "dist", None), "name"):
        return _from_frozen(name, prior)
    kind = type(prior).__name__
    if type(prior).__module__.startswith("scipy.") and kind in ("Normal", "StandardNormal"):
        return {"family": "normal", "mean": float(prior.mu), "sd": float(prior.sigma)}
    if type(prior).__module__.startswith("scipy.") and kind == "Uniform":
        return {"family": "uniform", "lower": float(prior.a), "upper": float(prior.b)}
    raise BadInputError(
        f'the prior of "{name}" must be a frozen SciPy distribution such as stats.norm(0, 1), a '
        'dict such as {"family": "uniform", "lower": 0, "upper": 1}, or a number to fix it at, '
        f"not {prior!r}."
    )


def _joint_prior(names: tuple[str, ...], prior: Any) -> Spec:
    if type(prior).__name__ == "multivariate_normal_frozen":
        prior = {"family": "multivariate-normal", "mean": prior.mean, "covariance": prior.cov}
    if not isinstance(prior, Mapping):
        raise BadInputError(
            f"the prior of {names} must be a frozen stats.multivariate_normal, or a dict such as "
            '{"family": "ordered"}.'
        )
    return {**prior, "parameters": list(names)}


def prior_specs(prior: object) -> dict[str, Spec]:
    """The run file's `prior`, in the order given."""
    if not isinstance(prior, Mapping) or not prior:
        raise BadInputError('prior must be a dict by parameter, such as {"mu": stats.norm(0, 5)}.')
    specs = {}
    for key, value in prior.items():
        if isinstance(key, tuple):
            spec = _joint_prior(key, value)
            specs[f"{spec.get('family')} of {', '.join(key)}"] = spec
        else:
            specs[key] = _one_prior(key, value)
    return specs


def parameter_names(specs: Mapping[str, Spec]) -> list[str]:
    """In the order in which their priors are given. An ordering gives none."""
    names: list[str] = []
    for key, spec in specs.items():
        if "parameters" not in spec:
            names.append(key)
        elif "mean" in spec:
            names += spec["parameters"]
    if "*" in names:
        raise BadInputError(
            'a plain function takes its parameters from the prior, so name each in place of "*".'
        )
    return list(dict.fromkeys(names))
