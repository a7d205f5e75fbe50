"""Line and bar charts of result rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from ..analysis.doubts import general, marked
from ..analysis.ladders import is_doubtful, order, orders_note, solved
from ..tables.columns import PHASES
from ..words import listed, plain, scientific
from .noted import NotedFigure
from .style import Looks, legend_below, logarithmic_ticks, panels

LABELS = {
    "h": "cell size h",
    "l2": "relative L² error",
    "h1": "relative H¹ error",
    "l2_paper": "L² error in the paper's norm",
    "h1_paper": "H¹ error in the paper's norm",
    "time_total": "time with meshing (s)",
    "time_unmeshed": "time without meshing (s)",
    "error": "relative error",
    "condition": "condition number",
}
MOST_MARKS = 25  # on one line
_MARKERS = {"markersize": 5.5, "markeredgewidth": 0.4, "markeredgecolor": "white"}
RINGS: dict[str, Any] = {"ls": "", "ms": 10, "mfc": "none", "mew": 0.8}
_SMALL_KEY = {"fontsize": 7, "title_fontsize": 7, "handlelength": 1, "labelspacing": 0.2}


@dataclass(frozen=True, eq=False)
class Panel:
    rows: pd.DataFrame
    x: str
    y: str
    title: str = ""
    x_label: str = ""
    log_x: bool = True
    varied: str = ""  # the name of what a study varies, which is in the column `value`


def _setting_text(row: dict[str, Any], varied: str = "") -> str:
    def is_known(name: str) -> bool:
        return bool(pd.notna(row.get(name)) and row[name] != "")

    writers: dict[str, Callable[[Any], str]] = {
        "degree": "degree {:g}".format,
        "n": "n = {:g}".format,
        "solver": "{} solver".format,
        "dofs": "{:,.0f} unknowns".format,
        "l2": lambda value: f"L² error {scientific(value)}",
        "condition": lambda value: f"condition number {scientific(value)}",
        "time_total": lambda value: f"{plain(value)} s",
    }
    facts = [write(row[name]) for name, write in writers.items() if is_known(name)]
    if varied:
        value = row["meaning"] if is_known("meaning") else f"{row['value']:g}"
        facts.append(f"with {varied} = {value}")
    warning = f". Warning: {row['message']}" if is_known("message") else ""
    return f"{row['method']}: {', '.join(facts)}{warning}"


def chart(
    looks: Looks, parts: Sequence[Panel], columns: int = 2, **shared: Any
) -> NotedFigure | None:
    """A line for each method in each panel; nothing if there is nothing to draw."""
    parts = [part for part in parts if len(solved(part.rows, part.y))]
    if not parts:
        return None
    figure, axes = panels(len(parts), columns, 2.7 if len(parts) <= columns else 2.3, **shared)
    methods = set()
    for part, ax in zip(parts, axes, strict=True):
        rows = part.rows.loc[part.rows.index.isin(solved(part.rows, part.y).index)]
        for name, own in rows.groupby("method", sort=False):
            ax.plot(own[part.x], own[part.y], **looks.line(name), **_MARKERS)
            texts = (_setting_text(row, part.varied) for row in own.to_dict("records"))
            figure.explain(ax, own[part.x], own[part.y], texts)
            if len(doubtful := own[is_doubtful(own)]):
                hollow = looks.line(name) | {"ls": "", "ms": 5, "mfc": "white", "mew": 0.9}
                ax.plot(doubtful[part.x], doubtful[part.y], **hollow)
                figure.note("A hollow point is a result with a warning.")
            methods.add(name)
        ax.set(title=part.title, yscale="log", ylabel=LABELS[part.y])
        ax.set(xscale="log" if part.log_x else "linear", xlabel=part.x_label or LABELS[part.x])
    for part, ax in zip(parts, axes, strict=True):
        logarithmic_ticks(ax.yaxis)
        if part.log_x:
            logarithmic_ticks(ax.xaxis, is_short=columns > 2)
    legend_below(figure, [looks.handle(name) for name in looks.methods if name in methods])
    return figure


def convergence(looks: Looks, rows: pd.DataFrame, paper: pd.DataFrame) -> NotedFigure | None:
    """With published points, two more panels show them in the paper's norms."""
    parts = [Panel(rows, "h", norm) for norm in ("l2", "h1")]
    common = paper[paper.method.isin(solved(rows).method)]
    if len(common):
        own = rows[rows.method.isin(common.method)]
        parts += [Panel(own, "h", f"{norm}_paper") for norm in ("l2", "h1")]
    if not (figure := chart(looks, parts)):
        return None
    for ax, norm in zip(figure.axes, ("l2", "h1"), strict=False):
        orders = {name: order(own, norm) for name, own in rows.groupby("method", sort=False)}
        orders = {name: slope for name, slope in orders.items() if np.isfinite(slope)}
        handles = [looks.handle(name) for name in orders]
        labels = [f"{slope:.1f}" for slope in orders.values()]
        if handles:
            ax.legend(handles, labels, title="order", loc="best", ncols=2, **_SMALL_KEY)
    figure.note(orders_note(rows), orders_note(rows))
    figure.note("Rings are the paper's values, in its own norms.", len(common))
    for ax, norm in zip(figure.axes[2:], ("l2", "h1"), strict=False):
        for name, points in common.groupby("method"):
            ax.plot(points.h, points[norm], **looks.line(name), **RINGS)
            texts = (f"{name}, as published: {scientific(error)}" for error in points[norm])
            figure.explain(ax, points.h, points[norm], texts)
        key = Line2D([], [], marker="o", color="k", label="published", **RINGS)
        ax.legend(handles=[key], loc="lower right", fontsize=7)
        logarithmic_ticks(ax.xaxis)
        logarithmic_ticks(ax.yaxis)
    return figure


def work_precision(looks: Looks, rows: pd.DataFrame) -> NotedFigure | None:
    rows = rows.assign(time_unmeshed=rows.time_total - rows.time_mesh)
    parts = [Panel(rows, time, "l2") for time in ("time_total", "time_unmeshed")]
    return chart(looks, parts, sharex=True, sharey=True)


def phases(rows: pd.DataFrame) -> NotedFigure:
    """One bar for each row."""
    figure, (ax,) = panels(1, 1, 0.5 + 0.26 * len(rows))
    labels = [marked(name, general(rows)) for name in rows.method]
    rows = rows.assign(time_mesh=rows.time_mesh - rows.time_recover)
    names = ("recovering the shape", "meshing", "set-up", "assembly", "solve")
    colours, start = colormaps["cividis_r"](np.linspace(0, 1, 7)[1:-1]), np.zeros(len(rows))
    for phase, name, colour in zip(("recover", *PHASES), names, colours, strict=True):
        if (times := rows[f"time_{phase}"].to_numpy()).any():
            ax.barh(labels, times, left=start, color=colour, label=name)
        start = start + times
    figure.explain(ax, start, range(len(rows)), map(_setting_text, rows.to_dict("records")))
    if (repeated := (rows.runs > 1).to_numpy()).any():
        places, spreads = np.flatnonzero(repeated), rows.time_spread[repeated]
        ax.errorbar(start[repeated], places, xerr=spreads / 2, fmt="none", ecolor="k", capsize=2)
        figure.note("A whisker is as long as the slowest run less the fastest.")
    once = listed(list(rows.method[~repeated])) if repeated.any() else "Each method"
    figure.note(f"{once} ran once, so no spread is known.", not repeated.all())
    ax.invert_yaxis()
    ax.set(xlabel="time (s)", xlim=(0, None))
    ax.grid(axis="y", visible=False)
    legend_below(figure, ax.get_legend_handles_labels()[0], 5)
    return figure


def costs(times: pd.DataFrame) -> NotedFigure:
    """One line for each row, with a mark for the seconds in each column."""
    figure, (ax,) = panels(1, 1, 0.5 + 0.26 * len(times))
    for name, marker, colour in zip(
        times, "osD", colormaps["cividis"]([0.25, 0.5, 0.75]), strict=True
    ):
        ax.plot(times[name], times.index, marker, color=colour, label=name)
        texts = (f"{label}, {name}: {plain(own)} s" for label, own in times[name].items())
        figure.explain(ax, times[name], range(len(times)), texts)
    ax.tick_params(axis="y", labelsize=8.5)
    ax.invert_yaxis()
    ax.set(xlabel="time (s)", xscale="log")
    logarithmic_ticks(ax.xaxis)
    legend_below(figure, ax.get_legend_handles_labels()[0], 3)
    return figure


def profiles(looks: Looks, ratios: pd.DataFrame) -> NotedFigure:
    """A column of `ratios` for each method, and a row for each shape, by its name."""
    figure, (ax,) = panels(1, 1, 2.8)
    end = 1.5 * ratios[np.isfinite(ratios)].fillna(1).to_numpy().max(initial=2)
    for name, column in ratios.items():
        arrived = column[np.isfinite(column)].sort_values()
        factors = np.concatenate([[1], arrived, [end]])
        shares = np.searchsorted(arrived, factors, side="right") / len(column)
        marked_ones = slice(1, -1, 1 + len(arrived) // MOST_MARKS)
        style = looks.line(name) | {"markersize": 4}
        ax.step(factors, shares, where="post", markevery=marked_ones, clip_on=False, **style)
        shapes = arrived.iloc[:: marked_ones.step].items()
        texts = (f"{name} on {shape}: {own:.2f} times the winner's time" for shape, own in shapes)
        figure.explain(ax, factors[marked_ones], shares[marked_ones], texts)
        figure.note(
            "A method that misses the target on a shape stays below the top.", shares[-1] < 1
        )
    ax.set(xscale="log", xlim=(1, end), ylim=(0, 1.02), ylabel="share of the shapes")
    ax.set_xlabel("time to the target, divided by the winner's")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    logarithmic_ticks(ax.xaxis)
    legend_below(figure, [looks.handle(name) for name in ratios])
    return figure
