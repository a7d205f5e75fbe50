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
from tifffile import PHOTOMETRIC

from ....common.arrays import Array
from ....common.errors import InputError, counted
from ..limits import unreadable
from ..options import Options, picked
from . import picture, scan
from .voxels import Voxels

OPTIONS = *scan.OPTIONS, "series"
_FAX = 2, 3, 4  # the numbers of the fax machines' codes: run lengths, Group 3 and Group 4
_NEGATIVES = PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.SEPARATED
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
            flat = _picture(path, first, options)
            return replace(flat, notes=(*notes, *flat.notes))
        axes = f"I{first.axes}"
        values = _upright(np.stack([_values(path, series) for series in group]), axes, page)
        steps, unit = _spacing(file, first)
    if page.photometric == PHOTOMETRIC.SEPARATED:  # any ink darkens it
        values = values.max(axis=axes.index("S"), keepdims=True)
    values, roles = _in_order(values, axes, page)
    is_negative = page.photometric in _NEGATIVES
    found = scan.Scan(values, roles, np.diag(steps), np.zeros(3), unit, notes)
    return scan.voxels_of(replace(found, is_negative=is_negative, usually_stacks=True), options)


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


def _upright(values: Array, axes: str, page: Any) -> Array:
    """With the first row at the top."""
    orientation = page.tags.valueof(_ORIENTATION, 1)
    rows, columns = axes.index("Y"), axes.index("X")
    flipped = [rows] * (orientation in (3, 4, 6, 7)) + [columns] * (orientation in (2, 3, 7, 8))
    values = np.flip(values, flipped)
    return values.swapaxes(rows, columns) if orientation > 4 else values


def _in_order(values: Array, axes: str, page: Any) -> tuple[Array, str]:
    """With x, y and z first; and the roles. One axis with no name is z, and any other is time."""
    values, axes = values.T, axes[::-1]
    long = [axis for axis, name in enumerate(axes) if name not in "XY" and values.shape[axis] > 1]
    unnamed = [axis for axis in long if axes[axis] not in "TCSZ"]
    depth = [*(axis for axis in long if axes[axis] == "Z"), *unnamed, len(axes)][0]
    others = [axis for axis in long if axis != depth]
    order = [axes.index("X"), axes.index("Y"), depth, *others]
    values = np.moveaxis(values[..., None], order, range(len(order)))
    has_alpha = bool(page.extrasamples) and page.extrasamples[-1] != 0
    is_grey = page.photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
    roles = {"C": "C", "S": "A" if has_alpha else "C" if is_grey else "S"}
    other_roles = "".join(roles.get(axes[axis], "T") for axis in others)
    return values.reshape(values.shape[: len(order)]), f"XXX{other_roles}"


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
        values = _upright(series.asarray(), series.axes, series.keyframe).astype(np.float32)
        values = values.max() - values if series.keyframe.photometric in _NEGATIVES else values
        grey = values.mean(axis=series.axes.index("S")) if "S" in series.axes else values
        return picture.voxels_of(Image.fromarray(grey.squeeze()), options)
