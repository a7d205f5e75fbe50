"""A fitted mesh while it is being finished: its facets, and the splitting of its edges."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...cases import Case
from ...cases.arrays import Array
from .. import simplex
from ..mesh import CURVE, PLACES, MeshingError, facet_corners, neighbours, signed_volumes
from . import faces
from .junctions import STRAIGHT, split_edges


class Cells(NamedTuple):
    """What a route makes of a case."""

    points: Array
    cells: Array
    regions: Array  # of each cell
    seconds: float = 0.0  # that were spent recovering the shape
    repair: str = ""  # what it took beyond the usual
    cad: "CadSurface | None" = None


class CadSurface(NamedTuple):
    """What the CAD kernel knows of the boundary of its mesh."""

    centres: Array  # of the triangles
    faces: Array  # of each
    middles: Array  # of their edges
    crests: Array  # the point of the true surface over each
    seconds: float  # to find the crests


@dataclass(eq=False)
class Draft:
    case: Case
    points: Array
    cells: Array
    side: Array  # of each cell

    def __post_init__(self) -> None:
        self.cells = np.sort(self.cells, axis=1)

    @cached_property
    def facets(self) -> Array:
        across = neighbours(self.cells)
        owners, local = np.nonzero((across < 0) | (self.side[across] != self.side[:, None]))
        corners = self.points[facet_corners(self.cells, owners, local)]
        return np.stack([owners, local, faces.places_of(self.case.geometry, corners)], axis=1)

    def vertices_at(self, place: int) -> Array:
        """The vertices of each facet at a place."""
        return facet_corners(self.cells, *self.facets[self.facets[:, 2] == place, :2].T)

    def sheets_of_edges(self, edges: Array) -> Array:
        """The sheets of the facets on φ = 0 that each edge belongs to, or else STRAIGHT."""
        facets, key = self.vertices_at(CURVE), np.array([len(self.points), 1])
        keys = facets[:, simplex.edge_vertices(self.case.dim - 1)] @ key
        labels = faces.facet_sheets(self.case.geometry, self.points[facets])
        known, sheets = faces.sheets_at(keys.ravel(), np.repeat(labels, keys.shape[1]))
        found, is_known = np.full((len(edges), 3), STRAIGHT), np.isin(edges @ key, known)
        found[is_known] = sheets[np.searchsorted(known, edges[is_known] @ key)]
        return found


def check_orientation(before: Array, after: Array) -> None:
    if inverted := np.count_nonzero(before * after <= 0):
        raise MeshingError(f"{inverted} cells are flat or inverted once their nodes are on φ = 0")


def split(draft: Draft, edges: Array, junctions: Array) -> Draft:
    """In 3D, an edge stays whole if its new node on φ = 0 would turn a thin cell over."""
    count = len(draft.points)
    cells, parents = split_edges(draft.cells, edges, count)
    points = np.concatenate([draft.points, junctions])
    new = np.flatnonzero((cells >= count).any(axis=1))
    before, after = (signed_volumes(points[c]) for c in (draft.cells[parents[new]], cells[new]))
    kept = ~np.isin(count + np.arange(len(edges)), cells[new[before * after <= 0]])
    if draft.case.dim == 3 and not kept.all():
        return split(draft, edges[kept], junctions[kept]) if kept.any() else draft
    check_orientation(before, after)
    return Draft(draft.case, points, cells, draft.side[parents])


def matches(draft: Draft, place: int, cad_faces: Array | None = None) -> Array:
    corners = draft.points[draft.vertices_at(place)]
    middles, widest = corners.mean(axis=1), np.ptp(corners, axis=1).max(initial=0)
    if place == CURVE:
        middles = draft.case.onto_curve(middles, draft.case.geometry.length, widest / 4)
    return draft.case.match(PLACES[place], middles, cad_faces)
