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

from ...common.arrays import Array
from ..elements.matrices import Matrix, in_columns, product
from ..task import SolveError, Task
from .factors import INDEFINITE, Factors, noise, unit_scale
from .krylov import Krylov, Multigrid

BACKWARD_LIMIT = 1e-6  # a thousand times the loosest tolerance of the iterative solver
FORWARD_LIMIT = 0.02  # beyond this, round-off could be seen in a result
NOISE = 0.2  # beside x, as a share of its norm


class LinearSolver:
    """Prepares once, then solves for any number of right-hand sides.

    A `symmetric` matrix must be positive definite, unless its last unknowns are pressures. Then
    `schur` is about the diagonal of their Schur complement.
    """

    def __init__(
        self,
        task: Task,
        matrix: Matrix,
        fixed: Array,
        symmetric: bool,
        multigrid: Multigrid | None,
        schur: Array | None = None,
    ) -> None:
        self._scale, self._checked, self._clock = unit_scale(matrix, fixed), False, task.clock
        pressures = 0 if schur is None else len(schur)
        first = len(fixed) - pressures
        if symmetric and ((matrix.diagonal() < 0) & ~fixed)[:first].any():
            raise SolveError(INDEFINITE)
        # Errors are weighed in the unit of u, or a penalty's rows would outweigh the rest. The
        # unsymmetric schemes have unknowns in other units too, which only D makes alike.
        self._weights = self._scale.copy() if symmetric else None
        if self._weights is not None and schur is not None:
            self._scale[first:], self._weights[first:] = schur**-0.5, self._scale[:first].max() or 1
        held_nodes = np.zeros(len(matrix.indptr) - 1, bool)
        held_nodes[np.flatnonzero(fixed) // matrix.blocksize[0]] = True
        self._coupling = in_columns(matrix, held_nodes) if fixed.any() else None
        self._solver: Factors | Krylov
        if task.solver == "direct":
            steps = 1 if task.case.has_changing_transfer else len(task.case.times(task.n))
            self._solver = Factors(matrix, self._scale, symmetric, task.case.dim, steps, pressures)
            if task.wants_condition:
                with task.clock.phase(None):
                    task.facts["condition"] = self._solver.condition_number()
        elif multigrid is None:
            raise SolveError("this method has no iterative solver; use the direct one")
        else:
            self._solver = Krylov(task, matrix, self._scale, multigrid)

    def solve(self, load: Array, prescribed: Array) -> Array:
        if self._coupling is not None:
            load = load - product(self._coupling, prescribed)
        side = self._scale * load
        if not np.isfinite(side).all():
            raise SolveError(
                "a load or a prescribed value is not finite somewhere on the mesh, which may reach "
                "a little outside the body; make its formula finite there too"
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
                f"the solver left a relative residual of {backward:.1e}, where {BACKWARD_LIMIT} is "
                "allowed: the matrix may be singular; check the supports, or try the other solver"
            )
        rounded, weights = result, np.ones(1)
        if self._weights is not None:
            weights = self._weights
            size = norm(weights * result) / weights.max()
            rounded = result + NOISE * size * noise(len(result)) * (weights > 0)
        change = self._solver.solve_roughly(residual + np.finfo(float).eps * rounded)
        forward = norm(weights * change) / norm(weights * result)
        if not forward <= FORWARD_LIMIT:
            share = f"{100 * forward:.2g} %" if forward < 0.99 else "100 % or more"
            raise SolveError(
                f"the matrix is singular or nearly so, and round-off may change the solution by "
                f"{share}: a piece can move freely, or is too slender"
            )
