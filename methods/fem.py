"""Fitted finite elements with straight-sided cells: the paper's baseline."""

from collections.abc import Iterator

from phibench.methods import Solution, Task
from phibench.methods.fitted import solve_fitted
from phibench.methods.task import two_sided_in_3d

NAME = "fem"
MESH = "fitted"

unsupported = two_sided_in_3d


def solve(task: Task) -> Iterator[Solution]:
    return solve_fitted(task)
