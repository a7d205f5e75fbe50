"""Draws a case: its shape, its conditions and its probes."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...cases import Case, InputError
from ...cases.case import BONDED, FREE
from ...cases.sampling import all_boundary_samples
from .pictures import VIEW, bare, panel_height, projected
from .style import panels, save_as

_COLOURS = ("#EE6677", "#4477AA", "#228833", "#AA3377", "#66CCEE", "#EE7733", "#332288")


def problem(case: Case) -> Figure:
    figure, (ax,) = panels(1, 1, panel_height(case, 2.6))
    samples = all_boundary_samples(case)
    points = np.concatenate([found for _, found in samples])
    matches = np.concatenate([case.match(place, found) for place, found in samples])
    keys = {i: (c.text, _COLOURS[i % len(_COLOURS)]) for i, c in enumerate(case.conditions)}
    free = "insulated" if case.physics == "heat" else "free of traction"
    keys |= {FREE: (free, "#777777"), BONDED: ("bonded", "#CCBB44")}
    if case.dim == 2:
        survey, values = case.geometry.survey
        fills = ["#dddddd", "#f2f2f2" if len(case.sides) == 2 else "none"]
        ax.contourf(*np.moveaxis(survey, -1, 0), values, [-np.inf, 0, np.inf], colors=fills)
        ax.set(aspect="equal", xlabel="x", ylabel="y")
        ax.use_sticky_edges = False
        ax.margins(0.04)
        ax.grid(False)
    else:
        order = np.argsort(points @ VIEW[2])
        points, matches = points[order], matches[order]
    colours = [keys[match][1] for match in matches]
    size = 5 if case.dim == 2 else 2
    ax.scatter(*projected(case, points).T, s=size, c=colours, linewidths=0, rasterized=True)
    for point in {tuple(probe.point): probe.point for probe in case.probes}.values():
        names = ", ".join(probe.name for probe in case.probes if (probe.point == point).all())
        ax.plot(*projected(case, point), "k+", markersize=9, markeredgewidth=1.3)
        ax.annotate(names, projected(case, point), (5, 5), textcoords="offset points")
    if case.dim == 3:
        bare(ax)
    handles = [
        Line2D([], [], color=colour, linewidth=2.5, label=textwrap.fill(text, 40, max_lines=3))
        for match, (text, colour) in keys.items()
        if match in matches
    ]
    figure.legend(handles=handles[:12], loc="outside right center")
    return figure


def save_problem(case: Case, path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: the name of the drawing must end in .png, .svg or .pdf")
    save_as(problem(case), path)
