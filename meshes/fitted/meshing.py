"""Meshes that follow the geometry: from CAD or from φ, with junction nodes and open cracks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...cases import Case
from ...cases.arrays import Array
from ...cases.case import BONDED, Role
from ...cases.errors import point_text
from .. import simplex
from ..mesh import (
    CURVE,
    PLACES,
    Mesh,
    MeshingError,
    facet_corners,
    neighbours,
    signed_volumes,
    without_unused,
)
from . import faces
from .fidelity import misfit
from .junctions import STRAIGHT, find_junctions, split_edges
from .routes import routes
from .sheets import is_flat, sheets_of
from .solids import surface


@dataclass(eq=False)
class _Draft:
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


def fitted_mesh(case: Case, n: int, split_junctions: bool, layers: int = 0) -> Mesh:
    """In 2D, the cells at corners, junctions and crack tips are halved `layers` times."""
    if case.dim == 3 and len(case.sides) == 2:
        raise MeshingError("interfaces and cracks are meshed in 2D only")
    failures = []
    for route in routes(case, n):
        try:
            mesh = _finished(case, n, split_junctions, layers, *route())
            if _is_delicate(case) and (fault := misfit(case, mesh)):
                raise MeshingError(fault)
            return mesh
        except MeshingError as error:
            failures.append(error)
    raise failures[0]


def _is_delicate(case: Case) -> bool:
    """Where curved faces meet others in 3D, a route may go wrong silently and the next may not."""
    if case.dim == 2 or case.cad:
        return False
    sheets = sheets_of(case.geometry).each
    return len(sheets) > 1 and not all(map(is_flat, sheets))


def _finished(
    case: Case,
    n: int,
    split_junctions: bool,
    layers: int,
    points: Array,
    cells: Array,
    regions: Array,
    recover: float,
) -> Mesh:
    points, cells, regions = _in_rows(
        *without_unused(points, cells), regions, case.geometry.length / n
    )
    side: Array = np.zeros(len(cells), int)
    if len(case.sides) == 2:
        votes = np.sign(case.geometry.level_set(points[cells].mean(axis=1)))
        side = (np.bincount(regions, votes) > 0).astype(int)[regions]
    draft = _Draft(case, points, cells, side)
    if case.cad:
        _settle_on_curve(draft, case.geometry.length / n)
    elif case.dim == 3:
        _settle_on_sheets(draft, case.geometry.length / n)
    for place, name in enumerate(PLACES):
        if case.switches(name) and (split_junctions or case.geometry.kind == "crack"):
            draft = _with_junctions(draft, place)
    if layers and case.dim == 2:
        draft = _graded(draft, layers)
    if case.geometry.kind == "crack":
        draft = _with_lips(draft)
    sides = draft.side[:, None] == np.arange(len(case.sides))
    timings = {"recover": recover}
    return Mesh(draft.points, draft.cells, sides, _roles(draft), draft.facets, timings=timings)


def _in_rows(
    points: Array, cells: Array, regions: Array, step: float
) -> tuple[Array, Array, Array]:
    """Numbered row by row, as a grid is, so that neighbours are close in memory too."""
    order = np.lexsort((points[:, -1], *np.floor(points[:, -2::-1].T / step)))
    numbers = np.empty(len(order), cells.dtype)
    numbers[order] = np.arange(len(order))
    cells = numbers.take(cells)
    by_vertex = np.argsort(cells[:, 0], kind="stable")
    return points.take(order, axis=0), cells.take(by_vertex, axis=0), regions[by_vertex]


def _settle_on_curve(draft: _Draft, step: float) -> None:
    """Move the boundary nodes onto φ = 0 to round-off, and check that no cell turns over."""
    vertices = np.unique(draft.vertices_at(CURVE))
    settled = surface.onto_curve(draft.case.geometry, draft.points[vertices], step)
    distance = np.linalg.norm(settled - draft.points[vertices], axis=1)
    missed = (distance > 0.1 * step) | ~draft.case.geometry.on_curve(settled)
    if missed.any():
        where = point_text(draft.points[vertices[missed][0]])
        raise MeshingError(f"the mesh has a boundary at {where}, where the level set is not zero")
    moved = draft.cells[np.isin(draft.cells, vertices).any(axis=1)]
    before = signed_volumes(draft.points[moved])
    draft.points[vertices] = settled
    _check_orientation(before, signed_volumes(draft.points[moved]))


def _settle_on_sheets(draft: _Draft, step: float) -> None:
    """CAD has its splines, and the curves where faces meet, only to a tolerance."""
    geometry, facets = draft.case.geometry, draft.vertices_at(CURVE)
    labels = faces.facet_sheets(geometry, draft.points[facets], tolerance=1e-4)
    vertices, sheets = faces.sheets_at(facets.ravel(), np.repeat(labels, 3))
    settled = faces.onto_sheets(geometry, draft.points[vertices], sheets, step / 10)
    moved = draft.cells[np.isin(draft.cells, vertices).any(axis=1)]
    before = signed_volumes(draft.points[moved])
    draft.points[vertices] = settled
    _check_orientation(before, signed_volumes(draft.points[moved]))


def _check_orientation(before: Array, after: Array) -> None:
    if inverted := np.count_nonzero(before * after <= 0):
        raise MeshingError(f"{inverted} cells are flat or inverted once their nodes are on φ = 0")


def _with_junctions(draft: _Draft, place: int) -> _Draft:
    dim = draft.case.dim
    # A second pass finds the far end of a short patch; in 3D it would find the junction itself.
    for _ in range(3 if dim == 2 else 1):
        ends = draft.vertices_at(place)[:, simplex.edge_vertices(dim - 1)]
        edges = np.unique(ends.reshape(-1, 2), axis=0)
        sheets = draft.sheets_of_edges(edges)
        crossed, junctions = find_junctions(draft.case, PLACES[place], draft.points[edges], sheets)
        if not len(crossed):
            break
        draft = _split(draft, edges[crossed], junctions)
    return draft


def _split(draft: _Draft, edges: Array, junctions: Array) -> _Draft:
    """In 3D, an edge stays whole if its new node on φ = 0 would turn a thin cell over."""
    count = len(draft.points)
    cells, parents = split_edges(draft.cells, edges, count)
    points = np.concatenate([draft.points, junctions])
    new = np.flatnonzero((cells >= count).any(axis=1))
    before, after = (signed_volumes(points[c]) for c in (draft.cells[parents[new]], cells[new]))
    kept = ~np.isin(count + np.arange(len(edges)), cells[new[before * after <= 0]])
    if draft.case.dim == 3 and not kept.all():
        return _split(draft, edges[kept], junctions[kept]) if kept.any() else draft
    _check_orientation(before, after)
    return _Draft(draft.case, points, cells, draft.side[parents])


def _matches(draft: _Draft, place: int) -> Array:
    middles = draft.points[draft.vertices_at(place)].mean(axis=1)
    if place == CURVE and draft.case.switches("curve"):
        middles = draft.case.geometry.project(middles, draft.case.geometry.length)
    return draft.case.match(PLACES[place], middles)


def _singular_vertices(draft: _Draft) -> Array:
    """Where the facets that meet differ in their place, their condition or their sheet."""
    rows = []
    for place in np.unique(draft.facets[:, 2]):
        ends = draft.vertices_at(place)
        sheets = draft.sheets_of_edges(ends)[:, 0]
        kinds = np.stack([np.full(len(ends), place), _matches(draft, place), sheets], axis=1)
        rows += [np.column_stack([end, kinds]) for end in ends.T]
    vertices, counts = np.unique(np.unique(np.concatenate(rows), axis=0)[:, 0], return_counts=True)
    return np.asarray(vertices[counts > 1])


def _graded(draft: _Draft, layers: int) -> _Draft:
    """Halving every edge at a vertex leaves similar triangles there, so no angle degenerates."""
    singular = _singular_vertices(draft)
    for _ in range(layers * bool(len(singular))):
        ends = draft.cells[np.isin(draft.cells, singular).any(axis=1)][:, simplex.edge_vertices(2)]
        edges = np.unique(ends[np.isin(ends, singular).any(axis=-1)], axis=0)
        ends, sheets = draft.points[edges], draft.sheets_of_edges(edges)
        middles = ends.mean(axis=1)
        if (curved := sheets[:, 0] != STRAIGHT).any():
            halves, geometry = np.full(curved.sum(), 0.5), draft.case.geometry
            middles[curved] = faces.along_edges(geometry, ends[curved], halves, sheets[curved])
        try:
            draft = _split(draft, edges, middles)
        except MeshingError:  # a cusp has no room for more
            break
    return draft


def _with_lips(draft: _Draft) -> _Draft:
    """Give the outside its own copy of each node of the open crack but the tips."""
    vertices = draft.vertices_at(CURVE)
    doubled = np.setdiff1d(vertices, vertices[_matches(draft, CURVE) == BONDED])
    copy = np.arange(len(draft.points))
    copy[doubled] = len(draft.points) + np.arange(len(doubled))
    cells = np.where(draft.side[:, None] == 1, copy[draft.cells], draft.cells)
    points = np.concatenate([draft.points, draft.points[doubled]])
    return _Draft(draft.case, points, cells, draft.side)


def _roles(draft: _Draft) -> Array:
    roles = np.full(len(draft.cells), Role.INTERIOR, np.int8)
    roles[draft.facets[draft.facets[:, 2] == CURVE, 0]] = draft.case.roles(_matches(draft, CURVE))
    return roles
