"""The conditions on φ = 0, and on the box in cut cells:

    − ∫_ΓN g·v − ∫_Γ ({σ(u)n}·[v] + {σ(v)n}·[u] − {β}[u]·[v]),     β = M max(γk(k + 1)/h, 2C).

On Γ_D, [u] = u − u_g. On an interface [u] = u₁ − u₂, and the mean {·} leans to the side of the
smaller β. M is 2μ + λ or the conductivity. In each cell T, C is the least number with
∫_Γ∩T p² ≤ C ∫_Ω∩T p²  for all p of degree k − 1. So the matrix is positive definite in slivers,
sharp tips and thin walls too. Sliding has [u] = n⊗n(u − u_g), with the normal of the true surface.

Convection is that of Juntunen and Stenberg (2009), which does not lock however large its h is:

    − ∫ σ(u)n v + ∫ R·(βv − σ(v)n),        R = (σ(u)n − g + h(u − ambient))/(h + β).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ...cases.case import BONDED
from ...cases.condition import HELD, Condition, Role
from ...common.arrays import Array
from ...meshes import simplex
from ..elements.loads.load import onto_surface
from ..elements.loads.watching import loads_of
from ..elements.mapping import chunks, elevation, mass_root
from ..elements.matrices import scatter_matrix
from ..elements.system import System
from ..elements.volume import steady
from .cells import CutCells
from .patches import Patches
from .quadrature import Rule, refined_patches, surface_rule

NITSCHE = 10  # γ: it sets the least penalty. More holds the data better, and conditions worse
MOST_PENALTY = 5e4  # of βhE/M², beside a full cell: the ghost penalty holds a thinner sliver
LEAST_FILL = 1e-8  # the share of a cell that counts as in the body, if no neighbour has more
SINGULAR = 1e-10  # of a form's largest eigenvalue: a smaller one is round-off
BATCH_NUMBERS = 1_000_000


@dataclass(eq=False)
class Conditions:
    system: System
    patches: Patches
    parts: Sequence[CutCells]  # of each side
    volumes: Sequence[Array]  # the node weights of each side's cells

    def __post_init__(self) -> None:
        self.grid = self.parts[0].grid
        self.case, self.degree = self.grid.case, self.grid.degree
        self._penalties = np.array([self._side_penalties(part) for part in self.parts])

    def add(self) -> None:
        for part in self.parts:
            own = self.patches[self.patches.sides == part.side.index]
            for index, condition in enumerate(self.case.conditions):
                self._add_condition(part, condition, own[own.matches == index])
        for rule, normals in self._rules(self.patches[self.patches.matches == BONDED]):
            self._add_interface(rule, normals)

    def _rules(self, patches: Patches) -> Iterator[tuple[Rule, Array]]:
        width = len(simplex.nodes(self.case.dim, self.degree)) * self.case.components
        for rows in chunks(np.arange(len(patches)), width * (width + 20), BATCH_NUMBERS):
            yield surface_rule(patches[rows], 2 * self.degree + 2)

    def _add_condition(self, part: CutCells, given: Condition, patches: Patches) -> None:
        on_surface = given.at == self.case.geometry.kind
        onto = onto_surface(self.case, self.grid.h / 4) if on_surface else None
        refined = refined_patches(patches, loads_of(given, part.side), onto)
        for rule, normals in self._rules(refined):
            points = onto(rule.points) if onto and len(refined) > len(patches) else rule.points
            if given.role in HELD:
                self._add_held(part, given, rule, normals)
            elif given.convection:
                self._add_convection(part, given, rule, normals, points)
            else:
                g = given.traction(part.side, points, normals)
                self.system.loads.append(part.work(rule, g))

    def _add_held(self, part: CutCells, given: Condition, rule: Rule, normals: Array) -> None:
        penalty = self._penalties[part.side.index, rule.cells]
        weights, true = rule.weights[..., None] * given.fixed, normals
        values, tractions = self._traces(part, rule, normals)
        if given.sliding:
            g = given.traction(part.side, rule.points, normals)(0.0)
            if given.at == self.case.geometry.kind:
                true = self._true_normals(rule, normals)
            held, weights = given.held(true), rule.weights[..., None] * np.ones(self.case.dim)
            values, tractions = (
                (held @ each.reshape(*weights.shape, -1)).reshape(each.shape)
                for each in (values, tractions)
            )
            shear = g - np.einsum("pqij,pqj->pqi", held, g)
            self.system.loads.append(part.work(rule, steady(shear)))
        tests = self._add_nitsche(weights, penalty, values, tractions, part.dofs(rule.cells))
        u_g = given.held_value(part.side, rule.points, true)
        self.system.loads.append(part.load(rule.cells, tests, u_g))

    def _true_normals(self, rule: Rule, normals: Array) -> Array:
        """A patch may cut across a shape's edge. It has the condition of the face at its middle."""
        geometry = self.case.geometry
        if geometry.is_faceted:
            normals = geometry.normals(rule.points.mean(axis=1, keepdims=True))
        return geometry.true_normals(rule.points, normals)

    def _add_convection(
        self, part: CutCells, given: Condition, rule: Rule, normals: Array, points: Array
    ) -> None:
        """Its data are read at `points`."""
        assert given.convection
        beta = self._penalties[part.side.index, rule.cells, None, None]
        weights, (values, fluxes) = rule.weights[..., None], self._traces(part, rule, normals)
        transfer = given.convection.h.at(points)
        ambient = given.convection.ambient[part.side.index].at(points)
        g = given.traction(part.side, points, normals)

        def add(system: System, time: float) -> None:
            h = transfer(time)
            residuals = (fluxes + h * values) / (h + beta)
            folded = (np.abs(weights) - weights) * beta * residuals  # keeps the penalty positive
            tests = (weights * (beta * values - fluxes) + folded).swapaxes(1, 2)
            local = tests @ residuals - (weights * values).swapaxes(1, 2) @ fluxes
            system.stiffness.append(scatter_matrix(local, part.dofs(rule.cells), system.size))
            system.loads.append(
                part.load(rule.cells, tests, lambda t: (g(t) + h * ambient(t)) / (h + beta))
            )

        self.system.add_at_each_time(add, self.case.has_changing_transfer)

    def _add_interface(self, rule: Rule, normals: Array) -> None:
        compliances = 1 / self._penalties[:, rule.cells]
        total, jumps, means = compliances.sum(axis=0), [], []
        for part, compliance in zip(self.parts, compliances, strict=True):
            values, tractions = self._traces(part, rule, normals)
            jumps.append(part.side.sign * values)
            means.append((compliance / total)[:, None, None] * tractions)
        dofs = np.hstack([part.dofs(rule.cells) for part in self.parts])
        weights = rule.weights.repeat(self.case.components, axis=1)
        self._add_nitsche(weights, 2 / total, np.dstack(jumps), np.dstack(means), dofs)

    def _traces(self, part: CutCells, rule: Rule, normals: Array) -> tuple[Array, Array]:
        """u and σ(u)n, as (patch, point and component, unknown)."""
        (count, points, dim), block, k = normals.shape, self.case.components, self.degree
        shapes = part.lagrange(rule.cells, rule.points, k)
        values = np.zeros((count, points, block, shapes.shape[2], block))
        for component in range(block):
            values[:, :, component, :, component] = shapes
        # σ(u) is of degree k − 1, so a table holds it at those nodes.
        law = part.side.material.tensor(dim)
        stresses = np.einsum("iajb,kqnb->kqainj", law, part.gradients(k - 1))
        factors = part.lagrange(rule.cells, rule.points, k - 1)[..., None] * normals[:, :, None]
        factors = factors.reshape(count, points, -1)
        stresses = stresses.reshape(len(stresses), factors.shape[2], -1)
        tractions = factors @ stresses[part.kinds[rule.cells]]
        shape = count, points * block, -1
        return values.reshape(shape), tractions.reshape(shape)

    def _add_nitsche(
        self, weights: Array, penalty: Array, jumps: Array, tractions: Array, dofs: Array
    ) -> Array:
        """Adds the matrix, and returns what the data are tested with: β[v] − {σ(v)n}."""
        weights = weights.reshape(len(weights), -1, 1)
        springs, forces = penalty[:, None, None] * np.abs(weights) * jumps, weights * tractions
        half = (springs / 2 - forces).swapaxes(1, 2) @ jumps
        local = half + half.swapaxes(1, 2)
        self.system.stiffness.append(scatter_matrix(local, dofs, self.system.size))
        return np.asarray(springs - forces).swapaxes(1, 2)

    def _side_penalties(self, part: CutCells) -> Array:
        """β, for each cell of the grid."""
        grid, patches, k = self.grid, self.patches, self.degree
        volumes = self.volumes[part.side.index]
        roles, is_own = self.case.roles(patches.matches), patches.sides == part.side.index
        degree, areas = simplex.degree_of(self.case.dim, volumes.shape[1]), np.zeros(volumes.shape)
        chosen = (roles == Role.BONDED) | (is_own & (roles != Role.NEUMANN))
        for rule, _ in self._rules(patches[chosen]):
            areas += part.node_weights(rule._replace(weights=np.abs(rule.weights)), degree)
        held, products = areas.any(axis=1), _products(self.case.dim, k - 1, degree)
        constants = np.zeros(len(grid.mesh.cells))
        constants[part.cells[held]] = _largest_ratios(
            *(np.tensordot(weights[held], products, axes=1) for weights in (areas, volumes))
        )
        fills, support = np.ones(len(constants)), np.full(len(constants), LEAST_FILL)
        fills[part.cells] = volumes.sum(axis=1) / part.cell_volume
        pairs, _ = part.pairs
        np.maximum.at(support, pairs, fills[pairs[:, ::-1]])
        material = part.side.material
        stiffest = material.tensor(2).max()
        most = MOST_PENALTY * stiffest / material.modulus / support
        bounded = np.clip(2 * constants * grid.h, NITSCHE * k * (k + 1), most)
        return np.asarray(stiffest / grid.h * bounded)


def _largest_ratios(above: Array, below: Array) -> Array:
    """Of pairs of quadratic forms. The second may be singular to round-off."""
    sizes, modes = np.linalg.eigh(below)
    noise = SINGULAR * np.maximum(sizes[:, -1:], 1e-100)
    modes /= np.sqrt(np.maximum(sizes, noise))[:, None]
    return np.asarray(np.linalg.eigvalsh(modes.swapaxes(1, 2) @ above @ modes)[:, -1])


@cache
def _products(dim: int, degree: int, node_degree: int) -> Array:
    """Of pairs of orthonormal polynomials of the reference cell, at some nodes."""
    values = elevation(dim, degree, node_degree) @ np.linalg.inv(mass_root(dim, degree))
    return np.asarray(values[:, :, None] * values[:, None])
