"""The boundary of the body as small flat pieces within the cells, sorted by their conditions."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import mlhp
import numpy as np

from ....cases import Case
from ....cases.condition import Condition
from ....cases.schema import BOX_SIDES
from ....common.arrays import Array
from .compiled import Compiler

BISECTIONS = 30  # which put a corner of a piece on the surface, to a billionth of its edge
SMALL_ORDER = 2  # quadrature points along a piece that is a small part of its cell
INSET = 1e-10  # of a side of the box, in box lengths, so that round-off leaves it within the cells


class Pieces(NamedTuple):
    simplices: Any
    cells: Any  # mlhp's record of the cell that each is in
    order: tuple[Any, ...] = ()  # of the quadrature, unless it is mlhp's own for whole cells

    def within(self, region: Any, depth: int) -> "Pieces":
        given = self.simplices, region, self.cells, depth
        simplices, cells = mlhp.clipSimplexMesh(*given, nseedpoints=3, niterations=BISECTIONS)
        return Pieces(simplices, cells, self.order)

    def quadrature(self) -> Any:
        return mlhp.simplexQuadrature(self.simplices, self.cells, *self.order)


class Boundary(NamedTuple):
    case: Case
    grid: Any
    body: Any
    compiler: Compiler
    depth: int  # how often a cell is halved to find the surface

    def at(self, place: str) -> Iterator[tuple[Condition, Pieces]]:
        if not (conditions := list(self.case.conditions_at(place).values())):
            return
        if place != "surface":
            yield from self._sorted(self._wall(place), conditions)
        elif not self.case.has_faces:
            yield from self._sorted(self._surface(), conditions)
        else:
            yield from self._by_faces(conditions)

    def _wall(self, place: str) -> Pieces:
        geometry, (axis, end) = self.case.geometry, divmod(BOX_SIDES.index(place), 2)
        origin, normal = geometry.box.mean(axis=1), (2 * end - 1) * np.eye(geometry.dim)[axis]
        origin[axis] = geometry.box[axis, end] - INSET * geometry.length * normal[axis]
        plane = Pieces(*mlhp.createPlanarSlice(self.grid, origin.tolist(), normal.tolist()))
        return plane.within(self.body, self.depth)

    def _surface(self) -> Pieces:
        geometry = self.case.geometry
        if geometry.is_whole_shape:
            return self._cut(geometry.shapes[0].skin.points, geometry.shapes[0].skin.facets)
        steps = [2**self.depth] * geometry.dim
        found = mlhp.recoverDomainBoundary(self.grid, self.body, steps, niterations=BISECTIONS)
        return Pieces(
            found[0], found[1], (mlhp.absoluteQuadratureOrder([SMALL_ORDER] * geometry.dim),)
        )

    def _cut(self, points: Array, facets: Array) -> Pieces:
        simplices = mlhp.simplexMesh(points.tolist(), facets.tolist())
        return Pieces(*mlhp.intersectWithMesh(simplices, self.grid))

    def _by_faces(self, conditions: list[Condition]) -> Iterator[tuple[Condition, Pieces]]:
        """The faces of a CAD part that the same conditions name go together."""
        part = self.case.part
        assert part
        if self.case.geometry.is_whole_shape:
            points, facets, faces = (
                part.shape.skin.points,
                part.shape.skin.facets,
                part.shape.skin.faces,
            )
        else:
            found = self._surface().simplices
            points, facets = np.array(found.vertices), np.array(found.cells)
            faces = part.nearest(points[facets].mean(axis=1))
        assert faces is not None
        named = np.array(
            [np.isin(faces, c.faces.numbers) if c.faces else faces >= 0 for c in conditions]
        )
        for group in filter(np.any, np.unique(named, axis=1).T):
            pieces = self._cut(points, facets[(group == named.T).all(axis=1)])
            yield from self._sorted(
                pieces, [c for c, own in zip(conditions, group, strict=True) if own]
            )

    def _sorted(
        self, left: Pieces, conditions: list[Condition]
    ) -> Iterator[tuple[Condition, Pieces]]:
        """The first condition that matches a place wins it."""
        for condition in conditions:
            if not condition.switch:
                yield condition, left
                return
            region = self.compiler.region(condition.switch)
            yield condition, left.within(region, self.depth)
            left = left.within(mlhp.invert(region), self.depth)
