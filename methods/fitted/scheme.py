"""The fitted methods:   ∫_Ω ∂u/∂t·v + ∫_Ω σ(u):∇v = ∫_Ω f·v + ∫_ΓN g·v,   u = u_g on Γ_D.

They differ in the shape of the cells at φ = 0, and in how they impose u_g.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...cases.arrays import Array
from ...cases.case import Side
from ...meshes.mesh import PLACES
from ..elements.boundary import Boundary
from ..elements.spaces import Space
from ..elements.system import System
from ..elements.volume import MappedVolume
from ..solvers.algebraic import algebraic_multigrid
from ..solvers.stepping import solutions
from ..task import Field, Solution, Task
from .curving import curved_nodes


def solve_fitted(task: Task, curved: bool = False, penalized: bool = False) -> Iterator[Solution]:
    case, mesh = task.case, task.mesh
    cells = _Cells(task, curved)

    task.clock.start("assemble")
    system = System(case.components * cells.space.node_count, symmetric=True)
    for side in case.sides:
        for volume in cells.volumes(side):
            volume.add_to(system, case, side)
        for boundary in cells.boundaries(side):
            boundary.add_tractions(system, penalized)
            (boundary.add_penalty if penalized else boundary.add_constraints)(system)

    def fields(unknowns: Array) -> list[Field]:
        return [
            Field(cells.geometry(own), unknowns[cells.dofs[own]], side)
            for side, own in enumerate(map(np.flatnonzero, mesh.sides.T))
        ]

    for time, unknowns in solutions(task, system, partial(algebraic_multigrid, cells.space)):
        yield Solution(system.size, partial(fields, unknowns), time)


class _Cells:
    """The cells of the mesh with their unknowns, those at φ = 0 straight or `curved`."""

    def __init__(self, task: Task, curved: bool) -> None:
        self._case, self._mesh = task.case, task.mesh
        self.space = Space(task.mesh, np.arange(len(task.mesh.cells)), task.degree)
        self.dofs = self.space.cell_dofs(task.case.components)
        self._nodes: Array | None = None
        self._bent: Array = np.zeros(len(task.mesh.cells), bool)
        if curved and task.degree > 1:
            self._nodes, self._bent = curved_nodes(task, self.space)

    def geometry(self, cells: Array, is_curved: bool = True) -> Array:
        if self._nodes is None or not is_curved:
            return np.asarray(self.space.corners[cells])
        return np.asarray(self._nodes[self.space.cell_nodes[cells]])

    def volumes(self, side: Side) -> Iterator[MappedVolume]:
        """The straight cells apart from the curved ones, which need more quadrature points."""
        for is_curved in (False, True):
            cells = np.flatnonzero(self._mesh.sides[:, side.index] & (self._bent == is_curved))
            if len(cells):
                yield MappedVolume(
                    self._case.dim, self.dofs[cells], self.geometry(cells, is_curved)
                )

    def boundaries(self, side: Side) -> Iterator[Boundary]:
        for place in PLACES:
            cells, local = self._mesh.facets_at(place, side.index)
            if len(cells):
                geometry = self.geometry(cells)
                yield Boundary(self._case, side, place, geometry, local, self.dofs[cells])
