"""Outlines of loose curves. The outer loop bounds the body, a loop within it a hole, and so on."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ....common.arrays import Array
from ....common.errors import InputError, counted, point_text
from ...skins.skin import Skin, connected
from .curves import SAME_POINT, Curve, Flattener, filled, skin_of

WIDEST_GAP = 1e-3  # in lengths of the drawing
STRAIGHT = 1.001  # a line is so if it is at most this much longer than its chord
SAME_CURVE = 1e-5  # in lengths of the drawing, between a curve and its copy
NEARLY_CLOSED = 0.1  # of its length: a line whose ends are nearer is a loop with a gap
OVERLAP = 1e-3  # of the smaller of two loops: by less, they only touch


class Unclear(InputError):
    """The curves bound no one region, perhaps because some are no part of the outline."""


@dataclass(frozen=True, eq=False)
class Outline:
    curves: list[Curve]
    reading: str
    notes: tuple[str, ...] = ()
    marks_option: str | None = None  # what would allow open lines on the body, unless they are
    kind: ClassVar[str] = "outline"
    dim: ClassVar[int] = 2

    def skin(self) -> Skin:
        flat, notes = Flattener(self.curves), list(self.notes)
        rings, loose = _loops(list(map(flat.line, self.curves)), flat.length, notes)
        region = filled(rings, is_even_odd=True) if rings else shapely.Polygon()
        shapely.prepare(region)
        for line in loose:
            self._check_loose(line, region)
        if len(loose):
            notes.append(f"left out {counted(len(loose), 'loose line')}")
        return skin_of(region, flat.length, notes)

    def _check_loose(self, line: shapely.LineString, region: shapely.Geometry) -> None:
        """A straight one is a centre line or the like. One on the body may be a mark."""
        first, *_, last = shapely.get_coordinates(line)
        if line.length <= STRAIGHT * (gap := np.linalg.norm(last - first)):
            return
        is_mark = gap > NEARLY_CLOSED * line.length and region.covers(line)
        if is_mark and self.marks_option is None:
            return
        cure = f". If that is an engraved mark, {self.marks_option} leaves such lines out"
        raise Unclear(
            f"the outline is not closed: it has loose ends at {point_text(first)} and "
            f"{point_text(last)}{cure if is_mark else ''}"
        )


def _loops(lines: list[Array], length: float, notes: list[str]) -> tuple[list[Array], Array]:
    """And the lines that lead nowhere."""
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
    _check_apart(shapely.polygons(outlines) if len(faces) else faces)
    return [shapely.get_coordinates(ring) for ring in (*outlines, *tangled)], loose


def _check_apart(loops: Array) -> None:
    """Two loops that cross may mean their union, a notch, or that one is no outline at all."""
    shapely.prepare(loops)
    tree = shapely.STRtree(loops)
    for loop in loops:
        smaller = loops[tree.query(loop)]
        smaller = smaller[shapely.area(smaller) <= loop.area]
        for other in smaller[~shapely.covers(loop, smaller) & shapely.intersects(loop, smaller)]:
            if OVERLAP < loop.intersection(other).area / other.area < 1 - OVERLAP:
                place = shapely.get_coordinates(loop.exterior.intersection(other.exterior))[0]
                raise Unclear(
                    f"two of its loops cross at {point_text(place)}, so the body may be their "
                    "union, or one less the other; trim them"
                )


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
