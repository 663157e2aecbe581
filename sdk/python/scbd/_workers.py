"""Calls Python functions in a pool of processes.

The workers are forked, so they inherit lambdas, closures and the functions of a notebook, none of
which could be pickled. Only arguments and results cross the pipes.
"""

import contextlib
import fcntl
import os
import pickle
import queue
import signal
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe
from typing import Any, NoReturn

import numpy as np

from ._errors import RunFailedError

Answer = Callable[..., Any]  # Takes the name of a function, and then its arguments.

# The writing ends of the pools' lifelines, which no forked process may hold open.
_lifelines: set[int] = set()


def _drop_lifelines() -> None:
    while _lifelines:
        os.close(_lifelines.pop())


os.register_at_fork(after_in_child=_drop_lifelines)


class WorkerTracebackError(Exception):
    """The cause of an exception from a worker. Its text is the traceback there."""


def _subclasses(kind: type[BaseException]) -> Iterator[type[BaseException]]:
    yield kind
    for child in kind.__subclasses__():
        yield from _subclasses(child)


@dataclass
class Raised:
    """An exception on its way to the parent."""

    pickled: bytes
    kind: tuple[int, str]
    text: str
    trace: str

    @classmethod
    def of(cls, error: BaseException) -> "Raised":
        try:
            pickled = pickle.dumps(error)
        except Exception:
            pickled = b""
        trace = "".join(traceback.format_exception(error))
        return cls(pickled, (id(type(error)), type(error).__qualname__), str(error), trace)

    def rebuild(self) -> BaseException:
        error: BaseException = RunFailedError(f"a worker raised {self.kind[1]}: {self.text}")
        try:
            error = pickle.loads(self.pickled)
        except Exception:
            # A class that existed before the fork has the same address in both processes.
            for kind in _subclasses(BaseException):
                if (id(kind), kind.__qualname__) == self.kind:
                    error = kind.__new__(kind)
                    error.args = (self.text,)
        error.__cause__ = WorkerTracebackError("\n" + self.trace.rstrip())
        return error


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(Exception):
            stream.flush()


def _serve(pipe: Connection, answer_to: Answer, parent: int, lifeline: int) -> NoReturn:
    status = 1
    try:
        # The worker and all that it starts are one group, out of the terminal's reach. The kernel
        # kills it when the lifeline closes, as it does however the parent ends.
        os.setpgid(0, 0)
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
        # The parent decides what Ctrl-C means. Children would inherit SIG_IGN, but not a handler.
        signal.signal(signal.SIGINT, lambda *_: None)
        # Equal copies of the global state would hide a function that draws from it.
        np.random.seed()  # noqa: NPY002
        while os.getppid() == parent:
            name, arguments = pipe.recv()
            try:
                answer = answer_to(name, *arguments)
            except BaseException as error:
                answer = Raised.of(error)
            _flush()
            pipe.send(answer)
        status = 0
    finally:
        os._exit(status)  # The parent's exit handlers are not ours to run.


@dataclass
class _Worker:
    pid: int
    pipe: Connection
    lifeline: int

    def ending(self) -> str | None:
        """How it ended, if it has. It stays a zombie, so that no other process gets its id."""
        try:
            found = os.waitid(os.P_PID, self.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return "ended"
        if found is None:
            return None
        if found.si_code == os.CLD_EXITED:
            return f"exited with status {found.si_status}"
        return f"was killed by signal {found.si_status} ({signal.strsignal(found.si_status)})"

    def call(self, name: str, arguments: tuple[object, ...]) -> Any:
        with contextlib.suppress(OSError, EOFError):
            self.pipe.send((name, arguments))
            # A child of the worker may hold the pipe open after the worker has died.
            while not self.pipe.poll(0.2):
                if self.ending():
                    raise EOFError
            return self.pipe.recv()
        with contextlib.suppress(ChildProcessError):
            os.waitid(os.P_PID, self.pid, os.WEXITED | os.WNOWAIT)
        raise RunFailedError(f"a worker process {self.ending()} before it had answered.")


class Pool:
    """The workers and their children die with the process that made the pool, however that ends."""

    def __init__(self, answer_to: Answer, size: int) -> None:
        self._workers: list[_Worker] = []
        self._idle: queue.LifoQueue[_Worker] = queue.LifoQueue()
        parent = os.getpid()
        _flush()
        try:
            for _ in range(size):
                ours, theirs = Pipe()
                watched, held = os.pipe()
                _lifelines.add(held)
                with warnings.catch_warnings():
                    # The other threads are the host's idle ones, which a worker never uses.
                    warnings.simplefilter("ignore", DeprecationWarning)
                    pid = os.fork()
                if pid == 0:
                    _serve(theirs, answer_to, parent, watched)
                theirs.close()
                os.close(watched)
                self._workers.append(_Worker(pid, ours, held))
                with contextlib.suppress(OSError):  # The worker may have been first.
                    os.setpgid(pid, pid)
                self._idle.put(self._workers[-1])
        except BaseException:
            self.close()
            raise

    def call(self, name: str, *arguments: object) -> Any:
        """Waits, without the GIL, for an idle worker and for its answer. Any thread."""
        worker = self._idle.get()
        try:
            answer = worker.call(name, arguments)
        finally:
            self._idle.put(worker)
        if isinstance(answer, Raised):
            raise answer.rebuild()
        return answer

    def call_each(self, name: str, *arguments: object) -> None:
        """For a change of state, while no other call is under way."""
        for worker in self._workers:
            worker.call(name, arguments)

    def kill(self) -> None:
        """Makes every call fail at once."""
        for worker in self._workers:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(worker.pid, signal.SIGKILL)

    def close(self) -> None:
        self.kill()
        for worker in self._workers:
            with contextlib.suppress(ChildProcessError):
                os.waitpid(worker.pid, 0)
            _lifelines.remove(worker.lifeline)
            os.close(worker.lifeline)
        self._workers = []
