"""The interface scheme as printed, which asks (y₁ − y₂)∇φ = 0 on whole cut cells.

That holds only if the entire stress is continuous, so on a real inclusion it is of first order.
"""

from collections.abc import Iterator

from phibench.cases import Case
from phibench.methods import Solution, Task
from phibench.methods.dual import solve_dual
from phibench.methods.task import two_sided_in_3d

NAME = "phifem-dual-published"
MESH = "grid"


def unsupported(case: Case) -> str | None:
    if case.geometry.kind != "interface":
        return "it is the paper's scheme for interfaces, and this case has none"
    return two_sided_in_3d(case)


def solve(task: Task) -> Iterator[Solution]:
    return solve_dual(task, multiplier=False)
