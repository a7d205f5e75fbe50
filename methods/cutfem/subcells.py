"""Cells of a grid, cut into subcells: straight simplices that each lie on one side of every face.

The only operation is to split edges, in the same order in all simplices, so the subcells always
meet facet to facet. For each face, edges are split until the signs at the vertices tell its
shape, and then at its roots. A vertex that lies on some faces is on them to round-off.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from ...geometry.formulas.formula import Formula
from ...geometry.geometry import Geometry
from ...geometry.projection import distances_and_normals, project, within_planes
from ...meshes import simplex
from ...meshes.edges import distinct_edges, split_edges
from ...meshes.roots import bracketed_roots

MOST_ROUNDS = {2: 24, 3: 8}  # of refinement, for one face
COSTLY_ROUNDS = {2: 10, 3: 1}  # for a costly face, whose sharp edges no round resolves
GROWTH, SPARE_SUBCELLS = 6, 60_000  # no further round starts with more subcells than these allow
LEAST_ALIGNMENT = 0.75  # the cosine of the angle by which a face may turn along an edge
NEAR = 1.5  # times an edge's length: if its ends' distances add up to less, a face is near it
SHORTEST = 1e-6  # of h: an edge at a sharp point would be halved in every round
ROUND_OFF = 1e-13  # of the largest coordinate
# A point is bent onto its faces by Newton's method. If that fails, it stays on its straight edge.
BEND_STEP = 0.3  # of the edge: the longest step. A point that ends over two away has gone astray
FACET_STEP = 0.02  # of a facet whose edges are bent: a point within it is nearly there already
BEND_STEPS = 15  # more would bend a few more points, and take longer on those that fail
PRECISION = 1e-7  # of h, or of an edge: after a step this short, the next would be round-off


class _Samples(NamedTuple):
    """Of one face, at some points."""

    distances: Array
    normals: Array
    signs: Array


def round_off(geometry: Geometry) -> float:
    """The distance within which a point lies on a face."""
    return ROUND_OFF * float(np.abs(geometry.box).max())


@dataclass(eq=False)
class Subcells:
    geometry: Geometry
    n: int
    faces: tuple[Formula, ...]
    points: Array  # (vertex, dim)
    simplices: Array  # (subcell, dim + 1), with positive volumes unless a curved face folds them
    owners: Array  # the cell of each
    bends: bool = True  # whether edges follow curved faces

    def __post_init__(self) -> None:
        self.on = np.zeros((len(self.points), len(self.faces)), bool)
        self.signs = np.zeros((len(self.simplices), len(self.faces)), np.int8)
        self.is_curved = np.array([not face.is_affine for face in self.faces])
        self._h, self.tolerance = self.geometry.cell_diameter(self.n), round_off(self.geometry)

    def cut(self, index: int, on_boundary: bool = False) -> None:
        """By one face. `on_boundary` splits only the edges on earlier faces or on the box."""
        face = self.faces[index]
        samples = self._sampled(face, self.points, self._walls_and_faces() if on_boundary else None)
        if self.is_curved[index] and not (on_boundary and face.is_costly):
            samples = self._resolved(face, samples, on_boundary)
        signs = samples.signs[self.simplices.T]
        edges = self._edges((signs.min(axis=0) < 0) & (signs.max(axis=0) > 0), on_boundary)
        edges = edges[samples.signs[edges].prod(axis=1) < 0]
        self._split(edges, self._roots(index, edges))
        signs = np.pad(samples.signs, (0, len(edges)))
        self.on[:, index] = signs == 0
        self.signs[:, index] = np.where(signs[self.simplices.T].sum(axis=0) < 0, -1, 1)

    def along(self, edges: Array, shares: Array, onto: int | None = None) -> Array:
        """A point of each edge, which is bent onto the faces that hold both of its ends.

        On a bent edge, the point also slides `onto` another face, if it can.
        """
        start, end = self.points[edges[:, 0]], self.points[edges[:, 1]]
        points = start + shares[:, None] * (end - start)
        on = self.on[edges[:, 0]] & self.on[edges[:, 1]]
        may_bend = self._may_bend(start, end, on) if onto is None else self.bends
        if len(bent := np.flatnonzero(on @ self.is_curved & may_bend)):
            on = on[bent] | (np.arange(len(self.faces)) == onto)
            free = within_planes(*self._grid_planes(start[bent], end[bent]))
            reach = BEND_STEP * np.linalg.norm(end[bent] - start[bent], axis=1) + self.tolerance
            close = PRECISION * self._h
            moved, is_kept = project(self.faces, points[bent], reach, close, free, on, BEND_STEPS)
            is_kept &= np.linalg.norm(moved - points[bent], axis=1) <= 2 * reach
            points[bent[is_kept]] = moved[is_kept]
        return points

    def within(self, vertices: Array, points: Array) -> Array:
        """Points (facet, point, dim) within some facets, moved onto the faces that hold those."""
        on = self.on[vertices].all(axis=1).repeat(points.shape[1], axis=0)
        sizes = np.ptp(self.points[vertices], axis=1).max(axis=1).repeat(points.shape[1])
        flat, bent = points.reshape(-1, points.shape[2]).copy(), np.flatnonzero(on @ self.is_curved)
        reach, close = FACET_STEP * sizes[bent], PRECISION * self._h
        moved, is_kept = project(self.faces, flat[bent], reach, close, None, on[bent], BEND_STEPS)
        is_kept &= np.linalg.norm(moved - flat[bent], axis=1) <= reach
        flat[bent[is_kept]] = moved[is_kept]
        return flat.reshape(points.shape)

    def _may_bend(self, start: Array, end: Array, on: Array) -> Array:
        """Not across a sharp edge of a faceted surface, where that would fold subcells over."""
        allowed = np.full(len(start), self.bends)
        for index, face in enumerate(self.faces if self.geometry.dim == 3 else ()):
            if face.is_faceted and len(own := np.flatnonzero(on[:, index])):
                first, last = (distances_and_normals(face, ends[own])[1] for ends in (start, end))
                allowed[own] &= np.einsum("ea,ea->e", first, last) >= LEAST_ALIGNMENT
        return allowed

    def _grid_planes(self, start: Array, end: Array) -> tuple[Array, Array]:
        """The normals of the planes between cells, and which hold each edge.

        On such a plane, xᵢ or xᵢ − xⱼ is a whole number of steps.
        """
        geometry, dim = self.geometry, self.geometry.dim
        steps = geometry.extents / geometry.cell_counts(self.n)
        axes = np.vstack([np.zeros(dim), np.diag(1 / steps)])
        normals = np.diff(axes[simplex.edge_vertices(dim)], axis=1)[:, 0]
        first, last = ((ends - geometry.box[:, 0]) @ normals.T for ends in (start, end))
        misses = np.abs(first - np.rint(first)) + np.abs(last - np.rint(first))
        sizes = np.linalg.norm(normals, axis=1)
        return normals / sizes[:, None], misses <= self.tolerance * sizes

    def _sampled(self, face: Formula, points: Array, on: Array | None = None) -> _Samples:
        """With `on` (point, ·), the points that lie on nothing count as far away."""
        wanted = slice(None) if on is None else on.any(axis=1)
        distances, normals = np.full(len(points), np.inf), np.zeros(points.shape)
        distances[wanted], normals[wanted] = distances_and_normals(face, points[wanted])
        signs = np.sign(distances) * (np.abs(distances) > self.tolerance)
        return _Samples(distances, normals, signs.astype(np.int8))

    def _resolved(self, face: Formula, samples: _Samples, on_boundary: bool) -> _Samples:
        """Refines where an edge crosses the face twice, or the face turns sharply near it."""
        first_new, budget = 0, GROWTH * len(self.simplices) + SPARE_SUBCELLS
        rounds = (COSTLY_ROUNDS if face.is_costly else MOST_ROUNDS)[self.geometry.dim]
        if face.is_costly and len(self.faces) > len(self.geometry.solid.faces):
            rounds += 1  # a condition may end at a sharp edge, and its area counts
        for _ in range(rounds):
            edges = self._edges(self.simplices.T.max(axis=0) >= first_new, on_boundary)
            edges = edges[edges[:, 1] >= first_new]
            edges, points = self._refinements(face, samples, edges)
            if not len(edges) or len(self.simplices) > budget:
                break
            first_new = len(self.points)
            self._split(edges, points)
            more = self._sampled(face, self.points[first_new:])
            samples = _Samples(*map(np.concatenate, zip(samples, more, strict=True)))
        return samples

    def _refinements(self, face: Formula, samples: _Samples, edges: Array) -> tuple[Array, Array]:
        """The edges to split, and where."""
        distances, normals, signs = (array[edges.T] for array in samples)
        vectors = self.points[edges[:, 1]] - self.points[edges[:, 0]]
        lengths = np.linalg.norm(vectors, axis=1)
        is_crossed = signs[0] * signs[1] < 0
        is_near = is_crossed | (np.abs(distances).sum(axis=0) < NEAR * lengths)
        # The two sheets of a thin wall have opposite normals, and need no refinement.
        alignment = np.abs(np.einsum("ea,ea->e", *normals))
        turns = is_near & (alignment < LEAST_ALIGNMENT) & normals.any(axis=2).all(axis=0)
        turns &= lengths > SHORTEST * self._h

        slopes = np.einsum("vea,ea->ve", normals, vectors)
        # A convex function can reach zero only if its tangents at the ends do before they meet.
        can_reach = np.abs(distances * slopes[::-1]).sum(axis=0) < -2 * slopes[0] * slopes[1]
        dips = np.flatnonzero(can_reach & (signs * slopes[0] <= 0).all(axis=0) & ~turns)
        deepest = self._extrema(face, edges[dips])
        is_beyond = self._sampled(face, deepest).signs == np.sign(slopes[0, dips])
        middles = self.along(edges[turns], np.full(turns.sum(), 0.5))
        chosen = np.concatenate([edges[turns], edges[dips[is_beyond]]])
        return chosen, np.concatenate([middles, deepest[is_beyond]])

    def _extrema(self, face: Formula, edges: Array) -> Array:
        start = self.points[edges[:, 0]]
        vectors = self.points[edges[:, 1]] - start

        def slopes(rows: Array | slice, shares: Array) -> Array:
            gradients = face.gradient(start[rows] + shares[:, None] * vectors[rows])
            return np.asarray(np.einsum("ea,ea->e", gradients, vectors[rows]))

        ends = [slopes(slice(None), np.full(len(edges), share)) for share in (0.0, 1.0)]
        return self.along(edges, bracketed_roots(slopes, np.array(ends), PRECISION))

    def _roots(self, index: int, edges: Array) -> Array:
        """Each chord's root, slid along the edge if that is bent; or else sought on the bend."""
        face, (start, end) = self.faces[index], self.points[edges.T]
        values = np.nan_to_num(face(np.stack([start, end])), nan=1)
        tolerance, vectors = self.tolerance / self._h / 10, end - start

        def on_chord(rows: Array, shares: Array) -> Array:
            return face(start[rows] + shares[:, None] * vectors[rows])

        shares = values[0] / (values[0] - values[1])
        if self.is_curved[index]:
            shares = bracketed_roots(on_chord, values, tolerance)
        roots = self.along(edges, shares, index)
        has_strayed = np.einsum("ea,ea->e", roots - start, roots - end) > 0
        has_stuck = (roots == start + shares[:, None] * vectors).all(axis=1)
        is_bent = (self.on[edges[:, 0]] & self.on[edges[:, 1]]) @ self.is_curved
        lost = is_bent & (has_strayed | has_stuck)

        def on_bend(rows: Array, shares: Array) -> Array:
            return face(self.along(edges[lost][rows], shares))

        roots[lost] = self.along(edges[lost], bracketed_roots(on_bend, values[:, lost], tolerance))
        return roots

    def _edges(self, chosen: Array, on_boundary: bool) -> Array:
        """Of some subcells, each once and with its lower vertex first."""
        edges = distinct_edges(np.sort(self.simplices[chosen], axis=1))
        if not on_boundary:
            return edges
        return edges[self._walls_and_faces()[edges].all(axis=1).any(axis=1)]

    def _walls_and_faces(self) -> Array:
        """Which of them each vertex lies on."""
        return np.hstack([self.on, self.geometry.on_box(self.points).reshape(len(self.points), -1)])

    def _split(self, edges: Array, points: Array) -> None:
        """Adds a vertex to each edge. The longest is split first, and its vertex comes last."""
        if not len(edges):
            return
        order = np.argsort(np.linalg.norm(np.subtract(*self.points[edges.T]), axis=1))
        edges, count = edges[order], len(self.points)
        self.points = np.concatenate([self.points, points[order]])
        self.on = np.concatenate([self.on, self.on[edges[:, 0]] & self.on[edges[:, 1]]])
        simplices, parents = split_edges(self.simplices, edges[::-1], count)
        numbers = np.append(np.arange(count), np.arange(count, len(self.points))[::-1])
        self.simplices = numbers[simplices]
        self.owners, self.signs = self.owners[parents], self.signs[parents]
