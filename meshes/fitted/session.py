"""gmsh's options, size fields and coordinates. In its models, the box's longest side is 1."""

from contextlib import AbstractContextManager
from typing import Any

import gmsh
import numpy as np

from ...common.arrays import Array
from ...geometry.files import kernel
from ...geometry.geometry import Geometry
from ..mesh import MeshingError

MESH_ADAPT, BARE, DELAUNAY_2D, FRONTAL = 1, 3, 5, 6  # gmsh's algorithms for faces
DELAUNAY_3D, HXT = 1, 10  # and for volumes
ON_WALL = 1e-6  # in box lengths; gmsh's CAD kernel is exact to 1e-7
_OPTIONS = {
    "Mesh.Algorithm": FRONTAL,
    "Mesh.Algorithm3D": HXT,
    "Mesh.LcIntegrationPrecision": 1e-4,
    "Mesh.OptimizeThreshold": 0.3,
    "Mesh.ReparamMaxTriangles": 250_000,
    "Mesh.ElementOrder": 1,
    "Mesh.RecombineAll": 0,
    "Mesh.MeshSizeMin": 0,
    "Mesh.MeshSizeFactor": 1,
    "Mesh.MeshSizeFromPoints": 0,
    "Mesh.MeshSizeFromCurvature": 0,
    "Mesh.MeshSizeExtendFromBoundary": 1,
}


def model(size: float) -> AbstractContextManager[None]:
    """An empty model with edges of `size`."""
    return kernel.model(_OPTIONS | {"Mesh.MeshSizeMax": size})


def set_options(**options: float) -> None:
    for name, value in options.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)


def leave_planes_bare() -> None:
    """The model's plane faces get nodes on their edges alone."""
    for face in gmsh.model.getEntities(2):
        if gmsh.model.getType(*face) == "Plane":
            gmsh.model.mesh.setAlgorithm(*face, BARE)


def add_field(kind: str, **settings: Any) -> int:
    field = gmsh.model.mesh.field
    tag = int(field.add(kind))
    for name, value in settings.items():
        set_value = field.setNumbers if np.ndim(value) else field.setNumber
        set_value(tag, name, value)
    return tag


def take_least(fields: list[int]) -> None:
    """The least of some fields becomes the size of the edges."""
    gmsh.model.mesh.field.setAsBackgroundMesh(add_field("Min", FieldsList=fields))


def add_patches(points: Array, triangles: Array, labels: Array) -> list[int]:
    """One surface for each label."""
    tags = [gmsh.model.addDiscreteEntity(2) for _ in np.unique(labels)]
    gmsh.model.mesh.addNodes(2, tags[0], np.arange(1, len(points) + 1), points.ravel())
    for tag, label in zip(tags, np.unique(labels), strict=True):
        gmsh.model.mesh.addElementsByType(tag, 2, [], triangles[labels == label].ravel() + 1)
    return tags


def generate(dim: int) -> tuple[Array, Array, Array]:
    """Mesh the model: the points in 3D, the simplices, and the entity that each belongs to."""
    gmsh.model.mesh.generate(dim)
    cells, entities = kernel.simplices(dim)
    if not len(cells) or np.count_nonzero(np.bincount(entities)) < len(gmsh.model.getEntities(dim)):
        raise MeshingError("gmsh left a part of the body without triangles or tetrahedra")
    return kernel.nodes(), cells, entities


def normalised(geometry: Geometry, points: Array) -> Array:
    return np.asarray((points - geometry.box[:, 0]) / geometry.length)


def restored(geometry: Geometry, points: Array) -> Array:
    return np.asarray(geometry.box[:, 0] + points * geometry.length)


def restored_onto_walls(geometry: Geometry, points: Array) -> Array:
    return onto_walls(geometry, restored(geometry, points), ON_WALL)


def onto_walls(geometry: Geometry, points: Array, tolerance: float) -> Array:
    """The points within so many box lengths of a side of the box then lie exactly on it."""
    for wall in geometry.box.T:
        points = np.where(np.abs(points - wall) < tolerance * geometry.length, wall, points)
    return points
