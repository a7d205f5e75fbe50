"""The terms that every method has on every cell:   ∫ σ(u):∇v,   ∫ ρc u·v   and   ∫ f·v.

The test functions are v = ωN, for a Lagrange function N. The weight ω is φ in the direct scheme
and 1 elsewhere. On a straight cell the matrix is quadratic in a few numbers, so it is their
products times a table: on a grid they are the values of ω, and on a mesh the inverse Jacobian.
At a high degree the table for ω would be huge, and each cell has its own quadrature instead.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...cases import Case
from ...cases.side import Side
from ...common.arrays import Array
from ...geometry.formulas.formula import BATCH, Formula, InTime
from ...meshes import simplex
from ...meshes.mesh import Mesh
from .forms import Basis, Bilinear, mass, stiffness
from .loads.remainders import Remainder
from .mapping import Sites, basis_at, cell_quadrature, chunks, rule
from .matrices import CellSum, Matrix, nodes_of, scatter_vector
from .system import System

BATCH_NUMBERS = 150_000  # in the cell matrices of a batch, so that they stay in the CPU's cache
JOINED_BATCHES = 8  # for a source that depends on time, so that a step makes fewer calls
# A table for ω pays if ω has at most so many nodes, and if each of its entries has so many cells.
TABLED_NODES, TABLED_CELLS = 10, 2
LOAD_DEGREE = 2  # of the rule for ∫ f·v, beyond that of u·v, since f is no polynomial


def steady(vector: Array) -> InTime:
    return lambda time: vector


@dataclass(frozen=True, eq=False)
class Volume(ABC):
    dim: int
    dofs: Array  # (cell, node, component)

    @property
    def degree(self) -> int:
        return simplex.degree_of(self.dim, self.dofs.shape[1])

    @property
    def width(self) -> int:
        """The number of unknowns on a cell."""
        return int(self.dofs.shape[1] * self.dofs.shape[2])

    @property
    def _load_degree(self) -> int:
        return 2 * self.degree + LOAD_DEGREE

    @abstractmethod
    def _cell_matrices(self, form: Bilinear) -> Iterator[tuple[Array, Array]]:
        """Some of the cells, and a matrix for each or one for all."""

    @abstractmethod
    def _rule(self, cells: slice) -> tuple[Array, Array]:
        """The points of the rule for loads, and ω times its weights."""

    @abstractmethod
    def _remainder(self, side: Side, source: Formula) -> tuple[Remainder, Array, Array | None]:
        """What samples miss of a formula, the numbers that it knows these cells by, and ω."""

    def add_to(self, system: System, case: Case, side: Side) -> None:
        """The weak form of ρc ∂u/∂t − div σ(u) = f, but for its boundary term."""
        if not len(self.dofs):
            return
        size, law = system.size, side.material.tensor(case.dim)
        system.stiffness.append(self._matrix(partial(stiffness, law), size))
        if not side.source.is_zero:
            system.loads.append(self._load(side, side.source, size))
        if case.time:
            capacity = side.material.capacity
            system.inertia.append(capacity * self._matrix(mass, size))
            system.initial_momentum.append(capacity * self._load(side, side.initial, size)(0.0))

    def _matrix(self, form: Bilinear, size: int) -> Matrix:
        nodes = nodes_of(self.dofs)
        cell_sum = CellSum(nodes, nodes, (size, size), self.dofs.shape[2])
        for cells, local in self._cell_matrices(form):
            cell_sum.add(own := nodes.take(cells, axis=0), own, local)
        return cell_sum.matrix

    def _load(self, side: Side, source: Formula, size: int) -> InTime:
        tests = basis_at(self.degree, rule(self.dim, self._load_degree)[0])[0]
        step = BATCH // len(tests) * (JOINED_BATCHES if source.is_transient else 1)
        parts = [slice(first, first + step) for first in range(0, len(self.dofs), step)]
        dofs = np.ascontiguousarray(np.moveaxis(self.dofs, 2, 0), np.intp)
        remainder, numbers, weight = self._remainder(side, source)
        rest = remainder.work(numbers, self.dofs, size, weight)

        def weighted(cells: slice) -> InTime:
            points, weights = self._rule(cells)
            values = remainder.background.calmed(numbers[cells], source.at(points))
            return lambda time: np.multiply(values(time).transpose(2, 0, 1), weights, order="C")

        kept = [weighted(cells) for cells in parts if source.is_transient]

        def load(time: float) -> Array:
            local = np.empty(dofs.shape)
            for index, cells in enumerate(parts):
                local[:, cells] = (kept[index] if kept else weighted(cells))(time) @ tests
            return scatter_vector(local, dofs, size) + rest(time)

        return load if source.is_transient else steady(load(0.0))


def quadratic(table: Array) -> Callable[[Array], Array]:
    """From numbers c (cell, a) to Σ c_a c_b table[a, b], with each pair taken once."""
    first, second = np.triu_indices(len(table))
    folded = table[first, second] + (first != second)[:, None] * table[second, first]

    def matrices(numbers: Array) -> Array:
        by_number = np.ascontiguousarray(numbers.T)
        return np.asarray((by_number[first] * by_number[second]).T @ folded)

    return matrices


@dataclass(frozen=True, eq=False)
class GridVolume(Volume):
    """Some cells of a grid, with the nodal values (cell, node) of a polynomial weight ω, if any."""

    mesh: Mesh
    cells: Array
    examples: Array  # the corners of one cell of each kind
    kinds: Array
    weight: Array | None
    sides: tuple[Side, ...]  # as the grid watches their loads
    remainders: Callable[[Side, Formula], Remainder]  # on a side's whole active mesh

    def add_to(self, system: System, case: Case, side: Side) -> None:
        super().add_to(system, case, self.sides[side.index])

    def _remainder(self, side: Side, source: Formula) -> tuple[Remainder, Array, Array | None]:
        return self.remainders(side, source), self.cells, self.weight

    @cached_property
    def geometry(self) -> Array:
        return self.mesh.corners(self.cells)

    @property
    def _weight_degree(self) -> int:
        return 0 if self.weight is None else simplex.degree_of(self.dim, self.weight.shape[1])

    @cached_property
    def _example_rule(self) -> tuple[Array, Array, Array]:
        """Its points from each example's first vertex, its weights, and the basis of ω there."""
        at_origin = self.examples - self.examples[:, :1]
        sites, weights = cell_quadrature(at_origin, self._load_degree)
        offsets = np.ascontiguousarray(sites.points.transpose(2, 0, 1))
        return offsets, weights[0], sites.shape_functions(self._weight_degree)

    def _rule(self, cells: slice) -> tuple[Array, Array]:
        offsets, weights, basis = self._example_rule
        coordinates = offsets.take(self.kinds[cells], axis=1)
        coordinates += self.mesh.points[self.mesh.cells[self.cells[cells], 0]].T[..., None]
        if self.weight is not None:
            weights = self.weight[cells] @ (basis.T * weights)
        return coordinates.transpose(1, 2, 0), weights

    def _bases(self, form: Bilinear, trial_degree: int) -> tuple[Array, Sites, Basis, Basis]:
        """A rule on the examples that is exact for the form, and the bases of ω and of N there."""
        exact = self.degree + self._weight_degree + trial_degree - 2 * (form is not mass)
        sites, weights = cell_quadrature(self.examples, exact)
        omega, plain = (Basis.lagrange(sites, k) for k in (self._weight_degree, self.degree))
        return weights, sites, omega, plain

    def _weight_at(self, omega: Basis, kind: int, cells: Array) -> tuple[Array, Array]:
        """ω and its gradient, at the points of that basis."""
        assert self.weight is not None
        nodal = self.weight.take(cells, axis=0)
        return nodal @ omega.values.T, np.tensordot(nodal, omega.gradients[kind], axes=(1, 1))

    def _batches(self, numbers_each: int) -> Iterator[tuple[int, Array]]:
        """Cells of one kind that lie close together, and their kind."""
        budget = BATCH_NUMBERS * len(self.examples)
        for near in chunks(np.arange(len(self.kinds)), numbers_each, budget):
            kinds = self.kinds[near]
            for kind in range(len(self.examples)):
                if len(cells := near[kinds == kind]):
                    yield kind, cells

    def _cell_matrices(self, form: Bilinear) -> Iterator[tuple[Array, Array]]:
        weights, _, omega, plain = self._bases(form, self.degree + self._weight_degree)
        width, count = self.width, omega.values.shape[1]
        if self.weight is None:
            table = form(weights, plain, plain)
            yield from ((cells, table[kind]) for kind, cells in self._batches(width**2))
        elif count <= TABLED_NODES and TABLED_CELLS * count**2 * len(weights) <= len(self.cells):
            test = omega.times(plain)
            table = form(weights, test, test).reshape(-1, count, width, count, width).swapaxes(2, 3)
            by_kind = [quadratic(each.reshape(count, count, -1)) for each in table]
            for kind, cells in self._batches(width**2):
                yield cells, by_kind[kind](self.weight.take(cells, axis=0))
        else:
            for kind, cells in self._batches(max(width**2, plain.gradients[0].size)):
                own = Basis(plain.values, plain.gradients[[kind]])
                test = own.weighted(*self._weight_at(omega, kind, cells))
                yield cells, form(weights[[kind]], test, test)

    def stiffness_on(self, law: Array, cell_nodes: Array, size: int) -> Callable[[Array], Array]:
        """∫ σ(g):∇v, as a function of the nodal values of a known continuous field g."""
        degree = simplex.degree_of(self.dim, cell_nodes.shape[1])
        weights, sites, omega, plain = self._bases(partial(stiffness, law), degree)
        # From g to σ at the points, and from there to σ:∇N and σN.
        stresses = np.einsum("kq,iajb,kqnb->kiaqnj", weights, law, sites.shape_gradients(degree))
        stresses = stresses.reshape(len(weights), -1, cell_nodes.shape[1] * len(law))
        slopes = plain.gradients.transpose(0, 2, 3, 1).reshape(len(weights), self.dofs.shape[1], -1)

        def batch(kind: int, cells: Array) -> Callable[[Array], Array]:
            values, gradients = (each.T.copy() for each in self._weight_at(omega, kind, cells))

            def act(nodal: Array) -> Array:
                sigma = (stresses[kind] @ nodal).reshape(len(law), *gradients.shape)
                found = plain.values.T @ np.einsum("iaqc,aqc->iqc", sigma, gradients)
                sigma *= values
                return np.asarray(found + slopes[kind] @ sigma.reshape(len(law), -1, len(cells)))

            return act

        return self._action(batch, cell_nodes, size)

    def mass_on(self, cell_nodes: Array, size: int) -> Callable[[Array], Array]:
        """∫ g·v, likewise."""
        degree = simplex.degree_of(self.dim, cell_nodes.shape[1])
        weights, sites, omega, plain = self._bases(mass, degree)
        known = sites.shape_functions(degree)

        def batch(kind: int, cells: Array) -> Callable[[Array], Array]:
            factors = (weights[kind] * self._weight_at(omega, kind, cells)[0]).T.copy()
            return lambda nodal: (plain.values.T @ (factors * (known @ nodal)))[None]

        return self._action(batch, cell_nodes, size)

    def _action(
        self, batch: Callable[[int, Array], Callable[[Array], Array]], cell_nodes: Array, size: int
    ) -> Callable[[Array], Array]:
        """A `batch` takes g (node and component, cell) to its loads (component, node, cell)."""
        block = self.dofs.shape[2]
        known = (block * cell_nodes[..., None] + np.arange(block)).reshape(len(cell_nodes), -1)
        batches = list(self._batches(self.dim * known.shape[1]))
        parts = [(batch(kind, cells), known[cells].T.copy()) for kind, cells in batches]
        order = np.concatenate([cells for _, cells in batches])
        dofs = np.ascontiguousarray(self.dofs.take(order, axis=0).T, np.intp)

        def act(values: Array) -> Array:
            local = [own(values.take(entries)) for own, entries in parts]
            return scatter_vector(np.concatenate(local, axis=2), dofs, size)

        return act
