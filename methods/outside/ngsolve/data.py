"""The data of a case as NGSolve's coefficients: by their values at its quadrature points.

So any formula will do, even one that has the distance to a shape from a file.
"""

from functools import cached_property
from typing import Any

import ngsolve as ng
import numpy as np

from ....cases.condition import Role
from ....common.arrays import Array
from ...task import Task
from .meshing import Meshed, Patch
from .sampling import Sampling


class Data:
    def __init__(self, task: Task, body: Meshed) -> None:
        self._case, self._body, self._degree = task.case, body, task.degree

    @cached_property
    def _rim(self) -> Sampling:
        return Sampling(self._body.mesh, ng.BND, self._degree + 1)

    @cached_property
    def _points(self) -> Array:
        return self._rim.by_element(self._body.points(self._rim.sites))

    def _zeros(self) -> Array:
        return np.zeros((*self._points.shape[:2], self._case.components))

    def _on(self, patches: list[Patch]) -> Any:
        return self._body.mesh.Boundaries(self._body.names(patches))

    def set_held_values(self, solution: Any) -> None:
        """Where two conditions meet, NGSolve takes the mean."""
        case, body, values = self._case, self._body, None
        for patch in body.patches:
            held = patch.condition.on(patch.place)
            if held.is_dirichlet and not (value := held.value[patch.side]).is_zero:
                values = self._zeros() if values is None else values
                values[patch.facets] = value(self._points[patch.facets])
        if values is None:
            return
        parts = solution.components if case.physics == "elasticity" else [solution]
        for axis, part in enumerate(parts):
            if patches := body.holding(axis):
                given = self._rim.coefficient(values[..., [axis]])
                part.Set(given, definedon=self._on(patches), bonus_intorder=2)

    def add_to(self, stiffness: Any, load: Any, u: Any, v: Any) -> None:
        self._add_source(load, v)
        if patches := [each for each in self._body.patches if not each.condition.is_dirichlet]:
            self._add_natural(patches, stiffness, load, u, v)

    def _add_source(self, load: Any, v: Any) -> None:
        case, body = self._case, self._body
        if all(side.source.is_zero for side in case.sides):
            return
        inside = Sampling(body.mesh, ng.VOL, self._degree)
        points = inside.by_element(body.points(inside.sites))
        values = np.empty((*points.shape[:2], case.components))
        for side in case.sides:
            own = body.cell_sides == side.index
            values[own] = side.source(points[own])
        load += inside.coefficient(body.scale**2 * values) * v * ng.dx(intrules=inside.rules)

    def _add_natural(self, patches: list[Patch], stiffness: Any, load: Any, u: Any, v: Any) -> None:
        case, body, rim = self._case, self._body, self._rim
        normals = rim.by_element(ng.BoundaryFromVolumeCF(ng.specialcf.normal(case.dim))(rim.sites))
        loads, transfer = self._zeros(), self._zeros()
        for condition, side in {(each.condition, each.side) for each in patches}:
            alike = (each for each in patches if (each.condition, each.side) == (condition, side))
            own = np.any([each.facets for each in alike], axis=0)
            points = self._points[own]
            loads[own] = condition.traction(case.sides[side], points, normals[own])(0.0)
            if convection := condition.convection:
                transfer[own] = convection.h(points)
                loads[own] += transfer[own] * convection.ambient[side](points)

        def over(some: list[Patch]) -> Any:
            return ng.ds(definedon=self._on(some), intrules=rim.rules)

        load += rim.coefficient(body.scale * loads) * v * over(patches)
        if cooled := [each for each in patches if each.condition.role == Role.CONVECTIVE]:
            stiffness += rim.coefficient(body.scale * transfer) * u * v * over(cooled)
