"""Dual φ-FEM: for every kind of problem, with extra unknowns where the surface cuts cells."""

from collections.abc import Iterator

from ...cases import Case
from ...meshes.choices import choices
from .. import Solution, Task
from ..task import two_sided_in_3d
from .dual_scheme import solve_dual

NAME = "phifem-dual"
FAMILY = "phifem"
MESH = "grid"
DEGREES = {2: (1, 2, 3, 4, 5, 6, 7, 8), 3: (1, 2, 3, 4)}

unsupported = two_sided_in_3d


def solve(task: Task) -> Iterator[Solution]:
    as_printed = not choices(task.case).relaxes_bond and _is_one_medium(task.case)
    return solve_dual(task, multiplier=not as_printed)


def _is_one_medium(case: Case) -> bool:
    """Ahead of a crack in one medium the whole stress is continuous, and the paper has no q."""
    first, last = case.sides[0], case.sides[-1]
    same_source = (first.source.expressions == last.source.expressions).all()
    return case.geometry.kind == "crack" and first.material == last.material and bool(same_source)
