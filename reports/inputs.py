"""Keeps a copy of each case file and plug-in beside the report, which links to them."""

import hashlib
import os
import shutil
from pathlib import Path
from typing import NamedTuple

from ..cases import Case
from ..cases.loading import BUILTIN
from ..common.errors import printable
from ..geometry.files.reading import files_of, is_shape
from ..meshes.files import atomic
from . import layout


class Input(NamedTuple):
    path: str
    role: str
    digest: str
    copy: str = ""  # in the results folder


def copied(path: Path, role: str, name: str) -> Input:
    copy = Path("inputs") / f"{name}{path.suffix if path.suffix.isascii() else ''}"
    with atomic(layout.RESULTS / copy) as partial:
        shutil.copyfile(path, partial)
    return _described(path, [path], role)._replace(copy=str(copy))


def inputs_of(case: Case) -> list[Input]:
    own = [] if is_shape(case.path) else [copied(case.path, "case file", case.name)]
    if isinstance(case.cad, Path):
        own.append(copied(case.cad, "gmsh script", f"{case.name}.cad"))
    return own + [_described(shape.path, files_of(shape.path), "shape") for shape in case.shapes]


def _described(path: Path, files: list[Path], role: str) -> Input:
    """A shape in several files has the digest of all of them in turn."""
    digest = hashlib.sha256()
    for file in files:
        with file.open("rb") as stream:
            hashlib.file_digest(stream, lambda: digest)
    if path.parent == BUILTIN:
        return Input(path.name, f"built-in {role}", digest.hexdigest())
    return Input(printable(os.path.relpath(path)), role, digest.hexdigest())
