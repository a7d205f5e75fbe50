"""Conditions on facets that lie on the boundary: all of a fitted mesh's, and a grid's on the box.

Natural:  b(v) += ∫ g·v.    Dirichlet:  u = u_g at the nodes,  or penalised by  (E/εL)∫(u − u_g)·v.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...cases import Case
from ...cases.arrays import Array
from ...cases.case import Condition, Role, Side
from ...cases.formulas.formula import InTime
from ...cases.scales import Scales
from ...meshes import simplex
from .mapping import Sites, facet_quadrature
from .matrices import scatter_matrix, scatter_vector
from .system import System

FINE_PIECES = {2: (8, 128), 3: (2, 8)}


@dataclass(frozen=True, eq=False)
class Boundary:
    """The facets of one side at one place, each with the cell that it belongs to."""

    case: Case
    side: Side
    place: str
    geometry: Array  # (facet, node, dim)
    local: Array
    dofs: Array  # (facet, node, component)
    weight: Array | None = None  # the nodal values of ω, if the test functions are ωN
    pieces: int = 1  # of a facet's edge, for its quadrature
    faces: Array | None = None  # of a CAD part, for each facet

    @property
    def degree(self) -> int:
        return simplex.degree_of(self.case.dim, self.dofs.shape[1])

    @cached_property
    def quadrature(self) -> tuple[Sites, Array, Array]:
        return facet_quadrature(self.geometry, self.local, 2 * self.degree + 4, None, self.pieces)

    def _match(self, points: Array) -> Array:
        if self.place == "curve" and self.case.switches("curve"):
            widest = float(np.ptp(self.geometry, axis=1).max())
            points = self.case.onto_curve(points, self.case.geometry.length, widest / 4)
        faces = None if self.faces is None else self.faces.reshape(-1, *[1] * (points.ndim - 2))
        return self.case.match(self.place, points, faces)

    @cached_property
    def matches(self) -> Array:
        return self._match(self.quadrature[0].points)

    @cached_property
    def nodes(self) -> tuple[Array, Array, Array]:
        """The dofs and the points of each facet's nodes, and the condition at its middle."""
        dim = self.case.dim
        on_facet = simplex.facet_nodes(dim, self.degree)[self.local]
        points = Sites(self.geometry, simplex.nodes(dim, self.degree)[on_facet]).points
        dofs = np.take_along_axis(self.dofs, on_facet[..., None], axis=1)
        return dofs, points, self._match(points.mean(axis=1))

    def _load(self, data: InTime, size: int) -> InTime:
        sites, weights, _ = self.quadrature
        if self.weight is not None:
            weights = weights * sites.values(self.weight[..., None])[..., 0]
        tests = (weights[..., None] * sites.shape_functions(self.degree)).swapaxes(1, 2)
        return lambda time: scatter_vector(tests @ data(time), self.dofs, size)

    def _part(self, chosen: Array, pieces: int) -> "Boundary":
        names = "geometry", "local", "dofs", "weight", "faces"
        arrays = {name: getattr(self, name) for name in names}
        kept = {name: array[chosen] for name, array in arrays.items() if array is not None}
        return replace(self, pieces=pieces, **kept)

    def add_tractions(self, system: System, penalized: bool = False) -> None:
        """A facet in which a load ends gets a fine quadrature, or the total force would be off."""
        has_junction_nodes = self.place == "curve" and not penalized
        if has_junction_nodes or not self.case.switches(self.place):
            self._add_tractions(system, penalized)
            return
        searching, integrating = FINE_PIECES[self.case.dim]
        rough = np.ptp(replace(self, pieces=searching).matches, axis=1) > 0
        for chosen, pieces in ((~rough, 1), (rough, integrating)):
            if chosen.any():
                self._part(chosen, pieces)._add_tractions(system, penalized)

    def _add_tractions(self, system: System, penalized: bool) -> None:
        natural = [i for i, c in enumerate(self.case.conditions) if not c.is_dirichlet]
        if natural and np.isin(matches := self.matches, natural).any():
            if not penalized:  # a facet is held as a whole, or else loaded as a whole
                is_held = self.case.roles(matches) == Role.DIRICHLET
                matches = np.where(is_held, self.nodes[2][:, None], matches)
            sites, _, normals = self.quadrature
            data = self.case.tractions(self.side, matches, sites.points, normals)
            system.loads.append(self._load(data, system.size))

    def held_nodes(self) -> Iterator[tuple[Condition, Array, Array]]:
        """For each Dirichlet condition: the dofs (node, component) and the points of its nodes."""
        dofs, points, matches = self.nodes
        for index, condition in enumerate(self.case.conditions):
            if condition.is_dirichlet and (held := matches == index).any():
                yield condition, np.concatenate(dofs[held]), np.concatenate(points[held])

    def add_constraints(self, system: System) -> None:
        for condition, dofs, points in self.held_nodes():
            constrain(system, condition, dofs, condition.value[self.side.index].at(points))

    def add_penalty(self, system: System) -> None:
        case, (sites, weights, _) = self.case, self.quadrature
        scales = Scales.of(case.geometry, self.side, case.parameters)
        free = (False,) * case.components
        held = np.array([*(c.fixed for c in case.conditions), free, free])[self.matches]
        penalty = held * scales.modulus / (case.parameters.epsilon * scales.length)
        shapes, unit = sites.shape_functions(self.degree), np.eye(case.components)
        local = np.einsum(
            "fqa,fqi,fqj,ab->fiajb", weights[..., None] * penalty, shapes, shapes, unit
        )
        system.stiffness.append(scatter_matrix(local, self.dofs, system.size))
        data = case.dirichlet_values(self.side, self.matches, sites.points)
        system.loads.append(self._load(lambda time: penalty * data(time), system.size))


def constrain(system: System, condition: Condition, dofs: Array, values: InTime) -> None:
    """Prescribe the components of some nodes that a condition fixes."""
    fixed = np.flatnonzero(condition.fixed)
    system.constraints.append((dofs[:, fixed], lambda time: values(time)[:, fixed]))
