"""The facets on the box that φ = 0 crosses. A side's conditions hold on its own part of them only.

Beyond φ = 0 such a facet is like the rest of ∂Ω_h, and the data there are those of the other
side, or of nothing. For each component of u, at each point:

    beyond φ = 0    −∫ σn·v                           the extended weak form
    loaded or free  −∫ g·v
    held            −∫ σn·v + γM/h ∫ (u − u_g)·v      M is 2μ + λ, or the conductivity

Each line is consistent wherever the data are right, so the quadrature need not follow φ = 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...cases.arrays import Array
from ...cases.case import FREE
from ..elements.system import System
from ..elements.unfitted import Region
from .pieces import Pieces
from .terms import Expression, dot_normal
from .traces import FacetIntegrals, Trace

FINE_PIECES = {2: 128, 3: 4}


def crossed_walls(side: Pieces, degree: int) -> Iterator["CrossedWall"]:
    """Call it when the side has all its terms. `degree` is that of u on a cell."""
    grid = side.grid
    for place, owners, local in grid.crossed_walls(side.side):
        for cells, sigma in side.stresses:
            if (own := np.isin(owners, cells.cells)).any():
                facets = Region("ds", owners[own], local[own])
                integrals = FacetIntegrals(grid, facets, degree, FINE_PIECES[grid.case.dim])
                yield CrossedWall(side, place, integrals, sigma)


@dataclass(frozen=True, eq=False)
class CrossedWall:
    pieces: Pieces
    place: str
    integrals: FacetIntegrals
    sigma: Expression

    def _trace(self, expression: Expression) -> Trace:
        return self.integrals.trace(self.pieces.term(self.integrals.facets, 1, expression))

    @cached_property
    def _u(self) -> Trace:
        return self._trace(self.pieces.u)

    @cached_property
    def _conditions(self) -> tuple[Array, Array, Array]:
        """At each point: whether it is beyond φ = 0, its condition, and the components held."""
        case, points = self.pieces.grid.case, self.integrals.quadrature[0]
        beyond = (case.geometry.level_set(points) < 0) == bool(self.pieces.side.index)
        matches = np.where(beyond, FREE, case.match(self.place, points))
        fixed = [*(condition.fixed for condition in case.conditions), (False,) * case.components]
        return beyond, matches, np.array(fixed)[matches]

    def add_data(self, system: System) -> None:
        """The loads and the penalty, which is symmetric."""
        grid, side, (_, matches, held) = self.pieces.grid, self.pieces.side, self._conditions
        case, (points, _, normals) = grid.case, self.integrals.quadrature
        self.integrals.add_load(system, case.tractions(side, matches, points, normals), self._u)
        if held.any():
            penalty = held * self.pieces.penalty
            u_g = case.dirichlet_values(side, matches, points)
            self.integrals.add_product(system, self._u, self._u, penalty)
            self.integrals.add_load(system, lambda time: penalty * u_g(time), self._u)

    def add_extended_weak_form(self, system: System) -> None:
        beyond, _, held = self._conditions
        traction = self._trace(self.sigma | dot_normal)
        self.integrals.add_product(system, traction, self._u, -1.0 * (beyond[..., None] | held))
