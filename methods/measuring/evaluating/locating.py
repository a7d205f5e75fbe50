"""Evaluates a Field at arbitrary points: for probes, and as the reference of an estimate."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
from scipy.spatial import cKDTree

from ....cases.material import Material
from ....cases.quantities import quantity
from ....common.arrays import Array
from ....meshes import simplex
from ...elements import kernels
from ...elements.mapping import Sites, chunks, inverse
from ...task import Field

Reading = TypeVar("Reading")
MOST_AROUND = 64  # cells that may share a vertex
ON_FACET = 1e-8  # in a cell's own coordinates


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

    def _nearby(self, points: Array, count: int) -> tuple[Array, Array]:
        """Cells as (point, count), and the distance to the farthest."""
        count = min(count, len(self._corners))
        distances, cells = (own.reshape(-1, count) for own in self._tree.query(points, count))
        return cells.astype(np.int32), distances[:, -1]

    def _deepest(self, rows: Array, cells: Array) -> tuple[Array, Array]:
        """For each point: one of its row's cells, and its depth there, negative if outside."""
        count, each, dim = rows.shape
        found, depths = np.empty(count * each, np.int32), np.empty(count * each)
        kernels.deepest(
            dim, count, each, cells.shape[1], cells, self._frames, _plain(rows), found, depths
        )
        return found, depths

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

    def _located(self, rows: Array) -> tuple[Array, Sites]:
        """The cell that holds each point or else the nearest, and where.

        The points of a row are near each other, so they first share one search of the tree.
        """
        dim, middles = rows.shape[-1], rows.mean(axis=1)
        points, most = rows.reshape(-1, dim), 4 * 2**dim
        cells, reach = self._nearby(middles, most)
        nearest, depths = self._deepest(rows, cells)
        is_apart = np.linalg.norm(rows - middles[:, None], axis=-1) > reach[:, None] / 4
        missed = np.flatnonzero((depths < 0) & is_apart.ravel())
        for count in (2 * dim, most):
            cells = self._nearby(points[missed], count)[0]
            nearest[missed], depths = self._deepest(points[missed, None], cells)
            missed = missed[depths < 0]
        return nearest, self._sites(nearest, points)

    def _at(self, points: Array, read: Callable[[Array, Sites], Reading]) -> list[Reading]:
        """Some points at a time, on every core: measuring is off the clock."""
        each = points.shape[1] if points.ndim == 3 else 1
        parts = chunks(points.reshape(-1, each, points.shape[-1]), each, 16_000)
        with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
            return list(pool.map(lambda rows: read(*self._located(rows)), parts))

    def sample(self, points: Array) -> tuple[Array, Array]:
        """Values and gradients. Far outside, a curved map may fold, and give no gradient."""

        def read(cells: Array, sites: Sites) -> tuple[Array, Array]:
            nodal = self._field.values[cells]
            with np.errstate(divide="ignore", invalid="ignore"):
                return sites.values(nodal)[:, 0], sites.gradients(nodal)[:, 0]

        values, gradients = map(np.concatenate, zip(*self._at(points, read), strict=True))
        shape = points.shape[:-1]
        return values.reshape(*shape, -1), gradients.reshape(*shape, *gradients.shape[1:])

    def quantities(self, material: Material, names: Sequence[str], points: Array) -> Array:
        """As (..., name). The stresses use the field's pressure, if it has one."""
        parts = self._at(points, partial(quantities_at, self._field, material, names))
        return np.concatenate(parts).reshape(*points.shape[:-1], len(names))

    def around(self, point: Array) -> tuple[Array, Sites]:
        """The cells that share a point, and where it is in each."""
        cells = self._nearby(point[None], MOST_AROUND)[0].reshape(-1, 1)
        cells, depths = self._deepest(np.tile(point, (len(cells), 1, 1)), cells)
        sharing = cells[depths >= min(depths.max(), 0) - ON_FACET]
        return sharing, self._sites(sharing, np.tile(point, (len(sharing), 1)))
