"""The user's functions with all that a call needs, which can be sent to another process."""

import inspect
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._columns import Column, output_names, paired_outputs
from ._errors import RunFailedError
from ._models import Loss, Simulator
from ._named import named

Floats = NDArray[np.float64]


def _takes_rng(scores: Any) -> bool:
    try:
        inspect.signature(scores).bind("theta")
    except TypeError:
        return True
    return "rng" in inspect.signature(scores).parameters


@dataclass
class Caller:
    model: Any  # A Loss or a Simulator.
    outputs: list[Column]
    covariates: list[Column]

    def __post_init__(self) -> None:
        self._parameters = [Column(name) for name in self.model.parameters]

    def set_columns(self, outputs: list[Column], covariates: list[Column]) -> None:
        self.outputs, self.covariates = outputs, covariates

    def reference(self, theta: Floats) -> float:
        return float(np.asarray(self.model.reference(self._named(theta)), dtype=np.float64).item())

    def scores(self, theta: Floats, seed: int) -> Floats:
        scores, count = self.model.scores, self.model.observations
        randomness = [np.random.default_rng(seed)] if _takes_rng(scores) else []
        values = np.asarray(scores(self._named(theta), *randomness), dtype=np.float64)
        if values.shape != (count,):
            raise RunFailedError(
                f"scores must return one number for each of the {count} observations, but it "
                f"returned shape {values.shape}."
            )
        return values

    def try_outputs(self, *arguments: Any) -> tuple[int, list[str] | None]:
        returned = self._apply(*arguments)
        if (names := output_names(returned)) is not None:
            return len(names), names
        return (np.shape(returned)[1] if np.ndim(returned) == 2 else 1), None

    def compute(self, points: int, *arguments: Any) -> Floats:
        returned = self._apply(*arguments)
        if not isinstance(self.model, Loss):
            return paired_outputs(returned, self.outputs, points)
        values = np.asarray(returned)
        if values.ndim == 0 and not (self.model.inputs or self.model.seeded):
            values = np.full(points, values)
        if values.shape not in [(points,), (points, 1)] or values.dtype.kind not in "biuf":
            raise RunFailedError(
                f"the loss must return real numbers of shape {(points,)}, one result for each row "
                f"of x, but it returned {values.dtype} of shape {values.shape}."
            )
        if np.ma.is_masked(returned):
            raise RunFailedError("the loss returned masked values.")
        return values.astype(np.float64).reshape(points, 1)

    def _named(self, theta: Floats) -> Any:
        return named(theta, self._parameters)

    def _apply(self, theta: Floats, randomness: list[Any], covariates: Floats) -> Any:
        if isinstance(self.model, Simulator) and self.model.rng:
            randomness = [np.random.default_rng(randomness[0]), *randomness[1:]]
        keywords = {"covariates": named(covariates, self.covariates)} if self.covariates else {}
        return self.model.function(self._named(theta), *randomness, **keywords)
