"""Draws a case: its shape, its conditions and its probes."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colors
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Curves

from ...cases import Case, InputError
from ...cases.case import BONDED, FREE
from ...cases.condition import HELD
from ...cases.sampling import all_boundary_samples
from ...geometry.skins.distance import Tree
from .. import layout
from .noted import NotedFigure
from .pictures import bare, panel_height
from .shading import Picture
from .solids import VIEWS, draw_solid, mark_probes, surface_of
from .style import legend_below, panels, save_as

_COLOURS = ("#EE6677", "#4477AA", "#228833", "#AA3377", "#66CCEE", "#EE7733", "#332288")
MOST_KEYS = 12
_SKETCH = "#9fb8cf"


def problem(case: Case, in_detail: bool = False) -> NotedFigure:
    """A 3D body is seen from two sides; or from four, if they hide a condition or `in_detail`."""
    samples = all_boundary_samples(case)
    points = np.concatenate([found for _, found in samples])
    matches = np.concatenate([case.match(place, found) for place, found in samples])
    keys = {i: (c.text, _COLOURS[i % len(_COLOURS)]) for i, c in enumerate(case.conditions)}
    free = "insulated" if case.physics == "heat" else "free of traction"
    keys |= {FREE: (free, "#777777" if case.dim == 2 else "#d0d0d0"), BONDED: ("bonded", "#CCBB44")}
    present = seen = set(matches.tolist())
    if case.dim == 2:
        figure, axes = panels(1, 1, panel_height(case, 2.9))
        _fill(axes[0], case, "#dddddd")
        axes[0].set(aspect="equal", xlabel="x", ylabel="y")
        axes[0].use_sticky_edges = False
        axes[0].margins(0.04)
        axes[0].grid(False)
        colours = [keys[match][1] for match in matches]
        axes[0].scatter(*points.T, s=5, c=colours, linewidths=0, rasterized=True)
        mark_probes(axes[0], case, np.eye(2))
    else:
        skin, palette = surface_of(case), {match: colour for match, (_, colour) in keys.items()}
        for views in (4,) if in_detail else (2, 4):
            figure, axes = panels(views, 2, 3.3 if in_detail else 2.7)
            if skin:
                pixels = 800 if in_detail else 450
                seen = draw_solid(axes, case, skin, palette, pixels, in_detail or case.has_faces)
            if present <= seen:
                break
        for ax in axes:
            bare(ax, "" if skin else "The body is too thin to be drawn.")
    handles = [
        Line2D([], [], color=colour, linewidth=2.5, label=_label(text, match in seen))
        for match, (text, colour) in keys.items()
        if match in present
    ]
    legend_below(figure, handles[:MOST_KEYS], 2)
    figure.note(f"The key has room for {MOST_KEYS} of the conditions.", len(handles) > MOST_KEYS)
    return figure


def _label(text: str, is_seen: bool) -> str:
    return textwrap.fill(text, 44, max_lines=3) + "\n(hidden, or too small to see)" * (not is_seen)


def _fill(ax: Any, case: Case, colour: str) -> None:
    if case.geometry.sole_shape and case.geometry.is_whole_shape and len(case.sides) == 1:
        rings = [Curves(ring, closed=True) for ring in case.geometry.sole_shape.skin.rings()]
        ax.add_patch(PathPatch(Curves.make_compound_path(*rings), facecolor=colour, linewidth=0))
        return
    points, values = case.geometry.lattice
    fills = [colour, "#f2f2f2" if len(case.sides) == 2 else "none"]
    ax.contourf(*np.moveaxis(points, -1, 0), values, [-np.inf, 0, np.inf], colors=fills)


def _sketch(ax: Any, case: Case) -> None:
    """The body alone, and small."""
    if case.dim == 2:
        _fill(ax, case, _SKETCH)
    elif skin := surface_of(case):
        picture = Picture.of(skin, Tree(skin.points, skin.facets), VIEWS[0], 300)
        picture.show(ax, np.array(colors.to_rgb(_SKETCH)))
    bare(ax)


def save_thumbnail(case: Case) -> None:
    """A sketch. In 2D, a dark line marks where it is held."""
    figure = Figure((1, 1), dpi=140, facecolor="none")
    ax: Any = figure.add_axes((0.03, 0.03, 0.94, 0.94))
    for place, points in all_boundary_samples(case) if case.dim == 2 else ():
        held = [i for i, condition in enumerate(case.conditions) if condition.role in HELD]
        is_held = np.isin(case.match(place, points), held)
        for chosen, colour, size in ((~is_held, "#6f8ba6", 2), (is_held, "#222222", 8)):
            ax.scatter(*points[chosen].T, s=size, c=colour, linewidths=0, zorder=2, clip_on=False)
    _sketch(ax, case)
    save_as(figure, layout.thumbnail_file(case.name), 140)


def save_problem(case: Case, path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: the name of the drawing must end in .png, .svg or .pdf")
    if any(path.resolve() == shape.path.resolve() for shape in case.shapes):
        raise InputError(f"{path} is the shape itself; choose another name for the drawing")
    figure = problem(case, in_detail=True)
    save_as(figure, path, dpi=260 if case.dim == 3 else None)
