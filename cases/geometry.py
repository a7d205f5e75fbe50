"""The box and the level set φ, and what can be learnt of them by sampling."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from .arrays import Array
from .costs import described_property
from .formulas.distances import Gradient, distance_to, signed_shape, sole_shape
from .formulas.formula import Formula
from .solid import Solid, solid_of

if TYPE_CHECKING:
    from .shapes.shape import FileShape

SURVEY_POINTS = {2: 385, 3: 49}  # along each side of the box
ON_CURVE = 1e-9  # the distance, in box lengths, within which a point lies on φ = 0
SAME_FACE = 0.9  # the cosine between two normals


def lattice(box: Array, counts: Sequence[int] | Array) -> Array:
    """Evenly spaced points that include the box's corners, with shape (*counts, dim)."""
    axes = [np.linspace(low, high, count) for (low, high), count in zip(box, counts, strict=True)]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


def around(values: Array, pick: np.ufunc) -> Array:
    """The least or the largest value on a lattice, among each point and its neighbours."""
    for axis in range(values.ndim):
        given = np.moveaxis(values, axis, 0)
        values = given.copy()
        pick(values[1:], given[:-1], out=values[1:])
        pick(values[:-1], given[1:], out=values[:-1])
        values = np.moveaxis(values, 0, axis)
    return values


def near_zero(values: Array) -> Array:
    """The points of a lattice where a function is no larger than its variation around them."""
    variation = around(values, np.maximum) - around(values, np.minimum)
    return np.asarray(np.abs(values) <= 0.5 * variation)


def _unit(gradients: Array) -> Array:
    gradients = np.nan_to_num(gradients)
    return gradients / np.maximum(np.linalg.norm(gradients, axis=-1, keepdims=True), 1e-300)


@dataclass(frozen=True, eq=False)
class Geometry:
    box: Array  # (dim, 2)
    kind: Literal["boundary", "interface", "crack"]
    level_set: Formula
    crack_extent: Formula | None = None  # ψ: the crack is open where it is negative
    holds_shapes: bool = False  # whether the box is clear of every shape from a file
    is_of_a_case: bool = False  # then what describes it is off the clock: see `costs`

    @property
    def dim(self) -> int:
        return len(self.box)

    @property
    def extents(self) -> Array:
        return self.box[:, 1] - self.box[:, 0]

    @property
    def length(self) -> float:
        return float(self.extents.max())

    @described_property
    def solid(self) -> Solid:
        return solid_of(self.level_set, self.box)

    @property
    def shapes(self) -> tuple["FileShape", ...]:
        """From files. Their distances are costly, so whoever can asks for few."""
        return self.level_set.shapes

    @property
    def shape(self) -> "FileShape | None":
        """The one whose signed distance φ is, if it is nothing else."""
        return sole_shape(self.level_set.expressions.item())

    @property
    def is_whole_shape(self) -> bool:
        """Whether φ is a shape's distance, and the box holds all of it."""
        return bool(self.shape) and self.holds_shapes

    @property
    def slack(self) -> float:
        """How far the true faces of a CAD part may be from φ = 0."""
        return max((shape.skin.tolerance for shape in self.shapes), default=0.0)

    def on_lattice(self, formula: Formula, points: Array, reach: float) -> Array:
        """φ or one of its faces. Where a shape is itself a face, its distance ends at `reach`."""
        faces = [face.expressions.item() for face in self.solid.faces if face.shapes]
        if not formula.shapes or not all(signed_shape(face)[0] for face in faces):
            return formula(points)
        near = {distance_to(s): s.distance.on_lattice(points, reach) for s in formula.shapes}
        return formula.given(points, near)

    def grid_shape(self, n: int) -> Array:
        """Cells along each side: n along the longest, and near-square cells."""
        return np.maximum(1, np.rint(n * self.extents / self.length)).astype(int)

    def cell_diameter(self, n: int) -> float:
        return float(np.linalg.norm(self.extents / self.grid_shape(n)))

    def normals(self, points: Array) -> Array:
        """∇φ/|∇φ|, and zero where φ is flat."""
        return _unit(self.level_set.gradient(points))

    def smooth_normals(self, points: Array) -> Array:
        """As `normals`, but on a shape from a file, of the surface that its facets stand for."""
        smooth = {Gradient(*distance_to(s).args): s.distance.rounded(points) for s in self.shapes}
        return _unit(self.level_set.gradient.given(points, smooth))

    def true_normals(self, points: Array, rough: Array) -> Array:
        """In place of a mesh's `rough` normals; zero where an edge's other face is the nearer."""
        normals = self.smooth_normals(points)
        cosines = (normals * rough).sum(axis=-1, keepdims=True)
        return np.asarray((np.abs(cosines) > SAME_FACE) * np.sign(cosines) * normals)

    def on_box(self, points: Array) -> Array:
        """Which sides each point lies on, as (..., dim, 2)."""
        return np.asarray(np.abs(points[..., None] - self.box) <= ON_CURVE * self.length)

    def on_wall(self, points: Array) -> Array:
        """Which coordinates of each point are those of a side of the box."""
        return np.asarray(self.on_box(points).any(axis=-1))

    def in_box(self, points: Array) -> Array:
        beyond = np.maximum(self.box[:, 0] - points, points - self.box[:, 1])
        return np.asarray((beyond <= ON_CURVE * self.length).all(axis=-1))

    def on_curve(self, points: Array, slack: float = 0.0) -> Array:
        distance = ON_CURVE * self.length + slack
        return np.asarray(np.abs(self.level_set(points)) <= distance * self.slope)

    def project(self, points: Array, reach: float, frozen: Array | None = None) -> Array:
        """Newton's method onto φ = 0, in steps of at most `reach`; `frozen` coordinates stay."""
        shape = points.shape
        points = points.reshape(-1, self.dim).copy()
        free = np.ones(points.shape) if frozen is None else ~frozen.reshape(points.shape)
        moving = np.arange(len(points))
        settled = max(1e-13 * self.length, 4e-16 * np.abs(self.box).max())
        for _ in range(40):
            gradient = np.nan_to_num(self.level_set.gradient(points[moving])) * free[moving]
            slope = np.maximum(np.linalg.norm(gradient, axis=1), 1e-100)
            distance = np.clip(np.nan_to_num(self.level_set(points[moving])) / slope, -reach, reach)
            points[moving] -= (distance / slope)[:, None] * gradient
            moving = moving[np.abs(distance) > settled]
            if not len(moving):
                break
        return points.reshape(shape)

    def landed(self, points: Array) -> Array:
        """Those of some points of the survey, or near it, that project onto φ = 0 in the box."""
        return self._zeros_among(
            self.project(points, self.survey_steps.max(), self.on_wall(points))
        )

    def _zeros_among(self, points: Array) -> Array:
        """By each point's own slope, since the typical one is found from such points."""
        slopes = np.linalg.norm(self.level_set.gradient(points), axis=-1)
        is_zero = np.abs(self.level_set(points)) <= 0.1 * ON_CURVE * self.length * slopes
        return np.asarray(points[is_zero & self.in_box(points)])

    @property
    def survey_steps(self) -> Array:
        return self.extents / (SURVEY_POINTS[self.dim] - 1)

    @described_property
    def survey(self) -> tuple[Array, Array]:
        """A fine lattice over the box, and φ on it."""
        points = lattice(self.box, [SURVEY_POINTS[self.dim]] * self.dim)
        return points, self.surveyed(self.level_set, points)

    def surveyed(self, formula: Formula, points: Array) -> Array:
        return self.on_lattice(formula, points, 2 * self.survey_steps.max())

    @described_property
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

    @described_property
    def near_a_face(self) -> Array:
        """Which points of the survey may have φ = 0 within a step."""
        return np.asarray(np.any([near for _, near in self._near_each_face], axis=0))

    @described_property
    def _near_each_face(self) -> list[tuple[Formula, Array]]:
        """φ itself comes first: Newton's method on it finds a small hole that has corners."""
        points, values = self.survey
        faces = self.solid.faces if len(self.solid.faces) > 1 else ()
        near = [(face, near_zero(self.surveyed(face, points))) for face in faces]
        return [(self.level_set, near_zero(values)), *near]

    @described_property
    def hidden_points(self) -> Array:
        """Points on φ = 0 where the survey sees no change of sign: thin walls, gaps and holes."""
        points, values = self.survey
        unseen = around(values < 0, np.maximum) == around(values < 0, np.minimum)
        for axis in range(self.dim):  # a side of the box may miss what the points beside it see
            np.moveaxis(unseen, axis, 0)[[0, -1]] = True
        found = [
            replace(self, level_set=face).landed(points[near & unseen])
            for face, near in self._near_each_face
        ]
        return self._zeros_among(np.concatenate(found))

    @described_property
    def curve_points(self) -> Array:
        """Points on φ = 0 to round-off, about a step of the survey apart."""
        reach = self.length / SURVEY_POINTS[self.dim]
        seen = self.project(self.curve_samples, reach, self.on_wall(self.curve_samples))
        small = [self._zeros_among(shape.skin.landmarks()) for shape in self.shapes]
        return np.concatenate([seen, self.hidden_points, *small])

    @described_property
    def slope(self) -> float:
        """The typical |∇φ| on φ = 0, which makes φ dimensionless together with `length`."""
        if self.shape:
            return 1.0
        samples = self.curve_samples if len(self.curve_samples) else self.hidden_points
        slopes = np.linalg.norm(self.level_set.gradient(samples), axis=-1)
        slopes = slopes[np.isfinite(slopes)]
        typical = float(np.median(slopes)) if len(slopes) else 0.0
        return typical or float(np.abs(self.survey[1]).max()) / self.length
