"""Offers a NumPy function to the host through the table that a plugin would."""

import ctypes as c
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native as native
from ._errors import Impossible, RunFailedError
from ._models import Loss, Simulator

Floats = NDArray[np.float64]

_thread = threading.local()


def calling_adapter() -> "Adapter | None":
    """The adapter whose function this thread is inside."""
    return getattr(_thread, "adapter", None)


def _rounding_slack(values: Floats) -> Floats:
    """For each output, how far two evaluations of one point may differ by rounding alone."""
    finite = np.ma.masked_invalid(values)
    size = np.ma.abs(finite).max(axis=0).filled(0)
    spread = (finite.max(axis=0) - finite.min(axis=0)).filled(0)
    with np.errstate(over="ignore"):
        single = np.all((values.astype(np.float32) == values) | ~np.isfinite(values), axis=0)
    epsilon = np.where(single, np.finfo(np.float32).eps, np.finfo(np.float64).eps)
    # The first term allows for single precision inside the function. The spread caps it, since
    # an offset would otherwise hide any difference.
    slack: Floats = np.minimum(1e-5 * size, 1e-3 * spread) + 16 * epsilon * size
    return slack


def _view(address: int | None, count: int, dtype: str) -> NDArray[Any]:
    return np.frombuffer(memoryview((c.c_char * (8 * count)).from_address(address or 0)), dtype)


class Adapter:
    """Must outlive the run. `error` is the first exception that the function raised."""

    def __init__(self, model: Loss | Simulator) -> None:
        self.error: BaseException | None = None
        self.stopped = False
        self._model = model
        self._kind = "simulator" if isinstance(model, Simulator) else "loss"
        self._outputs = model.outputs if isinstance(model, Simulator) else 1
        self._independence_checked = False

        count = len(model.parameters)
        lower, upper = model.bounds()
        self._info = native.ModelInfo(
            parameter_count=count,
            parameter_names=native.texts(model.parameters),
            lower=(c.c_double * count)(*lower),
            upper=(c.c_double * count)(*upper),
            input_count=model.inputs,
            input_kind=native.INPUT_KINDS[model.input_kind],
            flags=native.MODEL_SERIAL | (native.MODEL_SEEDED if model.seeded else 0),
            output_count=self._outputs,
        )
        self.table = native.ModelTable(
            name=native.encode(model.name),
            create=native.Create(self._create),
            describe=native.Describe(self._describe),
            evaluate=native.Evaluate(self._guarded(self._evaluate)),
            destroy=native.Destroy(lambda _model: None),
        )
        if isinstance(model, Loss):
            self._info.observation_count = model.observations
            self._info.calls_per_point = model.calls_per_point
            if model.reference is not None:
                self._offer_reference(model.reference)

    def _create(self, table: int, _context: int, model: Any, _error: Any) -> int:
        model[0] = table  # The state is all here, so any pointer will do.
        return native.OK

    def _describe(self, _model: int, info: Any, _error: Any) -> int:
        c.memmove(info, c.byref(self._info), c.sizeof(self._info))
        return native.OK

    def _guarded(self, body: Callable[[Any, Any], None]) -> Callable[..., int]:
        def callback(_model: int, _workspace: int, source: Any, target: Any, error: Any) -> int:
            if self.stopped or isinstance(self.error, KeyboardInterrupt):
                return native.CANCELLED
            if self.error is not None:
                return native.fail(error, f"it raised {type(self.error).__name__}")
            outer, _thread.adapter = calling_adapter(), self
            try:
                body(source, target)
            except Impossible:
                return native.IMPOSSIBLE
            except BaseException as raised:  # ctypes would print it and carry on.
                self.error = raised
                if isinstance(raised, KeyboardInterrupt):
                    return native.CANCELLED
                return native.fail(error, f"it raised {type(raised).__name__}")
            finally:
                _thread.adapter = outer
            return native.OK

        return callback

    def _theta(self, address: int) -> Floats:
        return _view(address, len(self._model.parameters), "f8").copy()

    def _offer_reference(self, reference: Callable[[Floats], float]) -> None:
        def write(theta: int, value: Any) -> None:
            value[0] = np.asarray(reference(self._theta(theta)), dtype=np.float64).item()

        table = native.Reference(loss=native.ReferenceLoss(self._guarded(write)))
        self.table.extension = native.Extension(
            lambda _model, wanted: c.addressof(table) if wanted == native.EXT_REFERENCE else None
        )

    def _rows(self, address: int | None, rows: int, batch: native.Batch) -> Floats:
        """The host's memory, in which a row holds one input or output of every point."""
        if rows == 0:
            return np.empty((0, batch.count))
        memory = _view(address, (rows - 1) * batch.stride + batch.count, "f8")
        return np.ndarray((rows, batch.count), "f8", memory, strides=(8 * batch.stride, 8))

    def _evaluate(self, pointer: Any, target: int) -> None:
        batch = pointer[0]
        values = self._call(batch, 0)
        if not self._independence_checked and batch.count >= 4:
            self._independence_checked = True
            self._check_independence(batch, values)
        self._rows(target, self._outputs, batch)[...] = values.T

    def _call(self, batch: native.Batch, first: int) -> Floats:
        """Gives the function copies of the points from `first` on, which it may keep or change."""
        model = self._model
        arguments = [self._rows(batch.inputs, model.inputs, batch)[:, first:].copy().T]
        if model.seeded:
            arguments.append(_view(batch.seeds, batch.count, "u8")[first:].copy())
        returned = model.function(self._theta(batch.theta), *arguments)

        values = np.asarray(returned)
        points = batch.count - first
        shapes = [(points,), (points, 1)] if self._outputs == 1 else [(points, self._outputs)]
        if values.shape not in shapes or values.dtype.kind not in "biuf":
            raise RunFailedError(
                f"the {self._kind} must return real numbers of shape {shapes[0]}, one result for "
                f"each row of x, but it returned {values.dtype} of shape {values.shape}."
            )
        if np.ma.is_masked(returned):
            raise RunFailedError(f"the {self._kind} returned masked values.")
        return values.astype(np.float64).reshape(points, self._outputs)

    def _check_independence(self, batch: native.Batch, values: Floats) -> None:
        """A function that mixes rows would change the target without any other sign."""
        first = batch.count // 2
        again = self._call(batch, first)
        with np.errstate(invalid="ignore"):
            differs = np.abs(again - values[first:]) > _rounding_slack(values)
        if np.any(differs & np.isfinite(values[first:])):
            raise RunFailedError(
                f"the {self._kind} gave different results for the same points in another batch. "
                "Each result must depend on theta and its own row of x alone. Take all randomness "
                "from x, or pass seeded=True and make a generator from each row's seed."
            )
