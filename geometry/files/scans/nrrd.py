"""NRRD scans, with their voxels after the header or in files beside it."""

import bz2
import gzip
import math
import re
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO

import nrrd
import numpy as np

from ....common.arrays import Array
from ....common.errors import InputError
from .. import limits
from ..limits import check_count, unreadable
from ..options import Options
from .scan import OPTIONS, Scan, check_sizes, in_one_unit, voxels_of
from .voxels import Voxels

__all__ = ["OPTIONS", "files_of", "read"]
_LONGEST_HEADER = 10_000_000
_SPACE = "domain", "space", "???", "none", ""
_ROLES = {"time": "T", "rgb-color": "S", "3-color": "S", "rgba-color": "A", "4-color": "A"}


def files_of(path: Path) -> list[Path]:
    with path.open("rb") as file:
        return [path, *_header(file, path)[1]]


def read(path: Path, suffix: str, options: Options) -> Voxels:
    with path.open("rb") as file, ExitStack() as stack:
        header, others = _header(file, path)
        check_sizes(sizes := header["sizes"].tolist())
        if math.prod(sizes) % (count := len(others) or 1):
            raise InputError(f"its voxels do not divide among its {count} files")
        flat = header | {"dimension": 1, "sizes": np.array([math.prod(sizes) // count])}
        parts = [] if others else [_values(flat, file)]
        for other in others:
            parts.append(_values(flat, stack.enter_context(other.open("rb"))))
            stack.close()
    values = (np.concatenate(parts) if count > 1 else parts[0]).reshape(sizes, order="F")
    roles = _roles(header)
    return voxels_of(Scan(values, roles, *_frame(header, [role == "X" for role in roles])), options)


def _header(file: BinaryIO, path: Path) -> tuple[dict[str, Any], list[Path]]:
    """pynrrd knows neither a list of data files nor a pattern, so that line is kept from it."""
    if not (lines := [file.readline(100)])[0].startswith(b"NRRD"):
        raise InputError(unreadable(".nrrd"))
    names: list[str] = []
    while (line := file.readline(_LONGEST_HEADER)).strip():
        check_count(file.tell(), _LONGEST_HEADER, "or more bytes of header")
        key, _, value = line.decode(errors="replace").partition(":")
        if key.lower() in ("data file", "datafile"):
            names = _names(value.strip(), file)
        else:
            lines.append(line)
    others = [path.parent / name for name in names]
    for name, other in zip(names, others, strict=True):
        if Path(name).is_absolute() or ".." in Path(name).parts:
            raise InputError(f"its voxels are in {name!r}, outside its folder; move them beside it")
        if not other.is_file():
            raise InputError(f"its voxels are in {name!r}, which is missing")
    return dict(nrrd.read_header(lines)), others


def _names(text: str, rest: BinaryIO) -> list[str]:
    match text.split():
        case ["LIST", *_]:
            names: Any = rest.read(_LONGEST_HEADER).decode(errors="replace").splitlines()
            check_count(len(names), limits.FILES, "files")
            return [name.strip() for name in names if name.strip()]
        case [pattern, first, last, step, *_] if "%" in pattern:
            if not re.fullmatch(r"[^%]*%\d{0,3}d[^%]*", pattern):  # a width costs memory
                raise InputError(f"{pattern[:60]!r} is no pattern of names like slice%03d.raw")
            numbers = range(int(first), int(last) + (1 if int(step) > 0 else -1), int(step))
            check_count(len(numbers), limits.FILES, "files")
            return [pattern % number for number in numbers]
    return [text]


def _values(header: dict[str, Any], file: BinaryIO) -> Array:
    """pynrrd would unpack all that there is, whatever the header says."""
    unpackers: dict[Any, Any] = {"gzip": gzip, "gz": gzip, "bzip2": bz2, "bz2": bz2}
    skipped = {"line skip": 0, "lineskip": 0}
    for _ in range(min(max(header.get(key, 0) for key in skipped), _LONGEST_HEADER)):
        file.readline()
    if (encoding := header.get("encoding")) in unpackers:
        start, stream = file.tell(), unpackers[encoding].open(file)
        stream.seek(8 * header["sizes"][0] + min(header.get("byte skip", 0), _LONGEST_HEADER) + 1)
        if stream.read(1):
            raise InputError("it unpacks to more voxels than its header says")
        file.seek(start)
    return np.asarray(nrrd.read_data(header | skipped, file))


def _roles(header: dict[str, Any]) -> str:
    count = len(header["sizes"])
    kinds = [kind.lower() for kind in header.get("kinds", [""] * count)]
    is_segmented = any(key.startswith("Segment") for key in header)
    roles = ["X" if kind in _SPACE else _ROLES.get(kind, "C") for kind in kinds]
    for axis, direction in enumerate(header.get("space directions", ())):
        if roles[axis] == "X" and (direction is None or np.isnan(direction).all()):
            roles[axis] = "C"
    while roles.count("X") > 3:  # nothing says what it is
        sizes = [
            size if role == "X" else 0 for size, role in zip(header["sizes"], roles, strict=True)
        ]
        roles[count - 1 - (sizes[::-1].index(1) if 1 in sizes else roles[::-1].index("X"))] = "T"
    is_layered = is_segmented or kinds[0] == "list"
    return "".join(
        "L" if role == "C" and is_layered and not axis else role for axis, role in enumerate(roles)
    )


def _frame(header: dict[str, Any], in_space: list[bool]) -> tuple[Array, Array, str]:
    """From directions in a space, or else from each axis's spacing or extent."""

    def along(key: str, default: Any) -> Array:
        found = header.get(key, header.get(key.replace(" ", ""), [default] * len(in_space)))
        return np.array([own for own, kept in zip(found, in_space, strict=True) if kept])

    if "space directions" in header:
        axes = along("space directions", None).astype(float)[:, :3]
        origin = np.nan_to_num(header.get("space origin", np.zeros(axes.shape[1])))[:3]
        units = list(header.get("space units", [""] * axes.shape[1]))[:3]
    else:
        centres = along("centerings" if "centerings" in header else "centers", "cell")
        half, low = 0.5 * (centres != "node"), along("axis mins", np.nan)
        extent = (along("axis maxs", np.nan) - low) / (along("sizes", 1) - 1 + 2 * half).clip(1)
        steps = along("spacings", np.nan)
        steps = np.nan_to_num(np.where(np.isnan(steps), extent, steps), nan=1)
        axes, origin = np.diag(steps), np.nan_to_num(low + half * steps)
        units = along("units", "").tolist()
    frame, unit = in_one_unit(np.vstack([axes, origin]), units)
    return frame[:-1], frame[-1], unit
