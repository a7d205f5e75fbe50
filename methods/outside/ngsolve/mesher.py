"""Netgen's two ways to make cells: from a CAD model, and within a boundary.

Like gmsh, it may crash or loop on what comes from a file, and then runs in the helper process.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import netgen.meshing
import numpy as np
from netgen import geom2d, occ

from ....common import worker
from ....common.arrays import Array
from ....common.costs import off_the_clock
from ....geometry.geometry import Geometry
from ....geometry.skins.skin import Skin
from ....meshes.fitted import session
from ....meshes.fitted.backends import Lines, RawMesh, Triangles
from ....meshes.fitted.handing_over import outline_of, skin_of
from ....meshes.fitted.snapping import snap_for
from ....meshes.mesh import MeshingError

Options = dict[str, Any]  # of Netgen, by the names of its manual
Plane = tuple[Array, Array]  # a point and the unit normal
LONGER = 1.25  # than the size, which an edge of an outline may be
netgen.meshing.SetMessageImportance(0)


def guarded(patience: float | None, function: Callable[..., Any], *arguments: Any) -> Any:
    if patience is None:
        return _with_own_errors(function, *arguments)
    with off_the_clock():
        worker.preload(__name__, always=True)
    return worker.call_within(patience, _with_own_errors, function, *arguments, who="Netgen")


def _with_own_errors(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except (netgen.meshing.NgException, RuntimeError) as error:
        raise MeshingError(f"Netgen: {error}") from None


def from_cad(brep: bytes, dim: int, planes: list[Plane], options: Options) -> Any:
    """Each face is named by its number, and is split where one of the `planes` crosses it."""
    with _as_file(brep) as path:  # parsing it counts, as it does for gmsh
        shape = occ.OCCGeometry(str(path)).shape
    for number, face in enumerate(shape.faces if dim == 3 else (), 1):
        face.name = str(number)
    for plane in planes:
        shape = _split(shape, plane, dim)
    mesh = occ.OCCGeometry(shape, dim=dim).GenerateMesh(parallel_meshing=False, **options)
    if not len(mesh.Elements3D() if dim == 3 else mesh.Elements2D()):
        raise MeshingError("Netgen made no cells")
    return mesh


@contextmanager
def _as_file(brep: bytes) -> Iterator[Path]:
    with off_the_clock():
        folder = TemporaryDirectory()
        (path := Path(folder.name) / "body.brep").write_bytes(brep)
    try:
        yield path
    finally:
        with off_the_clock():
            folder.cleanup()


def _split(shape: Any, plane: Plane, dim: int) -> Any:
    """Along the boundary alone: a cut through the body would constrain its cells."""
    point, normal = (np.pad(each, (0, 3 - dim)) for each in plane)
    low, high = (np.array(tuple(corner)) for corner in shape.bounding_box)
    reach = 2 * float(np.linalg.norm(high - low) + np.linalg.norm(point - low))
    along = np.pad(np.linalg.svd(plane[1][None])[2][1], (0, 3 - dim))
    if dim == 2:
        blade = occ.Segment(tuple(point - reach * along), tuple(point + reach * along))
        cuts = (shape * blade).vertices
    else:
        axes = occ.Axes(tuple(point), tuple(normal), tuple(along))
        cuts = (shape * occ.WorkPlane(axes).RectangleC(reach, reach).Face()).edges
    return occ.Glue([shape, *cuts]) if len(cuts) else shape


def filled(options: Options, geometry: Geometry, boundary: Lines | Triangles) -> RawMesh:
    options = options | {"maxh": boundary.size}
    if isinstance(boundary, Lines):
        points, lines, regions = outline_of(boundary)
        given = session.normalised(geometry, points), lines, regions
        points, cells, labels = guarded(None, _triangulated, *given, options)
        return RawMesh(
            session.restored_onto_walls(geometry, points), cells, labels, snap_for(geometry)
        )
    points, cells = guarded(boundary.patience, _tetrahedra, skin_of(boundary), options)
    points = session.restored_onto_walls(geometry, points)
    return RawMesh(points, cells, np.zeros(len(cells), int), boundary.snap)


def _triangulated(
    points: Array, lines: Array, regions: Array, options: Options
) -> tuple[Array, Array, Array]:
    outline = geom2d.SplineGeometry()
    for x, y in points.tolist():
        outline.AppendPoint(x, y)
    for (start, end), (left, right) in zip(lines.tolist(), regions.tolist(), strict=True):
        outline.Append(["line", start, end], leftdomain=left, rightdomain=right)
    # Or it would split each line of the outline, which is as long as it should be already.
    mesh = outline.GenerateMesh(**options | {"maxh": LONGER * options["maxh"]}, segmentsperedge=0)
    cells = mesh.Elements2D().NumPy()
    return mesh.Coordinates().copy(), cells["nodes"][:, :3] - 1, cells["index"] - 1


def _tetrahedra(skin: Skin, options: Options) -> tuple[Array, Array]:
    mesh = netgen.meshing.Mesh(dim=3)
    mesh.AddPoints(np.ascontiguousarray(skin.points))
    face = mesh.Add(netgen.meshing.FaceDescriptor(surfnr=1, domin=1, bc=1))
    mesh.AddElements(dim=2, index=face, data=skin.facets.astype(np.int32))
    mesh.GenerateVolumeMesh(parallel_meshing=False, **options)
    if not len(cells := mesh.Elements3D().NumPy()["nodes"][:, :4] - 1):
        raise MeshingError("Netgen made no cells")
    return mesh.Coordinates().copy(), cells
