"""CAD parts, read by gmsh's OpenCASCADE in a helper process, which a faulty file may crash.

Faces are numbered from 1 in the order of the file, after several solids have been fused.
"""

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
from ...common.errors import InputError, MeshingError
from ..skins.repair import closed, merged
from ..skins.skin import Skin
from . import kernel
from .reading import Options, unreadable

DEFLECTION = 1e-4  # of a triangle from its face, in lengths of the part
TURN = 0.25  # between two triangles, in radians
_BREP_END = re.compile(rb"\*\s+[-+ie]1 \d+\s*0?\s*$")  # OpenCASCADE loops on a file without it
Solids = list[tuple[int, int]]


@dataclass(frozen=True, eq=False)
class Part:
    brep: bytes  # about the origin, since gmsh's tolerances do not move with a part
    centre: Array
    length: float
    volume: float
    solid_count: int
    kind: ClassVar[str] = "CAD part"
    dim: ClassVar[int] = 3

    @property
    def patience(self) -> float:
        """The seconds after which OpenCASCADE is taken to be in a loop."""
        return 60 + len(self.brep) / 2e4

    def skin(self) -> Skin:
        points, triangles, faces, solids = worker.call_within(self.patience, _tessellated, self)
        points, triangles = merged(points, triangles, 1e-9 * self.length)
        skin = closed(Skin(points + self.centre, triangles, faces=faces))
        repairs = (f"fused {self.solid_count} solids",) * (solids < self.solid_count)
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


def _fused(entities: Solids) -> Solids:
    """Without the loose faces and curves that a file may hold beside its solids."""
    occ, solids = gmsh.model.occ, [entity for entity in entities if entity[0] == 3]
    occ.remove([entity for entity in entities if entity[0] < 3], recursive=True)
    return occ.fuse(solids[:1], solids[1:])[0] if len(solids) > 1 else solids


def read(path: Path, suffix: str, options: Options) -> Part:
    data, form = path.read_bytes(), "step" if suffix in (".step", ".stp") else "brep"
    if form == "step":
        is_whole = b"ISO-10303-21" in data[:1000] and b"END-ISO-10303-21" in data[-1000:]
    else:
        is_whole = b"CASCADE Topology" in data[:200] and bool(_BREP_END.search(data[-300:]))
    if not is_whole:
        raise InputError(unreadable(suffix))
    part: Part = worker.call_within(60 + len(data) / 2e4, _converted, data, form)
    return part


def _imported(data: bytes, form: str) -> Solids:
    """From a copy in an empty folder, so that the file can refer to no other beside it."""
    with TemporaryDirectory() as folder, _silence():
        (copy := Path(folder) / f"part.{form}").write_bytes(data)
        gmsh.option.setString("Geometry.OCCTargetUnit", "MM")
        return [(dim, tag) for dim, tag in gmsh.model.occ.importShapes(str(copy), format=form)]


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
        if (found := _imported(data, form)) and not occ.getEntities(3):
            occ.healShapes(found, sewFaces=True, makeSolids=True)
        if not (solids := occ.getEntities(3)):
            raise InputError("it holds no solid, and no faces that enclose one")
        bounds = np.array([occ.getBoundingBox(*solid) for solid in solids])
        low, high = bounds[:, :3].min(axis=0), bounds[:, 3:].max(axis=0)
        occ.translate(solids, *(-(low + high) / 2))
        brep = brep_of_model()
        volume = sum(abs(occ.getMass(*solid)) for solid in _fused(solids))
        length = float((high - low).max())
        return Part(brep, (low + high) / 2, length, volume, len(solids))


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
