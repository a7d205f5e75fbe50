"""The fitted methods:   ∫_Ω ρc ∂u/∂t·v + ∫_Ω σ(u):∇v = ∫_Ω f·v + ∫_ΓN g·v,   u = u_g on Γ_D.

They differ in the shape of the cells at φ = 0, and in how they impose u_g. A nearly
incompressible side gets a pressure too: see `mixed`. For supports that slide, see `sliding`.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ...cases.side import Side
from ...common.arrays import Array
from ...meshes.mesh import PLACES
from ..elements.boundary import Boundary
from ..elements.curving import curved_nodes
from ..elements.loads.watching import watched
from ..elements.spaces import Space
from ..elements.system import System
from ..solvers.algebraic import algebraic_multigrid
from ..solvers.krylov import Multigrid
from ..solvers.saddle import mixed_solution
from ..solvers.stepping import solutions
from ..task import Field, Solution, Task
from . import condensing
from .cells import MappedVolume
from .condensing import CondensedVolume, Elimination, with_inner
from .mixed import Pressure, is_mixed, joint_constraint, without_lambda
from .sliding import add_sliding

MOSTLY = 0.6  # if more of the cells are curved, it is quicker to treat all so


def solve_fitted(task: Task, curved: bool = False, penalized: bool = False) -> Iterator[Solution]:
    task = watched(task)
    case, cells = task.case, _Cells(task, curved)
    multigrid = partial(algebraic_multigrid, cells.space)

    task.clock.start("assemble")
    system = System(case.components * cells.space.node_count, symmetric=True)
    has_pressure, eliminations = any(map(is_mixed, case.sides)), list[Elimination]()
    condensed = partial(CondensedVolume, eliminations=eliminations)
    kind = condensed if condensing.pays(task) and not has_pressure else MappedVolume
    for side in case.sides:
        in_u = without_lambda(side) if is_mixed(side) else side
        for _, volume in cells.volumes(side, kind):
            volume.add_to(system, case, in_u)
        for _, boundary in cells.boundaries(side):
            boundary.add_natural(system, penalized)
            (boundary.add_penalty if penalized else boundary.add_constraints)(system)
            add_sliding(system, boundary, in_u.material, penalized)

    if has_pressure:
        yield _solve_mixed(task, cells, system, multigrid, penalized)
        return
    for time, unknowns in solutions(task, system, multigrid):
        yield Solution(
            system.size, partial(cells.fields, with_inner(eliminations, unknowns), {}), time
        )


def _solve_mixed(
    task: Task, cells: "_Cells", system: System, multigrid: Multigrid, penalized: bool
) -> Solution:
    pressures, held = {}, cells.held()
    for side in filter(is_mixed, task.case.sides):
        pressure = pressures[side.index] = Pressure(task, side, system)
        for own, volume in cells.volumes(side):
            pressure.add_volume(own, volume, held)
        for own, boundary in cells.boundaries(side):
            pressure.add_boundary(own, boundary, penalized)
    u, p = mixed_solution(task, system, joint_constraint(pressures.values()), multigrid)
    ends = np.cumsum([pressure.space.node_count for pressure in pressures.values()])
    by_side = zip(pressures.items(), np.split(p, ends[:-1]), strict=True)
    means = {side: pressure.mean_pressure(values) for (side, pressure), values in by_side}
    return Solution(len(u) + len(p), partial(cells.fields, u, means))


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
            self._bent |= self._bent.mean() > MOSTLY

    def geometry(self, cells: Array, is_curved: bool = True) -> Array:
        if self._nodes is None or not is_curved:
            return np.asarray(self.space.corners[cells])
        return np.asarray(self._nodes[self.space.cell_nodes[cells]])

    def volumes(
        self, side: Side, kind: Callable[..., MappedVolume] = MappedVolume
    ) -> Iterator[tuple[Array, MappedVolume]]:
        """The straight cells apart from the curved ones, which need more quadrature points."""
        for is_curved in (False, True):
            cells = np.flatnonzero(self._mesh.sides[:, side.index] & (self._bent == is_curved))
            if len(cells):
                geometry = self.geometry(cells, is_curved)
                yield cells, kind(self._case.dim, self.dofs[cells], geometry)

    def boundaries(self, side: Side) -> Iterator[tuple[Array, Boundary]]:
        for place in PLACES:
            cells, local = self._mesh.facets_at(place, side.index)
            if len(cells):
                facets = place, self.geometry(cells), local, self.dofs[cells]
                known = self._mesh.faces
                faces = None if known is None else known[self._mesh.rows_at(place, side.index)]
                yield cells, Boundary(self._case, side, *facets, faces=faces)

    def held(self) -> Array:
        """The mask of the unknowns that a condition fixes, be it by a penalty."""
        mask = np.zeros(self._case.components * self.space.node_count, bool)
        for side in self._case.sides:
            for _, boundary in self.boundaries(side):
                for condition, dofs, _ in boundary.held_nodes():
                    mask[dofs[:, np.flatnonzero(condition.fixed)]] = True
        return mask

    def fields(self, unknowns: Array, pressures: dict[int, Array]) -> list[Field]:
        return [
            Field(self.geometry(own), unknowns[self.dofs[own]], side, pressures.get(side))
            for side, own in enumerate(map(np.flatnonzero, self._mesh.sides.T))
        ]
