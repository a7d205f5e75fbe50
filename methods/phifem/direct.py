"""φ-FEM with u = u_g + φw, for Dirichlet data on the whole of φ = 0.

Find w such that, for every v = φz,

    ∫_Ω_h (∂u/∂t·v + σ(u):∇v − f·v) − ∫_∂Ω_h σ(u)n·v + ghost penalty + residual = 0,

with u_g carried through every term. `pieces` gives the last two.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...cases import Case
from ...cases.arrays import Array
from ...cases.case import Condition, Role
from ...cases.formulas.formula import Formula, InTime
from .. import Field, Solution, Task
from ..elements.boundary import constrain
from ..elements.forms import mass, stiffness
from ..elements.mapping import raised
from ..elements.system import System
from ..elements.unfitted import ActiveGrid, Unknown
from ..solvers.geometric import geometric_multigrid
from ..solvers.stepping import solutions
from .assemblers import add_terms
from .data import StripData
from .pieces import Pieces
from .terms import Expression, Term, times_phi

NAME = "phifem-direct"
MESH = "grid"


def _curve_matches(case: Case) -> Array:
    return np.unique(case.match("curve", case.geometry.curve_points))


def unsupported(case: Case) -> str | None:
    if case.geometry.kind != "boundary":
        return "u = u_g + φw describes a Dirichlet boundary, not an interface or a crack"
    matches = _curve_matches(case)
    if not len(matches) or (case.roles(matches) != Role.DIRICHLET).any():
        return "u = u_g + φw needs Dirichlet data on the whole of φ = 0"
    if len(matches) > 1:
        return "u = u_g + φw needs one smooth u_g; write the conditions on φ = 0 as one formula"
    return None


def solve(task: Task) -> Iterator[Solution]:
    case, grid = task.case, ActiveGrid(task)
    u_g = case.conditions[_curve_matches(case)[0]].value[0]
    u = _Ansatz(grid, grid.primary(case.sides[0]), u_g)
    terms = _strip_terms(u)

    task.clock.start("assemble")
    system = System(grid.size, symmetric=False)
    _add_volume_terms(system, u)
    _add_box_conditions(system, u)
    multigrid = geometric_multigrid(grid, system, springs=False)
    add_terms(grid, system, terms)

    for time, w in solutions(task, system, multigrid):
        yield Solution(system.size, partial(u.fields, time, w), time)


class _Ansatz:
    """u = u_g + φw on the active mesh, with φ and u_g interpolated."""

    def __init__(self, grid: ActiveGrid, w: Unknown, u_g: Formula) -> None:
        self.grid, self.w, self.u_g, self.side = grid, w, u_g, grid.case.sides[0]
        phi_space = grid.space(self.side, grid.level_set_degree)
        self._phi_values = self.phi(phi_space.points).take(phi_space.cell_nodes)
        self.volume = grid.volume(w, weight=self._phi_values)
        self.u_g_space = grid.space(self.side, grid.data_degree)
        self.u_g_values = u_g.at(self.u_g_space.points)

    def phi(self, points: Array) -> Array:
        """With a unit slope."""
        return self.grid.case.geometry.level_set(points) / self.grid.scales(self.side).slope

    def fields(self, time: float, w: Array) -> list[Field]:
        grid, volume = self.grid, self.volume
        degree = max(grid.degree + grid.level_set_degree, grid.data_degree)
        u_g = raised(self.u_g_values(time)[self.u_g_space.cell_nodes], grid.case.dim, degree)
        phi = raised(self._phi_values[..., None], grid.case.dim, degree)
        return [Field(volume.geometry, u_g + phi * raised(w[volume.dofs], grid.case.dim, degree))]


def _strip_terms(u: _Ansatz) -> list[Term]:
    """−∫_∂Ω_h σ(u)n·v + residual + ghost penalty."""
    grid, data = u.grid, StripData(u.grid)
    on_strip = data.interpolated(grid.strip, u.u_g) + (Expression.of(u.w) | times_phi)
    pieces = Pieces(data, u.side, on_strip)
    return [*pieces.plain_cells(grid.cells(*Role), constrained=False), *pieces.ghost_penalty()]


def _add_volume_terms(system: System, u: _Ansatz) -> None:
    """∫_Ω_h ∂u/∂t·v + σ(u):∇v − f·v: first for φw, then for u_g, which is known."""
    case, nodes = u.grid.case, u.u_g_space.cell_nodes
    u.volume.add_to(system, case, u.side)
    if u.u_g.is_zero:
        return
    form = partial(stiffness, u.side.material.tensor(case.dim))
    stiffness_on = u.volume.action(form, nodes, system.size)
    system.loads.append(lambda time: -stiffness_on(u.u_g_values(time)))
    if case.time:
        mass_on = u.volume.action(mass, nodes, system.size)
        system.known_momentum.append(lambda time: mass_on(u.u_g_values(time)))


def _add_box_conditions(system: System, u: _Ansatz) -> None:
    for wall in u.grid.box(u.side, u.w, u.volume.weight):
        wall.add_tractions(system)
        for condition, dofs, points in wall.held_nodes():
            constrain(system, condition, dofs, _quotient(u, condition, points))


def _quotient(u: _Ansatz, condition: Condition, points: Array) -> InTime:
    """w = (u − u_g)/φ at nodes of the box. Next to φ = 0, its mean at two points either side."""
    geometry, h = u.grid.case.geometry, u.grid.h
    direction = geometry.normals(points) * ~geometry.on_wall(points)
    near = np.abs(geometry.level_set(points)) < 1e-3 * h * geometry.slope
    # Where φ = 0 only touches the box, no point of the box nearby is off it.
    touching = np.linalg.norm(direction, axis=1) < 0.3
    direction[touching] = geometry.normals(points[touching])
    pair = points + 1e-2 * h * np.multiply.outer([-1, 1], near[:, None] * direction)
    value, known, phi = condition.value[0].at(pair), u.u_g.at(pair), u.phi(pair)[..., None]
    return lambda time: ((value(time) - known(time)) / phi).mean(axis=0)
