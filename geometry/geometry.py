"""The box and the level set φ: all that a mesher or a method knows of the body's form.

    values      `level_set`, `on_lattice`; `is_costly` if one should ask for few
    normals     `normals`, `smooth_normals`, `true_normals`; `is_faceted` if they jump
    φ = 0       `project`, `on_surface`, `surface_points`; `tolerance` for how well it is known
    faces       `solid`

A formula is cheap, smooth between its faces, and exact. Each shape from a file within φ answers for
itself where it differs from that.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from ..common.arrays import Array, unit
from ..common.costs import described_property
from .formulas.distances import Gradient, distance_to, signed_shape, sole_shape
from .formulas.formula import Formula
from .lattices import around, lattice_over, near_zero
from .projection import project
from .solid import Solid, solid_of

if TYPE_CHECKING:
    from .shape import FileShape

LATTICE_POINTS = {2: 385, 3: 49}  # along each side of the box
ON_SURFACE = 1e-9  # the distance, in box lengths, within which a point lies on φ = 0
SAME_FACE = 0.9  # the cosine between two normals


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
    def is_costly(self) -> bool:
        return self.level_set.is_costly

    @property
    def is_distance(self) -> bool:
        """Whether |φ| is known to be the distance to φ = 0."""
        return self.sole_shape is not None

    @property
    def is_faceted(self) -> bool:
        return self.level_set.is_faceted

    @property
    def shapes(self) -> tuple["FileShape", ...]:
        """From files: for those who mesh or draw what a file holds, and not for a method."""
        return self.level_set.shapes

    @property
    def sole_shape(self) -> "FileShape | None":
        """The one whose signed distance φ is, if it is nothing else."""
        return sole_shape(self.level_set.expressions.item())

    @property
    def is_whole_shape(self) -> bool:
        """Whether φ is a shape's distance, and the box holds all of it."""
        return bool(self.sole_shape) and self.holds_shapes

    @property
    def tolerance(self) -> float:
        """How far the true faces of a CAD part may be from φ = 0."""
        return max((shape.skin.tolerance for shape in self.shapes), default=0.0)

    def on_lattice(self, formula: Formula, points: Array, reach: float) -> Array:
        """φ or one of its faces. Where a shape is itself a face, its distance ends at `reach`."""
        faces = [face.expressions.item() for face in self.solid.faces if face.shapes]
        if not formula.shapes or not all(signed_shape(face)[0] for face in faces):
            return formula(points)
        near = {distance_to(s): s.distance.on_lattice(points, reach) for s in formula.shapes}
        return formula.given(points, near)

    def cell_counts(self, n: int) -> Array:
        """Cells along each side: n along the longest, and near-square cells."""
        return np.maximum(1, np.rint(n * self.extents / self.length)).astype(int)

    def cell_diameter(self, n: int) -> float:
        return float(np.linalg.norm(self.extents / self.cell_counts(n)))

    def normals(self, points: Array) -> Array:
        """∇φ/|∇φ|, and zero where φ is flat."""
        return unit(np.nan_to_num(self.level_set.gradient(points)))

    def smooth_normals(self, points: Array) -> Array:
        """As `normals`, but on a shape from a file, of the surface that its facets stand for."""
        smooth = {Gradient(*distance_to(s).args): s.distance.rounded(points) for s in self.shapes}
        return unit(np.nan_to_num(self.level_set.gradient.given(points, smooth)))

    def true_normals(self, points: Array, rough: Array) -> Array:
        """In place of a mesh's `rough` normals; zero where an edge's other face is the nearer."""
        normals = self.smooth_normals(points)
        cosines = (normals * rough).sum(axis=-1, keepdims=True)
        return np.asarray((np.abs(cosines) > SAME_FACE) * np.sign(cosines) * normals)

    def on_box(self, points: Array) -> Array:
        """Which sides each point lies on, as (..., dim, 2)."""
        return np.asarray(np.abs(points[..., None] - self.box) <= ON_SURFACE * self.length)

    def on_wall(self, points: Array) -> Array:
        """Which coordinates of each point are those of a side of the box."""
        return np.asarray(self.on_box(points).any(axis=-1))

    def in_box(self, points: Array) -> Array:
        beyond = np.maximum(self.box[:, 0] - points, points - self.box[:, 1])
        return np.asarray((beyond <= ON_SURFACE * self.length).all(axis=-1))

    def on_surface(self, points: Array, tolerance: float = 0.0) -> Array:
        distance = ON_SURFACE * self.length + tolerance
        return np.asarray(np.abs(self.level_set(points)) <= distance * self.slope)

    def project(
        self,
        points: Array,
        reach: float,
        frozen: Array | None = None,
        faces: Sequence[Formula] = (),
    ) -> Array:
        """Onto φ = 0, or onto some `faces` at once, in steps of at most `reach`.

        The `frozen` coordinates stay as they are.
        """
        free = None
        if frozen is not None and frozen.any():
            free = np.eye(self.dim) * ~frozen.reshape(-1, 1, self.dim)
        round_off = max(1e-13 * self.length, 4e-16 * np.abs(self.box).max())
        flat = points.reshape(-1, self.dim)
        found = project(faces or [self.level_set], flat, reach, round_off, free)
        return found.points.reshape(points.shape)

    def landed(self, points: Array) -> Array:
        """Those of some points of the lattice, or near it, that project onto φ = 0 in the box."""
        return self._zeros_among(
            self.project(points, self.lattice_steps.max(), self.on_wall(points))
        )

    def _zeros_among(self, points: Array) -> Array:
        """By each point's own slope, since the typical one is found from such points."""
        slopes = np.linalg.norm(self.level_set.gradient(points), axis=-1)
        is_zero = np.abs(self.level_set(points)) <= 0.1 * ON_SURFACE * self.length * slopes
        return np.asarray(points[is_zero & self.in_box(points)])

    @property
    def lattice_steps(self) -> Array:
        return self.extents / (LATTICE_POINTS[self.dim] - 1)

    @described_property
    def lattice(self) -> tuple[Array, Array]:
        """A fine lattice over the box, and φ on it."""
        points = lattice_over(self.box, [LATTICE_POINTS[self.dim]] * self.dim)
        return points, self.on_own_lattice(self.level_set, points)

    def on_own_lattice(self, formula: Formula, points: Array) -> Array:
        return self.on_lattice(formula, points, 2 * self.lattice_steps.max())

    @described_property
    def surface_samples(self) -> Array:
        """Points near φ = 0: one on each edge of the lattice where φ changes sign."""
        found = []
        for axis in range(self.dim):
            points, values = (np.moveaxis(array, axis, 0) for array in self.lattice)
            crossed = (values[:-1] < 0) != (values[1:] < 0)
            start, end = values[:-1][crossed], values[1:][crossed]
            share = (start / (start - end))[:, None]
            found.append((1 - share) * points[:-1][crossed] + share * points[1:][crossed])
        return np.concatenate(found)

    @described_property
    def near_a_face(self) -> Array:
        """Which points of the lattice may have φ = 0 within a step."""
        return np.asarray(np.any([near for _, near in self._near_each_face], axis=0))

    @described_property
    def _near_each_face(self) -> list[tuple[Formula, Array]]:
        """φ itself comes first: Newton's method on it finds a small hole that has corners."""
        points, values = self.lattice
        faces = self.solid.faces if len(self.solid.faces) > 1 else ()
        near = [(face, near_zero(self.on_own_lattice(face, points))) for face in faces]
        return [(self.level_set, near_zero(values)), *near]

    @described_property
    def hidden_points(self) -> Array:
        """Points on φ = 0 where the lattice sees no change of sign: thin walls, gaps and holes."""
        points, values = self.lattice
        unseen = around(values < 0, np.maximum) == around(values < 0, np.minimum)
        for axis in range(self.dim):  # a side of the box may miss what the points beside it see
            np.moveaxis(unseen, axis, 0)[[0, -1]] = True
        found = [
            replace(self, level_set=face).landed(points[near & unseen])
            for face, near in self._near_each_face
        ]
        return self._zeros_among(np.concatenate(found))

    @described_property
    def surface_points(self) -> Array:
        """Points on φ = 0 to round-off, about a step of the lattice apart."""
        reach = self.length / LATTICE_POINTS[self.dim]
        seen = self.project(self.surface_samples, reach, self.on_wall(self.surface_samples))
        small = [self._zeros_among(shape.skin.landmarks()) for shape in self.shapes]
        return np.concatenate([seen, self.hidden_points, *small])

    @described_property
    def slope(self) -> float:
        """The typical |∇φ| on φ = 0, which makes φ dimensionless together with `length`."""
        if self.is_distance:
            return 1.0
        samples = self.surface_samples if len(self.surface_samples) else self.hidden_points
        slopes = np.linalg.norm(self.level_set.gradient(samples), axis=-1)
        slopes = slopes[np.isfinite(slopes)]
        typical = float(np.median(slopes)) if len(slopes) else 0.0
        return typical or float(np.abs(self.lattice[1]).max()) / self.length
