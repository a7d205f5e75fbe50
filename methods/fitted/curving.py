"""Isoparametric cells: the nodes of the facets on φ = 0 move onto it.

Where that would turn a cell over, the nodes inside the body give way: they minimise
Σ max(0, q − J/J₀)² over sample points, with J₀ the Jacobian of the straight cell.
"""

import numpy as np
from scipy.optimize import minimize

from ...cases.arrays import Array
from ...meshes import simplex
from ...meshes.fitted.faces import along_edges, facet_sheets, sheets_at
from ...meshes.mesh import CURVE, determinant, facet_corners, place_name, signed_volumes
from ..elements.mapping import Sites
from ..elements.spaces import Space
from ..task import Task

SOUND = 0.2  # q
NOTICEABLE = 0.01  # in grid steps: the distance from φ = 0 at which a node is reported


def curved_nodes(task: Task, space: Space) -> tuple[Array, Array]:
    """The position of every node, and which cells are curved."""
    shifts = _onto_faces(task, space)
    bent = _bent(space, shifts)
    if space.degree == 3:
        # The centre follows as it would under a quadratic map; left behind, it costs half an order.
        nodes = space.cell_nodes[bent]
        shifts[nodes[:, -1]] = shifts[nodes].sum(axis=1) / 4
    if len(inverted := _inverted(space, shifts, bent)):
        _give_way(task, space, shifts, inverted)
        bent = _bent(space, shifts)
        _straighten(task, space, shifts, bent)
    return space.points + shifts, bent


def _onto_faces(task: Task, space: Space) -> Array:
    geometry, mesh, dim = task.case.geometry, task.mesh, task.case.dim
    cells, local, _ = mesh.facets[mesh.facets[:, 2] == CURVE].T
    labels = facet_sheets(geometry, mesh.points[facet_corners(mesh.cells, cells, local)])
    on_edges = simplex.facet_nodes(dim, space.degree)[local, dim:]
    nodes = space.cell_nodes[cells[:, None], on_edges].ravel()
    moved, sheets = sheets_at(nodes, np.repeat(labels, on_edges.shape[1]))
    first = np.unique(nodes, return_index=True)[1]
    weights = simplex.barycentric_nodes(dim, space.degree)[on_edges.ravel()[first]]
    vertices = np.argsort(weights, axis=1)[:, -2:]
    ends = space.corners[cells[first // on_edges.shape[1], None], vertices]
    shifts = np.zeros(space.points.shape)
    shifts[moved] = along_edges(geometry, ends, weights.max(axis=1), sheets) - space.points[moved]
    shifts[moved] *= np.abs(shifts[moved]).max(axis=1, keepdims=True) > 1e-13 * geometry.length
    return shifts


def _bent(space: Space, shifts: Array) -> Array:
    return np.asarray(np.any(shifts, axis=1)[space.cell_nodes].any(axis=1))


def _samples(space: Space) -> Array:
    """A little within the cell, since J is rightly zero at the tip of a cusp."""
    dim = space.points.shape[1]
    return np.asarray(0.98 * simplex.nodes(dim, 2 * space.degree) + 0.02 / (dim + 1))


def _inverted(space: Space, shifts: Array, among: Array) -> Array:
    nodes = space.cell_nodes[among]
    jacobians = Sites(space.points[nodes] + shifts[nodes], _samples(space)).jacobians
    ratios = determinant(jacobians) / signed_volumes(space.corners[among])[:, None]
    return np.flatnonzero(among)[(ratios <= 0).any(axis=1)]


def _give_way(task: Task, space: Space, shifts: Array, inverted: Array) -> None:
    dim, (owners, local, _) = task.case.dim, task.mesh.facets.T
    is_free = np.zeros(len(shifts), bool)
    is_free[space.cell_nodes[inverted]] = True
    is_free[space.cell_nodes[is_free[space.cell_nodes].any(axis=1), dim + 1 :]] = True
    is_free[space.cell_nodes[owners[:, None], simplex.facet_nodes(dim, space.degree)[local]]] = False
    cells = np.flatnonzero(is_free[space.cell_nodes].any(axis=1))
    if not len(cells):
        return
    nodes, straight = space.cell_nodes[cells], signed_volumes(space.corners[cells])[:, None]
    slopes = simplex.basis(space.degree, _samples(space))[1]  # (sample, node, axis)
    scales = np.full(len(shifts), np.inf)  # about the least height of a node's cells
    longest = np.ptp(space.corners[cells], axis=1).max(axis=1, keepdims=True)
    np.minimum.at(scales, nodes, np.abs(straight) / longest ** (dim - 1))
    start, scales = shifts[is_free], scales[is_free, None]

    def distortion(moves: Array) -> tuple[float, Array]:
        shifts[is_free] = start + scales * moves.reshape(-1, dim)
        jacobians = np.tensordot(space.points[nodes] + shifts[nodes], slopes, (1, 1)).swapaxes(1, 2)
        lacks = np.maximum(0, SOUND - determinant(jacobians) / straight)
        cell, sample = np.nonzero(lacks)
        pulls = slopes[sample] @ _cofactors(jacobians[cell, sample]).swapaxes(1, 2)
        gradient = np.zeros(shifts.shape)
        np.add.at(gradient, nodes[cell], -2 * (lacks / straight)[cell, sample, None, None] * pulls)
        return float((lacks**2).sum()), (scales * gradient[is_free]).ravel()

    options = {"maxiter": 150, "ftol": 1e-5}
    distortion(minimize(distortion, np.zeros(start.size), jac=True, method="L-BFGS-B", options=options).x)


def _cofactors(matrices: Array) -> Array:
    """The derivatives of the determinants."""
    if matrices.shape[-1] == 2:
        return np.asarray(matrices[:, ::-1, ::-1] * [[1, -1], [-1, 1]])
    return np.cross(np.roll(matrices, -1, axis=1), np.roll(matrices, -2, axis=1))


def _straighten(task: Task, space: Space, shifts: Array, bent: Array) -> None:
    """The last resort, which leaves some nodes off φ = 0."""
    wanted, relaxed = shifts.copy(), np.zeros(len(bent), bool)
    suspects = bent
    for attempt in range(60):
        if not len(inverted := _inverted(space, shifts, suspects)):
            break
        changed = np.zeros(len(shifts), bool)
        changed[space.cell_nodes[inverted]] = True
        shifts[changed] *= 0.8 if attempt < 20 else 0
        relaxed[inverted], suspects = True, changed[space.cell_nodes].any(axis=1)
    cells, local, _ = task.mesh.facets.T
    nodes = space.cell_nodes[cells[:, None], simplex.facet_nodes(task.case.dim, space.degree)[local]]
    misses = np.linalg.norm(wanted - shifts, axis=1)[nodes]
    if misses.max() > NOTICEABLE * task.case.geometry.length / task.n:
        where = place_name(space.points[nodes.flat[misses.argmax()]])
        task.notes.append(
            f"{relaxed.sum()} cells were curved only partly, lest they turn over; least near {where}"
        )
