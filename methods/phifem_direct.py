"""φ-FEM with u = u_g + φw, for Dirichlet data on the whole of φ = 0.

Find w such that, for every v = φz,

    ∫_Ω_h (∂u/∂t·v + σ(u):∇v − f·v) − ∫_∂Ω_h σ(u)n·v + ghost penalty + residual = 0,

with u_g carried through every term. `pieces` gives the last two.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from phibench.cases import Case
from phibench.cases.arrays import Array
from phibench.cases.case import Condition, Role
from phibench.cases.formula import Formula, InTime
from phibench.meshes import simplex
from phibench.methods import Field, Solution, Task
from phibench.methods.assembly import add_terms
from phibench.methods.boundary import constrain
from phibench.methods.geometric import geometric_multigrid
from phibench.methods.mapping import combine
from phibench.methods.pieces import Pieces
from phibench.methods.spaces import Space
from phibench.methods.stepping import solutions
from phibench.methods.system import System
from phibench.methods.terms import Expression, times_phi
from phibench.methods.unfitted import Unfitted
from phibench.methods.volume import mass, stiffness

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
    case, grid, side = task.case, Unfitted(task), task.case.sides[0]
    lift = case.conditions[_curve_matches(case)[0]].value[0]
    w = grid.primary(side)
    u = (Expression.of(w) | times_phi) + grid.interpolated(grid.strip, lift)
    pieces = Pieces(grid, side, u)
    terms = [*pieces.plain_cells(grid.cells(*Role), constrained=False), *pieces.ghost_penalty()]

    phi_space = Space(task.mesh, w.space.cells, grid.level_set_degree)
    phi = case.geometry.level_set(phi_space.points)[phi_space.cell_nodes] / grid.scales(side).slope
    volume = grid.volume(w, weight=phi)
    lift_space = Space(task.mesh, w.space.cells, grid.data_degree)
    u_g = lift.at(lift_space.points)

    task.clock.start("assemble")
    system = System(grid.size, symmetric=False)
    volume.add_to(system, case, side)
    if not lift.is_zero:
        form = partial(stiffness, side.material.tensor(case.dim))
        stiffness_on = volume.action(form, lift_space.cell_nodes, system.size)
        system.loads.append(lambda time: -stiffness_on(u_g(time)))
        if case.time:
            mass_on = volume.action(mass, lift_space.cell_nodes, system.size)
            system.known_momentum.append(lambda time: mass_on(u_g(time)))
    for wall in grid.box(side, w, volume):
        wall.add_tractions(system)
        for condition, dofs, points in wall.held_nodes():
            constrain(system, condition, dofs, _quotient(grid, condition, lift, points))
    multigrid = geometric_multigrid(grid, system, springs=False)
    add_terms(task, system, terms)

    def fields(time: float, unknowns: Array) -> list[Field]:
        degree = max(task.degree + grid.level_set_degree, grid.data_degree)
        raised = [
            combine(simplex.elevation(case.dim, space.degree, degree), nodal)
            for space, nodal in (
                (lift_space, u_g(time)[lift_space.cell_nodes]),
                (phi_space, phi[..., None]),
                (w.space, unknowns[volume.dofs]),
            )
        ]
        return [Field(volume.geometry, raised[0] + raised[1] * raised[2])]

    for time, unknowns in solutions(task, system, multigrid):
        yield Solution(system.size, partial(fields, time, unknowns), time)


def _quotient(grid: Unfitted, condition: Condition, lift: Formula, points: Array) -> InTime:
    """w = (u − u_g)/φ at nodes of the box. Next to φ = 0, its mean at two points either side."""
    geometry, slope = grid.case.geometry, grid.case.geometry.slope
    direction = geometry.normals(points) * ~geometry.on_wall(points)
    near = np.abs(geometry.level_set(points)) < 1e-3 * grid.h * slope
    # Where φ = 0 only touches the box, no point of the box nearby is off it.
    touching = np.linalg.norm(direction, axis=1) < 0.3
    direction[touching] = geometry.normals(points[touching])
    pair = points + 1e-2 * grid.h * np.multiply.outer([-1, 1], near[:, None] * direction)
    value, known = condition.value[0].at(pair), lift.at(pair)
    phi = geometry.level_set(pair)[..., None] / grid.scales(grid.case.sides[0]).slope
    return lambda time: ((value(time) - known(time)) / phi).mean(axis=0)
