"""Some faces of a CAD part, as the place of a condition."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .arrays import Array
from .formulas.distances import distance_to
from .formulas.formula import Formula
from .geometry import Geometry

if TYPE_CHECKING:
    from .shapes.shape import FileShape


@dataclass(frozen=True, eq=False)
class Faces:
    geometry: Geometry
    shape: "FileShape"
    numbers: tuple[int, ...]
    are_all: bool

    def hold(self, points: Array, known: Array | None = None) -> Array:
        """Whether the nearest boundary is one of them. A mesh made from CAD has each one `known`."""
        faces = self.nearest(points) if known is None else known
        return np.broadcast_to(np.isin(faces, self.numbers), points.shape[:-1])

    def nearest(self, points: Array) -> Array:
        """The number of a face, or 0 where something else bounds the body."""
        assert self.shape.skin.faces is not None
        distances, _, facets = self.shape.distance(points)
        faces = self.shape.skin.faces[facets]
        for other in self.geometry.solid.faces:
            if other.shapes != (self.shape,):
                slopes = np.linalg.norm(other.gradient(points), axis=-1)
                faces[np.abs(other(points)) < np.abs(distances) * slopes] = 0
        return np.asarray(faces)

    @cached_property
    def borders(self) -> tuple[Formula, ...]:
        """What is zero where they end, if they do."""
        return () if self.are_all else (Formula(distance_to(self.shape, self.numbers), 3),)
