"""The shifted boundary method: it drops the cut cells, and extrapolates to the surface.

It is that of Main and Scovazzi (2018). From each point x of the boundary Γ̃ of the uncut cells, the
shift d leads to φ = 0. Su is the Taylor polynomial of u at x + d, and so the cell's own polynomial
there. Find u such that, for every v,

    ∫ (ρc ∂u/∂t·v + σ(u):∇v − f·v) − ∫_Γ̃ σ(u)n·v + ∫_Γ̃ (Su − u_g(x + d))·(βSv − σ(v)n) = 0,

with β = αk²M/h, where M is 2μ + λ or the conductivity. `forms` has the same in UFL.
"""

from collections.abc import Iterator
from functools import partial
from importlib import import_module

import numpy as np

from ...cases import Case
from ...cases.condition import Role
from ...common.arrays import Array
from ...meshes.classification import surface_matches
from ...meshes.grid import touching
from ...meshes.mesh import neighbours
from .. import Field, Solution, Task
from ..elements.mapping import chunks, facet_quadrature, values_at
from ..elements.matrices import scatter_matrix, scatter_vector
from ..elements.spaces import Space
from ..elements.system import System
from ..elements.uncut import continued, near_and_held, uncut_cells
from ..elements.unfitted import ActiveGrid, Unknown
from ..solvers.geometric import multigrid_of_whole
from ..solvers.stepping import solutions

NAME = "shifted-boundary"
FAMILY = "unfitted"
MESH = "grid"
DEGREES = {2: (1, 2, 3, 4), 3: (1, 2, 3)}
PARAMETERS = ("classify", "scales")  # those of the case that may change its result
HAS_FORMS = True
ALPHA = 5  # from 2.5 to 20 the errors hardly change, and at 1 it is unstable
REACH = 2  # times h: how far φ = 0 is sought from a point, to match a condition there
BATCH_NUMBERS = 1_000_000


def unsupported(case: Case) -> str | None:
    roles = case.roles(case.match("surface", case.geometry.surface_points))
    if case.geometry.kind != "boundary" or set(roles.tolist()) != {Role.DIRICHLET}:
        return "it needs a given temperature or displacement on all of the body's surface"
    return None


def solve(task: Task) -> Iterator[Solution]:
    if task.assembler == "fenics":
        with task.clock.phase(None):  # a slow import
            forms = import_module(".forms", __package__)
        yield from forms.solve(task)
        return
    task.facts["assembler"] = task.assembler
    grid, cells = ActiveGrid(task), uncut_cells(task.mesh)
    u = grid.unknown(Space(grid.mesh, cells, grid.degree), grid.shape)
    grid.primaries.append(u)
    owners, local = _surrogate_facets(grid, cells)

    task.clock.start("assemble")
    system = System(grid.size, symmetric=False)
    grid.add_ordinary_terms(system, grid.case.sides[0], grid.volume(u))
    for rows in chunks(np.arange(len(owners)), u.dofs(owners[:1]).size ** 2 or 1, BATCH_NUMBERS):
        _add_nitsche(system, grid, u, owners[rows], local[rows])
    multigrid = None
    if task.solver == "iterative":
        multigrid = partial(multigrid_of_whole, grid, *near_and_held(grid.mesh, cells), False)

    def fields(unknowns: Array) -> list[Field]:
        return [continued(grid.mesh, grid.h, cells, unknowns[u.dofs()])]

    for time, unknowns in solutions(task, system, multigrid):
        yield Solution(system.size, partial(fields, unknowns), time)


def _surrogate_facets(grid: ActiveGrid, cells: Array) -> tuple[Array, Array]:
    """Γ̃: each facet that bounds the cells and is not on the box, by its cell and local number."""
    mesh = grid.mesh
    is_rim = touching(mesh, mesh.roles != Role.INTERIOR)
    ring = cells[touching(mesh, is_rim)[cells]]
    is_outer = (neighbours(mesh.cells[ring]) < 0) & is_rim[ring, None]
    for _, owners, local in grid.walls(grid.case.sides[0]):
        own = np.isin(owners, ring)
        is_outer[np.searchsorted(ring, owners[own]), local[own]] = False
    rows, local = np.nonzero(is_outer)
    return ring[rows], local


def _add_nitsche(system: System, grid: ActiveGrid, u: Unknown, cells: Array, local: Array) -> None:
    case, k, side = grid.case, grid.degree, grid.case.sides[0]
    sites, weights, normals = facet_quadrature(grid.mesh.corners(cells), local, 2 * k + 2)
    feet = case.geometry.project(sites.points.reshape(-1, case.dim), grid.h)
    feet = feet.reshape(sites.points.shape)
    u_g = case.held_values(side, surface_matches(case, feet, REACH * grid.h), feet)
    law, dofs = side.material.tensor(case.dim), u.dofs(cells)

    # Each is (facet, point and component, unknown).
    shape, unit = (len(cells), -1, dofs[0].size), np.eye(case.components)
    values, shifted = (
        (basis[:, :, None, :, None] * unit[:, None]).reshape(shape)
        for basis in (sites.shape_functions(k), values_at(k, grid.reference(cells, feet)))
    )
    on_facet = np.einsum("iajb,fa->fbij", law, normals[:, 0]).reshape(len(cells), 1, case.dim, -1)
    tractions = (sites.shape_gradients(k) @ on_facet).reshape(*weights.shape, -1, *unit.shape)
    tractions = tractions.swapaxes(2, 3).reshape(shape)

    beta, weights = ALPHA * k**2 * law.max() / grid.h, weights.repeat(case.components, axis=1)
    tests = (weights[..., None] * (beta * shifted - tractions)).swapaxes(1, 2)
    matrices = tests @ shifted - (weights[..., None] * values).swapaxes(1, 2) @ tractions
    system.stiffness.append(scatter_matrix(matrices, dofs, system.size))
    system.loads.append(
        lambda time: scatter_vector(tests @ u_g(time).reshape(len(cells), -1, 1), dofs, system.size)
    )
