"""How far a run is, and about how long is left.

Each job has an expected time. The jobs that have finished give this machine's pace, which scales
the rest. Compiling takes seconds or minutes, by what the cache holds, so it is not forecast.
"""

from collections.abc import Hashable, Iterable, Mapping
from time import monotonic

PRIOR_SECONDS = 20  # the first few jobs alone say little about the pace


class Progress:
    def __init__(self, expected: Mapping[Hashable, float], compiling: Iterable[Hashable]) -> None:
        self._left, self._compiling = dict(expected), set(compiling)
        self._total = sum(expected.values())
        self._start = self._paced_since = monotonic()
        self._unpaced = 0.0  # the expected seconds of what finished while compiling

    def finish(self, job: Hashable) -> None:
        self._left.pop(job, None)
        if self._compiling:
            self._compiling.discard(job)
            self._paced_since, self._unpaced = monotonic(), self._done

    @property
    def _done(self) -> float:
        return self._total - sum(self._left.values())

    def __str__(self) -> str:
        now, left = monotonic(), sum(self._left.values())
        share = int(100 * self._done / self._total) if self._left else 100
        text = f"{share} % done after {_duration(now - self._start)}"
        if self._compiling:
            return f"{text}; after compiling, about {_duration(left)} left"
        taken, expected = now - self._paced_since, self._done - self._unpaced
        pace = (taken + PRIOR_SECONDS) / (expected + PRIOR_SECONDS)
        return f"{text}; about {_duration(pace * left)} left" if self._left else text


def _duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    if minutes >= 90:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min" if seconds >= 90 else f"{round(seconds)} s"
