"""The phase timer. It runs for as long as a method does, so no work can fall between phases."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

PHASES = ("setup", "assemble", "solve")


class Clock:
    def __init__(self) -> None:
        self.seconds = dict.fromkeys(PHASES, 0.0)
        self.compile_seconds: dict[str, float] = {}  # what each compiled piece once cost
        self._current: str | None = None
        self._since = perf_counter()

    def start(self, phase: str) -> None:
        """From now on, count the time as "setup", "assemble" or "solve"."""
        if phase not in PHASES:
            raise ValueError(f"the phases are {', '.join(PHASES)}, not {phase!r}")
        self._switch(phase)

    @contextmanager
    def phase(self, phase: str | None) -> Iterator[None]:
        """Count a block as another phase. None stops the clock, for compiling and measuring."""
        outer = self._current
        self._switch(phase)
        try:
            yield
        finally:
            self._switch(outer)

    def charge(self, seconds: float) -> None:
        """Count work that was done beforehand for this method alone."""
        self.seconds[self._current or PHASES[0]] += seconds

    def _switch(self, phase: str | None) -> None:
        now = perf_counter()
        if self._current:
            self.seconds[self._current] += now - self._since
        self._current, self._since = phase, now
