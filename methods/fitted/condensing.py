"""Static condensation. The unknowns within a cell meet no other cell, so each cell solves for them.

With i for those and o for the cell's other unknowns:

    (K_oo − K_oi K_ii⁻¹ K_io) u_o = b_o − K_oi K_ii⁻¹ b_i,         u_i = K_ii⁻¹ (b_i − K_io u_o).

The inner unknowns stay in the system, as if they were held at zero.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ...cases import Case
from ...cases.side import Side
from ...common.arrays import Array
from ..elements.blending import spans
from ..elements.forms import stiffness
from ..elements.matrices import CellSum, nodes_of, scatter_vector
from ..elements.system import System
from ..elements.volume import steady
from ..task import Task
from .cells import MappedVolume

LEAST_INNER = 0.25  # of a cell's nodes. With fewer, the direct solver is as quick by itself


def pays(task: Task) -> bool:
    """Multigrid, time steps and the condition number need the whole matrix.

    So do Nitsche's terms for sliding, since the stress on a facet depends on the inner unknowns.
    """
    case = task.case
    slides = any(condition.sliding for condition in case.conditions_at("surface").values())
    needs_whole = task.solver != "direct" or case.time or task.wants_condition or slides
    share = float(np.mean(spans(case.dim, task.degree) > case.dim))
    return not needs_whole and share >= LEAST_INNER


class Elimination(NamedTuple):
    """Of some cells."""

    inner: Array  # (cell, unknown)
    outer: Array
    couplings: Array  # K_ii⁻¹ K_io
    own: Array  # K_ii⁻¹ b_i


@dataclass(frozen=True, eq=False)
class CondensedVolume(MappedVolume):
    eliminations: list[Elimination]  # it adds its own

    def add_to(self, system: System, case: Case, side: Side) -> None:
        size, law = system.size, side.material.tensor(case.dim)
        load = np.zeros(size) if side.source.is_zero else self._load(side, side.source, size)(0.0)
        count = np.count_nonzero(spans(self.dim, self.degree) <= self.dim)  # those nodes come first
        nodes, split = nodes_of(self.dofs[:, :count]), count * case.components
        cell_sum, dofs = (
            CellSum(nodes, nodes, (size, size), case.components),
            self.dofs.reshape(-1, self.width),
        )
        for cells, local in self._cell_matrices(partial(stiffness, law)):
            k, (outer, inner) = (
                local.reshape(-1, self.width, self.width),
                np.hsplit(dofs[cells], [split]),
            )
            sides = np.concatenate([k[:, split:, :split], load[inner, None]], axis=2)
            solved = np.linalg.solve(k[:, split:, split:], sides)
            shares = k[:, :split, split:] @ solved
            cell_sum.add(nodes[cells], nodes[cells], k[:, :split, :split] - shares[..., :-1])
            load -= scatter_vector(shares[..., -1], outer, size)
            self.eliminations.append(Elimination(inner, outer, solved[..., :-1], solved[..., -1]))
        system.stiffness.append(cell_sum.matrix)
        system.loads.append(steady(load))
        system.constraints.append((dofs[:, split:], steady(np.zeros(1))))


def with_inner(eliminations: list[Elimination], unknowns: Array) -> Array:
    for inner, outer, couplings, own in eliminations:
        unknowns[inner] = own - (couplings @ unknowns[outer, None])[..., 0]
    return unknowns
