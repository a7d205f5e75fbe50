"""Assembles Terms with numpy, from tables of the few shapes of cell that a grid has.

Let B hold an expression's values at the points of a quadrature rule that is exact for the term,
with a column for each dof. B is φ's derivatives there times a table (see `operators`), and

    weight · ∫ trial · test   is   weight · B_testᵀ W B_trial,        with the rule's weights in W.

A region of points is its own rule.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from math import prod
from typing import NamedTuple

import numpy as np

from ....common.arrays import Array
from ....meshes import simplex
from ...elements.mapping import chunks, values_at
from ...elements.matrices import CellSum, Matrix, scatter_vector, total
from ...elements.system import System
from ...elements.unfitted import ActiveGrid, Points, Region, Unknown
from ...elements.volume import steady
from ..terms import Data, Interpolant, Operator, Part, Samples, Term
from .operators import Derivative, Expansion, expansion
from .shapes import Rule, Shapes

BATCH_NUMBERS = 200_000  # in the cell matrices of a batch, so that they stay in the CPU's cache
# Where a part goes: whether it is a rate, and the data that it acts on, if not on an unknown.
Target = tuple[bool, Data | None]


class Owners(NamedTuple):
    """For each row of an integral: the cell, its shape and the local facet, or else 0."""

    cells: Array
    kinds: Array
    facets: Array


class Rows(NamedTuple):
    """The cells or the facets of a region, or its points in groups that each lie in one cell."""

    sides: list[Owners]  # an inner facet has two
    points: Array  # (row, point): their numbers in the region, or −1 to fill a row


def add_terms(grid: ActiveGrid, system: System, terms: Sequence[Term]) -> None:
    shapes, load = Shapes(grid.kinds[0]), np.zeros(system.size)
    matrices: dict[Target, list[Matrix]] = defaultdict(list)
    for term in terms:
        own_load, sums = _assembled(grid, shapes, term)
        load += own_load
        for target, cell_sum in sums.items():
            matrices[target].append(cell_sum.matrix)
    system.loads.append(steady(load))
    for (is_rate, data), found in matrices.items():
        if data:
            data.add_to(system, total(found, grid.case.components), is_rate)
        else:
            (system.inertia if is_rate else system.stiffness).extend(found)


def _assembled(grid: ActiveGrid, shapes: Shapes, term: Term) -> tuple[Array, dict[Target, CellSum]]:
    """The load of a term's steady data, and the matrix of each of its other targets."""
    rows, block = _rows(grid, term.region), grid.case.components
    degree = sum(max(_degree(term, p) for p in parts) for parts in (term.tests, term.trial.parts))
    rule = Rule(max(degree, 1), term.region.measure in ("ds", "dS"))

    def operand(parts: Sequence[Part]) -> _Operand:
        kind = _PartAtPoints if isinstance(term.region, Points) else _Part
        return _Operand([kind(shapes, rule, term, part, rows, block) for part in parts])

    test = operand(term.tests)
    trials = {
        target: test if tuple(parts) == term.tests else operand(parts)
        for target, parts in _by_target(term, bool(grid.case.time)).items()
    }
    sums: dict[Target, CellSum] = {}
    known: dict[Target, Array] = {}
    for (is_rate, data), trial in trials.items():
        if data and not grid.case.time:
            known[is_rate, data] = data.values(0.0).reshape(-1, block).take(trial.nodes, axis=0)
        else:
            shape = grid.size, data.size if data else grid.size
            sums[is_rate, data] = CellSum(test.nodes, trial.nodes, shape, block)

    load = np.zeros((len(test.nodes), test.nodes.shape[1] * block))
    for batch in _batches(rows.sides[0], load.shape[1] ** 2):
        b_test, weights = (
            test.values(batch),
            term.weight * _weights(shapes, rule, term, rows, batch),
        )
        weighted = weights.repeat(b_test.shape[1] // weights.shape[1], axis=1)[..., None] * b_test
        for target, trial in trials.items():
            b_trial = b_test if trial is test else trial.values(batch)
            if target in sums:
                local = weighted.swapaxes(1, 2) @ b_trial
                sums[target].add(test.nodes[batch], trial.nodes[batch], local)
            else:
                nodal = known[target][batch].reshape(len(batch), -1)
                load[batch] -= _times(_times(nodal, b_trial.swapaxes(1, 2)), weighted)
    return scatter_vector(load, block * test.nodes[..., None] + np.arange(block), grid.size), sums


def _expansion(term: Term, part: Part) -> Expansion:
    field = part.field
    return expansion(field.space.mesh.dim, prod(field.shape), part.operators, term.material)


def _degree(term: Term, part: Part) -> int:
    found = _expansion(term, part)
    degree = part.field.space.degree + term.level_set.space.degree * bool(found.of_phi)
    return max(degree - found.order, 0) + (part.matrix.space.degree if part.matrix else 0)


def _weights(shapes: Shapes, rule: Rule, term: Term, rows: Rows, batch: Array) -> Array:
    """As (row or 1, point)."""
    if isinstance(term.region, Points):
        return np.asarray(term.region.weights[rows.points[batch]] * (rows.points[batch] >= 0))
    _, kinds, facets = rows.sides[0]
    return shapes.weights(rule, kinds[batch[0]], facets[batch[0]])[None]


def _by_target(term: Term, transient: bool) -> dict[Target, list[Part]]:
    found: dict[Target, list[Part]] = defaultdict(list)
    for part in term.trial.parts:
        if transient or not part.is_rate:
            found[part.is_rate, part.field if isinstance(part.field, Data) else None].append(part)
    return found


def _times(vectors: Array, matrices: Array) -> Array:
    """Each vector times its own matrix, or all times the same."""
    if len(matrices) == 1:
        return np.asarray(vectors @ matrices[0])
    return np.asarray((vectors[:, None] @ matrices)[:, 0])


def _rows(grid: ActiveGrid, region: Region) -> Rows:
    points = _by_cell(region.cells) if isinstance(region, Points) else np.empty((0, 0), int)
    cells, kinds = region.cells[points[:, 0]] if points.size else region.cells, grid.kinds[1]
    facets = np.zeros_like(cells) if region.local is None else region.local
    sides = [Owners(cells, kinds[cells], facets)]
    if (across := region.across) is not None:
        # The facet of the cell across is opposite the one vertex that it does not share.
        theirs, ours = grid.mesh.cells[across], grid.mesh.cells[cells]
        facets = (theirs[:, :, None] == ours[:, None]).any(axis=2).argmin(axis=1)
        sides.append(Owners(across, kinds[across], facets))
    return Rows(sides, points)


def _by_cell(cells: Array) -> Array:
    """A cell with more points than most has several rows."""
    _, firsts, counts = np.unique(cells, return_index=True, return_counts=True)
    length, ranks = int(np.ceil(counts.mean())), np.arange(len(cells)) - firsts.repeat(counts)
    starts = np.flatnonzero(ranks % length == 0)
    points = starts[:, None] + np.arange(length)
    return np.where(points < np.append(starts[1:], len(cells))[:, None], points, -1)


def _batches(owners: Owners, numbers_each: int) -> Iterator[Array]:
    """Rows with one shape of cell and one facet. On a grid, the cells across are then alike too."""
    groups = owners.kinds * (owners.facets.max() + 1) + owners.facets
    for group in np.unique(groups):
        yield from chunks(np.flatnonzero(groups == group), numbers_each, BATCH_NUMBERS)


class _Operand:
    """A sum of parts. Its dofs come in blocks, as the components of u do: those are its `nodes`."""

    def __init__(self, parts: Sequence["_Part"]) -> None:
        self._parts, self.nodes = parts, np.hstack([part.nodes() for part in parts])

    def values(self, batch: Array) -> Array:
        """B, as (row, point and component, dof). Without φ, there is one for all rows."""
        found = [part.values(batch) for part in self._parts]
        shape = max(map(len, found)), *found[0].shape[1:3]
        if len(found) > 1:
            found = [np.concatenate([np.broadcast_to(b, (*shape, b.shape[3])) for b in found], 3)]
        return found[0].reshape(shape[0], shape[1] * shape[2], -1)


class _Part:
    """On whole cells or facets."""

    def __init__(
        self, shapes: Shapes, rule: Rule, term: Term, part: Part, rows: Rows, block: int
    ) -> None:
        self.shapes, self.rule, self.term, self.part, self.block = shapes, rule, term, part, block
        self.space, self.points, self.sides = part.field.space, rows.points, rows.sides
        self.expansion = _expansion(term, part)
        self.has_normal = bool({Operator.DOT_NORMAL, Operator.NORMAL_JUMP} & {*part.operators})
        if Operator.NORMAL_JUMP not in part.operators:
            self.sides = [rows.sides[Operator.ACROSS in part.operators]]

    @cached_property
    def _table(self) -> Array:
        """Σₜ C[s, t]·DᵗN, as (kind or 1, facet or 1, point, s, component, dof)."""
        factors = self.part.factor * self.expansion.factors[None, None]
        if self.has_normal:  # a jump is the sum of this over both cells, each with its own normal
            factors = _dot(factors, self.shapes.normals[:, :, None, None])
        basis = self.shapes.tabulated(self.rule, self.space.degree, self.expansion.of_field)
        return _expanded(factors[:, :, None], basis)

    @cached_property
    def _phi_table(self) -> Array:
        degree = self.term.level_set.space.degree
        return self.shapes.tabulated(self.rule, degree, self.expansion.of_phi)

    @cached_property
    def _phi(self) -> list[Array]:
        return [self.term.level_set.on(side.cells)[..., 0] for side in self.sides]

    @cached_property
    def _cell_nodes(self) -> list[Array]:
        return [self.space.cell_nodes[self.space.rows(side.cells)] for side in self.sides]

    @cached_property
    def _unshared(self) -> Array:
        """For each facet, the nodes of a cell that the cell across it does not have."""
        indices = simplex.multi_indices(self.space.mesh.dim, self.space.degree)
        return np.array([np.flatnonzero((i > 0) | (not self.space.continuous)) for i in indices.T])

    def nodes(self) -> Array:
        field, (nodes, *across) = self.part.field, self._cell_nodes
        if across:
            unshared = np.take_along_axis(across[0], self._unshared[self.sides[1].facets], axis=1)
            nodes = np.hstack([nodes, unshared])
        first = field.offset // self.block if isinstance(field, Unknown) else 0
        width = prod(field.shape) // self.block
        blocks = first + width * nodes[..., None] + np.arange(width, dtype=np.int32)
        return np.asarray(blocks.reshape(len(nodes), -1))

    def values(self, batch: Array) -> Array:
        """As (row or 1, point, component, dof)."""
        field, matrix, own = self.part.field, self.part.matrix, self._with_phi(batch)
        if len(self.sides) == 2:
            return self._merged(own, self._with_phi(batch, side=1), batch[0])
        if isinstance(field, Interpolant):
            factors = field.factors[self._cell_nodes[0][batch]].repeat(self.block, 1)
            own = own * factors[:, None, None]
        if not matrix:
            return own
        basis = self._picked(self.shapes.tabulated(self.rule, matrix.space.degree), batch)[:, 0]
        entries = basis @ matrix.on(self.sides[0].cells[batch])
        return np.asarray(entries.reshape(len(batch), -1, self.block, self.block) @ own)

    def _picked(self, table: Array, batch: Array, side: int = 0) -> Array:
        _, kinds, facets = self.sides[side]
        return np.asarray(table[kinds[batch[0]] if len(table) > 1 else 0, facets[batch[0]]])

    def _with_phi(self, batch: Array, side: int = 0) -> Array:
        table = self._picked(self._table, batch, side)
        if not self.expansion.of_phi:
            return table[None, :, 0]
        phi = np.tensordot(
            self._phi[side][batch], self._picked(self._phi_table, batch, side), (1, 2)
        )
        if len(self.expansion.of_phi) == 1:
            return np.asarray(phi[..., None] * table[:, 0])
        found = np.empty((*phi.shape[:2], table[0, 0].size))
        np.matmul(phi.swapaxes(0, 1), table.reshape(*table.shape[:2], -1), out=found.swapaxes(0, 1))
        return found.reshape(*phi.shape[:2], *table.shape[2:])

    def _merged(self, own: Array, across: Array, row: int) -> Array:
        """B of two cells, with each shared node once. That about halves the matrices."""
        ours, theirs = (side.facets[row] for side in self.sides)
        dofs = np.arange(own.shape[3]).reshape(-1, prod(self.part.field.shape))
        both = np.concatenate([own, across.take(dofs[self._unshared[theirs]].ravel(), 3)], axis=3)
        if self.space.continuous:
            shared = dofs[simplex.facet_nodes(self.space.mesh.dim, self.space.degree)]
            both[..., shared[ours].ravel()] += across.take(shared[theirs].ravel(), 3)
        return both


class _PartAtPoints(_Part):
    """Its normal and its matrix differ from point to point."""

    def nodes(self) -> Array:
        return self.points.clip(0) if isinstance(self.part.field, Samples) else super().nodes()

    def values(self, batch: Array) -> Array:
        region, part, points = self.term.region, self.part, self.points[batch]
        assert isinstance(region, Points)

        def tabulated(degree: int, wanted: tuple[Derivative, ...]) -> Array:
            nodal = self.shapes.derivatives(degree, wanted)[self.sides[0].kinds[batch[0]]]
            return np.tensordot(values_at(degree, region.reference[points]), nodal, axes=1)

        factors = part.factor * self.expansion.factors[None, None]
        if self.expansion.of_phi:
            basis = tabulated(self.term.level_set.space.degree, self.expansion.of_phi)
            phi = np.einsum("rqsn,rn->rqs", basis, self._phi[0][batch])
            factors = np.tensordot(phi, factors[0, 0], axes=1)[:, :, None]
        if self.has_normal:
            factors = _dot(factors, region.normals[points][:, :, None, None])
        if part.matrix:
            matrices = part.matrix.values(0.0).reshape(-1, 1, 1, self.block, self.block)
            factors = matrices[points] @ factors
        if isinstance(part.field, Samples):
            basis = np.eye(points.shape[1])[None, :, None]
        else:
            basis = tabulated(self.space.degree, self.expansion.of_field)
        return _expanded(factors, basis)[:, :, 0]


def _dot(factors: Array, normals: Array) -> Array:
    """Σₐ factors[…, (i, a), j]·normals[…, a]."""
    dim = normals.shape[-1]
    return np.asarray(
        sum(factors[..., a::dim, :] * normals[..., a, None, None] for a in range(dim))
    )


def _expanded(factors: Array, basis: Array) -> Array:
    """From C (…, s, t, i, j) and DᵗN (…, t, node) to Σₜ C·DᵗN, as (…, s, i, node and j)."""
    by_node, by_pair = basis.swapaxes(-1, -2)[..., None, None, :, :], factors.swapaxes(-2, -3)
    found = by_node @ by_pair if basis.shape[-2] > 1 else by_node * by_pair
    return np.asarray(found.reshape(*found.shape[:-2], -1))
