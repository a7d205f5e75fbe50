"""Outlines of filled areas, each of which adds to the body or takes away from what came before."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import ClassVar, NamedTuple

import numpy as np
import shapely

from ...skins.skin import Skin
from .curves import SAG, SAME_POINT, Curve, Flattener, filled, skin_of


class Paint(NamedTuple):
    rings: list[list[Curve]]
    is_even_odd: bool = False
    erases: bool = False
    windows: tuple[list["Paint"], ...] = ()  # it shows only within what each of these paints


@dataclass(frozen=True, eq=False)
class Painting:
    paints: list[Paint]
    reading: str
    notes: tuple[str, ...]
    kind: ClassVar[str] = "outline"
    dim: ClassVar[int] = 2

    def skin(self) -> Skin:
        painter = Painter(self.paints)
        return skin_of(painter.region(self.paints), painter.flat.length, self.notes)


def curves_of(paints: list[Paint]) -> Iterator[Curve]:
    return (curve for paint in paints for ring in paint.rings for curve in ring)


class Painter:
    """Turns paints into regions, as finely as suits the size of the given ones."""

    def __init__(self, paints: list[Paint], sag: float = SAG) -> None:
        self.flat = Flattener(curves_of(paints), sag)
        self._windows: dict[int, shapely.Geometry] = {}

    def region(self, paints: list[Paint]) -> shapely.Geometry:
        runs = groupby(paints, key=lambda paint: paint.erases)
        coats = [(shapely.union_all(list(map(self._area, run))), erases) for erases, run in runs]
        return _stacked(coats) if coats else shapely.Polygon()

    def window(self, paints: list[Paint]) -> shapely.Geometry:
        if id(paints) not in self._windows:
            self._windows[id(paints)] = self.region(paints)
            shapely.prepare(self._windows[id(paints)])
        return self._windows[id(paints)]

    def _area(self, paint: Paint) -> shapely.Geometry:
        rings = [ring for own in paint.rings if len(ring := self._closed(own)) > 3]
        area = filled(rings, paint.is_even_odd) if rings else shapely.Polygon()
        for window in map(self.window, paint.windows):
            if not window.covers(area):
                parts = shapely.get_parts(area.intersection(window))
                area = shapely.multipolygons(parts[shapely.area(parts) > 0])
        return area

    def _closed(self, curves: list[Curve]) -> np.ndarray:
        points = self.flat.chain(curves)
        is_closed = np.abs(points[-1] - points[0]).max() <= SAME_POINT * np.ptp(points, 0).max()
        return np.concatenate([points[: -1 if is_closed else None], points[:1]])


def _stacked(coats: list[tuple[shapely.Geometry, bool]]) -> shapely.Geometry:
    """By halves, since one coat after another would take quadratic time."""
    if len(coats) == 1:
        return shapely.Polygon() if coats[0][1] else coats[0][0]
    lower, upper = coats[: len(coats) // 2], coats[len(coats) // 2 :]
    erased = shapely.union_all([area for area, erases in upper if erases])
    return _stacked(lower).difference(erased).union(_stacked(upper))
