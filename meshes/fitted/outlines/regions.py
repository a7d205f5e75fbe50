"""The regions of the box that the polylines of an outline enclose."""

import numpy as np
import shapely

from ....common.arrays import Array
from ....common.errors import point_text
from ....geometry.geometry import Geometry
from ...edges import components
from ...mesh import TOO_SMALL, MeshingError
from ..backends import Lines
from ..level import Level
from .arcs import Arc, recover_arcs
from .spacing import polylines

FEW_HOLES, LEAST_PER_TURN = 16, 12


def outline(level: Level) -> Lines:
    return level.recovered(_lines, level.size, level.edges_per_turn)


def _lines(geometry: Geometry, size: float, per_turn: float) -> Lines:
    if not (arcs := recover_arcs(geometry)):
        raise MeshingError(TOO_SMALL)
    per_turn = _shared_out(per_turn, arcs)
    lines, short = polylines(arcs, size * geometry.length, per_turn)
    return Lines(body_regions(arcs, lines), size, short, growth=2 * np.pi / per_turn)


def _shared_out(per_turn: float, arcs: list[Arc]) -> float:
    """The cells around a hole grow as the square of its edges. Many holes share those of a few."""
    ends = np.unique([end for arc in arcs for end in arc.ends], axis=0, return_inverse=True)[1]
    loops = components(ends.max() + 1, *ends.reshape(-1, 2).T).max() + 1
    return max(per_turn * min(1, float(np.sqrt(FEW_HOLES / loops))), min(per_turn, LEAST_PER_TURN))


def body_regions(arcs: list[Arc], lines: list[Array]) -> list[shapely.Polygon]:
    """The polygons between the arcs' polylines that are to be filled with cells."""
    meshed_on_left = {}
    for arc, line in zip(arcs, lines, strict=True):
        for start, end in zip(map(tuple, line[:-1]), map(tuple, line[1:]), strict=True):
            meshed_on_left[start, end], meshed_on_left[end, start] = arc.meshed
    pieces = [shapely.LineString(line) for line in lines]
    polygons, *left_over = shapely.polygonize_full(pieces)
    if faults := [part for part in left_over if not part.is_empty]:
        where = point_text(shapely.get_coordinates(faults[0])[0])
        raise MeshingError(f"the outline through {where} crosses itself or is open")
    return [
        polygon
        for polygon in shapely.orient_polygons(shapely.get_parts(polygons))
        if meshed_on_left[tuple(polygon.exterior.coords[:2])]
    ]
