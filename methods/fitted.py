"""The fitted methods:   ∫_Ω ∂u/∂t·v + ∫_Ω σ(u):∇v = ∫_Ω f·v + ∫_ΓN g·v,   u = u_g on Γ_D.

They differ in the shape of the cells at φ = 0, and in how they impose u_g.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from phibench.cases.arrays import Array
from phibench.meshes.mesh import PLACES
from phibench.methods.algebraic import algebraic_multigrid
from phibench.methods.boundary import Boundary
from phibench.methods.curving import curved_nodes
from phibench.methods.spaces import Space
from phibench.methods.stepping import solutions
from phibench.methods.system import System
from phibench.methods.task import Field, Solution, Task
from phibench.methods.volume import MappedVolume


def solve_fitted(task: Task, curved: bool = False, penalized: bool = False) -> Iterator[Solution]:
    case, mesh = task.case, task.mesh
    space = Space(mesh, np.arange(len(mesh.cells)), task.degree)
    dofs = space.cell_dofs(case.components)
    system = System(case.components * space.node_count, symmetric=True)
    nodes = None
    bent: Array = np.zeros(len(mesh.cells), bool)
    if curved and task.degree > 1:
        nodes, bent = curved_nodes(task, space)

    def geometry(cells: Array, is_curved: bool = True) -> Array:
        if nodes is None or not is_curved:
            return np.asarray(space.corners[cells])
        return np.asarray(nodes[space.cell_nodes[cells]])

    task.clock.start("assemble")
    for side in case.sides:
        for is_curved in (False, True):
            cells = np.flatnonzero(mesh.sides[:, side.index] & (bent == is_curved))
            if len(cells):
                volume = MappedVolume(geometry(cells, is_curved), dofs[cells])
                volume.add_to(system, case, side)
        for place in PLACES:
            cells, local = mesh.facets_at(place, side.index)
            if len(cells):
                boundary = Boundary(case, side, place, geometry(cells), local, dofs[cells])
                boundary.add_tractions(system, penalized)
                (boundary.add_penalty if penalized else boundary.add_constraints)(system)

    def fields(unknowns: Array) -> list[Field]:
        parts = enumerate(map(np.flatnonzero, mesh.sides.T))
        return [Field(geometry(cells), unknowns[dofs[cells]], side) for side, cells in parts]

    for time, unknowns in solutions(task, system, partial(algebraic_multigrid, task, space)):
        yield Solution(system.size, partial(fields, unknowns), time)
