"""Grades a fitted mesh towards its singularities, by bisection.

With edges of length H elsewhere, those at a distance r < R from a singularity r^λ get

    h = H ((r + ρ)/R)^(1 − μ),      μ = λ/(k + 1/2).

Any μ < λ/k restores the order of degree k, at a fixed multiple of the cells (Babuška, Kellogg and
Pitkäranta, 1979). A tight curve has its radius ρ and μ = 0. In 3D, μ is at least 1/2: cells along
an edge stay about as long as wide, so a stronger grading would multiply them without bound.

R ends where the body does. Among many holes, no place would else be far enough from them to keep
the length H, and the whole mesh would be that of a much finer level.
"""

import numpy as np
from scipy.spatial import cKDTree

from ....common.arrays import Array
from ...edges import distinct_edges, edge_keys, edges_of, edges_of_keys, split_edges
from ...mesh import SURFACE
from ..snapping import STRAIGHT, edge_sheets, facet_sheets, halfway
from .draft import Draft, split_cells
from .singularities import singularities

REACH = 0.2  # R, in lengths of the body
LEAST_REACH = {2: 2.0, 3: 0.0}  # R in edges: in 2D, even the coarsest mesh gains by grading
LONGEST = {2: 1.4, 3: 2.0}  # H, in the lengths that gmsh aims at: few of its edges are longer
LEAST_EXPONENT = {2: 0.0, 3: 0.5}  # μ
RIDGE_POINTS = {2: 1, 3: 5}  # from which the distance to a singular vertex or edge is taken
SHORTEST = 1e-6  # in box lengths; what is much closer to a face counts as on it
LEAST_PART = 0.01  # of the volume of a cell that is split; a smaller part counts as crushed


class _Sizes:
    """h, as a function of the place."""

    def __init__(self, draft: Draft) -> None:
        dim, length = draft.case.dim, draft.case.geometry.length
        self._step = step = draft.level.size * length
        self._longest, self._shortest = LONGEST[dim] * step, SHORTEST * length
        ridges, exponents, radii = singularities(draft)
        powers = 1 - (exponents / (draft.level.degree + 0.5)).clip(LEAST_EXPONENT[dim]).round(2)
        is_tight = (radii < REACH * length) & (powers > 0)
        shares = np.linspace(0, 1, RIDGE_POINTS[dim])[:, None, None]
        points = (1 - shares) * ridges[:, 0] + shares * ridges[:, -1]
        self.sources = [
            (power, cKDTree(points[:, own].reshape(-1, dim)), np.tile(radii[own], len(shares)))
            for power in np.unique(powers[is_tight])
            for own in [is_tight & (powers == power)]
        ]
        reach = REACH * np.ptp(draft.points, axis=0).max()
        middles = draft.points[draft.cells].mean(axis=1)
        self._reaches = [
            max(min(reach, _distances(tree, radii, middles, reach).max()), LEAST_REACH[dim] * step)
            for _, tree, radii in self.sources
        ]

    def __call__(self, points: Array) -> Array:
        sizes = np.full(len(points), np.inf)
        for (power, tree, radii), reach in zip(self.sources, self._reaches, strict=True):
            shares = _distances(tree, radii, points, reach) / reach
            if points.shape[1] == 3:  # an edge along a ridge has r = 0; it counts as one beside it
                shares = shares.clip((self._step / reach) ** (1 / (1 - power)) / 2)
            sizes = np.minimum(sizes, np.where(shares < 1, shares**power, np.inf))
        return np.maximum(self._longest * sizes, self._shortest)


def _distances(tree: cKDTree, radii: Array, points: Array, reach: float) -> Array:
    """r + ρ to the nearest source, or infinity beyond the reach."""
    distances, nearest = tree.query(points, distance_upper_bound=reach)
    return np.asarray(distances + np.append(radii, 0)[nearest])


def graded(draft: Draft) -> Draft:
    """With `gaps`, the way from each vertex to φ = 0, if some could not get there.

    Later nodes stay behind by the mean of their edge's ends. On φ = 0 they would make a pit of
    such a vertex, with a false peak of stress in it.
    """
    if not (sizes := _Sizes(draft)).sources:
        return draft
    geometry, points, cells, side = draft.case.geometry, draft.points, draft.cells, draft.side
    facets = draft.vertices_at(SURFACE)
    labels, new = facet_sheets(geometry, points[facets]), cells
    gaps = np.zeros(points.shape)
    while len(edges := _too_long(points, new, sizes)):
        edges, count = _with_longest(points, cells, edges), len(points)
        sheets = edge_sheets(facets, labels, edges)
        aims = halfway(geometry, points[edges] + gaps[edges], sheets)
        middles = aims - gaps[edges].mean(axis=1)
        points, cells, parents, done = _bisected(points, cells, edges, middles)
        gaps = np.vstack([gaps, (aims[done] - points[count:]) * (sheets[done, :1] != STRAIGHT)])
        facets, own_parents = split_edges(facets, edges[done], count)
        side, labels, facets = side[parents], labels[own_parents], np.sort(facets, axis=1)
        cells.sort(axis=1)
        new = cells[cells[:, -1] >= count]
    return Draft(draft.level, points, cells, side, gaps if gaps.any() else None)


def _bisected(points: Array, cells: Array, edges: Array, middles: Array) -> tuple[Array, ...]:
    """As `split_cells`, but a node that would crush a cell on φ = 0 stays on its straight edge.

    If that edge stayed whole, its cells would be halved towards it without end.
    """
    straight = points[edges].mean(axis=1)
    while True:
        found = split_cells(points, cells, edges, middles, LEAST_PART)
        is_whole = ~found[-1]
        if (middles[is_whole] == straight[is_whole]).all():
            return found
        middles = np.where(is_whole[:, None], straight, middles)


def _lengths(points: Array, edges: Array) -> Array:
    return np.asarray(np.linalg.norm(points[edges[..., 1]] - points[edges[..., 0]], axis=-1))


def _too_long(points: Array, cells: Array, sizes: _Sizes) -> Array:
    edges = distinct_edges(cells)
    return np.asarray(edges[_lengths(points, edges) > sizes(points[edges].mean(axis=1))])


def _with_longest(points: Array, cells: Array, edges: Array) -> Array:
    """Each cell that is split loses its longest edge first, so that no angle degenerates."""
    keys = added = edge_keys(edges)
    while len(added):
        is_end = np.zeros(len(points), bool)
        is_end[edges_of_keys(added)] = True
        near = edges_of(cells[is_end[cells].sum(axis=1) > 1])
        near = near[np.isin(edge_keys(near), added).any(axis=1)]
        longest = near[np.arange(len(near)), _lengths(points, near).argmax(axis=1)]
        added = np.setdiff1d(edge_keys(longest), keys)
        keys = np.append(keys, added)
    edges = edges_of_keys(keys)
    return np.asarray(edges[np.argsort(-_lengths(points, edges), kind="stable")])
