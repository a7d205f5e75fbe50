"""gmsh's work on a CAD part or a surface. Only plain data go in and out."""

from time import perf_counter
from typing import NamedTuple

import gmsh
import igl
import numpy as np

from ....cases.arrays import Array
from ....cases.shapes import kernel
from ....cases.shapes.cad import Part
from ....cases.shapes.holes import open_edges
from ....cases.shapes.skin import Skin
from ...mesh import MeshingError, without_unused
from .. import session
from ..draft import CadSurface
from ..solids.surface import Surface, add_patches, filled

QUADRATIC_TRIANGLE = 9  # gmsh's type


class Algorithms(NamedTuple):
    surface: int
    volume: int


FIRST, SECOND = Algorithms(6, session.HXT), Algorithms(1, session.DELAUNAY)  # frontal; MeshAdapt


def meshed_part(
    part: Part, size: float, n: int, algorithms: Algorithms
) -> tuple[Array, Array, CadSurface]:
    """In the part's own unit, and about its centre."""
    with session.model(size):
        part.add()
        gmsh.model.occ.synchronize()
        options = {
            "Mesh.Algorithm": algorithms.surface,
            "Mesh.Algorithm3D": algorithms.volume,
            "Mesh.MeshSizeFromCurvature": np.clip(n / 2, 12, 48),
            "Mesh.MeshSizeMin": size / 3,  # a fillet would else get most of the cells
            "Mesh.MeshSizeExtendFromBoundary": 0,
        }
        for name, value in options.items():
            gmsh.option.setNumber(name, value)
        points, cells, _ = session.generate(3)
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


def thinned(skin: Skin, triangles: int) -> Skin:
    """By collapsing the edges that matter least, which keeps the sharp ones."""
    centre = skin.points.mean(axis=0)
    given = np.asfortranarray(skin.points - centre), np.asfortranarray(skin.facets, np.int32)
    points, facets, *_ = igl.qslim(*given, triangles)
    return Skin(np.ascontiguousarray(points) + centre, np.ascontiguousarray(facets))


def remeshed(normalised: Surface, size: float, algorithms: Algorithms, angle: float) -> Skin:
    """Edges at which the triangles turn by more than `angle` degrees stay."""
    with session.model(size):
        add_patches(normalised, np.zeros(len(normalised[1])))
        sharp = np.radians(angle)
        gmsh.model.mesh.classifySurfaces(sharp, forReparametrization=True, curveAngle=sharp)
        gmsh.model.mesh.createGeometry()
        gmsh.option.setNumber("Mesh.Algorithm", algorithms.surface)
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
        skin = Skin(*without_unused(*session.generate(2)[:2]))
    if len(open_edges(skin.facets)):
        raise MeshingError("gmsh's new surface is not closed")
    return skin


def filled_pieces(skin: Skin, size: float, algorithms: Algorithms) -> list[tuple[Array, Array]]:
    pieces = skin.pieces()
    return [
        filled(without_unused(skin.points, skin.facets[pieces == piece]), size, algorithms.volume)
        for piece in range(pieces.max() + 1)
    ]
