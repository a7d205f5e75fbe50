"""DXF drawings: which of the lines, arcs and splines that they show make the outline."""

import codecs
import io
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from ezdxf import filemanagement, recover
from ezdxf.lldxf.const import DXFStructureError

from ....common.errors import InputError, counted, unknown
from ...skins.skin import Skin
from ..limits import unreadable
from ..options import NeedsOption, Options
from .curves import ROUGH, Curve, bounds
from .dxf_entities import CURVES, Drawing, Shown
from .outline import Outline

OPTIONS = ("layers",)
_UNITS = {1: "inches", 2: "feet", 4: "millimetres", 5: "centimetres", 6: "metres"}
# What may be a part of the shape, but is no curve. Text, dimensions and hatching never are.
_UNREAD = "REGION", "3DSOLID", "BODY", "3DFACE", "MESH", "POLYLINE", "MLINE", "ACAD_PROXY_ENTITY"
_NOTES = re.compile(
    r"(?<![a-z])(frame|border|title|titleblock|notes?|dims?|dimensions?|text|anno|annot\w*|ttlb"
    r"|construction|cent(er|re)\w*|defpoints|v(iew)?ports?|rahmen|cartouche)(?![a-z])"
)
_WRONG_BLOCKS = {  # the fault, its cure, and what is done without that
    "missing block": ("is in another file", "Bind the external reference", "left out"),
    "clipped block": ("is shown only in part", "Explode and trim it", "took the whole of"),
}


def read(path: Path, suffix: str, options: Options) -> Outline:
    chosen = {name.lower() for name in options.layers or ()}
    drawing = Drawing(document := _document(path), switched_on=chosen)
    everything, names = drawing.shown(), drawing.spellings
    if wrong := chosen - names.keys():
        raise InputError(f"`layers`: {unknown('layer', min(wrong), names.values())}")
    counts: Counter[str] = Counter()
    for own in everything:
        counts.update({own.layer: len(own.curves)} if own.curves else {})

    def listed(layers: Iterable[str]) -> str:
        return ", ".join(f"{names[own]!r} ({counted(counts[own], 'curve')})" for own in layers)

    choice = f"The option `layers` picks those that count, of {listed(counts)}"
    wanted = [own for own in everything if own.layer in chosen or not chosen]
    shown, notes = _outlined(wanted, chosen)
    if not (used := list(dict.fromkeys(own.layer for own in shown))):
        cure = choice if counts else _why_empty(everything, drawing, document)
        raise InputError(f"its model space shows no lines, arcs or curves. {cure}")
    confirmation = {} if chosen else {"layers": tuple(names[layer] for layer in used)}
    notes += _wrong_blocks(wanted, confirmation)
    if not chosen and (doubtful := _doubtful_layer(shown, used)):
        raise NeedsOption(
            f"the loops on its layer {names[doubtful]!r} may belong to the part, or be a frame or "
            f"notes. {choice}",
            **confirmation,
        )
    reading = f"read the layers {listed(used)}"
    if others := [layer for layer in counts if layer not in used]:
        reading += f", and not {listed(others)}"
    if hidden := sorted(drawing.hidden):
        reading += f"; hidden layers: {', '.join(repr(names[layer]) for layer in hidden)}"
    if (unit := _UNITS.get(document.units)) and _names_a_unit(path):
        reading += f"; its header gives its unit as {unit}"
    curves = [curve for own in shown for curve in own.curves]
    if not np.ptp(bounds(curves), axis=0).all():
        raise InputError("seen from above, it is one line; turn the drawing into the xy plane")
    return Outline(curves, reading, tuple(notes), confirmation, choice * (len(used) > 1))


def _names_a_unit(path: Path) -> bool:
    """ezdxf makes one up for a file that does not."""
    with path.open("rb") as file:
        return b"$INSUNITS" in file.read(100_000).replace(b"\0", b"")


def _why_empty(shown: list[Shown], drawing: Drawing, document: Any) -> str:
    if kinds := sorted({own.kind for own in shown}):
        return f"It has only {', '.join(kinds)}; draw their boundaries, or explode them"
    if any(own.dxftype() in CURVES for layout in document.layouts for own in layout):
        hidden = ", ".join(repr(drawing.spellings[layer]) for layer in sorted(drawing.hidden))
        return "They are in the paper space" + f", or on the hidden layers {hidden}" * bool(hidden)
    return "Draw the outline there"


def _document(path: Path) -> Any:
    with path.open("rb") as file:
        start = file.read(3)
    if start.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = path.read_text("utf-8-sig" if start == codecs.BOM_UTF8 else "utf-16", "replace")
        return filemanagement.read(io.StringIO(text))
    try:
        return filemanagement.readfile(path)
    except (OSError, DXFStructureError):
        if not (data := path.read_bytes()).rstrip(b"\x1a\0 \r\n").endswith(b"EOF"):
            raise InputError(unreadable(".dxf")) from None
    document, audit = recover.read(io.BytesIO(data.lstrip()))  # it forgives a lax writer
    if audit.errors or any("entity" in fix.message.lower() for fix in audit.fixes):
        raise InputError(unreadable(".dxf"))
    return document


def _wrong_blocks(shown: list[Shown], confirmation: dict[str, Any]) -> list[str]:
    notes = []
    for kind, name in dict.fromkeys((own.kind, own.name) for own in shown if own.name):
        fault, cure, done = _WRONG_BLOCKS[kind]
        if confirmation:
            raise NeedsOption(
                f"its block {name!r} {fault}. {cure}. If it is no part of the shape, name the "
                "layers that count in the option `layers`",
                **confirmation,
            )
        notes.append(f"{done} the block {name!r}, which {fault}")
    return notes


def _outlined(shown: list[Shown], chosen: set[str]) -> tuple[list[Shown], list[str]]:
    """Dashed lines are axes and hidden edges, unless a drawing or a chosen layer has no others."""
    unread = Counter(own.kind for own in shown if own.kind in _UNREAD and not own.curves)
    notes = [f"left out {count} of type {kind}; explode those" for kind, count in unread.items()]
    drawn = [own for own in shown if own.curves]
    solid = {own.layer for own in drawn if not own.is_dashed}
    kept = [own for own in drawn if not (own.is_dashed and solid) or own.layer in chosen - solid]
    if dashed := len(drawn) - len(kept):
        notes.append(f"left out {counted(dashed, 'dashed line')}")
    if wide := sum(own.is_wide for own in kept):
        notes.append(f"took {counted(wide, 'wide polyline')} with no width")
    return kept, notes


def _doubtful_layer(shown: list[Shown], layers: list[str]) -> str | None:
    """One with loops, that has the name of notes, or is a frame around a part with holes."""
    curves: dict[str, list[Curve]] = {layer: [] for layer in layers}
    for own in shown:
        curves[own.layer] += own.curves
    if len(layers) == 1:
        return None
    for layer in filter(_NOTES.search, layers):
        if _has_loops(curves[layer]):
            return layer
    return _frame(curves)


def _frame(curves: dict[str, list[Curve]]) -> str | None:
    """The layer of straight lines along the axes, around others that have holes of their own."""
    whole = bounds(curve for own in curves.values() for curve in own)
    for layer, own in curves.items():
        is_ruled = all(c.is_straight and not np.ptp(c.rough, axis=0).all() for c in own)
        if is_ruled and _has_loops(own) and (bounds(own) == whole).all():
            within = [curve for name, other in curves.items() if name != layer for curve in other]
            if (skin := _skin(within)) and (skin.shells()[1] < 0).any():
                return layer
    return None


def _has_loops(curves: list[Curve]) -> bool:
    return _skin(curves) is not None


def _skin(curves: list[Curve]) -> Skin | None:
    try:
        return Outline(curves, sag=ROUGH).skin()
    except InputError:
        return None
