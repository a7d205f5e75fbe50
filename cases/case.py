"""A problem, ready to evaluate:  ρc ∂u/∂t − div σ(u) = f  on each side of φ = 0 in the body."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import sympy

from ..common.arrays import Array
from ..common.costs import Built
from ..geometry.formulas.formula import Formula, InTime, constant_value
from ..geometry.formulas.functions import CELL_SIZE
from ..geometry.geometry import Geometry
from .cad_faces import CadFaces
from .condition import Condition, Role
from .schema import CaseSpec, Parameters, place_named
from .side import Side

if TYPE_CHECKING:
    from ..geometry.shape import FileShape

FREE = -1  # no condition matches: free of traction or flux
BONDED = -2  # φ = 0 joins the two sides here
BEND = 1.5  # a margin on the distance to where a `where` is zero, which is known to first order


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
class Primitive:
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
    cad: tuple[Primitive, ...] | Path  # empty when the fitted mesh comes from φ
    n: tuple[int, ...]
    degree: int
    shapes: tuple["FileShape", ...] = ()  # from files
    part: CadFaces | None = None  # all faces of the first CAD part that the body is made of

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

    @property
    def repairs(self) -> str:
        """What the files of its shapes needed."""
        repaired = [shape for shape in self.shapes if shape.repairs]
        return "; ".join(f"{shape.path.name}: {', '.join(shape.repairs)}" for shape in repaired)

    def handed_over(self, names: list[str]) -> Built:
        """What was built from those files, for a run that has paid for these things already."""
        return {name: it for shape in self.shapes for name, it in shape.handed_over(names).items()}

    @property
    def features(self) -> set[str]:
        """What it has that a method must name in SUPPORTS."""
        on_surface = self.conditions_at("surface").values()
        has = {
            "convection": any(c.convection for c in self.conditions),
            "capacity": self.time and any(side.material.capacity != 1 for side in self.sides),
            "normal_displacement": any(c.sliding for c in self.conditions),
            "free": any(any(c.fixed) and not all(c.fixed) for c in on_surface),
        }
        return {name for name, is_there in has.items() if is_there}

    @property
    def has_changing_transfer(self) -> bool:
        """Whether an h of convection depends on time, and with it the matrix."""
        return any(c.convection and c.convection.h.is_transient for c in self.conditions)

    def times(self, n: int) -> Array:
        """When a method must deliver a solution: after each step, or once if steady."""
        if self.time is None:
            return np.zeros(1)
        step, count = self.time.steps(self.geometry.cell_diameter(n))
        return step * np.arange(1, count + 1)

    def conditions_at(self, place: str) -> dict[int, Condition]:
        """By their indices. A `place` is a side of the box, or "surface" for φ = 0."""
        name = self.geometry.kind if place == "surface" else place
        return {index: c for index, c in enumerate(self.conditions) if c.applies_at(name)}

    def conditions_in_reach(self, place: str) -> list[Condition]:
        """Those at a place, up to the first that takes all that is left of it."""
        found = list(self.conditions_at(place).values())
        is_last = [not (condition.switch or condition.faces) for condition in found]
        return found[: is_last.index(True) + 1] if any(is_last) else found

    def switches(self, place: str) -> list[Formula]:
        """The formulas whose sign decides what holds at `place`."""
        formulas = [condition.switch for condition in self.conditions_at(place).values()]
        extent = [self.geometry.crack_extent] if place == "surface" else []
        return [formula for formula in extent + formulas if formula is not None]

    def near_a_switch(self, points: Array, reach: Array | float) -> Array:
        """Whether a `where` on φ = 0 may change its sign within `reach` of each point."""
        near = np.zeros(points.shape[:-1], bool)
        for switch in self.switches("surface"):
            slopes = np.linalg.norm(switch.gradient(points), axis=-1)
            near |= ~(np.abs(switch(points)) > BEND * reach * slopes)
        return near

    def onto_surface(self, points: Array, step: float, gap: float) -> Array:
        """Points within `gap` of φ = 0, moved onto it if that can decide their condition."""
        if not self.geometry.is_costly:
            return self.geometry.project(points, step) if self.switches("surface") else points
        moved, near = points.copy(), self.near_a_switch(points, gap)
        moved[near] = self.geometry.project(points[near], step)
        return moved

    def match(self, place: str, points: Array, faces: Array | None = None) -> Array:
        """The index of the condition at each point of `place`, or FREE or BONDED.

        `faces` are those of the CAD part that the points lie on, if a mesh knows them.
        """
        place = place_named(place)
        is_joined = place == "surface" and self.geometry.kind == "interface"
        found = np.full(points.shape[:-1], BONDED if is_joined else FREE)
        for index, condition in reversed(self.conditions_at(place).items()):
            found[condition.covers(points, faces)] = index
        if place == "surface" and self.geometry.crack_extent:
            found[self.geometry.crack_extent(points) >= 0] = BONDED
        return found

    def roles(self, matches: Array) -> Array:
        """The role that each result of `match` asks for."""
        return np.array([*(c.role for c in self.conditions), Role.BONDED, Role.NEUMANN])[matches]

    # The data of whichever condition each point matches, and zero where that has none

    def tractions(self, side: Side, matches: Array, points: Array, normals: Array) -> InTime:
        """g."""
        return self._piecewise(
            matches,
            lambda c, at: None if c.is_dirichlet else c.traction(side, points[at], normals[at]),
        )

    def held_values(
        self, side: Side, matches: Array, points: Array, normals: Array | None = None
    ) -> InTime:
        """u_g. That of sliding needs the `normals`, and is left out without them."""

        def values(condition: Condition, at: Array) -> InTime | None:
            if condition.sliding and normals is not None:
                return condition.held_value(side, points[at], normals[at])
            return condition.value[side.index].at(points[at]) if condition.is_dirichlet else None

        return self._piecewise(matches, values)

    def held(self, matches: Array, normals: Array) -> Array:
        """P, as (..., component, component)."""
        found = np.zeros((*matches.shape, self.components, self.components))
        for index, condition in enumerate(self.conditions):
            found[matches == index] = condition.held(normals[matches == index])
        return found

    def transfer(self, matches: Array, points: Array) -> InTime:
        """The h of convection."""
        return self._piecewise(
            matches, lambda c, at: c.convection.h.at(points[at]) if c.convection else None
        )

    def ambient(self, side: Side, matches: Array, points: Array) -> InTime:
        return self._piecewise(
            matches,
            lambda c, at: c.convection.ambient[side.index].at(points[at]) if c.convection else None,
        )

    def _piecewise(
        self, matches: Array, data: Callable[[Condition, Array], InTime | None]
    ) -> InTime:
        parts = [
            (at, part)
            for index, condition in enumerate(self.conditions)
            if (at := matches == index).any() and (part := data(condition, at))
        ]

        def values(time: float) -> Array:
            result = np.zeros((*matches.shape, self.components))
            for at, part in parts:
                result[at] = part(time)
            return result

        return values
