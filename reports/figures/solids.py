"""Draws a 3D case: its shaded surface in the colours of its conditions, with axes and sizes."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from matplotlib import colors, patheffects
from scipy import ndimage

from ...cases import Case
from ...cases.schema import BOX_SIDES
from ...common.arrays import Array
from ...geometry.skins.distance import Tree
from ...geometry.skins.skin import Skin
from ...meshes.mesh import MeshingError
from ...meshes.surfaces import body_surface, sampled_surface
from ..words import shortened
from .pictures import bare
from .shading import Picture, view_from

# From four corners of a tetrahedron, so that every direction faces one of them.
VIEWS = [view_from(*angles) for angles in ((-55, 27), (35, -27), (125, 27), (215, -27))]
SAMPLES = 110  # along the box, for a body that formulas bound
SEEN = 5  # pixels across: a narrower patch is a speck, or only the rim of a hidden face
PANEL_POINTS = 200  # about the height of a view
HALO = [patheffects.withStroke(linewidth=1.8, foreground="white")]


def surface_of(case: Case) -> Skin | None:
    """Of the body, or of what is inside an interface. Nothing if it is too thin to be sampled."""
    surface = body_surface if case.geometry.is_faceted else sampled_surface
    try:
        return surface(case.geometry, SAMPLES)
    except MeshingError:
        return None


def draw_solid(
    axes: Sequence[Any],
    case: Case,
    skin: Skin,
    palette: Mapping[int, str],
    pixels: int,
    numbered: bool,
) -> set[int]:
    """One view in each of the `axes`. `palette` has a colour for each result of `Case.match`.

    It returns those that can be seen.
    """
    tree, numbers, seen = Tree(skin.points, skin.facets), [], set[int]()
    void = _void(skin)
    axes[0].figure.note("Every second view is cut open, to show a void.", void is not None)
    for index, (ax, view) in enumerate(zip(axes, VIEWS, strict=False)):
        picture = Picture.of(skin, tree, view, pixels, void if index % 2 else None)
        faces = _faces(case, skin, picture) * ~picture.is_cut
        matches = _matches(case, picture.points[picture.body], faces[picture.body])
        known, places = np.unique(matches, return_inverse=True)
        seen.update(match for match in known.tolist() if _is_seen(picture, matches == match))
        picture.show(ax, colors.to_rgba_array([palette[k] for k in known])[places, :3], faces)
        _frame(ax, skin.bounds, view)
        mark_probes(ax, case, view[:2], partial(_is_hidden, case, tree, view))
        numbers.append(picture.widest_places(faces) if numbered else {})
    _number(axes, numbers, pixels)
    axes[0].figure.note("The numbers are those of the part's faces.", any(numbers))
    return seen


def _is_seen(picture: Picture, chosen: Array) -> bool:
    pixels = np.zeros(picture.body.shape, bool)
    pixels[picture.body] = chosen
    return bool(ndimage.minimum_filter(pixels, SEEN).any())


def _void(skin: Skin) -> Array | None:
    """The middle of the largest one. Every other view is cut open there."""
    shells, volumes = skin.shells()
    corners = skin.points[skin.facets[shells == volumes.argmin()]]
    return corners.mean(axis=(0, 1)) if volumes.min() < -1e-4 * volumes.max() else None


def _is_hidden(case: Case, tree: Tree, view: Array, point: Array) -> bool:
    start = point + 0.02 * case.geometry.length * view[2]
    return bool(tree.hits(start[None], view[2:])[0][0] >= 0)


def mark_probes(
    ax: Any, case: Case, to_plane: Array, is_hidden: Callable[[Array], bool] = lambda point: False
) -> None:
    """One that is within or behind the body is faint."""
    for point in {tuple(probe.point): probe.point for probe in case.probes}.values():
        names = ", ".join(probe.name for probe in case.probes if (probe.point == point).all())
        style = {"color": "k", "alpha": 0.35} if is_hidden(point) else {"path_effects": HALO}
        ax.plot(*to_plane @ point, "k+", ms=9, mew=1.3, alpha=style.get("alpha"))
        ax.figure.note("A cross is a probe: a point at which a value is reported.")
        ax.figure.note("A faint one is within or behind the body.", "alpha" in style)
        ax.annotate(
            shortened(names, 24), to_plane @ point, (5, 5), textcoords="offset points", **style
        )


def _faces(case: Case, skin: Skin, picture: Picture) -> Array:
    """The face of the CAD part that each pixel sees, or 0."""
    faces = np.zeros(picture.facets.shape, int)
    if skin.faces is not None:
        faces[picture.body] = skin.faces[picture.facets[picture.body]]
    elif case.part:
        faces[picture.body] = case.part.nearest(picture.points[picture.body])
    return faces


def _matches(case: Case, points: Array, faces: Array) -> Array:
    geometry = case.geometry
    matches = case.match("surface", case.onto_surface(points, geometry.length / SAMPLES, 0), faces)
    margin = 1e-6 if geometry.is_faceted else 0.5 / SAMPLES  # facets are drawn as they are
    walls = np.abs(points[..., None] - geometry.box) < margin * geometry.length
    for place, on_wall in zip(BOX_SIDES, walls.reshape(-1, 6).T, strict=True):
        matches[on_wall] = case.match(place, points[on_wall])
    return matches


def _frame(ax: Any, bounds: Array, view: Array) -> None:
    """For each axis, the outermost edge of the bounds, with its range and a head at its far end."""
    centre, length = bounds.mean(axis=1), np.ptp(bounds, axis=1).max()
    corners = np.array(list(product(*bounds)))
    for axis, name in enumerate("xyz"):
        along = view[:2, axis] / np.linalg.norm(view[:2, axis])
        out = along[::-1] * [1, -1]
        out *= -np.sign(out[0] if axis == 2 else out[1])  # to the left, or else downwards
        starts = corners[corners[:, axis] == bounds[axis, 0]]
        start = starts[((starts - centre) @ view[:2].T @ out).argmax()] @ view[:2].T
        start = start + 0.03 * length * out
        end = start + np.ptp(bounds[axis]) * view[:2, axis]
        arrow = {"arrowstyle": "->", "color": "#555555", "shrinkA": 0, "shrinkB": 0, "lw": 0.7}
        ax.annotate("", end, start, arrowprops=arrow, annotation_clip=False)
        low, high = (_rounded(value, length) for value in bounds[axis])
        middle, angle = (start + end) / 2 + 0.05 * length * out, np.arctan2(along[1], along[0])
        upright = (np.degrees(angle) + 89) % 180 - 89
        style = {"ha": "center", "va": "center", "fontsize": 7, "rotation": upright}
        ax.text(*middle, f"{name}: {low} to {high}", **style)
        ax.update_datalim([start, end, middle + 0.04 * length * out])
    ax.autoscale()
    bare(ax)


def _rounded(value: float, length: float) -> str:
    """To three or four digits of the length."""
    return f"{round(value, 2 - int(np.floor(np.log10(length / 2)))) + 0:.10g}".replace("-", "−")


def _number(axes: Sequence[Any], found: list[dict[int, tuple[float, Array]]], pixels: int) -> None:
    """Wherever a face has room, and in its best view unless another number is in the way."""
    widest: dict[int, float] = {}
    for number, (width, _) in (item for places in found for item in places.items()):
        widest[number] = max(width, widest.get(number, 0))
    for ax, view, places in zip(axes, VIEWS, found, strict=False):
        taken: list[tuple[Array, Array]] = []  # the middle and the half sizes of each label
        per_point = np.ptp(ax.get_ylim()) / PANEL_POINTS
        for number, (width, point) in sorted(places.items(), key=lambda item: -item[1][0]):
            size, at = np.clip(130 * width / pixels, 3.5, 7), view[:2] @ point
            reach = per_point * size * np.array([0.33 * len(str(number)), 0.5])
            is_free = not any((np.abs(at - other) < reach + its).all() for other, its in taken)
            if is_free and (width > 0.025 * pixels or width == widest[number]):
                style = {"fontsize": size, "ha": "center", "va": "center", "path_effects": HALO}
                ax.text(*at, str(number), **style)
                taken.append((at, reach))
