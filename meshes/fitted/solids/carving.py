"""Tetrahedra in a 3D body whose sheets CAD knows: its edges and corners are then exact."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial, reduce
from typing import Any

import gmsh
import numpy as np

from ....common.arrays import Array
from ....geometry.files.cad import Solids
from ....geometry.geometry import Geometry
from ....geometry.logic import Tree, either, faces_of, opposite
from ....geometry.sheets import sheets_of
from ....geometry.skins.skin import Skin
from ...mesh import TOO_SMALL, MeshingError
from .. import session
from ..backends import CadModel
from ..level import EDGES_PER_TURN, Level
from ..snapping import snap_for
from .primitives import Tool, tool_for, volumes_among
from .shells import sizes_in_thin_walls

MARGIN = 0.0713  # around the box, so that a face on a wall meets that wall in the last step alone
# Cells cannot be drawn out along a thin bore or a fillet, nor follow a cone to its tip. So edges
# are at most this many times shorter than the size, unless a ball or a cylinder then gets too few.
MOST_REFINEMENT, LEAST_PER_TURN = 6, 14
# Triangles, per those that the level alone would have. Beyond it, a turn gets fewer edges, by a
# power of the excess, if no more than a share of them is then left.
MOST_CROWDING, RELIEF, WORTH_REMESHING = 3, 0.75, 0.9
FEW, SMALL = 0.05, 0.2  # a body has fine faces if that share of its triangles is below SMALL size²


def tools_of(geometry: Geometry) -> list[Tool]:
    """One for each sheet, or none at all."""
    tools = []
    for sheet in sheets_of(geometry).each:
        if (tool := tool_for(sheet)) is None:
            return []
        tools.append(tool)
    return tools


def carved(
    level: Level, finer: float = 1.0, tolerance: float = 0.0, merges_faces: bool = False
) -> CadModel:
    """With a share of the size. Faces within the `tolerance` of one another count as one."""
    geometry, size, tools = level.geometry, finer * level.size, level.recovered(tools_of)

    @contextmanager
    def opened() -> Iterator[None]:
        with session.model(size):
            gmsh.option.setNumber("Geometry.OCCUnionUnify", merges_faces)
            gmsh.option.setNumber("Geometry.ToleranceBoolean", tolerance)
            body = add_body(geometry, tools)
            if level.has_bare_planes:
                session.leave_planes_bare()
            tightest = min(tool.radius for tool in tools)
            least = min(size / MOST_REFINEMENT, 2 * np.pi * tightest / LEAST_PER_TURN)
            skin = _meshed_faces(geometry, size, least, level.edges_per_turn / finer)
            if finer < 1 or not _is_bulky(skin.areas, body, size):
                session.set_options(Algorithm3D=session.DELAUNAY_3D)
            yield

    return CadModel(opened, partial(session.restored_onto_walls, geometry), snap_for(geometry))


def add_body(geometry: Geometry, tools: list[Tool]) -> Solids:
    occ, extents = gmsh.model.occ, geometry.extents / geometry.length
    stock = [(3, occ.addBox(*np.full(3, -MARGIN), *(extents + 2 * MARGIN)))]
    body = _carved(sheets_of(geometry).tree, tools, stock)
    if not (body := _common(body, [(3, occ.addBox(0, 0, 0, *extents))])):
        raise MeshingError(TOO_SMALL)
    body = occ.copy(body)
    occ.remove([solid for solid in occ.getEntities(3) if solid not in body], recursive=True)
    for dim in (2, 1, 0):
        occ.remove(occ.getEntities(dim), recursive=True)  # those of the body stay
    occ.synchronize()
    return body


def _meshed_faces(geometry: Geometry, size: float, least: float, per_turn: float) -> Skin:
    """Anew if the curved ones are crowded, and anew if a thin wall needs shorter edges."""
    session.set_options(MeshSizeMin=least, MeshSizeFromCurvature=per_turn)
    points, triangles, surfaces = session.generate(2)
    crowding = np.sqrt(3) / 4 * size**2 / Skin(points, triangles).areas.mean() / MOST_CROWDING
    if (fewer := max(per_turn / crowding**RELIEF, EDGES_PER_TURN[0])) < WORTH_REMESHING * per_turn:
        session.set_options(MeshSizeFromCurvature=fewer)
        gmsh.model.mesh.clear()
        points, triangles, surfaces = session.generate(2)
    corners = session.restored(geometry, points[triangles])
    if sizes := sizes_in_thin_walls(geometry, corners, surfaces):
        tags = [tag for _, tag in gmsh.model.getEntities(2)]
        limits = [
            session.add_field("Constant", SurfacesList=[tags[surface]], VIn=limit)
            for surface, limit in sizes.items()
        ]
        session.take_least(limits)
        session.set_options(MeshSizeMin=min(least, *sizes.values()))
        gmsh.model.mesh.clear()
        points, triangles, _ = session.generate(2)
    return Skin(points, triangles)


def _is_bulky(areas: Array, body: Solids, size: float) -> bool:
    """Only then is HXT the faster, and it leaves the first layers at a fine face coarse."""
    volume = sum(gmsh.model.occ.getMass(*solid) for solid in body)
    return bool(np.quantile(areas, FEW) > SMALL * size**2 and volume > size * areas.sum())


def _carved(body: Tree, tools: list[Tool], stock: Solids) -> Solids:
    @cache
    def tool(index: int) -> Solids:
        return tools[index].add()

    @cache
    def whole(part: Tree) -> Solids:
        return within(stock, part)

    def within(region: Solids, part: Tree) -> Solids:
        if not region:
            return region
        if isinstance(part, int):
            is_kept = (part > 0) == tools[abs(part) - 1].is_negative
            return (_common if is_kept else _without)(region, tool(abs(part) - 1))
        parts = sorted(part.parts, key=_complexity)
        if part.kind == "product":
            return within(region, reduce(lambda a, b: either(a, opposite(b), b), parts))
        if part.kind == "max":
            return reduce(within, parts, region)
        if region is not stock and all(isinstance(each, int) for each in parts):
            return _without(region, whole(opposite(part)))  # a drill or a pocket
        united: Solids = reduce(_united, map(whole, parts), [])
        return united if region is stock else _common(region, united)

    return whole(body)


def _complexity(part: Tree) -> tuple[int, list[tuple[bool, int]]]:
    """Simple parts come first, and insides before outsides: they leave less for the others."""
    faces = sorted({(face < 0, abs(face)) for face in faces_of(part)})
    return len(faces), faces


def _common(first: Solids, second: Solids) -> Solids:
    return _operated(gmsh.model.occ.intersect, first, second) if first and second else []


def _without(first: Solids, second: Solids) -> Solids:
    return _operated(gmsh.model.occ.cut, first, second) if first and second else first


def _united(first: Solids, second: Solids) -> Solids:
    return _operated(gmsh.model.occ.fuse, first, second) if first and second else first + second


def _operated(operation: Any, first: Solids, second: Solids) -> Solids:
    """On copies, since gmsh may hand back an operand itself, and the next step would consume it."""
    return volumes_among(operation(gmsh.model.occ.copy(first), gmsh.model.occ.copy(second))[0])
