"""The curves of a drawing, and the short straight lines that stand for them.

Those lines are within 2·10⁻⁷ of the drawing's size from the curves.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from ....common.arrays import Array
from ....common.errors import InputError
from ...skins.skin import Skin, of_rings
from .. import limits
from ..limits import check_count

SAG = 2e-7  # in lengths of the drawing, as are the next two
SAME_POINT = 1e-8
ROUGH = 1e-4  # the sag that is enough to decide how a drawing is read
_ENDS = np.array([0.0, 1.0])
_EIGHTHS = np.linspace(0, 1, 9)


class Curve(NamedTuple):
    at: Callable[[Array], Array]  # from parameters to points
    stops: Array  # parameters between which it is smooth and turns little

    @property
    def is_straight(self) -> bool:
        return len(self.stops) == 2

    @property
    def rough(self) -> Array:
        """Its points at the stops."""
        is_line = self.is_straight and isinstance(self.at, Bezier)
        return self.at.controls.copy() if is_line else self.at(self.stops)  # type: ignore[attr-defined]


@dataclass(frozen=True, eq=False)
class Bezier:
    controls: Array

    def __call__(self, shares: Array) -> Array:
        """By de Casteljau's rule."""
        points = self.controls[..., None]
        while len(points) > 1:
            points = points[:-1] * (1 - shares) + points[1:] * shares
        return np.asarray(points[0].T)


@dataclass(frozen=True, eq=False)
class Ellipse:
    centre: Array
    axes: Array  # two conjugate half diameters

    def __call__(self, angles: Array) -> Array:
        turns = np.column_stack([np.cos(angles), np.sin(angles)])
        return np.asarray(self.centre + turns @ self.axes)


def bezier(controls: Array) -> Curve:
    """A straight line, if there are two."""
    return Curve(Bezier(controls), _ENDS if len(controls) == 2 else _EIGHTHS)


def arc(centre: Array, axes: Array, start: float, sweep: float) -> Curve:
    return Curve(Ellipse(centre, axes), start + sweep * _EIGHTHS)


def bounds(curves: Iterable[Curve]) -> Array:
    """The lowest and the highest corner, roughly."""
    if not (points := [curve.rough for curve in curves]):
        raise InputError("it shows no lines, arcs or curves")
    if not np.isfinite(rough := np.concatenate(points)).all() or not np.ptp(rough, axis=0).any():
        raise InputError("its coordinates are not finite, or all the same")
    return np.array([rough.min(axis=0), rough.max(axis=0)])


class Flattener:
    """Gives the points of curves, and refuses a drawing once they are too many."""

    def __init__(self, curves: Iterable[Curve], sag: float = SAG) -> None:
        self.length = float(np.ptp(bounds(curves), axis=0).max())
        self._sag, self._count = sag * self.length, 0

    def line(self, curve: Curve) -> Array:
        points = curve.rough if curve.is_straight else self._divided(curve)
        self._count += len(points)
        if self._count > limits.POINTS:
            raise InputError(
                f"its curves need more points than the limit of {limits.POINTS:,}; simplify it"
            )
        return points

    def chain(self, curves: list[Curve]) -> Array:
        """Of curves that each start at the end of the one before."""
        first, *others = map(self.line, curves)
        return np.concatenate([first, *(line[1:] for line in others)])

    def _divided(self, curve: Curve) -> Array:
        """A chord's sag falls with the square of its length."""
        stops = curve.stops
        for _ in range(4):
            ends, middles = curve.at(stops), curve.at((stops[1:] + stops[:-1]) / 2)
            chords, offsets = np.diff(ends, axis=0), middles - ends[:-1]
            areas = np.abs(chords[:, 0] * offsets[:, 1] - chords[:, 1] * offsets[:, 0])
            sags = areas / np.maximum(np.linalg.norm(chords, axis=1), 1e-300)
            pieces = np.ceil(np.sqrt(sags / self._sag)).clip(1, 5000)
            if pieces.max() == 1 or pieces.sum() > limits.POINTS:
                break
            marks = np.append(0, pieces.cumsum())
            stops = np.interp(np.arange(marks[-1] + 1), marks, stops)
        return ends


def filled(rings: list[Array], is_even_odd: bool) -> shapely.Geometry:
    """Where the closed lines wind an odd number of times, or else any."""
    if len(rings) == 1 and (polygon := shapely.Polygon(rings[0])).is_valid:
        return polygon
    lines = shapely.MultiLineString(rings)
    if not lines.is_simple:
        _check_crossings(rings)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(shapely.union_all(lines))))
    seeds = shapely.point_on_surface(faces)
    points, windings = shapely.get_coordinates(seeds), np.zeros(len(faces), int)
    for ring, index in shapely.STRtree(seeds).query(shapely.get_parts(lines)).T:
        arms = (rings[ring] - points[index]) @ [1, 1j]
        windings[index] += round(np.angle(arms[1:] * arms[:-1].conj()).sum() / (2 * np.pi))
    return shapely.union_all(faces[windings % 2 == 1 if is_even_odd else windings != 0])


def _check_crossings(rings: list[Array]) -> None:
    """n lines may cross n²/2 times. A sample of them tells how often they do."""
    segments = np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
    lines, step = shapely.linestrings(segments), 1 + len(segments) // 200
    crossings = shapely.STRtree(lines).query(lines[::step], "crosses").shape[1] * step / 2
    check_count(crossings, limits.CROSSINGS, "crossings of lines")


def skin_of(region: shapely.Geometry, length: float, notes: Iterable[str]) -> Skin:
    region = shapely.simplify(region, SAME_POINT * length / 100)
    parts = [part for part in shapely.get_parts(region) if part.area > (10 * SAG * length) ** 2]
    if not parts:
        raise InputError("its curves enclose no area")
    rings = shapely.get_rings(shapely.orient_polygons(parts))
    return of_rings([shapely.get_coordinates(ring) for ring in rings], tuple(notes))
