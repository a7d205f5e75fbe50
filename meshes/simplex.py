"""The reference simplex, with vertices 0, e₁ … e_d. Facet i is opposite vertex i."""

from functools import cache
from itertools import combinations, count, permutations, product
from math import comb

import numpy as np

from ..common.arrays import Array


@cache
def multi_indices(dim: int, degree: int) -> Array:
    """Barycentric coordinates of the Lagrange nodes, times the degree. Vertices come first."""
    indices = product(range(degree, -1, -1), repeat=dim + 1)
    return np.array(sorted((i for i in indices if sum(i) == degree), key=np.count_nonzero))


@cache
def barycentric_nodes(dim: int, degree: int) -> Array:
    if degree == 0:
        return np.full((1, dim + 1), 1 / (dim + 1))
    return multi_indices(dim, degree) / degree


def nodes(dim: int, degree: int) -> Array:
    return barycentric_nodes(dim, degree)[:, 1:]


def degree_of(dim: int, node_count: int) -> int:
    degree = next(degree for degree in count() if comb(dim + degree, dim) >= node_count)
    if comb(dim + degree, dim) != node_count:
        raise ValueError(f"no Lagrange element in {dim}D has {node_count} nodes")
    return degree


def barycentric(points: Array) -> Array:
    return np.concatenate([1 - points.sum(axis=-1, keepdims=True), points], axis=-1)


@cache
def facet_vertices(dim: int) -> Array:
    return np.array([np.delete(np.arange(dim + 1), facet) for facet in range(dim + 1)])


@cache
def facet_nodes(dim: int, degree: int) -> Array:
    return np.array([np.flatnonzero(column == 0) for column in multi_indices(dim, degree).T])


@cache
def edge_vertices(dim: int) -> Array:
    return np.array(list(combinations(range(dim + 1), 2)))


@cache
def kuhn_cells(dim: int) -> Array:
    """The dim! simplices of the unit cube, as (cell, vertex, axis): the paths from 0 to 1."""
    steps = np.eye(dim, dtype=int)[list(permutations(range(dim)))]
    return np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))


@cache
def subdivision(dim: int, degree: int) -> Array:
    """The degree^dim small simplices between the Lagrange nodes, as node numbers."""
    # In tail sums of the multi-index, the simplex is a part of a Kuhn grid.
    tails = multi_indices(dim, degree)[:, :0:-1].cumsum(axis=1)
    number = {tuple(tail): index for index, tail in enumerate(tails)}
    cells = [
        [number.get(tuple(vertex), -1) for vertex in corner + cell]
        for corner in tails
        for cell in kuhn_cells(dim)
    ]
    return np.array([cell for cell in cells if min(cell) >= 0])
