"""The shape functions of grid cells, at points that differ from cell to cell."""

from functools import cache

import numpy as np

from ...cases.arrays import Array
from ...meshes import simplex
from ..elements.mapping import Sites
from ..elements.unfitted import ActiveGrid


class Shapes:
    """Polynomials are held in the monomials of a cell's reference coordinates."""

    def __init__(self, grid: ActiveGrid) -> None:
        self._mesh, self._degree = grid.mesh, grid.degree
        examples, self._kinds = grid.kinds
        self._inverses = Sites(examples, np.zeros((1, grid.case.dim))).inverse_jacobians[:, 0]

    def lagrange(self, cells: Array, points: Array, degree: int) -> Array:
        """At points (row, q, dim) in or near the cell of each row, as (row, q, node)."""
        offsets = points - self._mesh.points[self._mesh.cells[cells, :1]]
        reference = offsets @ self._inverses[self._kinds[cells]].swapaxes(1, 2)
        values = _monomials(reference, degree) @ _coefficients(points.shape[2], degree)
        return np.asarray(values.reshape(*points.shape[:2], -1))

    def gradients(self, cells: Array) -> Array:
        """Of the grid's elements, at the nodes of one degree less: (row, node, function, dim)."""
        nodes = simplex.nodes(self._mesh.dim, self._degree - 1)
        by_kind = simplex.basis(self._degree, nodes)[1] @ self._inverses[:, None]
        return np.asarray(by_kind[self._kinds[cells]])


def _monomials(points: Array, degree: int) -> Array:
    """As (point, monomial)."""
    coordinates = np.ascontiguousarray(points.reshape(-1, points.shape[-1]).T)
    factors = _factors(len(coordinates), degree)
    values = np.empty((len(factors) + 1, coordinates.shape[1]))
    values[0] = 1
    for row, (earlier, axis) in enumerate(factors, 1):
        np.multiply(values[earlier], coordinates[axis], out=values[row])
    return values.T


@cache
def _factors(dim: int, degree: int) -> list[tuple[int, int]]:
    """Each monomial but the first is an earlier one times a coordinate."""
    powers = sorted(map(tuple, simplex.multi_indices(dim, degree)[:, 1:]))
    axes = [int(np.argmax(power)) for power in powers]
    return [
        (powers.index(tuple(power - np.eye(dim, dtype=int)[axis])), axis)
        for power, axis in zip(powers[1:], axes[1:], strict=True)
    ]


@cache
def _coefficients(dim: int, degree: int) -> Array:
    return np.linalg.inv(_monomials(simplex.nodes(dim, degree), degree))
