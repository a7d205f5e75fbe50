"""The tip of a crack, which lies anywhere in a cell.

A cell that imposes nothing does not balance forces, and tilts the body. One that is wholly open or
wholly bonded moves the tip by up to a cell. So the cells around a tip are open, and springs join
their lips. These stiffen with the distance s ahead of the tip, until the bonded cells take over:

    ∫_{φ=0} κE/h (u₁ − u₂)·(v₁ − v₂),      κ = STIFFNESS·max(s/h − START[k], 0)².

Elements are too stiff at a tip, as if the crack were shorter, so the springs start later at a low
degree k. The constants are fitted to the handbook opening of an edge crack.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...cases import Case
from ...cases.case import BONDED
from ...cases.condition import HELD, Role
from ...common.arrays import Array
from ...meshes import simplex
from ...meshes.choices import choices
from ...meshes.classification import surface_matches
from ..task import Task
from .pieces import Pieces, jumps, softer
from .terms import Term

STIFFNESS = 30.0  # softer springs make the crack longer, and stiffer ones shorter
START = {1: 0.15, 2: -0.2, 3: -0.23}  # by degree, in cell diameters; the last holds beyond
LENGTH = 0.8  # a cell is open if its middle is less than this past the start, in cell diameters
STEPS = np.linspace(-1.5, 1.5, 241)  # along the crack from a cell's middle, likewise
SEARCH_STEPS = STEPS[::20]  # enough to tell which cells have a tip within that reach
FAR = STEPS[-1] - STEPS[0]  # stands for the distance to a tip that is out of reach
OFFSET = 1e-8  # of h: just off the crack, a point on a grid line is in one cell only


class Tips(NamedTuple):
    cells: Array = np.empty(0, int)
    points: Array = np.empty(0)  # (cell, point, dim), evenly spaced on φ = 0, in other cells too
    past_start: Array = np.empty(0)  # s/h − START[k] at each

    def springs(self, sides: list[Pieces]) -> Iterator[Term]:
        if not len(self.cells):
            return
        side, grid = softer(sides), sides[0].grid
        normals = grid.case.geometry.normals(self.points)
        weights = STIFFNESS * self.past_start.clip(0) ** 2 * grid.h * (STEPS[1] - STEPS[0])
        line = grid.points(self.cells, self.points + OFFSET * grid.h * normals, weights, normals)
        own = line.part((simplex.barycentric(line.reference) >= 0).all(axis=1))
        yield side.term(own, side.modulus / grid.h, jumps(sides)[0], in_multigrid=True)


def with_open_tips(task: Task) -> tuple[Task, Tips]:
    """The task with the cells around its tips marked as open, and those tips."""
    case, mesh = task.case, task.mesh
    if case.geometry.kind != "crack" or not choices(case).opens_tips:
        return task, Tips()
    h = case.geometry.cell_diameter(task.n)
    cells = np.flatnonzero(mesh.roles != Role.INTERIOR)
    middles = case.geometry.project(mesh.corners(cells).mean(axis=1), h)
    is_bonded = surface_matches(case, _along(case, middles, h * SEARCH_STEPS), h) == BONDED
    near = is_bonded.any(axis=1) & ~is_bonded.all(axis=1)
    cells, points = cells[near], case.geometry.project(_along(case, middles[near], h * STEPS), h)
    matches = case.match("surface", points)
    past_start = _ahead(matches == BONDED) - START[min(task.degree, max(START))]
    asked = case.roles(matches)
    is_free = ~np.isin(asked, HELD).any(axis=1)
    if not is_free.any():
        return task, Tips()
    opened = (past_start[:, len(STEPS) // 2] < LENGTH) | (mesh.roles[cells] != Role.BONDED)
    roles = mesh.roles.copy()
    lips = np.where((asked == Role.CONVECTIVE).any(axis=1), Role.CONVECTIVE, Role.NEUMANN)
    roles[cells[opened & is_free]] = lips[opened & is_free]
    tips = Tips(cells[is_free], points[is_free], past_start[is_free])
    return replace(task, mesh=replace(mesh, roles=roles)), tips


def _along(case: Case, points: Array, steps: Array) -> Array:
    """Some steps along the tangent from each point of the crack."""
    tangents = case.geometry.normals(points) @ np.array([[0, 1], [-1, 0]])
    return np.asarray(points[:, None] + steps[:, None] * tangents[:, None])


def _ahead(is_bonded: Array) -> Array:
    """At each of the steps, s/h: the distance to the nearest tip, negative on the open part."""
    distances = np.abs(STEPS[:, None] - (STEPS[1:] + STEPS[:-1]) / 2)
    nearest = [distances[:, tips].min(axis=1, initial=FAR) for tips in np.diff(is_bonded, axis=1)]
    return np.where(is_bonded, 1, -1) * np.reshape(nearest, is_bonded.shape)
