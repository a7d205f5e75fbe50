"""Herrmann's mixed form, for a nearly incompressible side. With σ = 2με(u) − pI:

    ∫ 2με(u):∇v − ∫ p div v + ∫_ΓD p v·n = ∫ f·v + ∫_ΓN g·v
    −∫ q div u + ∫_ΓD q u·n − ∫ pq/λ − s(p, q) = ∫_ΓD q u_g·n

p is continuous on each side, and one degree below u (Taylor and Hood). The terms on Γ_D give a
confined body the change of volume of u_g itself: λ would magnify the error of its interpolant.
On φ = 0 that holds for each piece as a whole; see `confinement`.

At degree 1, p is of degree 1 too, and s = ∫ (p − p̄)(q − q̄)/μ keeps it stable, where p̄ is the mean
on a cell (Dohrmann and Bochev). At higher degrees s acts only on cells whose nodes are all held.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...cases.arrays import Array
from ...cases.case import Side
from ...cases.material import Elastic
from ..elements.boundary import Boundary
from ..elements.mapping import cell_quadrature, chunks
from ..elements.matrices import scatter_vector
from ..elements.spaces import Space
from ..elements.volume import BATCH_NUMBERS, MappedVolume
from ..solvers.saddle import Constraint
from ..task import Task
from .confinement import true_outflow


def is_mixed(side: Side) -> bool:
    return isinstance(side.material, Elastic) and side.material.is_nearly_incompressible


def without_lambda(side: Side) -> Side:
    """The side whose stress is 2με(u)."""
    return replace(side, material=Elastic(2 * side.material.coefficients[0], 0.0))


class Pressure:
    """The unknown p of one side, and the terms that it has."""

    def __init__(self, task: Task, side: Side, prescribed: Array) -> None:
        """`prescribed` has the values of the fixed displacements."""
        cells = np.flatnonzero(task.mesh.sides[:, side.index])
        self.space = Space(task.mesh, cells, max(task.degree - 1, 1))
        self._mu, self._lambda = side.material.coefficients
        self._shape = self.space.node_count, len(prescribed)
        self._prescribed = prescribed
        self._couplings: list[sparse.csr_matrix] = []
        self._masses: list[sparse.csr_matrix] = []
        self._stabilisations: list[sparse.csr_matrix] = []
        self._load = np.zeros(self.space.node_count)
        # At some node of each facet on φ = 0: the outflow and the volume that the facet misses.
        self._missed = np.zeros((2, self.space.node_count))
        self._walls_leak = False

    def add_volume(self, cells: Array, volume: MappedVolume, held: Array) -> None:
        """`held` is the mask of the displacements that a condition fixes."""
        nodes, degree = self.space.cell_nodes[self.space.rows(cells)], self.space.degree
        is_curved = volume.geometry.shape[1] > volume.dim + 1
        divergences, masses = [], []
        for part in chunks(np.arange(len(cells)), 8 * volume.width, BATCH_NUMBERS):
            sites, weights = cell_quadrature(volume.geometry[part], 2 * degree + 2 * is_curved)
            shapes = sites.shape_functions(degree)
            tests = weights[:, None] * shapes.T
            gradients = sites.shape_gradients(volume.degree).reshape(*weights.shape, -1)
            divergences.append(tests @ gradients)
            masses.append(tests @ shapes)
        mass, square = np.concatenate(masses), (self._shape[0],) * 2
        self._couplings.append(
            -_summed(np.concatenate(divergences), nodes, volume.dofs, self._shape)
        )
        self._masses.append(_summed(mass, nodes, nodes, square))

        loose = held[volume.dofs].all(axis=(1, 2)) | (volume.degree == 1)
        moments = mass[loose].sum(axis=2, keepdims=True)
        of_means = moments * moments.swapaxes(1, 2) / moments.sum(axis=1, keepdims=True)
        fluctuation = _summed(mass[loose] - of_means, nodes[loose], nodes[loose], square)
        self._stabilisations.append(fluctuation / self._mu)

    def add_boundary(self, cells: Array, boundary: Boundary, penalized: bool) -> None:
        case, (sites, weights, normals) = boundary.case, boundary._quadrature
        matches = boundary._matches
        if not penalized:  # a facet is held as a whole
            matches = np.broadcast_to(boundary._nodes[2][:, None], matches.shape)
        free = (False,) * case.components
        held = np.array([*(c.fixed for c in case.conditions), free, free])[matches]
        areas = weights[..., None] * normals * held
        nodes = self.space.cell_nodes[self.space.rows(cells)]
        tests, trials = (sites.shape_functions(k) for k in (self.space.degree, boundary.degree))
        local = np.einsum("fqi,fqj,fqa->fija", tests, trials, areas)
        self._couplings.append(_summed(local, nodes, boundary.dofs, self._shape))

        def data(points: Array) -> Array:
            own = matches if points is sites.points else matches[:, :1].repeat(points.shape[1], 1)
            return case.dirichlet_values(boundary.side, own, points)(0.0)

        if boundary.place == "curve" and not penalized:  # only the nodes are on φ = 0
            outflow = np.einsum("fija,fja->fi", local, self._prescribed[boundary.dofs])
        else:
            outflow = np.einsum("fqi,fqa,fqa->fi", tests, np.where(held, data(sites.points), 0), areas)
        self._load += scatter_vector(outflow, nodes, self._shape[0])
        if boundary.place != "curve":
            self._walls_leak |= bool(outflow.any() or (~held * np.abs(normals) > 0.5).any())
        elif held.all():
            true, volume = true_outflow(boundary, normals.mean(axis=1), data)
            for total, missed in zip(self._missed, (true - outflow.sum(axis=1), volume), strict=True):
                total += scatter_vector(missed, nodes[:, 0], self._shape[0])

    def constraint(self) -> Constraint:
        mass = sum(self._masses)
        shares = mass @ np.ones(self._shape[0])
        pieces = csgraph.connected_components(mass, directed=False)[1]
        # In 3D the facets on a wall miss a strip too, whose outflow is known only if it is zero.
        is_known = self.space.mesh.dim == 2 or not self._walls_leak
        outflow, volume = (
            is_known * (np.bincount(pieces, missed) / np.bincount(pieces, shares))[pieces]
            for missed in self._missed
        )
        compliance = sparse.diags((1 + volume) / self._lambda) @ mass + sum(self._stabilisations)
        schur = compliance + mass / (2 * self._mu)
        return Constraint(sum(self._couplings), compliance, schur, self._load + outflow * shares)

    def mean_pressure(self, values: Array) -> Array:
        """−tr σ/3, as (cell, node, 1), since div u = −p/λ."""
        factor = 1 + 2 * self._mu / (3 * self._lambda)
        return np.asarray(factor * values[self.space.cell_nodes, None])


def joint_constraint(pressures: Iterable[Pressure]) -> Constraint:
    """With the unknowns of one side after those of the other."""
    parts = [pressure.constraint() for pressure in pressures]
    return Constraint(
        sparse.vstack([part.coupling for part in parts], "csr"),
        sparse.block_diag([part.compliance for part in parts], "csr"),
        sparse.block_diag([part.schur for part in parts], "csr"),
        np.concatenate([part.load for part in parts]),
    )


def _summed(local: Array, rows: Array, columns: Array, shape: tuple[int, int]) -> sparse.csr_matrix:
    """Of cell matrices whose rows and columns may belong to different spaces."""
    columns = columns.reshape(len(columns), 1, np.prod(columns.shape[1:]))
    places = np.broadcast_arrays(rows[..., None], columns)
    return sparse.csr_matrix((local.ravel(), tuple(place.ravel() for place in places)), shape)
