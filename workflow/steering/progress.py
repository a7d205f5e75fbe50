"""How far a run is, and about how long is left.

Each job has an expected time. The jobs that have finished give this machine's pace, which scales
the rest. Compiling takes seconds or minutes, by what the cache holds, so it is not forecast.
"""

from collections.abc import Hashable, Mapping
from time import monotonic

TIMED_SHARE = 0.3  # of the work, which has the machine to itself
PRIOR_SHARE = 0.1  # of the run: the first few jobs alone say little about the pace


class Progress:
    def __init__(self, expected: Mapping[Hashable, float], cores: int, slowness: float = 1) -> None:
        """`expected` holds seconds on one core of a machine that is `slowness` times faster."""
        self._left, self._total = dict(expected), sum(expected.values())
        self._pace = slowness * (TIMED_SHARE + (1 - TIMED_SHARE) / cores)
        self._start = monotonic()

    def finish(self, job: Hashable) -> None:
        self._left.pop(job, None)

    @property
    def forecast(self) -> str:
        return _duration(self._pace * self._total)

    def __str__(self) -> str:
        taken, left = monotonic() - self._start, sum(self._left.values())
        done, prior = self._total - left, PRIOR_SHARE * self._total
        if not self._left:
            return f"100 % done after {_duration(taken)}"
        pace = (taken + self._pace * prior) / (done + prior)
        text = f"{int(100 * done / self._total)} % done after {_duration(taken)}"
        return f"{text}; about {_duration(pace * left)} left"


def _duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    if minutes >= 90:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min" if seconds >= 90 else f"{round(seconds)} s"
