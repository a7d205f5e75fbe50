"""The size of a solve, in a unit that is the same for every method and machine.

It is the number of unknowns, as in a steady 2D problem of about the same cost.
"""

from bisect import bisect_right
from functools import cache, lru_cache, partial

import numpy as np

from ...cases import Case
from ...cases.schema import DEGREES

COARSEST, FINEST = 3, 4096  # of the race's levels, but for a fitted mesh of a high degree
WEIGHT = {2: 1.0, 3: 2.5}  # of an unknown, by dimension
# Beyond it an unknown costs more, since it has more neighbours.
USUAL_DEGREE = {dim: max(degrees) for dim, degrees in DEGREES.items()}
STEPS_PER_SOLVE = 20  # time steps that cost as much as one steady solve, as they share its factors


def nodes(case: Case, n: int, degree: int) -> float:
    in_box = np.prod(degree * case.geometry.cell_counts(n) + 1.0)
    return float(in_box * min(1, _body_share(case) + 2 * case.dim / n))


@cache
def _body_share(case: Case) -> float:
    return float((case.geometry.lattice[1] < 0).mean()) if len(case.sides) == 1 else 1.0


@lru_cache(2**14)  # a search asks for the same levels again and again
def work(case: Case, n: int, degree: int) -> float:
    steps = case.time.steps(case.geometry.cell_diameter(n))[1] if case.time else 0
    unknowns = case.components * nodes(case, n, degree)
    denser = max(degree / USUAL_DEGREE[case.dim], 1) ** (case.dim - 1)
    return WEIGHT[case.dim] * denser * unknowns * (1 + steps / STEPS_PER_SOLVE)


def level_for(case: Case, degree: int, most: float) -> int:
    """The finest level of at most that work, or else the coarsest."""
    levels = range(COARSEST, FINEST + 1)
    return levels[max(bisect_right(levels, most, key=partial(work, case, degree=degree)) - 1, 0)]
