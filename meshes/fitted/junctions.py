"""Puts nodes where one condition gives way to another, by splitting the edges that cross there."""

import numpy as np

from ...cases import Case
from ...cases.arrays import Array
from .. import simplex

AT_VERTEX = 1e-5  # a junction within this share of an edge from its end is at that end
SECTIONS = 16


def find_junctions(case: Case, place: str, ends: Array) -> tuple[Array, Array]:
    """Which of the edges (edge, 2, dim) at `place` hold a junction, and the first one on each."""
    geometry = case.geometry
    reach = float(np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).max(initial=0))

    def along(edges: Array, shares: Array) -> Array:
        points = edges[:, :1] + shares[..., None] * (edges[:, 1:] - edges[:, :1])
        # An edge of a box side may run along φ = 0 too.
        curved = geometry.on_curve(edges).all(axis=1) & (place == "curve" or case.dim == 3)
        walls = geometry.on_wall(points[curved])
        points[curved] = geometry.project(points[curved], reach, walls)
        return np.asarray(points)

    found = np.arange(len(ends))
    bracket = np.tile([AT_VERTEX, 1 - AT_VERTEX], (len(ends), 1))
    for _ in range(12):
        shares = np.linspace(bracket[:, 0], bracket[:, 1], SECTIONS + 1, axis=1)
        changes = np.diff(case.match(place, along(ends[found], shares)), axis=1) != 0
        crossed = changes.any(axis=1)
        first = changes[crossed].argmax(axis=1)[:, None]
        found, bracket = (
            found[crossed],
            np.take_along_axis(shares[crossed], first + np.arange(2), 1),
        )
        if not len(found):
            break
    return found, along(ends[found], bracket[:, :1])[:, 0]


def split_edges(cells: Array, edges: Array, first_new: int) -> tuple[Array, Array]:
    """The cells once edge i has the new vertex `first_new` + i, and the parent of each.

    Every cell splits its edges in the order of `edges`, so neighbours agree on their facet.
    `edges` is sorted, and so is each of its rows.
    """
    local = simplex.edge_vertices(cells.shape[1] - 1)
    base = np.int64(first_new + len(edges))
    keys = edges[:, 0] * base + edges[:, 1]
    cells = cells.copy()
    parents: Array = np.arange(len(cells))
    pending = np.flatnonzero(np.isin(cells, edges).sum(axis=1) > 1)
    while len(pending):
        ends = cells[pending][:, local]
        own = ends.min(axis=-1) * base + ends.max(axis=-1)
        rank = np.where(np.isin(own, keys), np.searchsorted(keys, own), len(keys))
        split = rank.min(axis=1) < len(keys)
        pending, rank = pending[split], rank[split]
        (start, end), new = local[rank.argmin(axis=1)].T, first_new + rank.min(axis=1)
        halves = cells[pending]
        halves[np.arange(len(pending)), start] = cells[pending, end] = new
        cells, parents = np.concatenate([cells, halves]), np.append(parents, parents[pending])
        pending = np.append(pending, np.arange(len(cells) - len(halves), len(cells)))
    return cells, parents
