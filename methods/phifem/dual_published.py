"""Dual φ-FEM as printed: the paper's own form of it, where two materials meet.

On an interface, it asks (y₁ − y₂)∇φ = 0 on whole cut cells. That holds only if the entire stress is
continuous, so on a real inclusion it is of first order.
"""

from collections.abc import Iterator

from ...cases import Case
from .. import Solution, Task
from ..task import two_sided_in_3d
from .dual_scheme import solve_dual

NAME = "phifem-dual-published"
FAMILY = "phifem"
SUPERSEDED_BY = "phifem-dual"
MESH = "grid"
DEGREES = {2: (1, 2, 3, 4, 5, 6, 7, 8), 3: (1, 2, 3, 4)}


def unsupported(case: Case) -> str | None:
    if case.geometry.kind != "interface":
        return "it is the paper's scheme for interfaces, and this case has none"
    return two_sided_in_3d(case)


def solve(task: Task) -> Iterator[Solution]:
    return solve_dual(task, multiplier=False)
