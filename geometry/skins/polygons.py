"""Splits a polygon in space into triangles, which face the way that it does."""

import numpy as np
import shapely

from ...common.arrays import Array


def triangulated(ring: Array) -> Array | None:
    """Triples of the ring's indices, unless it overlaps itself in its own plane.

    It may touch itself, as a face does that reaches around a hole and back along a bridge.
    """
    offsets = ring - ring.mean(axis=0)
    flat = offsets @ np.linalg.svd(offsets, full_matrices=False)[2][:2].T
    area = _twice_the_areas(flat)
    region = shapely.make_valid(shapely.Polygon(flat), method="structure", keep_collapsed=False)
    if not np.isclose(2 * region.area, abs(area), rtol=1e-9, atol=0) or not area:
        return None
    pieces = shapely.get_parts(shapely.constrained_delaunay_triangles(region))
    corners = shapely.get_coordinates(pieces).reshape(-1, 4, 2)[:, :3]
    index = {tuple(point): number for number, point in enumerate(flat.tolist())}
    numbers = [index.get(tuple(point), -1) for point in corners.reshape(-1, 2).tolist()]
    if set(numbers) != set(index.values()):
        return None
    triangles = np.reshape(numbers, (-1, 3))
    return np.where((_twice_the_areas(corners) * area < 0)[:, None], triangles[:, ::-1], triangles)


def _twice_the_areas(rings: Array) -> Array:
    x, y = rings[..., 0], rings[..., 1]
    return np.asarray((x * np.roll(y, -1, axis=-1) - y * np.roll(x, -1, axis=-1)).sum(axis=-1))
