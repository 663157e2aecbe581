"""Offers a NumPy function to the host through the table that a plugin would."""

import ctypes as c
import threading
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native as native
from ._caller import Caller
from ._columns import Column
from ._errors import BadInputError, Impossible, RunFailedError
from ._executor import ExecutorPool
from ._models import Loss, Simulator
from ._signature import check_signature
from ._tables import OwnType
from ._workers import Pool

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

    def __init__(self, model: Loss | Simulator, workers: int | Executor = 1) -> None:
        self.error: BaseException | None = None
        self.stopped = False
        self._model = model
        self.own_types: dict[str, OwnType] = {}  # Of a table in memory.
        self._caller = Caller(model, [], [])
        self._rng = isinstance(model, Simulator) and model.rng
        # The host checks a simulator itself, and counts those calls.
        self._independence_checked = isinstance(model, Simulator)
        self._workers = workers
        self._pool: Pool | ExecutorPool | None = None
        self._extensions: dict[bytes, c.Structure] = {}

        count = len(model.parameters)
        lower, upper = model.bounds()
        self._info = native.ModelInfo(
            parameter_count=count,
            parameter_names=native.texts(model.parameters),
            lower=(c.c_double * count)(*lower),
            upper=(c.c_double * count)(*upper),
            input_count=model.inputs or 0,
            input_kind=native.INPUT_KINDS[model.input_kind],
            flags=(native.MODEL_SERIAL if workers == 1 else 0)
            | (native.MODEL_SEEDED if model.seeded or self._rng else 0)
            | (native.MODEL_BATCH_SEED if self._rng else 0),
            output_count=1,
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
                self._offer_reference()
            if model.scores is not None:
                self._offer_scores(model.observations)
        else:
            self._offer_outputs()

    def start_workers(self) -> None:
        """On the thread that waits for the run, and before the run has threads of its own."""

        def answer(name: str, *arguments: object) -> Any:
            _thread.adapter = self  # Keeps a run within the function on that one thread.
            return getattr(self._caller, name)(*arguments)

        if isinstance(self._workers, Executor):
            self._pool = ExecutorPool(self._caller, self._workers)
        elif self._workers > 1:
            self._pool = Pool(answer, self._workers)

    def stop(self) -> None:
        self.stopped = True
        if self._pool is not None:
            self._pool.kill()

    def close(self) -> None:
        if self._pool is not None:
            self._pool.close()

    def _invoke(self, name: str, *arguments: object) -> Any:
        """Calls a method of `Caller`, in a worker if there are any."""
        if self._pool is None:
            return getattr(self._caller, name)(*arguments)
        return self._pool.call(name, *arguments)

    def _create(self, table: int, context: Any, model: Any, error: Any) -> int:
        model[0] = table  # The state is all here, so any pointer will do.
        try:
            if isinstance(self._model, Simulator):
                self._suit_table(self._model, context[0])
            check_signature(self._model, [column.name for column in self._caller.covariates])
        except BadInputError as fault:
            native.fail(error, str(fault))
            return native.BAD_INPUT
        return native.OK

    def _suit_table(self, model: Simulator, context: native.Context) -> None:
        def columns(names: Any, given: Any, count: int) -> list[Column]:
            return [
                Column.from_host(name, given[j][0], self.own_types.get(name, OwnType()))
                for j, name in enumerate(map(native.decode, names[:count]))
            ]

        covariates = columns(context.covariate_names, context.covariates, context.covariate_count)
        outputs = columns(context.output_names, context.outputs, context.output_count)
        if not outputs:  # The loss reads the table by itself.
            numeric = sum(
                context.column_kinds[j] == native.COLUMN_NUMBERS
                and all(native.decode(context.column_names[j]) != one.name for one in covariates)
                for j in range(context.column_count)
            )
            outputs = [Column("")] * (model.outputs or max(numeric, 1))
        self._info.covariate_count = len(covariates)
        self._info.output_count = model.outputs or len(outputs)
        self._caller.set_columns(outputs, covariates)
        if self._pool is not None:
            self._pool.call_each("set_columns", outputs, covariates)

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
                if self.stopped and self._pool is not None:  # Its workers were killed.
                    return native.CANCELLED
                self.error = self.error or raised
                if isinstance(raised, KeyboardInterrupt):
                    return native.CANCELLED
                return native.fail(error, f"it raised {type(raised).__name__}")
            finally:
                _thread.adapter = outer
            return native.OK

        return callback

    def _theta(self, address: int) -> Floats:
        return _view(address, len(self._model.parameters), "f8").copy()

    def _offer_reference(self) -> None:
        def write(theta: int, value: Any) -> None:
            value[0] = self._invoke("reference", self._theta(theta))

        self._offer(
            native.EXT_REFERENCE, native.Reference(loss=native.ReferenceLoss(self._guarded(write)))
        )

    def _offer_scores(self, count: int) -> None:
        def write(source: tuple[int, int], target: int) -> None:
            theta, seed = source
            _view(target, count, "f8")[...] = self._invoke("scores", self._theta(theta), seed)

        guarded = self._guarded(write)
        row_scores = native.RowScores(
            lambda model, workspace, theta, seed, target, _calls, error: guarded(
                model, workspace, (theta, seed), target, error
            )
        )
        self._offer(native.EXT_SCORES, native.Scores(row_scores=row_scores))

    def _offer_outputs(self) -> None:
        def write(batch: Any, info: Any) -> None:
            info[0].calls = batch[0].count
            info[0].count, names = self._invoke("try_outputs", *self._arguments(batch[0], 0))
            if names is not None:
                info[0].names = self._output_names = native.texts(names)

        guarded = self._guarded(write)
        describe = native.DescribeOutputs(
            lambda model, batch, info, error: guarded(model, None, batch, info, error)
        )
        self._offer(native.EXT_OUTPUTS, native.Outputs(describe=describe))

    def _offer(self, name: bytes, table: c.Structure) -> None:
        tables = self._extensions
        tables[name] = table
        self.table.extension = native.Extension(
            lambda _model, wanted: c.addressof(tables[wanted]) if wanted in tables else None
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
        self._rows(target, self._info.output_count, batch)[...] = values.T

    def _call(self, batch: native.Batch, first: int) -> Floats:
        values: Floats = self._invoke(
            "compute", batch.count - first, *self._arguments(batch, first)
        )
        return values

    def _arguments(self, batch: native.Batch, first: int) -> tuple[Floats, list[Any], Floats]:
        """Copies of the points from `first` on, which the function may keep or change."""

        def columns(address: int | None, count: int) -> Floats:
            return self._rows(address, count, batch)[:, first:].copy().T

        randomness: list[Any]
        if self._rng:
            randomness = [int(_view(batch.seeds, 1, "u8")[0]), batch.count - first]
        else:
            randomness = [columns(batch.inputs, self._info.input_count)]
        if self._model.seeded:
            randomness.append(_view(batch.seeds, batch.count, "u8")[first:].copy())
        covariates = columns(batch.covariates, len(self._caller.covariates))
        return self._theta(batch.theta), randomness, covariates

    def _check_independence(self, batch: native.Batch, values: Floats) -> None:
        """A function that mixes rows would change the target without any other sign."""
        first = batch.count // 2
        again = self._call(batch, first)
        with np.errstate(invalid="ignore"):
            differs = np.abs(again - values[first:]) > _rounding_slack(values)
        if np.any(differs & np.isfinite(values[first:])):
            raise RunFailedError(
                "the loss gave different results for the same points in another batch. "
                "Each result must depend on theta and its own row of x alone. Take all randomness "
                "from x, or pass seeded=True and make a generator from each row's seed."
            )
