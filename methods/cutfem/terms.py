"""The terms of CutFEM on the cut cells; scheme.py has the form."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...cases.arrays import Array
from ...cases.case import BONDED, Condition, Role, Side
from ...cases.formulas.formula import InTime
from ...meshes import simplex
from ...meshes.mesh import signed_volumes
from ..elements.mapping import Sites, chunks
from ..elements.matrices import scatter_matrix, scatter_vector
from ..elements.system import System
from ..elements.unfitted import ActiveGrid
from ..elements.volume import steady
from .cutting import CutGrid
from .ghost import ghost_penalty
from .patches import Patches
from .pieces import round_off
from .quadrature import Rule, surface_rule, volume_rules
from .shapes import Shapes

NITSCHE = 10  # γ
THIN = 3  # γ_t
GHOST = 0.05  # γ_g
BATCH_NUMBERS = 2_000_000


@dataclass(eq=False)
class CutTerms:
    grid: ActiveGrid
    cut: CutGrid
    system: System

    def __post_init__(self) -> None:
        self.case, self.degree, self.shapes = self.grid.case, self.grid.degree, Shapes(self.grid)
        self.rule_degree = 2 * self.degree + 2

    def _dofs(self, side: Side, cells: Array) -> Array:
        return self.grid.primaries[side.index].dofs(cells)

    def _load(self, tests: Array, dofs: Array, data: InTime) -> InTime:
        """Σ_q tests[row, ·, q]·data[row, q, ·]; a test may have components of its own."""

        def load(time: float) -> Array:
            local = tests @ data(time).reshape(len(tests), tests.shape[2], -1)
            return scatter_vector(local, dofs, self.system.size)

        return load if self.case.time else steady(load(0.0))

    def _work(self, side: Side, rule: Rule, data: InTime) -> InTime:
        """∫ data·v."""
        tests = rule.weights[..., None] * self.shapes.lagrange(rule.cells, rule.points, self.degree)
        return self._load(tests.swapaxes(1, 2), self._dofs(side, rule.cells), data)

    # Inside

    def add_volume(self, side: Side) -> None:
        grid, system, k = self.grid, self.system, self.degree
        cells = grid.cut[grid.mesh.sides[grid.cut, side.index]]
        # ∫ of each Lagrange function of a product's degree: weights for the values at its nodes.
        degree = 2 * k if self.case.time else 2 * k - 2
        nodes = simplex.nodes(self.case.dim, degree)
        weights = np.zeros((len(cells), len(nodes)))
        tolerance = round_off(self.case.geometry)
        for rule in volume_rules(self.cut, side.index, self.rule_degree, tolerance):
            moments = rule.weights[:, None] @ self.shapes.lagrange(rule.cells, rule.points, degree)
            slots = np.searchsorted(cells, rule.cells)[:, None] * len(nodes) + np.arange(len(nodes))
            weights += scatter_vector(moments, slots, weights.size).reshape(weights.shape)
            self._add_data(side, rule)

        sites, dofs = Sites(grid.kinds[0], nodes), self._dofs(side, cells)
        slopes, law = sites.shape_gradients(k), side.material.tensor(self.case.dim)
        stresses = np.einsum("iajb,kqnb->kqianj", law, slopes)
        table = np.einsum("kqma,kqianj->kqminj", slopes, stresses).reshape(*slopes.shape[:2], -1)
        local = np.empty((len(cells), table.shape[2]))
        for kind, each in enumerate(table):
            alike = grid.kinds[1][cells] == kind
            local[alike] = weights[alike] @ each
        system.stiffness.append(scatter_matrix(local, dofs, system.size))
        weight = GHOST * _stiffness(side) / grid.h**2
        system.stiffness.append(ghost_penalty(grid, self.shapes, side, weight))
        if self.case.time:
            values = sites.shape_functions(k)
            local = np.tensordot(weights, values[:, :, None] * values[:, None], axes=1)
            system.inertia.append(scatter_matrix(local, dofs, system.size))

    def _add_data(self, side: Side, rule: Rule) -> None:
        if not side.source.is_zero:
            self.system.loads.append(self._work(side, rule, side.source.at(rule.points)))
        if self.case.time:
            momentum = self._work(side, rule, side.initial.at(rule.points))
            self.system.initial_momentum.append(momentum(0.0))

    # On φ = 0, and on the box

    def add_conditions(self, side: Side) -> None:
        patches = self.cut.patches
        for index, condition in enumerate(self.case.conditions):
            add = self._add_dirichlet if condition.is_dirichlet else self._add_natural
            for part in self._batches((patches.matches == index) & (patches.sides == side.index)):
                add(side, condition, part)

    def _batches(self, chosen: Array) -> list[Patches]:
        width = len(simplex.nodes(self.case.dim, self.degree)) * self.case.components
        rows = chunks(np.flatnonzero(chosen), 4 * width * (width + 4), BATCH_NUMBERS)
        return [self.cut.patches[each] for each in rows]

    def _add_natural(self, side: Side, condition: Condition, patches: Patches) -> None:
        rule, normals = surface_rule(patches, self.rule_degree)
        traction = condition.traction(side, rule.points, normals)
        self.system.loads.append(self._work(side, rule, traction))

    def _add_dirichlet(self, side: Side, condition: Condition, patches: Patches) -> None:
        rule, normals = surface_rule(patches, self.rule_degree)
        values, tractions = self._traces(side, rule, normals)
        dofs, penalty = self._dofs(side, rule.cells), self._penalties[side.index][rule.cells]
        weights = rule.weights[..., None] * condition.fixed
        tests = self._add_nitsche(weights, penalty, values, tractions, dofs)
        data = condition.value[side.index].at(rule.points)
        self.system.loads.append(self._load(tests, dofs, data))

    def add_interface(self) -> None:
        for patches in self._batches(self.cut.patches.matches == BONDED):
            rule, normals = surface_rule(patches, self.rule_degree)
            compliances = 1 / self._penalties[:, rule.cells]
            shares, jumps, means = compliances / compliances.sum(axis=0), [], []
            for side in self.case.sides:
                values, tractions = self._traces(side, rule, normals)
                jumps.append(side.sign * values)
                means.append(shares[side.index, :, None, None] * tractions)
            dofs = np.hstack([self._dofs(side, rule.cells) for side in self.case.sides])
            weights = rule.weights.repeat(self.case.components, axis=1)
            penalty = 2 / compliances.sum(axis=0)
            self._add_nitsche(weights, penalty, np.dstack(jumps), np.dstack(means), dofs)

    def _traces(self, side: Side, rule: Rule, normals: Array) -> tuple[Array, Array]:
        """u and σ(u)n, as (patch, q and component, unknown)."""
        (count, points, dim), block = normals.shape, self.case.components
        shapes = self.shapes.lagrange(rule.cells, rule.points, self.degree)
        values = np.zeros((count, points, block, shapes.shape[2], block))
        for component in range(block):
            values[:, :, component, :, component] = shapes
        lower = self.shapes.lagrange(rule.cells, rule.points, self.degree - 1)
        gradients = self.shapes.gradients(rule.cells)
        gradients = (lower @ gradients.reshape(*gradients.shape[:2], -1)).reshape(
            *shapes.shape, dim
        )
        law = np.tensordot(normals, side.material.tensor(dim).swapaxes(2, 3), axes=(2, 1))
        tractions = gradients[:, :, None] @ law
        return values.reshape(count, points * block, -1), tractions.reshape(
            count, points * block, -1
        )

    def _add_nitsche(
        self, weights: Array, penalty: Array, jumps: Array, tractions: Array, dofs: Array
    ) -> Array:
        """Adds the matrix, and returns the weights of the data: γ[v] − {σ(v)n}."""
        weights = weights.reshape(len(weights), -1, 1)
        springs, forces = penalty[:, None, None] * np.abs(weights) * jumps, weights * tractions
        half = (springs / 2 - forces).swapaxes(1, 2) @ jumps
        self.system.stiffness.append(
            scatter_matrix(half + half.swapaxes(1, 2), dofs, self.system.size)
        )
        return np.asarray(springs - forces).swapaxes(1, 2)

    @cached_property
    def _penalties(self) -> Array:
        """As (side, cell). Where the body is thinner than a cell, its thickness replaces h."""
        cut, mesh, k = self.cut, self.grid.mesh, self.degree
        held = cut.patches[
            np.isin(self.case.roles(cut.patches.matches), (Role.DIRICHLET, Role.BONDED))
        ]
        areas = np.abs(surface_rule(held, 2)[0].weights.sum(axis=1))
        share = 1 / len(self.grid.kinds[0])  # from a determinant to a volume
        whole = share * np.abs(signed_volumes(self.grid.kinds[0][0]))

        def around(cells: Array, amounts: Array) -> Array:
            """The sum on the cells that share a vertex with each cut cell, once for each vertex."""
            size = mesh.cells.shape[1]
            at_vertices = np.bincount(
                mesh.cells[cells].ravel(), amounts.repeat(size), len(mesh.points)
            )
            return np.asarray(at_vertices[mesh.cells[self.grid.cut]].sum(axis=1))

        penalties = np.zeros((len(self.case.sides), len(mesh.cells)))
        for side in self.case.sides:
            uncut = np.flatnonzero(mesh.sides[:, side.index] & (mesh.roles == Role.INTERIOR))
            own = cut.sides == side.index
            volumes = around(cut.cells[own], share * np.abs(signed_volumes(cut.corners[own])))
            volumes += around(uncut, np.full(len(uncut), whole))
            thinness = around(held.cells, areas) / np.maximum(volumes, 1e-12 * whole)
            inverse_lengths = np.maximum(NITSCHE / self.grid.h, THIN * thinness)
            penalties[side.index, self.grid.cut] = k * (k + 1) * _stiffness(side) * inverse_lengths
        return penalties


def _stiffness(side: Side) -> float:
    """M."""
    return float(side.material.tensor(2).max())
