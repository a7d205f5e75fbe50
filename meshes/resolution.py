"""Warnings that a grid is too coarse for the shape."""

import numpy as np
from scipy.spatial import cKDTree

from phibench.cases import Case
from phibench.cases.sampling import thin


def resolution_warnings(case: Case, n: int) -> list[str]:
    """A wall, a gap or a hole is unresolved when φ = 0 faces itself within a cell's diameter."""
    geometry, h = case.geometry, case.geometry.cell_diameter(n)
    points = thin(geometry.curve_points, 3000)
    if not len(points):
        return []
    normals = geometry.normals(points)
    first, second = cKDTree(points).query_pairs(h, output_type="ndarray").T
    facing = np.einsum("pa,pa->p", normals[first], normals[second]) < -0.9
    if not facing.any():
        return []
    widths = np.linalg.norm(points[first[facing]] - points[second[facing]], axis=1)
    where = ", ".join(f"{x:.3g}" for x in points[first[facing][widths.argmin()]])
    return [
        f"the grid of n = {n} cannot resolve the shape near ({where}): a feature is "
        f"{widths.min():.2g} wide and a cell {h:.2g}"
    ]
