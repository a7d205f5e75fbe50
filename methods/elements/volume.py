"""The terms that every method has on every cell:   ∫ σ(u):∇v,   ∫ u·v   and   ∫ f·v.

The test functions are v = ωN, for a Lagrange function N. The weight ω is φ in the direct scheme
and 1 elsewhere. On a grid, the integrals are computed once for each of the dim! cell shapes.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ...cases import Case
from ...cases.arrays import Array
from ...cases.case import Side
from ...cases.formulas.formula import Formula, InTime
from ...meshes import simplex
from .mapping import Sites, cell_quadrature, chunks
from .system import Matrix, System, scatter_matrix, scatter_vector


class Basis(NamedTuple):
    values: Array  # (q, function)
    gradients: Array  # (cell, q, function, dim)

    @staticmethod
    def lagrange(sites: Sites, degree: int) -> "Basis":
        return Basis(sites.shape_functions(degree), sites.shape_gradients(degree))

    def times(self, other: "Basis") -> "Basis":
        """Every product of a function of this basis and one of the other."""
        values = self.values[:, :, None] * other.values[:, None, :]
        gradients = (
            self.gradients[:, :, :, None] * other.values[:, None, :, None]
            + self.values[:, :, None, None] * other.gradients[:, :, None, :]
        )
        shape = (*gradients.shape[:2], -1, gradients.shape[-1])
        return Basis(values.reshape(len(values), -1), gradients.reshape(shape))


# From weights, test and trial bases to (cell, test, component, trial, component).
Bilinear = Callable[[Array, Basis, Basis], Array]


def stiffness(tensor: Array, weights: Array, test: Basis, trial: Basis) -> Array:
    cells, points, _, dim = test.gradients.shape
    weighted = (weights[:, :, None] * test.gradients.reshape(cells, points, -1)).swapaxes(1, 2)
    moments = weighted @ trial.gradients.reshape(cells, points, -1)
    moments = moments.reshape(cells, -1, dim, trial.values.shape[1], dim)
    return np.tensordot(moments, tensor, axes=([2, 4], [1, 3])).transpose(0, 1, 3, 2, 4)


def mass(weights: Array, test: Basis, trial: Basis) -> Array:
    """For one component: only heat depends on time."""
    products = test.values[:, :, None] * trial.values[:, None, :]
    return np.tensordot(weights, products, axes=1)[:, :, None, :, None]


@dataclass(frozen=True, eq=False)
class Volume(ABC):
    geometry: Array  # (cell, node, dim)
    dofs: Array  # (cell, node, component)

    @property
    def degree(self) -> int:
        return simplex.degree_of(self.geometry.shape[-1], self.dofs.shape[1])

    @property
    def width(self) -> int:
        """The number of unknowns on a cell."""
        return int(self.dofs.shape[1] * self.dofs.shape[2])

    @abstractmethod
    def _cell_matrices(self, form: Bilinear, cells: Array) -> Array: ...

    def _test_weight(self, sites: Sites, cells: Array) -> Array | float:
        return 1.0

    def add_to(self, system: System, case: Case, side: Side) -> None:
        """The weak form of ∂u/∂t − div σ(u) = f, but for its boundary term."""
        size = system.size
        system.stiffness += self._matrices(partial(stiffness, side.material.tensor(case.dim)), size)
        system.loads += self._loads(side.source, size)
        if case.time:
            system.inertia += self._matrices(mass, size)
            system.initial_momentum += [load(0.0) for load in self._loads(side.initial, size)]

    def _matrices(self, form: Bilinear, size: int) -> list[Matrix]:
        return [
            scatter_matrix(self._cell_matrices(form, cells), self.dofs[cells], size)
            for cells in chunks(np.arange(len(self.dofs)), self.width**2)
        ]

    def _loads(self, source: Formula, size: int) -> list[InTime]:
        parts = () if source.is_zero else chunks(np.arange(len(self.dofs)), 100)
        return [self._load(source, cells, size) for cells in parts]

    def _load(self, source: Formula, cells: Array, size: int) -> InTime:
        sites, weights = cell_quadrature(self.geometry[cells], 2 * self.degree + 2)
        weights = (weights * self._test_weight(sites, cells))[..., None]
        tests, values = sites.shape_functions(self.degree), source.at(sites.points)
        dofs = np.ascontiguousarray(self.dofs[cells].swapaxes(1, 2), dtype=np.intp)

        def load(time: float) -> Array:
            local = np.tensordot(weights * values(time), tests, axes=(1, 0))
            return scatter_vector(local, dofs, size)

        return load if source.is_transient else steady(load(0.0))


def steady(vector: Array) -> InTime:
    return lambda time: vector


class MappedVolume(Volume):
    """Cells of any shape, straight or curved."""

    def _cell_matrices(self, form: Bilinear, cells: Array) -> Array:
        curved = self.geometry.shape[1] > self.geometry.shape[2] + 1
        exact = 2 * self.degree - 2 * (form is not mass)
        parts = []
        for part in chunks(cells, self.width**2, budget=200_000):  # fits the CPU's cache
            sites, weights = cell_quadrature(self.geometry[part], exact + 4 * curved)
            basis = Basis.lagrange(sites, self.degree)
            parts.append(np.ascontiguousarray(form(weights, basis, basis)))
        return np.concatenate(parts)


@dataclass(frozen=True, eq=False)
class GridVolume(Volume):
    """Cells of a grid, with the nodal values (cell, node) of a polynomial weight ω."""

    shapes: Array  # the corners of one cell of each kind
    kinds: Array
    weight: Array

    @cached_property
    def _weight_degree(self) -> int:
        return simplex.degree_of(self.geometry.shape[-1], self.weight.shape[1])

    def _test_weight(self, sites: Sites, cells: Array) -> Array:
        return np.asarray(self.weight[cells] @ sites.shape_functions(self._weight_degree).T)

    def _table(self, form: Bilinear, known_degree: int | None = None) -> Array:
        """The form on each kind of cell, for each nodal function of ω: (kind, node of ω, ·)."""
        degree = self.degree + self._weight_degree
        sites, weights = cell_quadrature(self.shapes, degree + (known_degree or degree))
        test = Basis.lagrange(sites, self._weight_degree).times(Basis.lagrange(sites, self.degree))
        trial = Basis.lagrange(sites, known_degree) if known_degree else test
        return form(weights, test, trial).reshape(len(self.shapes), self.weight.shape[1], -1)

    def _cell_matrices(self, form: Bilinear, cells: Array) -> Array:
        width, count = self.width, self.weight.shape[1]
        table = self._table(form).reshape(-1, count, width, count, width).swapaxes(2, 3)
        local = np.empty((len(cells), width * width))
        for kind, tensor in enumerate(table):
            alike = np.flatnonzero(self.kinds[cells] == kind)
            weight = self.weight[cells[alike]]
            pairs = (weight[:, :, None] * weight[:, None, :]).reshape(len(alike), count**2)
            local[alike] = pairs @ tensor.reshape(count**2, -1)
        return local

    def action(self, form: Bilinear, cell_nodes: Array, size: int) -> Callable[[Array], Array]:
        """The form on a known continuous field, as a function of that field's nodal values."""
        width, count = self.width, self.weight.shape[1]
        table = self._table(form, simplex.degree_of(self.geometry.shape[-1], cell_nodes.shape[1]))
        groups = [
            (cell_nodes[cells], tensor.reshape(count * width, -1).T, self.weight[cells], cells)
            for kind, tensor in enumerate(table)
            for cells in chunks(np.flatnonzero(self.kinds == kind), count * width, budget=500_000)
        ]
        dofs = self.dofs[np.concatenate([cells for *_, cells in groups])].astype(np.intp)

        def act(values: Array) -> Array:
            local = []
            for nodes, tensor, weight, _ in groups:
                moments = values.take(nodes, axis=0).reshape(len(nodes), -1) @ tensor
                local.append(np.einsum("ca,cai->ci", weight, moments.reshape(-1, count, width)))
            return scatter_vector(np.concatenate(local), dofs, size)

        return act
