"""Exact factors from MUMPS, PETSc or LAPACK, and incomplete ones.

A matrix A is factorised as DAD, with a unit diagonal, so that pivoting does not see the units.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from petsc4py import PETSc
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse import csgraph, linalg

from ...common.arrays import Array
from ..elements import kernels
from ..elements.matrices import Matrix, arrays, product
from ..task import SolveError

SHIFT = 0.1  # added to the unit diagonal, or the incomplete factors of a ghost penalty blow up
SWEEPS = 3  # with those factors: more cost time in each iteration, and fewer cost iterations
ROUND_OFF = 1e-13  # a relative residual as small as that of exact factors, or nearly
CONDITION_TOLERANCE = 0.01  # of a singular value: enough for a plot on a logarithmic scale
MANY_SOLVES = 20  # from which on, in 2D, the solves cost more than the factors
MOSTLY_OPEN = 0.7  # with a smaller share of nodes that are not fixed, those alone are factorised
BANDED_UNKNOWNS, BANDED_WORK = 1500, 6e7  # at most, for factors within a band; the work is in flops
AMF, PORD = 2, 4  # as MUMPS numbers its orderings
PORD_ENTRIES = 100_000  # in a smaller matrix, PORD takes longer than the factors
Solve = Callable[[Array, bool], Array]  # of a right-hand side, and whether for the transpose
INDEFINITE = (
    "the matrix is not positive definite, as it should be: a piece can move freely or is too "
    "slender for round-off, or the method is unstable on this mesh; check the supports, or try "
    "another n"
)


def unit_scale(matrix: Matrix, fixed: Array) -> Array:
    """D, which is zero for the fixed unknowns."""
    diagonal = np.abs(matrix.diagonal())
    if not (np.isfinite(matrix.data.sum()) and diagonal[~fixed].all()):
        raise SolveError("the matrix has an entry that is not finite, or a zero on its diagonal")
    return np.asarray(~fixed / np.sqrt(np.where(fixed, 1, diagonal)))


def scaled(matrix: Matrix, scale: Array) -> sparse.csr_matrix:
    """DAD, with the identity where D is zero."""
    size, room = len(scale), matrix.data.size + len(scale)
    starts, columns, values = np.empty(size + 1, "i4"), np.empty(room, "i4"), np.empty(room)
    rows = matrix.blocksize[0], len(matrix.indptr) - 1
    kernels.scaled_rows(*rows, *arrays(matrix), scale, starts, columns, values)
    return sparse.csr_matrix((values[: starts[-1]], columns[: starts[-1]], starts), matrix.shape)


def petsc_matrix(matrix: sparse.csr_matrix, block: int | None = None) -> Any:
    return PETSc.Mat().createAIJWithArrays(
        matrix.shape, arrays(matrix), block, comm=PETSc.COMM_SELF
    )


class Preconditioner:
    """One of PETSc's, on numpy's vectors. `options` has the names of PETSc's manual."""

    def __init__(self, operator: Any, kind: str, **options: Any) -> None:
        prefix = f"{kind}_{options.get('pc_factor_mat_solver_type', 'petsc')}_"
        for name, value in options.items():
            PETSc.Options(prefix)[name] = value
        self.petsc = PETSc.PC().create(PETSc.COMM_SELF)
        self.petsc.setOptionsPrefix(prefix)
        self.petsc.setOperators(operator)
        self.petsc.setType(kind)
        self.petsc.setFromOptions()
        self.petsc.setUp()
        self._result, self._given = operator.createVecs()

    def __call__(self, values: Array, transposed: bool = False) -> Array:
        self._given.array_w[:] = values.ravel()
        (self.petsc.applyTranspose if transposed else self.petsc.apply)(self._given, self._result)
        return np.array(self._result.array_r)


def _ordering(matrix: sparse.csr_matrix, dim: int, block: int) -> int:
    """The one with the least time in all: AMF, or PORD in 3D.

    PORD ends the process if each node is coupled with every other. It gets no matrix that has
    enough entries for that, which is one so small or so dense that no ordering gains much.
    """
    nodes = matrix.shape[0] // block
    return PORD if dim == 3 and PORD_ENTRIES < matrix.nnz < nodes * (nodes - 1) / 2 else AMF


def _unpivoted(matrix: sparse.csr_matrix, symmetric: bool) -> Preconditioner | None:
    """PETSc's own factors, which solve four times as fast as MUMPS's. None if they are in doubt."""
    kind = "cholesky" if symmetric else "lu"
    solve = Preconditioner(petsc_matrix(matrix), kind, pc_factor_mat_ordering_type="amd")
    load = matrix @ noise(matrix.shape[0])
    residual = np.linalg.norm(matrix @ solve(load) - load)
    if not residual < ROUND_OFF * np.linalg.norm(load):  # they need pivots
        return None
    return None if symmetric and solve.petsc.getFactorMatrix().getInertia()[0] else solve


def _banded(matrix: sparse.csr_matrix) -> Solve | None:
    """LAPACK's Cholesky factors, if they cost less than it takes MUMPS to start."""
    if (size := matrix.shape[0]) > BANDED_UNKNOWNS:
        return None
    order = csgraph.reverse_cuthill_mckee(matrix, symmetric_mode=True)
    places = np.argsort(order)
    columns = places.repeat(np.diff(matrix.indptr))
    below = places[matrix.indices] - columns
    if size * (width := int(below.max()) + 1) ** 2 > BANDED_WORK:
        return None
    band, kept = np.zeros((width, size), order="F"), below >= 0
    band[below[kept], columns[kept]] = matrix.data[kept]
    factors, has_failed = lapack.dpbtrf(band, lower=True, overwrite_ab=True)
    if has_failed:
        raise SolveError(INDEFINITE)
    return lambda side, _: lapack.dpbtrs(factors, side.ravel()[order], lower=True)[0][places]


def noise(size: int) -> Array:
    return np.random.default_rng(0).standard_normal(size)


def _multifrontal(
    matrix: sparse.csr_matrix, symmetric: bool, dim: int, block: int, pressures: int
) -> Preconditioner:
    operator = petsc_matrix(matrix)
    operator.setOption(PETSc.Mat.Option.SYMMETRIC, symmetric)
    operator.setOption(PETSc.Mat.Option.SPD, symmetric and not pressures)
    solve = Preconditioner(
        operator,
        "cholesky" if symmetric else "lu",
        pc_factor_mat_solver_type="mumps",
        mat_mumps_icntl_6=0,  # no permutation and
        mat_mumps_icntl_8=0,  # no scaling: the diagonal is 1 already
        mat_mumps_icntl_7=_ordering(matrix, dim, block),
        mat_mumps_icntl_14=60,  # room for delayed pivots, in per cent
        mat_mumps_icntl_15=-block * (block > 1),  # order nodes, not unknowns
    )
    mumps = solve.petsc.getFactorMatrix()
    if (code := mumps.getMumpsInfog(1)) < 0:
        causes = {-10: "the matrix is singular", -13: "out of memory", -40: INDEFINITE}
        raise SolveError(f"the direct solver failed: {causes.get(code, f'MUMPS error {code}')}")
    if symmetric and mumps.getMumpsInfog(12) != pressures:  # negative pivots are no error to MUMPS
        raise SolveError(INDEFINITE)
    return solve


def incomplete_inverse(matrix: Matrix, scale: Array) -> Callable[[Array], Array] | None:
    """About A⁻¹, from a few sweeps with factors that have no fill. None if they are unstable."""
    shifted = scaled(matrix, scale) + SHIFT * sparse.identity(len(scale), format="csr")
    sweep = Preconditioner(petsc_matrix(shifted, matrix.blocksize[0]), "ilu")

    def inverse(load: Array) -> Array:
        x = scale * sweep(scale * load)
        for _ in range(SWEEPS - 1):
            x += scale * sweep(scale * (load - product(matrix, x)))
        return np.asarray(x)

    load = product(matrix, scale * noise(len(scale)))
    residual = load - product(matrix, inverse(load))
    return inverse if np.linalg.norm(scale * residual) < np.linalg.norm(scale * load) else None


def _among(matrix: sparse.csr_matrix, kept: Array) -> sparse.csr_matrix:
    """Without the other rows and columns, which are those of the identity."""
    counts, numbers = np.diff(matrix.indptr), np.cumsum(kept, dtype=np.int32) - 1
    entries, starts = kept.repeat(counts), np.append(0, counts[kept].cumsum()).astype(np.int32)
    given = matrix.data[entries], numbers[matrix.indices[entries]], starts
    return sparse.csr_matrix(given, (len(starts) - 1,) * 2)


class Factors:
    """The exact factors of DAD, for the `scale` D and for so many `solves`.

    A symmetric matrix must have as many negative eigenvalues as it has `pressures`.
    """

    def __init__(
        self,
        matrix: Matrix,
        scale: Array,
        symmetric: bool,
        dim: int,
        solves: int,
        pressures: int = 0,
    ) -> None:
        self._matrix, self._scale, self._symmetric = scaled(matrix, scale), scale, symmetric
        block = matrix.blocksize[0]
        is_open = scale.reshape(-1, block).any(axis=1).repeat(block)
        self._open = np.flatnonzero(is_open) if 0 < is_open.mean() < MOSTLY_OPEN else None
        part = self._matrix if self._open is None else _among(self._matrix, is_open)
        quick: Solve | bool | None = (
            dim == 2 and solves >= MANY_SOLVES and _unpivoted(part, symmetric)
        )
        quick = quick or (symmetric and not pressures and _banded(part))
        self._factors: Any = quick or _multifrontal(part, symmetric, dim, block, pressures)

    def solve(self, side: Array, transposed: bool = False) -> Array:
        if self._open is None:
            return self._factors(side, transposed)
        result = side.flatten()
        result[self._open] = self._factors(result[self._open], transposed)
        return result

    def multiply(self, vector: Array) -> Array:
        return np.asarray(self._matrix @ vector)

    def solve_roughly(self, side: Array) -> Array:
        return self.solve(side)

    def solve_unscaled(self, load: Array) -> Array:
        """A⁻¹b, with zero for the fixed unknowns."""
        return np.asarray(self._scale * self.solve(self._scale * load))

    def condition_number(self) -> float:
        """The ratio of the extreme singular values."""
        transposed = partial(self.solve, transposed=not self._symmetric)
        inverse = linalg.LinearOperator(self._matrix.shape, self.solve, transposed, dtype=float)
        start = np.random.default_rng(0).random(self._matrix.shape[0])
        norm = partial(linalg.svds, k=1, tol=CONDITION_TOLERANCE, v0=start)
        norms = [norm(each, return_singular_vectors=False)[0] for each in (self._matrix, inverse)]
        return float(np.prod(norms))
