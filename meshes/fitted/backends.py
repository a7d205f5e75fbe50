"""The two ways in which gmsh makes cells: from a CAD model, and within a boundary.

A boundary is of lines in 2D and of triangles in 3D, and these become facets as they are.
gmsh may crash or loop on what comes from a file. Such an input has a `patience`: it is meshed in a
helper process, which is ended after so many seconds.
"""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import gmsh
import numpy as np
import shapely

from ...common import worker
from ...common.arrays import Array
from ...common.pausing import running
from ...geometry.files import kernel
from ...geometry.geometry import Geometry
from ...geometry.skins.skin import connected
from ..mesh import MeshingError, signed_volumes
from . import session
from .snapping import Snap

QUADRATIC_TRIANGLE = 9  # gmsh's type
FLAT = 1e-10  # the volume of a cell that is of no use, in cubes of its size
TINY = 1 / 8  # of the size. With an edge this short, we set how cells grow, and not gmsh

Opener = Callable[[], AbstractContextManager[None]]
Piece = tuple[Array, Array]  # points, and triangles or tetrahedra


class CadModel(NamedTuple):
    opened: Opener  # within it, gmsh's model holds the body and knows its sizes
    restored: Callable[[Array], Array]  # from the model's coordinates to the case's
    snap: Snap | None = None
    patience: float | None = None


class Lines(NamedTuple):
    regions: list[shapely.Polygon]
    size: float
    short: Array  # rows (x, y, length) of the edges that are much shorter than that
    growth: float  # of the cells, for each unit of distance from those


class Triangles(NamedTuple):
    pieces: list[Piece]  # in gmsh's coordinates: the closed surface of each piece of the body
    size: float
    options: Mapping[str, float]
    snap: Snap | None = None
    patience: float | None = None


class CadSurface(NamedTuple):
    """What the CAD kernel knows of the boundary of its mesh."""

    centres: Array  # of the triangles
    faces: Array  # of each
    middles: Array  # of their edges
    true_middles: Array  # the point of the true surface over each
    seconds: float  # to find those


class RawMesh(NamedTuple):
    points: Array
    cells: Array
    regions: Array  # of each cell; none reaches across φ = 0
    snap: Snap | None = None  # puts the vertices of the boundary on φ = 0, unless they are there
    cad: CadSurface | None = None  # knows the points of the true surface between them


def from_cad(geometry: Geometry, model: CadModel) -> RawMesh:
    if model.patience is None:
        with model.opened():
            points, cells, regions = session.generate(geometry.dim)
        return RawMesh(model.restored(points[:, : geometry.dim]), cells, regions, model.snap)
    mesh: RawMesh = worker.call_within(model.patience, _meshed_part, model.opened, model.restored)
    return mesh


def _meshed_part(opened: Opener, restored: Callable[[Array], Array]) -> RawMesh:
    with opened():
        points, cells, regions = session.generate(3)
        _check_volumes(points[cells])
        triangles, faces = kernel.simplices(2)
        centres, start = restored(points[triangles].mean(axis=1)), running()
        middles, true_middles = map(restored, _middles())
        cad = CadSurface(centres, faces + 1, middles, true_middles, running() - start)
    return RawMesh(restored(points), cells, regions, cad=cad)


def _middles() -> tuple[Array, Array]:
    """The middle of each triangle's edges, and the point of its face or curve over that."""
    gmsh.model.mesh.clear(gmsh.model.getEntities(3))
    gmsh.model.mesh.setOrder(2)
    nodes = kernel.nodes()[gmsh.model.mesh.getElementsByType(QUADRATIC_TRIANGLE)[1].reshape(-1, 6)]
    middles = (nodes[:, :3] + nodes[:, [1, 2, 0]]) / 2
    return middles.reshape(-1, 3), nodes[:, 3:].reshape(-1, 3)


def from_boundary(geometry: Geometry, boundary: Lines | Triangles) -> RawMesh:
    if isinstance(boundary, Lines):
        return _triangulated(geometry, boundary)
    if boundary.patience is None:
        points, cells = _filled(boundary)
    else:
        points, cells = worker.call_within(boundary.patience, _filled, boundary)
        _check_volumes(points[cells])
    points = session.restored_onto_walls(geometry, points)
    return RawMesh(points, cells, np.zeros(len(cells), int), boundary.snap)


def _filled(boundary: Triangles) -> Piece:
    all_points: list[Array] = []
    all_cells = []
    for points, triangles in boundary.pieces:
        with session.model(boundary.size):
            session.set_options(MeshSizeExtendFromBoundary=0, **boundary.options)
            # A void has a shell of its own.
            shells = session.add_patches(points, triangles, connected(triangles)[triangles[:, 0]])
            gmsh.model.geo.addVolume([gmsh.model.geo.addSurfaceLoop([shell]) for shell in shells])
            gmsh.model.geo.synchronize()
            nodes, cells, _ = session.generate(3)
        all_cells.append(cells + sum(map(len, all_points)))
        all_points.append(nodes)
    return np.concatenate(all_points), np.concatenate(all_cells)


def _triangulated(geometry: Geometry, boundary: Lines) -> RawMesh:
    geo = gmsh.model.geo

    @cache
    def point(x: float, y: float) -> int:
        return int(geo.addPoint(x, y, 0))

    def loop(ring: shapely.LinearRing) -> int:
        corners = session.normalised(geometry, shapely.get_coordinates(ring)).tolist()
        edges = list(pairwise([point(*corner) for corner in corners]))
        for a, b in edges:
            if (a, b) not in lines:
                lines[a, b] = geo.addLine(a, b)
                lines[b, a] = -lines[a, b]
                geo.mesh.setTransfiniteCurve(lines[a, b], 2)
        return int(geo.addCurveLoop([lines[edge] for edge in edges]))

    lines: dict[tuple[int, int], int] = {}
    with session.model(boundary.size):
        for region in boundary.regions:
            geo.addPlaneSurface([loop(ring) for ring in (region.exterior, *region.interiors)])
        if (boundary.short[:, 2] < TINY * boundary.size * geometry.length).any():
            _grow_from_short_edges(geometry, boundary)
        geo.synchronize()
        points, cells, regions = session.generate(2)
    return RawMesh(session.restored(geometry, points[:, :2]), cells, regions)


def _grow_from_short_edges(geometry: Geometry, boundary: Lines) -> None:
    """Each field costs time, so edges of about the same length share one."""
    places = session.normalised(geometry, boundary.short[:, :2])
    sources = np.array([gmsh.model.geo.addPoint(*place, 0) for place in places])
    sizes, ramps = boundary.short[:, 2] / geometry.length, []
    classes = np.round(2 * np.log2(sizes))
    for own in (classes == value for value in np.unique(classes)):
        least, distance = sizes[own].mean(), session.add_field("Distance", PointsList=sources[own])
        reach = abs(boundary.size - least) / boundary.growth
        ramp = {"SizeMin": least, "SizeMax": boundary.size, "DistMin": 0, "DistMax": reach}
        ramps.append(session.add_field("Threshold", InField=distance, **ramp))
    session.take_least(ramps)
    session.set_options(MeshSizeExtendFromBoundary=0)


def _check_volumes(corners: Array) -> None:
    sizes = np.ptp(corners, axis=1).max(axis=1)
    if flat := np.count_nonzero(np.abs(signed_volumes(corners)) < FLAT * sizes**3):
        raise MeshingError(f"gmsh left {flat} flat cells")
