"""For a method that keeps only the cells of a grid that are wholly in the body."""

import numpy as np
from scipy.spatial import cKDTree

from ...cases.condition import Role
from ...common.arrays import Array
from ...meshes import simplex
from ...meshes.grid import touching
from ...meshes.mesh import Mesh
from ..task import Field, SolveError
from .mapping import Sites, inverse
from .spaces import node_positions


def uncut_cells(mesh: Mesh) -> Array:
    if not len(cells := np.flatnonzero(mesh.roles == Role.INTERIOR)):
        raise SolveError("no cell of the grid is wholly in the body. Use a larger n")
    return cells


def near_and_held(mesh: Mesh, cells: Array) -> tuple[Array, Array]:
    """For multigrid: those within two layers of a cut cell, and those that touch a held one."""
    near = touching(mesh, touching(mesh, mesh.roles != Role.INTERIOR))
    held = touching(mesh, mesh.roles == Role.DIRICHLET)
    return cells[near[cells]], cells[held[cells]]


def continued(mesh: Mesh, h: float, cells: Array, values: Array, side: int = 0) -> Field:
    """Each cell of the side that is not among `cells` continues the nearest one's polynomial."""
    corners = mesh.corners(cells)
    if not len(lacking := np.setdiff1d(np.flatnonzero(mesh.sides[:, side]), cells)):
        return Field(corners, values, side)
    more, degree = mesh.corners(lacking), simplex.degree_of(mesh.dim, values.shape[1])
    aside = 1e-6 * h * np.sqrt([2, 3, 5][: mesh.dim])  # or round-off would break ties
    nearest = cKDTree(corners.mean(axis=1)).query(more.mean(axis=1) + aside)[1]
    own = corners[nearest]
    reference = (node_positions(more, degree) - own[:, :1]) @ inverse(own[:, 1:] - own[:, :1])
    beyond = Sites(own, reference).values(values[nearest])
    return Field(np.concatenate([corners, more]), np.concatenate([values, beyond]), side)
