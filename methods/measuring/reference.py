"""The finer solution that stands in for a missing `exact`, and the check that it has converged.

It is `fem-curved`, in 2D on a mesh that is graded towards corners, junctions and crack tips. With
the changes c₁ and c₂ over the two refinements that lead to it, what is still to come is about
c₂/(r − 1), where r = c₁/c₂ is kept between 1.5 and 3; for a probe that swings, it is half the
larger change. While that is over 1 %, and the cost allows, the degree or the level is raised.
"""

import json
import math
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import sympy

from ...cases import Case, InputError
from ...cases.reading.building import check_size
from ...meshes.files import atomic
from ...meshes.kinds import LAYERED
from ..registry import Method, find_method
from ..task import Field, SolveError
from .harness import Outcome, Trial
from .judging import FAR, Reference, shares_text
from .readings import Deviations, Readings, deviations

REFINEMENT = {2: 2, 3: 1.5}
COARSEST = {2: 32, 3: 12}
SETTLED = 0.01
UNKNOWNS = 3_000_000  # in the box; beyond this an estimate would cost far more than the solve
AFFORDABLE = 200_000  # unknowns, up to which it is refined further than the rows ask for
_ARRAYS = ("geometry", "values", "pressure")


def reference_level(case: Case, n: int, degree: int | None = None) -> tuple[Method, int, int, str]:
    """The method, and the least level and degree, and the solver, for levels up to `n`."""
    finer = max(math.ceil(REFINEMENT[case.dim] * n), COARSEST[case.dim])
    solver = "direct" if case.dim == 2 else "iterative"
    return find_method("fem-curved"), finer, max(degree or case.degree, 2), solver


def checked_reference(
    case: Case, n: int, degree: int, wanted: Deviations | None = None
) -> Reference:
    """`wanted` holds uncertainties to refine for, beyond the usual. It may raise SolveError."""
    method, n, degree, solver = reference_level(case, n, degree)
    if not _fits(case, n, degree, UNKNOWNS):
        raise SolveError(f"the finer solution, at n = {n}, would be too large")
    ladder, best = _Ladder(case, method, solver), None
    while True:
        outcome = ladder.solved(n, degree)
        if outcome.fields:
            best = ladder.reference(n, degree)
            if best.is_within(dict.fromkeys(_judged(best.uncertainty), SETTLED) | (wanted or {})):
                break
        elif best:
            break
        else:
            raise SolveError(f"the finer solution at n = {n} failed: {outcome.row['message']}")
        finer = (n, 3) if (case.dim, degree) == (2, 2) else (ladder.finer(n), degree)
        growth = (math.prod(finer) / (n * degree)) ** case.dim * len(case.times(finer[0])) ** 0.5
        if outcome.row["dofs"] * growth > AFFORDABLE or not _fits(case, *finer, UNKNOWNS):
            break
        n, degree = finer
    return replace(best, doubts=best.doubts + _unsettled(best) + ladder.long_steps(best))


def _fits(case: Case, n: int, degree: int, unknowns: int) -> bool:
    try:
        check_size(case, n, degree, unknowns)
    except InputError:
        return False
    return True


def _judged(shares: Deviations) -> Deviations:
    """The stress as a whole is no column of a row."""
    return {name: share for name, share in shares.items() if name != "stress"}


def _unsettled(reference: Reference) -> list[str]:
    if not (far := {k: u for k, u in _judged(reference.uncertainty).items() if u > FAR / 2}):
        return []
    return [
        f"the reference, fem-curved at n = {reference.n}, has not converged: refining may still "
        f"change {shares_text(far)}, as it does at a sharp corner, a crack tip or a point load"
    ]


class _Ladder:
    """One method's solutions of a case, each made once."""

    def __init__(self, case: Case, method: Method, solver: str) -> None:
        self._case, self._ratio = case, REFINEMENT[case.dim]
        self._method, self._solver, self._solve = method, solver, cache(self._run)

    def _run(self, case: Case, n: int, degree: int) -> Outcome:
        """Multigrid may not converge on a slender part, whose exact factors are cheap."""
        trial = Trial(case, replace(self._method, mesh=LAYERED), n, degree, self._solver)
        outcome = trial.run()
        if "no convergence" in outcome.row["message"] and _fits(case, n, degree, UNKNOWNS // 4):
            return replace(trial, solver="direct").run()
        return outcome

    def solved(self, n: int, degree: int) -> Outcome:
        return self._solve(self._case, n, degree)

    def finer(self, n: int) -> int:
        return math.ceil(n * self._ratio)

    def coarser(self, n: int) -> int:
        return int(n / self._ratio)

    def reference(self, n: int, degree: int) -> Reference:
        case, outcome, before = self._case, self.solved(n, degree), self.coarser(n)
        reference = Reference(case, outcome.fields, n)
        doubts = [f"in the reference, {text}" for text in [outcome.row["message"]] if text]
        # Around a small feature the levels have much the same cells, so the degree changes too.
        rungs = [(before, degree), (self.coarser(before), degree)]
        rungs += [(before, 3)] * ((case.dim, degree) == (2, 2))
        found = [reference.read(f) for rung in rungs if (f := self.solved(*rung).fields)]
        if not found:
            doubts.append("the reference could not be checked, since its coarser levels failed")
            return replace(reference, doubts=doubts)
        last = deviations(case, found[0], reference.readings)
        earlier = deviations(case, found[1], found[0]) if len(found) > 1 else {}
        other = deviations(case, found[2], reference.readings) if len(found) > 2 else {}
        to_come = {name: _to_come(earlier.get(name, 0), change) for name, change in last.items()}
        for name in _swinging([reference.readings, *found[:2]]) & earlier.keys() & last.keys():
            to_come[name] = max(last[name], earlier[name]) / 2
        uncertainty = {name: max(share, other.get(name, 0)) for name, share in to_come.items()}
        return replace(reference, uncertainty=uncertainty, doubts=doubts)

    def long_steps(self, reference: Reference) -> list[str]:
        """A time step that does not shrink with h is in the reference too."""
        case, n = self._case, COARSEST[self._case.dim]
        if not case.time or case.time.step.free_symbols:
            return []
        times = case.times(n)
        halved = replace(case.time, end=times[-1], step=sympy.Float(times[0] / 2), overshoot=False)
        both = [self._solve(each, n, 2).fields for each in (case, replace(case, time=halved))]
        if not all(both):
            return ["the time step could not be checked"]
        changes = _judged(deviations(case, *map(reference.read, both)))
        # At first order, the error is twice the change.
        if not (far := {name: 2 * change for name, change in changes.items() if change > FAR / 2}):
            return []
        return [f"the time step is too long: shorter ones may change {shares_text(far)}"]


def _to_come(earlier: float, last: float) -> float:
    return last / (float(np.clip(earlier / last, 1.5, 3)) - 1) if last else 0.0


def _swinging(levels: list[Readings]) -> set[str]:
    """The probes that went up and then down, or down and then up."""
    changes = {name: np.diff([each.probes[name] for each in levels]) for name in levels[0].probes}
    return {f"probe {name}" for name, both in changes.items() if both.min() < 0 < both.max()}


def write_reference(path: Path, reference: Reference) -> None:
    arrays = {
        f"{name}{field.side}": array
        for field in reference.fields
        for name in _ARRAYS
        if (array := getattr(field, name)) is not None
    }
    notes = {name: getattr(reference, name) for name in ("n", "uncertainty", "doubts")}
    with atomic(path) as partial:
        np.savez(partial, notes=json.dumps(notes), **arrays)


def read_reference(path: Path, case: Case) -> Reference:
    with np.load(path) as file:
        fields = [
            Field(side=side, **{name: file.get(f"{name}{side}") for name in _ARRAYS})
            for side in (0, 1)
            if f"values{side}" in file
        ]
        return Reference(case, fields, **json.loads(str(file["notes"])))
