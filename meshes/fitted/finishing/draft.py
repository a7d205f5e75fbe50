"""A fitted mesh while it is being finished: its facets, and the splitting of its edges."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....cases import Case
from ....common.arrays import Array
from ....common.errors import MeshingError
from ...edges import split_edges
from ...mesh import PLACES, SURFACE, facet_corners, neighbours, signed_volumes, without_unused
from .. import snapping
from ..backends import RawMesh
from ..level import Level

INVERTED = "some cells turn over when their nodes move onto the surface; try another n"


@dataclass(eq=False)
class Draft:
    level: Level
    points: Array
    cells: Array
    side: Array  # of each cell
    gaps: Array | None = None  # see `Mesh`

    def __post_init__(self) -> None:
        self.cells = np.sort(self.cells, axis=1)

    @property
    def case(self) -> Case:
        return self.level.case

    @cached_property
    def facets(self) -> Array:
        across = neighbours(self.cells)
        owners, local = np.nonzero((across < 0) | (self.side[across] != self.side[:, None]))
        corners = self.points[facet_corners(self.cells, owners, local)]
        return np.stack([owners, local, snapping.places_of(self.case.geometry, corners)], axis=1)

    @property
    def outer_vertices(self) -> Array:
        """The vertices of each facet."""
        return facet_corners(self.cells, *self.facets[:, :2].T)

    def vertices_at(self, place: int) -> Array:
        """Those of each facet at a place."""
        return facet_corners(self.cells, *self.facets[self.facets[:, 2] == place, :2].T)

    def sheets_of_edges(self, edges: Array) -> Array:
        """The sheets of the facets on φ = 0 that each edge belongs to, or else STRAIGHT."""
        facets = self.vertices_at(SURFACE)
        labels = snapping.facet_sheets(self.case.geometry, self.points[facets])
        return snapping.edge_sheets(facets, labels, edges)

    def matches(self, place: int, cad_faces: Array | None = None) -> Array:
        """The condition that each facet at a place matches."""
        return facet_matches(self.case, place, self.points[self.vertices_at(place)], cad_faces)

    def split(self, edges: Array, nodes: Array) -> "Draft":
        """In 2D, every edge must get its new node."""
        points, cells, parents, is_split = split_cells(self.points, self.cells, edges, nodes)
        if self.case.dim == 2 and not is_split.all():
            raise MeshingError(INVERTED)
        return replace(self, points=points, cells=cells, side=self.side[parents])


def facet_matches(case: Case, place: int, corners: Array, cad_faces: Array | None) -> Array:
    middles, widest = corners.mean(axis=1), np.ptp(corners, axis=1).max(initial=0)
    if place == SURFACE:
        middles = case.onto_surface(middles, case.geometry.length, widest / 4)
    return case.match(PLACES[place], middles, cad_faces)


def drafted(level: Level, raw: RawMesh) -> Draft:
    points, cells = without_unused(raw.points, raw.cells)
    side: Array = np.zeros(len(cells), int)
    if len(level.case.sides) == 2:  # by regions, since a cell's centre may lie beyond φ = 0
        votes = np.sign(level.geometry.level_set(points[cells].mean(axis=1)))
        side = (np.bincount(raw.regions, votes) > 0).astype(int)[raw.regions]
    draft = Draft(level, *_in_rows(points, cells, side, level.step))
    if raw.snap:
        facets = draft.vertices_at(SURFACE)
        is_on_surface = np.zeros(len(draft.points), bool)
        is_on_surface[facets] = True
        moved = draft.cells[is_on_surface[draft.cells].any(axis=1)]
        before = signed_volumes(draft.points[moved])
        draft.points[is_on_surface] = raw.snap(level.geometry, draft.points, facets, level.step)
        if (before * signed_volumes(draft.points[moved]) <= 0).any():
            raise MeshingError(INVERTED)
    return draft


def _in_rows(points: Array, cells: Array, side: Array, step: float) -> tuple[Array, Array, Array]:
    """Numbered row by row, as a grid is, so that neighbours are close in memory too."""
    order = np.lexsort((points[:, -1], *np.floor(points[:, -2::-1].T / step)))
    numbers = np.empty(len(order), cells.dtype)
    numbers[order] = np.arange(len(order))
    cells = numbers.take(cells)
    by_vertex = np.argsort(cells[:, 0], kind="stable")
    return points.take(order, axis=0), cells.take(by_vertex, axis=0), side[by_vertex]


def split_cells(
    points: Array, cells: Array, edges: Array, nodes: Array, least: float = 0.0
) -> tuple[Array, Array, Array, Array]:
    """The points, the cells, their parents, and which edges were split at their new `nodes`.

    An edge stays whole if its new node on φ = 0 would turn a thin cell over, or leave a part with
    no more than the `least` share of that cell's volume.
    """
    count, is_split = len(points), np.ones(len(edges), bool)
    while True:
        more = np.concatenate([points, nodes[is_split]])
        parts, parents = split_edges(cells, edges[is_split], count)
        new = np.flatnonzero((parts >= count).any(axis=1))
        before, after = (signed_volumes(more[own]) for own in (cells[parents[new]], parts[new]))
        if not len(crushed := parts[new[before * after <= least * before**2]]):
            return more, parts, parents, is_split
        is_split[is_split] = ~np.isin(np.arange(count, len(more)), crushed)
