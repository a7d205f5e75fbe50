"""Linear elements on the grid, with the boundary data on every node of a cut cell."""

from math import factorial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from phibench.cases import Case
from phibench.methods import Field, Solution, Task

NAME = "staircase"
MESH = "grid"


def unsupported(case: Case) -> str | None:
    conditions = [(c.at, c.where, c.is_dirichlet) for c in case.conditions]
    if case.time or conditions != [("boundary", None, True)]:
        return "it handles steady problems with one Dirichlet condition, on the whole boundary"
    return None


def solve(task: Task) -> Solution:
    case, mesh, side = task.case, task.mesh, task.case.sides[0]
    dim, size = case.dim, case.components * len(mesh.points)
    numbers = np.arange(size).reshape(len(mesh.points), -1)
    dofs, corners = numbers[mesh.cells], mesh.points[mesh.cells]

    task.clock.start("assemble")
    edges = corners[:, 1:] - corners[:, :1]
    volumes = np.abs(np.linalg.det(edges)) / factorial(dim)
    gradients = np.linalg.inv(edges) @ np.c_[-np.ones(dim), np.eye(dim)]
    law = side.material.tensor(dim)
    local = np.einsum("c,cam,iajb,cbn->cminj", volumes, gradients, law, gradients, optimize=True)
    rows, columns = np.broadcast_arrays(dofs[..., None, None], dofs[:, None, None])
    matrix = sparse.csr_array((local.ravel(), (rows.ravel(), columns.ravel())))
    forces = side.source(corners) * volumes[:, None, None] / (dim + 1)
    load = np.bincount(dofs.ravel(), forces.ravel())

    held = np.unique(mesh.cells[mesh.roles != 0])
    u = np.zeros(size)
    u[numbers[held]] = case.conditions[0].value[0](mesh.points[held])
    free = np.setdiff1d(numbers, numbers[held])

    task.clock.start("solve")
    u[free] = spsolve(matrix[free][:, free], (load - matrix @ u)[free])
    return Solution(dofs=size, fields=lambda: [Field(corners, u[dofs])])
