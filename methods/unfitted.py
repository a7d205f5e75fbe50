"""The active meshes of φ-FEM: their unknowns, their facets, and the data on their cut cells."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from phibench.cases.arrays import Array
from phibench.cases.case import Role, Side
from phibench.cases.formula import Formula, InTime
from phibench.cases.scales import Scales
from phibench.cases.schema import BOX_SIDES
from phibench.meshes import simplex
from phibench.meshes.classification import curve_matches, zero_tolerance
from phibench.meshes.grid import cell_kinds
from phibench.meshes.mesh import facet_corners, neighbours
from phibench.methods.boundary import Boundary
from phibench.methods.mapping import Sites, combine, projection, rule
from phibench.methods.spaces import Space, node_positions
from phibench.methods.task import Task
from phibench.methods.terms import Data, Expression, Region, Unknown
from phibench.methods.volume import GridVolume, steady

FINE_PIECES = {2: 6, 3: 3}
# From some rows of a region, their sites and the condition at each, to the data there.
Sampler = Callable[[Array | slice, Sites, Array], InTime]


@dataclass(eq=False)
class Unfitted:
    task: Task

    def __post_init__(self) -> None:
        self.case, self.mesh, self.degree = self.task.case, self.task.mesh, self.task.degree
        self.parameters = self.case.parameters
        self.h = self.case.geometry.cell_diameter(self.task.n)
        self.shape = (self.case.dim,) if self.case.physics == "elasticity" else ()
        self.data_degree = self.degree + (2 if self.case.dim == 2 else 1)
        self.level_set_degree = self.parameters.level_set_degree or self.degree + 1
        self.cut = np.flatnonzero(self.mesh.roles != Role.INTERIOR)
        self.primaries: list[Unknown] = []
        self.size = 0

    def scales(self, side: Side) -> Scales:
        return Scales.of(self.case.geometry, side, self.parameters)

    def cells(self, *roles: Role) -> Region:
        return Region("dx", self.cut[np.isin(self.mesh.roles[self.cut], roles)])

    def unknown(self, space: Space, shape: tuple[int, ...]) -> Unknown:
        offset, self.size = self.size, self.size + space.node_count * prod(shape)
        return Unknown(space, shape, offset)

    def primary(self, side: Side) -> Unknown:
        """The unknown on the whole active mesh of a side."""
        active = np.flatnonzero(self.mesh.sides[:, side.index])
        self.primaries.append(self.unknown(Space(self.mesh, active, self.degree), self.shape))
        return self.primaries[-1]

    # Facets

    @cached_property
    def _across(self) -> Array:
        """The cell across each facet of each cut cell, or −1."""
        touched = np.zeros(len(self.mesh.points), bool)
        touched[self.mesh.cells[self.cut]] = True
        ring = np.flatnonzero(touched[self.mesh.cells.T].any(axis=0))
        across = neighbours(self.mesh.cells[ring])[np.searchsorted(ring, self.cut)]
        return np.where(across < 0, -1, ring[across])

    def _is_inner(self, side: Side) -> Array:
        return np.asarray((self._across >= 0) & self.mesh.sides[self._across, side.index])

    def ghost_facets(self, side: Side) -> Region:
        """The facets of cut cells that are inside a side's active mesh, each once."""
        first = (self.mesh.roles[self._across] == Role.INTERIOR) | (
            self.cut[:, None] < self._across
        )
        rows, local = np.nonzero(self._is_inner(side) & first)
        return Region("dS", self.cut[rows], local, self._across[rows, local])

    def outer_facets(self, side: Side, cells: Region) -> Region:
        """The facets of some cut cells on ∂Ω_h, but for those where the body meets the box."""
        outer = ~self._is_inner(side) & np.isin(self.cut, cells.cells)[:, None]
        for _, owners, local in self.walls(side):
            is_cut = self.mesh.roles[owners] != Role.INTERIOR
            outer[np.searchsorted(self.cut, owners[is_cut]), local[is_cut]] = False
        rows, local = np.nonzero(outer)
        return Region("ds", self.cut[rows], local)

    def walls(self, side: Side) -> Iterator[tuple[str, Array, Array]]:
        """The facets on each side of the box that have a part in this side of the body."""
        # The paper gives both sides of a crack the box's conditions on all of their facets there.
        every = len(self.case.sides) == 2 and self.parameters.classify == "vertices"
        samples = simplex.barycentric_nodes(self.case.dim - 1, 4)
        for place in BOX_SIDES:
            owners, local = self.mesh.facets_at(place, side.index)
            if len(owners):
                corners = self.mesh.points[facet_corners(self.mesh.cells, owners, local)]
                values = side.sign * self.case.geometry.level_set(samples @ corners)
                if (real := every | (values.min(axis=1) < -zero_tolerance(self.case))).any():
                    yield place, owners[real], local[real]

    # The terms that are the same as on a fitted mesh

    def volume(
        self, u: Unknown, weight: Array | None = None, rows: Array | slice = slice(None)
    ) -> GridVolume:
        """On some `rows` of the unknown's cells."""
        examples, kinds = cell_kinds(self.mesh)
        return GridVolume(
            u.space.corners[rows],
            u.space.cell_dofs(self.case.components, u.offset)[rows],
            self.mesh.points[self.mesh.cells[examples]],
            kinds[u.space.cells[rows]],
            np.ones((len(u.space.cells), 1))[rows] if weight is None else weight,
        )

    def box(self, side: Side, u: Unknown, volume: GridVolume) -> Iterator[Boundary]:
        for place, owners, local in self.walls(side):
            rows = u.space.rows(owners)
            geometry, dofs, weight = volume.geometry[rows], volume.dofs[rows], volume.weight[rows]
            yield Boundary(self.case, side, place, geometry, local, dofs, weight)

    # Data

    def _pieces(self, cells: Array, degree: int) -> Space:
        return Space(self.mesh, cells, degree, continuous=False)

    def level_set(self, cells: Array, per_cell: bool = False) -> Data:
        """φ_h/G. With `per_cell`, G is each cell's own slope, for terms with no continuity."""
        degree, dim = self.level_set_degree, self.case.dim
        # Held at the degree of the data, so that one compiled form serves every degree of φ.
        space = self._pieces(cells, max(degree, self.data_degree))
        nodal = self.case.geometry.level_set(node_positions(space.corners, degree))[..., None]
        slope = self.scales(self.case.sides[0]).slope
        nodal = combine(simplex.elevation(dim, degree, space.degree), nodal) / slope
        if per_cell and self.parameters.scales == "auto":
            gradients = Sites(space.corners, rule(dim, 2)[0]).gradients(nodal)
            nodal = nodal / np.sqrt((gradients**2).sum(axis=-1).mean(axis=1))[:, None]
        return Data(space, (), steady(nodal))

    @cached_property
    def strip(self) -> Array:
        """The cut cells and their neighbours."""
        return np.union1d(self.cut, self._across[self._across >= 0])

    @cached_property
    def phi(self) -> Data:
        return self.level_set(self.strip)

    def _matches(self, region: Region, points: Array) -> Array:
        """The condition at each site of some cut cells. A site may not disagree with its cell."""
        matches = curve_matches(self.case, points, self.h)
        agrees = self.case.roles(matches) == self.mesh.roles[region.cells, None]
        usual = np.take_along_axis(matches, agrees.argmax(axis=1)[:, None], axis=1)
        return np.where(agrees, matches, usual)

    def sites(self, region: Region, pieces: int = 1) -> Sites:
        """Where data are sampled on some cut cells."""
        corners = self.mesh.points[self.mesh.cells[region.cells]]
        return Sites(corners, rule(self.case.dim, 2 * self.data_degree, pieces)[0])

    def _projected(self, samples: InTime, pieces: int = 1) -> InTime:
        """The L² projection on each cell of what was sampled at `sites`."""
        matrix = projection(self.case.dim, self.data_degree, pieces)
        return lambda time: combine(matrix, samples(time))

    def _data(self, cells: Array, nodal: InTime, initial: Array | None = None) -> Expression:
        nodal = nodal if self.case.time else steady(nodal(0.0))
        return Expression.of(
            Data(self._pieces(cells, self.data_degree), self.shape, nodal, initial)
        )

    def interpolated(self, cells: Array, formula: Formula) -> Expression:
        corners = self.mesh.points[self.mesh.cells[cells]]
        return self._data(cells, formula.at(node_positions(corners, self.data_degree)))

    def source(self, side: Side, region: Region) -> Expression:
        points = self.sites(region).points
        initial = self._projected(side.initial.at(points))(0.0) if self.case.time else None
        return self._data(region.cells, self._projected(side.source.at(points)), initial)

    def boundary_data(self, region: Region, sample: Sampler) -> Expression:
        """Cells in which a condition ends are sampled finely, or the total force would be off."""
        sites = self.sites(region)
        matches = self._matches(region, sites.points)
        smooth = self._projected(sample(slice(None), sites, matches))
        if not len(rough := np.flatnonzero(np.ptp(matches, axis=1))):
            return self._data(region.cells, smooth)
        part, pieces = Region("dx", region.cells[rough]), FINE_PIECES[self.case.dim]
        sites = self.sites(part, pieces)
        fine = self._projected(sample(rough, sites, self._matches(part, sites.points)), pieces)

        def nodal(time: float) -> Array:
            values = smooth(time)
            values[rough] = fine(time)
            return values

        return self._data(region.cells, nodal)
