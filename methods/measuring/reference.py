"""The finer solution that stands in for a missing `exact`: `fem-curved` on a finer level."""

import math
from pathlib import Path

import numpy as np

from ...cases import Case, InputError
from ...cases.reading.building import check_size
from ...meshes.files import atomic
from ..registry import Method, find_method
from ..task import Field, SolveError
from .harness import Trial

REFINEMENT = {2: 2, 3: 1.5}
UNKNOWNS = 3_000_000  # in the box; beyond this an estimate would cost far more than the solve


def reference_level(case: Case, n: int, degree: int | None = None) -> tuple[Method, int, int, str]:
    """The method, level, degree and solver of the reference for levels up to `n`."""
    finer, solver = math.ceil(REFINEMENT[case.dim] * n), "direct" if case.dim == 2 else "iterative"
    return find_method("fem-curved"), finer, max(degree or case.degree, 2), solver


def reference_fields(case: Case, n: int, degree: int) -> list[Field]:
    """Raises SolveError if there is none."""
    method, n, degree, solver = reference_level(case, n, degree)
    try:
        check_size(case, n, degree, UNKNOWNS)
    except InputError:
        raise SolveError(f"the finer solution, at n = {n}, would be too large") from None
    outcome = Trial(case, method, n, degree, solver).run()
    if not outcome.fields:
        raise SolveError(f"the finer solution at n = {n} failed: {outcome.row['message']}")
    return outcome.fields


def write_reference(path: Path, fields: list[Field]) -> None:
    arrays = {
        f"{name}{f.side}": getattr(f, name) for f in fields for name in ("geometry", "values")
    }
    with atomic(path) as partial:
        np.savez(partial, **arrays)


def read_reference(path: Path) -> list[Field]:
    with np.load(path) as file:
        sides = [side for side in (0, 1) if f"values{side}" in file]
        return [Field(file[f"geometry{side}"], file[f"values{side}"], side) for side in sides]
