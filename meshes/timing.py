"""The rule of repetition that every timing follows: a warm-up, then a median with its spread."""

from collections.abc import Callable

import numpy as np

LONG_RUN = 10.0  # seconds; a warm-up this long is the one run

Phases = dict[str, float]


def repeated(first: Phases, run: Callable[[], Phases], repeats: int) -> Phases:
    """The phases of the median run, with `spread` (slowest minus fastest) and `runs`.

    `first` is the warm-up. It is the only run if it was long, or if `repeats` is zero.
    """
    runs = [run() for _ in range(repeats if sum(first.values()) <= LONG_RUN else 0)]
    runs = sorted(runs or [first], key=lambda phases: sum(phases.values()))
    middle = (runs[(len(runs) - 1) // 2], runs[len(runs) // 2])
    median = {phase: (middle[0][phase] + middle[1][phase]) / 2 for phase in first}
    spread = float(np.ptp([sum(phases.values()) for phases in runs]))
    return median | {"spread": spread, "runs": len(runs)}
