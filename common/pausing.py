"""Lets processes work side by side, and pauses all the others while one of them keeps time.

So no core waits: either all work, or one run is timed. A paused process must not count its pause.
Its owner therefore adds each pause to a counter that both can read, and `running` leaves that out.
"""

import mmap
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path
from time import perf_counter

import psutil

NEVER_PAUSED = "phibench-reaper"  # the last word of a command that must be able to act at any time
_COUNTERS = "PHIBENCH_PAUSES"  # the variable that names them to a new interpreter
_followed: list["memoryview[float]"] = []


def _mapped(descriptor: int) -> "memoryview[float]":
    return memoryview(mmap.mmap(descriptor, 8)).cast("d")


def follow(counter: str) -> None:
    """From now on, this process and its children leave out the pauses that this file counts."""
    with Path(counter).open("r+b") as file:
        _followed.append(_mapped(file.fileno()))
    os.environ[_COUNTERS] = " ".join([*os.environ.get(_COUNTERS, "").split(), counter])


for _counter in os.environ.pop(_COUNTERS, "").split():
    with suppress(OSError):  # of a run that has ended
        follow(_counter)


def running() -> float:
    """Like `perf_counter`, without the seconds for which this process has been paused."""
    while True:
        before, time = _paused(), perf_counter()
        if _paused() == before:
            return time - before


def _paused() -> float:
    return sum(counter[0] for counter in _followed)


class Member:
    """A process of a crew with its children, as their owner sees them."""

    def __init__(self) -> None:
        self.pid = 0
        self._file = os.fdopen(os.memfd_create("pauses"), "r+b")
        self._file.truncate(8)
        self.counter = f"/proc/{os.getpid()}/fd/{self._file.fileno()}"
        self._seconds = _mapped(self._file.fileno())
        self._stopped: set[psutil.Process] = set()
        self._since: float | None = None

    def running(self) -> float:
        """What `running` gives in that process."""
        return (self._since or running()) - self._seconds[0]

    def pause(self) -> None:
        while found := self._processes() - self._stopped:  # one may just have started another
            _send(signal.SIGSTOP, found)
            self._stopped |= found
            self._since = self._since or running()

    def resume(self) -> None:
        if self._since:
            self._seconds[0] += running() - self._since
        _send(signal.SIGCONT, self._stopped)
        self._since, self._stopped = None, set()

    def close(self) -> None:
        self._file.close()

    def _processes(self) -> set[psutil.Process]:
        found = set()
        with suppress(psutil.Error):
            leader = psutil.Process(self.pid)
            for process in [leader, *leader.children(recursive=True)]:
                with suppress(psutil.Error):
                    found |= set() if process.cmdline()[-1:] == [NEVER_PAUSED] else {process}
        return found


def _send(number: int, processes: set[psutil.Process]) -> None:
    for process in processes:
        with suppress(OSError):
            os.kill(process.pid, number)


@dataclass(eq=False)
class Crew:
    """If its owner is in a crew too, `outer` makes the owner alone in that one."""

    outer: Callable[[], AbstractContextManager[None]] = nullcontext
    _members: set[Member] = field(default_factory=set)
    _turn: threading.Lock = field(default_factory=threading.Lock)

    @contextmanager
    def joining(self, member: Member) -> Iterator[None]:
        """The block starts its process, which must wait while another one is alone."""
        with self._turn:
            yield
            self._members.add(member)

    def leave(self, member: Member) -> None:
        self._members.discard(member)
        member.close()

    @contextmanager
    def alone(self, member: Member) -> Iterator[None]:
        with self._turn, self.outer():
            others = self._members - {member}
            try:
                for other in others:
                    other.pause()
                yield
            finally:
                for other in others:
                    other.resume()
