"""Moves many points at once onto the faces of a solid, or to where several of them meet."""

from collections.abc import Sequence

import numpy as np

from ...cases.arrays import Array
from ...cases.formulas.formula import Formula

MOST_NEWTON_STEPS = 15


def projected(
    points: Array, faces: Sequence[Formula], on: Array, held: Array, reach: Array, h: float
) -> Array:
    """Each point moved onto the faces that `on` (point, face) marks, by Gauss–Newton steps.

    `held` (point, dim, dim) is Σ nnᵀ of the planes that it must stay in. A point stays where it
    is if there is no such place within its `reach`.
    """
    result, rows, trial = points.copy(), np.arange(len(points)), points
    for _ in range(MOST_NEWTON_STEPS):
        matrices = held[rows] + 1e-12 * np.eye(points.shape[1])
        sides, misses = np.zeros(trial.shape), np.zeros(len(rows))
        for index in np.flatnonzero(on[rows].any(axis=0)):
            here = np.flatnonzero(on[rows, index])
            distances, normals = distances_and_normals(faces[index], trial[here])
            matrices[here] += normals[:, :, None] * normals[:, None]
            sides[here] += distances[:, None] * normals
            misses[here] += np.abs(distances)
        steps = np.linalg.solve(matrices, sides[..., None])[..., 0]
        sizes = np.linalg.norm(steps, axis=1)
        trial = trial - steps * (reach[rows] / np.maximum(sizes, reach[rows]))[:, None]
        is_near = np.linalg.norm(trial - points[rows], axis=1) <= 2 * reach[rows]
        has_arrived = is_near & (sizes < 1e-7 * h) & (misses < 1e-7 * h)
        result[rows[has_arrived]] = trial[has_arrived]
        rows, trial = rows[is_near & ~has_arrived], trial[is_near & ~has_arrived]
        if not len(rows):
            break
    return result


def distances_and_normals(face: Formula, points: Array) -> tuple[Array, Array]:
    """To first order. Where a face has no slope, it is far away and its normal is zero."""
    gradients = np.nan_to_num(face.gradient(points), posinf=0, neginf=0)
    slopes = np.maximum(np.sqrt(np.einsum("pa,pa->p", gradients, gradients)), 1e-150)
    values = np.nan_to_num(face(points), nan=1).clip(-1e150, 1e150)
    return values / slopes, gradients / slopes[:, None]
