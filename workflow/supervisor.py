"""Runs calls in a worker process, and survives that worker running out of time or memory, or dying.

Workers are forked from a server that has the slow imports behind it and has not started MPI.
Each leads a process group, which ends as one: with its compilers, and with the supervisor.
"""

import gc
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from time import monotonic
from typing import Any

from ..methods.measuring.memory import resident_mb

_PRELOADED = ["phibench.workflow.jobs.steps", "sympy.tensor.tensor", "sympy.sets.setexpr"]
OUT_OF_TIME, OUT_OF_MEMORY = "out of time", "out of memory"  # how those reasons begin
STOPPING = threading.Event()  # once it is set, every supervisor raises KeyboardInterrupt


@dataclass(frozen=True)
class Limits:
    seconds: float = float("inf")  # for each call
    memory_mb: float = float("inf")


@dataclass(frozen=True)
class Died:
    """Stands for the result of a call that did not return."""

    reason: str

    @property
    def is_late(self) -> bool:
        return self.reason.startswith(OUT_OF_TIME)


class Worker:
    """Calls functions on a `subject` that lives in the worker, and keeps its state between calls.

    After a death, the next call starts a new worker from the subject as it is here. The output goes
    to `log`, or to standard error.
    """

    def __init__(self, subject: Any, limits: Limits, log: Path | None = None) -> None:
        self._subject, self._limits, self._log = subject, limits, log
        self._life = ExitStack()
        self._alive: tuple[BaseProcess, Connection] | None = None

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *_: object) -> None:
        self._alive = None
        self._life.close()

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """function(subject, *arguments), or else `Died`."""
        self._alive = self._alive or self._life.enter_context(_worker(self._subject, self._log))
        result = _awaited(*self._alive, (function, arguments), self._limits)
        if isinstance(result, Died):
            _check_stopping()  # an interruption is no failure of the call
            self.__exit__()
        return result


def supervised(
    calls: Sequence[Callable[[], Any]], limits: Limits, log: Path | None = None
) -> Iterator[Any]:
    """The result of each call, in order."""
    with Worker(calls, limits, log) as worker:
        for index in range(len(calls)):
            yield worker.call(call_one, index)


def call_one(calls: Sequence[Callable[[], Any]], index: int) -> Any:
    return calls[index]()


def _check_stopping() -> None:
    if STOPPING.is_set():
        raise KeyboardInterrupt


@contextmanager
def _worker(subject: Any, log: Path | None) -> Iterator[tuple[BaseProcess, Connection]]:
    _check_stopping()
    # Forking this very process is safe only while it has no other thread.
    context: Any = multiprocessing.get_context("fork" if log is None else "forkserver")
    context.set_forkserver_preload(_PRELOADED)
    ours, theirs = context.Pipe()
    worker = context.Process(target=_work, args=(subject, theirs, log, ours))
    try:
        worker.start()
    except (EOFError, OSError):
        _check_stopping()  # Ctrl-C also ends a server that is still importing
        raise
    theirs.close()
    try:
        with _reaper(worker.pid):
            yield worker, ours
    finally:
        worker.kill()
        worker.join()
        ours.close()


def _reaper(group: int) -> subprocess.Popen[bytes]:
    """A process that kills the group once its input closes, as it does if this one is killed.

    No orphan may go on to disturb the timings of the next run.
    """
    words = ["/bin/sh", "-c", f"read _; kill -9 -{group} 2>/dev/null"]
    return subprocess.Popen(words, stdin=subprocess.PIPE, start_new_session=True)


def _awaited(worker: BaseProcess, connection: Connection, request: Any, limits: Limits) -> Any:
    assert worker.pid
    deadline = monotonic() + limits.seconds
    _check_stopping()
    try:
        connection.send(request)
        while not connection.poll(0.1):
            _check_stopping()
            if monotonic() > deadline:
                return Died(f"{OUT_OF_TIME}: over the limit of {limits.seconds:g} s")
            if resident_mb(worker.pid) > limits.memory_mb:
                return Died(f"{OUT_OF_MEMORY}: over the limit of {limits.memory_mb:.0f} MB")
        return connection.recv()
    except (EOFError, OSError):
        worker.join()
    if worker.exitcode is None or worker.exitcode >= 0:
        return Died(f"the process ended with status {worker.exitcode}")
    hint = ", perhaps for lack of memory" if worker.exitcode == -signal.SIGKILL else ""
    return Died(f"killed by signal {-worker.exitcode} ({signal.strsignal(-worker.exitcode)}){hint}")


def _work(subject: Any, connection: Connection, log: Path | None, parent: Connection) -> None:
    parent.close()
    os.setsid()
    if log:
        os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o666), 2)
    os.dup2(2, 1)
    gc.freeze()  # or every collection would walk through sympy
    while True:  # until the supervisor ends it
        function, arguments = connection.recv()
        try:
            result = function(subject, *arguments)
        except Exception as error:
            traceback.print_exc()
            result = Died(f"{type(error).__name__}: {error}")
        sys.stdout.flush()
        sys.stderr.flush()
        connection.send(result)
