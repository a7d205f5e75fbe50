"""A figure that knows what its caption must say, and what a browser needs to make it readable.

Places are shares of the figure's width and height, from its top left corner.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

MARGIN = 2  # pixels around a tile


class NotedFigure(Figure):
    def __init__(self, inches: tuple[float, float], **options: Any) -> None:
        super().__init__(inches, dpi=72, **options)  # that of an SVG, so that places hold there
        self.notes: list[str] = []  # sentences for the caption, from the code that draws
        self.companions: dict[Any, Any] = {}  # the colour bar that belongs to one panel
        self._points: list[tuple[Any, float, float, str]] = []

    def note(self, text: str, is_true: Any = True) -> None:
        if is_true and text not in self.notes:
            self.notes.append(text)

    def explain(self, ax: Any, xs: Iterable[Any], ys: Iterable[Any], texts: Iterable[str]) -> None:
        """What each point says when a reader points at it."""
        self._points += [(ax, *point) for point in zip(xs, ys, texts, strict=True)]

    def places(self) -> dict[str, Any]:
        """Once it is laid out: its inches, its points, and the tiles that a phone stacks."""
        points: list[list[Any]] = [
            [*self._shares(ax.transData.transform((x, y))), text] for ax, x, y, text in self._points
        ]
        corners = ((box.padded(MARGIN), is_key) for box, is_key in self._tiles())
        tiles = [
            [*self._shares((box.x0, box.y1)), *self._shares((box.x1, box.y0)), is_key]
            for box, is_key in corners
        ]
        shown = [point for point in points if 0 <= point[0] <= 1 and 0 <= point[1] <= 1]
        size = {"width": self.get_figwidth(), "height": self.get_figheight()}
        return size | {"points": shown, "tiles": tiles}

    def _shares(self, pixel: Any) -> list[float]:
        x, y = np.asarray(pixel) / self.bbox.size
        return [round(float(x), 4), round(float(1 - y), 4)]

    def _tiles(self) -> Iterator[tuple[Any, bool]]:
        """Each panel, and then each entry of the key."""
        for ax in self.axes:
            if ax not in self.companions.values():
                both: list[Any] = [ax, self.companions.get(ax, ax)]
                yield Bbox.union([own.get_tightbbox() for own in both]), False
        for legend in self.legends:
            for text in legend.get_texts():
                box, size = text.get_window_extent(), float(text.get_fontsize())
                handle = (legend.handlelength + legend.handletextpad) * size
                yield Bbox([[box.x0 - handle, box.y0], [box.x1, box.y1]]), True
