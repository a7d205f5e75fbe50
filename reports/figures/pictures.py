"""Pictures of meshes and fields. A 3D body is cut away and projected, which needs no display."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import meshio
import numpy as np
from matplotlib import colors
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from ...cases import Case
from ...cases.condition import Role
from ...common.arrays import Array
from ...meshes import simplex
from ...meshes.mesh import signed_volumes
from ..words import plain
from .noted import NotedFigure
from .shading import view_from
from .style import legend_below, logarithmic_ticks, panels

ROLES = {
    Role.INTERIOR: ("interior", "#e8e8e8"),
    Role.DIRICHLET: ("Dirichlet", "#EE6677"),
    Role.NEUMANN: ("Neumann", "#4477AA"),
    Role.BONDED: ("bonded", "#CCBB44"),
    Role.UNMARKED: ("unmarked", "#222222"),
    Role.CONVECTIVE: ("convection", "#228833"),
    Role.PARTLY_HELD: ("partly held", "#AA3377"),
}
VIEW = view_from(-55, 25)


def bare(ax: Any, title: str = "") -> None:
    ax.set(aspect="equal", title=title, xticks=[], yticks=[])
    ax.set_frame_on(False)
    ax.autoscale_view()


def panel_height(case: Case, width: float) -> float:
    extents = case.geometry.extents
    return float(width * np.clip(extents[1] / extents[0] if case.dim == 2 else 1, 0.3, 1.1))


def _visible(case: Case, points: Array, cells: Array) -> tuple[Array, Array, Array]:
    """The triangles to paint from back to front: their vertices, their cells and their light."""
    if case.dim == 2:
        return cells, np.arange(len(cells)), np.ones(len(cells))
    middle, centres = case.geometry.box.mean(axis=1), points[cells].mean(axis=1)
    kept = np.flatnonzero((centres[:, 0] < middle[0]) | (centres[:, 1] > middle[1]))
    faces, owners = cells[kept][:, simplex.facet_vertices(3)].reshape(-1, 3), np.repeat(kept, 4)
    corners = points[faces]
    key = np.rint((corners.mean(axis=1) - middle) / case.geometry.length * 1e6).astype(np.int64)
    _, first, counts = np.unique(key @ [2**42, 2**21, 1], return_index=True, return_counts=True)
    outer = first[counts == 1]
    faces, owners, corners = faces[outer], owners[outer], corners[outer]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals *= np.sign(((corners[:, 0] - centres[owners]) * normals).sum(axis=1))[:, None]
    facing = normals @ VIEW[2] / np.maximum(np.linalg.norm(normals, axis=1), 1e-300)
    shown = np.flatnonzero(facing > 0)
    shown = shown[np.argsort(corners[shown].mean(axis=1) @ VIEW[2])]
    return faces[shown], owners[shown], 0.6 + 0.4 * facing[shown]


def _paint(ax: Any, case: Case, corners: Array, rgb: Array, light: Array, **style: Any) -> None:
    ax.figure.note("The quarter that is nearest to you is cut away.", case.dim == 3)
    flat = corners @ VIEW[:2].T if case.dim == 3 else corners[..., :2]
    faces = rgb[:, :3] * light[:, None]
    ax.add_collection(PolyCollection(list(flat), facecolors=faces, rasterized=True, **style))


def meshes(case: Case, files: Mapping[str, Path]) -> NotedFigure | None:
    """`files` by their title."""
    if not (files := {title: path for title, path in files.items() if path.exists()}):
        return None
    figure, axes = panels(len(files), 3, panel_height(case, 3.2 if len(files) < 3 else 2.4))
    palette, seen = colors.to_rgba_array([colour for _, colour in ROLES.values()]), set()
    for ax, (title, path) in zip(axes, files.items(), strict=True):
        mesh = meshio.read(path)
        faces, owners, light = _visible(case, mesh.points, mesh.cells[0].data)
        roles = mesh.cell_data["role"][0][owners]
        seen |= set(roles)
        lines = {"edgecolors": "#555555", "linewidths": min(0.3, 15 / np.sqrt(len(faces) + 1))}
        _paint(ax, case, mesh.points[faces], palette[roles], light, **lines)
        if case.dim == 2:
            points, values = case.geometry.lattice
            ax.contour(*np.moveaxis(points, -1, 0), values, [0], colors="k", linewidths=0.8)
        bare(ax, title)
    handles = [Patch(color=c, label=name) for role, (name, c) in ROLES.items() if role in seen]
    legend_below(figure, handles, 5)
    unmarked = "An unmarked cell holds a crack's tip, or the end of a condition."
    figure.note(unmarked, Role.UNMARKED in seen)
    return figure


def _field(
    ax: Any, case: Case, mesh: Any, values: Array, scale: ScalarMappable, title: str
) -> None:
    faces, _, light = _visible(case, mesh.points, mesh.cells[0].data)
    if case.dim == 2:
        style = {"shading": "gouraud", "rasterized": True, "cmap": scale.cmap, "norm": scale.norm}
        ax.tripcolor(*mesh.points[:, :2].T, faces, values, **style)
    else:
        rgb = np.asarray(scale.to_rgba(values[faces].mean(axis=1)))
        _paint(ax, case, mesh.points[faces], rgb, light, edgecolors="face", linewidths=0.2)
    bare(ax, title)


def _nearly_largest(mesh: Any, dim: int, values: Array) -> float:
    """What 0.5 % of the body exceeds. It goes by volume, since graded cells crowd at a peak."""
    cells = mesh.cells[0].data
    peaks, volumes = values[cells].max(axis=1), np.abs(signed_volumes(mesh.points[cells, :dim]))
    order = np.argsort(peaks)
    below = np.cumsum(volumes[order])
    return float(peaks[order[np.searchsorted(below, 0.995 * below[-1])]])


def solution(case: Case, path: Path) -> NotedFigure:
    mesh = meshio.read(path)
    data = mesh.point_data
    if case.physics == "heat":
        flux = np.linalg.norm([values for name, values in data.items() if "flux" in name], axis=0)
        shown = {"temperature": data["temperature"], "size of the heat flux": flux}
    else:
        size = np.linalg.norm(data["displacement"], axis=1)
        shown = {"size of the displacement": size, "von Mises stress": data["von_mises"]}
    figure, axes = panels(2, 2, panel_height(case, 2.6) - 0.2)
    for ax, (title, values) in zip(axes, shown.items(), strict=True):
        top = values.max()
        if values.min() >= 0:  # a sharp corner or one flat cell may dwarf the rest
            top = min(top, 2 * _nearly_largest(mesh, case.dim, values)) or top
        scale = ScalarMappable(colors.Normalize(values.min(), top), "viridis")
        _field(ax, case, mesh, values, scale, title)
        beyond = "max" if top < values.max() else "neither"
        ticks = FuncFormatter(lambda value, _: plain(value))
        bar = figure.colorbar(scale, ax=ax, shrink=0.85, format=ticks, extend=beyond)
        figure.companions[ax] = bar.ax
        peak = f"The scale of the {title} ends below its peak, which is {plain(values.max())}."
        figure.note(peak, top < values.max())
    return figure


def errors(case: Case, files: Mapping[str, Path]) -> NotedFigure | None:
    """`files` by method. All share one scale."""
    read = {name: meshio.read(path) for name, path in files.items()}
    sizes = {
        n: np.nan_to_num(m.point_data["error"]) for n, m in read.items() if "error" in m.point_data
    }
    tops = [top for values in sizes.values() if (top := np.percentile(values, 99)) > 0]
    if not tops:
        return None
    low = max(min(tops) / 30, max(tops) * 1e-8)
    scale = ScalarMappable(colors.LogNorm(low, max(tops), clip=True), "magma")
    figure, axes = panels(len(sizes), 2 if len(sizes) == 4 else 3, panel_height(case, 2.1))
    for ax, (name, values) in zip(axes, sizes.items(), strict=True):
        _field(ax, case, read[name], values.clip(low), scale, name)
    figure.set_figheight(figure.get_figheight() + 0.2)
    length: dict[str, Any] = {
        "shrink": 3.2 / figure.get_figwidth(),
        "aspect": 25,
        "extend": "both",
        "pad": 0.02,
    }
    bar = figure.colorbar(scale, ax=axes, location="bottom", label="size of the error", **length)
    logarithmic_ticks(bar.ax.xaxis, is_short=True)
    worst = max(sizes, key=lambda name: sizes[name].max())
    figure.note(
        "All share one scale, and an error beyond its ends has the colour of that end. "
        f"The largest is {plain(sizes[worst].max(), 2)}, of {worst}."
    )
    return figure
