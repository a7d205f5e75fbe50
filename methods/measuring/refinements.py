"""The solutions from which a reference and its uncertainty come, each made once.

A time step that does not shrink with h would be as wrong in them as in the rows. So they take
their own, of BDF2, which shrink with their cells.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import sympy

from ...cases import Case, InputError
from ...cases.reading.building import check_size
from ...meshes.kinds import LAYERED
from ...meshes.making import timed_mesh
from ..registry import Method
from .harness import Outcome, Trial

REFINEMENT = {2: 2, 3: 1.5}  # of n, from one level to the next: three or four times the unknowns
UNKNOWNS = 3_000_000  # in the box; beyond this an estimate would cost far more than the solve
DIRECT_UNKNOWNS = UNKNOWNS // 4  # likewise, for exact factors in 3D
SLENDER = 35  # iterations of multigrid at degree 2. It takes fewer on a body that is bulky
LEAST_STEPS = 64  # at the first level; more would be slower, and fewer less accurate
DIFFERENT = 1.3  # times the unknowns of a coarser level; with fewer, the two are much the same mesh
COARSEST_LEVEL = 2


def fits(case: Case, n: int, degree: int, unknowns: int) -> bool:
    try:
        check_size(case, n, degree, unknowns)
    except InputError:
        return False
    return True


class Refinements:
    def __init__(self, case: Case, method: Method, solver: str, first_level: int) -> None:
        self.case, self._first_level = case, first_level
        self._method, self._solver = replace(method, mesh=LAYERED), solver
        self.is_slender = False
        self.has_fixed_step = bool(case.time and not case.time.step.free_symbols)
        self.solved = cache(self._solved)
        self._mesh = cache(lambda n: timed_mesh(case, LAYERED, n, 0))

    def finer(self, n: int) -> int:
        return math.ceil(n * REFINEMENT[self.case.dim])

    def coarser(self, n: int, degree: int) -> Iterator[int]:
        """The levels below, without those that fail or whose meshes are hardly coarser."""
        unknowns = self.solved(n, degree).row["dofs"]
        while (n := int(n / REFINEMENT[self.case.dim])) >= COARSEST_LEVEL:
            if DIFFERENT * (own := self.solved(n, degree).row.get("dofs", math.inf)) <= unknowns:
                unknowns = own
                yield n

    def growth(self, n: int, degree: int) -> float:
        """Of the unknowns, to the next level. It is less where small features have most cells."""
        most, before = REFINEMENT[self.case.dim] ** self.case.dim, next(self.coarser(n, degree), n)
        last = self.solved(n, degree).row["dofs"] / self.solved(before, degree).row["dofs"]
        return float(min(most, DIFFERENT * last) if before < n else most)

    def steps(self, n: int) -> int:
        count = len(self.case.times(n))
        if not (self.case.time and self.has_fixed_step):
            return count
        least = max(count * (2 if self.case.time.scheme == "bdf2" else 1), LEAST_STEPS)
        return math.ceil(least * n / self._first_level)

    def with_steps(self, count: int) -> Case:
        assert self.case.time
        end = self.case.times(self._first_level)[-1]
        step = sympy.Float(end / count)
        time = replace(self.case.time, end=end, step=step, scheme="bdf2", overshoot=False)
        return replace(self.case, time=time)

    def _solved(self, n: int, degree: int) -> Outcome:
        case = self.with_steps(self.steps(n)) if self.has_fixed_step else self.case
        return self.run(case, n, degree)

    def run(self, case: Case, n: int, degree: int) -> Outcome:
        """Multigrid is slow on a slender part, or fails. But its exact factors are cheap."""
        trial = Trial(case, self._method, n, degree, "direct" if self.is_slender else self._solver)
        outcome = trial.run(lambda: self._mesh(n))
        has_stalled = "no convergence" in outcome.row["message"]
        self.is_slender |= degree == 2 and outcome.row.get("iterations", 0) > SLENDER
        if has_stalled and fits(case, n, degree, DIRECT_UNKNOWNS):
            self.is_slender = True
            return self.run(case, n, degree)
        return outcome
