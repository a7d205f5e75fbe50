"""Extends a shift from the rim of an edge, a face or a cell to the nodes within it.

Elements of degree k keep their order only if the j-th derivative of each cell's map is O(hʲ), for
all j ≤ k (Lenoir, 1986). An inner node that stays behind breaks that. So a shift on the edge or
face with the vertices S is written in the polynomials

    Π_S λᵥ · Π_S μᵥ^(αᵥ − 1),      μᵥ = λᵥ + (1 − Σ_S λ)/|S|,      one for each of its nodes α.

They have those bounds all through the cell, and on a face they depend on that face alone.
"""

from functools import cache

import numpy as np

from ...common.arrays import Array
from ...meshes import simplex

# The highest degree of a map onto a shape from a file: a higher one would follow its facets' kinks.
FACETED_DEGREE = {2: 3, 3: 2}


@cache
def spans(dim: int, degree: int) -> Array:
    """For each node, the number of vertices of the edge, face or cell that it is within."""
    return np.count_nonzero(simplex.multi_indices(dim, degree), axis=1)


@cache
def blend(dim: int, degree: int, span: int) -> Array:
    """The matrix from the shifts at the nodes of a smaller span to those at the nodes of this."""
    own, is_lower = spans(dim, degree) == span, spans(dim, degree) < span
    nodes = simplex.barycentric_nodes(dim, degree)
    columns = [_polynomial(index, nodes) for index in simplex.multi_indices(dim, degree)[is_lower]]
    values = np.column_stack(columns)
    return np.linalg.solve(values[is_lower].T, values[own].T).T


def _polynomial(index: Array, barycentric: Array) -> Array:
    own = barycentric[:, index > 0]
    mu = own + (1 - own.sum(axis=1, keepdims=True)) / own.shape[1]
    return np.asarray((own * mu ** (index[index > 0] - 1)).prod(axis=1))
