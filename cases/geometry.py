"""The box and the level set φ, and what can be learnt of them by sampling."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from .arrays import Array
from .formulas.formula import Formula
from .solid import Solid, solid_of

SURVEY_POINTS = {2: 385, 3: 49}  # along each side of the box
ON_CURVE = 1e-9  # the distance, in box lengths, within which a point lies on φ = 0


def lattice(box: Array, counts: Sequence[int] | Array) -> Array:
    """Evenly spaced points that include the box's corners, with shape (*counts, dim)."""
    axes = [np.linspace(low, high, count) for (low, high), count in zip(box, counts, strict=True)]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


@dataclass(frozen=True, eq=False)
class Geometry:
    box: Array  # (dim, 2)
    kind: Literal["boundary", "interface", "crack"]
    level_set: Formula
    crack_extent: Formula | None = None  # ψ: the crack is open where it is negative

    @property
    def dim(self) -> int:
        return len(self.box)

    @property
    def extents(self) -> Array:
        return self.box[:, 1] - self.box[:, 0]

    @property
    def length(self) -> float:
        return float(self.extents.max())

    @cached_property
    def solid(self) -> Solid:
        return solid_of(self.level_set, self.box)

    def grid_shape(self, n: int) -> Array:
        """Cells along each side: n along the longest, and near-square cells."""
        return np.maximum(1, np.rint(n * self.extents / self.length)).astype(int)

    def cell_diameter(self, n: int) -> float:
        return float(np.linalg.norm(self.extents / self.grid_shape(n)))

    def normals(self, points: Array) -> Array:
        """∇φ/|∇φ|, and zero where φ is flat."""
        gradient = np.nan_to_num(self.level_set.gradient(points))
        return gradient / np.maximum(np.linalg.norm(gradient, axis=-1, keepdims=True), 1e-300)

    def on_box(self, points: Array) -> Array:
        """Which sides each point lies on, as (..., dim, 2)."""
        return np.asarray(np.abs(points[..., None] - self.box) <= ON_CURVE * self.length)

    def on_wall(self, points: Array) -> Array:
        """Which coordinates of each point are those of a side of the box."""
        return np.asarray(self.on_box(points).any(axis=-1))

    def on_curve(self, points: Array) -> Array:
        return np.asarray(np.abs(self.level_set(points)) <= ON_CURVE * self.length * self.slope)

    def project(self, points: Array, reach: float, frozen: Array | None = None) -> Array:
        """Newton's method onto φ = 0, in steps of at most `reach`; `frozen` coordinates stay."""
        shape = points.shape
        points = points.reshape(-1, self.dim).copy()
        free = np.ones(points.shape) if frozen is None else ~frozen.reshape(points.shape)
        moving = np.arange(len(points))
        for _ in range(40):
            gradient = np.nan_to_num(self.level_set.gradient(points[moving])) * free[moving]
            slope = np.maximum(np.linalg.norm(gradient, axis=1), 1e-100)
            distance = np.clip(np.nan_to_num(self.level_set(points[moving])) / slope, -reach, reach)
            points[moving] -= (distance / slope)[:, None] * gradient
            moving = moving[np.abs(distance) > 1e-13 * self.length]
            if not len(moving):
                break
        return points.reshape(shape)

    @cached_property
    def survey(self) -> tuple[Array, Array]:
        """A fine lattice over the box, and φ on it."""
        points = lattice(self.box, [SURVEY_POINTS[self.dim]] * self.dim)
        return points, self.level_set(points)

    @cached_property
    def curve_samples(self) -> Array:
        """Points near φ = 0: one on each edge of the survey where φ changes sign."""
        found = []
        for axis in range(self.dim):
            points, values = (np.moveaxis(array, axis, 0) for array in self.survey)
            crossed = (values[:-1] < 0) != (values[1:] < 0)
            start, end = values[:-1][crossed], values[1:][crossed]
            share = (start / (start - end))[:, None]
            found.append((1 - share) * points[:-1][crossed] + share * points[1:][crossed])
        return np.concatenate(found)

    @cached_property
    def curve_points(self) -> Array:
        """The same samples, on φ = 0 to round-off."""
        reach = self.length / SURVEY_POINTS[self.dim]
        return self.project(self.curve_samples, reach, self.on_wall(self.curve_samples))

    @cached_property
    def slope(self) -> float:
        """The typical |∇φ| on φ = 0, which makes φ dimensionless together with `length`."""
        slopes = np.linalg.norm(self.level_set.gradient(self.curve_samples), axis=-1)
        slopes = slopes[np.isfinite(slopes)]
        typical = float(np.median(slopes)) if len(slopes) else 0.0
        return typical or float(np.abs(self.survey[1]).max()) / self.length
