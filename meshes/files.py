"""Mesh files: a .vtu for ParaView, and beside it a .npz with all that a solve needs."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import meshio
import numpy as np

from ..common.arrays import Array
from .mesh import Mesh, oriented


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A path to write to, which replaces `path` in one step if all goes well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8")


def write_vtu(
    path: Path, points: Array, cells: Array, on_points: dict[str, Array], on_cells: dict[str, Array]
) -> None:
    """VTK takes a volume with its sign, so every cell is written with a positive one."""
    dim = points.shape[1]
    mesh = meshio.Mesh(
        np.pad(points, ((0, 0), (0, 3 - dim))),
        [("triangle" if dim == 2 else "tetra", oriented(points, cells))],
        on_points,
        {name: [values] for name, values in on_cells.items()},
    )
    with atomic(path) as partial:
        meshio.write(partial, mesh, file_format="vtu")


def write_mesh(path: Path, mesh: Mesh) -> None:
    side = mesh.sides.argmax(axis=1).astype(np.int8)
    write_vtu(
        path.with_suffix(".vtu"), mesh.points, mesh.cells, {}, {"role": mesh.roles, "side": side}
    )
    arrays = {name: value for name, value in vars(mesh).items() if isinstance(value, np.ndarray)}
    notes = json.dumps({name: value for name, value in vars(mesh).items() if name not in arrays})
    with atomic(path) as partial:
        np.savez_compressed(partial, notes=notes, **arrays)


def read_mesh(path: Path) -> Mesh:
    with np.load(path) as file:
        arrays = {name: file[name] for name in file if name != "notes"}
        return Mesh(**arrays, **json.loads(str(file["notes"])))
