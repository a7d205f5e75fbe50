"""The memory and the run time to ask of a scheduler, from the size of a problem.

A sparse factorisation of N unknowns takes memory N log N and time N^1.5 in 2D, and N^(4/3) and
N² in 3D. The constants are about twice what the built-in cases need.
"""

import math
from collections.abc import Iterable

import numpy as np

from phibench.workflow.runs import Run

BASE_MB = 800
BASE_MINUTES = 10  # compiling, if the cache is empty


def unknowns(run: Run) -> float:
    case = run.problem.case
    share = float((case.geometry.survey[1] < 0).mean()) if len(case.sides) == 1 else 1.0
    nodes = np.prod(run.degree * case.geometry.grid_shape(run.n) + 1.0)
    return float(case.components * nodes * min(1, share + 2 * case.dim / run.n))


def memory_mb(runs: Iterable[Run]) -> int:
    def one(run: Run) -> float:
        size, factorises = unknowns(run), run.solver == "direct"
        if run.problem.case.dim == 2:
            return size * run.degree * 4e-3
        return size * run.degree * 2e-2 + factorises * run.degree * 5e-4 * size ** (4 / 3)

    return BASE_MB + round(max(map(one, runs), default=0))


def minutes(runs: Iterable[Run]) -> int:
    def seconds(run: Run) -> float:
        case, size = run.problem.case, unknowns(run)
        factorising = 2e-8 * size**1.5 if case.dim == 2 else 5e-9 * size**2
        once = size * (4e-5 if case.dim == 2 else 4e-4) + factorising * (run.solver == "direct")
        return (1 + run.repeats) * (once + 4e-6 * size * len(case.times(run.n)))

    return BASE_MINUTES + math.ceil(sum(map(seconds, runs)) / 60)
