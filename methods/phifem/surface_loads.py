"""Fluxes, tractions and convection on φ = 0 that are narrower than a cell.

The flux constraint reads its data in the whole of a cut cell, where such a load has another total
than on φ = 0. So on those cells it gets constants g₀, H₀ and a₀, and the weak form gets the rest:

    ∫_Γ θ(H − H₀)u·v − (g − g₀ + θ(Ha − H₀a₀))·v,       θ = β/(H₀ + β),  β = γM/h.

Here a is the ambient. θ is there because, however large H₀ is, a cell holds u no tighter than β.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...cases.arrays import Array
from ...cases.case import Side
from ...cases.condition import Role
from ...cases.formulas.formula import InTime
from ...meshes import simplex
from ...meshes.classification import curve_matches, zero_tolerance
from ...meshes.clipping import clip
from ..elements.loads.load import LEAF_DEGREE, refined_for
from ..elements.loads.refinement import Leaves
from ..elements.loads.remainders import NO_BACKGROUND, Background, least, probes
from ..elements.loads.watching import natural_loads
from ..elements.mapping import basis_at, inverse, rule
from ..elements.matrices import scatter_matrix, scatter_vector
from ..elements.system import System
from ..elements.unfitted import ActiveGrid

LOADED = Role.NEUMANN, Role.CONVECTIVE
PIECES = {2: 8, 3: 3}  # of a cell's edge: φ = 0 is a parabola in each small cell that it crosses
MILD = 0.1  # of a load's usual variation: a cell that hides less, as at a kink, keeps its data
FAINT = 1e-6  # of what the worst cell hides: the far tail of a peak


class Data(NamedTuple):
    g: InTime
    transfer: InTime
    ambient: InTime


class Backgrounds(NamedTuple):
    g: Background = NO_BACKGROUND
    transfer: Background = NO_BACKGROUND
    ambient: Background = NO_BACKGROUND


@dataclass(frozen=True, eq=False)
class SurfaceLoads:
    grid: ActiveGrid
    side: Side

    @cached_property
    def _cells(self) -> Array:
        """Those that may hide a load."""
        grid = self.grid
        if not (loads := natural_loads(grid.case, self.side, "curve")):
            return grid.cut[:0]
        has_pins = grid.parameters.classify == "samples" and grid.case.geometry.kind != "crack"
        if not len(cells := grid.cells(*LOADED, *[Role.UNMARKED] * has_pins).cells):
            return cells
        whole, chosen = Leaves.whole(grid.mesh.corners(cells), grid.case.dim), []
        for load in loads:
            hidden, samples = load.hidden(whole), np.nan_to_num(load.samples(whole.middles))
            usual = np.quantile(np.abs(samples - np.median(samples, axis=0)), 0.75, axis=0).max()
            worst = hidden[np.isfinite(hidden)].max(initial=0)
            chosen.append(hidden > max(MILD * usual, FAINT * worst))
        return np.asarray(cells[np.any(chosen, axis=0)])

    def _data(self, matches: Array, points: Array) -> Data:
        case, side = self.grid.case, self.side
        g = case.tractions(side, matches, points, side.sign * case.geometry.normals(points))
        return Data(g, case.transfer(matches, points), case.ambient(side, matches, points))

    @cached_property
    def backgrounds(self) -> Backgrounds:
        if not len(self._cells):
            return Backgrounds()
        points = probes(self.grid.mesh.corners(self._cells))

        def background(samples: InTime) -> Background:
            return Background(self._cells, lambda time: least(samples(time)))

        data = self._data(curve_matches(self.grid.case, points, self.grid.h), points)
        return Backgrounds(*map(background, data))

    def add_remainders(self, system: System, penalty: float) -> None:
        if not len(self._cells):
            return
        grid, case, (rows, nodes) = self.grid, self.grid.case, _facets(self.grid, self._cells)
        if not len(rows):
            return
        leaves = refined_for(natural_loads(case, self.side, "curve"), nodes, case.dim - 1)
        rows, (points, weights) = rows[leaves.roots], _surface_rule(leaves)
        matches, cells = case.match("curve", points), self._cells[rows]
        weights = (weights * np.isin(case.roles(matches), LOADED))[..., None]
        shapes = _shape_functions(grid, cells, points)
        tests, dofs = (weights * shapes).swapaxes(1, 2), grid.primaries[self.side.index].dofs(cells)
        true = self._data(matches, points)
        calm = Data(*(_on_rows(each, rows) for each in self.backgrounds))

        def load(data: Callable[[float], Array]) -> InTime:
            return lambda time: scatter_vector(tests @ data(time), dofs, system.size)

        def add_convection(system: System, time: float) -> None:
            h, h0 = true.transfer(time), calm.transfer(time)
            theta = penalty / (h0 + penalty)
            system.stiffness.append(
                scatter_matrix(tests @ (theta * (h - h0) * shapes), dofs, system.size)
            )
            system.loads.append(
                load(lambda t: theta * (h * true.ambient(t) - h0 * calm.ambient(t)))
            )

        system.loads.append(load(lambda time: true.g(time) - calm.g(time)))
        if "convection" in case.features:
            system.add_at_each_time(add_convection, case.has_changing_transfer)


def _on_rows(background: Background, rows: Array) -> InTime:
    return lambda time: background.values(time)[rows, None]


def _facets(grid: ActiveGrid, cells: Array) -> tuple[Array, Array]:
    """Quadratic facets on φ = 0 in some cells: the row of the cell of each, and its nodes."""
    geometry, dim, pieces = grid.case.geometry, grid.case.dim, PIECES[grid.case.dim]
    nodes, small = simplex.barycentric_nodes(dim, pieces), simplex.subdivision(dim, pieces)
    nodes = nodes @ grid.mesh.corners(cells)
    values = geometry.level_set(nodes) + zero_tolerance(grid.case)
    parents, edges, shares = clip(values[:, small].reshape(-1, dim + 1))
    on_curve = (edges[:, 1:, 0] != edges[:, 1:, 1]).all(axis=1)  # all corners but the first
    parents, edges, shares = parents[on_curve], edges[on_curve, 1:], shares[on_curve, 1:, None]
    ends = nodes[:, small].reshape(-1, dim + 1, dim)[parents[:, None, None], edges]
    flat = simplex.barycentric_nodes(dim - 1, 2) @ (
        (1 - shares) * ends[:, :, 0] + shares * ends[:, :, 1]
    )
    return parents // len(small), geometry.project(flat, grid.h / pieces, geometry.on_wall(flat))


def _surface_rule(leaves: Leaves) -> tuple[Array, Array]:
    points, weights = rule(leaves.dim, LEAF_DEGREE)
    slopes = basis_at(2, leaves.reference(points))[1].swapaxes(2, 3)
    nodes = leaves.geometry[leaves.roots, None]
    tangents = slopes @ (nodes - nodes[:, :, :1])
    areas = np.sqrt(np.abs(np.linalg.det(tangents @ tangents.swapaxes(2, 3))))
    return leaves.points(points), weights * leaves.shares[:, None] * areas


def _shape_functions(grid: ActiveGrid, cells: Array, points: Array) -> Array:
    corners = grid.mesh.corners(cells)
    reference = (points - corners[:, :1]) @ inverse(corners[:, 1:] - corners[:, :1])
    return basis_at(grid.degree, reference)[0]
