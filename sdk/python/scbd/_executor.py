"""Calls Python functions on a `concurrent.futures.Executor`, which may be a cluster's.

Many of the host's threads each wait for one call. Calls that come together travel as one task, so
that a task is long beside the cost of sending it.
"""

import concurrent.futures as futures
import threading
import time
from dataclasses import dataclass, field
from typing import Any

from ._caller import Caller
from ._errors import RunFailedError
from ._workers import Raised

HOST_THREADS = 64
_TASK_SECONDS = 0.2
_MOST_CALLS_IN_TASK = 8
_GATHERING_SECONDS = 0.003
_TRIES = 4

Call = tuple[str, tuple[object, ...]]
Answers = tuple[list[Any], float]  # With the seconds that they took.


def _answer(caller: Caller, calls: list[Call]) -> Answers:
    """What a worker runs. It raises nothing, so an exception means that the task was lost."""
    began = time.perf_counter()
    answers = []
    for name, arguments in calls:
        try:
            answers.append(getattr(caller, name)(*arguments))
        except Exception as error:
            answers.append(Raised.of(error))
    return answers, time.perf_counter() - began


@dataclass(eq=False)
class _Request:
    call: Call
    answer: Any = None
    answered: threading.Event = field(default_factory=threading.Event)


class ExecutorPool:
    """Has the interface of `Pool`. The executor stays the user's, and is not shut down."""

    def __init__(self, caller: Caller, executor: futures.Executor) -> None:
        self._caller = caller
        self._executor = executor
        self._lock = threading.Lock()
        self._waiting: list[_Request] = []
        self._calls_in_task = 1
        self._killed = False

    def call(self, name: str, *arguments: object) -> Any:
        request = _Request((name, arguments))
        with self._lock:
            self._waiting.append(request)
            full = len(self._waiting) >= self._calls_in_task
        if not full:
            time.sleep(_GATHERING_SECONDS)
        if task := self._take_task(request):
            self._send(task)
        request.answered.wait()
        if isinstance(request.answer, Raised):
            raise request.answer.rebuild()
        return request.answer

    def call_each(self, _name: str, *_arguments: object) -> None:
        """Every task carries the state with it."""

    def kill(self) -> None:
        self._killed = True

    close = kill

    def _take_task(self, own: _Request) -> list[_Request]:
        with self._lock:
            if own not in self._waiting:
                return []
            self._waiting.remove(own)
            others = self._calls_in_task - 1
            task, self._waiting = [own, *self._waiting[:others]], self._waiting[others:]
        return task

    def _send(self, task: list[_Request]) -> None:
        try:
            answers, seconds = self._run([request.call for request in task])
            fitting = int(_TASK_SECONDS * len(task) / max(seconds, 1e-9))
            self._calls_in_task = min(max(fitting, 1), _MOST_CALLS_IN_TASK)
        except BaseException as error:
            answers = [Raised.of(error)] * len(task)
        for request, answer in zip(task, answers, strict=True):
            request.answer = answer
            request.answered.set()

    def _run(self, calls: list[Call]) -> Answers:
        for _ in range(_TRIES):
            try:
                return self._wait(self._executor.submit(_answer, self._caller, calls))
            except Exception as error:
                loss = error
            if self._killed:
                break
        raise RunFailedError(
            f"the executor lost a batch {_TRIES} times, the last with {loss!r}. Its workers must "
            "be able to import scbd and to unpickle the function."
        )

    def _wait(self, future: "futures.Future[Answers]") -> Answers:
        done = threading.Event()
        future.add_done_callback(lambda _future: done.set())
        while not done.wait(0.1):
            if self._killed:
                future.cancel()
                raise futures.CancelledError
        return future.result()
