"""Quadrature on straight or curved cells, which are given by the positions of their nodes."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, cached_property

import modepy
import numpy as np
from FIAT import create_quadrature, ufc_simplex

from ...common.arrays import Array
from ...meshes import simplex
from ...meshes.mesh import determinant
from . import kernels

FIAT_TABLES = 6  # the highest degree


@cache
def rule(dim: int, degree: int, pieces: int = 1) -> tuple[Array, Array]:
    """Points and weights on the reference simplex. `pieces` on an edge suit data that jump."""
    points, weights = _fewest_points(dim, degree)
    if pieces == 1:
        return points, weights
    corners = simplex.nodes(dim, pieces)[simplex.subdivision(dim, pieces)]
    points = simplex.barycentric(points) @ corners
    return points.reshape(-1, dim), np.tile(weights, len(corners)) / len(corners)


def _fewest_points(dim: int, degree: int) -> tuple[Array, Array]:
    """FIAT's rules are those of dolfin. Beyond its tables, they have up to three times too many."""
    if dim > 1 and degree > FIAT_TABLES:
        for family in (modepy.XiaoGimbutasSimplexQuadrature, modepy.JaskowiecSukumarQuadrature):
            with suppress(modepy.QuadratureRuleUnavailable):
                found = family(degree, dim)  # on a simplex with edges of 2, from −1
                return np.ascontiguousarray(found.nodes.T + 1) / 2, found.weights / 2**dim
    quadrature = create_quadrature(ufc_simplex(dim), degree)
    return quadrature.get_points(), quadrature.get_weights()


@cache
def projection(dim: int, degree: int, pieces: int = 1) -> Array:
    """From samples at `rule(dim, 2 * degree, pieces)` to their projection's nodal values."""
    points, weights = rule(dim, 2 * degree, pieces)
    basis = values_at(degree, points)
    return np.linalg.solve(basis.T * weights @ basis, basis.T * weights)


@cache
def mass_root(dim: int, degree: int) -> Array:
    """The triangular R with which |Ru|² is the mean of u² on a cell, for nodal values u."""
    points, weights = rule(dim, 2 * degree + 2)
    basis = values_at(degree, points)
    return np.linalg.cholesky(basis.T * weights @ basis / weights.sum()).T


def chunks(indices: Array, numbers_each: int, budget: int) -> Iterator[Array]:
    """Runs of `indices` whose working arrays have at most `budget` numbers."""
    size = max(1, budget // numbers_each)
    return (indices[start : start + size] for start in range(0, len(indices), size))


def inverse(matrices: Array) -> Array:
    """Of many 2 × 2 or 3 × 3 matrices."""
    size, adjugate = matrices.shape[-1], np.empty(matrices.shape)
    entry = np.moveaxis(matrices, (-2, -1), (0, 1))
    for i, j in np.ndindex(size, size):
        if size == 2:
            adjugate[..., j, i] = (-1) ** (i + j) * entry[1 - i, 1 - j]
        else:
            adjugate[..., j, i] = (
                entry[i - 2, j - 2] * entry[i - 1, j - 1]
                - entry[i - 2, j - 1] * entry[i - 1, j - 2]
            )
    determinants = np.asarray(sum(entry[0, j] * adjugate[..., j, 0] for j in range(size)))
    adjugate /= determinants[..., None, None]
    return adjugate


def apply_table(table: Array, nodal: Array) -> Array:
    """Σᵢ table[q, i]·nodal[c, i, ·], as (c, q, ·). The table may have a leading index c too."""
    if table.ndim == 3:
        return np.asarray(table @ nodal)
    return np.moveaxis(np.tensordot(table, nodal, axes=(1, 1)), 0, 1)


def basis_at(degree: int, points: Array) -> tuple[Array, Array]:
    """Values (..., node) and gradients (..., node, dim) of  Πᵥ Π_{j<αᵥ} (kλᵥ − j)/(j + 1)."""
    return _lagrange(degree, points, points.shape[-1])


def values_at(degree: int, points: Array) -> Array:
    """Without the gradients, which take most of the time."""
    return _lagrange(degree, points, 0)[0]


def _lagrange(degree: int, points: Array, axes: int) -> tuple[Array, Array]:
    dim, points = points.shape[-1], np.ascontiguousarray(points, float)
    powers = np.ascontiguousarray(simplex.multi_indices(dim, degree), np.int32)
    values = np.empty((*points.shape[:-1], len(powers)))
    slopes = np.empty((*values.shape, axes))
    count = points.size // dim
    kernels.lagrange(dim, count, degree, len(powers), powers, points, values, axes, slopes)
    return values, slopes


@cache
def elevation(dim: int, degree: int, to_degree: int) -> Array:
    """The matrix from nodal values of one degree to those of another."""
    return values_at(degree, simplex.nodes(dim, to_degree))


def raised(nodal: Array, dim: int, degree: int) -> Array:
    """The same polynomials (cell, node, ·), by their values at the nodes of a higher degree."""
    return apply_table(elevation(dim, simplex.degree_of(dim, nodal.shape[1]), degree), nodal)


@dataclass(frozen=True, eq=False)
class Sites:
    """Points in cells: the same reference points (q, dim) in all, or (cell, q, dim)."""

    geometry: Array  # (cell, node, dim)
    reference: Array
    kinds: "tuple[Sites, Array | slice] | None" = (
        None  # of a rule: its own sites, and their rows here
    )
    _tables: dict[int, tuple[Array, Array]] = field(default_factory=dict, init=False)

    @property
    def dim(self) -> int:
        return int(self.geometry.shape[-1])

    def basis(self, node_count: int) -> tuple[Array, Array]:
        if node_count not in self._tables:
            if self.kinds:
                (values, gradients), rows = self.kinds[0].basis(node_count), self.kinds[1]
                self._tables[node_count] = values[rows], gradients[rows]
            else:
                degree = simplex.degree_of(self.dim, node_count)
                self._tables[node_count] = basis_at(degree, self.reference)
        return self._tables[node_count]

    def values(self, nodal: Array) -> Array:
        return apply_table(self.basis(nodal.shape[1])[0], nodal)

    def _reference_gradients(self, nodal: Array) -> Array:
        table = self.basis(nodal.shape[1])[1]
        return np.stack([apply_table(table[..., a], nodal) for a in range(self.dim)], axis=-1)

    def gradients(self, nodal: Array) -> Array:
        """As (cell, q, component, dim)."""
        return _times(self._reference_gradients(nodal), self.inverse_jacobians)

    def shape_functions(self, degree: int) -> Array:
        return self.basis(len(simplex.nodes(self.dim, degree)))[0]

    def shape_gradients(self, degree: int) -> Array:
        """As (cell, q, node, dim)."""
        table = self.basis(len(simplex.nodes(self.dim, degree)))[1]
        return _times(table[None] if table.ndim == 3 else table, self.inverse_jacobians)

    @cached_property
    def points(self) -> Array:
        return self.values(self.geometry)

    @cached_property
    def jacobians(self) -> Array:
        """As (cell, q, dim, dim); q has length 1 on straight cells."""
        if self.geometry.shape[1] == self.dim + 1:
            return np.swapaxes(self.geometry[:, 1:] - self.geometry[:, :1], 1, 2)[:, None]
        return self._reference_gradients(self.geometry)

    @cached_property
    def inverse_jacobians(self) -> Array:
        return inverse(self.jacobians)

    @cached_property
    def volume_factors(self) -> Array:
        return np.abs(determinant(self.jacobians))

    def outward(self, local: Array) -> Array:
        """−∇λ, for the barycentric λ that vanishes on facet `local`: its normal over its height."""
        reference = np.vstack([np.ones(self.dim), -np.eye(self.dim)])[local]
        return np.asarray(np.einsum("fa,fqab->fqb", reference, self.inverse_jacobians))


def _times(rows: Array, matrices: Array) -> Array:
    """rows (c, q, i, a) times matrices (c, q or 1, a, b)."""
    if matrices.shape[1] > 1:
        return np.asarray(rows @ matrices)
    product = rows.reshape(len(rows), math.prod(rows.shape[1:-1]), rows.shape[-1]) @ matrices[:, 0]
    return np.asarray(product.reshape(len(product), *rows.shape[1:]))


# These keep the tables of the basis, which depend on the element alone.


@cache
def _on_cell(dim: int, degree: int) -> Sites:
    return Sites(simplex.nodes(dim, 1)[None], rule(dim, degree)[0])


@cache
def _on_facets(dim: int, degree: int, pieces: int) -> Sites:
    corners = simplex.nodes(dim, 1)[simplex.facet_vertices(dim)]
    points = simplex.barycentric(rule(dim - 1, degree, pieces)[0]) @ corners
    return Sites(simplex.nodes(dim, 1)[None], points)


def cell_quadrature(geometry: Array, degree: int) -> tuple[Sites, Array]:
    """The sites, and their weights (cell, q)."""
    points, weights = rule(geometry.shape[-1], degree)
    sites = Sites(geometry, points, (_on_cell(geometry.shape[-1], degree), slice(None)))
    return sites, weights * sites.volume_factors


def facet_quadrature(
    geometry: Array, local: Array, degree: int, part: Array | None = None, pieces: int = 1
) -> tuple[Sites, Array, Array]:
    """On facet `local` of each cell: the sites, their weights and the outward unit normals.

    `part` keeps to a piece of each facet, given by the barycentric coordinates of its corners.
    """
    dim = geometry.shape[-1]
    points, weights = rule(dim - 1, degree, pieces)
    if part is None:
        each = _on_facets(dim, degree, pieces)
        sites = Sites(geometry, each.reference[local], (each, local))
    else:
        corners = simplex.nodes(dim, 1)[simplex.facet_vertices(dim)[local]]
        sites = Sites(geometry, simplex.barycentric(points) @ part @ corners)
        weights = weights * np.abs(determinant(part))[:, None]
    areas = sites.outward(local)  # Nanson's formula: n dS = −|J|·∇λ dŜ
    sizes = np.linalg.norm(areas, axis=-1)
    normals = np.broadcast_to(areas / sizes[..., None], sites.points.shape)
    return sites, weights * sizes * sites.volume_factors, normals
