"""The race in pictures: every case at a glance, and one case's errors against time."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.image import imread
from matplotlib.markers import CARETLEFT, CARETRIGHT
from matplotlib.ticker import FuncFormatter, NullLocator

from ...cases.condition import HELD
from .. import layout
from ..analysis.doubts import MARK
from ..analysis.ladders import solved
from ..analysis.verdicts import Verdict
from ..words import listed, plain, shortened
from .noted import NotedFigure
from .plots import LABELS, RINGS, Panel, chart
from .style import KEY_LINE, WIDTH, Looks

MOST_ROWS = 15  # in a column of the overview, which then fits a page with its sentences
# In inches: a case's row, its words, the strip of those that did not arrive, and the axis' labels.
ROW, WORDS, STRIP, LABEL = 0.465, 1.3, 0.3, 0.45
TICKS = {4: (1, 1.5, 2, 3), 30: (1, 2, 5, 10, 20), 100: (1, 3, 10, 30)}  # by the largest ratio


def overview(looks: Looks, found: list[Verdict], is_narrow: bool = False) -> NotedFigure:
    """A row for each case: its shape, and each method's time over the winner's."""
    columns = 1 if is_narrow or len(found) <= MOST_ROWS * 2 // 3 else 2
    count, width = -(-len(found) // columns), WIDTH / (1 + is_narrow)
    raced = {name for verdict in found for name in (*verdict.timed.index, *verdict.stragglers)}
    methods = [name for name in looks.methods if name in raced]
    per_line = 2 if is_narrow else 4
    key = 0.15 + KEY_LINE * -(-len(methods) // per_line)
    figure = NotedFigure((width, key + LABEL + count * ROW + 0.3))
    top = max(2.2, 1.15 * max(np.nan_to_num(verdict.timed.ratio.max()) for verdict in found))

    def axes(left: float, bottom: float, *size: float) -> Any:
        shares = np.array([left, bottom, *size]) / np.tile(figure.get_size_inches(), 2)
        return figure.add_axes(tuple(shares))

    for column in range(columns):
        left, bottom, height = column * width / columns, key + LABEL, count * ROW
        length = width / columns - ROW - WORDS - STRIP - 0.2
        names = axes(left, bottom, ROW + WORDS, height)
        times = axes(left + ROW + WORDS + 0.05, bottom, length, height)
        strip = axes(left + ROW + WORDS + 0.05 + length, bottom, STRIP, height)
        own = slice(column * count, (column + 1) * count)
        _dress(names, times, strip, count, top)
        for row, verdict in enumerate(found[own]):
            _marks(times, strip, row, verdict, looks, methods)
        for row, verdict in enumerate(found[own]):
            _name(names, row, verdict)
    handles = [looks.handle(name) for name in methods]
    figure.legend(handles=handles, loc="lower center", ncols=per_line, fontsize=7.5)
    return figure


def _name(ax: Any, row: int, verdict: Verdict) -> None:
    case, note = verdict.entry.case, ax.figure.note
    if (path := layout.thumbnail_file(case.name)).exists():
        extent = (0.03 * ROW, 0.97 * ROW, row + 0.97, row + 0.03)
        ax.imshow(imread(path), extent=extent, aspect="auto", interpolation="none", zorder=2)
        is_held = case.dim == 2 and any(condition.role in HELD for condition in case.conditions)
        note(
            "A dark line on a 2D shape is where its displacement or temperature is given.", is_held
        )
    if verdict.is_undecided:
        note("“+1 ?” means that the times vary too much to tell the first from one more method.")
    else:
        note("“+1” means that one more method tied for first.", verdict.leaders[1:])
    winner = "no winner"
    if leaders := verdict.leaders:
        winner = shortened(leaders[0], 18) + f" {MARK}" * (leaders[0] in verdict.general)
        winner += f" +{len(leaders) - 1}" * bool(leaders[1:]) + " ?" * verdict.is_undecided
    lines: list[tuple[str, dict[str, Any]]] = [
        (shortened(verdict.entry.case.name, 20), {"fontsize": 7.5, "fontweight": "bold"}),
        (winner, {"fontsize": 7}),
    ]
    if leaders:
        result = f"{shortened(verdict.short_goal, 16)} in {plain(verdict.seconds, 2)} s"
        lines.append((result, {"fontsize": 6.8, "color": "#555555"}))
    for index, (text, style) in enumerate(lines):
        ax.text(ROW + 0.04, row + 0.33 + 0.26 * index, text, **style)


def _marks(
    times: Any, strip: Any, row: int, verdict: Verdict, looks: Looks, methods: list[str]
) -> None:
    """Each method has a lane of its own, so that ties do not hide each other."""
    figure = times.figure
    lanes = [name for name in methods if name in (*verdict.timed.index, *verdict.stragglers)]
    for lane, name in enumerate(lanes):
        y = row + 0.08 + 0.84 * (lane + 0.5) / len(lanes)
        style = looks.line(name) | {"markersize": 4, "mew": 0.6}
        if name in verdict.stragglers:
            strip.plot(x := 0.3 + 0.4 * (lane % 2), y, mfc="none", **style)
            figure.explain(strip, [x], [y], [f"{name}: {verdict.reasons[name]}"])
            figure.note("A hollow mark on the right is a method that missed the target.")
        else:
            own = verdict.timed.loc[name]
            times.plot([own.low, own.high], [y, y], color=style["color"], linewidth=1.1)
            times.plot(own.ratio, y, **style)
            figure.explain(times, [own.ratio], [y], [verdict.result(name)])
            figure.note("A bar is a 95 % confidence interval.", own.high > own.low)
            for end, head in zip(times.get_xlim(), (CARETLEFT, CARETRIGHT), strict=True):
                if own.low < end < own.high:
                    times.plot(end, y, marker=head, color=style["color"], ms=4, clip_on=False)
                    figure.note("An arrowhead means that a bar goes on beyond the axis.")


def _dress(names: Any, times: Any, strip: Any, count: int, top: float) -> None:
    for ax in (names, times, strip):
        ax.set(ylim=(count, 0), yticks=[], frame_on=False)
        for row in range(0, count, 2):
            ax.axhspan(row, row + 1, color="#f3f3f3", linewidth=0, zorder=0)
    names.set(xlim=(0, ROW + WORDS), xticks=[])
    strip.set(xlim=(0, 1), xticks=[])
    strip.axvline(0.02, color="#999999", linewidth=0.6, linestyle=":")
    strip.set_title("missed", fontsize=6.8, pad=2, loc="left")
    ticks = next((own for most, own in TICKS.items() if top < most), 10 ** np.arange(6))
    shown = [tick for tick in ticks if tick < top**0.88]  # or its label would touch the strip's
    times.set(xscale="log", xticks=shown, xlim=(top**-0.07, top))
    times.set_xlabel("time ÷ the winner's time", fontsize=7.5, labelpad=2)
    times.xaxis.set(major_formatter=FuncFormatter("{:g}×".format), minor_locator=NullLocator())
    times.tick_params(labelsize=7, labeltop=True, pad=1, length=0)
    times.grid(axis="x", color="#d8d8d8")
    times.axvline(1, color="#444444", linewidth=0.7, zorder=1)


def every_degree(looks: Looks, verdict: Verdict) -> NotedFigure | None:
    """The search's rows, in a panel for each degree, all with the search's own times."""
    degrees = dict(list(solved(verdict.searched, "error").groupby("degree")))
    parts = [Panel(own, "time_total", "error", f"degree {k:g}") for k, own in degrees.items()]
    if not (figure := chart(looks, parts, 3, sharex=True, sharey=True)):
        return None
    measure = f"relative error of {verdict.probe}" if verdict.probe else LABELS["l2"]
    for ax, rows in zip(figure.axes, degrees.values(), strict=True):
        ax.set_ylabel(textwrap.fill(measure, 30, max_lines=2))
        chosen = rows[rows.is_chosen]
        ax.plot(chosen.time_total, chosen.error, marker="o", color="k", **RINGS)
        ax.axhline(verdict.target, color="k", linestyle=":", linewidth=0.8)
    figure.note("The dotted line is the target.", verdict.target > 0)
    figure.note("A ring marks each method's best setting.", verdict.leaders)
    if ahead := verdict.seemingly_ahead:
        figure.note(f"Here {listed(ahead)} may seem to beat the winner, but a single run varies.")
    searched = verdict.searched
    figure.note(
        "A result counts only if it has no warning and every finer mesh reaches the target too.",
        ahead or searched.method[searched.error <= verdict.target].isin(verdict.stragglers).any(),
    )
    return figure
