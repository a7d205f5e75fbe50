"""Which module reads which file. Each reads in a helper process, which a faulty file may crash.

A reader has `read(path, suffix, options)` and the names of its `OPTIONS`. If a shape is spread over
several files, it lists them with `files_of(path)`.
"""

import hashlib
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib import import_module
from itertools import islice
from pathlib import Path
from textwrap import shorten
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from ...common import worker
from ...common.errors import InputError, MeshingError, printable
from . import limits
from .limits import check_count, unreadable
from .options import Doubt, NeedsOption, Options, check_options, options_text

if TYPE_CHECKING:
    from ..shape import FileShape, Source
    from ..skins.skin import Skin

DICOM = ".dcm"
_PICTURES = ".png", ".jpg", ".jpeg", ".bmp", ".gif", ".webp", ".pgm", ".pbm"
# The libraries take seconds to import, so a module is loaded only for a file of its kind.
READERS = {
    **dict.fromkeys((".step", ".stp", ".brep", ".brp"), "cad"),
    ".stl": "surfaces.stl",
    ".obj": "surfaces.obj",
    ".ply": "surfaces.ply",
    ".dxf": "drawings.dxf",
    ".svg": "drawings.svg",
    **dict.fromkeys((".nii", ".nii.gz"), "scans.nifti"),
    **dict.fromkeys((".nrrd", ".nhdr"), "scans.nrrd"),
    **dict.fromkeys((".tif", ".tiff"), "scans.tiff"),
    DICOM: "scans.dicom",
    **dict.fromkeys(_PICTURES, "scans.picture"),
}
_SAMPLE = 30  # the files of a folder that tell whether it is a scan


def shape_suffix(path: Path) -> str:
    """In lower case; empty if it is no shape's."""
    return next((suffix for suffix in READERS if path.name.lower().endswith(suffix)), "")


def is_shape(path: Path) -> bool:
    return is_scan_folder(path) if path.is_dir() else bool(shape_suffix(path))


def is_scan_folder(folder: Path) -> bool:
    """With DICOM's index of a disc, or mostly of DICOM files, which often have no suffix."""
    try:
        files = (path for path in folder.iterdir() if path.name[0] != "." and path.is_file())
        sample = [is_dicom(path) for path in islice(files, _SAMPLE)]
        return (folder / "DICOMDIR").is_file() or 2 * sum(sample) > len(sample)
    except OSError:
        return False


def is_dicom(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(132)[128:] == b"DICM" or path.suffix.lower() == DICOM


def read_shape(path: Path, options: Options, may_assume: bool = False) -> "FileShape":
    """Raises InputError, whose message does not name the file, unless it holds a closed shape.

    With `may_assume`, a file with two readings gets the usual one, and the shape has a doubt.
    """
    shape = _shape(path, options)
    if shape.doubts and not may_assume:
        raise NeedsOption(shape.doubts[0][0])
    return shape


def _shape(path: Path, options: Options) -> "FileShape":
    from ..shape import FileShape

    if not (suffix := DICOM if path.is_dir() else shape_suffix(path)):
        raise InputError(f"a shape's file must end in one of {', '.join(READERS)}")
    if printable(path.name) != path.name:
        raise InputError("its name is not in the encoding UTF-8; rename it")
    check_options(options, _reader(suffix).OPTIONS)
    with _faults_named(suffix):
        token, size = _token_and_size(path, suffix, options)
    if known := FileShape.known.get(token):
        return known
    found = worker.call_apart(_patience(suffix, size), _read, path.absolute(), suffix, options)
    if isinstance(found, worker.Died):
        raise InputError(
            f"reading it was stopped ({found.reason}). It is damaged, or too intricate: "
            "export it again, or simplify it"
        )
    source, skin, doubts = found
    if len(options.shift) not in (0, source.dim):
        raise InputError(f"`shift` needs {source.dim} components for this shape")
    shift = np.array(options.shift or (0.0,) * source.dim)
    skin = skin.placed(options.scale, shift)
    return FileShape(token, path, source, options.scale, shift, skin, doubts)


def _reader(suffix: str) -> ModuleType:
    return import_module(f".{READERS[suffix]}", __package__)


def files_of(path: Path) -> list[Path]:
    """All that a shape is read from."""
    reader = _reader(DICOM if path.is_dir() else shape_suffix(path))
    return list(getattr(reader, "files_of", lambda path: [path])(path))


def _token_and_size(path: Path, suffix: str, options: Options) -> tuple[str, int]:
    if path.exists() and not (path.is_dir() or path.stat().st_size):
        raise InputError("the file is empty")
    files = files_of(path)
    size = sum(file.stat().st_size for file in files)
    is_drawn = READERS[suffix].startswith(("cad", "drawings"))
    check_count(size, limits.DRAWING_BYTES if is_drawn else limits.SHAPE_BYTES, "bytes")
    digest = hashlib.sha256(repr((path.name, options)).encode())
    for file in files:
        with file.open("rb") as stream:
            digest.update(hashlib.file_digest(stream, "sha256").digest())
    return digest.hexdigest()[:20], size


def _patience(suffix: str, size: int) -> worker.Limits:
    least = limits.SCAN_SECONDS if READERS[suffix].startswith("scans") else limits.SECONDS
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**20
    seconds = round(least + limits.SECONDS_PER_MB * size / 1e6)
    return worker.Limits(seconds, limits.MEMORY_SHARE * memory)


def _read(path: Path, suffix: str, options: Options) -> tuple["Source", "Skin", tuple[Doubt, ...]]:
    try:
        return *_as_told(path, suffix, options), ()
    except NeedsOption as question:
        if question.usual:
            with suppress(InputError):
                source, skin, doubts = _read(path, suffix, replace(options, **question.usual))
                return source, skin, (Doubt(str(question), options_text(question.usual)), *doubts)
        raise


def _as_told(path: Path, suffix: str, options: Options) -> tuple["Source", "Skin"]:
    with _faults_named(suffix):
        source = _reader(suffix).read(path, suffix, options)
        try:
            skin = source.skin()
        except MeshingError as error:
            raise InputError(f"its surface cannot be made: {error}") from None
        if not 0 < skin.volume < np.inf:
            raise InputError("its coordinates are not finite, or too large to tell apart")
    return source, skin


@contextmanager
def _faults_named(suffix: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except MemoryError:
        raise InputError("reading it needs more memory than there is") from None
    except Exception as error:  # each library has errors of its own for a faulty file
        if isinstance(error, FileNotFoundError | PermissionError):
            raise InputError(f"cannot read the file: {error.strerror}") from None
        detail = shorten(str(error), 150, placeholder=" …") or type(error).__name__
        raise InputError(f"{unreadable(suffix)} ({detail})") from None
