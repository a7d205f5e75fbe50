"""The lengths, transforms and curves of SVG's elements. A matrix is 3 × 3, for points in rows."""

import re
from xml.etree.ElementTree import Element

import numpy as np
import svgelements

from ....common.arrays import Array
from ....common.errors import InputError
from .curves import Bezier, Curve, Ellipse, arc, bezier

SHAPES = "path", "rect", "circle", "ellipse", "line", "polyline", "polygon"
NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_PIXELS = {"": 1, "px": 1, "in": 96, "cm": 96 / 2.54, "mm": 96 / 25.4, "q": 96 / 101.6}
_PIXELS |= {"pt": 4 / 3, "pc": 16, "em": 16, "rem": 16, "ex": 8}
_PLACES = {"left": "0%", "top": "0%", "center": "50%", "right": "100%", "bottom": "100%"}
Size = tuple[float, float]  # of a viewport, which is what a percentage refers to


def numbers(text: str) -> list[float]:
    return list(map(float, NUMBER.findall(text)))


def length(text: str | None, whole: float, default: float = 0.0) -> float:
    """In user units."""
    if not (text and (number := NUMBER.match(text))):
        return default
    factor = (_PIXELS | {"%": whole / 100}).get(text[number.end() :].strip().lower())
    return default if factor is None else float(number[0]) * factor


def pair(element: Element, names: str, size: Size, default: Size = (0, 0)) -> Array:
    """Of a horizontal and a vertical length, as in "x y"."""
    return np.array(list(map(length, map(element.get, names.split()), size, default)))


def stretch(scale: Array | Size, shift: Array | Size) -> Array:
    return np.array([[scale[0], 0, 0], [0, scale[1], 0], [*shift, 1]], float)


def view_box(element: Element) -> Array | None:
    """Its corner and its size."""
    found = numbers(element.get("viewBox", ""))
    return np.reshape(found, (2, 2)) if len(found) == 4 and min(found[2:]) > 0 else None


def fitted(element: Element, box: Array, corner: Array, size: Array) -> Array:
    """The matrix that brings a view box into a viewport."""
    scale, rule = size / box[1], element.get("preserveAspectRatio", "")
    if "none" not in rule:
        scale[:] = scale.max() if "slice" in rule else scale.min()
    shares = [0 if f"{a}Min" in rule else 1 if f"{a}Max" in rule else 0.5 for a in "xY"]
    return stretch(scale, corner + shares * (size - scale * box[1]) - scale * box[0])


def transform(element: Element, box: Array) -> Array:
    """`box` is the corner and the size that its origin and its percentages refer to."""
    own = svgelements.Matrix(element.get("transform"), ppi=96, width=box[1, 0], height=box[1, 1])
    matrix = np.array([[own.a, own.b, 0], [own.c, own.d, 0], [own.e, own.f, 1]], float)
    words = [*element.get("transform-origin", "0 0").lower().split(), "center", "center"][:2]
    if words[0] in ("top", "bottom") or words[1] in ("left", "right"):
        words.reverse()
    origin = box[0] + [length(_PLACES.get(w, w), s) for w, s in zip(words, box[1], strict=True)]
    return np.asarray(stretch((1, 1), -origin) @ matrix @ stretch((1, 1), origin))


def placed(curve: Curve, matrix: Array) -> Curve:
    turn, shift = matrix[:2, :2], matrix[2, :2]
    if isinstance(own := curve.at, Ellipse):
        return Curve(Ellipse(own.centre @ turn + shift, own.axes @ turn), curve.stops)
    assert isinstance(own, Bezier)
    return bezier(own.controls @ turn + shift)


def polygon(points: Array) -> list[Curve]:
    return [bezier(points[k : k + 2]) for k in range(len(points) - 1)]


def rectangle(corner: Array, size: Array) -> list[Curve]:
    return polygon(corner + size * np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]))


def subpaths(element: Element, size: Size) -> list[list[Curve]]:
    """Of one of the SHAPES, in its own coordinates."""
    if element.tag == "path":
        return _of_path(element.get("d", ""))
    if element.tag == "rect":
        return _of_rectangle(element, size)
    if element.tag in ("circle", "ellipse"):
        radius = length(element.get("r"), np.hypot(*size) / 2**0.5)
        radii = np.full(2, radius) if element.tag == "circle" else _radii(element, size)
        centre = pair(element, "cx cy", size)
        quarters = [arc(centre, np.diag(radii), k * np.pi / 2, np.pi / 2) for k in range(4)]
        return [quarters] if radii.min() > 0 else []
    if element.tag == "line":
        return [polygon(np.array([pair(element, "x1 y1", size), pair(element, "x2 y2", size)]))]
    found = numbers(element.get("points", ""))
    points = np.reshape(found[: len(found) // 2 * 2], (-1, 2))
    points = np.concatenate([points, points[:1]]) if element.tag == "polygon" else points
    return [polygon(points)] if len(points) > 1 else []


def _radii(element: Element, size: Size) -> Array:
    """One that is missing equals the other."""
    radii = pair(element, "rx ry", size, (-1, -1))
    return np.where(radii < 0, radii[::-1], radii).clip(0)


def _of_rectangle(element: Element, size: Size) -> list[list[Curve]]:
    corner, sides = pair(element, "x y", size), pair(element, "width height", size)
    if sides.min() <= 0:
        return []
    if not (radii := np.minimum(_radii(element, size), sides / 2)).all():
        return [rectangle(corner, sides)]
    centres = corner + radii + (sides - 2 * radii) * np.array([[1, 1], [0, 1], [0, 0], [1, 0]])
    arcs = [arc(own, np.diag(radii), k * np.pi / 2, np.pi / 2) for k, own in enumerate(centres)]
    lines = [bezier(np.array([arcs[k - 1].rough[-1], arcs[k].rough[0]])) for k in range(4)]
    return [[curve for both in zip(lines, arcs, strict=True) for curve in both]]


def _of_path(data: str) -> list[list[Curve]]:
    try:
        segments = svgelements.Path(
            data.removeprefix("path(").strip("'\")") if data != "none" else ""
        )
    except (ValueError, TypeError, AttributeError, IndexError):
        raise InputError(f"the data of its path {data[:40]!r} are faulty") from None
    found: list[list[Curve]] = [[]]
    for segment in segments:
        if not isinstance(segment, svgelements.Move):
            found[-1].append(_of_segment(segment))
        if isinstance(segment, svgelements.Move | svgelements.Close):
            found.append([])
    return list(filter(None, found))


def _of_segment(segment: svgelements.PathSegment) -> Curve:
    def points(*names: str) -> Array:
        found = (getattr(segment, name, None) for name in names)
        return np.array([(own.x, own.y) for own in found if own is not None], float)

    if isinstance(segment, svgelements.Arc) and segment.sweep:
        start, centre = points("start", "center")
        x, y = axes = points("prx", "pry") - centre
        y *= np.sign(np.linalg.det(axes))  # the sweep counts towards the y axis
        angle = np.arctan2((start - centre) @ y / (y @ y), (start - centre) @ x / (x @ x))
        return arc(centre, axes, angle, segment.sweep)
    return bezier(points("start", "control", "control1", "control2", "end"))
