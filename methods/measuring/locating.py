"""Evaluates a Field at arbitrary points: for probes, and as the reference of an estimate."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ...cases.arrays import Array
from ...cases.material import Material
from ...cases.quantities import quantity
from ...meshes import simplex
from ..elements import kernels
from ..elements.mapping import Sites, chunks, inverse
from ..task import Field


def quantities_at(
    field: Field, material: Material, names: Sequence[str], cells: Array, sites: Sites
) -> Array:
    """At sites in some of a field's cells, as (cell, site, name)."""
    nodal = field.values[cells]
    pressure = None if field.pressure is None else sites.values(field.pressure[cells])[..., 0]
    state = sites.values(nodal), sites.gradients(nodal), pressure
    return np.stack([quantity(name, material, *state) for name in names], axis=-1)


def _plain(values: Array) -> Array:
    return np.ascontiguousarray(values, float)


class Locator:
    def __init__(self, field: Field) -> None:
        self._field, self._geometry = field, _plain(field.geometry)
        self._corners = field.geometry[:, : field.geometry.shape[2] + 1]

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self._corners.mean(axis=1), balanced_tree=False)

    @cached_property
    def _frames(self) -> Array:
        origins = self._corners[:, :1]
        return _plain(np.concatenate([origins, inverse(self._corners[:, 1:] - origins)], axis=1))

    def _candidates(self, points: Array, count: int) -> tuple[Array, Array]:
        """Nearby cells (point, count), and how deep each point is in them: negative if outside."""
        count = min(count, len(self._corners))
        cells = self._tree.query(points, count)[1].reshape(len(points), count).astype(np.int32)
        depths = np.empty(cells.shape)
        kernels.depths(points.shape[1], *cells.shape, cells, self._frames, _plain(points), depths)
        return cells, depths

    def _sites(self, cells: Array, points: Array) -> Sites:
        """One in each cell."""
        _, nodes, dim = self._geometry.shape
        degree, found = simplex.degree_of(dim, nodes), np.empty((len(cells), dim + 1))
        powers = np.ascontiguousarray(simplex.multi_indices(dim, degree), np.int32)
        kernels.coordinates(
            *(dim, len(cells), cells.astype(np.int32), self._frames),
            *(degree, nodes, powers, self._geometry, _plain(points), found),
        )
        return Sites(self._geometry[cells], found[:, None, 1:])

    def _located(self, points: Array) -> Iterator[tuple[Array, Sites]]:
        """For some points at a time: the cell that holds each or else the nearest, and where."""
        for part in chunks(points.reshape(-1, points.shape[-1]), 1, 50_000):
            nearest, missed = np.zeros(len(part), int), np.arange(len(part))
            for count in (1, 2 * part.shape[1], 4 * 2 ** part.shape[1]):
                cells, depths = self._candidates(part[missed], count)
                nearest[missed] = cells[np.arange(len(cells)), depths.argmax(axis=1)]
                missed = missed[depths.max(axis=1) < 0]
            yield nearest, self._sites(nearest, part)

    def sample(self, points: Array) -> tuple[Array, Array]:
        """Values and gradients."""
        parts = []
        for cells, sites in self._located(points):
            nodal = self._field.values[cells]
            parts.append((sites.values(nodal)[:, 0], sites.gradients(nodal)[:, 0]))
        values, gradients = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        shape = points.shape[:-1]
        return values.reshape(*shape, -1), gradients.reshape(*shape, *gradients.shape[1:])

    def quantities(self, material: Material, names: Sequence[str], points: Array) -> Array:
        """As (..., name). The stresses use the field's pressure, if it has one."""
        parts = [quantities_at(self._field, material, names, *at) for at in self._located(points)]
        return np.concatenate(parts).reshape(*points.shape[:-1], len(names))

    def around(self, point: Array) -> tuple[Array, Sites]:
        """The cells that share a point, and where it is in each."""
        (cells,), (depths,) = self._candidates(point[None], 64)
        sharing = cells[depths >= min(depths.max(), 0) - 1e-8]
        return sharing, self._sites(sharing, np.tile(point, (len(sharing), 1)))
