"""The reference: the finer solution that stands in for a missing `exact`.

It is `fem-curved`, in 2D on a mesh that is graded towards corners, junctions and crack tips. While
its uncertainty is over 1 %, and the cost allows, the degree is raised up to 4 and then the level.
The uncertainty is the larger of what its size and its degree suggest.

Size. With the changes c₁ and c₂ over the two refinements that lead to it, what is still to come is
about c₂/(r − 1), where r = c₁/c₂ is kept between 1.5 and 3. Errors of stress add as squares, so
there it is c₂/√(r² − 1). For a probe that swings, it is half the larger change.

Degree. Around a small feature, all levels have much the same cells, and agree. So a reference of
degree 2 is held against degree 3 on the level before. One of a higher degree is held against the
next lower on both levels: if their difference has not halved, size has not helped, and half of it
is to come.
"""

import json
import math
from dataclasses import fields, replace
from itertools import islice
from pathlib import Path

import numpy as np

from ...cases import Case
from ...meshes.files import atomic
from ..registry import Method, find_method
from ..task import Field, SolveError
from .checking.judging import FAR, FAR_STRESS, Reference
from .checking.readings import Deviations, Readings, deviations, shares_text
from .refinements import REFINEMENT, UNKNOWNS, Refinements, fits

COARSEST = {2: 32, 3: 12}  # n: it needs two coarser levels that still mean something
SETTLED = 0.2  # of what is far off for a row
UNSETTLED = 0.5  # likewise: the rows then say so
TOP_DEGREE = 4  # to which it is raised
AFFORDABLE = 200_000  # unknowns, up to which it is refined further than the rows ask for
AFFORDABLE_IF_CHEAP = 600_000  # for a slender part, and for a target of a case in 2D
RATIOS = (1.5, 3)  # the bounds of r: two changes may have any ratio by chance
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
    if not fits(case, n, degree, UNKNOWNS):
        raise SolveError(f"the finer solution, at n = {n}, would be too large")
    series, best = Refinements(case, method, solver, n), None
    while (outcome := series.solved(n, degree)).fields:
        best = _with_uncertainty(series, n, degree)
        # Where small features have most of the cells, only a finer level gives a second mesh.
        has_coarser = any(series.coarser(n, degree))
        if has_coarser and not _beyond(best, SETTLED) and best.is_within(wanted or {}):
            break
        by_degree = has_coarser and degree < TOP_DEGREE
        finer = (n, degree + 1) if by_degree else (series.finer(n), degree)
        growth = series.growth(n, degree) if finer[0] > n else (finer[1] / degree) ** case.dim
        growth *= series.steps(finer[0]) ** 0.5
        most = (
            AFFORDABLE_IF_CHEAP if series.is_slender or (wanted and case.dim == 2) else AFFORDABLE
        )
        if outcome.row["dofs"] * growth > most or not (has_coarser or fits(case, *finer, UNKNOWNS)):
            break
        n, degree = finer
    if not best:
        raise SolveError(f"the finer solution at n = {n} failed: {outcome.row['message']}")
    doubts = best.doubts
    if far := _beyond(best, UNSETTLED):
        unsettled = (
            f"{best.name} has not converged: refining may still change it {shares_text(case, far)}"
            ". That is usual at a sharp corner, a crack tip or a point load"
        )
        doubts = [*doubts, unsettled]
    return replace(best, doubts=doubts, by_step=_by_step(series, best))


def _beyond(reference: Reference, share: float) -> Deviations:
    """The uncertainties that are over that share of what is far off."""
    limits = {"stress": FAR_STRESS * math.sqrt(share)}  # these add as squares
    found = reference.uncertainty.items()
    return {name: size for name, size in found if size > limits.get(name, FAR * share)}


def _with_uncertainty(series: Refinements, n: int, degree: int) -> Reference:
    """The solution at that level and degree, with its uncertainty."""
    outcome, levels = series.solved(n, degree), list(islice(series.coarser(n, degree), 2))
    message = outcome.row["message"]
    doubts = [f"in the finer solution that checks this row, {message}"] if message else []
    reference = Reference(series.case, outcome.fields, n, degree, doubts=doubts)
    by_degree = _by_degree(series, reference, levels[0]) if levels else None
    if by_degree is None:
        doubt = f"{reference.name} could not be checked against a coarser mesh and another degree"
        return replace(reference, doubts=[*doubts, doubt])
    coarser = [reference.read(series.solved(level, degree).fields) for level in levels]
    by_size = _by_size(reference, coarser)
    uncertainty = {name: max(share, by_degree.get(name, 0)) for name, share in by_size.items()}
    return replace(reference, uncertainty=uncertainty)


def _by_size(reference: Reference, coarser: list[Readings]) -> Deviations:
    case = reference.case
    last = deviations(case, coarser[0], reference.readings)
    earlier = deviations(case, coarser[1], coarser[0]) if len(coarser) > 1 else {}
    found = {
        name: _to_come(earlier.get(name, 0), change, 2 if name == "stress" else 1)
        for name, change in last.items()
    }
    for name in _swinging([reference.readings, *coarser]) & earlier.keys() & last.keys():
        found[name] = max(last[name], earlier[name]) / 2
    return found


def _to_come(earlier: float, last: float, power: int) -> float:
    ratio = float(np.clip(earlier / last, *RATIOS)) if last else RATIOS[1]
    return float(last / (ratio**power - 1) ** (1 / power))


def _swinging(levels: list[Readings]) -> set[str]:
    """The probes that went up and then down, or down and then up."""
    changes = {name: np.diff([each.probes[name] for each in levels]) for name in levels[0].probes}
    return {f"probe {name}" for name, both in changes.items() if both.min() < 0 < both.max()}


def _by_degree(series: Refinements, reference: Reference, before: int) -> Deviations | None:
    """Nothing, if a solve fails."""

    def change(first: tuple[int, int], second: tuple[int, int]) -> Deviations | None:
        both = [series.solved(*setting).fields for setting in (first, second)]
        return deviations(reference.case, *map(reference.read, both)) if all(both) else None

    n, degree = reference.n, reference.degree
    if degree == 2:
        return change((n, degree), (before, degree + 1))
    fine, coarse = (change((level, degree - 1), (level, degree)) for level in (n, before))
    if fine is None or coarse is None:
        return None
    return {name: gap / 2 for name, gap in fine.items() if gap > coarse.get(name, 0) / 2}


def _by_step(series: Refinements, reference: Reference) -> Deviations:
    """What the case's own fixed time step changes, on a coarse mesh."""
    if not series.has_fixed_step:
        return {}
    cases = series.case, series.with_steps(series.steps(reference.n))
    both = [series.run(case, COARSEST[case.dim], 2).fields for case in cases]
    return deviations(series.case, *map(reference.read, both)) if all(both) else {}


def write_reference(path: Path, reference: Reference) -> None:
    arrays = {
        f"{name}{field.side}": array
        for field in reference.fields
        for name in _ARRAYS
        if (array := getattr(field, name)) is not None
    }
    names = [each.name for each in fields(reference) if each.name not in ("case", "fields")]
    notes = {name: getattr(reference, name) for name in names}
    with atomic(path) as partial:
        np.savez(partial, notes=json.dumps(notes), **arrays)


def read_reference(path: Path, case: Case) -> Reference:
    with np.load(path) as file:
        parts = [
            Field(side=side, **{name: file.get(f"{name}{side}") for name in _ARRAYS})
            for side in (0, 1)
            if f"values{side}" in file
        ]
        return Reference(case, parts, **json.loads(str(file["notes"])))
