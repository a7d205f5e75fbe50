"""STL files, as text or binary."""

import re
from pathlib import Path

import numpy as np

from ....common.errors import InputError
from .. import limits
from ..limits import check_count, unreadable
from ..options import Options
from . import text
from .surface import Surface, of_faces, of_triangles

OPTIONS = ()
_HEADER = 84
_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


def read(path: Path, suffix: str, options: Options) -> Surface:
    """A binary file may begin with "solid" too. Only text is without zero bytes."""
    with path.open("rb") as file:
        start = file.read(1000)
    words = text.plain(start).lower()
    if b"\0" not in words and words.lstrip().startswith(b"solid"):
        return _of_text(text.plain(path.read_bytes()).lower())
    count = int.from_bytes(start[_HEADER - 4 : _HEADER], "little")
    room, rest = divmod(path.stat().st_size - _HEADER, _RECORD.itemsize)
    if room < count:
        raise InputError(f"{unreadable(suffix)} (its header promises {count:,} triangles)")
    if not count and not rest:  # a program that writes as it goes may never fill the count in
        count = room
    check_count(count, limits.TRIANGLES, "triangles")
    return of_triangles(np.fromfile(path, _RECORD, count, offset=_HEADER)["corners"], suffix)


def _of_text(data: bytes) -> Surface:
    """Vertices are looked for within the loops alone, since a solid's name may hold any word."""
    check_count(data.count(b"endloop"), limits.TRIANGLES, "triangles")
    if b"endsolid" not in data[-1000:]:
        raise InputError(unreadable(".stl"))
    pieces = re.split(rb"outer +loop", data)[1:]
    loops = [
        piece[:end].split(b"vertex")[1:] for piece in pieces if (end := piece.find(b"endloop")) > 0
    ]
    points = text.points([corner for loop in loops for corner in loop])
    return of_faces(points, np.arange(len(points)), np.array(list(map(len, loops)), int), ".stl")
