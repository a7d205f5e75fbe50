"""A problem, ready to evaluate:  ∂u/∂t − div σ(u) = f  on each side of φ = 0 that the body has."""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, reduce
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import sympy

from .arrays import Array
from .faces import Faces
from .formulas.formula import Formula, InTime, constant_value
from .formulas.functions import CELL_SIZE, Larger
from .geometry import Geometry
from .material import Material
from .schema import BOX_SIDES, CaseSpec, Parameters

if TYPE_CHECKING:
    from .shapes.shape import FileShape

FREE = -1  # no condition matches: free of traction or flux
BONDED = -2  # φ = 0 joins the two sides here


class Role(IntEnum):
    """What a cell or a facet has to impose."""

    INTERIOR = 0
    DIRICHLET = 1
    NEUMANN = 2
    BONDED = 3
    UNMARKED = 4  # a junction or a crack tip lies inside


@dataclass(frozen=True, eq=False)
class Side:
    """The part of the body where `sign`·φ is negative."""

    index: int  # 0 inside, 1 outside
    material: Material
    exact: Formula | None
    source: Formula
    initial: Formula

    @property
    def sign(self) -> int:
        return 1 - 2 * self.index


@dataclass(frozen=True, eq=False)
class Condition:
    """Dirichlet: u = value on the `fixed` components. Natural: σ(u)n = value + stress·n."""

    at: str
    switch: Formula | None  # the `where` of the case file
    fixed: tuple[bool, ...]
    value: tuple[Formula, ...]  # by side
    stress: tuple[Formula, ...]
    text: str
    faces: Faces | None = None

    @cached_property
    def where(self) -> Formula | None:
        """Negative where it applies, on its faces too. `match` is quicker."""
        parts = [self.switch.expressions.item()] if self.switch else []
        parts += self.faces.level_sets() if self.faces else []
        return Formula(reduce(Larger, parts), 3) if self.faces and parts else self.switch

    @property
    def is_dirichlet(self) -> bool:
        return any(self.fixed)

    def applies_at(self, place: str) -> bool:
        return self.at == place or (self.at == "box" and place in BOX_SIDES)

    def traction(self, side: Side, points: Array, normals: Array) -> InTime:
        """σ(u)n, or the inward heat flux, for the side's outward `normals`."""
        value = self.value[side.index].at(points)
        if self.stress[side.index].is_zero:
            return value
        stress = self.stress[side.index].at(points)
        return lambda time: value(time) + np.einsum("...ia,...a->...i", stress(time), normals)


@dataclass(frozen=True)
class Time:
    end: float
    step: sympy.Expr  # in h
    scheme: str
    overshoot: bool

    def requested_step(self, h: float) -> float:
        return constant_value(self.step.subs(CELL_SIZE, h))

    def steps(self, h: float) -> tuple[float, int]:
        """The step and how many there are. It shrinks to land on `end`, unless `overshoot`."""
        step = self.requested_step(h)
        count = max(1, math.ceil(self.end / step - 1e-9))
        return (step if self.overshoot else self.end / count), count


@dataclass(frozen=True, eq=False)
class Probe:
    name: str
    field: str
    point: Array
    expected: float | None

    @property
    def is_value(self) -> bool:
        """Of u itself, and not of a stress or a flux."""
        return self.field.startswith(("temperature", "displacement"))


@dataclass(frozen=True, eq=False)
class Shape:
    """A CAD primitive: a disc, an ellipse or a ball."""

    centre: Array
    radii: Array


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    path: Path
    spec: CaseSpec  # the file as written
    geometry: Geometry
    sides: tuple[Side, ...]
    conditions: tuple[Condition, ...]
    time: Time | None
    probes: tuple[Probe, ...]
    cad: tuple[Shape, ...] | Path  # empty when the fitted mesh comes from φ
    n: tuple[int, ...]
    degree: int
    shapes: tuple["FileShape", ...] = ()  # from files
    part: Faces | None = None  # all faces of the first CAD part that the body is made of

    @property
    def title(self) -> str:
        return self.spec.title or self.name

    @property
    def physics(self) -> str:
        return self.spec.physics

    @property
    def parameters(self) -> Parameters:
        return self.spec.parameters

    @property
    def dim(self) -> int:
        return self.geometry.dim

    @property
    def components(self) -> int:
        return self.dim if self.physics == "elasticity" else 1

    @property
    def has_exact(self) -> bool:
        return self.spec.exact is not None

    @property
    def target_probe(self) -> Probe | None:
        name = self.spec.target and self.spec.target.probe
        return next((probe for probe in self.probes if probe.name == name), None)

    @property
    def has_faces(self) -> bool:
        return any(condition.faces for condition in self.conditions)

    def times(self, n: int) -> Array:
        """When a method must deliver a solution: after each step, or once if steady."""
        if self.time is None:
            return np.zeros(1)
        step, count = self.time.steps(self.geometry.cell_diameter(n))
        return step * np.arange(1, count + 1)

    def switches(self, place: str) -> list[Formula]:
        """The formulas whose sign decides what holds at `place`: a box side or "curve"."""
        name = self.geometry.kind if place == "curve" else place
        formulas = [c.switch for c in self.conditions if c.applies_at(name)]
        extent = [self.geometry.crack_extent] if place == "curve" else []
        return [formula for formula in extent + formulas if formula is not None]

    def near_a_switch(self, points: Array, reach: Array | float) -> Array:
        """Whether a `where` on φ = 0 may change its sign within `reach` of each point."""
        near = np.zeros(points.shape[:-1], bool)
        for switch in self.switches("curve"):
            slopes = np.linalg.norm(switch.gradient(points), axis=-1)
            near |= ~(np.abs(switch(points)) > 1.5 * reach * slopes)
        return near

    def onto_curve(self, points: Array, step: float, gap: float) -> Array:
        """Points within `gap` of φ = 0, moved onto it if that can decide their condition."""
        if not self.geometry.shapes:
            return self.geometry.project(points, step) if self.switches("curve") else points
        moved, near = points.copy(), self.near_a_switch(points, gap)
        moved[near] = self.geometry.project(points[near], step)
        return moved

    def match(self, place: str, points: Array, faces: Array | None = None) -> Array:
        """The index of the condition at each point of `place`, or FREE or BONDED.

        `faces` are those of the CAD part that the points lie on, if a mesh knows them.
        """
        name = self.geometry.kind if place == "curve" else place
        found = np.full(points.shape[:-1], BONDED if name == "interface" else FREE)
        for index, condition in reversed(list(enumerate(self.conditions))):
            if condition.applies_at(name):
                holds = condition.switch(points) < 0 if condition.switch else np.True_
                found[holds & (not condition.faces or condition.faces.hold(points, faces))] = index
        if place == "curve" and self.geometry.crack_extent:
            found[self.geometry.crack_extent(points) >= 0] = BONDED
        return found

    def roles(self, matches: Array) -> Array:
        """The role that each result of `match` asks for."""
        roles = [Role.DIRICHLET if c.is_dirichlet else Role.NEUMANN for c in self.conditions]
        return np.array([*roles, Role.BONDED, Role.NEUMANN])[matches]

    def tractions(self, side: Side, matches: Array, points: Array, normals: Array) -> InTime:
        """The natural data of whichever condition each point matches, and zero for the rest."""
        parts = [
            (at, condition.traction(side, points[at], normals[at]))
            for index, condition in enumerate(self.conditions)
            if not condition.is_dirichlet and (at := matches == index).any()
        ]
        return self._piecewise(matches, parts)

    def dirichlet_values(self, side: Side, matches: Array, points: Array) -> InTime:
        """The Dirichlet data of whichever condition each point matches, and zero for the rest."""
        parts = [
            (at, condition.value[side.index].at(points[at]))
            for index, condition in enumerate(self.conditions)
            if condition.is_dirichlet and (at := matches == index).any()
        ]
        return self._piecewise(matches, parts)

    def _piecewise(self, matches: Array, parts: list[tuple[Array, InTime]]) -> InTime:
        def values(time: float) -> Array:
            result = np.zeros((*matches.shape, self.components))
            for at, part in parts:
                result[at] = part(time)
            return result

        return values
