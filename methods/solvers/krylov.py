"""PETSc's conjugate gradients or GMRES on DAD, with a preconditioner of A that is ours."""

import weakref
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from petsc4py import PETSc

from ...common.arrays import Array
from ..elements.matrices import Matrix, product
from ..task import SolveError, Task
from .factors import INDEFINITE, ROUND_OFF

MAX_ITERATIONS = 500  # over ten times what multigrid needs where it works
PATIENCE = 50  # iterations, for a cheap preconditioner
RESIDUAL_LIMIT = 1e-6  # beyond which a cheap preconditioner has failed
RESTART = 100  # vectors that GMRES keeps: more take memory, and fewer take iterations
TOLERANCE = 1e-5  # times n^−(k+1), the scale of the discretisation error
LOOSEST = 1e-9  # tolerance, however coarse the mesh. The tightest is ROUND_OFF
ROUGHLY = 1e-3  # the tolerance of a solve that only estimates an error
_REASONS = PETSc.KSP.ConvergedReason
Inverse = Callable[[Array], Array]  # from b to about A⁻¹b, with zero for the fixed unknowns


class Preconditioning(NamedTuple):
    inverse: Inverse
    is_symmetric: bool
    stronger: Callable[[], Inverse] | None = None  # if `inverse` is a cheap one, which may fail


# From A and the mask of its fixed unknowns.
Multigrid = Callable[[Matrix, Array], Preconditioning]


def tolerance(task: Task) -> float:
    """Of the relative residual."""
    return float(np.clip(TOLERANCE / float(task.n) ** (task.degree + 1), ROUND_OFF, LOOSEST))


class Krylov:
    def __init__(self, task: Task, matrix: Matrix, scale: Array, multigrid: Multigrid) -> None:
        self._task, self._matrix, self._scale = task, matrix, scale
        self._unscale = np.divide(1, scale, out=np.zeros(len(scale)), where=scale != 0)
        self._inverse, is_symmetric, self._stronger = multigrid(matrix, scale == 0)
        borrowed = weakref.proxy(self)  # as its owner, PETSc would never free the factors
        context = SimpleNamespace(
            mult=lambda _, x, y: borrowed._multiply(x.array_r, y.array_w),
            apply=lambda _, r, x: borrowed._precondition(r.array_r, x.array_w),
        )
        operator = PETSc.Mat().createPython(matrix.shape, context, PETSc.COMM_SELF)
        operator.setUp()
        self._result, self._side = operator.createVecs()
        self._solver: Any = PETSc.KSP().create(PETSc.COMM_SELF)
        self._solver.setOperators(operator)
        self._solver.setType("cg" if is_symmetric else "gmres")
        self._solver.setGMRESRestart(RESTART)
        self._tolerance = tolerance(task)
        self._solver.setTolerances(atol=0, divtol=1e30)
        self._solver.getPC().setType("python")
        self._solver.getPC().setPythonContext(context)

    def multiply(self, vector: Array) -> Array:
        return self._multiply(vector, np.empty(len(vector)))

    def _multiply(self, vector: Array, result: Array) -> Array:
        np.multiply(self._scale, vector, out=result)
        return np.asarray(np.multiply(self._scale, product(self._matrix, result), out=result))

    def _precondition(self, residual: Array, result: Array) -> None:
        np.multiply(self._unscale, residual, out=result)
        np.multiply(self._unscale, self._inverse(result), out=result)

    def solve(self, side: Array) -> Array:
        """It starts from the last result, which suits the steps of a run."""
        limit = PATIENCE if self._stronger else MAX_ITERATIONS
        count = self._iterate(side, self._result, self._tolerance, limit)
        if self._stronger and not self._is_solved(side):
            self._inverse, self._stronger = self._stronger(), None
            self._result.zeroEntries()
            count += self._iterate(side, self._result, self._tolerance, MAX_ITERATIONS)
        self._task.facts["iterations"] = max(count, self._task.facts.get("iterations", 0))
        # On a slender part round-off keeps GMRES from its tolerance, with a result as good as any.
        if self._solver.getConvergedReason() < 0 and not self._is_at_round_off(side, self._result):
            self._require_convergence(count)
        return np.array(self._result.array_r)

    def solve_roughly(self, side: Array) -> Array:
        result = self._side.duplicate()
        result.zeroEntries()
        self._require_convergence(self._iterate(side, result, ROUGHLY, MAX_ITERATIONS))
        return np.array(result.array_r)

    def _iterate(self, side: Array, result: Any, tolerance: float, most: int) -> int:
        self._side.array_w[:] = side
        self._solver.setInitialGuessNonzero(bool(result.array_r.any()))
        self._solver.setTolerances(rtol=tolerance, max_it=most)
        self._solver.solve(self._side, result)
        count = int(self._solver.getIterationNumber())
        # At a restart GMRES found its residual larger than it had reckoned. It can go on.
        has_drifted = self._solver.getConvergedReason() == _REASONS.DIVERGED_BREAKDOWN
        if has_drifted and 0 < count < most and not self._is_at_round_off(side, result):
            count += self._iterate(side, result, tolerance, most - count)
        return count

    def _require_convergence(self, count: int) -> None:
        reason = self._solver.getConvergedReason()
        if reason in (_REASONS.DIVERGED_INDEFINITE_MAT, _REASONS.DIVERGED_INDEFINITE_PC):
            raise SolveError(INDEFINITE)
        if reason < 0:
            raise SolveError(
                f"no convergence in {count} iterations: the iterative solver can stall on a "
                "slender or loose part, on rubber, or on unlike materials; try the direct solver"
            )

    def _is_at_round_off(self, side: Array, result: Any) -> bool:
        residual = np.linalg.norm(self.multiply(result.array_r) - side)
        return bool(self._solver.getType() == "gmres" and residual < ROUND_OFF * result.norm())

    def _is_solved(self, side: Array) -> bool:
        residual = np.linalg.norm(self.multiply(self._result.array_r) - side)
        is_small = residual <= RESIDUAL_LIMIT * np.linalg.norm(side)
        return bool(self._solver.getConvergedReason() > 0 and is_small)
