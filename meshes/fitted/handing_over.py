"""The body for another mesher: as a CAD file, or as the lines or triangles that bound it.

Both come from the routes of our own fitted meshes, and cost what they cost there. Only writing a
file is off the clock.
"""

from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import gmsh
import numpy as np
import shapely

from ...common import worker
from ...common.arrays import Array
from ...common.costs import described, off_the_clock
from ...geometry.files import kernel
from ...geometry.files.cad import Part, brep_of_model
from ...geometry.geometry import Geometry
from ...geometry.skins.repair import closed
from ...geometry.skins.skin import Skin
from . import session
from .backends import Lines, Triangles
from .level import Level
from .meshing import Attempt, boundary_attempts, first_success
from .solids.carving import add_body, tools_of
from .solids.given import geo_file, round_shapes


class Cad(NamedTuple):
    """A model whose point p stands for origin + scale·p. OpenCASCADE needs sizes near 1 or more."""

    brep: bytes
    origin: Array
    scale: float
    has_numbered_faces: bool = False  # they are then in the order of a condition's `faces`

    def restored(self, points: Array) -> Array:
        return np.asarray(self.origin + self.scale * points)

    def write(self, path: Path) -> None:
        """In the case's coordinates."""
        with kernel.model({}):
            path.write_bytes(self.brep)
            gmsh.option.setNumber("Geometry.OCCScaling", self.scale)
            shapes = gmsh.model.occ.importShapes(str(path))
            gmsh.option.setNumber("Geometry.OCCScaling", 1)
            gmsh.model.occ.translate(shapes, *self.origin, *[0] * (3 - len(self.origin)))
            path.write_bytes(brep_of_model())


def cad_of(level: Level) -> Cad | None:
    """If gmsh would start from one, and OpenCASCADE can hold it."""
    case, geometry = level.case, level.geometry
    if isinstance(case.cad, Path):
        with geo_file(level).opened():
            is_held = bool(gmsh.model.occ.getEntities(case.dim))
            return _written(np.zeros(case.dim), 1) if is_held else None
    if case.cad:
        with round_shapes(level).opened():
            return _written(geometry.box[:, 0], geometry.length)
    if case.dim == 2:
        return None
    if geometry.is_whole_shape:
        return _whole_part(geometry)
    if not (tools := tools_of(geometry)):
        return None
    with session.model(level.size):
        add_body(geometry, tools)
        return _written(geometry.box[:, 0], geometry.length)


def _written(origin: Array, scale: float) -> Cad:
    with off_the_clock():
        return Cad(brep_of_model(), origin, scale)


@described
def _whole_part(geometry: Geometry) -> Cad | None:
    (shape,) = geometry.shapes
    if not isinstance(part := shape.source, Part):
        return None
    brep = worker.call_within(part.patience, part.fused)
    return Cad(brep, shape.scale * part.centre + shape.shift, shape.scale, True)


def surface_of(level: Level) -> tuple[Array, Array]:
    """Points, and the lines or triangles between them. Each has the body on its left, or behind."""

    def attempted(attempt: Attempt) -> tuple[Array, Array]:
        boundary = attempt.route(level)
        if isinstance(boundary, Lines):
            return outline_of(boundary)[:2]
        assert isinstance(boundary, Triangles)
        skin = skin_of(boundary)
        return session.restored_onto_walls(level.geometry, skin.points), skin.facets

    return first_success(boundary_attempts(level), attempted)[0]


def outline_of(boundary: Lines) -> tuple[Array, Array, Array]:
    """Points, each line once, and the regions on its left and right: from 1, or 0 for none."""
    regions: dict[tuple[tuple[float, ...], ...], list[int]] = {}
    for number, region in enumerate(boundary.regions, 1):
        for ring in (region.exterior, *region.interiors):
            for start, end in pairwise(map(tuple, shapely.get_coordinates(ring))):
                if (end, start) in regions:
                    regions[end, start][1] = number
                else:
                    regions[start, end] = [number, 0]
    points, lines = np.unique(np.reshape(list(regions), (-1, 2)), axis=0, return_inverse=True)
    return points, lines.reshape(-1, 2), np.array(list(regions.values()))


def skin_of(boundary: Triangles) -> Skin:
    """All pieces, facing outwards, in gmsh's coordinates."""
    skins = [closed(Skin(points, facets.astype(np.int64))) for points, facets in boundary.pieces]
    starts = np.cumsum([0, *(len(skin.points) for skin in skins)])
    facets = [skin.facets + start for skin, start in zip(skins, starts, strict=False)]
    return Skin(np.concatenate([skin.points for skin in skins]), np.concatenate(facets))
