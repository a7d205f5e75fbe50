"""Outlines of loose curves. The outer loop bounds the body, a loop within it a hole, and so on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NoReturn

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ....common.arrays import Array
from ....common.errors import InputError, counted, point_text
from ...skins.skin import Skin, connected
from ..options import NeedsOption, options_text
from .curves import SAG, SAME_POINT, Curve, Flattener, filled, skin_of

WIDEST_GAP = 1e-3  # in lengths of the drawing
WIDEST_MISS = 0.03  # likewise: lines that miss by less may have been meant to meet
STRAIGHT = 1.001  # a line is so if it is at most this much longer than its chord
SAME_CURVE = 1e-5  # in lengths of the drawing, between a curve and its copy
NEARLY_CLOSED = 0.1  # of its length: a line whose ends are nearer is a loop with a gap
OVERLAP = 1e-3  # of the smaller of two loops: by less, they only touch


@dataclass(frozen=True, eq=False)
class Outline:
    curves: list[Curve]
    reading: str = ""
    notes: tuple[str, ...] = ()
    # The options by which a user can say that these are the curves meant; none once they have.
    confirmation: Mapping[str, Any] = field(default_factory=dict)
    choice: str = ""  # a sentence that offers other curves, if there are any
    sag: float = SAG
    kind: ClassVar[str] = "outline"
    dim: ClassVar[int] = 2

    def skin(self) -> Skin:
        flat, notes = Flattener(self.curves, self.sag), list(self.notes)
        loops, rings, loose = _loops(list(map(flat.line, self.curves)), flat.length, notes)
        if (place := _crossing(loops)) is not None:
            self._refuse(
                f"two of its loops cross at {point_text(place)}, so the body may be their union, "
                "or one less the other; trim them"
            )
        region = filled(rings, is_even_odd=True) if rings else shapely.MultiPolygon()
        if len(loose):
            self._check_loose(loose, region, flat.length)
            notes.append(f"left out {counted(len(loose), 'loose line')}")
        return skin_of(region, flat.length, notes)

    def _check_loose(self, lines: Array, region: shapely.Geometry, length: float) -> None:
        """A straight one is a centre line or the like. A curved one on the body may be a mark."""
        shapely.prepare([region, edge := region.boundary])
        if_no_outline = f"{options_text(self.confirmation)} leaves such lines out"
        for line in lines:
            first, *_, last = points = shapely.get_coordinates(line)
            gap = np.linalg.norm(last - first)
            if line.length <= STRAIGHT * gap:
                continue
            if shapely.dwithin(edge, shapely.points(points), SAME_CURVE * length).all():
                continue  # it repeats a part of a loop
            ends = f"{point_text(first)} and {point_text(last)}"
            message = f"the outline is not closed: it has loose ends at {ends}"
            if gap < NEARLY_CLOSED * line.length or not region.covers(line):
                self._refuse(message)
            if self.confirmation:
                self._refuse(f"{message}. If that is an engraved mark, {if_no_outline}")
        apart = lines[~shapely.intersects(edge, lines)]  # centre lines cross the holes
        if self.confirmation and (place := _enclosed(apart, WIDEST_MISS * length)) is not None:
            self._refuse(
                f"the outline is not closed: straight lines surround {point_text(place)}, but "
                "miss each other's ends. Join or trim them. If they bound nothing, "
                f"{if_no_outline}",
                **self.confirmation,
            )

    def _refuse(self, message: str, **usual: Any) -> NoReturn:
        if self.choice or "`" in message:
            raise NeedsOption(". ".join(filter(None, [message, self.choice])), **usual)
        raise InputError(message)


def _enclosed(lines: Array, gap: float) -> Array | None:
    """A point that they surround, but for gaps of that width."""
    bands = shapely.get_parts(shapely.union_all(shapely.buffer(lines, gap / 2, 2)))
    holes = (shapely.Polygon(ring) for band in bands for ring in band.interiors)
    return next((shapely.get_coordinates(hole.point_on_surface())[0] for hole in holes), None)


def _loops(lines: list[Array], length: float, notes: list[str]) -> tuple[Array, list[Array], Array]:
    """The plain ones as polygons, all as points, and the lines that lead nowhere."""
    lines = [line for line in lines if np.ptp(line, axis=0).max() > SAME_POINT * length]
    if lines and (gap := _snap(lines, length)) > SAME_POINT * length:
        notes.append(f"closed gaps of up to {gap:.2g}")
    lines = [line for line in lines if np.ptp(line, axis=0).any()]
    distinct = {_signature(line, length): line for line in lines}
    if repeated := len(lines) - len(distinct):
        notes.append(f"removed {counted(repeated, 'repeated curve')}")
    found = shapely.polygonize_full([shapely.LineString(line) for line in distinct.values()])
    faces, bridges, dangles, tangled = map(shapely.get_parts, found)
    loose = shapely.get_parts(shapely.line_merge(shapely.MultiLineString([*dangles, *bridges])))
    outlines = shapely.get_exterior_ring(faces)
    rings = [shapely.get_coordinates(ring) for ring in (*outlines, *tangled)]
    return shapely.polygons(outlines) if len(faces) else faces, rings, loose


def _crossing(loops: Array) -> Array | None:
    """A point at which two of them cross."""
    shapely.prepare(loops)
    pairs, areas = shapely.STRtree(loops).query(loops), shapely.area(loops)
    first, second = loops[pairs[:, (pairs[0] != pairs[1]) & (areas[pairs[0]] >= areas[pairs[1]])]]
    may_cross = shapely.intersects(first, second) & ~shapely.contains_properly(first, second)
    for loop, other in zip(first[may_cross], second[may_cross], strict=True):
        if OVERLAP < loop.intersection(other).area / other.area < 1 - OVERLAP:
            return np.asarray(shapely.get_coordinates(loop.exterior & other.exterior)[0])
    return None


def _snap(lines: list[Array], length: float) -> float:
    """Joins the ends that coincide, then loose ones. Returns the longest move."""
    given = np.array([line[[0, -1]] for line in lines]).reshape(-1, 2)
    pairs = cKDTree(given).query_pairs(SAME_POINT * length, output_type="ndarray")
    links = np.concatenate([pairs, np.arange(len(given)).repeat(2).reshape(-1, 2)])
    clusters = connected(links)
    if len(loose := np.flatnonzero(np.bincount(clusters)[clusters] == 1)):
        gaps, nearest = cKDTree(given).query(given[loose], [2])
        pairs = np.column_stack([loose, nearest])[gaps[:, 0] < WIDEST_GAP * length]
        clusters = connected(np.concatenate([links, pairs]))
    ends = given[np.unique(clusters, return_index=True)[1][clusters]]
    for line, own in zip(lines, ends.reshape(-1, 2, 2), strict=True):
        if (moves := own - line[[0, -1]]).any():
            line += np.linspace(moves[0], moves[1], len(line))  # spread, lest it leave a kink
            line[[0, -1]] = own
    return float(np.linalg.norm(ends - given, axis=1).max())


def _signature(line: Array, length: float) -> tuple[object, ...]:
    """The same for a curve and its copy, in either direction."""
    if len(line) == 2:
        centre = (line[0] + line[1]) / 2
    else:
        centre = shapely.get_coordinates(shapely.LineString(line).centroid)[0]
    rounded = np.rint(np.append(centre, np.ptp(line, axis=0)) / (SAME_CURVE * length))
    return frozenset(map(tuple, line[[0, -1]])), *rounded
