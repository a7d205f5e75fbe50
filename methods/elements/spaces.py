"""Numbers the nodes of Lagrange elements on some cells of a mesh."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ...common.arrays import Array
from ...meshes import simplex
from ...meshes.mesh import Mesh
from .mapping import apply_table


@dataclass(frozen=True, eq=False)
class Space:
    mesh: Mesh
    cells: Array  # increasing
    degree: int
    continuous: bool = True

    @cached_property
    def cell_nodes(self) -> Array:
        if not self.continuous:
            count = len(simplex.nodes(self.mesh.dim, self.degree))
            return np.arange(len(self.cells) * count, dtype=np.int32).reshape(-1, count)
        return self._numbering[0]

    @cached_property
    def _numbering(self) -> tuple[Array, Array]:
        """The nodes of each cell, and a key for each node. Nearby nodes get nearby numbers."""
        vertices = self.mesh.cells.take(self.cells, axis=0)
        if self.mesh.lattice is None:
            keys = _unstructured_keys(vertices, self.degree)
        else:  # the nodes are a finer lattice, where a node's key is linear in its position
            numbers = np.ravel_multi_index([*self.mesh.lattice.T], [*self._counts]).astype(float)
            indices = simplex.multi_indices(self.mesh.dim, self.degree)
            keys = (numbers.take(vertices) @ indices.T).astype(np.intp)
        return compacted(keys)

    @cached_property
    def _counts(self) -> Array:
        """Of the nodes along each axis of a grid."""
        assert self.mesh.lattice is not None
        return self.degree * np.array([axis.max() for axis in self.mesh.lattice.T]) + 1

    @cached_property
    def node_count(self) -> int:
        return int(self.cell_nodes.max(initial=-1)) + 1

    @cached_property
    def corners(self) -> Array:
        return self.mesh.corners(self.cells)

    @cached_property
    def points(self) -> Array:
        """The position of each node, on straight cells."""
        points = np.empty((self.node_count, self.mesh.dim))
        if self.mesh.lattice is not None:
            for axis, steps in enumerate(np.unravel_index(self._numbering[1], self._counts)):
                vertices, coordinates = self.mesh.lattice[:, axis], self.mesh.points[:, axis]
                ends = [vertices.argmin(), vertices.argmax()]
                line = np.interp(
                    np.arange(self._counts[axis]), self.degree * vertices[ends], coordinates[ends]
                )
                points[:, axis] = line.take(steps)
            return points
        nodes = simplex.barycentric_nodes(self.mesh.dim, self.degree)
        for axis in range(self.mesh.dim):
            points[:, axis][self.cell_nodes] = self.corners[..., axis] @ nodes.T
        return points

    def rows(self, cells: Array) -> Array:
        """Where some of the mesh's cells stand among this space's."""
        return np.searchsorted(self.cells, cells)

    def cell_dofs(
        self, components: int, offset: int = 0, rows: Array | slice = slice(None)
    ) -> Array:
        """As (cell, node, component): the components of a node are neighbours."""
        first = offset + components * self.cell_nodes[rows]
        return np.stack([first + component for component in range(components)], axis=-1)


def node_positions(corners: Array, degree: int) -> Array:
    """The Lagrange nodes of straight cells, cell by cell."""
    return apply_table(simplex.barycentric_nodes(corners.shape[-1], degree), corners)


def compacted(keys: Array) -> tuple[Array, Array]:
    """The rank of each of some small whole numbers, and those numbers in order, with no sort."""
    used = np.zeros(keys.max(initial=0) + 1, bool)
    used[keys] = True
    distinct, ranks = np.flatnonzero(used), np.empty(len(used), np.int32)
    ranks[distinct] = np.arange(len(distinct))
    return ranks.take(keys), distinct


def _unstructured_keys(vertices: Array, degree: int) -> Array:
    """A node is the mean of `degree` vertices of its cell, which are the digits of its key."""
    if degree == 1:  # which saves a copy
        return vertices
    first, *others = _means_of(vertices.shape[1] - 1, degree)
    keys, base = vertices[:, first].astype(np.int64), int(vertices.max()) + 1
    for own in others:
        if int(keys.max()) * base >= 2**62:
            keys = _ranks(keys)
        keys = keys * base + vertices[:, own]
    return _ranks(keys)


@cache
def _means_of(dim: int, degree: int) -> Array:
    """Those vertices, as (digit, node)."""
    indices = simplex.multi_indices(dim, degree)
    return np.transpose([np.repeat(np.arange(len(index)), index) for index in indices])


def _ranks(keys: Array) -> Array:
    return np.unique(keys, return_inverse=True)[1].reshape(keys.shape)
