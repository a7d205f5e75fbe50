"""PLY files, as text or binary, with faces or with strips of triangles.

The header lists the elements, and for each its number of rows and the properties of a row.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....common.arrays import Array
from ....common.errors import InputError
from .. import limits
from ..limits import check_count, unreadable
from ..options import Options
from . import text
from .surface import Surface, of_faces

OPTIONS = ()
_BYTE_ORDERS = {"ascii": None, "binary_little_endian": "<", "binary_big_endian": ">"}
_OLD_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4"}
_OLD_TYPES |= {"uint": "u4", "float": "f4", "double": "f8"}
_MOST_ROWS = 3 * limits.TRIANGLES


class _Property(NamedTuple):
    name: str
    kind: np.dtype
    counter: np.dtype | None  # of a list: the type of the length that stands before it


@dataclass
class _Element:
    name: str
    rows: int
    properties: list[_Property] = field(default_factory=list)


Column = tuple[Array, Array]  # the values of one row after another, and how many each row has


def read(path: Path, suffix: str, options: Options) -> Surface:
    data = path.read_bytes()
    if text.is_wide(data):
        data = text.plain(data)
    end = re.search(rb"[\r\n][ \t]*end_header[ \t]*(\r?\n|\r)", data[:1_000_000])
    if not (end and (header := text.plain(data[: end.start()])).lstrip().startswith(b"ply")):
        raise InputError(unreadable(suffix))
    elements, is_text = _elements(header.decode("latin-1"))
    if not any(element.rows for element in elements if element.name in ("face", "tristrips")):
        raise InputError("it holds points, but no triangles")
    body = data[end.end() :]
    if is_text:
        body = np.fromstring(body.replace(b",", b"."), sep=" ").tobytes()
    found, start = {}, 0
    for element in elements:
        found[element.name], start = _columns(element, body, start)
    points = np.column_stack([found["vertex"][axis][0] for axis in "xyz"]).astype(float)
    if len(found.get("face", {})):
        corners, counts = _indices(found["face"])
    else:
        corners, counts = _of_strips(*_indices(found["tristrips"]))
    return of_faces(points, corners, counts, suffix)


def _elements(header: str) -> tuple[list[_Element], bool]:
    """Text is read as if it were binary, with a double for each number."""
    order: str | None = None
    elements: list[_Element] = []

    def kind(name: str) -> np.dtype:
        if not order:
            return np.dtype(float)
        if (found := np.dtype(_OLD_TYPES.get(name, name))).kind not in "iuf":
            raise ValueError(f"{name} is no type of number")
        return found.newbyteorder(order)  # type: ignore[arg-type]

    for line in header.split("\n"):
        match line.split():
            case ["format", form, *_]:
                order = _BYTE_ORDERS[form]
            case ["element", name, rows]:
                check_count(int(rows), limits.TRIANGLES if name == "face" else _MOST_ROWS, "rows")
                elements.append(_Element(name, max(int(rows), 0)))
            case ["property", "list", counter, own, name]:
                elements[-1].properties.append(_Property(name, kind(own), kind(counter)))
            case ["property", own, name]:
                elements[-1].properties.append(_Property(name, kind(own), None))
    return elements, not order


def _columns(element: _Element, body: bytes, start: int) -> tuple[dict[str, Column], int]:
    """With the end of the element. Rows whose lists are equally long are read at once."""
    runs, left, window = [], element.rows * bool(element.properties), element.rows
    while left:
        layout = _layout(element, body, start)
        count = min(left, window, (len(body) - start) // layout.itemsize)
        if not count:
            raise _truncated(element)
        rows = np.frombuffer(body, layout, count, start)
        for length in (name for name in layout.names or () if name.endswith(" length")):
            if (differs := rows[length] != rows[length][0]).any():
                rows = rows[: differs.argmax()]
        runs.append(rows)
        left, start, window = left - len(rows), start + rows.nbytes, 2 * len(rows) + 16
    columns = {}
    for name, *_ in element.properties if runs else ():
        parts = [run[name] for run in runs]
        counts = np.repeat([part.shape[1] for part in parts], list(map(len, parts)))
        columns[name] = np.concatenate(parts, axis=None), counts
    return columns, start


def _layout(element: _Element, body: bytes, start: int) -> np.dtype:
    """Of the row that starts there."""
    fields: list[tuple[str, np.dtype, tuple[int, ...]]] = []
    for name, kind, counter in element.properties:
        length = 1
        if counter is not None:
            if start + counter.itemsize > len(body):
                raise _truncated(element)
            length = int(np.frombuffer(body, counter, 1, start)[0])
            fields.append((f"{name} length", counter, ()))
            start += counter.itemsize
        fields.append((name, kind, (length,)))
        start += length * kind.itemsize
    if start > len(body):
        raise _truncated(element)
    return np.dtype(fields)


def _truncated(element: _Element) -> InputError:
    promise = f"its header promises {element.rows:,} rows of `{element.name}`"
    return InputError(f"{unreadable('.ply')} ({promise})")


def _indices(columns: dict[str, Column]) -> Column:
    values, counts = columns.get("vertex_indices") or columns["vertex_index"]
    return values.astype(np.int64), counts


def _of_strips(strips: Array, counts: Array) -> Column:
    """An index of −1 starts a new strip. Every other triangle of a strip runs backwards."""
    strips = np.append(-1, np.insert(strips, counts.cumsum(), -1))
    places = np.arange(len(strips))
    is_backwards = (places - np.maximum.accumulate(places * (strips < 0))) % 2 == 0
    triangles = np.lib.stride_tricks.sliding_window_view(strips, 3)
    triangles = np.where(is_backwards[:-2, None], triangles[:, ::-1], triangles)
    triangles = triangles[(triangles >= 0).all(axis=1)]
    return triangles.ravel(), np.full(len(triangles), 3)
