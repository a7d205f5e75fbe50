"""What both multigrid solvers share: the tolerance, the cycle, and the step to degree 1."""

from typing import Any

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from ...cases.arrays import Array
from ...meshes import simplex
from ..elements.spaces import Space
from ..elements.system import Matrix
from ..task import Task
from .linear import petsc_matrix

MAX_ITERATIONS = 500


def set_tolerance(krylov: Any, task: Task) -> None:
    """Five orders below the scale n^−(k+1) of the discretisation error."""
    tolerance = np.clip(1e-5 * float(task.n) ** -(task.degree + 1), 1e-13, 1e-9)
    krylov.setTolerances(rtol=tolerance, atol=0, divtol=1e30, max_it=MAX_ITERATIONS)


def from_degree_one(space: Space) -> tuple[Matrix, Array]:
    """The interpolation from the vertices to the nodes, and those vertices' numbers in the mesh."""
    dim = space.mesh.dim
    owner = np.empty(space.node_count, int)
    owner[space.cell_nodes] = np.arange(space.cell_nodes.size).reshape(space.cell_nodes.shape)
    cells, local = np.divmod(owner, space.cell_nodes.shape[1])
    weights = simplex.barycentric_nodes(dim, space.degree)[local]
    return interpolation(space.mesh.cells[space.cells[cells]], weights)


def interpolation(sources: Array, weights: Array) -> tuple[Matrix, Array]:
    """The matrix with these weights in each row, over the sources that it uses; and those."""
    rows, slots = np.nonzero(weights)
    used, columns = np.unique(sources[rows, slots], return_inverse=True)
    return Matrix((weights[rows, slots], (rows, columns)), (len(weights), len(used))), used


def by_component(matrix: Matrix, components: int) -> Matrix:
    return Matrix(sparse.kron(matrix, sparse.identity(components), "csr"))


def reciprocal(scale: Array) -> Array:
    return np.asarray(np.divide(1, scale, out=np.zeros(len(scale)), where=scale != 0))


def galerkin(operator: Any, prolongation: Any) -> Any:
    """PᵀAP. Fixed unknowns may leave it singular, which a slightly larger diagonal mends."""
    coarse = operator.PtAP(prolongation)
    diagonal = coarse.getDiagonal()
    diagonal.array[:] = np.where(diagonal.array > 0, (1 + 1e-10) * diagonal.array, 1)
    coarse.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
    coarse.setDiagonal(diagonal)
    return coarse


def v_cycle(cycle: Any, operator: Any, prolongations: list[Matrix]) -> Any:
    """Make `cycle` a V-cycle with symmetric Gauss–Seidel. Returns its coarsest solver."""
    cycle.setType("mg")
    cycle.setMGLevels(len(prolongations) + 1)
    for level, matrix in zip(range(len(prolongations), 0, -1), prolongations, strict=True):
        prolongation = petsc_matrix(matrix)
        cycle.setMGInterpolation(level, prolongation)
        smoother = cycle.getMGSmoother(level)
        smoother.setOperators(operator)
        smoother.setType("richardson")
        smoother.setTolerances(max_it=1)
        smoother.getPC().setType("sor")
        operator = galerkin(operator, prolongation)
    coarsest = cycle.getMGCoarseSolve()
    coarsest.setOperators(operator)
    return coarsest
