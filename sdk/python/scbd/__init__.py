"""Generalised Bayesian inference with estimated losses."""

from ._errors import (
    BadInputError,
    Error,
    Impossible,
    NoConfigurationError,
    RunFailedError,
    RunWarning,
)
from ._fit import fit
from ._models import Loss, Simulator
from ._native import version as _version
from ._plots import plot_simulations
from ._progress import Progress
from ._result import Result, load
from ._run import run
from ._simulate import predict, simulate
from ._studies import Recovery, compare, recover

__version__ = _version()
__all__ = [
    "BadInputError",
    "Error",
    "Impossible",
    "Loss",
    "NoConfigurationError",
    "Progress",
    "Recovery",
    "Result",
    "RunFailedError",
    "RunWarning",
    "Simulator",
    "compare",
    "fit",
    "load",
    "plot_simulations",
    "predict",
    "recover",
    "run",
    "simulate",
]
