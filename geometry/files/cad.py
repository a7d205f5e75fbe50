"""CAD parts, read by gmsh's OpenCASCADE in a helper process, which a faulty file may crash.

Faces are numbered from 1 in the order of the file, after several solids have been fused.
"""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import ClassVar

import gmsh
import numpy as np

from ...common import worker
from ...common.arrays import Array
from ...common.errors import InputError, MeshingError, counted
from ..skins.repair import closed, merged
from ..skins.skin import Skin
from . import kernel
from .limits import unreadable
from .options import Options
from .sewing import sew

OPTIONS = ()
DEFLECTION = 1e-4  # of a triangle from its face, in lengths of the part
TURN = 0.25  # between two triangles, in radians
_BREP_END = re.compile(rb"\*\s+[-+ie]1 \d+\s*0?\s*$")  # OpenCASCADE loops on a file without it
_OTHER_FILE = re.compile(rb"DOCUMENT_FILE\s*\(\s*'([^']{1,200}\.(?i:ste?p))'")
Solids = list[tuple[int, int]]


@dataclass(frozen=True, eq=False)
class Part:
    brep: bytes  # about the origin, since gmsh's tolerances do not move with a part
    centre: Array
    length: float
    volume: float
    solid_count: int
    notes: tuple[str, ...]
    kind: ClassVar[str] = "CAD part"
    dim: ClassVar[int] = 3
    reading: ClassVar[str] = ""

    @property
    def patience(self) -> float:
        """The seconds after which OpenCASCADE is taken to be in a loop."""
        return 60 + len(self.brep) / 2e4

    def skin(self) -> Skin:
        points, triangles, faces, solids = worker.call_within(self.patience, _tessellated, self)
        points, triangles = merged(points, triangles, 1e-9 * self.length)
        skin = closed(Skin(points + self.centre, triangles, faces=faces))
        repairs = self.notes + (f"fused {self.solid_count} solids",) * (solids < self.solid_count)
        return replace(skin, repairs=repairs, tolerance=2 * DEFLECTION * self.length)

    def add(self, scale: float = 1.0) -> Solids:
        """To gmsh's current model, about the origin."""
        gmsh.option.setNumber("Geometry.OCCScaling", scale)
        solids = _imported(self.brep, "brep")
        gmsh.option.setNumber("Geometry.OCCScaling", 1)
        return _fused(solids)

    def fused(self) -> bytes:
        """Its solids alone, with the faces that have the numbers."""
        with kernel.model({}):
            self.add()
            return brep_of_model()


def brep_of_model() -> bytes:
    """gmsh's current model, as a file."""
    gmsh.model.occ.synchronize()
    with TemporaryDirectory() as folder:
        gmsh.write(str(copy := Path(folder) / "part.brep"))
        return copy.read_bytes()


def _fused(solids: Solids) -> Solids:
    return gmsh.model.occ.fuse(solids[:1], solids[1:])[0] if len(solids) > 1 else solids


def read(path: Path, suffix: str, options: Options) -> Part:
    data = path.read_bytes().removeprefix(codecs.BOM_UTF8)
    form = "step" if suffix in (".step", ".stp") else "brep"
    if form == "step":
        is_whole = b"ISO-10303-21" in data[:1000] and b"END-ISO-10303-21" in data[-1000:]
    else:
        is_whole = b"CASCADE Topology" in data[:200] and bool(_BREP_END.search(data[-300:]))
    if not is_whole:
        raise InputError(unreadable(suffix))
    if other := _OTHER_FILE.search(data):
        raise InputError(
            f"it is an assembly that refers to {other[1].decode('latin-1')!r}, and no other file "
            "is read; export the assembly as one file"
        )
    return _converted(data, form)


def _imported(data: bytes, form: str, with_loose_faces: bool = False) -> Solids:
    """From a copy in an empty folder, so that the file can refer to no other beside it."""
    with TemporaryDirectory() as folder, _silence():
        (copy := Path(folder) / f"part.{form}").write_bytes(data)
        gmsh.option.setString("Geometry.OCCTargetUnit", "MM")
        found = gmsh.model.occ.importShapes(str(copy), not with_loose_faces, form)
        return [(dim, tag) for dim, tag in found]


@contextmanager
def _silence() -> Iterator[None]:
    """OpenCASCADE prints whatever gmsh is told."""
    kept = os.dup(1)
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def _converted(data: bytes, form: str) -> Part:
    occ = gmsh.model.occ
    with kernel.model({}):
        _imported(data, form, with_loose_faces=True)
        notes = _sewn() if _loose(2) else ()
        if not (solids := occ.getEntities(3)):
            raise InputError("it holds no solid, and no faces that enclose one")
        for dim in (2, 1, 0):  # what bounds a solid stays
            occ.remove(_loose(dim), recursive=True)
        low, high = _bounds(solids)
        occ.translate(solids, *(-(low + high) / 2))
        brep = brep_of_model()
        volume = sum(abs(occ.getMass(*solid)) for solid in _fused(solids))
        length = float((high - low).max())
        return Part(brep, (low + high) / 2, length, volume, len(solids), notes)


def _bounds(entities: Solids) -> tuple[Array, Array]:
    bounds = np.array([gmsh.model.occ.getBoundingBox(*entity) for entity in entities])
    return bounds[:, :3].min(axis=0), bounds[:, 3:].max(axis=0)


def _loose(dim: int) -> Solids:
    """The entities that bound nothing."""
    gmsh.model.occ.synchronize()
    return [
        own for own in gmsh.model.getEntities(dim) if not len(gmsh.model.getAdjacencies(*own)[0])
    ]


def _sewn() -> tuple[str, ...]:
    """Sewing would take the solids apart, so they are set aside meanwhile."""
    occ, count = gmsh.model.occ, len(_loose(2))
    low, high = _bounds(occ.getEntities(2))
    area = sum(occ.getMass(*face) for face in occ.getEntities(2))
    set_aside = brep_of_model() if (solids := occ.getEntities(3)) else None
    occ.remove(solids, recursive=True)
    left = sew(float((high - low).max()))
    share = 100 * sum(occ.getMass(2, face) for face in left) / area
    notes = [f"sewed {counted(count - len(left), 'loose face')}"] * bool(occ.getEntities(3))
    if left:
        faces = counted(len(left), "loose face")
        notes.append(f"left out {faces} around no volume, {share:.2g} % of the area")
    if set_aside:  # they come first, so that their faces keep their numbers
        sewn = brep_of_model() if occ.getEntities(3) else None
        gmsh.clear()
        for brep in filter(None, (set_aside, sewn)):
            _imported(brep, "brep")
    return tuple(notes)


def _tessellated(part: Part) -> tuple[Array, Array, Array, int]:
    """Points, triangles, the face of each, and the number of solids."""
    options = {
        "Mesh.StlLinearDeflection": DEFLECTION * part.length,
        "Mesh.StlLinearDeflectionRelative": 0,
        "Mesh.StlAngularDeflection": TURN,
    }
    with kernel.model(options):
        solids = part.add()
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.importStl()
        triangles, faces = kernel.simplices(2)
        if not len(triangles):
            raise MeshingError("OpenCASCADE made no triangles of its faces")
        return kernel.nodes(), triangles, faces + 1, len(solids)
