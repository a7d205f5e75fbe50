"""The volume terms on the cells of a fitted mesh."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...cases.side import Side
from ...common.arrays import Array
from ...geometry.formulas.formula import Formula
from ..elements.forms import Basis, Bilinear, mass
from ..elements.loads.remainders import Remainder
from ..elements.mapping import basis_at, cell_quadrature, chunks, rule
from ..elements.volume import BATCH_NUMBERS, Volume, quadratic

CURVED_DEGREE = 4  # more on a curved cell, whose inverse Jacobian is no polynomial either
TABLE_CELLS = 3  # for each entry of a table, from which on it saves more than it costs


@dataclass(frozen=True, eq=False)
class MappedVolume(Volume):
    """The cells of a fitted mesh, straight or curved."""

    geometry: Array  # (cell, node, dim)

    def _rule(self, cells: slice) -> tuple[Array, Array]:
        sites, weights = cell_quadrature(self.geometry[cells], self._load_degree)
        return sites.points, weights

    def _remainder(self, side: Side, source: Formula) -> tuple[Remainder, Array, None]:
        rows = np.arange(len(self.dofs))
        return Remainder(source, rows, lambda: self.geometry), rows, None

    def _cell_matrices(self, form: Bilinear) -> Iterator[tuple[Array, Array]]:
        is_curved = self.geometry.shape[1] > self.dim + 1
        degree = 2 * self.degree - 2 * (form is not mass) + CURVED_DEGREE * is_curved
        pays = not is_curved and form is not mass and len(self.dofs) > TABLE_CELLS * self.dim**4
        by_table = quadratic(self._table(form, degree)) if pays else None
        for cells in chunks(np.arange(len(self.dofs)), self.width**2, BATCH_NUMBERS):
            sites, weights = cell_quadrature(self.geometry[cells], degree)
            if by_table:
                numbers = sites.inverse_jacobians.reshape(len(cells), -1)
                yield cells, by_table(np.sqrt(sites.volume_factors) * numbers)
            else:
                basis = Basis.lagrange(sites, self.degree)
                yield cells, form(weights, basis, basis)

    def _table(self, form: Bilinear, degree: int) -> Array:
        """A form of gradients, for each pair of entries of the inverse Jacobian."""
        points, weights = rule(self.dim, degree)
        values, gradients = basis_at(self.degree, points)
        units = np.eye(self.dim**2).reshape(-1, 1, self.dim, self.dim)
        test, trial = np.swapaxes(list(product(gradients @ units, repeat=2)), 0, 1)
        table = form(weights[None], Basis(values, test), Basis(values, trial))
        return table.reshape(len(units), len(units), -1)
