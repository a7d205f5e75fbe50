"""The dual schemes: each cut cell imposes its role through auxiliary unknowns (see `pieces`).

    Dirichlet   u − u_g = φp/h
    Neumann     y = −σ(u),  y∇φ + g|∇φ| = −φq/h
    bonded      u₁ − u₂ = φp/h,  yᵢ = −σᵢ(uᵢ),  (y₁ − y₂)∇φ = −φq/h
    unmarked    nothing but the stabilisation

A boundary has one side; an interface and a crack have two, each with its own active mesh.
"""

from collections.abc import Iterator
from functools import partial

from ...cases.arrays import Array
from ...cases.case import Role
from ..elements.system import System
from ..elements.unfitted import ActiveGrid, Region
from ..solvers.geometric import geometric_multigrid
from ..solvers.stepping import solutions
from ..task import Field, Solution, Task
from .assemblers import add_terms
from .data import StripData
from .pieces import Pieces
from .terms import Expression, Term
from .walls import crossed_walls


def _one_side(side: Pieces) -> Iterator[Term]:
    grid = side.grid
    yield from side.ghost_penalty(grid.ghost_facets(side.side))
    if len((plain := grid.cells(Role.DIRICHLET, Role.UNMARKED)).cells):
        yield from side.plain_cells(plain, constrained=True)
    if len((held := grid.cells(Role.DIRICHLET)).cells):
        yield side.value_constraint(held, side.u - side.boundary_value(held), side.modulus)
    if len((loaded := grid.cells(Role.NEUMANN)).cells):
        y, terms = side.auxiliary_flux(loaded)
        yield from terms
        yield side.flux_constraint(loaded, y, side.modulus, loaded=True)


def _bond(cells: Region, inside: Pieces, outside: Pieces, multiplier: bool) -> Iterator[Term]:
    (y_in, terms_in), (y_out, terms_out) = (s.auxiliary_flux(cells) for s in (inside, outside))
    yield from terms_in + terms_out
    softer, stiffer = sorted((inside.modulus, outside.modulus))
    yield inside.value_constraint(cells, inside.u - outside.u, softer)
    yield inside.flux_constraint(cells, y_in - y_out, stiffer, False, multiplier)


def strip_terms(sides: list[Pieces], multiplier: bool) -> list[Term]:
    """Without the `multiplier` q on bonded cells, this is the interface scheme as printed."""
    grid = sides[0].grid
    terms = [term for side in sides for term in _one_side(side)]
    if len((bonded := grid.cells(Role.BONDED)).cells):
        terms += _bond(bonded, sides[0], sides[1], multiplier)
    return terms


def solve_dual(task: Task, multiplier: bool) -> Iterator[Solution]:
    case, grid = task.case, ActiveGrid(task)
    primaries = [grid.primary(side) for side in case.sides]
    data = StripData(grid)
    sides = [Pieces(data, side, Expression.of(primaries[side.index])) for side in case.sides]
    terms = strip_terms(sides, multiplier)
    crossed = [wall for side in sides for wall in crossed_walls(side, grid.degree)]
    volumes = [grid.volume(u) for u in primaries]

    task.clock.start("assemble")
    system = System(grid.size, symmetric=False)
    for side, u, volume in zip(case.sides, primaries, volumes, strict=True):
        volume.add_to(system, case, side)
        for facets in grid.whole_walls(side):
            wall = grid.wall(side, u, *facets)
            wall.add_tractions(system)
            wall.add_constraints(system)
    for part in crossed:
        part.add_data(system)
    multigrid = geometric_multigrid(grid, system)
    for part in crossed:
        part.add_extended_weak_form(system)
    add_terms(grid, system, terms)

    def fields(unknowns: Array) -> list[Field]:
        return [Field(v.geometry, unknowns[v.dofs], side) for side, v in enumerate(volumes)]

    for time, unknowns in solutions(task, system, multigrid):
        yield Solution(system.size, partial(fields, unknowns), time)
