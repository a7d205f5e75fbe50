"""The dual schemes: each cut cell imposes its role through auxiliary unknowns (see `pieces`).

    Dirichlet   u − u_g = φp/h
    Neumann     y = −σ(u),  y∇φ + g|∇φ| = −φq/h
    bonded      u₁ − u₂ = φp/h,  yᵢ = −σᵢ(uᵢ),  (y₁ − y₂)∇φ = −φq/h
    unmarked    nothing but the stabilisation

A boundary has one side; an interface and a crack have two, each with its own active mesh.
`tips` has the cells around a crack's tip, and `walls` the facets where φ = 0 meets the box.
"""

from collections.abc import Iterator
from functools import partial

from ...cases.arrays import Array
from ...cases.case import Role
from ..elements.system import System
from ..elements.unfitted import ActiveGrid
from ..solvers.geometric import geometric_multigrid
from ..solvers.stepping import solutions
from ..task import Field, Solution, Task
from .assemblers import add_terms
from .data import StripData
from .pieces import Pieces
from .terms import Expression, Term
from .tips import with_open_tips
from .walls import crossed_walls


def _fluxes(side: Pieces) -> tuple[dict[Role, Expression], list[Term]]:
    """y on the cells of each role. The paper's has a seam at a tip, through which force leaks."""
    grid, roles = side.grid, (Role.NEUMANN, Role.BONDED)
    groups = [roles] if grid.parameters.classify == "samples" else [roles[:1], roles[1:]]
    fluxes, terms = {}, []
    for group in groups:
        if len((cells := grid.cells(*group)).cells):
            y, own = side.auxiliary_flux(cells)
            fluxes |= dict.fromkeys(group, y)
            terms += own
    return fluxes, terms


def _one_side(side: Pieces, fluxes: dict[Role, Expression]) -> Iterator[Term]:
    grid = side.grid
    yield from side.ghost_penalty(grid.ghost_facets(side.side))
    if len((plain := grid.cells(Role.DIRICHLET, Role.UNMARKED)).cells):
        yield from side.plain_cells(plain, constrained=True)
    if len((held := grid.cells(Role.DIRICHLET)).cells):
        yield side.value_constraint(held, side.u - side.boundary_value(held), side.modulus)
    if len((loaded := grid.cells(Role.NEUMANN)).cells):
        yield side.flux_constraint(loaded, fluxes[Role.NEUMANN], side.modulus, loaded=True)


def strip_terms(sides: list[Pieces], multiplier: bool) -> list[Term]:
    """Without the `multiplier` q on bonded cells, this is the interface scheme as printed."""
    terms, fluxes = [], []
    for side in sides:
        y, own = _fluxes(side)
        fluxes.append(y)
        terms += [*own, *_one_side(side, y)]
    inside, outside = sides[0], sides[-1]
    softer, stiffer = sorted((inside.modulus, outside.modulus))
    if len((bonded := inside.grid.cells(Role.BONDED)).cells):
        imbalance = fluxes[0][Role.BONDED] - fluxes[1][Role.BONDED]
        terms.append(inside.value_constraint(bonded, inside.u - outside.u, softer))
        terms.append(inside.flux_constraint(bonded, imbalance, stiffer, False, multiplier))
    return [term for term in terms if len(term.region.cells)]


def solve_dual(task: Task, multiplier: bool) -> Iterator[Solution]:
    task, springs = with_open_tips(task)
    case, grid = task.case, ActiveGrid(task)
    primaries = [grid.primary(side) for side in case.sides]
    data = StripData(grid)
    singular = springs.cells if springs else grid.cut[:0]
    sides = [Pieces(data, s, Expression.of(primaries[s.index]), singular) for s in case.sides]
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
    if springs:
        springs.add_to(system, grid)
    multigrid = geometric_multigrid(grid, system)
    for part in crossed:
        part.add_extended_weak_form(system)
    add_terms(grid, system, terms)

    def fields(unknowns: Array) -> list[Field]:
        return [Field(v.geometry, unknowns[v.dofs], side) for side, v in enumerate(volumes)]

    for time, unknowns in solutions(task, system, multigrid):
        yield Solution(system.size, partial(fields, unknowns), time)
