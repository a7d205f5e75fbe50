"""Fitted finite elements with isoparametric cells: the baseline that a practitioner would use."""

from collections.abc import Iterator

from phibench.methods import Solution, Task, fitted

NAME = "fem-curved"
MESH = "fitted"

unsupported = fitted.unsupported


def solve(task: Task) -> Iterator[Solution]:
    return fitted.solve_fitted(task, curved=True)
