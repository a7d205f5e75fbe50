"""The iterative solver of fitted meshes: conjugate gradients with algebraic multigrid.

Smoothed aggregation (PETSc's GAMG) is given the rigid-body modes. It works best at degree 1, so
higher degrees first step down to that.
"""

from typing import Any

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from ...cases.arrays import Array
from ...cases.quantities import rigid_modes
from ..elements.spaces import Space
from ..elements.system import Matrix
from ..task import Task
from . import multigrid
from .linear import petsc_matrix

_OPTIONS = {
    "pc_gamg_threshold": 0.0,
    "pc_gamg_aggressive_coarsening": 1,
    "pc_gamg_coarse_eq_limit": 500,
    "mg_levels_ksp_type": "chebyshev",
    "mg_levels_ksp_max_it": 2,
    "mg_levels_pc_type": "jacobi",
}


def algebraic_multigrid(
    task: Task, space: Space, krylov: Any, matrix: Matrix, scale: Array
) -> None:
    components, points = task.case.components, space.points
    krylov.setType("cg")
    multigrid.set_tolerance(krylov, task)
    unscaled = multigrid.reciprocal(scale)
    if space.degree > 1:
        step, vertices = multigrid.from_degree_one(space)
        prolongation = sparse.diags(unscaled) @ multigrid.by_component(step, components)
        krylov = multigrid.v_cycle(krylov.getPC(), krylov.getOperators()[0], [prolongation])
        starts, columns, values = krylov.getOperators()[0].getValuesCSR()
        krylov.setOperators(petsc_matrix(Matrix((values, columns, starts)), components))
        points, unscaled = space.mesh.points[vertices], np.ones(components * len(vertices))
    modes = rigid_modes((points - points.mean(axis=0)) / task.case.geometry.length, components)
    _aggregate(krylov, unscaled[:, None] * modes.reshape(len(unscaled), -1))


def _aggregate(krylov: Any, modes: Array) -> None:
    operator = krylov.getOperators()[0]
    basis = np.linalg.qr(modes)[0].T
    vectors = [PETSc.Vec().createWithArray(mode.copy(), comm=PETSc.COMM_SELF) for mode in basis]
    operator.setNearNullSpace(PETSc.NullSpace().create(vectors=vectors, comm=PETSc.COMM_SELF))
    operator.setOption(PETSc.Mat.Option.SPD, True)
    for name, value in _OPTIONS.items():
        PETSc.Options("amg_")[name] = value
    cycle = krylov.getPC()
    cycle.setOptionsPrefix("amg_")
    cycle.setType("gamg")
    cycle.setFromOptions()
