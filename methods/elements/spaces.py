"""Numbers the nodes of Lagrange elements on some cells of a mesh."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...cases.arrays import Array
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
        vertices = self.mesh.cells[self.cells]
        if self.mesh.lattice is None:
            return _compacted(_unstructured_keys(vertices, self.degree))
        # The nodes of a grid are a finer lattice, where a node's number is linear in its position.
        counts = self.degree * self.mesh.lattice.max(axis=0) + 1
        numbers = np.ravel_multi_index(tuple(self.mesh.lattice.T), counts).astype(float)
        indices = simplex.multi_indices(self.mesh.dim, self.degree)
        return _compacted((numbers[vertices] @ indices.T).astype(np.int32))

    @cached_property
    def node_count(self) -> int:
        return int(self.cell_nodes.max(initial=-1)) + 1

    @cached_property
    def corners(self) -> Array:
        return np.asarray(self.mesh.points[self.mesh.cells[self.cells]])

    @cached_property
    def points(self) -> Array:
        """The position of each node, on straight cells."""
        points = np.empty((self.node_count, self.mesh.dim))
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


def _compacted(keys: Array) -> Array:
    used = np.zeros(keys.max(initial=0) + 1, bool)
    used[keys] = True
    return np.asarray((np.cumsum(used, dtype=np.int32) - 1)[keys])


def _unstructured_keys(vertices: Array, degree: int) -> Array:
    """Vertices, then the nodes of each edge, then one inside a cubic triangle."""
    if degree == 1:
        return vertices
    dim, count = vertices.shape[1] - 1, np.int64(vertices.max() + 1)
    pairs = simplex.edge_vertices(dim)
    codes = vertices[:, pairs[:, 0]] * count + vertices[:, pairs[:, 1]]
    edges = np.unique(codes, return_inverse=True)[1].reshape(codes.shape)
    columns = []
    for index in simplex.multi_indices(dim, degree):
        support = np.flatnonzero(index)
        if len(support) == 1:
            columns.append(vertices[:, support[0]])
        elif len(support) == 2:
            edge = edges[:, pairs.tolist().index(support.tolist())]
            columns.append(count + (degree - 1) * edge + index[support[0]] - 1)
        else:
            columns.append(count + (degree - 1) * edges.size + np.arange(len(vertices)))
    return np.stack(columns, axis=1)
