"""The CAD models that a case gives: round shapes under `cad`, a .geo file, or a part's file."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import gmsh
import numpy as np

from ....cases import Case
from ....cases.case import Primitive
from ....cases.reading.geo import geometry_of
from ....cases.reading.text import read_text
from ....common.arrays import Array
from ....common.costs import described
from ....geometry.files.cad import Part
from ....geometry.geometry import Geometry
from ....geometry.skins.skin import Skin
from ...mesh import MeshingError
from .. import session, sizing
from ..backends import CadModel
from ..level import Level
from ..snapping import onto_level_set

EDGES_PER_TURN = 12  # at least, around a round shape that is small for the level
CLEAR = 1e-3  # in radii: a point that is nearer to a round shape's rim tells nothing of its side
# On the curved faces of a part, if they set a size:
PART_PER_TURN, PART_PER_TURN_AND_EDGE = 6, 0.4  # edges in a turn; more for each along the box
PART_REFINEMENT = 5  # at most, lest a tiny fillet take most of the cells


def round_shapes(level: Level) -> CadModel:
    """Discs, ellipses and balls, cut by the box."""
    restored = partial(session.restored, level.geometry)
    return CadModel(partial(_opened_shapes, level), restored, onto_level_set)


@contextmanager
def _opened_shapes(level: Level) -> Iterator[None]:
    case, size, per_turn = level.case, level.size, min(EDGES_PER_TURN, level.edges_per_turn)
    assert isinstance(case.cad, tuple)
    geometry, occ = case.geometry, gmsh.model.occ
    add_box = occ.addRectangle if case.dim == 2 else occ.addBox
    with session.model(size):
        tools = [(case.dim, _add(geometry, shape)) for shape in case.cad]
        if not _is_one_whole_ball(case):
            box = add_box(0, 0, 0, *(geometry.extents / geometry.length))
            pieces, (in_box, *in_shapes) = occ.fragment([(case.dim, box)], tools)
            for piece in pieces:
                if piece not in in_box or tuple(piece in s for s in in_shapes) not in _body(case):
                    occ.remove([piece], recursive=True)
        occ.synchronize()
        if level.has_bare_planes:
            session.leave_planes_bare()
        tightest = min(shape.radii.min() ** 2 / shape.radii.max() for shape in case.cad)
        if 2 * np.pi * tightest < per_turn * size * geometry.length:
            session.set_options(MeshSizeFromCurvature=per_turn)
        yield


def _is_one_whole_ball(case: Case) -> bool:
    """It needs no cutting. A disc is cut all the same, since gmsh then meshes it faster."""
    assert isinstance(case.cad, tuple)
    (low, high), shape = case.geometry.box.T, case.cad[0]
    is_in_box = (low < shape.centre - shape.radii) & (shape.centre + shape.radii < high)
    return case.dim == 3 and _body(case) == {(True,)} and bool(is_in_box.all())


def _add(geometry: Geometry, shape: Primitive) -> int:
    centre, radii = session.normalised(geometry, shape.centre), shape.radii / geometry.length
    if geometry.dim == 3:
        return int(gmsh.model.occ.addSphere(*centre, radii[0]))
    axis = np.eye(3)[radii.argmax()]
    if radii[0] == radii[1]:
        # Turn a circle's seam off the axes, so that no node meets a junction by luck. It is best
        # outside the box, where it splits no arc.
        angles = 1 + np.pi / 2 * np.arange(4)
        axes = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(4)])
        axis = axes[geometry.in_box(shape.centre + shape.radii * axes[:, :2]).argmin()]
    disc = gmsh.model.occ.addDisk(*centre, 0, radii.max(), radii.min(), -1, [0, 0, 1], axis)
    return int(disc)


@described
def _body(case: Case) -> set[tuple[bool, ...]]:
    """Which pieces the body has, each named by the shapes that it lies in."""
    assert isinstance(case.cad, tuple)
    points, values = case.geometry.lattice
    radii = np.stack([np.linalg.norm((points - s.centre) / s.radii, axis=-1) for s in case.cad], -1)
    kept = ((values < 0) | (len(case.sides) == 2)) & (np.abs(radii - 1) > CLEAR).all(axis=-1)
    return set(map(tuple, np.unique(radii[kept] < 1, axis=0).tolist()))


def geo_file(level: Level) -> CadModel:
    """The file gives the geometry in the case's units; the level alone sets the size."""
    assert isinstance(level.case.cad, Path)
    opened = partial(_opened_geo, level.case.cad, level.size * level.geometry.length)
    return CadModel(opened, np.asarray, onto_level_set)


@contextmanager
def _opened_geo(path: Path, size: float) -> Iterator[None]:
    """In a gmsh of its own, since a script's options and variables would outlast its model."""
    script = geometry_of(read_text(path))
    _end_gmsh()
    with TemporaryDirectory() as folder:
        copy = Path(folder) / "shape.geo"
        copy.write_text(script.text())
        try:
            with session.model(size):
                gmsh.merge(str(copy))
                yield
        except MeshingError as error:
            message = script.with_own_names(str(error)).replace(str(copy), path.name)
            raise MeshingError(message) from error
        finally:
            _end_gmsh()


def _end_gmsh() -> None:
    if gmsh.isInitialized():
        gmsh.finalize()


def cad_part(
    algorithms: sizing.Algorithms, level: Level, is_careful: bool = True, heeds_faces: bool = False
) -> CadModel:
    """A careful attempt looks for triangles that cross, which is slow.

    With `heeds_faces`, a curved face sets a size, and not its curves alone.
    """
    (shape,) = level.geometry.shapes
    part = shape.source
    assert isinstance(part, Part)
    length = level.geometry.length / shape.scale  # of the box, in the part's own unit
    options = {"Algorithm": algorithms.face, **algorithms.for_volumes}
    if heeds_faces:
        per_turn = PART_PER_TURN + PART_PER_TURN_AND_EDGE * length / (level.size * length)
        least = level.size * length / PART_REFINEMENT
        options |= {"MeshSizeFromCurvature": per_turn, "MeshSizeMin": least}
    opened = partial(_opened_part, part, level.size, length, options, is_careful)
    restored = partial(_placed, part.centre, shape.scale, shape.shift)
    return CadModel(opened, restored, patience=part.patience + sizing.patience(level.size, 0))


def _placed(centre: Array, scale: float, shift: Array, points: Array) -> Array:
    return np.asarray(scale * (points + centre) + shift)


@contextmanager
def _opened_part(
    part: Part, size: float, length: float, options: dict[str, float], is_careful: bool
) -> Iterator[None]:
    def reviewed(skin: Skin) -> sizing.Review:
        faults = sizing.crossings(skin) if is_careful else skin.points[:0]
        return sizing.Review(skin, sizing.loses_volume(skin, part.volume, size), faults)

    with session.model(size * length):
        part.add()
        gmsh.model.occ.synchronize()
        session.set_options(**options)
        sizing.fine_enough(size * length, reviewed)
        yield
