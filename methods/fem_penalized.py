"""Straight-sided cells with penalised Dirichlet conditions, on a mesh that ignores junctions."""

from collections.abc import Iterator

from phibench.methods import Solution, Task, fitted

NAME = "fem-penalized"
MESH = "fitted-unsplit"

unsupported = fitted.unsupported


def solve(task: Task) -> Iterator[Solution]:
    return fitted.solve_fitted(task, penalized=True)
