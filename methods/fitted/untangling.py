"""Moves the nodes inside the body, so that no curved cell turns over.

They minimise Σ max(0, q − J/J₀)² over sample points, with J₀ the Jacobian of the straight cell.
"""

import numpy as np
from scipy.optimize import minimize

from ...cases.arrays import Array
from ...meshes import simplex
from ...meshes.mesh import determinant, signed_volumes
from ..elements.mapping import Sites
from ..elements.spaces import Space

SOUND = 0.2  # q


def inverted_cells(space: Space, shifts: Array, among: Array) -> Array:
    nodes, samples = space.cell_nodes[among], _samples(space)
    if space.points.shape[1] == 3:  # quadrature has points in the middles of edges
        samples = np.concatenate([samples, (1 - 1e-6) * simplex.nodes(3, 2)[4:] + 1e-6 / 4])
    jacobians = Sites(space.points[nodes] + shifts[nodes], samples).jacobians
    ratios = determinant(jacobians) / signed_volumes(space.corners[among])[:, None]
    return np.asarray(np.flatnonzero(among)[(ratios <= 0).any(axis=1)])


def untangled(space: Space, shifts: Array, inverted: Array, fixed: Array) -> Array:
    """New shifts for the nodes in and around the `inverted` cells, but for the `fixed` ones."""
    dim, shifts = space.points.shape[1], shifts.copy()
    is_free = np.zeros(len(shifts), bool)
    is_free[space.cell_nodes[inverted]] = True
    is_free[space.cell_nodes[is_free[space.cell_nodes].any(axis=1), dim + 1 :]] = True
    is_free[fixed] = False
    cells = np.flatnonzero(is_free[space.cell_nodes].any(axis=1))
    if not len(cells):
        return shifts
    nodes, straight = space.cell_nodes[cells], signed_volumes(space.corners[cells])[:, None]
    slopes = simplex.basis(space.degree, _samples(space))[1]  # (sample, node, axis)
    heights = np.full(len(shifts), np.inf)  # about the least among a node's cells
    longest = np.ptp(space.corners[cells], axis=1).max(axis=1, keepdims=True)
    np.minimum.at(heights, nodes, np.abs(straight) / longest ** (dim - 1))
    start, scales = shifts[is_free], heights[is_free, None]

    def distortion(moves: Array) -> tuple[float, Array]:
        shifts[is_free] = start + scales * moves.reshape(-1, dim)
        jacobians = np.tensordot(space.points[nodes] + shifts[nodes], slopes, (1, 1)).swapaxes(1, 2)
        lacks = np.maximum(0, SOUND - determinant(jacobians) / straight)
        cell, sample = np.nonzero(lacks)
        pulls = slopes[sample] @ _cofactors(jacobians[cell, sample]).swapaxes(1, 2)
        gradient = np.zeros(shifts.shape)
        np.add.at(gradient, nodes[cell], -2 * (lacks / straight)[cell, sample, None, None] * pulls)
        return float((lacks**2).sum()), (scales * gradient[is_free]).ravel()

    options = {"maxfun": 100, "ftol": 1e-5}
    best = minimize(distortion, np.zeros(start.size), jac=True, method="L-BFGS-B", options=options)
    shifts[is_free] = start + scales * best.x.reshape(-1, dim)
    return shifts


def _samples(space: Space) -> Array:
    """A little within the cell, since J is rightly zero at the tip of a cusp."""
    dim = space.points.shape[1]
    return np.asarray(0.98 * simplex.nodes(dim, 2 * space.degree) + 0.02 / (dim + 1))


def _cofactors(matrices: Array) -> Array:
    """The derivatives of the determinants."""
    if matrices.shape[-1] == 2:
        return np.asarray(matrices[:, ::-1, ::-1] * [[1, -1], [-1, 1]])
    return np.cross(np.roll(matrices, -1, axis=1), np.roll(matrices, -2, axis=1))
