"""Has gmsh mesh a surface again, more finely, where the level's size is too coarse for the shape.

Each rule asks more of a finer level, so a larger n always gives a finer mesh:

    the volume is off by more than its allowance     all edges shrink, until it just is not
    the true surface is far from the triangles       edges are halved there, as at the end of a limb
    triangles cross or pinch, as in a thin wall      edges are halved there
"""

from collections.abc import Callable
from typing import NamedTuple

import gmsh
import numpy as np
from igl.copyleft.cgal import remesh_self_intersections
from scipy.spatial import cKDTree

from ....cases.arrays import Array
from ....cases.shapes.skins.distance import Tree
from ....cases.shapes.skins.skin import Skin
from ... import simplex
from ...mesh import without_unused
from .. import session

LOST_VOLUME = 2.2  # times the size in lengths of the box: a tenth at n = 20
MOST_TRIANGLES = 200  # over that size. A body with more is not slender, but has small holes
SHORTFALL = 0.95  # edges shrink a little more than it seems to need, which spares a round
LEAST_SHARE = 0.25  # of the size, to which all edges may shrink
FARTHEST = 0.5  # from the triangles, in sizes, as half of a circle is from one edge
ROUNDS = 6
MOST_PLACES = 200  # that are refined in one round; gmsh asks each of them for every size


class Review(NamedTuple):
    skin: Skin  # with what could be mended without gmsh
    shrinkage: float
    faults: Array  # places


def shrinkage(skin: Skin, true_volume: float, size: float) -> float:
    """What the edges must be multiplied by: the loss goes with their square."""
    excess = abs(abs(skin.volume) / true_volume - 1) / (LOST_VOLUME * size)
    room = MOST_TRIANGLES / size / len(skin.facets)
    return SHORTFALL / float(np.sqrt(min(excess, room))) if min(excess, room) > 1 else 1.0


def lost_points(points: Array, skin: Skin, size: float) -> Array:
    """If one is too far, also those that nearly are, which spares a round."""
    gaps = Tree(skin.points, skin.facets).ways(points)[:, 0]
    return np.asarray(points[(gaps > FARTHEST / 2 * size) & (gaps.max() > FARTHEST * size)])


def crossings(skin: Skin) -> Array:
    pairs = remesh_self_intersections(skin.points, skin.facets, detect_only=True)[2]
    return np.asarray(skin.points[skin.facets[np.unique(pairs)]].mean(axis=1))


def pinches(skin: Skin) -> Array:
    """The middles of the edges that do not have two triangles."""
    ends = np.sort(skin.facets, axis=1)[:, simplex.edge_vertices(2)].reshape(-1, 2)
    keys, counts = np.unique(ends @ np.array([len(skin.points), 1]), return_counts=True)
    return np.asarray(skin.points[[*np.divmod(keys[counts != 2], len(skin.points))]].mean(axis=0))


def fine_enough(size: float, reviewed: Callable[[Skin], Review]) -> Skin:
    """The triangles of gmsh's model. The last ones stand, even if they still have faults."""
    share, balls, review = 1.0, _Balls(), reviewed(_triangles())
    for _ in range(ROUNDS):
        if (finer := max(share * review.shrinkage, LEAST_SHARE)) < share:
            share = finer
            gmsh.option.setNumber("Mesh.MeshSizeMax", share * size)
        elif len(review.faults):
            balls.halve(review.faults, share * size)
        else:
            break
        gmsh.model.mesh.generate(1)  # after `clear`, gmsh loops on the patches of a surface
        review = reviewed(_triangles())
    return review.skin


def _triangles() -> Skin:
    points, facets = without_unused(*session.generate(2)[:2])
    return Skin(points, facets.astype(np.int64))


class _Balls:
    """Fields of gmsh, in each of which the edges are as long as its radius."""

    def __init__(self) -> None:
        self._tags: list[int] = []
        self._centres, self._radii = np.empty((0, 3)), np.empty(0)

    def halve(self, places: Array, size: float) -> None:
        is_within = np.linalg.norm(places[:, None] - self._centres, axis=-1) <= self._radii
        radii = np.where(is_within, self._radii, size).min(axis=1, initial=size) / 2
        tree, is_open = cKDTree(places), np.ones(len(places), bool)
        for _ in range(MOST_PLACES):
            if not is_open.any():
                break
            centre, radius = places[is_open][0], radii[is_open][0]
            is_open[tree.query_ball_point(centre, radius)] = False
            self._add(centre, radius, size)
        session.take_least(self._tags)

    def _add(self, centre: Array, radius: float, size: float) -> None:
        field = gmsh.model.mesh.field
        self._tags.append(ball := field.add("Ball"))
        settings = {"Radius": radius, "VIn": radius, "VOut": size, "Thickness": 2 * (size - radius)}
        settings |= dict(zip(("XCenter", "YCenter", "ZCenter"), centre, strict=True))
        for name, value in settings.items():
            field.setNumber(ball, name, value)
        self._centres, self._radii = (
            np.vstack([self._centres, centre]),
            np.append(self._radii, radius),
        )
