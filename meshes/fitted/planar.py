"""Triangulates the regions of the box that polylines enclose."""

from itertools import pairwise

import gmsh
import numpy as np
import shapely
from shapely.ops import polylabel

from ...cases import Case
from ...cases.arrays import Array
from ..mesh import MeshingError
from . import session


def body_regions(case: Case, curves: list[Array]) -> list[shapely.Polygon]:
    """The polygons between the curves and the box that belong to the body, normalised."""
    geometry = case.geometry
    corner = geometry.extents / geometry.length
    lines = [shapely.box(0, 0, *corner).exterior]
    for curve in curves:
        on_box, unit = geometry.on_box(curve), session.normalised(geometry, curve)
        lines.append(shapely.LineString(np.where(on_box[..., 1], corner, unit * ~on_box[..., 0])))
    regions = list(shapely.polygonize(shapely.get_parts(shapely.union_all(lines))).geoms)
    if len(case.sides) == 1:
        centres = [polylabel(r, r.area / r.length / 4).coords[0] for r in regions]
        inside = geometry.level_set(session.restored(geometry, np.array(centres))) < 0
        regions = [region for region, kept in zip(regions, inside, strict=True) if kept]
    if not regions:
        raise MeshingError("the body is too small for its outline to be found; shrink the box")
    return regions


def mesh_regions(
    case: Case, regions: list[shapely.Polygon], size: float
) -> tuple[Array, Array, Array]:
    geometry, geo = case.geometry, gmsh.model.geo
    points: dict[tuple[float, ...], int] = {}
    lines: dict[tuple[int, int], int] = {}

    def point(xy: tuple[float, ...]) -> int:
        if xy not in points:
            points[xy] = geo.addPoint(*xy, 0)
        return points[xy]

    def loop(ring: shapely.LinearRing) -> int:
        corners = session.restored(geometry, np.array(ring.coords))
        walls = geometry.on_box(corners)
        along_box = np.any(walls[:-1] & walls[1:], axis=(1, 2))
        tags = []
        for (a, b), is_wall in zip(pairwise(map(point, ring.coords)), along_box, strict=True):
            if (a, b) not in lines:
                lines[a, b] = geo.addLine(a, b)
                lines[b, a] = -lines[a, b]
                if not is_wall:  # a node that gmsh added here would be off φ = 0
                    geo.mesh.setTransfiniteCurve(lines[a, b], 2)
            tags.append(lines[a, b])
        return int(geo.addCurveLoop(tags))

    with session.model(size):
        for region in regions:
            geo.addPlaneSurface([loop(ring) for ring in (region.exterior, *region.interiors)])
        geo.synchronize()
        nodes, cells, entities = session.generate(2)
    return session.restored(geometry, nodes[:, :2]), cells, entities
