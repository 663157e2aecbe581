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
from ._progress import Progress
from ._result import Result
from ._run import run

__version__ = _version()
__all__ = [
    "BadInputError",
    "Error",
    "Impossible",
    "Loss",
    "NoConfigurationError",
    "Progress",
    "Result",
    "RunFailedError",
    "RunWarning",
    "Simulator",
    "fit",
    "run",
]
