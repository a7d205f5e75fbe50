"""The cells of a task that a form is assembled on, as a dolfin mesh with its markers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import dolfin
import numpy as np

from ...cases import Case
from ...cases.condition import Role
from ...cases.schema import BOX_SIDES
from ...cases.side import Side
from ...common.arrays import Array
from ...meshes.classification import surface_matches
from ...meshes.mesh import facet_corners
from ..elements.uncut import uncut_cells
from ..elements.unfitted import ActiveGrid
from ..task import Task
from .arrays import cell_dofs, dolfin_mesh, entities
from .legacy import ufl

REACH = 2  # times h: how far φ = 0 is sought from a point, to match a condition there
INSIDE, DIRICHLET, NEUMANN, BONDED, UNMARKED, CONVECTIVE, PARTLY_HELD = map(int, Role)
OUTSIDE, BOX = 10, 11
CUT = (DIRICHLET, NEUMANN, BONDED, UNMARKED, CONVECTIVE, PARTLY_HELD)
# A facet between two cells takes the later of their markers.
_PRECEDENCE = (NEUMANN, CONVECTIVE, PARTLY_HELD, BONDED, UNMARKED, DIRICHLET)


def markers_of(case: Case) -> set[int]:
    """The kinds of condition that a case has on φ = 0."""
    return set(case.roles(case.match("surface", case.geometry.surface_points)).tolist())


@dataclass(eq=False)
class Domain:
    """A `row` is a cell's number in the dolfin mesh."""

    task: Task
    uncut: bool

    def __post_init__(self) -> None:
        mesh = self.task.mesh
        self.is_grid = mesh.lattice is not None
        self.h = self.task.case.geometry.cell_diameter(self.task.n)
        self.reach = REACH * self.h
        self.cells = (
            uncut_cells(mesh) if self.uncut and self.is_grid else np.arange(len(mesh.cells))
        )
        self.mesh = dolfin_mesh(mesh, self.cells)
        self._spaces: dict[Any, Any] = {}
        self._dofs: dict[int, Array] = {}

    def space(self, degree: int, shape: tuple[int, ...], continuous: bool = True) -> Any:
        if (key := (degree, shape, continuous)) not in self._spaces:
            element = ufl.FiniteElement("CG" if continuous else "DG", self.mesh.ufl_cell(), degree)
            if len(shape) == 1:
                element = ufl.VectorElement(element, dim=shape[0])
            elif shape:
                element = ufl.TensorElement(element, shape=shape)
            self._spaces[key] = dolfin.FunctionSpace(self.mesh, element)
        return self._spaces[key]

    def dofs(self, space: Any) -> Array:
        """Of a Lagrange space, as (row, node, component)."""
        if space.id() not in self._dofs:
            degree = space.ufl_element().degree()
            self._dofs[space.id()] = cell_dofs(space.dofmap(), self.mesh, degree)
        return self._dofs[space.id()]

    @cached_property
    def walls(self) -> list[tuple[Side, str, Array, Array]]:
        """The rows and local numbers of each side's facets on each side of the box."""
        grid, mesh, found = ActiveGrid(self.task), self.task.mesh, []
        for side in self.task.case.sides:
            every = ((place, *mesh.facets_at(place, side.index)) for place in BOX_SIDES)
            for place, cells, local in grid.walls(side) if self.is_grid else every:
                if (kept := np.isin(cells, self.cells)).any():
                    rows = np.searchsorted(self.cells, cells[kept])
                    found.append((side, place, rows, local[kept]))
        return found

    @cached_property
    def surface_facets(self) -> tuple[Array, Array]:
        """Those of the other facets that bound the mesh, and of a fitted mesh's on φ = 0."""
        facets = entities(self.mesh, self.task.case.dim - 1)
        is_outer = np.bincount(facets.ravel())[facets] == 1
        if not self.is_grid:
            is_outer[self.task.mesh.facets_at("surface", 0)] = True
        for _, _, rows, local in self.walls:
            is_outer[rows, local] = False
        rows, local = np.nonzero(is_outer)
        return rows, local

    @cached_property
    def cell_markers(self) -> Any:
        mesh = self.task.mesh
        roles = mesh.roles[self.cells] if self.is_grid else np.full(len(self.cells), INSIDE)
        markers = dolfin.MeshFunction("size_t", self.mesh, mesh.dim, INSIDE)
        is_outside = (roles == INSIDE) & ~mesh.sides[self.cells, 0]
        markers.array()[:] = np.where(is_outside, OUTSIDE, roles)
        return markers

    @cached_property
    def facet_markers(self) -> Any:
        case, mesh = self.task.case, self.task.mesh
        markers = dolfin.MeshFunction("size_t", self.mesh, case.dim - 1, INSIDE)
        values, facets = markers.array(), entities(self.mesh, case.dim - 1)
        for marker in _PRECEDENCE:
            values[facets[self.cell_markers.array() == marker]] = marker
        rows, local = self.surface_facets
        if len(bare := np.flatnonzero(values[facets[rows, local]] == INSIDE)):
            rows, local = rows[bare], local[bare]
            middles = mesh.points[facet_corners(mesh.cells, self.cells[rows], local)].mean(axis=1)
            values[facets[rows, local]] = case.roles(surface_matches(case, middles, self.reach))
        for _, _, rows, local in self.walls:
            values[facets[rows, local]] = BOX
        return markers
