"""Warnings that a grid is too coarse for the shape, or for a condition on it."""

import math
from collections.abc import Iterator

import numpy as np

from ..cases import Case
from ..cases.errors import point_text
from ..cases.sampling import all_boundary_samples
from ..cases.widths import crossings

CELLS = 3  # the width, in cell diameters, at which a wall, a gap or a patch is resolved
PARALLEL = 0.99  # the cosine between two surfaces; a blunter wedge is a corner, not a wall


def resolution_warnings(case: Case, n: int, wall_cells: float = 1) -> list[str]:
    """A gap needs more room than a wall, since the active cells reach into it."""
    h = case.geometry.cell_diameter(n)
    return [
        f"the grid of n = {n} cannot resolve {what}, which is {width:.2g} wide where a cell is "
        f"{h:.2g}: that takes n = {_level_for(case, width)}"
        for what, width, cells in (*_narrow_places(case, wall_cells), *_patches(case))
        if width < cells * h
    ]


def _level_for(case: Case, width: float) -> int:
    n = math.ceil(CELLS * math.sqrt(case.dim) * case.geometry.length / width)
    while CELLS * case.geometry.cell_diameter(n) > width:  # the cells are not quite square
        n += 1 + n // 100
    return n


def _narrow_places(case: Case, wall_cells: float) -> Iterator[tuple[str, float, float]]:
    kinds = {True: ("wall", wall_cells), False: ("gap", CELLS)}
    for inside, (name, cells) in kinds.items():
        if len(case.sides) == 2:
            name, cells = "layer", wall_cells
        found = crossings(case.geometry, inside)
        found = found.where(found.facing > PARALLEL)
        if len(found.widths):
            narrowest = np.flatnonzero(found.widths < 1.001 * found.widths.min())
            place = point_text(found.middles[narrowest[len(narrowest) // 2]])
            yield f"the thin {name} at {place}", float(found.widths.min()), cells


def _patches(case: Case) -> Iterator[tuple[str, float, float]]:
    partial = [index for index, condition in enumerate(case.conditions) if condition.where]
    samples = all_boundary_samples(case) if partial else []
    for index in partial:
        patch = np.concatenate([at[case.match(place, at) == index] for place, at in samples])
        if len(patch):
            width = max(np.linalg.norm(np.ptp(patch, axis=0)), case.geometry.survey_steps.min())
            place = point_text(patch.mean(axis=0))
            yield f"condition {index + 1}, on its patch at {place}", float(width), CELLS
