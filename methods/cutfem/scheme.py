"""Isoparametric CutFEM through xfem: Nitsche's method and a ghost penalty, on the same grids.

A mapping of degree k carries the zero line of φ's linear interpolant onto φ = 0. On each side,

    ∫_Ω (∂u/∂t·v + σ(u):∇v − f·v) − ∫_ΓN g·v + γ_g M/h² Σ_F ∫_ω(F) (u − u′)·(v − v′)
        − ∫_Γ ({σ(u)n}·[v] + {σ(v)n}·[u] − γk(k + 1){M}/h [u]·[v]) = 0.

On Γ_D, [u] = u − u_g. On an interface [u] = u₁ − u₂, and the mean {·} leans to the softer side.
u′ is the polynomial of the other cell of the pair ω(F), and M is 2μ + λ or the conductivity.
Away from φ = 0 it shares φ-FEM's assembly; its matrix is symmetric.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from typing import Any

import ngsolve
import numpy as np
from ngsolve import InnerProduct as inner
from scipy.sparse import csr_matrix

from ...cases import Case
from ...cases.arrays import Array
from ...cases.case import Condition, Side
from ...cases.formulas.formula import InTime
from ...meshes import simplex
from .. import Field, Solution, Task
from ..elements.boundary import Boundary
from ..elements.mapping import Sites, facet_quadrature
from ..elements.system import System
from ..elements.unfitted import ActiveGrid, Unknown
from ..solvers.geometric import geometric_multigrid
from ..solvers.stepping import solutions
from ..task import SolveError
from .cut_strip import CutStrip, Form

NAME = "cutfem"
MESH = "grid"
REQUIRES = "xfem"

NITSCHE = 10  # γ
GHOST = 0.05  # γ_g


def unsupported(case: Case) -> str | None:
    if case.dim == 3:
        return "it is implemented in 2D only"
    if case.spec.crack:
        return "it is implemented for boundaries and interfaces, not cracks"
    return None if len(case.geometry.curve_points) else "φ = 0 is not in the box: nothing is cut"


@dataclass(eq=False)
class _Scheme:
    """The terms on the strip. Its lengths are in box lengths L, hence the factors of L."""

    strip: CutStrip
    system: System

    def __post_init__(self) -> None:
        grid = self.strip.grid
        self.case, self.length = grid.case, grid.case.geometry.length
        self.h = grid.h / self.length
        self.penalty = NITSCHE * grid.degree * (grid.degree + 1) / self.h

    def _stress(self, side: Side, u: Any) -> Any:
        gradient = ngsolve.grad(u)
        if self.case.physics == "heat":
            return side.material.modulus * gradient
        mu, lam = side.material.coefficients
        return 2 * mu * ngsolve.Sym(gradient) + lam * ngsolve.Trace(gradient) * ngsolve.Id(2)

    def _traction(self, side: Side, u: Any) -> Any:
        return self._stress(side, u) * self.strip.normal

    def _matrix(self, form: Form, trial: Side, test: Side, jumps: bool = False) -> csr_matrix:
        matrix = self.strip.matrix(form, jumps=jumps) @ self.strip.unknowns(trial)
        return csr_matrix(self.strip.unknowns(test).T @ matrix)

    def add_volume(self, side: Side) -> None:
        strip, system, dx = self.strip, self.system, self.strip.dx(side)
        weight = GHOST * _stiffness(side) / self.h**2

        def stiffness(u: Any, v: Any) -> Any:
            ghost = weight * inner(u - u.Other(), v - v.Other()) * strip.patches(side)
            return inner(self._stress(side, u), ngsolve.grad(v)) * dx + ghost

        def mass(u: Any, v: Any) -> Any:
            return self.length**2 * inner(u, v) * dx

        system.stiffness.append(self._matrix(stiffness, side, side, jumps=True))
        if not side.source.is_zero:
            system.loads.append(strip.load(side, mass, side.source.at))
        if self.case.time:
            system.inertia.append(self._matrix(mass, side, side))
            system.initial_momentum.append(strip.load(side, mass, side.initial.at)(0.0))

    def add_box(self, side: Side, u: Unknown) -> None:
        for place, cells, local in self.strip.grid.walls(side):
            wall = _CutWall(self.case, side, place, self.strip.mapped(cells), local, u.dofs(cells))
            wall.add_tractions(self.system)
            wall.add_constraints(self.system)

    def add_boundary(self) -> None:
        unclaimed = ngsolve.CF(1)  # the first condition that matches wins
        for condition in (c for c in self.case.conditions if c.applies_at("boundary")):
            where = self.strip.function(condition.where) if condition.where else ngsolve.CF(-1)
            here = unclaimed * ngsolve.IfPos(-where, 1, 0)
            (self._add_dirichlet if condition.is_dirichlet else self._add_natural)(condition, here)
            unclaimed = unclaimed - here

    def _add_dirichlet(self, condition: Condition, here: Any) -> None:
        side, on_curve = self.case.sides[0], self.strip.on_curve

        def on_value(u: Any, v: Any) -> Any:
            test = self.penalty * _stiffness(side) * v - self._traction(side, v)
            return on_curve(here * inner(u, test))

        def nitsche(u: Any, v: Any) -> Any:
            return on_value(u, v) + on_curve(-here * inner(self._traction(side, u), v))

        self.system.stiffness.append(self._matrix(nitsche, side, side))
        self.system.loads.append(self.strip.load(side, on_value, condition.value[0].at))

    def _add_natural(self, condition: Condition, here: Any) -> None:
        side = self.case.sides[0]

        def traction(points: Array) -> InTime:
            return condition.traction(side, points, self.case.geometry.normals(points))

        def work(g: Any, v: Any) -> Any:
            return self.strip.on_curve(self.length * here * inner(g, v))

        self.system.loads.append(self.strip.load(side, work, traction))

    def add_interface(self) -> None:
        compliance = sum(1 / _stiffness(side) for side in self.case.sides)

        def mean_traction(side: Side, u: Any) -> Any:
            return 1 / (_stiffness(side) * compliance) * self._traction(side, u)

        def nitsche(trial: Side, test: Side, u: Any, v: Any) -> Any:
            jump_u, jump_v = trial.sign * u, test.sign * v
            consistency = inner(mean_traction(trial, u), jump_v)
            symmetry = inner(mean_traction(test, v), jump_u)
            penalty = self.penalty * 2 / compliance * inner(jump_u, jump_v)
            return self.strip.on_curve(penalty - consistency - symmetry)

        for trial, test in product(self.case.sides, repeat=2):
            self.system.stiffness.append(self._matrix(partial(nitsche, trial, test), trial, test))


def _stiffness(side: Side) -> float:
    return float(side.material.tensor(2).max())


class _CutWall(Boundary):
    """Tractions on the box act only where the linear level set is on the wall's own side."""

    @cached_property
    def _quadrature(self) -> tuple[Sites, Array, Array]:
        ends = simplex.facet_vertices(2)[self.local]
        values = self.side.sign * self.case.geometry.level_set(self.geometry[:, :3])
        first, last = np.take_along_axis(values, ends, axis=1).T
        zero = (first / np.where(first != last, first - last, np.inf)).clip(0, 1)
        start, stop = np.where(first < 0, 0, zero), np.where(last < 0, 1, zero)
        corners = simplex.barycentric(np.stack([start, stop], axis=1)[..., None])
        return facet_quadrature(
            self.geometry, self.local, 2 * self.degree + 4, corners, self.pieces
        )


def solve(task: Task) -> Iterator[Solution]:
    case, grid = task.case, ActiveGrid(task)
    primaries = [grid.primary(side) for side in case.sides]
    if not len(grid.cut):  # NGSolve crashes on an empty mesh
        raise SolveError("the grid misses φ = 0, so no cell is cut; choose a larger n")
    strip = CutStrip(grid)

    task.clock.start("assemble")
    system = System(grid.size, symmetric=True)
    scheme = _Scheme(strip, system)
    for side, u in zip(case.sides, primaries, strict=True):
        grid.volume(u, rows=~np.isin(u.space.cells, strip.cells)).add_to(system, case, side)
        scheme.add_volume(side)
        scheme.add_box(side, u)
    multigrid = geometric_multigrid(grid, system)
    scheme.add_interface() if len(case.sides) == 2 else scheme.add_boundary()

    def fields(unknowns: Array) -> list[Field]:
        return [
            Field(strip.mapped(u.space.cells), unknowns[u.dofs()], side)
            for side, u in enumerate(primaries)
        ]

    for time, unknowns in solutions(task, system, multigrid):
        yield Solution(system.size, partial(fields, unknowns), time)
