"""The linear solver of every method: MUMPS or multigrid, through PETSc, with its result checked.

The matrix is scaled to a unit diagonal, so that neither pivoting nor a tolerance sees the units.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from petsc4py import PETSc
from scipy.sparse import linalg

from ...cases.arrays import Array
from ..elements.system import Matrix
from ..task import SolveError, Task

RESIDUAL_LIMIT = 1e-6
# Configures an iterative KSP, given the scaled matrix and the scale of each unknown.
# What it returns is kept for as long as the solver.
Multigrid = Callable[[Any, Matrix, Array], object]


def petsc_matrix(matrix: Matrix, block_size: int | None = None) -> Any:
    matrix.sort_indices()
    arrays = (matrix.indptr, matrix.indices, matrix.data)
    return PETSc.Mat().createAIJWithArrays(matrix.shape, arrays, block_size, comm=PETSc.COMM_SELF)


def factorised(operator: Any, symmetric: bool, dim: int, components: int) -> Any:
    """A preconditioner that solves exactly. The unknowns of a node are neighbours."""
    options = PETSc.Options("exact_")
    controls = {
        6: 0,  # no permutation and
        8: 0,  # no scaling: the diagonal is 1 already
        7: 2 if dim == 2 else 4,  # the ordering with the least time in all: AMF, or PORD in 3D
        14: 60,  # room for delayed pivots, in per cent
        15: -components * (components > 1),  # order nodes, not unknowns
    }
    for number, value in controls.items():
        options[f"mat_mumps_icntl_{number}"] = value
    operator.setOption(PETSc.Mat.Option.SPD, symmetric)
    factors = PETSc.PC().create(PETSc.COMM_SELF)
    factors.setOptionsPrefix("exact_")
    factors.setOperators(operator)
    factors.setType("cholesky" if symmetric else "lu")
    factors.setFactorSolverType("mumps")
    factors.setUp()
    mumps = factors.getFactorMatrix()
    if (code := mumps.getMumpsInfog(1)) < 0:
        causes = {-10: "the matrix is singular", -13: "out of memory", -40: "not positive definite"}
        raise SolveError(f"MUMPS could not factorise: {causes.get(code, f'error {code}')}")
    return factors


def scaled(matrix: Matrix, fixed: Array) -> tuple[Matrix, Array]:
    """DAD with the identity for the fixed unknowns, and D, which is zero for them."""
    diagonal = np.abs(matrix.diagonal())
    if not (np.isfinite(matrix.data).all() and diagonal.all()):
        raise SolveError("the matrix has an entry that is not finite, or a zero on its diagonal")
    scale = ~fixed / np.sqrt(diagonal)
    matrix.sort_indices()
    result = matrix.copy()
    result.data *= np.repeat(scale, np.diff(matrix.indptr))
    result.data *= scale[matrix.indices]
    if fixed.any():
        result[np.flatnonzero(fixed), np.flatnonzero(fixed)] = 1.0
        result.eliminate_zeros()
    return result, scale


class LinearSolver:
    """Prepares once, then solves for any number of right-hand sides."""

    def __init__(
        self, task: Task, matrix: Matrix, fixed: Array, symmetric: bool, multigrid: Multigrid | None
    ) -> None:
        self._task, self._checked = task, False
        self._matrix, self._scale = scaled(matrix, fixed)
        self._fixed = np.flatnonzero(fixed)
        self._coupling = matrix[self._fixed].T if symmetric else matrix[:, self._fixed]
        iterative = task.solver == "iterative"
        blocks = task.case.components if iterative else None
        operator = petsc_matrix(self._matrix, blocks)
        self._result, self._side = operator.createVecs()
        self._krylov = None
        if not iterative:
            self._factors = factorised(operator, symmetric, task.case.dim, task.case.components)
        elif multigrid is None:
            raise SolveError("this method has no iterative solver")
        else:
            self._krylov = PETSc.KSP().create(PETSc.COMM_SELF)
            self._krylov.setOperators(operator)
            self._kept = multigrid(self._krylov, self._matrix, self._scale)

    def solve(self, load: Array, prescribed: Array) -> Array:
        side = self._scale * (load - self._coupling @ prescribed[self._fixed])
        if not np.isfinite(side).all():
            raise SolveError(
                "the data are not finite somewhere on the mesh, which may reach outside the body"
            )
        result = self._iterate(side) if self._krylov else self._apply(side)
        if not self._checked and side.any():  # the later steps of a run use the same factors
            self._checked = True
            residual = np.linalg.norm(self._matrix @ result - side) / np.linalg.norm(side)
            if not residual <= RESIDUAL_LIMIT:
                raise SolveError(f"the relative residual is {residual:.1e}, over {RESIDUAL_LIMIT}")
        return np.asarray(self._scale * result + prescribed)

    def _apply(self, side: Array, transposed: bool = False) -> Array:
        self._side.array[:] = side.ravel()
        apply = self._factors.applyTranspose if transposed else self._factors.apply
        apply(self._side, self._result)
        return np.array(self._result.array)

    def _iterate(self, side: Array) -> Array:
        assert self._krylov
        self._side.array[:] = side
        self._krylov.solve(self._side, self._result)
        self._krylov.setInitialGuessNonzero(True)  # the next step starts from this one
        count = self._krylov.getIterationNumber()
        self._task.facts["iterations"] = max(count, self._task.facts.get("iterations", 0))
        if (reason := self._krylov.getConvergedReason()) < 0:
            names = {code: name for name, code in vars(PETSc.KSP.ConvergedReason).items()}
            raise SolveError(f"no convergence in {count} iterations ({names[reason]})")
        return np.array(self._result.array)

    def condition_number(self, symmetric: bool) -> float:
        """The ratio of the extreme singular values of the scaled matrix."""
        inverse = linalg.LinearOperator(
            self._matrix.shape, self._apply, lambda x: self._apply(x, not symmetric), dtype=float
        )
        start = np.random.default_rng(0).random(self._matrix.shape[0])
        norms = [
            linalg.svds(operator, 1, tol=1e-2, v0=start, return_singular_vectors=False)[0]
            for operator in (self._matrix, inverse)
        ]
        return float(np.prod(norms))
