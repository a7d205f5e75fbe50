"""Conditions on facets that lie on the boundary: all of a fitted mesh's, and a grid's on the box.

    natural       −∫ g·v
    convection    ∫ h(u − ambient)v
    Dirichlet     u = u_g at the nodes, or the penalty (E/εL) ∫ (u − u_g)·v

On a side of the box, sliding is a Dirichlet condition on one component.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...cases import Case
from ...cases.condition import HELD, Condition, Role
from ...cases.scales import Scales
from ...cases.side import Side
from ...common.arrays import Array
from ...geometry.formulas.formula import Formula, InTime
from ...meshes import simplex
from .loads.load import onto_surface, refined_for
from .loads.watching import natural_loads
from .mapping import Sites, facet_quadrature, raised
from .matrices import scatter_matrix, scatter_vector
from .system import System

EXTRA_DEGREE = 4  # of the quadrature, beyond that of u·v, since the data are no polynomials
# By dimension, the pieces of a facet's edge: to find where a condition ends, and to integrate there
FINE_PIECES = {2: (8, 128), 3: (2, 8)}
REACH = 0.25  # of the widest cell: the longest step of a point on its way to φ = 0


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
    corners: Array | None = None  # barycentric, if each row is only a part of its facet

    @property
    def degree(self) -> int:
        return simplex.degree_of(self.case.dim, self.dofs.shape[1])

    @cached_property
    def quadrature(self) -> tuple[Sites, Array, Array]:
        degree = 2 * self.degree + EXTRA_DEGREE
        return facet_quadrature(self.geometry, self.local, degree, self.corners, self.pieces)

    @property
    def _reach(self) -> float:
        return REACH * float(np.ptp(self.geometry, axis=1).max())

    def _match(self, points: Array) -> Array:
        if self.place == "surface" and self.case.switches("surface"):
            points = self.case.onto_surface(points, self.case.geometry.length, self._reach)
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
        cell_nodes = raised(self.geometry, dim, self.degree)
        points = np.take_along_axis(cell_nodes, on_facet[..., None], axis=1)
        dofs = np.take_along_axis(self.dofs, on_facet[..., None], axis=1)
        return dofs, points, self._match(points.mean(axis=1))

    def held_matches(self, penalized: bool) -> Array:
        """The condition at each point. Without a penalty, a facet is held as a whole."""
        if penalized:
            return self.matches
        return np.broadcast_to(self.nodes[2][:, None], self.quadrature[1].shape)

    @property
    def conditions(self) -> list[Condition]:
        return [condition.on(self.place) for condition in self.case.conditions]

    @cached_property
    def _tests(self) -> Array:
        sites = self.quadrature[0]
        basis = sites.shape_functions(self.degree)
        return basis if self.weight is None else basis * sites.values(self.weight[..., None])

    def _load(self, data: InTime, size: int) -> InTime:
        """∫ data·v."""
        tests = (self.quadrature[1][..., None] * self._tests).swapaxes(1, 2)
        return lambda time: scatter_vector(tests @ data(time), self.dofs, size)

    def _add_springs(self, system: System, stiffness: Array, rest: InTime) -> None:
        """∫ stiffness·(u − rest)·v, with a stiffness for each point and component."""
        weights, unit = self.quadrature[1][..., None] * stiffness, np.eye(self.case.components)
        local = np.einsum("fqa,fqi,fqj,ab->fiajb", weights, self._tests, self._tests, unit)
        system.stiffness.append(scatter_matrix(local, self.dofs, system.size))
        system.loads.append(self._load(lambda time: stiffness * rest(time), system.size))

    def part(self, chosen: Array, pieces: int = 1) -> "Boundary":
        names = "geometry", "local", "dofs", "weight", "faces", "corners"
        arrays = {name: getattr(self, name) for name in names}
        kept = {name: array[chosen] for name, array in arrays.items() if array is not None}
        return replace(self, pieces=pieces, **kept)

    @property
    def _onto(self) -> Callable[[Array], Array] | None:
        return onto_surface(self.case, self._reach) if self.place == "surface" else None

    @cached_property
    def _load_points(self) -> Array:
        points = self.quadrature[0].points
        return self._onto(points) if self.corners is not None and self._onto else points

    def _refined(self) -> "Boundary":
        """With the facets that may hide a load in parts."""
        if not (loads := natural_loads(self.case, self.side, self.place)):
            return self
        dim = self.case.dim
        on_facet = simplex.facet_nodes(dim, simplex.degree_of(dim, self.geometry.shape[1]))
        nodes = np.take_along_axis(self.geometry, on_facet[self.local, :, None], axis=1)
        leaves = refined_for(loads, nodes, dim - 1, self._onto)
        if not leaves.depths.any():
            return self
        return replace(self.part(leaves.roots), corners=simplex.barycentric(leaves.corners))

    def add_natural(
        self, system: System, penalized: bool = False, known: Formula | None = None
    ) -> None:
        """Loads and convection. `known` is a share of u that the unknowns do not hold.

        A facet in which a load ends gets a fine quadrature, or the total force would be off.
        """
        if all(condition.is_dirichlet for condition in self.case.conditions_in_reach(self.place)):
            return
        whole, has_junction_nodes = self._refined(), self.place == "surface" and not penalized
        if has_junction_nodes or not self.case.switches(self.place):
            whole._add_natural(system, penalized, known)
            return
        searching, integrating = FINE_PIECES[self.case.dim]
        rough = np.ptp(replace(whole, pieces=searching).matches, axis=1) > 0
        for chosen, pieces in ((~rough, 1), (rough, integrating)):
            if chosen.any():
                whole.part(chosen, pieces)._add_natural(system, penalized, known)

    def _add_natural(self, system: System, penalized: bool, known: Formula | None) -> None:
        case, matches = self.case, self.matches
        is_natural = np.array([*(not c.is_dirichlet for c in case.conditions), False, False])
        if not is_natural[matches].any():
            return
        if (is_held := np.equal.outer(case.roles(matches), HELD).any(axis=-1)).any():
            # A facet that is not held is loaded as a whole.
            matches = np.where(is_held, self.held_matches(penalized), matches)
        data = case.tractions(self.side, matches, self._load_points, self.quadrature[2])
        system.loads.append(self._load(data, system.size))
        if (case.roles(matches) == Role.CONVECTIVE).any():
            self._add_convection(system, matches, known)

    def _add_convection(self, system: System, matches: Array, known: Formula | None) -> None:
        case, points = self.case, self._load_points
        h, ambient = case.transfer(matches, points), case.ambient(self.side, matches, points)
        share = known.at(points) if known else lambda time: np.zeros(1)

        def add(system: System, time: float) -> None:
            self._add_springs(system, h(time), lambda time: ambient(time) - share(time))

        system.add_at_each_time(add, case.has_changing_transfer)

    def held_nodes(self) -> Iterator[tuple[Condition, Array, Array]]:
        """For each Dirichlet condition: the dofs (node, component) and the points of its nodes."""
        if not any(
            c.on(self.place).is_dirichlet for c in self.case.conditions_in_reach(self.place)
        ):
            return
        dofs, points, matches = self.nodes
        for index, condition in enumerate(self.conditions):
            if condition.is_dirichlet and (held := matches == index).any():
                yield condition, np.concatenate(dofs[held]), np.concatenate(points[held])

    def add_constraints(self, system: System) -> None:
        for condition, dofs, points in self.held_nodes():
            constrain(system, condition, dofs, condition.value[self.side.index].at(points))

    def add_penalty(self, system: System) -> None:
        case, (sites, _, normals) = self.case, self.quadrature
        scales = Scales.of(case.geometry, self.side, case.parameters)
        free = (False,) * case.components
        held = np.array([*(c.fixed for c in self.conditions), free, free])[self.matches]
        penalty = held * scales.modulus / (case.parameters.epsilon * scales.length)
        u_g = case.held_values(self.side, self.matches, sites.points, normals)
        self._add_springs(system, penalty, u_g)


def constrain(system: System, condition: Condition, dofs: Array, values: InTime) -> None:
    """Prescribe the components of some nodes that a condition fixes."""
    fixed = np.flatnonzero(condition.fixed)
    system.constraints.append((dofs[:, fixed], lambda time: values(time)[:, fixed]))
