"""The linear solver of every method: exact factors or multigrid, with its result checked.

Both solve for DAD, which has a unit diagonal, so that no tolerance sees the units.
"""

import numpy as np

from ...cases.arrays import Array
from ..elements.matrices import Matrix, in_columns, product
from ..task import SolveError, Task
from .factors import Factors, unit_scale
from .krylov import RESIDUAL_LIMIT, Krylov, Multigrid


class LinearSolver:
    """Prepares once, then solves for any number of right-hand sides."""

    def __init__(
        self, task: Task, matrix: Matrix, fixed: Array, symmetric: bool, multigrid: Multigrid | None
    ) -> None:
        self._scale, self._checked = unit_scale(matrix, fixed), False
        held_nodes = np.zeros(len(matrix.indptr) - 1, bool)
        held_nodes[np.flatnonzero(fixed) // matrix.blocksize[0]] = True
        self._coupling = in_columns(matrix, held_nodes) if fixed.any() else None
        self._solver: Factors | Krylov
        if task.solver == "direct":
            steps = len(task.case.times(task.n))
            self._solver = Factors(matrix, self._scale, symmetric, task.case.dim, steps)
        elif multigrid is None:
            raise SolveError("this method has no iterative solver")
        else:
            self._solver = Krylov(task, matrix, self._scale, multigrid)

    def solve(self, load: Array, prescribed: Array) -> Array:
        if self._coupling is not None:
            load = load - product(self._coupling, prescribed)
        side = self._scale * load
        if not np.isfinite(side).all():
            raise SolveError(
                "the data are not finite somewhere on the mesh, which may reach outside the body"
            )
        result = self._solver.solve(side)
        if not self._checked and side.any():  # the later steps of a run use the same factors
            self._checked = True
            residual = np.linalg.norm(self._solver.multiply(result) - side) / np.linalg.norm(side)
            if not residual <= RESIDUAL_LIMIT:
                raise SolveError(f"the relative residual is {residual:.1e}, over {RESIDUAL_LIMIT}")
        return np.asarray(self._scale * result + prescribed)

    def condition_number(self) -> float:
        """Of DAD."""
        assert isinstance(self._solver, Factors)
        return self._solver.condition_number()
