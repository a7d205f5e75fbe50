"""The linear solver of every method: exact factors or multigrid, with its result checked.

Both solve for DAD, which has a unit diagonal, so that no tolerance sees the units.

The residual r = b − Ax alone cannot judge x: in a slender part ‖A‖‖x‖ is so far above ‖b‖ that
round-off leaves a large r beside a good x. So two errors are estimated, off the clock:

    backward   ‖r‖ / (‖x‖ + ‖b‖)        whether the solver did its work
    forward    ‖A⁻¹(r + εx)‖ / ‖x‖      whether that work determines x

The term εx is what rounding A's diagonal does, alike in all cells. On strips it overstates the true
error about threefold. Noise beside it shows a loose piece even if no load moves it.
"""

import numpy as np

from ...cases.arrays import Array
from ..elements.matrices import Matrix, in_columns, product
from ..task import SolveError, Task
from .factors import INDEFINITE, Factors, noise, unit_scale
from .krylov import Krylov, Multigrid

BACKWARD_LIMIT, FORWARD_LIMIT = 1e-6, 0.02


class LinearSolver:
    """Prepares once, then solves for any number of right-hand sides."""

    def __init__(
        self, task: Task, matrix: Matrix, fixed: Array, symmetric: bool, multigrid: Multigrid | None
    ) -> None:
        self._scale, self._checked = unit_scale(matrix, fixed), False
        self._clock, self._symmetric = task.clock, symmetric
        if symmetric and (matrix.diagonal()[~fixed] < 0).any():
            raise SolveError(INDEFINITE)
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
            with self._clock.phase(None):
                self._check(side, result)
        return np.asarray(self._scale * result + prescribed)

    def _check(self, side: Array, result: Array) -> None:
        residual, norm = side - self._solver.multiply(result), np.linalg.norm
        backward = norm(residual) / (norm(result) + norm(side))
        if not backward <= BACKWARD_LIMIT:
            raise SolveError(
                f"the residual's backward error is {backward:.1e}, over {BACKWARD_LIMIT}"
            )
        rounded, weights = result, np.ones(1)
        if self._symmetric:  # then the unknowns have one unit, and D would overrate a penalty's
            weights = self._scale
            size = norm(weights * result) / weights.max()
            rounded = result + 0.2 * size * noise(len(result)) * (weights > 0)
        change = self._solver.solve_roughly(residual + np.finfo(float).eps * rounded)
        forward = norm(weights * change) / norm(weights * result)
        if not forward <= FORWARD_LIMIT:
            raise SolveError(
                f"the matrix is singular or nearly so, and round-off may change the solution by "
                f"{100 * forward:.2g} %: a piece can move freely, or is too slender"
            )

    def condition_number(self) -> float:
        """Of DAD."""
        assert isinstance(self._solver, Factors)
        return self._solver.condition_number()
