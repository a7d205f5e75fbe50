"""OBJ files: their vertices and flat faces. No material or texture is looked for."""

import re
from pathlib import Path

import igl
import numpy as np

from ....common.errors import InputError
from .. import limits
from ..limits import check_count, unreadable
from ..options import Options
from . import text
from .surface import Surface, of_faces

OPTIONS = ()
USED = 0.99  # of the vertices. The format has no end mark, but a truncated file has lost faces.


def read(path: Path, suffix: str, options: Options) -> Surface:
    data = text.plain(path.read_bytes())
    if b"\\\n" in data:  # it continues a line, but not a comment, which may end in a folder's name
        data = re.sub(rb"#[^\n]*", b"", data).replace(b"\\\n", b" ")
    check_count(data.count(b"\nf "), limits.TRIANGLES, "faces")
    check_count(data.count(b"\nv "), 3 * limits.TRIANGLES, "vertices")
    if b"\nsurf " in data:
        raise InputError("it holds free-form surfaces; export them as polygons, or as STEP")
    lines = re.findall(rb"^ *([vf] [^\n#]*)", data, re.MULTILINE)
    if not lines or len(lines[-1].split()) < 4:
        raise InputError(unreadable(suffix))
    is_vertex = np.array([line[0] for line in lines]) == ord("v")
    points = text.points([lines[number][2:] for number in np.flatnonzero(is_vertex)])
    faces = b"\n".join(lines[number][2:] for number in np.flatnonzero(~is_vertex))
    corners, counts = text.numbers(re.sub(rb"/\S*", b"", faces).splitlines(), np.int64)
    before = is_vertex.cumsum()[~is_vertex].repeat(counts)  # where a negative index counts from
    corners = np.where(corners < 0, before + corners, corners - 1)
    surface = of_faces(points, corners, counts, suffix)
    has_spare = np.count_nonzero(np.bincount(corners)) < USED * len(points)
    if has_spare and len(igl.exterior_edges(surface.triangles)):
        raise InputError(f"{unreadable(suffix)} (it is open, and many vertices have no face)")
    return surface
