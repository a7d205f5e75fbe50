"""SVG drawings, in their user units and with y upwards from the bottom of the page.

What is filled is the body, and a white fill erases. A drawing without fills is read as DXF is.
"""

from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from ....common.arrays import Array
from ....common.errors import InputError, counted
from ..options import NeedsOption, Options, options_text
from . import svg_geometry as geometry
from .curves import ROUGH, Curve, bounds
from .outline import Outline
from .painting import Paint, Painter, Painting, curves_of
from .svg_render import Renderer, corrections, widened
from .svg_scene import FAINT, Figure, Scene, tone
from .svg_styles import plain_tree

OPTIONS = "use", "threshold", "invert"
WHITE, GREY = 0.95, 0.5  # the lightness between body and paper, if the paper is light or dark
NEAR = 2e-3  # in lengths of the drawing: a line so near the edge of a fill only outlines it
ROUNDING = 1e-3  # of a page, whose size programs round


@dataclass(frozen=True)
class _Page:
    matrix: Array  # from user units to the plane
    size: geometry.Size  # that percentages refer to
    box: Array | None  # its lowest and its highest corner in the plane, if it has a size

    @property
    def window(self) -> list[Paint]:
        assert self.box is not None
        return [Paint([geometry.rectangle(self.box[0], self.box[1] - self.box[0])])]


def read(path: Path, suffix: str, options: Options) -> Outline | Painting:
    notes: list[str] = []
    root = plain_tree(path.read_bytes(), notes)
    page = _page(root)
    root.tag = "g"
    scene = Scene(root, page.matrix, page.size, keeps_all=options.use == "paint")
    notes += [f"left out {counted(count, thing)}" for thing, count in scene.left_out.items()]
    notes += ["took a gradient that fades to white as solid"] * scene.has_fading
    if not scene.figures:
        raise InputError("; ".join(["it shows no lines, arcs or curves", *notes]))
    is_light = bool(options.invert)
    level = (GREY if is_light else WHITE) if options.threshold is None else options.threshold / 255
    renderer = Renderer(root, page.matrix, page.size, level, is_light)
    roles = [_role(figure, renderer) for figure in scene.figures]
    pairs = list(zip(scene.figures, roles, strict=True))
    paints = [own.paint._replace(erases=role == "erases") for own, role in pairs if role]
    lines = [own.paint for own, role in pairs if own.is_stroked and role != "adds"]
    painter = Painter([figure.paint for figure in scene.figures], ROUGH)
    region = painter.region(paints)
    if options.use == "lines" or (not options.use and region.is_empty and lines):
        stroked = [figure.paint for figure in scene.figures if figure.is_stroked]
        curves = _shown_lines(stroked, page, painter, notes)
        confirmation = {} if options.use else {"use": "lines"}
        return Outline(curves, "took its lines", tuple(notes), confirmation)
    if options.use != "paint" and lines:
        # A program that writes each arc of an outline by itself may leave it the default fill.
        lines += [own.paint for own, role in pairs if role == "adds" and _is_open_line(own)]
        _check_strays(lines, region, page, painter, notes, is_chosen=bool(options.use))
    if not options.use and scene.has_patterns:
        raise NeedsOption(
            "it is filled with a pattern, which may be a hatching or a lattice. The option "
            "`use: fills` takes such an area as solid, and `use: paint` takes what is painted",
            use="fills",
        )
    if options.threshold is None and options.invert is None:
        _check_background([own for own, role in pairs if role == "adds"], page, painter)
    paints = _as_rendered(paints, region, renderer, scene, page, notes)
    reading = "took all that is painted" if options.use == "paint" else "took its fills"
    side = "lighter" if is_light else "darker"
    return Painting(paints, f"{reading}, if {side} than {255 * level:.0f} of 255", tuple(notes))


def _page(root: Element) -> _Page:
    """If the page has other proportions than its view box, it shows more, less, or a stretch."""
    size = geometry.pair(root, "width height", (0, 0))
    if (view := geometry.view_box(root)) is None:
        box = np.array([(0, 0), size]) if size.min() > 0 else None
        width, height = np.where(size > 0, size, 1000)
        return _Page(geometry.stretch((1, -1), (0, size[1])), (width, height), box)
    size = size if size.min() > 0 else view[1]
    to_page = geometry.fitted(root, view, np.zeros(2), size)
    aspect = to_page[1, 1] / to_page[0, 0]
    aspect = 1 if abs(aspect - 1) < ROUNDING else aspect
    matrix = geometry.stretch((1, -aspect), (0, aspect * (2 * view[0, 1] + view[1, 1])))
    corners = np.array([[0, size[1], 1], [size[0], 0, 1]]) @ np.linalg.inv(to_page) @ matrix
    return _Page(matrix, (view[1, 0], view[1, 1]), corners[:, :2])


def _role(figure: Figure, renderer: Renderer) -> str | None:
    """What its fill does to the body."""
    if figure.fill is None:
        return None
    if (tone(figure.fill, paper=not renderer.is_light) > renderer.level) == renderer.is_light:
        return "adds"
    return "erases" if figure.fill[3] > 1 - FAINT else None


def _is_open_line(figure: Figure) -> bool:
    ends = ((ring[0].rough[0], ring[-1].rough[-1]) for ring in figure.paint.rings)
    return figure.is_stroked and not any(np.allclose(*both) for both in ends)


def _shown_lines(
    lines: list[Paint], page: _Page, painter: Painter, notes: list[str]
) -> list[Curve]:
    """A line that shows in part counts as a whole, for else its loop would be open."""
    frame = () if page.box is None else (shapely.box(*widened(page.box, ROUNDING).ravel()),)
    curves, hidden, cut = [], 0, 0
    for paint in lines:
        windows = [*frame, *map(painter.window, paint.windows)]
        for ring in paint.rings:
            line = shapely.LineString(painter.flat.chain(ring))
            gap = ROUNDING * painter.flat.length
            if all(shapely.dwithin(window, line, gap) for window in windows):
                curves += ring
                cut += any(line.difference(w).length > line.length * NEAR for w in windows)
            else:
                hidden += 1
    where = "off the page or beyond a clip"
    notes += [f"left out {counted(hidden, 'line')} {where}"] * bool(hidden)
    notes += [f"took the whole of {counted(cut, 'line')} partly {where}"] * bool(cut)
    return curves


def _check_strays(
    lines: list[Paint],
    region: shapely.Geometry,
    page: _Page,
    painter: Painter,
    notes: list[str],
    is_chosen: bool,
) -> None:
    """Lines that outline no fill are left out. If they enclose an area, they may be the part."""
    shown = list(map(painter.flat.line, _shown_lines(lines, page, painter, [])))
    if not shown:
        return
    near = NEAR * painter.flat.length
    edge = shapely.MultiLineString(list(shapely.get_rings(shapely.get_parts(region))))
    shapely.prepare(edge)
    samples = (np.vstack([line, (line[0] + line[1]) / 2]) for line in shown)
    is_stray = [not shapely.dwithin(edge, shapely.points(own), near).all() for own in samples]
    strays = [line for line, stray in zip(shown, is_stray, strict=True) if stray]
    if not strays:
        return
    notes.append(f"left out {counted(len(strays), 'curve')} with no fill")
    band = shapely.union_all(shapely.buffer(list(map(shapely.LineString, shown)), near / 2, 1))
    loops = [shapely.Polygon(hole) for part in shapely.get_parts(band) for hole in part.interiors]
    stray = shapely.MultiLineString(strays)
    if not is_chosen and shapely.dwithin(stray, [loop.exterior for loop in loops], near).any():
        raise NeedsOption(
            f"it has both fills, with an area of {region.area:.4g}, and loops of lines with no "
            "fill, as for cutting. The option `use: fills` takes the fills, `use: lines` what the "
            "lines enclose, and `use: paint` all that is painted, with each line at its width",
            use="fills",
        )


def _check_background(figures: list[Figure], page: _Page, painter: Painter) -> None:
    """A colour over the whole page, under other ones, may be paper or part."""
    colours = [own.fill for own in figures if own.fill]
    others = [own for own in colours if np.abs(np.subtract(own, colours[0])).max() > FAINT]
    if page.box is None or not others:
        return
    within = shapely.box(*widened(page.box, -ROUNDING).ravel())
    if painter.region([figures[0].paint]).covers(within):
        ground, *tones = (255 * tone(own, paper=1) for own in (colours[0], *others))
        nearest = min(tones, key=lambda own: abs(own - ground))
        choice = {"threshold": round((ground + nearest) / 2)}
        choice |= {"invert": True} if nearest > ground else {}
        cure = f"give {options_text(choice)}" if abs(nearest - ground) > 2 else "delete it"
        raise NeedsOption(
            "one colour fills its page, and may be a background or the part. If it is a "
            f"background, {cure}. The option `invert: false` takes all but white",
            invert=False,
        )


def _as_rendered(
    paints: list[Paint],
    region: shapely.Geometry,
    renderer: Renderer,
    scene: Scene,
    page: _Page,
    notes: list[str],
) -> list[Paint]:
    box = page.box
    if box is None:
        box = widened(bounds(curves_of([figure.paint for figure in scene.figures])), 0.5)
    traced, area = corrections(renderer, region, box, scene.is_exact)
    if traced:
        notes.append(f"traced an area of {area:.3g} from its picture, where it has no exact curves")
    elif region.is_empty:
        if renderer.is_light:
            raise InputError("it shows no light fills, and `invert: true` makes those the body")
        raise InputError("it shows nothing but white; the option `invert: true` takes white fills")
    beyond = region.difference(shapely.box(*widened(box, ROUNDING).ravel())).area
    if beyond > (1 - ROUNDING) * region.area and not traced:
        notes.append("took what lies off its page, since the page is blank")
        return _as_rendered(paints, region, renderer, scene, replace(page, box=None), notes)
    if beyond:
        notes.append(f"cut off {100 * beyond / region.area:.2g} % of it at the edge of its page")
        window = page.window
        paints = [paint._replace(windows=(*paint.windows, window)) for paint in paints]
    return paints + traced
