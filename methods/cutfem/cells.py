"""The shape functions of one side's cut cells, at points that differ from cell to cell."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...cases.side import Side
from ...common.arrays import Array
from ...geometry.formulas.formula import InTime
from ...meshes import simplex
from ..elements.mapping import basis_at, cell_quadrature, values_at
from ..elements.matrices import scatter_vector
from ..elements.unfitted import ActiveGrid
from ..elements.volume import steady
from .quadrature import Rule


@dataclass(eq=False)
class CutCells:
    grid: ActiveGrid
    side: Side

    def __post_init__(self) -> None:
        grid = self.grid
        self.cells = grid.cut[grid.mesh.sides[grid.cut, self.side.index]]
        self.dofs = grid.primaries[self.side.index].dofs
        examples, self.kinds = grid.kinds
        sites, weights = cell_quadrature(examples, 1)
        self._inverses, self.cell_volume = sites.inverse_jacobians[:, 0], weights[0].sum()

    @cached_property
    def pairs(self) -> tuple[Array, Array]:
        """The two cells of each inner facet of a cut cell, and a number for the pair's shape."""
        facets = self.grid.ghost_facets(self.side)
        own = facets.part(self.grid.mesh.sides[facets.cells, self.side.index])
        assert own.local is not None and own.across is not None
        kinds = self.kinds[own.cells] * (self.grid.case.dim + 1) + own.local
        return np.column_stack([own.cells, own.across]), kinds

    def lagrange(self, cells: Array, points: Array, degree: int) -> Array:
        """At points (row, q, dim) in or near the cell of each row, as (row, q, node)."""
        mesh = self.grid.mesh
        offsets = points - mesh.points[mesh.cells[cells, :1]]
        reference = offsets @ self._inverses[self.kinds[cells]].swapaxes(1, 2)
        return values_at(degree, reference)

    def gradients(self, degree: int) -> Array:
        """Of the grid's elements, at the nodes of some degree: (kind, node, function, dim)."""
        nodes = simplex.nodes(self.grid.case.dim, degree)
        return np.asarray(basis_at(self.grid.degree, nodes)[1] @ self._inverses[:, None])

    def node_weights(self, rule: Rule, degree: int) -> Array:
        """The same rule for polynomials of some degree, on the nodes of each cell: (cell, node)."""
        moments = rule.weights[:, None] @ self.lagrange(rule.cells, rule.points, degree)
        count = moments.shape[2]
        slots = np.searchsorted(self.cells, rule.cells)[:, None] * count + np.arange(count)
        return scatter_vector(moments, slots, len(self.cells) * count).reshape(-1, count)

    def work(self, rule: Rule, data: InTime) -> InTime:
        """∫ data·v."""
        tests = rule.weights[..., None] * self.lagrange(rule.cells, rule.points, self.grid.degree)
        return self.load(rule.cells, tests.swapaxes(1, 2), data)

    def load(self, cells: Array, tests: Array, data: InTime) -> InTime:
        """Σ_q tests[row, ·, q]·data[row, q]. The last index of `tests` may run over components."""
        dofs, size = self.dofs(cells), self.grid.size

        def load(time: float) -> Array:
            local = tests @ data(time).reshape(len(tests), tests.shape[2], -1)
            return scatter_vector(local, dofs, size)

        return load if self.grid.case.time else steady(load(0.0))
