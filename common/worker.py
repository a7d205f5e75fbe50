"""Runs calls in another process, and survives its running out of time or memory, or its dying.

A worker leads a process group, which ends as one: with its compilers, and with its owner.
The solves and the reports have a `Worker` each. Each process has one more, its helper, for gmsh
and for reading files, which `call`, `call_within` and `call_apart` use.

The workers of a `Crew` run side by side, but for the blocks in which one of them is `alone`.
"""

import ctypes
import gc
import math
import multiprocessing
import operator
import os
import pickle
import select
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from socket import socket, socketpair
from typing import Any, Literal, NamedTuple, TypeVar

from . import pausing
from .errors import MeshingError
from .pausing import Crew, Member

S = TypeVar("S")
T = TypeVar("T")

OUT_OF_TIME, OUT_OF_MEMORY = "out of time", "out of memory"  # how those reasons begin
STOPPING = threading.Event()  # once it is set, every call raises KeyboardInterrupt
POLL_SECONDS = 0.1  # between two looks at the limits
_ENDED = EOFError, OSError, pickle.UnpicklingError  # if the process at the other end has gone

# How a worker starts:
# - "forkserver" forks it from a server that has the slow imports behind it and has not started MPI.
# - "fork" forks this very process, which is safe only while it has no other thread.
# - "fresh" starts a new interpreter, which has none of this one's libraries. Unlike "spawn" of
#   multiprocessing it does not run the main script again, so that needs no `__main__` guard.
Start = Literal["forkserver", "fork", "fresh"]


@dataclass(frozen=True)
class Limits:
    seconds: float = math.inf  # for each call
    memory_mb: float = math.inf


@dataclass(frozen=True)
class Died:
    """Stands for the result of a call that did not return."""

    reason: str

    @property
    def is_late(self) -> bool:
        return self.reason.startswith(OUT_OF_TIME)


@dataclass(eq=False)
class Worker:
    """A process that starts with the first call, and again after each death.

    A `subject` is every call's first argument. It lives in the worker, and keeps its state until a
    death. The output goes to `log`, or to standard error. A fresh worker takes neither,
    and is in no crew. Without a `start`, it is forked here if that has been declared safe.
    """

    limits: Limits
    log: Path | None = None
    subject: Any = None
    start: Start | None = None
    crew: Crew | None = None
    _process: "_Process | None" = None

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *_: object) -> None:
        if self._process:
            self._process.end()
        self._process = None

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """What the function returns, or else `Died`."""
        try:
            _check_stopping()
            self._process = self._process or _Process(self)
            result = self._process.answer((function, arguments), self.limits)
        except BaseException:  # or its answer would go to the next call
            self.__exit__()
            _check_stopping()  # Ctrl-C also ends a server that is still importing
            raise
        if isinstance(result, Died):
            self.__exit__()
            _check_stopping()  # an interruption is no failure of the call
        return result


def call_once(
    function: Callable[[], Any],
    limits: Limits,
    log: Path | None = None,
    start: Start | None = None,
    crew: Crew | None = None,
) -> Any:
    """In a worker of its own. For "fork", the function need not be one that can be pickled."""
    with Worker(limits, log, function, start, crew) as worker:
        return worker.call(operator.call)


def side_by_side(work: Callable[[S], T], subjects: Iterable[S], count: int) -> list[T]:
    """In up to so many threads, each of which waits for a worker of its own."""
    if count == 1:
        return list(map(work, subjects))
    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(work, subjects))


def _check_stopping() -> None:
    if STOPPING.is_set():
        raise KeyboardInterrupt


@dataclass
class _ThisProcess:
    usual_start: Start = "forkserver"
    owner: socket | None = None  # while it shares the machine with the rest of a crew
    starting = threading.Lock()  # or a fork would inherit what another start has open


_this = _ThisProcess()


def fork_from_here() -> None:
    """Its workers then inherit all that it has worked out. It must never start MPI."""
    _this.usual_start = "fork"


def is_alone() -> bool:
    return _this.owner is None


@contextmanager
def alone() -> Iterator[None]:
    """In the block, the rest of this process's crew is paused, if it has one."""
    if (owner := _this.owner) is None:
        yield
        return
    _send(owner, _Turn(begins=True))
    _received(owner)
    _this.owner = None
    try:
        yield
    finally:
        _this.owner = owner
        _send(owner, _Turn(begins=False))
        _received(owner)


class _Turn(NamedTuple):
    begins: bool


class _Process:
    def __init__(self, worker: Worker) -> None:
        self._crew, self._member = worker.crew or Crew(), Member()
        with self._crew.joining(self._member), _this.starting:
            self._socket, theirs = socketpair()
            with theirs:
                self._child = self._started(worker, theirs)
            self._member.pid = self._child.pid
            # This one kills the group once its input closes, as it does if the owner is killed.
            # No orphan may go on to disturb the timings of the next run.
            script = f"read _; kill -9 -{self._child.pid} {self._child.pid} 2>/dev/null"
            words = ["/bin/sh", "-c", script, pausing.NEVER_PAUSED]
            self._reaper = subprocess.Popen(words, stdin=subprocess.PIPE, start_new_session=True)

    def _started(self, worker: Worker, theirs: socket) -> Any:
        if (start := worker.start or _this.usual_start) == "fresh":
            code = f"import {__name__} as w; w._serve(w.socket(fileno={theirs.fileno()}))"
            return subprocess.Popen(
                [sys.executable, "-P", "-c", code],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,  # gmsh's libraries print whatever gmsh is told
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        context: Any = multiprocessing.get_context(start)
        counter = self._member.counter if worker.crew else None
        arguments = theirs, self._socket, worker.subject, worker.log, counter
        child = context.Process(target=_serve_forked, args=arguments)
        child.start()
        return child

    def answer(self, request: Any, limits: Limits) -> Any:
        deadline = self._member.running() + limits.seconds
        with suppress(*_ENDED), ExitStack() as turn:
            _send(self._socket, request)
            while True:
                while not select.select([self._socket], [], [], POLL_SECONDS)[0]:
                    _check_stopping()
                    if self._member.running() > deadline:
                        return Died(f"{OUT_OF_TIME}: over the limit of {limits.seconds:g} s")
                    if self._resident_mb() > limits.memory_mb:
                        return Died(f"{OUT_OF_MEMORY}: over the limit of {limits.memory_mb:.0f} MB")
                if not isinstance(message := _received(self._socket), _Turn):
                    return message
                _check_stopping()
                if message.begins:
                    turn.enter_context(self._crew.alone(self._member))
                else:
                    turn.close()
                _send(self._socket, None)
        if (status := self._exit_status()) >= 0:
            return Died(f"the process ended with status {status}")
        hint = ", perhaps for lack of memory" if status == -signal.SIGKILL else ""
        return Died(f"killed by signal {-status} ({signal.strsignal(-status)}){hint}")

    def end(self) -> None:
        self._reaper.communicate(b"\n")  # a forked process may hold its input open too
        self._crew.leave(self._member)
        self._exit_status()
        self._socket.close()

    def _resident_mb(self) -> float:
        pages = int(Path(f"/proc/{self._child.pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 2**20

    def _exit_status(self) -> int:
        if isinstance(self._child, subprocess.Popen):
            return self._child.wait()
        self._child.join()
        return int(self._child.exitcode)


def _serve_forked(
    connection: socket, owners_end: socket, subject: Any, log: Path | None, counter: str | None
) -> None:
    owners_end.close()
    os.setsid()
    _this.usual_start, _this.starting = "forkserver", threading.Lock()
    _this.owner = connection if counter else None
    if counter:
        pausing.follow(counter)
    if log:
        os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o666), 2)
    os.dup2(2, 1)
    gc.freeze()  # or every collection would walk through sympy
    _serve(connection, *([] if subject is None else [subject]))


def _serve(connection: socket, *subject: Any) -> None:
    with suppress(*_ENDED):
        while True:
            function, arguments = _received(connection)
            try:
                result = function(*subject, *arguments)
            except Exception as error:
                traceback.print_exc()
                result = Died(f"{type(error).__name__}: {error}")
            sys.stdout.flush()
            sys.stderr.flush()
            _send(connection, result)


def _send(connection: socket, message: Any) -> None:
    """As a stream. A `Connection` of multiprocessing takes twice as long over a large mesh."""
    with connection.makefile("wb") as stream:
        pickle.dump(message, stream)


def _received(connection: socket) -> Any:
    with connection.makefile("rb") as stream:
        return pickle.load(stream)


# The helper

_IS_APART = threading.Event()  # within `call_apart`, whose limits cover any call that it makes


def is_needed() -> bool:
    """To parametrise a surface, gmsh starts a PETSc of its own, which aborts if it sees symbols of
    both Open MPI and MPICH. Open MPI 5 has both, and importing dolfin makes them visible."""
    visible = ctypes.CDLL(None)
    return hasattr(visible, "ompi_mpi_init") and hasattr(visible, "MPL_exit")


def preload(module: str, always: bool = False) -> None:
    """Starts the helper and imports there, for that belongs off the clock."""
    if always or is_needed():
        call_within(None, _import, module)


def _import(module: str) -> None:
    import_module(module)


def call(function: Callable[..., Any], *arguments: Any) -> Any:
    """Here, unless gmsh cannot work in this process."""
    return call_within(None, function, *arguments) if is_needed() else function(*arguments)


def call_within(
    seconds: float | None, function: Callable[..., Any], *arguments: Any, who: str = "gmsh"
) -> Any:
    """In the helper, since gmsh may crash or loop. It raises what the function raises."""
    if _IS_APART.is_set():
        return function(*arguments)
    result = _in_helper(Limits(seconds or math.inf), function, *arguments)
    if isinstance(result, Died) and result.is_late:
        raise MeshingError(f"{who} did not finish in {seconds:.0f} s")
    if isinstance(result, Died):
        raise MeshingError(f"{who} crashed: {result.reason}")
    if isinstance(result, Exception):
        raise result
    return result


def call_apart(limits: Limits, function: Callable[..., Any], *arguments: Any) -> Any:
    """What the function returns, or else `Died`. It raises what the function raises.

    A fork starts a second sooner than the helper, so it is used wherever it is safe and allowed.
    """
    if threading.active_count() == 1 and not multiprocessing.current_process().daemon:
        call = partial(_result_or_error, _apart, function, *arguments)
        result = call_once(call, limits, Path(os.devnull), start="fork")
    else:
        result = _in_helper(limits, _apart, function, *arguments)
    if isinstance(result, Exception):
        raise result
    return result


def _apart(function: Callable[..., Any], *arguments: Any) -> Any:
    _IS_APART.set()
    try:
        return function(*arguments)
    finally:
        _IS_APART.clear()


def _in_helper(limits: Limits, function: Callable[..., Any], *arguments: Any) -> Any:
    worker, lock = _helper(os.getpid())
    with lock:
        worker.limits = limits
        return worker.call(_result_or_error, function, *arguments)


@cache
def _helper(owner: int) -> tuple[Worker, threading.Lock]:
    """One for each process, because a forked one must not share it."""
    return Worker(Limits(), start="fresh"), threading.Lock()


def _result_or_error(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except Exception as error:
        return error
