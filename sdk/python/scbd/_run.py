"""One run of the pipeline."""

import contextlib
import ctypes as c
import json
import math
import os
import queue
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import numpy as np

from . import _native as native
from ._adapter import Adapter, calling_adapter
from ._errors import BadInputError, Error, RunWarning
from ._executor import HOST_THREADS
from ._models import Loss, Simulator, require_count
from ._progress import Progress, ProgressBar
from ._result import Result, read_result
from ._tables import add_table

PathLike = str | os.PathLike[str]
Outcome = TypeVar("Outcome")
_TABLE_NAME = "(data from Python)"


@dataclass(frozen=True)
class _Done:
    outcome: Any


def _json(value: object) -> str:
    def plain(item: object) -> object:
        if isinstance(item, np.ndarray | np.generic):
            return item.tolist()
        if isinstance(item, Mapping):
            return dict(item)
        if isinstance(item, os.PathLike):
            return os.fspath(item)
        raise TypeError(f"it holds a {type(item).__name__}")

    try:
        return json.dumps(value, default=plain, allow_nan=False, ensure_ascii=False)
    except (TypeError, ValueError) as error:
        raise BadInputError(
            f"the configuration is not JSON: {error}. Leave out an infinite bound, and pass "
            "tables and functions as data=, loss= or simulator=."
        ) from None


class _Job:
    """Works on a thread of its own, so that the caller's thread stays open to Ctrl-C."""

    def __init__(
        self,
        options: native.RunOptions,
        adapters: list[Adapter],
        read: Callable[[c.c_void_p], Any],
    ) -> None:
        self._read = read
        self.events: queue.SimpleQueue[Progress | RunWarning | _Done | BaseException]
        self.events = queue.SimpleQueue()
        self._options = options
        self._adapters = adapters
        self._outer = calling_adapter()
        self._run = c.c_void_p()
        self._cancelled = False
        self._lock = threading.Lock()

    def cancel(self) -> None:
        with self._lock:
            self._cancelled = True
            if self._run:
                native.call("scbd_run_cancel", self._run)
        for adapter in self._adapters:
            adapter.stop()

    def work(self, furnish: Callable[[c.c_void_p], None]) -> None:
        events = self.events

        def on_progress(_user: int, report: Any) -> None:
            now = report[0]
            ess = None if math.isnan(now.ess) else now.ess
            note = native.decode(now.note) if now.note else None
            events.put(Progress(native.decode(now.stage), now.share, ess, note))
            if self._outer is not None and self._outer.stopped:
                self.cancel()

        def on_warning(_user: int, code: bytes, message: bytes) -> None:
            events.put(RunWarning(native.decode(message), native.decode(code)))

        self._options.progress = native.OnProgress(on_progress)
        self._options.warning = native.OnWarning(on_warning)
        host, run = c.c_void_p(), c.c_void_p()
        outcome: _Done | BaseException
        try:
            native.call("scbd_host_create", c.byref(host))
            furnish(host)
            native.call("scbd_run_create", host, c.byref(self._options), c.byref(run))
            self._publish(run)
            native.call("scbd_run_execute", run)
            outcome = _Done(self._read(run))
        except BaseException as error:
            outcome = error
        self._publish(c.c_void_p())
        native.library.scbd_run_destroy(run)
        native.library.scbd_host_destroy(host)
        events.put(self._with_cause(outcome))

    def _publish(self, run: c.c_void_p) -> None:
        with self._lock:
            self._run = run
            if run and self._cancelled:
                native.call("scbd_run_cancel", run)

    def _with_cause(self, outcome: _Done | BaseException) -> _Done | BaseException:
        """Prefers what the user's function raised; the host's message adds theta to it."""
        for adapter in self._adapters:
            if adapter.error is not None:
                if isinstance(outcome, Error) and hasattr(adapter.error, "add_note"):
                    adapter.error.add_note(str(outcome))
                return adapter.error
        return outcome


def _follow(job: _Job, progress: Callable[[Progress], object] | bool | None) -> Any:
    bar = ProgressBar()
    try:
        while True:
            try:
                # A signal that reaches another thread does not wake this one.
                event = job.events.get(timeout=0.1)
            except queue.Empty:
                continue
            if isinstance(event, _Done):
                return event.outcome
            if isinstance(event, RunWarning):
                bar.clear()
                warnings.warn(event, stacklevel=_callers_level())
            elif isinstance(event, BaseException):
                raise event
            elif callable(progress):
                progress(event)
            elif progress:
                bar(event)
    finally:
        bar.clear()


def _callers_level() -> int:
    """The `stacklevel` of the user's code, for a warning from our caller."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    return level


def run(
    config: Mapping[str, Any] | PathLike,
    *,
    data: object = None,
    loss: Loss | None = None,
    simulator: Simulator | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    threads: int | None = None,
    workers: int | Executor = 1,
    plugin_path: PathLike | Iterable[PathLike] = (),
    out: PathLike | None = None,
    resume: bool = False,
    force: bool = False,
    progress: Callable[[Progress], object] | bool | None = None,
) -> Result:
    """Locates the posterior, screens and audits blocks, and samples.

    `config` is the path of a run file, or a dict with its keys. `data`, `loss`, `simulator` and
    `seed` replace those parts of it, and `overrides` any other, as in {"sampler.chains": 8}.
    `data` is a data frame, a dict of columns, or an array with one row for each observation.

    With `workers`, that many processes call the Python loss or simulator. It may also be any
    `concurrent.futures.Executor`, such as a cluster's. The draws are the same.

    Files are written only with `out`, a folder. `progress` is True for a bar, or a function that is
    called on this thread. Whatever it, the loss or the simulator raises ends the run and is raised
    here, as is KeyboardInterrupt.
    """
    return execute(read_result, **locals())


def execute(
    read: Callable[[c.c_void_p], Outcome],
    config: Mapping[str, Any] | PathLike,
    *,
    flags: int = 0,
    tables: Mapping[str, object] | None = None,
    data: object = None,
    loss: Loss | None = None,
    simulator: Simulator | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    threads: int | None = None,
    workers: int | Executor = 1,
    plugin_path: PathLike | Iterable[PathLike] = (),
    out: PathLike | None = None,
    resume: bool = False,
    force: bool = False,
    progress: Callable[[Progress], object] | bool | None = None,
) -> Outcome:
    """As `run`, for any kind of job. `config` may name `tables` as it would files."""
    changes = dict(overrides or {})
    if not isinstance(workers, Executor):
        require_count("workers, unless a concurrent.futures.Executor,", workers, 1, 1024)
    if calling_adapter() is not None:
        workers = 1
    adapters = {}
    if loss is not None:
        if not isinstance(loss, Loss):
            raise BadInputError("loss must be scbd.Loss(function, parameters, inputs=...).")
        if data is not None or simulator is not None:
            raise BadInputError("a Python loss gets no data or simulator: use them inside it.")
        adapters["scbd_host_add_loss"] = Adapter(loss, workers)
        changes["loss"] = {"name": loss.name}
    if simulator is not None:
        if not isinstance(simulator, Simulator):
            raise BadInputError(
                "simulator must be scbd.Simulator(function, parameters, rng=True or inputs=...)."
            )
        adapters["scbd_host_add_simulator"] = Adapter(simulator, workers)
        changes["loss.simulator"] = {"name": simulator.name}
    if isinstance(data, str | os.PathLike):
        changes["loss.data"], data = os.path.abspath(data), None
    elif data is not None:
        changes["loss.data"] = _TABLE_NAME
    if seed is not None:
        changes["seed"] = seed
    if threads is not None:
        require_count("threads", threads, 1)
    if isinstance(workers, Executor):  # Each call that is under way has a thread that waits for it.
        threads = threads or (HOST_THREADS if adapters else None)
    elif workers > 1:
        threads = max(workers, threads or len(os.sched_getaffinity(0)))

    options = native.RunOptions(
        flags=flags | (native.RUN_RESUME if resume else 0) | (native.RUN_FORCE if force else 0),
        overrides=native.texts(f"{key}={_json(value)}" for key, value in changes.items()),
        output_folder=None if out is None else native.encode(out),
        threads=threads or 0,
    )
    if isinstance(config, str | os.PathLike):
        options.path = native.encode(config)
    else:
        options.json = native.encode(_json(config))
    folders = [plugin_path] if isinstance(plugin_path, str | os.PathLike) else list(plugin_path)

    def furnish(host: c.c_void_p) -> None:
        for function, adapter in adapters.items():
            native.call(function, host, c.byref(adapter.table))
        for folder in folders:
            native.call("scbd_host_add_plugin_folder", host, native.encode(folder))
        for name, table in (tables or {}).items():
            add_table(host, name, table)
        if data is not None:
            own_types = add_table(host, _TABLE_NAME, data)
            for adapter in adapters.values():
                adapter.own_types = own_types

    if calling_adapter() is not None:
        # The host calls one Python function at a time, and this thread has the turn. Any other
        # thread would wait for it for ever.
        options.threads = 1
        nested = _Job(options, list(adapters.values()), read)
        nested.work(furnish)
        return cast(Outcome, _follow(nested, progress))

    job = _Job(options, list(adapters.values()), read)
    thread = threading.Thread(target=job.work, args=(furnish,), name="scbd", daemon=True)
    with contextlib.ExitStack() as cleanup:
        for adapter in adapters.values():
            cleanup.callback(adapter.close)
            adapter.start_workers()
        thread.start()
        # A second Ctrl-C gives up waiting, and the thread then cleans up by itself.
        cleanup.callback(thread.join)
        cleanup.callback(job.cancel)
        return cast(Outcome, _follow(job, progress))
