"""Compares the region that exact curves give with what the renderer resvg paints.

Where they differ by more than a line of pixels, the renderer is right, and its picture is traced.
"""

import io
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, tostring

import contourpy
import numpy as np
import resvg_py
import shapely
from PIL import Image
from scipy import ndimage

from ....common.arrays import Array
from ....common.errors import InputError
from .painting import Paint
from .svg_geometry import Size, polygon

CHECKED, TRACED = 400, 3000  # pixels along the longer side of a view
LEAST_PIXEL = 2e-6  # of the coordinates, which the renderer holds in single precision
BLOT = 3  # pixels across, from which a difference counts
REACH = 8  # pixels around a difference that are traced with it, for its thin ends


@dataclass(frozen=True)
class View:
    """Square pixels over a part of the plane, with the first row at the bottom."""

    low: Array
    pixel: float
    counts: Array  # of columns and rows

    @classmethod
    def of(cls, box: Array, pixels: int) -> "View":
        pixel = max(np.ptp(box, axis=0).max() / pixels, LEAST_PIXEL * np.abs(box).max())
        return cls(box[0], pixel, np.ceil(np.ptp(box, axis=0) / pixel - 1e-6).astype(int).clip(1))

    def box_of(self, mask: Array) -> Array:
        rows, columns = np.flatnonzero(mask.any(axis=1)), np.flatnonzero(mask.any(axis=0))
        corners = [[columns[0], rows[0]], [columns[-1] + 1, rows[-1] + 1]]
        return np.asarray(self.low + self.pixel * np.array(corners))

    def covered(self, region: shapely.Geometry) -> Array:
        """The pixels with an odd number of the region's edges to their left."""
        width, height = self.counts
        points, ring = shapely.get_coordinates(
            shapely.get_rings(shapely.get_parts(region)), return_index=True
        )
        points = (points - self.low) / self.pixel - 0.5
        start, end = points[:-1][ring[1:] == ring[:-1]], points[1:][ring[1:] == ring[:-1]]
        first, last = np.sort(np.ceil([start[:, 1], end[:, 1]]).clip(0, height), axis=0).astype(int)
        edges = np.repeat(np.arange(len(start)), spans := last - first)
        rows = first[edges] + np.arange(len(edges)) - (spans.cumsum() - spans)[edges]
        (x, y), (dx, dy) = start[edges].T, (end - start)[edges].T
        columns = np.ceil(x + (rows - y) * dx / dy).clip(0, width).astype(int)
        flips = np.zeros((height, width + 1), bool)
        np.logical_xor.at(flips, (rows, columns), True)
        return np.logical_xor.accumulate(flips, axis=1)[:, :-1]

    def outlines(self, field: Array) -> list[Array]:
        """Of where the field is above one half."""
        lines = contourpy.contour_generator(z=np.pad(field, 1)).lines(0.5)
        rings = (shapely.simplify(shapely.LineString(line), 0.1) for line in lines)
        found = (self.low + self.pixel * (shapely.get_coordinates(ring) - 0.5) for ring in rings)
        return [ring for ring in found if len(ring) > 3]


@dataclass(frozen=True)
class Renderer:
    drawing: Element  # a group
    matrix: Array  # from its coordinates to the plane
    size: Size  # that its percentages refer to
    level: float  # of lightness, between the body and the paper
    is_light: bool  # the body

    def painted(self, view: View) -> Array:
        width, height = map(str, view.counts)
        root = Element("svg", xmlns="http://www.w3.org/2000/svg", width=width, height=height)
        entries = (self.matrix[:, :2] - [[0, 0], [0, 0], view.low]) / view.pixel
        placed = SubElement(root, "g", transform=f"matrix({' '.join(map(str, entries.ravel()))})")
        width, height = map(str, self.size)
        viewport = {"width": width, "height": height, "viewBox": f"0 0 {width} {height}"}
        SubElement(placed, "svg", viewport, overflow="visible").append(self.drawing)
        paper = "black" if self.is_light else "white"
        try:
            picture = resvg_py.svg_to_bytes(
                tostring(root, "unicode"), background=paper, skip_system_fonts=True, dpi=96
            )
        except (KeyboardInterrupt, MemoryError):
            raise
        except BaseException as error:  # Rust's panic is no `Exception`
            raise InputError(f"it cannot be rendered ({error})") from None
        red, green, blue, _ = map(
            np.asarray, Image.open(io.BytesIO(picture)).convert("RGBA").split()
        )
        twice = np.maximum(np.maximum(red, green), blue).astype(np.int16)
        twice += np.minimum(np.minimum(red, green), blue)
        return np.asarray((twice > 510 * self.level) == self.is_light)


def corrections(
    renderer: Renderer, region: shapely.Geometry, page: Array, is_exact: bool
) -> tuple[list[Paint], float]:
    """Paints that make the region what the renderer shows, and the area that they change."""
    whole = View.of(page, CHECKED)
    shown = renderer.painted(whole)
    boxes = [whole.box_of(shown)] if shown.any() else []
    boxes += [] if region.is_empty else [np.reshape(region.bounds, (2, 2))]
    box = np.clip(widened(np.concatenate(boxes or [page])), *page)
    near = View.of(box, CHECKED)
    is_exact = is_exact and not _blots(shown ^ whole.covered(region)).any()
    if is_exact and near.pixel < whole.pixel / 3:
        is_exact = not _blots(renderer.painted(near) ^ near.covered(region)).any()
    return ([], 0.0) if is_exact else _traced(renderer, region, View.of(box, TRACED))


def widened(points: Array, share: float = 0.05) -> Array:
    margin = share * np.ptp(points, axis=0).max()
    return np.array([points.min(axis=0) - margin, points.max(axis=0) + margin])


def _blots(differences: Array) -> Array:
    """The middles of the squares that differ all over."""
    return np.asarray(ndimage.minimum_filter(differences, BLOT, mode="constant"))


def _traced(renderer: Renderer, region: shapely.Geometry, view: View) -> tuple[list[Paint], float]:
    shown = renderer.painted(view)
    differences = shown ^ view.covered(region)
    if not (blots := _blots(differences)).any():
        return [], 0.0
    zone = ndimage.maximum_filter(blots, 2 * REACH + 1)
    patch, picture = (
        [Paint(list(map(polygon, view.outlines(field))), is_even_odd=True)]
        for field in (zone.astype(np.float32), ndimage.gaussian_filter(shown.astype(np.float32), 1))
    )
    paints = [patch[0]._replace(erases=True), picture[0]._replace(windows=(patch,))]
    return paints, float((differences & zone).sum() * view.pixel**2)
