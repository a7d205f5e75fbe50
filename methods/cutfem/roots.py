"""Many roots at once: of a function between two signs, and of several faces near a point."""

from collections.abc import Callable, Sequence

import numpy as np

from ...cases.arrays import Array
from ...cases.formulas.formula import Formula

MOST_BRACKETS, MOST_NEWTON_STEPS = 100, 15


def bracketed_roots(
    function: Callable[[Array, Array], Array], ends: Array, tolerance: float
) -> Array:
    """In [0, 1], where `function(rows, shares)` has these values at the `ends`: the Illinois rule."""
    (at_old, at_new), count = ends, ends.shape[1]
    roots, rows, old, new = np.empty(count), np.arange(count), np.zeros(count), np.ones(count)
    for _ in range(MOST_BRACKETS):
        roots[rows] = guess = new + (old - new) * (at_new / (at_new - at_old))
        is_open = (np.abs(new - old) > 2 * tolerance) & (at_new != 0)
        if not is_open.any():
            break
        state = rows, old, new, at_old, at_new, guess
        rows, old, new, at_old, at_new, guess = (array[is_open] for array in state)
        # A least step closes the bracket once the guess has settled.
        guess = guess.clip(np.minimum(old, new) + tolerance, np.maximum(old, new) - tolerance)
        value = np.nan_to_num(function(rows, guess))
        crossed = (value < 0) != (at_new < 0)
        old, at_old = np.where(crossed, new, old), np.where(crossed, at_new, at_old / 2)
        new, at_new = guess, value
    return roots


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
