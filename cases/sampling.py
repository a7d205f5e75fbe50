"""Sample points on a case's boundaries, and the doubts that they raise."""

import numpy as np

from ..common.arrays import Array
from ..geometry.widths import THINNEST
from .case import BONDED, Case
from .condition import Condition
from .schema import BOX_SIDES
from .side import Side


def thinned(points: Array, count: int) -> Array:
    return points[:: max(1, len(points) // count)]


def boundary_samples(case: Case, side: Side) -> dict[str, Array]:
    """Points on the curve φ = 0, and on each side of the box that this side of the body meets."""
    geometry = case.geometry
    samples = {"surface": geometry.surface_points}
    # Beside φ = 0 too, for a thin wall may meet the box between two points of the lattice.
    rim = geometry.surface_points[geometry.on_wall(geometry.surface_points).any(axis=1)]
    along = side.sign * geometry.normals(rim) * ~geometry.on_wall(rim)
    rim = rim - THINNEST * geometry.length * along
    for index, place in enumerate(BOX_SIDES[: 2 * case.dim]):
        axis, end = divmod(index, 2)
        wall = geometry.lattice[0].take(-end, axis).reshape(-1, case.dim)
        wall = np.concatenate([wall, rim[geometry.on_box(rim)[:, axis, end]]])
        samples[place] = wall[
            (side.sign * geometry.level_set(wall) < 0) & ~geometry.on_surface(wall)
        ]
    return {place: found for place, found in samples.items() if len(found)}


def all_boundary_samples(case: Case) -> list[tuple[str, Array]]:
    """Each place with its points, for every side of the body."""
    return [item for side in case.sides for item in boundary_samples(case, side).items()]


def condition_samples(case: Case, index: int) -> Array:
    """Those of the points at which one condition applies."""
    found = [at[case.match(place, at) == index] for place, at in all_boundary_samples(case)]
    return np.concatenate(found)


def unused_conditions(case: Case) -> dict[Condition, str]:
    """Each with a sentence that says so."""
    matched: set[int] = set()
    for place, points in all_boundary_samples(case):
        matched.update(np.unique(case.match(place, points)))
    return {
        condition: f"condition {index + 1} ({condition.text}) applies nowhere"
        for index, condition in enumerate(case.conditions)
        if index not in matched
    }


def doubts(case: Case) -> list[str]:
    """What is legal but probably not meant."""
    found = [warning for shape in case.shapes for warning in shape.warnings]
    found += unused_conditions(case).values()
    curve = case.match("surface", case.geometry.surface_points)
    if case.geometry.kind == "crack" and (curve == BONDED).all():
        found.append("the crack is open nowhere")
    if case.time and "convection" in case.features and case.spec.material.inside.capacity is None:
        found.append("`material` has no `capacity`, so density times specific heat is taken as 1")
    return found
