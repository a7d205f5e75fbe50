"""From the faces of a file, with any number of corners, to triangles."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ....common.arrays import Array
from ....common.errors import InputError, point_text
from ...skins.polygons import triangulated
from ...skins.repair import merged, repaired
from ...skins.skin import Skin
from .. import limits
from ..limits import check_count, unreadable


@dataclass(frozen=True, eq=False)
class Surface:
    points: Array
    triangles: Array
    kind: ClassVar[str] = "surface"
    dim: ClassVar[int] = 3
    reading: ClassVar[str] = ""

    def skin(self) -> Skin:
        return repaired(Skin(self.points, self.triangles))


def of_faces(points: Array, corners: Array, counts: Array, suffix: str) -> Surface:
    """`corners` has the vertices of one face after another, and `counts` how many each has."""
    check_count((counts - 2).clip(0).sum(), limits.TRIANGLES, "triangles")
    if not (counts > 2).any():
        raise InputError(f"it holds no triangles, or {unreadable(suffix)}")
    if corners.min() < 0 or corners.max() >= len(points) or not np.isfinite(points).all():
        raise InputError("it is damaged: a triangle has a corner that is missing or not finite")
    starts = counts.cumsum() - counts
    faces = [corners[starts[counts == n, None] + np.arange(n)] for n in np.unique(counts) if n > 2]
    triangles = np.concatenate([_split(points, alike) for alike in faces])
    return Surface(*merged(points, triangles, 1e-9 * np.ptp(points[corners], axis=0).max()))


def of_triangles(corners: Array, suffix: str) -> Surface:
    """From the points of one triangle after another."""
    points = corners.reshape(-1, 3).astype(float)
    return of_faces(points, np.arange(len(points)), np.full(len(points) // 3, 3), suffix)


def _split(points: Array, faces: Array) -> Array:
    """As a fan, unless that folds over. Then a quadrilateral takes its other diagonal."""
    if (size := faces.shape[1]) == 3:
        return faces
    fan = np.column_stack([np.zeros(size - 2, int), np.arange(1, size - 1), np.arange(2, size)])
    triangles = [faces[~(is_folded := _is_folded(points[faces]))][:, fan]]
    if size == 4:
        triangles.append(np.roll(faces[is_folded], 1, axis=1)[:, fan])
    else:
        triangles += [face[_concave(points[face])] for face in faces[is_folded]]
    return np.concatenate([part.reshape(-1, 3) for part in triangles])


def _is_folded(rings: Array) -> Array:
    arms = rings[:, 1:] - rings[:, :1]
    areas = np.cross(arms[:, :-1], arms[:, 1:])
    whole = areas.sum(axis=1, keepdims=True)
    return np.asarray(((areas * whole).sum(axis=2) < -1e-9 * (whole**2).sum(axis=2)).any(axis=1))


def _concave(ring: Array) -> Array:
    check_count(len(ring), limits.FACE_CORNERS, "corners in one concave face")
    if (triangles := triangulated(ring)) is None:
        raise InputError(
            f"its face at {point_text(ring[0])} crosses itself; export the surface as triangles"
        )
    return triangles
