"""Finds the holes of a surface, and makes triangles that close them."""

from collections.abc import Iterator
from functools import cache
from itertools import combinations

import numpy as np

from ...common.arrays import Array, unit
from .polygons import triangulated
from .skin import area_normals

LONGEST_FITTED, LONGEST_CLIPPED = 16, 2000  # edges; both ways take cubic time at worst
BEND_COST = 10  # beside its area, of a triangle that does not continue those around the hole


def _edges(triangles: Array) -> Array:
    return np.asarray(triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2))


def _are_open(edges: Array, oriented: bool) -> Array:
    keys = edges.min(axis=1).astype(np.int64) * (edges.max() + 1) + edges.max(axis=1)
    numbers = np.unique(keys, return_inverse=True)[1]
    if oriented:
        return np.asarray(np.bincount(numbers, np.sign(edges[:, 1] - edges[:, 0]))[numbers] != 0)
    return np.asarray(np.bincount(numbers)[numbers] == 1)


def open_edges(triangles: Array, oriented: bool = True) -> Array:
    """Those that no other runs against or, if not `oriented`, that have one triangle."""
    edges = _edges(triangles)
    return np.asarray(edges[_are_open(edges, oriented)])


def caps(points: Array, triangles: Array) -> tuple[Array, Array, Array, Array]:
    """For an oriented manifold: all points, new triangles, their holes, and an old one beside."""
    edges = _edges(triangles)
    rim = np.flatnonzero(_are_open(edges, oriented=True))
    beside = dict(zip(edges[rim, 1].tolist(), (rim // 3).tolist(), strict=True))
    centres: list[Array] = []
    lids, neighbours = [np.empty((0, 3), np.int64)], [0]
    for loop in _loops(edges[rim, ::-1]):
        if len(loop) <= LONGEST_FITTED:
            normals = unit(area_normals(points, triangles[[beside[vertex] for vertex in loop]]))
            lids.append(loop[_fitted(points[loop], normals)])
        elif (lid := _clipped(points[loop])) is not None:
            lids.append(loop[lid])
        else:
            apex = np.full(len(loop), len(points) + len(centres))
            lids.append(np.column_stack([loop, np.roll(loop, -1), apex]))
            centres.append(points[loop].mean(axis=0))
        neighbours.append(beside[loop[0]])
    holes = np.repeat(np.arange(len(lids)), list(map(len, lids)))
    return np.vstack([points, *centres]), np.concatenate(lids), holes, np.array(neighbours)[holes]


def _loops(edges: Array) -> Iterator[Array]:
    following = dict(edges.tolist())
    while following:
        loop = [vertex := next(iter(following))]
        while (vertex := following.pop(vertex, loop[0])) != loop[0]:
            loop.append(vertex)
        if len(loop) > 2:
            yield np.array(loop)


def _fitted(ring: Array, normals: Array) -> Array:
    """The triangles that best continue those around the hole, which restores a sharp edge."""
    triples = list(combinations(range(len(ring)), 3))
    areas = area_normals(ring, np.array(triples))
    sizes, misfits = np.linalg.norm(areas, axis=1), 1 - (unit(areas) @ normals.T).max(axis=1)
    costs = dict(zip(triples, sizes + BEND_COST * sizes.max() * misfits, strict=True))

    @cache
    def best(first: int, last: int) -> tuple[float, list[tuple[int, int, int]]]:
        """For the part of the hole between two of its vertices."""
        choices = []
        for apex in range(first + 1, last):
            left, right, own = best(first, apex), best(apex, last), (first, apex, last)
            choices.append((left[0] + right[0] + costs[own], [*left[1], *right[1], own]))
        return min(choices, default=(0.0, []))

    return np.array(best(0, len(ring) - 1)[1])


def _clipped(ring: Array) -> Array | None:
    """Triangles in the ring's own plane, unless it overlaps or touches itself there."""
    triangles = triangulated(ring) if len(ring) <= LONGEST_CLIPPED else None
    return triangles if triangles is not None and len(triangles) == len(ring) - 2 else None
