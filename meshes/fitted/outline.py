"""Recovers the curves φ = 0 in 2D as polylines, with their nodes on φ = 0 and at its corners."""

from itertools import pairwise

import contourpy
import numpy as np

from ...cases.arrays import Array
from ...cases.geometry import ON_CURVE, Geometry, lattice

KINK = np.radians(10)  # a larger turn between two samples may hide a corner
TURN_PER_EDGE = np.radians(30)


def recover_curves(geometry: Geometry, n: int, size: float) -> list[Array]:
    """Polylines with edges of about `size`. Each is closed, or ends at a corner or on the box."""
    resolution = max(2 * n, 256)
    step = geometry.length / resolution
    points = lattice(geometry.box, np.maximum(geometry.grid_shape(resolution), 16) + 1)
    values = geometry.level_set(points)
    values[np.abs(values) < ON_CURVE * geometry.length * geometry.slope] = 0
    contours = contourpy.contour_generator(points[..., 0].T, points[..., 1].T, values.T).lines(0)
    curves = []
    for contour in map(np.asarray, contours):
        line = geometry.project(contour, step, geometry.on_wall(contour))
        line = line[np.append(True, _lengths(line) > 1e-3 * step)]
        line[-1] = line[0] if (contour[0] == contour[-1]).all() else line[-1]
        pieces = _split_at_corners(geometry, line, step) if len(line) > 1 else []
        is_debris = len(pieces) > 1 and _is_closed(line) and _lengths(line).sum() < 6 * step
        if not is_debris:  # sampling breaks the tip of a sharp wedge into islands
            curves += [_resampled(geometry, piece, size) for piece in pieces]
    return curves


def _lengths(line: Array) -> Array:
    return np.asarray(np.linalg.norm(np.diff(line, axis=0), axis=1))


def _is_closed(line: Array) -> bool:
    return bool((line[0] == line[-1]).all())


def _angle(first: Array, second: Array) -> Array:
    return np.asarray(np.arccos(np.clip((first * second).sum(axis=-1), -1, 1)))


def _corners(geometry: Geometry, ends: Array, step: float) -> tuple[Array, Array]:
    """Close in on where the tangents at two `ends` meet. Is there still a kink at that point?"""
    is_corner = np.ones(len(ends), bool)
    for _ in range(5):
        normals = geometry.normals(ends)
        middle = ends.mean(axis=1)
        offsets = (normals * (ends - middle[:, None])).sum(axis=-1, keepdims=True)
        meeting = middle + (np.linalg.pinv(normals, rcond=1e-6) @ offsets)[..., 0]
        is_corner &= _angle(normals[:, 0], normals[:, 1]) > KINK / 2
        ends = geometry.project(meeting[:, None] + 0.1 * (ends - meeting[:, None]), step)
    beyond = np.maximum(geometry.box[:, 0] - meeting, meeting - geometry.box[:, 1]).max(axis=1)
    return meeting, is_corner & geometry.on_curve(meeting) & (beyond < -1e-3 * step)


def _split_at_corners(geometry: Geometry, line: Array, step: float) -> list[Array]:
    closed = _is_closed(line)
    # A sample right on a corner has no normal. It goes, and the corner is found like any other.
    padded = np.concatenate([line[-2:-1], line, line[1:2]])
    nearby = [geometry.normals(line + 1e-4 * (other - line)) for other in (padded[:-2], padded[2:])]
    smooth = _angle(*nearby) < KINK / 2
    smooth[[0, -1]] |= not closed
    if smooth.sum() > 3:
        line = line[smooth]
    if closed and not _is_closed(line):
        line = np.concatenate([line, line[:1]])

    normals = geometry.normals(line)
    kinks = np.flatnonzero(_angle(normals[:-1], normals[1:]) > KINK)
    if not len(kinks):
        return [line]
    corners, is_corner = _corners(geometry, np.stack([line[kinks], line[kinks + 1]], axis=1), step)
    kinks = kinks[is_corner]
    line = np.insert(line, kinks + 1, corners[is_corner], axis=0)
    breaks = [0, *(kinks + 1 + np.arange(len(kinks))), len(line) - 1]
    pieces = [line[start : end + 1] for start, end in pairwise(breaks)]
    if closed and len(pieces) > 1:
        pieces = [np.concatenate([pieces[-1], pieces[0][1:]]), *pieces[1:-1]]
    return pieces


def _resampled(geometry: Geometry, line: Array, size: float) -> Array:
    """Evenly spaced nodes, closer where the curve turns fast."""
    lengths = _lengths(line)
    nudged = line[:-1] + np.array([0.01, 0.99])[:, None, None] * np.diff(line, axis=0)
    turns = np.minimum(_angle(*geometry.normals(nudged)), TURN_PER_EDGE)
    progress = np.append(0, np.maximum(lengths / size, turns / TURN_PER_EDGE).cumsum())
    count = max(round(progress[-1]), 4 if _is_closed(line) else 1 + int(turns.sum() > KINK))
    stops = np.linspace(0, progress[-1], count + 1)[1:-1]
    inner = np.stack([np.interp(stops, progress, column) for column in line.T], axis=1)
    return np.concatenate([line[:1], geometry.project(inner, size), line[-1:]])
