"""What a DXF drawing shows in its model space, with every block in its places, as AutoCAD does.

In a block, an entity on layer 0 takes the layer of the block's reference. A reference on a frozen
layer hides the whole block, and one on a layer that is off only what takes that layer.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import ezdxf.math
import numpy as np
from ezdxf.entities.ellipse import Ellipse
from ezdxf.xclip import XClip
from scipy.interpolate import BSpline, make_interp_spline

from ....common.arrays import Array
from ....common.errors import InputError
from .. import limits
from ..limits import check_count
from .curves import Curve, arc, bezier

DEEPEST_BLOCK = 20
CURVES = "LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE"
_FRAME_VERTEX = 16  # a flag: it steers a spline-fit polyline, and does not lie on it


class Shown(NamedTuple):
    kind: str  # the type of the entity, or what is wrong with a reference to a block
    layer: str  # in lower case, since DXF knows no letter case in names
    is_dashed: bool
    curves: list[Curve]
    name: str = ""  # of a block
    is_wide: bool = False


class _Context(NamedTuple):
    """What an entity takes from the references around it."""

    matrix: Array  # (4, 4), for points in rows
    layer: str = "0"
    linetype: str = "continuous"


@dataclass(frozen=True, eq=False)
class _Rational:
    spline: BSpline  # of w·x, w·y and the weight w

    def __call__(self, parameters: Array) -> Array:
        values = self.spline(parameters)
        return np.asarray(values[:, :2] / values[:, 2:])


class Drawing:
    def __init__(self, document: Any, switched_on: Iterable[str] = ()) -> None:
        self._space = document.modelspace()
        self.layers = {layer.dxf.name.lower(): layer for layer in document.layers}
        self.spellings = {name: layer.dxf.name for name, layer in self.layers.items()}
        others = self.layers.keys() - set(switched_on)
        self._frozen = {name for name in others if self.layers[name].is_frozen()}
        self.hidden = self._frozen | {name for name in others if self.layers[name].is_off()}
        self._dashed = {own.dxf.name.lower() for own in document.linetypes if _has_gaps(own)}
        self._pieces: dict[int, list[Any]] = {}
        # Each piece of a polyline or a spline counts as one.
        check_count(_cost(self._space, {}, 0), limits.CURVES, "entities")

    def shown(self) -> list[Shown]:
        return list(self._shown(self._space, _Context(np.eye(4))))

    def _shown(self, entities: Iterable[Any], around: _Context) -> Iterator[Shown]:
        for entity in entities:
            kind, dxf = entity.dxftype(), entity.dxf
            if not dxf.is_supported("layer") or dxf.invisible:
                continue
            layer = around.layer if dxf.layer == "0" else dxf.layer.lower()
            self.spellings.setdefault(dxf.layer.lower(), dxf.layer)  # a table need not list it
            by_layer = self.layers[layer].dxf.linetype.lower() if layer in self.layers else ""
            linetype = dxf.linetype.lower()
            linetype = {"bylayer": by_layer, "byblock": around.linetype}.get(linetype, linetype)
            if kind == "INSERT" and layer not in self._frozen:
                yield from self._placed(entity, _Context(around.matrix, layer, linetype))
            elif layer not in self.hidden:
                curves = [_curve(piece, around.matrix) for piece in self._pieces_of(entity)]
                is_wide = kind.endswith("POLYLINE") and entity.has_width
                yield Shown(kind, layer, linetype in self._dashed, curves, is_wide=is_wide)

    def _placed(self, insert: Any, own: _Context) -> Iterator[Shown]:
        name, block = insert.dxf.name, insert.block()
        if block is None or (block.block.is_xref and not len(block)):
            yield Shown("missing block", own.layer, False, [], name)
            return
        if insert.has_extension_dict and XClip(insert).is_clipping_enabled:
            yield Shown("clipped block", own.layer, False, [], name)
        for copy in insert.multi_insert() if insert.mcount > 1 else [insert]:
            matrix = np.array(list(copy.matrix44().rows())) @ own.matrix
            yield from self._shown(block, own._replace(matrix=matrix))

    def _pieces_of(self, entity: Any) -> list[Any]:
        """Lines, ellipses and splines."""
        if (kind := entity.dxftype()) not in CURVES:
            return []
        if id(entity) not in self._pieces:
            if kind == "POLYLINE":
                kept = [own for own in entity.vertices if not own.dxf.flags & _FRAME_VERTEX]
                entity.vertices[:] = kept or entity.vertices
            pieces = entity.virtual_entities() if kind.endswith("POLYLINE") else [entity]
            self._pieces[id(entity)] = [_tool(own) for own in pieces if own.dxftype() in CURVES]
        return self._pieces[id(entity)]


def _has_gaps(linetype: Any) -> bool:
    return any(tag.code == 49 and tag.value < 0 for tag in linetype.pattern_tags.tags)


def _cost(entities: Iterable[Any], known: dict[str, int], depth: int) -> int:
    """With every block in its places, but without placing any."""
    if depth > DEEPEST_BLOCK:
        raise InputError(f"its blocks nest beyond the limit of {DEEPEST_BLOCK} levels")
    total = 0
    for entity in entities:
        if (kind := entity.dxftype()) == "INSERT":
            if (name := entity.dxf.name) not in known:
                known[name] = _cost(entity.block() or (), known, depth + 1)
            total += entity.mcount * max(known[name], 1)
        elif kind == "SPLINE":
            total += max(entity.control_point_count(), entity.fit_point_count(), 1)
        else:
            total += max(len(entity), 1) if kind.endswith("POLYLINE") else 1
    return total


def _tool(entity: Any) -> Any:
    """The two ends of a line, or else ezdxf's description of the curve."""
    if (kind := entity.dxftype()) == "LINE":
        return np.array([entity.dxf.start.xyz, entity.dxf.end.xyz])
    if kind == "SPLINE" and entity.closed and not entity.control_point_count():
        return _closed_through(np.array(entity.fit_points))
    return (Ellipse.from_arc(entity) if kind in ("ARC", "CIRCLE") else entity).construction_tool()


def _closed_through(points: Array) -> Any:
    """The smooth closed cubic through fit points. ezdxf would leave it open."""
    points = np.vstack([points[:-1] if np.allclose(points[0], points[-1]) else points, points[:1]])
    lengths = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
    spline = make_interp_spline(lengths, points, bc_type="periodic")
    return ezdxf.math.BSpline(spline.c, knots=spline.t - spline.t[0])


def _curve(tool: Any, matrix: Array) -> Curve:
    """As seen from above."""
    turn, shift = matrix[:3, :2], matrix[3, :2]
    if isinstance(tool, np.ndarray):
        return bezier(tool @ turn + shift)
    if hasattr(tool, "major_axis"):
        axes = np.array([tool.major_axis.xyz, tool.minor_axis.xyz]) @ turn
        return arc(tool.center.xyz @ turn + shift, axes, tool.start_param, tool.param_span)
    points = np.array([point.xyz for point in tool.control_points]) @ turn + shift
    weighted = np.insert(points, 2, 1, axis=1) * np.reshape(tool.weights() or 1, (-1, 1))
    knots = np.array(tool.knots())
    spans = np.unique(knots[tool.degree : len(knots) - tool.degree])
    stops = np.interp(np.arange(0, len(spans) - 0.9, 0.25), np.arange(len(spans)), spans)
    return Curve(_Rational(BSpline(knots, weighted, tool.degree)), stops)
