"""The exact curves of an SVG tree, each in its place and with its clips, and how each is painted.

A renderer has the last word on what shows. For that, the walk also brings the tree into a form in
which the renderer paints the body and nothing else: no text, filters, strokes or gradients.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from ....common.arrays import Array
from .. import limits
from ..limits import check_count
from . import svg_geometry as geometry
from .curves import Curve, bounds
from .painting import Paint, curves_of
from .svg_geometry import SHAPES, Size, length, pair, stretch
from .svg_styles import Colour, check_depth, colour, colour_text

FAINT = 0.05  # an opacity that covers nothing; one that lacks less than this covers all
_MARKERS = "marker-start", "marker-mid", "marker-end"
_INHERITED = {"fill": "#000", "fill-rule": "", "fill-opacity": "1", "color": "#000"}
_INHERITED |= {"stroke": "none", "stroke-opacity": "1", "stroke-width": "1"}
_INHERITED |= {"visibility": "", "clip-rule": ""} | dict.fromkeys(_MARKERS, "none")
_LEFT_OUT = dict.fromkeys(("text", "flowRoot", "foreignObject"), "text") | {"image": "picture"}
_DRAWN = *SHAPES, *_LEFT_OUT, "g", "a", "switch", "svg", "use"
_THINGS = "curves and elements, with all copies"


class Figure(NamedTuple):
    paint: Paint
    fill: Colour | None
    is_stroked: bool


@dataclass(frozen=True)
class _State:
    matrix: Array  # to the user units of the page
    size: Size
    style: dict[str, str] = field(default_factory=lambda: _INHERITED)
    opacity: float = 1.0
    windows: tuple[list[Paint], ...] = ()
    role: str = "drawing"  # or "clipPath", or "mask"
    depth: int = 0

    def moved(self, matrix: Array) -> "_State":
        return replace(self, matrix=matrix @ self.matrix)

    def framed(self, corner: Array, size: Array) -> "_State":
        frame = [geometry.placed(side, self.matrix) for side in geometry.rectangle(corner, size)]
        return replace(self, windows=(*self.windows, [Paint([frame])]))


class Scene:
    """`keeps_all` leaves the strokes and patterns in the tree."""

    def __init__(self, root: Element, matrix: Array, size: Size, keeps_all: bool) -> None:
        self.left_out: Counter[str] = Counter()
        self.has_patterns = self.has_fading = False
        self.is_exact = not keeps_all  # whether the curves are known to be all that shows
        self._keeps_all, self._count = keeps_all, 0
        self._by_id = {own.get("id"): own for own in reversed(list(root.iter()))}
        self._edits: dict[Element, dict[str, str]] = defaultdict(dict)
        check_count(self._least_cost(root, {}, 0), limits.CURVES, _THINGS)
        self.figures = self._figures(root, _State(matrix, size))
        for element, changes in self._edits.items():
            element.attrib.update(changes)
        for element in root.iter():
            element.attrib.pop("requiredFeatures", None)  # browsers ignore it
            element.set("shape-rendering", "crispEdges")

    def _target(self, link: str | None, *tags: str) -> Element | None:
        name = (link or "").removeprefix("url(").partition(")")[0]
        found = self._by_id.get(name[1:]) if name.startswith("#") else None
        return found if found is not None and found.tag in tags else None

    def _least_cost(self, element: Element, known: dict[Element, int], depth: int) -> int:
        """With every copy in its places, but without placing any. An arc has seven numbers."""
        check_depth(depth)
        if element not in known:
            copied = self._target(element.get("href"), *_DRAWN, "symbol")
            parts = [*element, *([copied] if element.tag == "use" and copied is not None else [])]
            data = element.get("d", "") + element.get("points", "")
            own = 1 + (sum(1 for _ in geometry.NUMBER.finditer(data)) // 7 if data else 0)
            known[element] = own + sum(self._least_cost(part, known, depth + 1) for part in parts)
        return known[element]

    def _spend(self, count: int) -> None:
        self._count += count
        check_count(self._count, limits.CURVES, f"or more {_THINGS}")

    def _figures(self, element: Element, state: _State, use: Element | None = None) -> list[Figure]:
        is_drawn = element.tag in _DRAWN or (element.tag == "symbol" and use is not None)
        if not is_drawn or element.get("display") == "none" or not _applies(element):
            return []
        self._spend(element.tag not in SHAPES)
        state = _entered(element, state)
        if element.get("filter", "none") != "none":
            self.left_out["filter"] += 1
            self._edits[element]["filter"] = "none"
        if element.get("transform", "none") not in ("none", "inherit"):
            state = state.moved(self._transform(element, state, use))
        for name, tag in (("clip-path", "clipPath"), ("mask", "mask")):
            state = self._windowed(element, self._target(element.get(name), tag), state, use)
        if not element.get("clip-path", "none").startswith(("none", "inherit", "url(")):
            self.left_out["clip by a CSS shape"] += 1
        return self._content(element, state, use)

    def _content(self, element: Element, state: _State, use: Element | None) -> list[Figure]:
        children = list(element)
        if element.tag in SHAPES:
            return self._shape(element, state)
        if element.tag in _LEFT_OUT:
            self.left_out[_LEFT_OUT[element.tag]] += 1
            self._edits[element]["display"] = "none"
            return []
        if element.tag == "use":
            copied = self._target(element.get("href"), *_DRAWN, "symbol")
            state = state.moved(stretch((1, 1), pair(element, "x y", state.size)))
            return [] if copied is None else self._figures(copied, state, element)
        if element.tag == "switch":
            children = [own for own in children if own.tag in _DRAWN and _applies(own)][:1]
        if element.tag in ("svg", "symbol"):
            state = _in_viewport(element, state, use)
        return [figure for child in children for figure in self._figures(child, state)]

    def _shape(self, element: Element, state: _State) -> list[Figure]:
        style, own = state.style, geometry.subpaths(element, state.size)
        self._spend(1 + sum(map(len, own)))
        if not own or style["visibility"] in ("hidden", "collapse"):
            return []
        rings = [[geometry.placed(curve, state.matrix) for curve in ring] for ring in own]
        rule = style["clip-rule" if state.role == "clipPath" else "fill-rule"]
        paint = Paint(rings, rule == "evenodd", windows=state.windows)
        if state.role == "clipPath":
            return [Figure(paint, (1, 1, 1, 1), False)]
        fill = self._colour(element, "fill", state) if any(map(_may_enclose, rings)) else None
        is_stroked = bool(self._colour(element, "stroke", state))
        is_stroked &= length(style["stroke-width"], 1, 1) > 0
        if state.role == "mask":
            self.is_exact &= not is_stroked
        elif not self._keeps_all:
            self._edits[element]["stroke"] = "none"
            if is_stroked and not fill:  # the arrowheads of a line
                self._edits[element] |= dict.fromkeys(_MARKERS, "none")
            elif any(style[name] != "none" for name in _MARKERS):
                self.is_exact = False
        return [Figure(paint, fill, is_stroked)]

    def _colour(self, element: Element, name: str, state: _State) -> Colour | None:
        """A gradient counts as its darkest colour, and a pattern as black."""
        text = state.style[name]
        server = self._target(text, "linearGradient", "radialGradient", "pattern")
        if server is None:
            text = text.partition(")")[2].strip() if text.startswith("url(") else text
            found = colour(state.style["color"] if text == "currentColor" else text)
        else:
            found = (0, 0, 0, 1) if server.tag == "pattern" else self._darkest_stop(server)
            self.has_patterns |= (server.tag, name, state.role) == ("pattern", "fill", "drawing")
            if state.role == "mask":
                self.is_exact = False
            elif found and not (self._keeps_all and server.tag == "pattern"):
                self._edits[element][name] = colour_text(found)
        opacity = (
            state.opacity * _share(state.style[f"{name}-opacity"]) * (found[3] if found else 0)
        )
        return (found[0], found[1], found[2], opacity) if found and opacity > 0 else None

    def _darkest_stop(self, gradient: Element, depth: int = 0) -> Colour | None:
        check_depth(depth)
        stops = []
        for stop in gradient.findall("stop"):
            red, green, blue, opacity = colour(stop.get("stop-color", "")) or (0, 0, 0, 1)
            stops.append((red, green, blue, opacity * _share(stop.get("stop-opacity"))))
        model = self._target(gradient.get("href"), "linearGradient", "radialGradient")
        if not stops and model is not None:
            return self._darkest_stop(model, depth + 1)
        self.has_fading |= len({tone(stop, paper=1) > 1 - FAINT for stop in stops}) > 1
        return min(stops, key=lambda stop: tone(stop, paper=1), default=None)

    def _box(self, element: Element, state: _State, use: Element | None) -> Array:
        """The corner and the size of its curves, in its own coordinates."""
        alone = _State(np.eye(3), state.size, role="clipPath", depth=state.depth)
        curves = list(curves_of([own.paint for own in self._content(element, alone, use)]))
        fine = [Curve(c.at, np.linspace(c.stops[0], c.stops[-1], 257)) for c in curves]
        low, high = bounds(fine) if curves else np.zeros((2, 2))
        return np.array([low, high - low])

    def _transform(self, element: Element, state: _State, use: Element | None) -> Array:
        """The renderer knows only a part of CSS's transforms, so it gets the matrix."""
        is_own = element.get("transform-box", "view-box") != "view-box"
        box = self._box(element, state, use) if is_own else np.array([(0, 0), state.size], float)
        matrix = geometry.transform(element, box)
        entries = " ".join(map(repr, matrix[:, :2].ravel().tolist()))
        self._edits[element] |= {"transform": f"matrix({entries})", "transform-origin": "0 0"}
        return matrix

    def _windowed(
        self, element: Element, window: Element | None, state: _State, use: Element | None
    ) -> _State:
        """With a clip path or a mask. A mask shows what lies under its light parts."""
        if window is None:
            return state
        inner = _entered(
            window, _State(state.matrix, state.size, role=window.tag, depth=state.depth)
        )
        if element.tag == "use":
            inner = inner.moved(stretch((1, 1), pair(element, "x y", state.size)))
        if window.tag == "mask" and window.get("maskUnits") == "userSpaceOnUse":
            corner, size = _mask_region(window, state.size)
            state = replace(state, windows=state.windows + inner.framed(corner, size).windows)
        elif window.tag == "mask" and {"x", "y", "width", "height"} & set(window.keys()):
            box, (corner, size) = self._box(element, state, use), _mask_region(window, (1, 1))
            state = state.framed(box[0] + box[1] * corner, box[1] * size)
        if window.tag == "clipPath" and window.get("transform", "none") != "none":
            inner = inner.moved(self._transform(window, inner, None))
        if window.get("clipPathUnits", window.get("maskContentUnits")) == "objectBoundingBox":
            corner, size = self._box(element, state, use)
            inner = replace(inner, matrix=stretch(size, corner) @ state.matrix)
        paints = []
        for paint, fill, _ in (own for child in window for own in self._figures(child, inner)):
            shows = fill and (fill[3] if window.get("mask-type") == "alpha" else tone(fill, 0))
            if fill and ((shows or 0) > FAINT or fill[3] > 1 - FAINT):
                paints.append(paint._replace(erases=(shows or 0) <= FAINT))
        state = replace(state, windows=(*state.windows, paints), depth=inner.depth)
        return self._windowed(
            element, self._target(window.get("clip-path"), "clipPath"), state, use
        )


def tone(parts: Colour, paper: float) -> float:
    """The lightness of a colour on paper of that lightness, from 0 to 1."""
    return parts[3] * (max(parts[:3]) + min(parts[:3])) / 2 + (1 - parts[3]) * paper


def _entered(element: Element, state: _State) -> _State:
    check_depth(state.depth)
    own = {k: v for k, v in element.items() if k in _INHERITED and v != "inherit"}
    opacity = state.opacity * _share(element.get("opacity"))
    return replace(state, style=state.style | own, opacity=opacity, depth=state.depth + 1)


def _in_viewport(element: Element, state: _State, use: Element | None) -> _State:
    corner = pair(element, "x y", state.size)
    size = pair(element, "width height", state.size, state.size)
    if use is not None:
        size = pair(use, "width height", state.size, (size[0], size[1]))
    if element.get("overflow") not in ("visible", "auto"):
        state = state.framed(corner, size)
    if (box := geometry.view_box(element)) is None:
        box = np.array([(0, 0), size.clip(1e-300)])
    state = state.moved(geometry.fitted(element, box, corner, size))
    return replace(state, size=(box[1, 0], box[1, 1]))


def _mask_region(mask: Element, size: Size) -> tuple[Array, Array]:
    width, height = size
    corner = pair(mask, "x y", size, (-0.1 * width, -0.1 * height))
    return corner, pair(mask, "width height", size, (1.2 * width, 1.2 * height))


def _applies(element: Element) -> bool:
    """For a reader of English, with no extension."""
    languages = element.get("systemLanguage", "en").split(",")
    is_english = any(own.strip().partition("-")[0] == "en" for own in languages)
    return is_english and "requiredExtensions" not in element.attrib


def _share(text: str | None) -> float:
    return min(max(length(text, 1, 1), 0), 1)


def _may_enclose(ring: list[Curve]) -> bool:
    return len(ring) > 1 or not ring[0].is_straight
