"""Moves nodes until no curved cell is crushed anywhere.

A gradient is divided by the Jacobian J of its cell. So a cell that has only just not turned over
has stresses of any size, although its integrals are sound. With J₀ that of the straight cell, every
cell must therefore have

    J/J₀ ≥ LEAST      at its corners, and at points along its edges and inside.

In each round, a cell that falls short asks for the least move of its nodes that brings its worst
point a little above that, to first order (Kaczmarz's projection). Each node takes the mean of what
its cells ask. Nodes inside the body move freely. A node on its boundary can only go back towards
its straight facet, and does so reluctantly, since that changes the shape.
"""

from functools import cache

import numpy as np

from ...common.arrays import Array, unit
from ...meshes import simplex
from ...meshes.mesh import signed_volumes
from .mapping import basis_at
from .spaces import Space

# J/J₀ at least, for a flat and a full cell: a flat tetrahedron has no accuracy to spare.
FULLNESS, LEAST = (0.01, 0.3), {2: (0.4, 0.4), 3: (0.9, 0.4)}
AIM = 1 / 6  # of the way from there to 1; a first-order move that aimed at LEAST would fall short
RELUCTANCE = 5  # how much more a move of a node on the boundary costs; more keeps the shape better
INNER_ROUNDS = 6  # in which the boundary is spared
ROUNDS = 60  # after those, a cell that is still crushed is straightened as a whole
STRAIGHTENING, STRAIGHTENINGS = 0.8, 20  # what is left of its nodes' shifts each time; then nothing


@cache
def _slopes(dim: int, degree: int) -> Array:
    """Of the basis where J is sampled, as (sample, node, axis)."""
    return basis_at(degree, simplex.nodes(dim, 2 * degree))[1]


class Cells:
    """The cells of a space, as its nodes are shifted from their places on straight cells."""

    def __init__(self, space: Space, share: float = 1.0) -> None:
        """They need that `share` of LEAST."""
        self.space, self._dim, self._share = space, space.points.shape[1], share
        self._straight = signed_volumes(space.corners)
        self._slopes = _slopes(self._dim, space.degree)

    def fullness(self, cells: Array | slice) -> Array:
        """The straight cell's volume over that of a regular one with edges of about that length."""
        corners, (starts, ends) = self.space.corners[cells], simplex.edge_vertices(self._dim).T
        squares = ((corners[:, ends] - corners[:, starts]) ** 2).sum(axis=2).mean(axis=1)
        regular = np.sqrt((self._dim + 1) * (squares / 2) ** self._dim)
        return np.asarray(np.abs(self._straight[cells]) / regular)

    def _least(self, cells: Array) -> Array:
        fullness = np.log(self.fullness(cells).clip(FULLNESS[0]))
        return np.asarray(self._share * np.interp(fullness, np.log(FULLNESS), LEAST[self._dim]))

    def around(self, nodes: Array) -> Array:
        """The cells that have one of them."""
        is_chosen = np.zeros(self.space.node_count, bool)
        is_chosen[nodes] = True
        return np.flatnonzero(is_chosen[self.space.cell_nodes].any(axis=1))

    def crushed(self, shifts: Array, among: Array | None = None) -> Array:
        """Straight cells are not, even those whose volume is round-off."""
        among = self.around(shifts.any(axis=1)) if among is None else among
        among = among[shifts.any(axis=1)[self.space.cell_nodes[among]].any(axis=1)]
        return np.asarray(among[self._ratios(shifts, among).min(axis=1) < self._least(among)])

    def _places(self, shifts: Array, cells: Array) -> Array:
        nodes = self.space.cell_nodes[cells]
        return np.asarray(self.space.points[nodes] + shifts[nodes])

    def _ratios(self, shifts: Array, cells: Array) -> Array:
        """J/J₀, as (cell, sample)."""
        places = np.ascontiguousarray(self._places(shifts, cells).transpose(2, 0, 1))
        a, b, *c = (places @ slopes for slopes in self._slopes.T)
        if c:
            volumes = sum((a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2]) * c[0][i] for i in range(3))
        else:
            volumes = a[0] * b[1] - a[1] * b[0]
        return np.asarray(volumes / self._straight[cells, None])

    def worst(self, shifts: Array, cells: Array) -> tuple[Array, Array]:
        """What J/J₀ lacks where it is least, and its derivative there, as (cell, node, dim)."""
        ratios = self._ratios(shifts, cells)
        slopes = self._slopes[ratios.argmin(axis=1)]
        jacobians = self._places(shifts, cells).swapaxes(1, 2) @ slopes
        derivatives = slopes @ _cofactors(jacobians).swapaxes(1, 2)
        aims = AIM + (1 - AIM) * self._least(cells)
        return aims - ratios.min(axis=1), derivatives / self._straight[cells, None, None]


def untangled(cells: Cells, wanted: Array, held: Array) -> Array:
    """Shifts near the `wanted` ones, with which no cell is crushed. `held` nodes are not free."""
    shifts, attempt = wanted.copy(), 0
    is_free = np.ones(len(wanted), bool)
    is_free[held] = False
    outwards, bulges = unit(wanted), np.linalg.norm(wanted, axis=1)
    crushed = cells.crushed(shifts)
    while len(crushed):
        nodes = cells.space.cell_nodes[crushed]
        moved, places = np.unique(nodes, return_inverse=True)
        if attempt < ROUNDS:
            worst = cells.worst(shifts, crushed)
            asked = _least_moves(*worst, is_free[nodes], outwards[nodes], attempt < INNER_ROUNDS)
            shifts[moved] += _means(places.ravel(), asked.reshape(places.size, -1))
            own = moved[~is_free[moved]]
            left = (shifts[own] * outwards[own]).sum(axis=1).clip(0, bulges[own])
            shifts[own] = left[:, None] * outwards[own]
        else:
            shifts[moved] *= STRAIGHTENING * (attempt < ROUNDS + STRAIGHTENINGS)
        crushed, attempt = cells.crushed(shifts, cells.around(moved)), attempt + 1
    return shifts


def _least_moves(
    lacks: Array, derivatives: Array, is_free: Array, outwards: Array, spares_boundary: bool
) -> Array:
    """As (cell, node, dim). The boundary is not spared if the inner nodes have little effect."""
    inner = derivatives * is_free[..., None]
    outer = (derivatives - inner) * outwards
    outer = outer.sum(axis=-1, keepdims=True) * outwards / RELUCTANCE
    by_inner, by_outer = ((ways * derivatives).sum(axis=(1, 2)) for ways in (inner, outer))
    is_shared = (by_outer > by_inner) | (not spares_boundary)
    lengths = lacks / (by_inner + is_shared * by_outer).clip(1e-300)
    return np.asarray(lengths[:, None, None] * (inner + is_shared[:, None, None] * outer))


def _means(owners: Array, moves: Array) -> Array:
    """Weighted by their lengths, so that a cell which asks nothing of a node does not hold it."""
    weights = np.linalg.norm(moves, axis=1)
    sums = np.stack([np.bincount(owners, weights * axis) for axis in moves.T], axis=1)
    return np.asarray(sums / np.bincount(owners, weights).clip(1e-300)[:, None])


def _cofactors(matrices: Array) -> Array:
    """The derivatives of the determinants."""
    if matrices.shape[-1] == 2:
        return np.asarray(matrices[:, ::-1, ::-1] * [[1, -1], [-1, 1]])
    return np.cross(np.roll(matrices, -1, axis=1), np.roll(matrices, -2, axis=1))
