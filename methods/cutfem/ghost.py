"""The ghost penalty   Σ_F ∫_ω(F) (u − u′)·(v − v′),   on the inner facets F of cut cells.

ω(F) is the two cells that share F, and u′ the polynomial of the other one. A grid has few shapes
of such pairs, so each shape's matrix is computed once.
"""

import numpy as np

from ...cases.arrays import Array
from ...cases.case import Side
from ..elements.mapping import cell_quadrature
from ..elements.matrices import CellSum, Matrix, nodes_of
from ..elements.unfitted import ActiveGrid
from .shapes import Shapes


def ghost_penalty(grid: ActiveGrid, shapes: Shapes, side: Side, weight: float) -> Matrix:
    _, cells, local, across = grid.ghost_facets(side)
    assert local is not None and across is not None
    own = grid.mesh.sides[cells, side.index]
    pairs, local = np.stack([cells, across], axis=1)[own], local[own]
    u, block = grid.primaries[side.index], grid.case.components
    nodes = np.hstack([nodes_of(u.dofs(cells)) for cells in pairs.T])
    scalar = CellSum(nodes, nodes, (grid.size // block,) * 2, 1)
    kinds = grid.kinds[1][pairs[:, 0]] * (grid.case.dim + 1) + local
    for kind, example in zip(*np.unique(kinds, return_index=True), strict=True):
        alike = nodes[kinds == kind]
        scalar.add(alike, alike, weight * _pair_matrix(grid, shapes, pairs[example]))
    found = scalar.matrix
    return Matrix((found.data * np.eye(block), found.indices, found.indptr), (grid.size,) * 2)


def _pair_matrix(grid: ActiveGrid, shapes: Shapes, pair: Array) -> Array:
    sites, weights = cell_quadrature(grid.mesh.corners(pair), 2 * grid.degree)
    points = np.tile(sites.points.reshape(1, -1, grid.case.dim), (2, 1, 1))
    first, second = shapes.lagrange(pair, points, grid.degree)
    jumps = np.hstack([first, -second])
    return np.asarray(jumps.T * weights.ravel() @ jumps)
