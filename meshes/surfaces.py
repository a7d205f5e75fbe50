"""The closed surface of a 3D body as triangles: for gmsh to start from, and for pictures."""

from functools import reduce
from itertools import product

import numpy as np
from igl.copyleft.cgal import mesh_boolean
from scipy.spatial import ConvexHull

from ..common.arrays import Array
from ..geometry.files.scans.voxels import contour
from ..geometry.formulas.distances import signed_shape
from ..geometry.formulas.formula import Formula
from ..geometry.geometry import Geometry
from ..geometry.lattices import lattice_over
from ..geometry.logic import Kind, folded
from ..geometry.skins.repair import merged
from ..geometry.skins.skin import Skin, area_normals
from .mesh import TOO_SMALL, MeshingError

LEAST_SAMPLES = 8  # along any side of the box
MARGIN = 0.02  # in steps: keeping the zeros this far from the samples avoids slivers
OVERHANG = np.array([-0.031, 0.043])  # of a face beyond the box; odd, lest it end on another face

Region = tuple[Skin, bool]  # and whether it is the inside of that skin, or the outside


def sampled_surface(geometry: Geometry, n: int) -> Skin:
    """By marching cubes, with n steps along the box. It rounds edges, and ends on the walls."""
    box, counts = geometry.box, np.maximum(geometry.cell_counts(n), LEAST_SAMPLES)
    steps = geometry.extents / counts
    points = lattice_over(box + np.outer(steps / 2, [1, -1]), counts)
    values = geometry.on_lattice(geometry.level_set, points, 1.5 * steps.max())
    if not (values < 0).any():
        raise MeshingError(TOO_SMALL)
    slopes = np.linalg.norm(np.gradient(values), axis=0)
    depths = np.where(values < 0, 1, -1) * np.maximum(np.abs(values), MARGIN * slopes + 1e-300)
    skin = contour((depths / np.abs(depths).max()).astype(np.float32), least=1e-30)
    return Skin(box[:, 0] + (skin.points + 0.5) * steps, skin.facets)


def body_surface(geometry: Geometry, n: int) -> Skin:
    """Shapes and planes are joined exactly, with their edges. Any other face is sampled."""
    if geometry.sole_shape and geometry.is_whole_shape:
        return geometry.sole_shape.skin
    wider = geometry.box + geometry.length * OVERHANG

    def face(number: int) -> Region:
        formula = geometry.solid.faces[abs(number) - 1]
        shape, sign = signed_shape(formula.expressions.item())
        if shape:
            return shape.skin, sign * number > 0
        if formula.is_affine:
            return _half_space(formula, wider), number > 0
        return sampled_surface(Geometry(wider, "boundary", formula), n), number > 0

    def node(kind: Kind, parts: list[Region]) -> Region:
        return reduce({"max": _common, "min": _united, "product": _either}[kind], parts)

    box = _hull(np.array(list(product(*geometry.box)))), True
    body, _ = _common(box, folded(geometry.solid.tree, face, node))
    if not len(body.facets):
        raise MeshingError(TOO_SMALL)
    points, facets = merged(body.points, body.facets, 1e-9 * geometry.length)
    return Skin(points, facets[np.diff(np.sort(facets, axis=1), axis=1).all(axis=1)])


def _hull(corners: Array) -> Skin:
    facets = ConvexHull(corners).simplices.astype(np.int64)
    heights = (area_normals(corners, facets) * (corners[facets[:, 0]] - corners.mean(0))).sum(1)
    return Skin(corners, np.where(heights[:, None] > 0, facets, facets[:, ::-1]))


def _half_space(plane: Formula, box: Array) -> Skin:
    centre, reach = box.mean(axis=1), float(np.linalg.norm(np.ptp(box, axis=1)))
    gradient = plane.gradient(centre)
    slope = np.linalg.norm(gradient)
    foot = centre - np.clip(plane(centre) / slope, -reach, reach) * gradient / slope
    axes = np.vstack([gradient / slope, np.linalg.svd(gradient[None])[2][1:]])
    return _hull(foot + reach * np.array(list(product((-3, 0), (-1, 1), (-1, 1)))) @ axes)


def _operated(first: Skin, second: Skin, operation: str) -> Skin:
    given = (first.points, first.facets, second.points, second.facets)
    return Skin(*mesh_boolean(*given, type_str=operation)[:2])


def _opposite(region: Region) -> Region:
    return region[0], not region[1]


def _common(first: Region, second: Region) -> Region:
    if first[1]:
        return _operated(first[0], second[0], "intersect" if second[1] else "minus"), True
    return _common(second, first) if second[1] else (_operated(first[0], second[0], "union"), False)


def _united(first: Region, second: Region) -> Region:
    return _opposite(_common(_opposite(first), _opposite(second)))


def _either(first: Region, second: Region) -> Region:
    return _united(_common(first, _opposite(second)), _common(_opposite(first), second))
