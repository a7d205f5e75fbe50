"""Writes a solution for ParaView: on the physical domain, cut into straight simplices."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...cases import Case
from ...cases.quantities import quantity_names
from ...common.arrays import Array
from ...geometry.geometry import ON_SURFACE
from ...meshes import simplex
from ...meshes.files import write_vtu
from ...meshes.mesh import signed_volumes
from ..elements.mapping import Sites, chunks
from ..task import Field
from .evaluating.domain import are_inside, clipped
from .evaluating.locating import quantities_at
from .evaluating.norms import Truth

FLAT = 1e-9  # of a cell's volume. φ = 0 through a node leaves such subcells, of either sign


def write_fields(
    path: Path,
    case: Case,
    fields: list[Field],
    time: float,
    truth: Truth | None,
    detail: int,
    is_brief: bool = False,
) -> None:
    """`detail` is the number of subcells along a cell's edge. A brief file has only what the report
    pictures: without the components of the stress, it is half as large."""
    omitted = ("displacement_", "stress_") if is_brief else "displacement_"
    names = [n for n in quantity_names(case.physics, case.dim) if not n.startswith(omitted)]
    points, simplices, data, count = [], [], [], 0
    for field in fields:
        for cells, sites, small in _subcells(case, field, detail):
            flat = sites.points.reshape(-1, case.dim)
            starts = count + sites.points.shape[1] * np.arange(len(cells))
            simplices.append((starts[:, None, None] + small).reshape(-1, case.dim + 1))
            points.append(flat)
            data.append(_point_data(case, names, field, cells, sites, time, truth))
            count += len(flat)
    merged = {name: np.concatenate([part[name] for part in data]).astype("f4") for name in data[0]}
    write_vtu(path, np.concatenate(points), np.concatenate(simplices).astype("i4"), merged, {})


def _subcells(case: Case, field: Field, detail: int) -> Iterator[tuple[Array, Sites, Array]]:
    """Cells, points in each, and the simplices between those points."""
    nodes = simplex.nodes(case.dim, detail)
    for cells in chunks(np.arange(len(field.geometry)), 1, 20_000):
        tolerance = ON_SURFACE * case.geometry.length * case.geometry.slope
        inside = are_inside(case, field, Sites(field.geometry[cells], nodes), tolerance)
        if inside.any():
            sites = Sites(field.geometry[cells[inside]], nodes)
            yield cells[inside], sites, simplex.subdivision(case.dim, detail)
        if not inside.all():
            finer = detail * {2: 2, 3: 1}[case.dim]  # the outline shows the chords
            owners, corners = clipped(case, field, cells[~inside], finer)
            solid = np.abs(signed_volumes(corners)) > FLAT
            owners, corners = owners[solid], corners[solid]
            if len(owners):
                yield owners, Sites(field.geometry[owners], corners), np.arange(case.dim + 1)[None]


def _point_data(
    case: Case,
    names: list[str],
    field: Field,
    cells: Array,
    sites: Sites,
    time: float,
    truth: Truth | None,
) -> dict[str, Array]:
    scalars = quantities_at(field, case.sides[field.side].material, names, cells, sites)
    data = dict(zip(names, scalars.reshape(-1, len(names)).T, strict=True))
    values = sites.values(field.values[cells]).reshape(-1, case.components)
    if case.physics == "elasticity":
        data["displacement"] = np.pad(values, ((0, 0), (0, 3 - case.dim)))
    if truth:
        true = truth(field.side, sites.points.reshape(-1, case.dim))(time)[0]
        data["error"] = np.linalg.norm(true - values, axis=1)
    return data
