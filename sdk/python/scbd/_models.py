"""Losses and simulators written as NumPy functions."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import BadInputError
from ._native import INPUT_KINDS

Bounds = tuple[float | None, float | None]


def require_count(name: str, value: object, least: int, most: int = 2**31) -> None:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise BadInputError(f"{name} must be a whole number from {least} to {most}, not {value!r}.")


@dataclass(frozen=True)
class Model:
    function: Callable[..., Any]
    parameters: Sequence[str] | Mapping[str, Bounds | None]
    _: KW_ONLY
    inputs: int | None = None
    input_kind: Literal["uniform", "normal"] = "uniform"
    seeded: bool = False
    name: str = "python"

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise BadInputError(f"function must be callable, not {self.function!r}.")
        if not isinstance(self.parameters, Sequence | Mapping) or isinstance(self.parameters, str):
            raise BadInputError(
                'parameters must be a list of names or a dict of bounds, such as ["mu"] or '
                f'{{"sigma": (0, None)}}, not {self.parameters!r}.'
            )
        if self.input_kind not in INPUT_KINDS:
            raise BadInputError(f'input_kind is "uniform" or "normal", not {self.input_kind!r}.')
        if self.inputs is not None:
            require_count("inputs", self.inputs, 0)

    def bounds(self) -> tuple[list[float], list[float]]:
        """The lower and the upper bound of each parameter."""
        given = self.parameters if isinstance(self.parameters, Mapping) else {}
        pairs = [given.get(name) for name in self.parameters]
        pairs_or_open = [(None, None) if pair is None else pair for pair in pairs]
        return (
            [-math.inf if lower is None else float(lower) for lower, _ in pairs_or_open],
            [math.inf if upper is None else float(upper) for _, upper in pairs_or_open],
        )


@dataclass(frozen=True, kw_only=True)
class Loss(Model):
    """A loss: the mean of `function(theta, x)` over the random inputs x.

    `theta` has one value for each of `parameters`, and `x` has one row for each point and `inputs`
    columns. The function returns one value for each row, which depends on that row alone. With
    `seeded`, it takes a third argument: one seed for each row. A loss that is known exactly has
    `inputs=0`, and may return one number.

    `observations` is the n of `beta.per_observation`, `calls_per_point` counts the simulator calls
    in one evaluation, and `reference(theta)` is the exact loss, where that is known.

    `scores(theta)` returns each observation's part of the loss, so that their mean is the loss.
    With it, a run can choose beta and calibrate. If it must simulate, write it as
    `scores(theta, rng)` and return unbiased estimates.
    """

    observations: int = 0
    calls_per_point: int = 1
    reference: Callable[[NDArray[np.float64]], float] | None = None
    scores: Callable[..., ArrayLike] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.inputs is None and not self.seeded:
            raise BadInputError(
                "say where the loss's randomness comes from: inputs of at least 1, or seeded=True. "
                "If it has none, give inputs=0."
            )
        require_count("observations", self.observations, 0, 2**63)
        require_count("calls_per_point", self.calls_per_point, 1)
        if self.scores is not None and not (callable(self.scores) and self.observations > 0):
            raise BadInputError("scores must be a function of theta, and needs observations.")


@dataclass(frozen=True, kw_only=True)
class Simulator(Model):
    """A simulator for a generic loss. It is called like a `Loss`, and returns one observation for
    each row of `x`: an array of shape (points, outputs), or (points,) for one output.

    With `rng`, the call is `function(theta, rng, size)` instead, for `size` independent rows
    from that NumPy generator. A run with covariates adds the keyword argument `covariates`, with
    one row for each point. With `outputs=None`, there is one output for each simulated column of
    the data. A frame, dict or structured array is paired with those columns by name.
    """

    outputs: int | None = 1
    rng: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.outputs is not None:
            require_count("outputs", self.outputs, 1)
        if self.rng and (self.inputs or self.seeded):
            raise BadInputError(
                "with rng=True the generator is all the randomness: leave out inputs and seeded."
            )
        if not self.rng and not self.seeded and not self.inputs:
            raise BadInputError(
                "say where the simulator's randomness comes from: rng=True, inputs of at least 1, "
                "or seeded=True."
            )
