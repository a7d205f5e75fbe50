"""The iterative solver of grids: GMRES, with exact solves on the strip around a V-cycle.

The strip S holds the unknowns of the cut cells. Away from it the matrix A equals B, the plain
stiffness matrix with springs where the strip holds or bonds u. B is positive definite and has
no stabilisation, so it suits multigrid on the nested grids. The preconditioner is

    x = A_SS⁻¹ r,    x += V_B (r − Ax),    x += A_SS⁻¹ (r − Ax).
"""

import weakref
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from ...cases.arrays import Array
from ...cases.case import Role
from ..elements.system import Matrix, System, total
from ..elements.unfitted import ActiveGrid, Unknown
from . import multigrid
from .linear import Multigrid, factorised, petsc_matrix, scaled
from .stepping import implicit_step

COARSEST = 1500  # unknowns


def geometric_multigrid(grid: ActiveGrid, bulk: System, springs: bool = True) -> Multigrid | None:
    """Call it while `bulk` has the volume terms alone. With u = φw, φ does the springs' work."""
    if grid.task.solver != "iterative":
        return None
    bulk = replace(bulk, stiffness=list(bulk.stiffness), inertia=list(bulk.inertia))
    return partial(_configure, grid, bulk, springs)


def _configure(
    grid: ActiveGrid, bulk: System, springs: bool, krylov: Any, matrix: Matrix, scale: Array
) -> object:
    plain = total(bulk.stiffness + [term / implicit_step(grid.task) for term in bulk.inertia])
    bulk.stiffness.clear()
    size = grid.case.components * sum(u.space.node_count for u in grid.primaries)
    plain = plain[:size, :size] if size < bulk.size else plain
    if springs:
        plain = total([plain, *_springs(grid, plain.diagonal())])
    krylov.setType("gmres")
    krylov.setGMRESRestart(100)
    multigrid.set_tolerance(krylov, grid.task)
    krylov.getPC().setType("python")
    preconditioner = _Preconditioner(grid, matrix, scale, plain)
    borrowed = weakref.proxy(preconditioner)  # as its owner, PETSc would never free its factors
    krylov.getPC().setPythonContext(SimpleNamespace(apply=lambda _, r, x: borrowed.apply(r, x)))
    return preconditioner


def _dofs(grid: ActiveGrid, u: Unknown, cells: Array) -> Array:
    return u.space.cell_dofs(grid.case.components, u.offset)[u.space.rows(cells)].ravel()


def _springs(grid: ActiveGrid, diagonal: Array) -> Iterator[Matrix]:
    """To the ground on Dirichlet cells, and between the two sides on bonded ones."""
    identity = sparse.identity(len(diagonal), format="csr")
    for u in grid.primaries:
        held = np.unique(_dofs(grid, u, grid.cells(Role.DIRICHLET).cells))
        yield Matrix(identity[held].T @ sparse.diags(0.1 * diagonal[held]) @ identity[held])
    if len(bonded := grid.cells(Role.BONDED).cells):
        inside, outside = np.unique([_dofs(grid, u, bonded) for u in grid.primaries], axis=1)
        jump = identity[inside] - identity[outside]
        yield Matrix(
            jump.T @ sparse.diags(0.1 * np.minimum(diagonal[inside], diagonal[outside])) @ jump
        )


def _coarser(lattice: Array) -> tuple[Matrix, Array]:
    """The interpolation from the grid of twice the step, and that grid's vertices."""
    # On a Kuhn grid, every new vertex is the middle of an old edge.
    ends = np.stack([lattice // 2, (lattice + 1) // 2])
    counts = ends.max(axis=(0, 1)) + 1
    sources = np.ravel_multi_index(tuple(ends.T), counts)
    matrix, used = multigrid.interpolation(sources, np.full(sources.shape, 0.5))
    return matrix, np.stack(np.unravel_index(used, counts), axis=1)


def _prolongations(grid: ActiveGrid) -> Iterator[Matrix]:
    """From the finest level down."""
    assert grid.mesh.lattice is not None
    components = grid.case.components
    steps, vertices = zip(
        *(multigrid.from_degree_one(u.space) for u in grid.primaries), strict=True
    )
    lattices = tuple(grid.mesh.lattice[used] for used in vertices)
    if grid.degree == 1:
        steps, lattices = zip(*map(_coarser, lattices), strict=True)
    while True:
        yield multigrid.by_component(sparse.block_diag(steps), components)
        if components * sum(map(len, lattices)) <= COARSEST:
            return
        steps, lattices = zip(*map(_coarser, lattices), strict=True)


class _Preconditioner:
    def __init__(self, grid: ActiveGrid, matrix: Matrix, scale: Array, plain: Matrix) -> None:
        case, self._size = grid.case, plain.shape[0]
        near = [_dofs(grid, u, np.intersect1d(grid.strip, u.space.cells)) for u in grid.primaries]
        self._strip = np.union1d(np.concatenate(near), np.arange(self._size, len(scale)))
        self._rows, self._columns = matrix[self._strip], matrix[:, self._strip].tocsc()
        operator = petsc_matrix(self._rows[:, self._strip])
        self._exact = factorised(operator, False, case.dim, case.components)

        plain, own_scale = scaled(plain, scale[: self._size] == 0)
        self._rescale = own_scale * multigrid.reciprocal(scale[: self._size])
        first, *rest = _prolongations(grid)
        first = sparse.diags(multigrid.reciprocal(own_scale)) @ first
        self._cycle, operator = PETSc.PC().create(PETSc.COMM_SELF), petsc_matrix(plain)
        self._cycle.setOperators(operator)
        multigrid.v_cycle(self._cycle, operator, [first, *rest]).getPC().setType("lu")

    def apply(self, residual: Any, result: Any) -> None:
        r, x = residual.array_r, result.array
        on_strip = _applied(self._exact, r[self._strip])
        rest = (r - self._columns @ on_strip)[: self._size]
        x[: self._size], x[self._size :] = (
            self._rescale * _applied(self._cycle, self._rescale * rest),
            0,
        )
        x[self._strip] += _applied(self._exact, r[self._strip] - self._rows @ x)


def _applied(preconditioner: Any, values: Array) -> Array:
    result, given = preconditioner.getOperators()[0].createVecs()
    given.array[:] = values
    preconditioner.apply(given, result)
    return np.array(result.array)
