"""Herrmann's mixed form, for a nearly incompressible side. With σ = 2με(u) − pI:

    ∫ 2με(u):∇v − ∫ p div v + ∫_ΓD p v·n = ∫ f·v + ∫_ΓN g·v
    −∫ q div u + ∫_ΓD q u·n − ∫ pq/λ − s(p − P, q) = ∫_ΓD q u_g·n

p is continuous on each side, and one degree below u (Taylor and Hood). The terms on Γ_D give a
confined body the change of volume of u_g itself: λ would magnify the error of its interpolant.
On φ = 0 that holds for each piece as a whole; see `confinement`. Where only some directions
are held, n is projected on those.

At degree 1, p is of degree 1 too, and s = ∫ (p − p̄)(q − q̄)/μ keeps it stable, where p̄ is the mean
on a cell (Dohrmann and Bochev). At higher degrees s acts only on cells whose nodes are all held.
P is the pressure of `hydrostatic`. At degree 2, its quadratic part is a known share of p.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...cases.condition import Role
from ...cases.material import Elastic
from ...cases.side import Side
from ...common.arrays import Array
from ...meshes import simplex
from ..elements.boundary import Boundary
from ..elements.loads.load import narrow
from ..elements.loads.refinement import Leaves
from ..elements.mapping import cell_quadrature, chunks, raised
from ..elements.matrices import scatter_vector
from ..elements.spaces import Space, node_positions
from ..elements.system import System
from ..elements.volume import BATCH_NUMBERS, steady
from ..solvers.saddle import Constraint
from ..task import Task
from .cells import MappedVolume
from .confinement import true_outflow
from .hydrostatic import bulge, rise
from .sliding import sliding_matches


def is_mixed(side: Side) -> bool:
    return isinstance(side.material, Elastic) and side.material.is_nearly_incompressible


def without_lambda(side: Side) -> Side:
    """The side whose stress is 2με(u)."""
    return replace(side, material=Elastic(2 * side.material.coefficients[0], 0.0))


class Pressure:
    """The unknown p of one side, and the terms that it has. The `system` is that of u."""

    def __init__(self, task: Task, side: Side, system: System) -> None:
        cells = np.flatnonzero(task.mesh.sides[:, side.index])
        self.space = Space(task.mesh, cells, max(task.degree - 1, 1))
        self._system, self._source, self._size = system, side.source, self.space.node_count
        self._mu, self._lambda = side.material.coefficients
        self._couplings: list[sparse.csr_matrix] = []
        self._masses: list[sparse.csr_matrix] = []
        self._stabilisations: list[sparse.csr_matrix] = []
        self._load = np.zeros(self._size)
        self._known: Array | None = None  # (cell, node of degree 2, 1)
        if task.degree == 2 and not side.source.is_zero:
            self._known = np.zeros((len(cells), len(simplex.nodes(task.case.dim, 2)), 1))
        # At some node of each facet on φ = 0: the outflow and the volume that the facet misses.
        self._missed = np.zeros((2, self._size))
        self._walls_leak = False

    def add_volume(self, cells: Array, volume: MappedVolume, held: Array) -> None:
        """`held` is the mask of the displacements that a condition fixes."""
        rows, degree = self.space.rows(cells), self.space.degree
        nodes, is_curved = self.space.cell_nodes[rows], volume.geometry.shape[1] > volume.dim + 1
        if self._known is not None:
            points = volume.geometry if is_curved else node_positions(volume.geometry, 2)
            self._known[rows, :, 0] = bulge(self._source, points) * self._is_smooth(points)
        exact = 2 * degree + 2 * is_curved + (self._known is not None)
        divergences, masses, pushes, swellings = [], [], [], []
        for part in chunks(np.arange(len(cells)), 8 * volume.width, BATCH_NUMBERS):
            sites, weights = cell_quadrature(volume.geometry[part], exact)
            basis = sites.shape_functions(degree)
            tests = weights[:, None] * basis.T
            div_v = sites.shape_gradients(volume.degree).reshape(*weights.shape, -1)
            divergences.append(tests @ div_v)
            masses.append(tests @ basis)
            if self._known is not None:
                known = sites.values(self._known[rows[part]])
                pushes.append(known.swapaxes(1, 2) * weights[:, None] @ div_v)
                swellings.append(tests @ known / self._lambda)
        self._couplings.append(-self._coupling(np.concatenate(divergences), nodes, volume.dofs))
        self._masses.append(self._square(mass := np.concatenate(masses), nodes))
        if self._known is not None:
            push = scatter_vector(np.concatenate(pushes), volume.dofs, self._system.size)
            self._system.loads.append(steady(push))
            self._load += scatter_vector(np.concatenate(swellings), nodes, self._size)
        if (loose := held[volume.dofs].all(axis=(1, 2)) | (volume.degree == 1)).any():
            self._stabilise(nodes[loose], mass[loose])

    def _stabilise(self, nodes: Array, mass: Array) -> None:
        moments = mass.sum(axis=2, keepdims=True)
        of_means = moments * moments.swapaxes(1, 2) / moments.sum(axis=1, keepdims=True)
        local, points = (mass - of_means) / self._mu, self.space.points[nodes]
        self._stabilisations.append(self._square(local, nodes))
        at_rest = rise(self._source, points.mean(axis=1, keepdims=True), points)
        at_rest *= self._is_smooth(points)
        self._load -= scatter_vector(local @ at_rest[..., None], nodes, self._size)

    def _is_smooth(self, nodes: Array) -> Array:
        """As (cell, 1). A sample on a narrow peak of the source would give a false pressure."""
        for load in narrow([self._source]):
            return np.asarray(load.hidden(Leaves.whole(nodes, load.dim))[:, None] == 0)
        return np.ones((len(nodes), 1), bool)

    def add_boundary(self, cells: Array, boundary: Boundary, penalized: bool) -> None:
        case, (sites, weights, normals) = boundary.case, boundary.quadrature
        matches = boundary.held_matches(penalized)
        slides = (sliding_matches(boundary, penalized) >= 0).any(axis=1)
        true = case.geometry.true_normals(sites.points, normals) if slides.any() else normals
        held = case.held(matches, true)
        held_normals = np.einsum("fqab,fqb->fqa", held, normals)
        areas = weights[..., None] * held_normals
        nodes = self.space.cell_nodes[self.space.rows(cells)]
        tests, trials = (sites.shape_functions(k) for k in (self.space.degree, boundary.degree))
        local = np.einsum("fqi,fqj,fqa->fija", tests, trials, areas)
        self._couplings.append(self._coupling(local, nodes, boundary.dofs))
        u_g = case.held_values(boundary.side, matches, sites.points, true)(0.0)
        outflow = np.einsum("fqi,fqa,fqa->fi", tests, u_g, areas)
        if boundary.place == "surface" and not penalized:  # only the nodes are on φ = 0
            at_nodes = self._system.prescribed(0.0)[boundary.dofs]
            outflow[~slides] = np.einsum("fija,fja->fi", local, at_nodes)[~slides]
        self._load += scatter_vector(outflow, nodes, self._size)
        if boundary.place != "surface":
            self._walls_leak |= bool(outflow.any() or (np.abs(normals - held_normals) > 0.5).any())
        elif (case.roles(matches) == Role.DIRICHLET).all():
            whole, volume = true_outflow(boundary)
            self._missed[0] += scatter_vector(whole - outflow.sum(axis=1), nodes[:, 0], self._size)
            self._missed[1] += scatter_vector(volume, nodes[:, 0], self._size)

    def constraint(self) -> Constraint:
        mass: sparse.csr_matrix = sum(self._masses)
        shares = mass @ np.ones(self._size)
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
        p = values[self.space.cell_nodes, None]
        if self._known is not None:
            p = raised(p, self.space.mesh.dim, 2) + self._known
        return np.asarray((1 + 2 * self._mu / (3 * self._lambda)) * p)

    def _square(self, local: Array, nodes: Array) -> sparse.csr_matrix:
        return _summed(local, nodes, nodes, (self._size, self._size))

    def _coupling(self, local: Array, nodes: Array, dofs: Array) -> sparse.csr_matrix:
        return _summed(local, nodes, dofs, (self._size, self._system.size))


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
    places = np.broadcast_arrays(rows[..., None], columns.reshape(len(columns), 1, -1))
    return sparse.csr_matrix((local.ravel(), tuple(place.ravel() for place in places)), shape)
