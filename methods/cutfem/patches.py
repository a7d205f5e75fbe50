"""The facets of subcells that lie on φ = 0 or on the box, bent onto the true faces.

A patch is a polynomial through points of its face. Its edges stay in the planes between cells and
on the other faces that they lie in, so the patches close up, and the divergence theorem holds.
"""

from dataclasses import dataclass, fields
from functools import cache

import numpy as np

from ...cases import Case
from ...common.arrays import Array
from ...meshes import simplex
from ...meshes.edges import edge_keys, edges_of, edges_of_keys
from ...meshes.mesh import PLACES, SURFACE, neighbours
from ..elements.blending import blend, spans
from ..elements.mapping import apply_table, elevation
from .subcells import Subcells

MATCHING_STEP = 1e-3  # of h: a patch's middle goes onto φ = 0 in such steps, to be matched


@dataclass(frozen=True, eq=False)
class Patches:
    nodes: Array  # (patch, node, dim)
    orientations: Array  # ±1: whether the order of the nodes makes the normal an outward one
    outward: Array  # about the true normal
    cells: Array
    sides: Array  # 0 on φ = 0
    places: Array  # in PLACES
    matches: Array  # the one condition that holds on each

    def __getitem__(self, rows: Array) -> "Patches":
        return Patches(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __len__(self) -> int:
        return len(self.cells)


def patches_of(case: Case, subcells: Subcells, sides: Array, degree: int) -> Patches:
    geometry, dim = case.geometry, case.dim
    rows, local, vertices, places = _facets(case, subcells, sides)
    ends = simplex.edge_vertices(dim - 1)
    inversions = (vertices[:, ends[:, 0]] > vertices[:, ends[:, 1]]).sum(axis=1)
    vertices = np.sort(vertices, axis=1)
    keys, numbers = np.unique(edge_keys(edges_of(vertices)), return_inverse=True)
    edges = edges_of_keys(keys).repeat(degree - 1, axis=0)
    inner = subcells.along(edges, np.tile(np.arange(1, degree) / degree, len(keys)))
    inner = inner.reshape(len(keys), degree - 1, dim)[numbers.ravel()]
    inner = inner.reshape(len(rows), len(ends) * (degree - 1), dim)[:, _on_edges(dim - 1, degree)]
    nodes = np.concatenate([subcells.points[vertices], inner], axis=1)
    if dim == 3 and degree > 2:
        within = subcells.within(vertices, blend(2, degree, 3) @ nodes)
        nodes = np.concatenate([nodes, within], axis=1)

    middles = apply_table(elevation(dim - 1, degree, 0), nodes)[:, 0]
    outward, matches = np.empty(middles.shape), np.empty(len(rows), int)
    for place in np.unique(places):
        points = middles[here := places == place]
        if place != SURFACE:
            outward[here] = np.eye(dim)[place // 2] * (1 if place % 2 else -1)
        else:
            outward[here] = geometry.normals(points)
            h = geometry.cell_diameter(subcells.n)
            points = case.onto_surface(points, MATCHING_STEP * h, h / 4)
        matches[here] = case.match(PLACES[place], points)
    orientations = 1 - 2 * ((local + inversions) % 2)
    return Patches(
        nodes, orientations, outward, subcells.owners[rows], sides[rows], places, matches
    )


@cache
def _on_edges(dim: int, degree: int) -> Array:
    """Where each node within an edge stands, if they are listed edge by edge from its start."""
    edges = simplex.edge_vertices(dim).tolist()
    indices = simplex.multi_indices(dim, degree)[spans(dim, degree) == 2]
    ends = [np.flatnonzero(index).tolist() for index in indices]
    pairs = zip(ends, indices, strict=True)
    return np.array([edges.index(own) * (degree - 1) + index[own[1]] - 1 for own, index in pairs])


def _facets(case: Case, subcells: Subcells, sides: Array) -> tuple[Array, Array, Array, Array]:
    """The subcell, local number, vertices and place of each facet that bounds a side."""
    geometry, dim, count = case.geometry, case.dim, len(case.geometry.solid.faces)
    walls = np.abs(subcells.points[..., None] - geometry.box) <= subcells.tolerance
    lies_on = np.hstack([walls.reshape(len(walls), 2 * dim), subcells.on[:, :count]])
    near = np.flatnonzero(lies_on.any(axis=1)[subcells.simplices.T].sum(axis=0) >= dim)
    bits = np.packbits(lies_on, axis=1)[subcells.simplices[near].T]
    shared = [np.bitwise_and.reduce(bits[others]) for others in simplex.facet_vertices(dim)]
    local, rows = np.nonzero(np.any(shared, axis=2))
    rows = near[rows]
    vertices = subcells.simplices[rows[:, None], simplex.facet_vertices(dim)[local]]
    lies_on = lies_on[vertices.T].all(axis=0)

    # Each facet becomes a simplex with a vertex of its own, which only its twin can touch.
    apexes = len(subcells.points) + np.arange(len(rows))
    twins = neighbours(np.column_stack([np.sort(vertices, axis=1), apexes]))[:, -1]
    on_wall = lies_on[:, : 2 * dim].any(axis=1) & (twins < 0)
    on_surface = (twins >= 0) & (sides[rows[twins]] > sides[rows])
    is_kept = on_surface | (on_wall & (sides[rows] < len(case.sides)))
    if len(case.sides) == 1:  # a face that lies on the box takes the conditions of φ = 0
        both = on_wall & lies_on[:, 2 * dim :].any(axis=1)
        on_surface[both] = geometry.on_surface(subcells.points[vertices[both]].mean(axis=1))
    places = np.where(on_surface, SURFACE, lies_on.argmax(axis=1))
    return rows[is_kept], local[is_kept], vertices[is_kept], places[is_kept]
