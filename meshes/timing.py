"""The rule of repetition that every timing follows: a warm-up, then a median with its spread."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..common.pausing import running
from ..common.worker import alone, is_alone

LONG_RUN = 10.0  # seconds; a warm-up this long is the one run
RECENT = 0.5  # seconds, for which the machine's pace is taken to hold

Phases = dict[str, float]
_LAPLACIAN = sparse.diags([-1, -1, 4.1, -1, -1], [-50, -1, 0, 1, 50], (2500, 2500), "csc")


def yardstick() -> float:
    """The seconds of a fixed task. They tell a busy or throttled machine from slower code."""
    start = running()
    splu(_LAPLACIAN)
    return running() - start


def _recent_yardstick() -> float:
    """For single runs, which may be shorter than the yardstick, and many."""
    return _yardstick_in(int(running() / RECENT))


@lru_cache(1)
def _yardstick_in(period: int) -> float:
    return min(yardstick(), yardstick())  # a first one may be slow


def first_run(repeats: int) -> AbstractContextManager[None]:
    """A warm-up may share the machine, unless it is the only run."""
    return nullcontext() if repeats else alone()


def repeated(first: Phases, run: Callable[[], Phases], repeats: int) -> Phases:
    """The phases of the median run, with `spread` (slowest less fastest), `runs` and `yardsticks`.

    `first` is the warm-up. It is the only run if `repeats` is zero, or if it was long and nothing
    ran beside it. `yardsticks` is the median time in units of the yardstick, taken before and after
    each run.
    """
    pace = yardstick if repeats else _recent_yardstick
    if repeats and sum(first.values()) > LONG_RUN:
        repeats = int(not is_alone())
    with alone():
        runs, paces = [], [pace()]
        for _ in range(repeats):
            runs.append(run())
            paces.append(yardstick())
    if not runs:
        runs, paces = [first], paces * 2
    totals = np.array([sum(phases.values()) for phases in runs])
    lower, upper = (runs[i] for i in np.argsort(totals)[[(len(runs) - 1) // 2, len(runs) // 2]])
    median = {phase: (lower[phase] + upper[phase]) / 2 for phase in first}
    yardsticks = float(np.median(totals / np.mean(list(pairwise(paces)), axis=1)))
    return median | {"spread": float(np.ptp(totals)), "runs": len(runs), "yardsticks": yardsticks}
