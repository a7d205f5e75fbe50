"""Isoparametric cells: the nodes of the facets on φ = 0 move onto it."""

import numpy as np

from ...cases.arrays import Array
from ...meshes import simplex
from ...meshes.mesh import CURVE, determinant, signed_volumes
from ..elements.mapping import Sites
from ..elements.spaces import Space
from ..task import Task


def curved_nodes(task: Task, space: Space) -> tuple[Array, Array]:
    """The position of every node, and which cells are curved."""
    geometry, dim = task.case.geometry, task.case.dim
    cells, local, _ = task.mesh.facets[task.mesh.facets[:, 2] == CURVE].T
    between_vertices = simplex.facet_nodes(dim, space.degree)[local, dim:]
    moved = np.unique(space.cell_nodes[cells[:, None], between_vertices])
    straight = space.points[moved]
    shifts = np.zeros(space.points.shape)
    walls = geometry.on_wall(straight)
    shifts[moved] = geometry.project(straight, geometry.length / task.n / 2, walls) - straight

    bent = np.any(shifts, axis=1)[space.cell_nodes].any(axis=1)
    nodes = space.cell_nodes[bent]
    if space.degree == 3:
        # The centre follows as it would under a quadratic map; left behind, it costs half an order.
        shifts[nodes[:, -1]] = shifts[nodes].sum(axis=1) / 4
    orientation = signed_volumes(space.corners[bent])[:, None]
    relaxed = np.zeros(len(nodes), bool)
    for _ in range(30):
        sites = Sites(space.points[nodes] + shifts[nodes], simplex.nodes(dim, 2 * space.degree))
        inverted = (determinant(sites.jacobians) / orientation <= 0).any(axis=1)
        if not inverted.any():
            break
        shifts[np.unique(nodes[inverted])] *= 0.7
        relaxed |= inverted
    if relaxed.any():
        task.notes.append(f"{relaxed.sum()} cells were curved only partly, lest they turn over")
    return space.points + shifts, bent
