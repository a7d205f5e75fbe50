"""Runs calls in a worker process, and survives that worker running out of time or memory, or dying.

Workers are forked from a server that has the slow imports behind it and has not started MPI.
"""

import ctypes
import gc
import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from time import monotonic
from typing import Any

from phibench.methods.memory import resident_mb

_PRELOADED = ["phibench.workflow.steps", "phibench.methods.terms", "ffc", "sympy.tensor.tensor"]
_SET_PARENT_DEATH_SIGNAL = 1


@dataclass(frozen=True)
class Limits:
    seconds: float = float("inf")  # for each call
    memory_mb: float = float("inf")


@dataclass(frozen=True)
class Died:
    """Stands for the result of a call that did not return."""

    reason: str


def supervised(
    calls: Sequence[Callable[[], Any]], limits: Limits, log: Path | None = None
) -> Iterator[Any]:
    """The result of each call, in order. Their output goes to `log`, or to standard error."""
    # Forking this very process is safe only while it has no other thread.
    context: Any = multiprocessing.get_context("fork" if log is None else "forkserver")
    context.set_forkserver_preload(
        _PRELOADED + ["snakemake.cli"] * ("snakemake.cli" in sys.modules)
    )
    done = 0
    while done < len(calls):
        ours, theirs = context.Pipe()
        worker = context.Process(target=_work, args=(calls[done:], theirs, log, ours))
        worker.start()
        theirs.close()
        try:
            result = None
            while done < len(calls) and not isinstance(result, Died):
                result, done = _awaited(worker, ours, limits), done + 1
                yield result
        finally:
            worker.kill()
            worker.join()
            ours.close()


def _awaited(worker: BaseProcess, connection: Connection, limits: Limits) -> Any:
    assert worker.pid
    deadline = monotonic() + limits.seconds
    try:
        connection.send("next")
        while not connection.poll(0.1):
            if monotonic() > deadline:
                return Died(f"out of time: over the limit of {limits.seconds:g} s")
            if resident_mb(worker.pid) > limits.memory_mb:
                return Died(f"out of memory: over the limit of {limits.memory_mb:.0f} MB")
        return connection.recv()
    except (EOFError, OSError):
        worker.join()
    if worker.exitcode is None or worker.exitcode >= 0:
        return Died(f"the process ended with status {worker.exitcode}")
    hint = ", perhaps for lack of memory" if worker.exitcode == -signal.SIGKILL else ""
    return Died(f"killed by signal {-worker.exitcode} ({signal.strsignal(-worker.exitcode)}){hint}")


def _work(
    calls: Sequence[Callable[[], Any]], connection: Connection, log: Path | None, parent: Connection
) -> None:
    parent.close()
    # No orphan may go on to disturb the timings of the next run.
    ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if log:
        os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o666), 2)
    os.dup2(2, 1)
    gc.freeze()  # or every collection would walk through sympy
    for call in calls:
        connection.recv()
        try:
            result = call()
        except Exception as error:
            traceback.print_exc()
            result = Died(f"{type(error).__name__}: {error}")
        sys.stdout.flush()
        sys.stderr.flush()
        connection.send(result)


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)
