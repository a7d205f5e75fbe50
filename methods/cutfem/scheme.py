"""CutFEM: it integrates over just that part of each cut cell which is in the body.

It has Nitsche's method and a ghost penalty, on the same grids as φ-FEM. On each side,

    ∫_Ω (ρc ∂u/∂t·v + σ(u):∇v − f·v) + γ_g E/h² Σ_F ∫_ω(F) (u − u′)·(v − v′)     interior.py
        − ∫_ΓN g·v − ∫_Γ ({σ(u)n}·[v] + {σ(v)n}·[u] − {β}[u]·[v]) = 0.           nitsche.py

Cells are cut by each face of the solid, so corners and edges are kept. Away from φ = 0 it shares
φ-FEM's assembly. Its matrix is symmetric and positive definite.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ...cases import Case
from ...cases.condition import Role
from ...cases.schema import BOX_SIDES
from ...cases.side import Side
from ...common.arrays import Array
from ...meshes.mesh import SURFACE
from .. import Field, Solution, Task
from ..elements.blending import FACETED_DEGREE
from ..elements.boundary import Boundary
from ..elements.system import System
from ..elements.unfitted import ActiveGrid, Unknown
from ..solvers.geometric import geometric_multigrid
from ..solvers.stepping import solutions
from ..task import SolveError, two_sided_in_3d
from .cells import CutCells
from .cutting import cut_grid
from .interior import add_interior
from .nitsche import Conditions

NAME = "cutfem"
FAMILY = "unfitted"
MESH = "bare"  # it finds the active cells by itself
DEGREES = {2: (1, 2, 3, 4, 5, 6, 7, 8), 3: (1, 2, 3, 4)}
PARAMETERS = ("scales",)  # through the perturbation of exact data, since a patch is beside φ = 0


def unsupported(case: Case) -> str | None:
    if case.spec.crack:
        return "it is implemented for boundaries and interfaces, and not for cracks"
    if not len(case.geometry.surface_points):
        return "the body fills the whole box, so there is no cell to cut"
    return two_sided_in_3d(case)


def solve(task: Task) -> Iterator[Solution]:
    """A coarse grid may miss a hole in a faceted surface, and bend a patch into it until the
    matrix is indefinite. Flat patches cannot do that, so they get a second attempt."""
    attempt = _solve(task, bends=True)
    try:
        yield next(attempt)
    except SolveError:
        if not task.case.geometry.is_faceted:  # it would only fail again, and take twice as long
            raise
        task.clock.start("setup")
        attempt = _solve(task, bends=False)
    yield from attempt


def _solve(task: Task, bends: bool) -> Iterator[Solution]:
    case = task.case
    cut = cut_grid(case, task.n, _patch_degree(case, task.degree), bends)
    if not (cut.patches.places == SURFACE).any():
        raise SolveError("the grid is too coarse to find the body's surface. Use a larger n")
    grid = ActiveGrid(replace(task, mesh=cut.mesh))
    primaries = [grid.primary(side) for side in case.sides]

    task.clock.start("assemble")
    system = System(grid.size, symmetric=True)
    parts = [CutCells(grid, side) for side in case.sides]
    volumes = [add_interior(system, cut, part) for part in parts]
    for side, u in zip(case.sides, primaries, strict=True):
        uncut = grid.mesh.roles[u.space.cells] == Role.INTERIOR
        grid.volume(u, rows=uncut).add_to(system, case, side)
        _add_uncut_walls(system, grid, side, u)
    multigrid = geometric_multigrid(grid, system)
    Conditions(system, cut.patches, parts, volumes).add()

    def fields(unknowns: Array) -> list[Field]:
        return [
            Field(u.space.corners, unknowns[u.dofs()], side) for side, u in enumerate(primaries)
        ]

    for time, unknowns in solutions(task, system, multigrid):
        yield Solution(system.size, partial(fields, unknowns), time)


def _patch_degree(case: Case, degree: int) -> int:
    """In 2D two more cost next to nothing. In 3D it is the least that keeps the order."""
    most = FACETED_DEGREE[case.dim] if case.geometry.is_faceted else degree
    return min(degree, most) + 2 if case.dim == 2 else max(min(degree, most), 2)


def _add_uncut_walls(system: System, grid: ActiveGrid, side: Side, u: Unknown) -> None:
    """The grid's own `box` would sample φ on them, which the subcells have made needless."""
    for place in BOX_SIDES:
        cells, local = grid.mesh.facets_at(place, side.index)
        if (uncut := grid.mesh.roles[cells] == Role.INTERIOR).any():
            cells, local = cells[uncut], local[uncut]
            wall = Boundary(grid.case, side, place, grid.mesh.corners(cells), local, u.dofs(cells))
            wall.add_natural(system)
            wall.add_constraints(system)
