"""gmsh's work on a CAD part or a surface. Only plain data go in and out."""

from time import perf_counter
from typing import NamedTuple

import gmsh
import igl
import numpy as np

from ....cases.arrays import Array
from ....cases.shapes import kernel
from ....cases.shapes.cad import Part
from ....cases.shapes.skins.holes import open_edges
from ....cases.shapes.skins.repair import closed, is_crossed
from ....cases.shapes.skins.skin import Skin
from ...mesh import MeshingError, signed_volumes, without_unused
from .. import session
from ..draft import CadSurface
from ..solids.surface import add_patches, filled
from .ears import without_ears

QUADRATIC_TRIANGLE = 9  # gmsh's type
WORST_CELL = 0.15  # gmsh's default of 0.3 takes ten times as long, on the slivers of a real part
SHARP = np.radians(40)  # an edge between triangles that turn by more stays
FLAT = 1e-10  # the volume of a cell, in cubes of its size
LOST_VOLUME = 0.1  # a surface that loses more is too coarse, as around a thin rod


class Algorithms(NamedTuple):
    face: int  # of a CAD part
    patch: int  # of a surface
    volume: int
    patch_triangles: int  # a larger patch is so distorted when flat that gmsh is slow on it
    per_turn: int  # edges around a curved face, or 0 to heed its curves alone


MESH_ADAPT, DELAUNAY, FRONTAL = 1, 5, 6
FIRST = Algorithms(FRONTAL, FRONTAL, session.HXT, 500, 0)
SECOND = Algorithms(MESH_ADAPT, DELAUNAY, session.DELAUNAY, 2000, 12)


def _choose(algorithms: Algorithms, size: float) -> None:
    options = {
        "Mesh.Algorithm": algorithms.face,
        "Mesh.Algorithm3D": algorithms.volume,
        "Mesh.MeshSizeFromCurvature": algorithms.per_turn,
        "Mesh.MeshSizeMin": size / 5,
        "Mesh.MeshSizeExtendFromBoundary": 0,
        "Mesh.OptimizeThreshold": WORST_CELL,
    }
    for name, value in options.items():
        gmsh.option.setNumber(name, value)


def meshed_part(part: Part, size: float, algorithms: Algorithms) -> tuple[Array, Array, CadSurface]:
    """In the part's own unit, and about its centre."""
    with session.model(size):
        part.add()
        gmsh.model.occ.synchronize()
        _choose(algorithms, size)
        points, cells, _ = session.generate(3)
        _check_volumes(points[cells])
        volume = np.abs(signed_volumes(points[cells])).sum() / 6
        if not algorithms.per_turn and abs(volume / part.volume - 1) > LOST_VOLUME:
            raise MeshingError("the mesh is too coarse for the curved faces")
        triangles, faces = kernel.simplices(2)
        start = perf_counter()
        middles, crests = _crests()
        cad = CadSurface(points[triangles].mean(axis=1), faces + 1, middles, crests, 0.0)
        return points, cells, cad._replace(seconds=perf_counter() - start)


def _crests() -> tuple[Array, Array]:
    """The middle of each triangle's edges, and the point of its face or curve over that."""
    gmsh.model.mesh.clear(gmsh.model.getEntities(3))
    gmsh.model.mesh.setOrder(2)
    nodes = kernel.nodes()[gmsh.model.mesh.getElementsByType(QUADRATIC_TRIANGLE)[1].reshape(-1, 6)]
    middles = (nodes[:, :3] + nodes[:, [1, 2, 0]]) / 2
    return middles.reshape(-1, 3), nodes[:, 3:].reshape(-1, 3)


def remeshed(given: Skin, size: float, algorithms: Algorithms) -> Skin:
    with session.model(size):
        add_patches((given.points, given.facets), np.zeros(len(given.facets)))
        gmsh.option.setNumber("Mesh.ReparamMaxTriangles", algorithms.patch_triangles)
        # The seams between patches zigzag, and each of their turns would become a node.
        corner = SHARP if _has_planes(given) else np.pi
        gmsh.model.mesh.classifySurfaces(SHARP, forReparametrization=True, curveAngle=corner)
        gmsh.model.mesh.createGeometry()
        _choose(algorithms._replace(face=algorithms.patch, per_turn=0), size)
        for share in (1, 0.7, 0.5, 0.3):
            gmsh.option.setNumber("Mesh.MeshSizeMax", share * size)
            skin = _checked(Skin(*without_unused(*session.generate(2)[:2])))
            if not skin or abs(skin.volume / given.volume - 1) < LOST_VOLUME:
                break
            gmsh.model.mesh.clear()
    if not skin:
        raise MeshingError("gmsh's new surface is not closed, or crosses itself")
    return skin


def _has_planes(skin: Skin) -> bool:
    normals = skin.normals
    across = igl.triangle_triangle_adjacency(skin.facets.astype(np.int64))[0]
    return bool((np.einsum("fa,fea->fe", normals, normals[across]) > 1 - 1e-9).mean() > 0.25)


def _checked(skin: Skin) -> Skin | None:
    """Facing outwards, which not all of gmsh's patches do. Nothing if it cannot be filled."""
    skin = Skin(skin.points, skin.facets.astype(np.int64))
    is_closed = igl.is_edge_manifold(skin.facets)[0] and not len(open_edges(skin.facets, False))
    if not is_closed:
        return None
    skin = without_ears(closed(skin))
    return None if is_crossed(skin) else skin


def filled_pieces(skin: Skin, size: float, algorithms: Algorithms) -> list[tuple[Array, Array]]:
    pieces = skin.pieces()
    options = {"Mesh.Algorithm3D": algorithms.volume, "Mesh.OptimizeThreshold": WORST_CELL}
    found = [
        filled(without_unused(skin.points, skin.facets[pieces == piece]), size, options)
        for piece in range(pieces.max() + 1)
    ]
    for points, cells in found:
        _check_volumes(points[cells])
    return found


def _check_volumes(corners: Array) -> None:
    if flat := np.sum(
        np.abs(signed_volumes(corners)) < FLAT * np.ptp(corners, axis=1).max(axis=1) ** 3
    ):
        raise MeshingError(f"gmsh left {flat} flat cells")
