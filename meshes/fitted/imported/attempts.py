"""What a practitioner tries on a shape from a file, in that order. The clock counts every attempt.

A CAD part is meshed from its faces. A surface is cut into patches at its sharp edges, and meshed
anew. Each gets a second pair of algorithms. The last resort is a surface sampled from the distance.
gmsh works in a helper process, since it may crash or loop on a real file.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from time import perf_counter

import numpy as np

from ....cases import apart
from ....cases.arrays import Array
from ....cases.geometry import Geometry
from ....cases.shapes.cad import Part
from ....cases.shapes.skin import Skin
from ...surfaces import body_surface, sampled_surface
from .. import session
from ..draft import CadSurface, Cells
from ..solids.surface import side_by_side
from .jobs import FIRST, SECOND, Algorithms, filled_pieces, meshed_part, remeshed, thinned

SHARP = 40  # degrees between two triangles
MOST_TRIANGLES = 40_000  # that gmsh is given, unless the level needs more; it is slow to cut them


def attempts(geometry: Geometry, size: float, n: int) -> Iterator[Callable[[], Cells]]:
    shape, surface = geometry.shape, cache(partial(body_surface, geometry, 2 * max(n, 24)))
    second = "gmsh needed its second algorithms"
    if shape and geometry.is_whole_shape and isinstance(shape.source, Part):
        yield partial(_from_cad, geometry, size, n, FIRST, "")
        yield partial(_from_cad, geometry, size, n, SECOND, second)
        second = "gmsh failed on the faces, and was given their triangles"
    else:
        yield partial(_from_surface, geometry, surface, size, FIRST, SHARP, "")
    yield partial(_from_surface, geometry, surface, size, SECOND, SHARP, second)
    sampled = partial(sampled_surface, geometry.level_set, geometry.box, 2 * max(n, 32))
    last = "gmsh failed on the surface, and was given one sampled from its distance"
    yield partial(_from_surface, geometry, sampled, 0.8 * size, FIRST, 180, last)


def _patience(size: float) -> float:
    """Seconds: about twenty times what a sound shape takes."""
    return 30 + 1e-3 / size**3


def _from_cad(geometry: Geometry, size: float, n: int, algorithms: Algorithms, repair: str) -> Cells:
    shape = geometry.shape
    assert shape and isinstance(part := shape.source, Part)
    own_size = size * geometry.length / shape.scale
    points, cells, cad = apart.call_within(
        part.patience + _patience(size), meshed_part, part, own_size, n, algorithms
    )
    points, centres, middles, crests = (
        shape.scale * (array + part.centre) + shape.shift
        for array in (points, cad.centres, cad.middles, cad.crests)
    )
    cad = CadSurface(centres, cad.faces, middles, crests, cad.seconds)
    return Cells(points, cells, np.zeros(len(cells), int), repair=repair, cad=cad)


def _from_surface(
    geometry: Geometry,
    surface: Callable[[], Skin],
    size: float,
    algorithms: Algorithms,
    angle: float,
    repair: str,
) -> Cells:
    start, given = perf_counter(), surface()
    is_exact = geometry.shape is not None and angle == SHARP
    if len(given.facets) > (most := max(MOST_TRIANGLES, round(10 / size**2))):
        given, is_exact = thinned(given, most), False
    seconds, patience = perf_counter() - start, _patience(size) + len(given.facets) / 1000
    normalised = session.normalised(geometry, given.points), given.facets
    skin = apart.call_within(patience, remeshed, normalised, size, algorithms, angle)
    points = session.restored(geometry, skin.points)
    for wall in geometry.box.T:
        points = np.where(np.abs(points - wall) < 1e-7 * geometry.length, wall, points)
    if not is_exact:
        points = _settled(geometry, points, skin, size)
    skin = Skin(session.normalised(geometry, points), skin.facets)
    points, cells, regions = side_by_side(
        apart.call_within(patience, filled_pieces, skin, size, algorithms)
    )
    return Cells(session.restored(geometry, points), cells, regions, seconds, repair)


def _settled(geometry: Geometry, points: Array, skin: Skin, size: float) -> Array:
    """On φ = 0, but for the nodes whose triangles that would crush, and those within a wall."""
    corners, shortest = points[skin.facets], np.full(len(points), np.inf)
    edges = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=-1).min(axis=1)
    np.minimum.at(shortest, skin.facets, edges[:, None])
    is_curved = ~geometry.on_box(corners).all(axis=1).any(axis=(1, 2))
    own = np.unique(skin.facets[is_curved])
    reached = geometry.project(points[own], size * geometry.length, geometry.on_wall(points[own]))
    is_near = np.linalg.norm(reached - points[own], axis=1) < 0.3 * shortest[own]
    points[own[is_near]] = reached[is_near]
    return points
