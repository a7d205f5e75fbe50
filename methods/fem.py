"""Fitted finite elements with straight-sided cells: the paper's baseline."""

from collections.abc import Iterator

from phibench.methods import Solution, Task, fitted

NAME = "fem"
MESH = "fitted"

unsupported = fitted.unsupported


def solve(task: Task) -> Iterator[Solution]:
    return fitted.solve_fitted(task)
