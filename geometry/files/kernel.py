"""A model of gmsh: quiet, on one thread, and with errors of our own kind."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import gmsh
import numpy as np

from ...common.arrays import Array
from ...common.errors import MeshingError
from ...common.signals import handlers_kept

SIMPLEX_TYPE = {1: 1, 2: 2, 3: 4}
_OPTIONS = {
    "General.Terminal": 0,
    "General.NumThreads": 1,
    "Geometry.OCCUnionUnify": 1,
    "Geometry.ToleranceBoolean": 0,
}


@contextmanager
def model(options: Mapping[str, float]) -> Iterator[None]:
    if not gmsh.isInitialized():
        with handlers_kept():
            gmsh.initialize(readConfigFiles=False, interruptible=False)
    for name, value in {**_OPTIONS, **options}.items():
        gmsh.option.setNumber(name, value)
    gmsh.model.add("phibench")
    try:
        yield
    except Exception as error:
        gmsh.finalize()  # after an error it would mesh nothing more
        if type(error) is not Exception:  # gmsh raises the bare class
            raise
        raise MeshingError(f"gmsh: {error}") from error
    gmsh.model.remove()


def nodes() -> Array:
    """In 3D, each in the row of its tag."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    points = np.zeros((int(tags.max(initial=0)) + 1, 3))
    points[tags] = coordinates.reshape(-1, 3)
    return points


def simplices(dim: int) -> tuple[Array, Array]:
    """Those of the mesh, and the position of each one's entity among all of that dimension."""
    parts = [
        gmsh.model.mesh.getElementsByType(SIMPLEX_TYPE[dim], tag)[1].reshape(-1, dim + 1)
        for _, tag in gmsh.model.getEntities(dim)
    ]
    entities = np.repeat(np.arange(len(parts)), list(map(len, parts)))
    return np.concatenate([np.empty((0, dim + 1)), *parts]).astype(np.int32), entities
