"""TIFF files. x runs along a row, y down a page and z through the pages. One page is a picture."""

import logging
import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from defusedxml.ElementTree import fromstring
from PIL import Image, UnidentifiedImageError
from tifffile import COMPRESSION, PHOTOMETRIC

from ....common.arrays import Array
from ....common.errors import InputError, counted
from ..limits import unreadable
from ..options import Options, picked
from . import picture, scan
from .voxels import Voxels

OPTIONS = *scan.OPTIONS, "series"
_FAX = COMPRESSION.CCITTRLE, COMPRESSION.CCITTFAX3, COMPRESSION.CCITTFAX4
_LOSS = re.compile("page offset|circular|corrupted|missing data offset|is missing|failed to read")
_ORIENTATION = 274  # the number of that tag


def read(path: Path, suffix: str, options: Options) -> Voxels:
    with _watched() as check_losses, tifffile.TiffFile(path, _multifile=False) as file:
        len(file.pages)  # only this notices pages that lead in a circle
        check_losses()
        group, notes = _chosen(file, options.series)
        check_losses()
        first, page = group[0], group[0].keyframe
        scan.check_sizes([len(group), *first.shape])
        _check_whole(file, first)
        if len(group) * first.size == page.size and not {"C", "Z"} & set(first.axes):
            found = _picture(path, first, options)
            return replace(found, notes=(*notes, *found.notes))
        values = np.stack([_values(path, series) for series in group])
        axes, values = "I" + first.axes, _as_shown(values, "I" + first.axes, page)
        steps, unit = _spacing(file, first)
    roles = _roles(axes, values.shape, page)
    is_kept = [
        role != "X" or size > 1 or a in "XY"
        for role, size, a in zip(roles, values.shape, axes, strict=True)
    ]
    values = values.reshape(np.compress(is_kept, values.shape))
    roles = "".join(np.compress(is_kept, list(roles)))
    count = min(roles.count("X"), 3)
    frame = np.diag(steps[:count]), np.zeros(count)
    return scan.voxels_of(scan.Scan(values.T, roles[::-1], *frame, unit, notes), options)


@contextmanager
def _watched() -> Iterator[Callable[[], None]]:
    """tifffile only logs that pages are missing, and goes on without them or with zeros."""
    losses: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if _LOSS.search(message := record.getMessage()):
            losses.append(message.partition("> ")[2][:150])
        return False

    def check() -> None:
        if losses:
            raise InputError(f"{unreadable('.tiff')} ({losses[0]})")

    (logger := logging.getLogger("tifffile")).addFilter(keep)
    try:
        yield check
    finally:
        logger.removeFilter(keep)
    check()


def _chosen(file: Any, number: int | None) -> tuple[list[Any], tuple[str, ...]]:
    """The largest image, without thumbnails. Pages that were written one by one are one image."""
    images = [[own] for own in file.series if not own.keyframe.is_reduced] or [file.series[:1]]
    if not file.is_ome:
        stacks: dict[Any, list[Any]] = {}
        for count, (own,) in enumerate(images):
            is_page = own.size == own.keyframe.size
            stacks.setdefault((own.shape, own.dtype) if is_page else count, []).append(own)
        images = list(stacks.values())
    sizes = [len(group) * group[0].size for group in images]
    if number is not None or sizes.count(max(sizes)) > 1:
        return images[picked("series", number, len(images), "images", series=1)], ()
    note = f"took the largest of its {counted(len(images), 'image')}; `series` picks another"
    return images[sizes.index(max(sizes))], (note,) * (len(images) > 1)


def _check_whole(file: Any, series: Any) -> None:
    promised = (file.imagej_metadata or {}).get("images", 1) * series.keyframe.size
    shaped = math.prod((file.shaped_metadata or [{}])[0].get("shape", ()))
    scan.check_sizes([max(promised, shaped)])
    if series.size < promised or file.series[0].size < shaped:
        raise InputError(unreadable(".tiff"))


def _values(path: Path, series: Any) -> Array:
    """Pillow unpacks the codes of fax machines, and gives white as true."""
    if series.keyframe.compression not in _FAX:
        return np.asarray(series.asarray())
    with path.open("rb") as stream, Image.open(stream, formats=["TIFF"]) as image:
        pages = []
        for page in series.pages:
            image.seek(page.index)
            image.tag_v2.pop(_ORIENTATION, None)  # type: ignore[attr-defined]
            pages.append(np.array(image) ^ (series.keyframe.photometric == PHOTOMETRIC.MINISWHITE))
    return np.reshape(pages, series.shape)


def _as_shown(values: Array, axes: str, page: Any) -> Array:
    """With black as zero, and the first row at the top."""
    if page.photometric in (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.SEPARATED):
        is_whole = values.dtype.kind in "bu"
        white = (
            (2**page.bitspersample - 1 if is_whole else values.max())
            if page.bitspersample > 1
            else 1
        )
        samples = np.moveaxis(values, axes.index("S"), 0) if "S" in axes else values[None]
        tones = samples[: len(samples) - len(page.extrasamples)]
        if page.photometric == PHOTOMETRIC.SEPARATED:  # inks, with black as the last
            tones[:] = np.maximum(tones, tones[-1])
        tones[:] = ~tones if values.dtype == bool else white - tones
    orientation, rows, columns = (
        page.tags.valueof(_ORIENTATION, 1),
        axes.index("Y"),
        axes.index("X"),
    )
    flipped = [rows] * (orientation in (3, 4, 6, 7)) + [columns] * (orientation in (2, 3, 7, 8))
    values = np.flip(values, flipped)
    return values.swapaxes(rows, columns) if orientation > 4 else values


def _roles(axes: str, shape: tuple[int, ...], page: Any) -> str:
    """An axis that the file does not name is z, and a second such one is time."""
    has_alpha = bool(page.extrasamples) and page.extrasamples[-1] != 0
    is_colour = has_alpha or page.photometric not in (
        PHOTOMETRIC.MINISBLACK,
        PHOTOMETRIC.MINISWHITE,
    )
    known = {"X": "X", "Y": "X", "Z": "X", "T": "T", "C": "C"}
    known["S"] = "A" if has_alpha else "S" if is_colour else "C"
    has_depth = "Z" in axes and shape[axes.index("Z")] > 1
    roles = ""
    for axis, size in zip(axes[::-1], shape[::-1], strict=True):
        is_depth = axis not in known and size > 1 and not has_depth
        roles += known.get(axis, "X" if is_depth or size == 1 else "T")
        has_depth |= is_depth
    return roles[::-1]


def _spacing(file: Any, series: Any) -> tuple[Array, str]:
    """As OME or ImageJ write it. Any other resolution is that of a printer."""
    if file.is_ome:
        described = fromstring(file.ome_metadata).findall(".//{*}Pixels")[file.series.index(series)]
        sizes = [described.get(f"PhysicalSize{axis}") for axis in "XYZ"]
        units = [described.get(f"PhysicalSize{axis}Unit", "µm") for axis in "XYZ"]
        units = [unit if size else "" for unit, size in zip(units, sizes, strict=True)]
        return scan.in_one_unit(np.array([float(size or 1) for size in sizes]), units)
    if file.is_imagej:
        described = file.imagej_metadata
        steps = [*(1 / count for count in series.keyframe.resolution), described.get("spacing", 1)]
        units = [str(described.get(key, "")) for key in ("unit", "yunit", "zunit")]
        return scan.in_one_unit(np.array(steps, float), units)
    return np.ones(3), ""


def _picture(path: Path, series: Any, options: Options) -> Voxels:
    picked("channel", options.channel, 1, "channels")
    picked("time", options.time, 1, "times")
    try:
        with path.open("rb") as stream, Image.open(stream, formats=["TIFF"]) as image:
            image.seek(series.keyframe.index)
            return picture.voxels_of(image, options)
    except (UnidentifiedImageError, SyntaxError):  # Pillow lacks some types of numbers
        values = _as_shown(series.asarray(), series.axes, series.keyframe).astype(np.float32)
        grey = values.mean(axis=series.axes.index("S")) if "S" in series.axes else values
        return picture.voxels_of(Image.fromarray(grey.squeeze()), options)
