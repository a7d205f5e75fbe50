"""The look of every figure: one colour-blind-safe colour and one marker for each method."""

import math
import warnings
from collections.abc import Iterable, Sequence
from itertools import chain, cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ...meshes.files import atomic
from ...methods.registry import available_methods
from .. import layout
from ..analysis.doubts import general, marked
from ..typesetting import typeset
from ..words import short
from .noted import NotedFigure

WIDTH, WIDEST_PANEL = 7.2, 4.4  # inches; the text of a wider panel would be too small on a phone
KEY_LINE = 0.17  # inches
# A colour and a marker for each family's built-in methods in turn, mostly after Okabe and Ito.
_FAMILIES: dict[str | None, list[tuple[str, str]]] = {
    "phifem": [("#0072B2", "o"), ("#56B4E9", "s"), ("#CC79A7", "P")],
    "fitted": [
        ("#E69F00", "^"),
        ("#666666", "v"),
        ("#D55E00", "D"),
        ("#7A2E00", "d"),
        ("#B2182B", "H"),
    ],
    "unfitted": [("#009E73", "X"), ("#7B52C9", "8"), ("#6B8E23", "p")],
}
# For plug-ins, and for a family that has run out. The colours are Paul Tol's.
_SPARE = [("#000000", "*"), ("#882255", "<"), ("#999933", ">"), ("#332288", "p"), ("#44AA99", "h")]


class Looks:
    """The colours and markers of a report's methods. A built-in one has the same in each report."""

    def __init__(self, methods: Iterable[str], rows: pd.DataFrame) -> None:
        """The `rows` tell which methods to mark for their general assembly."""
        self.general = general(rows)
        spare = cycle(_SPARE)
        unused = {family: chain(own, spare) for family, own in _FAMILIES.items()}
        builtin = available_methods()
        self._looks = {name: next(unused.get(own.family, spare)) for name, own in builtin.items()}
        self._looks |= {name: next(spare) for name in sorted(set(methods) - set(builtin))}
        self.methods = list(self._looks)  # in the order of a legend

    def line(self, method: str) -> dict[str, Any]:
        colour, marker = self._looks[method]
        return {"color": colour, "marker": marker}

    def handle(self, method: str) -> Line2D:
        return Line2D([], [], label=marked(method, self.general), **self.line(method))


def panels(count: int, columns: int, height: float, **shared: Any) -> tuple[NotedFigure, list[Any]]:
    """`height` is that of one row."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = NotedFigure(
        (min(WIDTH, columns * WIDEST_PANEL), rows * height + 0.5), layout="constrained"
    )
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    for ax in axes if shared else ():  # a phone shows each panel by itself
        ax.tick_params(labelleft=True, labelbottom=True)
    return figure, axes[:count]


def legend_below(figure: Figure, handles: Sequence[Any], columns: int = 4) -> None:
    """`columns` is for a figure of the full width. The figure grows by the key's height."""
    columns = max(int(columns * figure.get_figwidth() / WIDTH), 1)
    lines = [handle.get_label().count("\n") + 1 for handle in handles]
    figure.set_figheight(figure.get_figheight() + KEY_LINE * (math.ceil(sum(lines) / columns) - 1))
    figure.legend(handles=handles, loc="outside lower center", ncols=columns)


def logarithmic_ticks(axis: Axis, is_short: bool = False) -> None:
    decades = np.ptp(np.log10(axis.get_view_interval()))
    steps: tuple[float, ...]
    steps = (1,) if decades > 2 else (1, 2, 5) if decades > 0.7 else (1, 1.5, 2, 3, 4, 5, 7)
    if is_short:
        steps = (1,) if decades > 2 else (1, 3) if decades > 1 else (1, 2, 5)
    axis.set_major_locator(LogLocator(subs=steps, numticks=8 if decades > 2 else 20))
    near_one = max(np.abs(np.log10(axis.get_view_interval()))) < 3.3
    axis.set_major_formatter(FuncFormatter(lambda v, _: f"{v:g}" if near_one else short(v)))
    axis.set_minor_locator(LogLocator(subs=()))
    axis.set_minor_formatter(NullFormatter())


def save_as(figure: Figure, path: Path, dpi: int | None = None) -> None:
    with atomic(path) as partial, warnings.catch_warnings(action="ignore"):  # of missing glyphs
        if engine := figure.get_layout_engine():  # savefig would draw it once more to lay it out
            engine.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(partial, dpi=dpi)


def save_figure(figure: NotedFigure, name: str) -> dict[str, Any]:
    """As SVG, and as PDF from that: drawing it again would take as long as all the rest."""
    path = layout.RESULTS / "figures" / f"{name}.svg"
    save_as(figure, path)
    with atomic(path.with_suffix(".pdf")) as partial:
        source = "#set page(width: auto, height: auto, margin: 0pt)\n#image(sys.inputs.file)"
        partial.write_bytes(typeset(source, path.parent, file=path.name))
    with warnings.catch_warnings(action="ignore"):
        return figure.places()
