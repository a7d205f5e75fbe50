"""The rule of repetition that every timing follows: a warm-up, then a median with its spread."""

from collections.abc import Callable
from itertools import pairwise
from time import perf_counter

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

LONG_RUN = 10.0  # seconds; a warm-up this long is the one run

Phases = dict[str, float]
_LAPLACIAN = sparse.diags([-1, -1, 4.1, -1, -1], [-50, -1, 0, 1, 50], (2500, 2500), "csc")


def yardstick() -> float:
    """The seconds of a fixed task. They tell a busy or throttled machine from slower code."""
    start = perf_counter()
    splu(_LAPLACIAN)
    return perf_counter() - start


def repeated(first: Phases, run: Callable[[], Phases], repeats: int) -> Phases:
    """The phases of the median run, with `spread` (slowest less fastest), `runs` and `yardsticks`.

    `first` is the warm-up. It is the only run if it was long, or if `repeats` is zero.
    `yardsticks` is the median time in units of the yardstick, taken before and after each run.
    """
    runs, paces = [], [yardstick()]
    for _ in range(repeats if sum(first.values()) <= LONG_RUN else 0):
        runs.append(run())
        paces.append(yardstick())
    if not runs:
        runs, paces = [first], [*paces, yardstick()]
    totals = np.array([sum(phases.values()) for phases in runs])
    lower, upper = (runs[i] for i in np.argsort(totals)[[(len(runs) - 1) // 2, len(runs) // 2]])
    median = {phase: (lower[phase] + upper[phase]) / 2 for phase in first}
    yardsticks = float(np.median(totals / np.mean(list(pairwise(paces)), axis=1)))
    return median | {"spread": float(np.ptp(totals)), "runs": len(runs), "yardsticks": yardsticks}
