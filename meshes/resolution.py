"""Warnings that a grid is too coarse for the shape, or for a condition on it."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from ..cases import Case
from ..cases.sampling import all_boundary_samples, thin

CELLS = 3  # the least width, in cell diameters, of a gap in the body or of a condition's patch


def resolution_warnings(case: Case, n: int) -> list[str]:
    h = case.geometry.cell_diameter(n)
    return [
        f"the grid of n = {n} cannot resolve {what} is {width:.2g} wide and a cell {h:.2g}"
        for what, width in (*_narrow_features(case, h), *_small_patches(case, h))
    ]


def _narrow_features(case: Case, h: float) -> Iterator[tuple[str, float]]:
    """Where φ = 0 faces itself. A gap needs more room than a wall: active cells reach into it."""
    geometry = case.geometry
    points = thin(geometry.curve_points, 1500)
    if not len(points):
        return
    normals = geometry.normals(points)
    first, second = cKDTree(points).query_pairs(CELLS * h, output_type="ndarray").T
    facing = np.einsum("pa,pa->p", normals[first], normals[second]) < -0.9
    first, across = first[facing], points[second[facing]] - points[first[facing]]
    widths = np.linalg.norm(across, axis=1)
    is_gap = (np.einsum("pa,pa->p", across, normals[first]) > 0) & (geometry.kind == "boundary")
    if (narrow := is_gap | (widths < h)).any():
        where = ", ".join(f"{x:.3g}" for x in points[first[narrow][widths[narrow].argmin()]])
        yield f"the shape near ({where}): a feature", widths[narrow].min()


def _small_patches(case: Case, h: float) -> Iterator[tuple[str, float]]:
    partial = {index: c for index, c in enumerate(case.conditions) if c.where}
    samples = all_boundary_samples(case) if partial else []
    for index in partial:
        patch = np.concatenate([at[case.match(place, at) == index] for place, at in samples])
        if len(patch) and (width := float(np.linalg.norm(np.ptp(patch, axis=0)))) < CELLS * h:
            yield f"condition {index + 1}: its patch", width
