"""Direct φ-FEM: for values that are given on the whole surface, which it builds into u.

It seeks u = u_g + φw. Find w such that, for every v = φz,

    ∫_Ω_h (ρc ∂u/∂t·v + σ(u):∇v − f·v) − ∫_∂Ω_h σ(u)n·v + ghost penalty + residual = 0,

with u_g carried through every term. `pieces` gives the last three. If φ or u_g has a kink in the
body, the product is kept to the cut cells, and the others are ordinary elements: see `ansatz`.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...cases import Case
from ...cases.condition import Role
from ...common.arrays import Array
from .. import Field, Solution, Task
from ..elements.system import System
from ..elements.unfitted import ActiveGrid
from ..solvers.stepping import solutions
from .ansatz import Ansatz, CoredAnsatz
from .assemblers import assemble
from .data import StripData
from .kinks import data_have_kink, has_kink
from .pieces import Pieces
from .terms import Changing, Expression, Term, times_phi
from .walls import crossed_walls

NAME = "phifem-direct"
FAMILY = "phifem"
MESH = "grid"
DEGREES = {2: (1, 2, 3, 4, 5, 6, 7, 8), 3: (1, 2, 3, 4)}
PARAMETERS = ("gamma", "ghost", "ghost_flux", "residual", "level_set_degree", "scales", "classify")


def _surface_matches(case: Case) -> Array:
    return np.unique(case.match("surface", case.geometry.surface_points))


def unsupported(case: Case) -> str | None:
    if case.geometry.kind != "boundary":
        return "it is for a body with a boundary, not an interface or a crack; use phifem-dual"
    matches = _surface_matches(case)
    if not len(matches) or (case.roles(matches) != Role.DIRICHLET).any():
        return "it needs a given displacement or temperature on the whole surface; use phifem-dual"
    if len(matches) > 1:
        return "it needs one smooth value on the whole surface; write its conditions as one formula"
    return None


def solve(task: Task) -> Iterator[Solution]:
    case = (grid := ActiveGrid(task)).case
    side, u_g = case.sides[0], case.conditions[_surface_matches(case)[0]].value[0]
    is_kinked = has_kink(task.case) or data_have_kink(task.case, u_g)
    w, data = grid.primary(side), StripData(grid)
    u = (CoredAnsatz if is_kinked and len(grid.cut) < len(grid.strip) else Ansatz)(grid, w, u_g)
    pieces = Pieces(data, side, data.interpolated(grid.strip, u_g) + (Expression.of(w) | times_phi))
    terms: list[Term | Changing] = [
        *pieces.extended_weak_form(),
        *u.ghost_penalty(pieces),
        *pieces.residual(constrained=False),
    ]

    task.clock.start("assemble")
    system = System(grid.size, symmetric=False)
    u.add_to(system)
    terms += crossed_walls(pieces, u.degree)
    multigrid = assemble(grid, system, terms, springs=False)

    def fields(time: float, unknowns: Array) -> list[Field]:
        return [u.field(time, unknowns)]

    for time, unknowns in solutions(task, system, multigrid):
        yield Solution(system.size, partial(fields, time, unknowns), time)
