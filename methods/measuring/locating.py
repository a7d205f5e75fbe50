"""Evaluates a Field at arbitrary points: for probes, and as the reference of an estimate."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ...cases.arrays import Array
from ...cases.material import Material
from ...cases.quantities import quantity
from ...meshes import simplex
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


class Locator:
    def __init__(self, field: Field) -> None:
        self._field = field
        self._corners = field.geometry[:, : field.geometry.shape[2] + 1]

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self._corners.mean(axis=1), balanced_tree=False)

    def _candidates(self, points: Array, count: int) -> tuple[Array, Array]:
        """Nearby cells (point, count), and how deep each point is in them: negative if outside."""
        count = min(count, len(self._corners))
        cells = self._tree.query(points, count)[1].reshape(len(points), count)
        reference = self._pull_back(cells, points[:, None] - self._corners[cells, 0])
        return cells, simplex.barycentric(reference).min(axis=-1)

    def _pull_back(self, cells: Array, offsets: Array) -> Array:
        edges = self._corners[cells][..., 1:, :] - self._corners[cells][..., :1, :]
        return np.asarray(np.einsum("...a,...ab->...b", offsets, inverse(edges)))

    def _sites(self, cells: Array, points: Array) -> Sites:
        """One in each cell."""
        geometry = self._field.geometry[cells]
        reference = self._pull_back(cells, points - geometry[:, 0])
        moving = np.arange(len(cells) * (geometry.shape[1] > self._corners.shape[1]))
        straight = reference.copy()
        for _ in range(20):  # invert the curved maps
            if not len(moving):
                break
            reached = Sites(geometry[moving], reference[moving, None]).points[:, 0]
            step = self._pull_back(cells[moving], points[moving] - reached)
            reference[moving] += step.clip(-0.2, 0.2)
            moving = moving[np.abs(step).max(axis=1) > 1e-10]
        # In a much distorted cell that may go astray, where the polynomial has no meaning.
        depths = (simplex.barycentric(each[moving]).min(axis=1) for each in (reference, straight))
        astray = moving[np.less(*depths)]
        reference[astray] = straight[astray]
        return Sites(geometry, reference[:, None])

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
