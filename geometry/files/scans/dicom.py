"""DICOM scans: a folder with a file for each slice, or one file with one slice or with all.

The coordinates are the patient's, in millimetres. The slices are ordered by their positions, never
by their names. They need not be parallel to their steps, as with a tilted gantry.
"""

import logging
from collections import Counter, defaultdict
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pydicom
from pydicom import encaps, pixels, uid

from ....common.arrays import Array, unit
from ....common.errors import InputError, counted
from .. import limits
from ..limits import check_count, unreadable
from ..options import NeedsOption, Options
from ..reading import is_dicom
from . import scan
from .voxels import Voxels

OPTIONS = *scan.OPTIONS, "series"
SAME_PLACE = 0.05  # of the usual step between slices, since scanners round their positions
SCOUT_SLICES = 3  # at most, of the views from which a scan is planned
WIDEST_STEP = 12  # times the narrowest


class _Slice(NamedTuple):
    file: Path
    frame: int
    position: Array | None
    steps: Array  # (2, 3): from one column to the next, and from one row to the next
    thickness: float
    rescale: tuple[float, float]  # the slope and the intercept
    segment: int  # of a segmentation, or else 0
    header: Any
    has_spacing: bool


def files_of(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    found = list(islice((own for own in path.rglob("*") if own.is_file()), limits.FILES + 1))
    check_count(len(found), limits.FILES, "or more files")
    if not (files := sorted(own for own in found if own.name[0] != "." and is_dicom(own))):
        raise InputError("this is a folder, and it holds no DICOM files")
    return files


def read(path: Path, suffix: str, options: Options) -> Voxels:
    logging.getLogger("pydicom").setLevel(logging.CRITICAL + 1)  # a refusal is one message
    every = (own for file in files_of(path) for own in _slices(file))
    slices, notes = _chosen(list({_identity(own): own for own in every}.values()), options.series)
    first, (places, positions) = slices[0], _places(slices)
    notes += ["it gives no size of its pixels, so took 1"] * (not first.has_spacing)
    values = _stacked(slices, _layers(slices, places), places)
    values, step = _evenly_spaced(values, positions, first, notes)
    found = scan.Scan(
        values.transpose(3, 2, 1, 0, 4),
        "XXXLS" if first.segment else "XXXTS",
        np.vstack([first.steps, step]),
        positions[0],
        "mm" if first.has_spacing else "",
        tuple(notes),
        _padding(first),
        is_negative=first.header.get("PhotometricInterpretation") == "MONOCHROME1",
    )
    return scan.voxels_of(found, options)


def _slices(file: Path) -> list[_Slice]:
    """None for a file without a picture, such as the index of a disc or a report."""
    try:
        header = pydicom.dcmread(file, stop_before_pixels=True, force=True)
        if "SOPClassUID" not in header and "MediaStorageSOPClassUID" not in header.file_meta:
            raise InputError(unreadable(".dcm"))
    except Exception as error:
        raise InputError(f"{file.name}: {unreadable('.dcm')}") from error
    if "Rows" not in header:
        if "Image Storage" in header.file_meta.get("MediaStorageSOPClassUID", uid.UID("")).name:
            raise InputError(f"{file.name}: {unreadable('.dcm')}")
        return []
    count = int(header.get("NumberOfFrames") or 1)
    check_count(count, limits.FILES, "frames")
    return [_slice(file, header, frame) for frame in range(count)]


def _slice(file: Path, header: Any, frame: int) -> _Slice:
    groups = [*header.get("PerFrameFunctionalGroupsSequence", [])[frame : frame + 1]]
    groups += header.get("SharedFunctionalGroupsSequence", [])
    parts = [own for group in groups for item in group if item.VR == "SQ" for own in item.value]

    def value(name: str, default: Any = None) -> Any:
        found = (own.get(name) for own in (*parts, header))
        return next((own for own in found if own is not None and own != ""), default)

    directions = np.reshape(value("ImageOrientationPatient", [1, 0, 0, 0, 1, 0]), (2, 3))
    spacing = value("PixelSpacing", value("ImagerPixelSpacing"))
    between_rows, between_columns = spacing or (1, 1)
    steps = unit(directions.astype(float)) * [[float(between_columns)], [float(between_rows)]]
    thickness = abs(float(value("SpacingBetweenSlices") or value("SliceThickness") or 1))
    position = value("ImagePositionPatient")
    if position is None and (location := value("SliceLocation")) is not None:
        position = float(location) * unit(np.cross(*steps))
    position = None if position is None else np.array(position, float)
    if position is not None and not groups and frame:  # an older file places only its first frame
        offsets = header.get("GridFrameOffsetVector") or np.arange(frame + 1) * thickness
        position += (offsets[frame] - offsets[0]) * unit(np.cross(*steps))
    rescale = float(value("RescaleSlope", 1)), float(value("RescaleIntercept", 0))
    segment = int(value("ReferencedSegmentNumber", 0))
    return _Slice(file, frame, position, steps, thickness, rescale, segment, header, bool(spacing))


def _identity(own: _Slice) -> tuple[object, ...]:
    """The same for a copy. Anonymising may give all slices one identifier, so the place counts."""
    place = own.file if own.position is None else tuple(own.position)
    return own.header.get("SOPInstanceUID", own.file), own.frame, place


def _chosen(slices: list[_Slice], number: int | None) -> tuple[list[_Slice], list[str]]:
    """A disc has several series. One that is the only stack among scouts and reports is meant."""
    if not slices:
        raise InputError("it holds no picture")
    stacks: dict[Any, list[_Slice]] = defaultdict(list)
    for own in sorted(slices, key=lambda own: int(own.header.get("InstanceNumber") or 0)):
        form = own.header.Rows, own.header.Columns, *own.steps.round(2).flat
        stacks[own.header.get("SeriesInstanceUID"), form].append(own)
    series = sorted(stacks.values(), key=lambda own: int(own[0].header.get("SeriesNumber") or 0))
    names = [_name(count, own) for count, own in enumerate(series, 1)]
    volumes = [count for count, own in enumerate(series, 1) if len(own) > SCOUT_SLICES]
    listed = ", ".join(names[:30]) + ", …" * (len(names) > 30)
    if number is None and len(volumes or series) > 1:
        raise NeedsOption(f"it has several series. The option `series` chooses among {listed}")
    if (number := number or max(volumes, default=1)) > len(series):
        raise InputError(f"it has no series {number}, only {listed}")
    note = f"took series {names[number - 1]} of {len(series)}; `series` picks another"
    return series[number - 1], [note] * (len(series) > 1)


def _name(number: int, series: list[_Slice]) -> str:
    header = series[0].header
    description = header.get("SeriesDescription") or f"Series Number {header.get('SeriesNumber')}"
    return f"{number} ({description}, {counted(len(series), 'slice')})"


def _places(slices: list[_Slice]) -> tuple[list[int], Array]:
    """The number of each slice's place, and the position of each place."""
    normal = unit(np.cross(*slices[0].steps))
    if any(own.position is None for own in slices):  # as in a film, whose frames are times
        return [0] * len(slices), np.zeros((1, 3))
    positions = np.array([own.position for own in slices])
    depths = np.rint((positions - positions[0]) @ normal / (SAME_PLACE * slices[0].thickness))
    _, first, places = np.unique(depths, return_index=True, return_inverse=True)
    return places.tolist(), positions[first]


def _layers(slices: list[_Slice], places: list[int]) -> list[int]:
    """A segmentation has one for each segment. Else slices in one place are times, or echoes."""
    if slices[0].segment:
        return list(np.unique([own.segment for own in slices], return_inverse=True)[1])
    seen: Counter[int] = Counter()
    layers = []
    for place in places:
        layers.append(seen[place])
        seen[place] += 1
    if len(set(seen.values())) > 1:
        raise InputError("some of its slices are there twice, or missing at some of its times")
    return layers


def _stacked(slices: list[_Slice], layers: list[int], places: list[int]) -> Array:
    """As (layer, place, row, column, colour), in the scanner's unit."""
    header = slices[0].header
    shape = header.Rows, header.Columns, header.get("SamplesPerPixel", 1)
    scan.check_sizes(sizes := [max(layers) + 1, max(places) + 1, *shape])
    values, frames = np.zeros(sizes, np.float32), lru_cache(1)(_frames)
    for own, layer, place in zip(slices, layers, places, strict=True):
        stored, (slope, intercept) = frames(own.file).reshape(-1, *shape)[own.frame], own.rescale
        if own.segment:
            is_within = stored > header.get("MaximumFractionalValue", 1) / 2
            values[layer, place] = own.segment * is_within
        else:
            values[layer, place] = slope * stored + intercept
    return values


def _frames(file: Path) -> Array:
    data = pydicom.dcmread(file, force=True)
    syntax = data.file_meta.setdefault("TransferSyntaxUID", uid.ImplicitVRLittleEndian).value
    is_plain = not syntax.is_compressed or syntax == uid.RLELossless
    try:
        values = pixels.pixel_array(data) if is_plain else _decoded(data, syntax)
    except InputError:
        raise
    except (ValueError, AttributeError, RuntimeError):
        raise InputError(f"{file.name}: {unreadable('.dcm')}") from None
    if data.get("PhotometricInterpretation") == "PALETTE COLOR":
        values = pixels.apply_color_lut(values, data)[..., :3].max(axis=-1)
    return np.asarray(values)


def _decoded(data: Any, syntax: uid.UID) -> Array:
    """pydicom needs further libraries for the kinds of JPEG, all of which imagecodecs has."""
    import imagecodecs

    if syntax in uid.JPEGLSTransferSyntaxes:
        decode: Any = imagecodecs.jpegls_decode
    elif syntax in uid.JPEG2000TransferSyntaxes:
        decode = imagecodecs.jpeg2k_decode
    elif syntax in uid.JPEGTransferSyntaxes:
        decode = imagecodecs.jpeg_decode
    else:
        raise InputError(f"its pictures are packed as {syntax.name}; export them unpacked")
    count = int(data.get("NumberOfFrames") or 1)
    packed = encaps.generate_frames(data.PixelData, number_of_frames=count)
    values = np.array(list(map(decode, packed)), np.int32)
    sign = 1 << (data.BitsStored - 1)  # JPEG knows no negative numbers
    return (values & (2 * sign - 1) ^ sign) - sign if data.PixelRepresentation else values


def _evenly_spaced(
    values: Array, positions: Array, first: _Slice, notes: list[str]
) -> tuple[Array, Array]:
    """With slices between those that are further apart than others; and the step."""
    if len(positions) == 1:
        return values, first.thickness * unit(np.cross(*first.steps))
    along = unit(span := positions[-1] - positions[0])
    depths = (positions - positions[0]) @ along
    gaps = np.diff(depths)
    if np.abs(positions - positions[0] - depths[:, None] * along).max() > np.abs(first.steps).max():
        raise InputError("its slices do not lie along one line; export one series, resampled")
    if np.ptp(gaps) <= 2 * SAME_PLACE * np.median(gaps):
        return values, span / len(gaps)
    if gaps.max() > WIDEST_STEP * gaps.min() and not first.segment:
        raise InputError(
            f"slices are missing: they are {gaps.min():.3g} to {gaps.max():.3g} mm apart"
        )
    count = round(depths[-1] / gaps.min())
    scan.check_sizes([count + 1, values[:, 0].size])
    places = np.interp(np.linspace(0, depths[-1], count + 1), depths, np.arange(len(depths)))
    nearest = values[:, np.rint(places).astype(int)]
    if first.segment:  # it leaves out the slices that are empty
        nearest[:, np.abs(places - np.rint(places)) > 0.01] = 0
    else:
        notes.append(
            f"filled in between slices that are {gaps.min():.3g} to {gaps.max():.3g} mm apart"
        )
    return nearest, span / count


def _padding(first: _Slice) -> tuple[float, float] | None:
    header = first.header
    if not isinstance(value := header.get("PixelPaddingValue"), int):
        return None
    ends = np.array([value, header.get("PixelPaddingRangeLimit", value)])
    if header.PixelRepresentation:  # some write it without its sign
        ends = ends.astype(np.int16)
    low, high = np.sort(ends * first.rescale[0] + first.rescale[1]).astype(np.float32).tolist()
    return low, high
