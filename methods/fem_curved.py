"""Fitted finite elements with isoparametric cells: the baseline that a practitioner would use."""

from collections.abc import Iterator

from phibench.methods import Solution, Task
from phibench.methods.fitted import solve_fitted
from phibench.methods.task import two_sided_in_3d

NAME = "fem-curved"
MESH = "fitted"

unsupported = two_sided_in_3d


def solve(task: Task) -> Iterator[Solution]:
    return solve_fitted(task, curved=True)
