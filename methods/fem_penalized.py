"""Straight-sided cells with penalised Dirichlet conditions, on a mesh that ignores junctions."""

from collections.abc import Iterator

from phibench.methods import Solution, Task
from phibench.methods.fitted import solve_fitted
from phibench.methods.task import two_sided_in_3d

NAME = "fem-penalized"
MESH = "fitted-unsplit"

unsupported = two_sided_in_3d


def solve(task: Task) -> Iterator[Solution]:
    return solve_fitted(task, penalized=True)
