"""From the voxels of a scan, or the pixels of a picture, to a smooth closed skin.

The mask χ is smoothed by a Gaussian G of a given length, and cut at one half. Plain smoothing
would shrink whatever is convex. (2G − G²)χ does not, to second order: Tukey's twicing.
Where the body touches the edge of the scan, it is closed there by a flat face.
"""

from dataclasses import dataclass

import contourpy
import numpy as np
from scipy import ndimage
from skimage.measure import marching_cubes

from ....common.arrays import Array
from ....common.errors import InputError
from ...skins.repair import merged
from ...skins.skin import Skin, of_rings
from .. import limits
from ..limits import check_count
from ..options import Options

THICK = 1.6  # slices that are this many pixels apart get others between them
LONGEST_VOXEL = 500  # in its own widths. Beyond that, two axes have different units.
FILLED_EDGE = 0.8  # a body on more of the edge may well be the background
DOME = 0.4  # of the depth in a last slice: so far below zero, the next leaves half a slab between
NOTICEABLE = 0.02  # a change of the volume
LOSS = 0.1  # of the volume: more than corners
OFF_ZERO = 1e-3  # values are kept so far from the level, lest a triangle have no area


@dataclass(frozen=True, eq=False)
class Voxels:
    mask: Array  # cropped to the body and what smoothing may reach
    axes: Array  # (axis, dim): the step from one voxel to the next
    origin: Array  # the centre of the first voxel
    smooth: float
    kind: str
    reading: str
    notes: tuple[str, ...]

    @property
    def dim(self) -> int:
        return int(self.mask.ndim)

    def skin(self) -> Skin:
        notes, spacing = list(self.notes), np.linalg.norm(self.axes, axis=1)
        if edge_share(self.mask):
            notes.append(f"closed it at the edge of the {self.kind}")
        field, factors = self.mask.astype(np.float32), np.ones(self.dim)
        if self.smooth and self.dim == 3 and spacing.max() > THICK * np.median(spacing):
            factors[spacing.argmax()] = factor = round(spacing.max() / np.median(spacing))
            check_count(self.mask.size * factor, limits.VOXELS, "voxels once they are cubes")
            field = _with_thin_slices(self.mask, spacing, factor)
            notes.append("interpolated between thick slices")
        for_voxels = self.smooth * factors / spacing
        once = ndimage.gaussian_filter(field, for_voxels, mode="nearest")
        field = 2 * once - ndimage.gaussian_filter(once, for_voxels, mode="nearest") - 0.5
        if field.max() <= 0:
            raise InputError("smoothing leaves nothing of the body; give a smaller `smooth`")
        skin = contour(field, least=OFF_ZERO)
        points = self.origin + ((skin.points + 0.5) / factors - 0.5) @ self.axes
        skin = _outward(Skin(points, skin.facets))
        change = skin.volume / (self.mask.sum() * abs(np.linalg.det(self.axes))) - 1
        if abs(change) > NOTICEABLE:
            cure = "; a smaller `smooth` keeps thin parts" * (change < -LOSS and self.smooth > 0)
            cause = "smoothing" if self.smooth else "cutting the corners of its voxels"
            notes.append(f"{cause} changed its size by {100 * change:+.0f} %{cure}")
        return Skin(skin.points, skin.facets, tuple(notes), grain=float(np.median(spacing)))


def cropped(
    mask: Array,
    axes: Array,
    origin: Array,
    options: Options,
    kind: str,
    reading: str,
    notes: tuple[str, ...],
) -> Voxels:
    """By default, smoothing reaches over one voxel, measured along its middle side."""
    spacing = np.linalg.norm(axes, axis=1)
    if not np.isfinite(axes).all() or abs(np.linalg.det(axes)) <= 1e-6 * spacing.prod():
        raise InputError("its voxels have no size: the spacing in its header is zero or not finite")
    if (ratio := spacing.max() / spacing.min()) > LONGEST_VOXEL:
        raise InputError(f"its voxels are {ratio:.3g} times as long as wide; correct its header")
    smooth = float(np.median(spacing)) if options.smooth is None else options.smooth
    (bounds,) = ndimage.find_objects(mask.view(np.uint8))
    if smooth > max((b.stop - b.start) * step for b, step in zip(bounds, spacing, strict=True)):
        raise InputError(f"`smooth` is {smooth:g}, which is more than the size of the body")
    margins = 2 + np.ceil(4 * smooth / spacing).astype(int)
    kept = [slice(max(b.start - m, 0), b.stop + m) for b, m in zip(bounds, margins, strict=True)]
    corner = origin + np.array([part.start for part in kept]) @ axes
    return Voxels(mask[tuple(kept)].copy(), axes, corner, smooth, kind, reading, notes)


def labelled(values: Array, label: float) -> Array:
    if not (mask := values == label).any():
        found = np.unique(values)
        listed = ", ".join(f"{value:g}" for value in found[:12]) + " …" * (len(found) > 12)
        raise InputError(f"it has no label {label:g}; its values are {listed}")
    return np.asarray(mask)


def edge_share(mask: Array) -> float:
    """Of the voxels on the edge of the scan, those in the mask."""
    sides = [np.moveaxis(mask, axis, 0)[[0, -1]].ravel() for axis in range(mask.ndim)]
    return float(np.concatenate(sides).mean())


def _with_thin_slices(mask: Array, spacing: Array, factor: int) -> Array:
    """By interpolating the distance to each slice's outline (Raya and Udupa, 1990)."""
    axis = int(spacing.argmax())
    slices, pixel = np.moveaxis(mask, axis, 0), np.delete(spacing, axis)
    depths = np.zeros(slices.shape, np.float32)
    for depth, inside in zip(depths, slices, strict=True):
        for sign, part in ((1, inside), (-1, ~inside)) if inside.any() else ():
            far = (
                ndimage.distance_transform_edt(part, pixel)
                if not part.all()
                else pixel @ part.shape
            )
            depth += sign * part * (far - pixel.min() / 2)
    # Next to an empty slice, the body ends as a dome.
    is_empty = ~slices.any(axis=(1, 2))
    tops = ndimage.maximum_filter1d(depths.max(axis=(1, 2)), 3)
    depths[is_empty] = -np.maximum(tops[is_empty], pixel.min())[:, None, None] * DOME
    thin = ndimage.zoom(depths, (factor, 1, 1), order=1, mode="nearest", grid_mode=True)
    level = np.quantile(thin, 1 - mask.mean())  # chords between slices would lose volume
    return np.moveaxis(thin > np.clip(level, -spacing.max() / 4, 0), 0, axis).astype(np.float32)


def contour(field: Array, least: float) -> Skin:
    """Of what is above `least`, in voxels. It ends half a voxel beyond the edge of the field."""
    field = np.pad(np.where(np.abs(field) < least, np.float32(-least), field), 1, mode="edge")
    for axis in range(field.ndim):
        rim = np.moveaxis(field, axis, 0)
        rim[[0, -1]] = -np.abs(rim[[0, -1]])
    if field.ndim == 2:
        lines = contourpy.contour_generator(z=field.T).lines(0)
        return _outward(of_rings([np.asarray(line) - 1 for line in lines]))
    points, triangles, *_ = marching_cubes(field, 0)
    return _outward(Skin(*merged(points.astype(float) - 1, triangles.astype(np.int64), 0)))


def _outward(skin: Skin) -> Skin:
    if skin.volume > 0:
        return skin
    if skin.points.shape[1] == 2:
        return of_rings([ring[::-1] for ring in skin.rings()])
    return Skin(skin.points, np.ascontiguousarray(skin.facets[:, ::-1]))
