import codecs

import ezdxf
import numpy as np
from shape_files import dxf

from . import registry, rings

MANNERS = {}
manner = registry(MANNERS)


def outline(layout, part, **attributes):
    for ring in rings(part):
        layout.add_lwpolyline(ring, close=True, dxfattribs=attributes)


def drawing(draw):
    """From a function that gets the model space and the part, and may return options."""

    def write(path, part):
        options = {}
        path = dxf(path.with_suffix(".dxf"), lambda space: options.update(draw(space, part) or {}))
        return path, options

    return MANNERS.setdefault(draw.__name__, write)


@drawing
def plain(space, part):
    outline(space, part)


@drawing
def invisible(space, part):
    outline(space, part)
    space.add_circle((50, 50), 3, {"invisible": 1})
    space.doc.layout().add_circle((50, 50), 70)


@drawing
def layer_in_another_case(space, part):
    outline(space, part)
    space.doc.layers.add("Sketch").off()
    space.add_circle((50, 50), 3, {"layer": "SKETCH"})


@drawing
def layer_0_in_a_block(space, part):
    outline(space.doc.blocks.new("part"), part)
    space.doc.layers.get("0").off()
    space.add_blockref("part", (0, 0), {"layer": "cut"})


@drawing
def block_on_a_layer_that_is_off(space, part):
    outline(block := space.doc.blocks.new("part"), part, layer="cut")
    block.add_circle((50, 50), 3)
    space.doc.layers.add("off").off()
    space.doc.layers.add("frozen").freeze()
    space.add_blockref("part", (0, 0), {"layer": "off"})
    space.add_blockref("part", (200, 0), {"layer": "frozen"})


@drawing
def sheared_by_nested_blocks(space, part):
    """A turn within a stretch, which no single reference can describe."""
    turn = np.array([[0.6, 0.8], [-0.8, 0.6]])
    inner, outer = map(space.doc.blocks.new, ("inner", "outer"))
    for ring in rings(part):
        inner.add_lwpolyline(ring / [2, -1] @ turn.T, close=True)
    outer.add_blockref("inner", (0, 0), {"rotation": np.degrees(np.arctan2(0.8, 0.6))})
    space.add_blockref("outer", (0, 0), {"xscale": 2, "yscale": -1})


@drawing
def seen_from_below(space, part):
    for ring in rings(part):
        space.add_lwpolyline(ring * [-1, 1], close=True, dxfattribs={"extrusion": (0, 0, -1)})


@drawing
def spline_fit(space, part):
    for ring in rings(part):
        line = space.add_polyline2d([], close=True, dxfattribs={"flags": 4})
        line.append_vertices(1.2 * ring[::2] - 10, {"flags": 16})
        line.append_vertices(ring, {"flags": 8})


@drawing
def pitch_circle(space, part):
    outline(space, part)
    space.doc.linetypes.add("AXIS", [2.0, 1.25, -0.25, 0.25, -0.25])
    space.doc.layers.add("thin", linetype="AXIS")
    space.add_circle((50, 50), 30, {"layer": "thin"})
    space.add_circle((50, 50), 3, {"linetype": "axis"})


@drawing
def framed(space, part):
    outline(space, part, layer="Cut")
    space.add_lwpolyline([(0, 0), (99, 0), (99, 99), (0, 99)], close=True)
    space.add_lwpolyline([(50, 50), (95, 95), (120, 95)], dxfattribs={"layer": "leaders"})
    return {"layers": ("CUT",)}


def _saved_again(encode):
    def write(path, part):
        path = plain(path, part)[0]
        path.write_bytes(encode(path.read_text()))
        return path

    return write


MANNERS["byte_order_mark"] = _saved_again(lambda text: codecs.BOM_UTF8 + text.encode())
MANNERS["utf_16"] = _saved_again(lambda text: text.replace("\n", "\r\n").encode("utf-16"))


@manner
def binary(path, part):
    path = plain(path, part)[0]
    ezdxf.readfile(path).saveas(path, fmt="bin")
    return path
