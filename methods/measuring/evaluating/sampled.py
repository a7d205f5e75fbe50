"""A solution that is given as a function of points.

The norms ask the function itself, and take its gradient from differences. All else needs a `Field`.
So on each cell of a grid, it is also fitted by a polynomial, in least squares over that cell or,
at the surface, over the body around it. The fit stands in wherever the function has no value, as
beyond a straight facet.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import cKDTree

from ....common.arrays import Array
from ....meshes import simplex
from ....meshes.grid import grid_mesh
from ...elements.mapping import Sites, chunks, inverse, values_at
from ...task import Field, Solution, SolveError, Task
from .domain import level_set_on

MORE_CELLS = 8  # along the box, at most: a coarse grid's n is doubled, for enough points in a norm
STEP = 1e-6  # of the central differences, in box lengths. Round-off then costs about 10⁻¹⁰
# The attempts at a cell's fit: on how many times its width, with how many points along that for
# each degree, and the share of those that must have a value. A small part would leave it open.
FITS = (1, 2, 1.0), (3, 4, 0.15)
WEAKEST = 1e-10  # of a fit's largest singular value


@dataclass(frozen=True, eq=False)
class SampledField(Field):
    at: Callable[[Array], Array] = field(kw_only=True)  # not a number where it has no value
    holds: Callable[[Array], Array] = field(kw_only=True)  # which points are on its side
    step: float = field(kw_only=True)

    def sample(self, cells: Array, sites: Sites) -> tuple[Array, Array]:
        """Values and gradients."""
        points, nodal = sites.points, self.values[cells]
        values = self.at(points)
        gradients = np.stack([self._slopes(points, values, a) for a in np.eye(sites.dim)], axis=-1)
        return (
            np.where(np.isnan(values), sites.values(nodal), values),
            np.where(np.isnan(gradients), sites.gradients(nodal), gradients),
        )

    def _slopes(self, points: Array, values: Array, axis: Array) -> Array:
        """The mean of the differences on both sides, or the one that has a value."""
        both = [(self.at(points + step * axis) - values) / step for step in (self.step, -self.step)]
        return np.asarray((np.fmin(*both) + np.fmax(*both)) / 2)


def fields_of(task: Task, solution: Solution) -> list[Field]:
    if solution.fields:
        return list(solution.fields())
    if not solution.at:
        raise SolveError("a Solution needs `fields` or `at`")
    mesh, degree = grid_mesh(task.case, task.n + min(task.n, MORE_CELLS)), task.degree + 1
    corners = [mesh.corners(np.flatnonzero(own)) for own in mesh.sides.T]
    return [_fitted(task, solution.at, own, side, degree) for side, own in enumerate(corners)]


def _fitted(
    task: Task, given: Callable[[Array], Array], corners: Array, side: int, degree: int
) -> SampledField:
    case, empty = task.case, Field(corners, corners, side)

    def holds(points: Array) -> Array:
        return np.asarray((level_set_on(case, empty, points) < 0) & case.geometry.in_box(points))

    def at(points: Array) -> Array:
        values = np.full((*points.shape[:-1], case.components), np.nan)
        if (inside := holds(points)).any():
            values[inside] = checked_values(task, given, points[inside])
        return values

    nodal = np.full((len(corners), len(simplex.nodes(case.dim, degree)), case.components), np.nan)
    for width, count, share in FITS:
        samples = _samples(case.dim, count * degree, width)
        basis, unfitted = values_at(degree, samples), np.flatnonzero(np.isnan(nodal[:, 0, 0]))
        for cells in chunks(unfitted, basis.size, 5_000_000):
            values = at(Sites(corners[cells], samples).points)
            known = ~np.isnan(values).any(axis=-1, keepdims=True)
            enough = known.mean(axis=(1, 2)) >= share
            used = basis if share == 1 else basis * known[enough]
            inverses = np.linalg.pinv(used, WEAKEST)
            nodal[cells[enough]] = inverses @ np.nan_to_num(values[enough])
    _continue(nodal, corners, degree)
    return SampledField(corners, nodal, side, at=at, holds=holds, step=STEP * case.geometry.length)


def checked_values(task: Task, given: Callable[[Array], Array], points: Array) -> Array:
    values, components = np.asarray(given(points), float), task.case.components
    if values.shape not in [(len(points), components), *[(len(points),)] * (components == 1)]:
        raise SolveError(f"`at` gave the shape {values.shape}, not ({len(points)}, {components})")
    return values.reshape(len(points), components)


def _samples(dim: int, count: int, width: float) -> Array:
    """In the reference cell, enlarged about its centre. None is on one of its facets."""
    centre = 1 / (dim + 1)
    return np.asarray(centre + width * (simplex.nodes(dim, count) - centre) * count / (count + 1))


def _continue(nodal: Array, corners: Array, degree: int) -> None:
    """A cell with too few values takes the polynomial of the nearest one that has enough."""
    if (is_open := np.isnan(nodal[:, 0, 0])).all():
        raise SolveError("`at` has hardly a value in the body")
    if is_open.any():
        nodes = Sites(corners[is_open], simplex.nodes(corners.shape[-1], degree)).points
        centres = corners.mean(axis=1)
        nearest = np.flatnonzero(~is_open)[cKDTree(centres[~is_open]).query(centres[is_open])[1]]
        origins = corners[nearest, :1]
        reference = (nodes - origins) @ inverse(corners[nearest, 1:] - origins)
        nodal[is_open] = values_at(degree, reference) @ nodal[nearest]
