"""The finer solution that stands in for a missing `exact`.

It is `fem-curved`, in 2D on a mesh that is graded towards corners, junctions and crack tips. While
its uncertainty is over 1 %, and the cost allows, the degree is raised to 3 and then the level.
"""

import json
import math
from dataclasses import fields as dataclass_fields
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...cases import Case
from ...meshes.files import atomic
from ..registry import Method, find_method
from ..task import Field, SolveError
from .judging import FAR, FAR_STRESS, Reference
from .readings import Deviations, shares_text
from .refinements import REFINEMENT, TOP_DEGREE, UNKNOWNS, Refinements, fits
from .uncertainty import assessed, step_errors

COARSEST = {2: 32, 3: 12}
SETTLED = 0.2  # of what is far off for a row
UNSETTLED = 0.5  # likewise: the rows then say so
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
    if not fits(case, n, degree, UNKNOWNS):
        raise SolveError(f"the finer solution, at n = {n}, would be too large")
    series, best = Refinements(case, method, solver, n), None
    while (outcome := series.solved(n, degree)).fields:
        best = assessed(series, n, degree)
        if not _beyond(best, SETTLED) and best.is_within(wanted or {}):
            break
        finer = (n, degree + 1) if degree < TOP_DEGREE else (series.finer(n), degree)
        growth = (math.prod(finer) / (n * degree)) ** case.dim * series.steps(finer[0]) ** 0.5
        if outcome.row["dofs"] * growth > AFFORDABLE or not fits(case, *finer, UNKNOWNS):
            break
        n, degree = finer
    if not best:
        raise SolveError(f"the finer solution at n = {n} failed: {outcome.row['message']}")
    by_step = step_errors(series, best, COARSEST[case.dim])
    return replace(best, doubts=best.doubts + _unsettled(best), by_step=by_step)


def _beyond(reference: Reference, share: float) -> Deviations:
    """The uncertainties that are over that share of what is far off."""
    limits = {"stress": FAR_STRESS * math.sqrt(share)}  # these add as squares
    found = reference.uncertainty.items()
    return {name: size for name, size in found if size > limits.get(name, FAR * share)}


def _unsettled(reference: Reference) -> list[str]:
    if not (far := _beyond(reference, UNSETTLED)):
        return []
    return [
        f"the reference, {reference.name}, has not converged: refining may still change "
        f"{shares_text(reference.case, far)}, as it does at a sharp corner, a crack tip or a "
        "point load"
    ]


def write_reference(path: Path, reference: Reference) -> None:
    arrays = {
        f"{name}{field.side}": array
        for field in reference.fields
        for name in _ARRAYS
        if (array := getattr(field, name)) is not None
    }
    names = [
        each.name for each in dataclass_fields(reference) if each.name not in ("case", "fields")
    ]
    notes = {name: getattr(reference, name) for name in names}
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
