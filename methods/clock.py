"""The phase timer. It runs for as long as a method does, so no work can fall between phases.

A plug-in may say which phase it is in, and add time. Whatever else it tries has no effect, and is
noted among the `faults`.
"""

import sys
from collections.abc import Hashable, Iterator
from contextlib import AbstractContextManager, contextmanager

from ..common.costs import now

PHASES = ("setup", "assemble", "solve", "mesh")  # it starts in the first
STOPPED = "the plug-in tried to stop the clock with clock.phase(None), which was ignored"
REFUNDED = "the plug-in charged the clock a negative time, which was ignored"
EDITED = "the plug-in changed clock.seconds or replaced task.clock, which was ignored"


class Clock:
    def __init__(self) -> None:
        self._counted = dict.fromkeys(PHASES, 0.0)
        self.seconds = dict(self._counted)  # a copy to read
        self.compile_seconds: dict[Hashable, float] = {}  # what each compiled piece once cost
        self.faults: set[str] = set()
        self._current: str | None = None
        self._since = now()

    def start(self, phase: str) -> None:
        """From now on, count the time as "mesh", "setup", "assemble" or "solve"."""
        self._switch(_known(phase))

    def phase(self, phase: str | None) -> AbstractContextManager[None]:
        """Count a block as another phase. None stops the clock, for phibench's own code alone."""
        if phase is not None:
            return self._during(_known(phase))
        if sys._getframe(1).f_globals.get("__name__", "").startswith("phibench."):
            return self._during(None)
        self.faults.add(STOPPED)
        return self._during(self._current)

    def charge(self, seconds: float) -> None:
        """Count work that was done beforehand for this method alone."""
        if seconds >= 0:
            self._add(self._current or PHASES[0], seconds)
        else:
            self.faults.add(REFUNDED)

    @contextmanager
    def _during(self, phase: str | None) -> Iterator[None]:
        outer = self._current
        self._switch(phase)
        try:
            yield
        finally:
            self._switch(outer)

    def _switch(self, phase: str | None) -> None:
        time = now()
        self._add(self._current or PHASES[0], time - self._since if self._current else 0.0)
        self._current, self._since = phase, time

    def _add(self, phase: str, seconds: float) -> None:
        if self.seconds != self._counted:
            self.faults.add(EDITED)
            self.seconds = dict(self._counted)
        self.seconds[phase] = self._counted[phase] = self._counted[phase] + seconds


def _known(phase: str) -> str:
    if phase not in PHASES:
        raise ValueError(f"the phases are {', '.join(PHASES)}, not {phase!r}")
    return phase
