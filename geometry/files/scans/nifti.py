"""NIfTI scans, of version 1 or 2, packed or not. Their fourth axis is time, the fifth channels."""

import gzip
import logging
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from ....common.arrays import Array
from ....common.errors import InputError
from ..limits import unreadable
from ..options import Options
from .scan import OPTIONS, Scan, check_sizes, voxels_of
from .voxels import Voxels

__all__ = ["OPTIONS", "read"]
_UNITS = {1: "m", 2: "mm", 3: "um"}


def read(path: Path, suffix: str, options: Options) -> Voxels:
    """By its content: nibabel would go by the suffix, and only in one letter case."""
    logging.getLogger("nibabel.global").setLevel(logging.CRITICAL + 1)  # a refusal is one message
    with path.open("rb") as file:
        is_packed = file.read(2) == b"\x1f\x8b"
    with gzip.open(path) if is_packed else path.open("rb") as stream:
        start = stream.read(348)
        kind = nibabel.Nifti2Image if start[4:7] == b"n+2" else nibabel.Nifti1Image
        if start[4:7] != b"n+2" and start[344:347] != b"n+1":
            raise InputError(unreadable(suffix))
        stream.seek(0)
        image: Any = kind.from_file_map(kind.make_file_map({"image": stream}), mmap=False)
        check_sizes(image.shape)
        values = np.asanyarray(image.dataobj)
    values = _unscaled(values, abs(image.dataobj.slope))
    sizes = [*values.shape, 1, 1, 1]
    values, roles = values.reshape(*sizes[:4], -1), "XXXTC"
    if colours := values.dtype.names:
        values = np.stack([values[name] for name in colours], axis=-1)
        roles += "A" if len(colours) == 4 else "S"
    header = image.header
    axes, origin = np.diag(header["pixdim"][1:4]).astype(float), np.zeros(3)
    if header["sform_code"] or header["qform_code"]:
        axes, origin = image.affine[:3, :3].T, image.affine[:3, 3]
    unit = _UNITS.get(int(header["xyzt_units"]) % 8, "")
    return voxels_of(Scan(values, roles, axes, origin, unit), options)


def _unscaled(values: Array, step: float) -> Array:
    """Labels that were saved in small steps come back up to half a step off."""
    if step < 0.1 and np.abs(values - (whole := np.rint(values))).max() < 0.6 * step:
        return np.asarray(whole)
    return values
