"""Moves many points at once onto a face, or to where several faces meet, by Newton's method.

Face i has the distance dᵢ = φᵢ/|∇φᵢ| to first order, and the normal nᵢ. Each step is the shortest
s with nᵢ·s = −dᵢ for all of a point's faces, among the directions in which it is free to move.
Gram–Schmidt finds it face by face. A face that is tangent to those before it asks for nothing.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array
from .formulas.formula import Formula

MOST_STEPS = 40
TANGENT = 1e-6  # the angle below which a face adds no direction, in radians


class Projection(NamedTuple):
    points: Array  # where the last step left them
    have_arrived: Array


def project(
    faces: Sequence[Formula],
    points: Array,
    reach: Array | float,
    tolerance: float,
    free: Array | None = None,
    on: Array | None = None,
    most_steps: int = MOST_STEPS,
) -> Projection:
    """Of `points` (point, dim), in steps of at most `reach`, until one is below `tolerance`.

    `free` (point, dim, dim) projects on the directions in which each may move, as from
    `within_planes`. `on` (point, face) marks each one's faces. Both are all by default.
    """
    points, moving = points.copy(), np.arange(len(points))
    have_arrived, reach = np.zeros(len(points), bool), np.broadcast_to(reach, len(points))
    for _ in range(most_steps):
        own = (None if each is None else each[moving] for each in (free, on))
        steps, misses = _shortest_steps(faces, points[moving], *own)
        lengths = np.sqrt(_dot(steps, steps))
        shares = np.minimum(1, reach[moving] / np.maximum(lengths, 1e-300))
        points[moving] += shares[:, None] * steps
        have_arrived[moving] = np.maximum(lengths, misses) <= tolerance
        if not len(moving := moving[lengths > tolerance]):
            break
    return Projection(points, have_arrived)


def within_planes(normals: Array, held: Array) -> Array:
    """The `free` of points that stay in some planes: unit `normals`, and `held` (point, plane)."""
    free = np.tile(np.eye(normals.shape[1]), (len(held), 1, 1))
    for normal, own in zip(normals, held.T, strict=True):
        ways = free[own] @ normal
        free[own] -= _duals(ways)[:, :, None] * ways[:, None]
    return free


def distances_and_normals(face: Formula, points: Array) -> tuple[Array, Array]:
    """To first order. Where a face has no slope or no value, it is far and its normal is zero."""
    values, gradients = face(points), face.gradient(points)
    gradients = np.where(np.isfinite(gradients), gradients, 0)  # `nan_to_num` is much slower
    slopes = np.maximum(np.sqrt(_dot(gradients, gradients)), 1e-150)
    values = _within(np.where(np.isnan(values), 1, values), 1e150)
    return values / slopes, gradients / slopes[..., None]


def _shortest_steps(
    faces: Sequence[Formula], points: Array, free: Array | None, on: Array | None
) -> tuple[Array, Array]:
    """And each point's distance from the farthest of its faces."""
    steps, misses = np.zeros(points.shape), np.zeros(len(points))
    taken: list[tuple[Array, Array]] = []  # the directions so far, each with its dual
    for index, face in enumerate(faces):
        if on is None or on[:, index].all():
            distances, normals = distances_and_normals(face, points)
        elif (own := on[:, index]).any():
            distances, normals = np.zeros(len(points)), np.zeros(points.shape)
            distances[own], normals[own] = distances_and_normals(face, points[own])
        else:
            continue
        ways = normals if free is None else np.einsum("pab,pb->pa", free, normals)
        for way, dual in taken:
            ways = ways - _dot(ways, dual)[:, None] * way
        taken.append((ways, duals := _duals(ways)))
        steps -= _within(distances + _dot(normals, steps), 1e100)[:, None] * duals
        misses = np.maximum(misses, np.abs(distances))
    return steps, misses


def _duals(ways: Array) -> Array:
    """w/|w|², or zero if w is too short to be a direction."""
    squares = _dot(ways, ways)
    return np.asarray(ways / np.where(squares > TANGENT**2, squares, np.inf)[:, None])


def _within(values: Array, bound: float) -> Array:
    return np.asarray(np.minimum(np.maximum(values, -bound), bound))  # `clip` is much slower


def _dot(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("...a,...a->...", first, second))
