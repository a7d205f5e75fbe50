"""The direct scheme's u = u_g + φw, with φ and u_g interpolated, and its terms on whole cells.

Where φ or u_g has a kink in the body, a smooth u is that product for no smooth w. So on the uncut
cells, the core, u is then the product's Lagrange interpolant: an ordinary element, which holds a
smooth u whatever φ does between the nodes. On the facets F between cut and uncut cells the two
agree at the nodes only. With the jump [u] from the uncut cell to the cut one, and σ and n from the
uncut cell, they are joined by

    Σ_F ∫_F γkM/h [u]·[v] − σ(u)n·[v] − σ(v)n·[u]   +   the ghost penalty.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...cases.condition import Condition, Role
from ...common.arrays import Array
from ...geometry.formulas.formula import Formula, InTime
from ..elements.boundary import constrain
from ..elements.mapping import raised
from ..elements.matrices import Matrix, product, total
from ..elements.spaces import Space
from ..elements.system import System, Terms
from ..elements.unfitted import ActiveGrid, Unknown
from ..task import Field
from .pieces import Pieces
from .terms import Expression, Interpolant, Term, across, dot_normal, own, stress

NEAR = 1e-3  # in cell diameters: so close to φ = 0, (u − u_g)/φ is mostly round-off
ASIDE = 1e-2  # likewise: how far to either side that quotient is then taken
LEAST_SINE = 0.3  # of the angle between φ = 0 and the box, or it only touches the box


class Ansatz:
    """The product on some `cells`, which by default are all."""

    def __init__(
        self, grid: ActiveGrid, w: Unknown, u_g: Formula, cells: Array | None = None
    ) -> None:
        self.grid, self.w, self.u_g, self.side = grid, w, u_g, grid.case.sides[0]
        cells, rows = (
            (w.space.cells, slice(None)) if cells is None else (cells, w.space.rows(cells))
        )
        phi_space = Space(grid.mesh, cells, grid.level_set_degree)
        self._phi_values = self.phi(phi_space.points).take(phi_space.cell_nodes)
        self.volume = grid.volume(w, self._phi_values, rows)
        is_alike = grid.data_degree == phi_space.degree
        self._u_g_space = phi_space if is_alike else Space(grid.mesh, cells, grid.data_degree)
        self._u_g_values = u_g.at(self._u_g_space.points)
        self.degree = max(grid.degree + grid.level_set_degree, grid.data_degree)  # of u

    def phi(self, points: Array) -> Array:
        """With a unit slope."""
        return self.grid.case.geometry.level_set(points) / self.grid.scales(self.side).slope

    def field(self, time: float, w: Array) -> Field:
        dim, volume = self.grid.case.dim, self.volume
        u_g = raised(self._u_g_values(time)[self._u_g_space.cell_nodes], dim, self.degree)
        phi = raised(self._phi_values[..., None], dim, self.degree)
        return Field(volume.geometry, u_g + phi * raised(w[volume.dofs], dim, self.degree))

    def ghost_penalty(self, pieces: Pieces) -> Iterator[Term]:
        return pieces.ghost_penalty(self.grid.ghost_facets(self.side))

    def add_to(self, system: System) -> None:
        """The terms on its cells, and on their facets on the box that φ = 0 does not cross."""
        self._add_volume_terms(system)
        for wall in self.grid.box(self.side, self.volume):
            wall.add_natural(system, known=self.u_g)
            for condition, dofs, points in wall.held_nodes():
                constrain(system, condition, dofs, self._quotient(condition, points))

    def _add_volume_terms(self, system: System) -> None:
        """∫ ρc ∂u/∂t·v + σ(u):∇v − f·v: first for φw, then for u_g, which is known."""
        case, nodes = self.grid.case, self._u_g_space.cell_nodes
        self.volume.add_to(system, case, self.side)
        if self.u_g.is_zero:
            return
        law = self.side.material.tensor(case.dim)
        stiffness_on = self.volume.stiffness_on(law, nodes, system.size)
        system.loads.append(lambda time: -stiffness_on(self._u_g_values(time)))
        if case.time:
            mass_on = self.volume.mass_on(nodes, system.size)
            capacity = self.side.material.capacity
            system.known_momentum.append(lambda time: capacity * mass_on(self._u_g_values(time)))

    def _quotient(self, condition: Condition, points: Array) -> InTime:
        """w = (u − u_g)/φ at nodes of the box. Next to φ = 0, the mean of either side."""
        geometry, h = self.grid.case.geometry, self.grid.h
        direction = geometry.normals(points) * ~geometry.on_wall(points)
        near = np.abs(geometry.level_set(points)) < NEAR * h * geometry.slope
        # Where φ = 0 only touches the box, no point of the box nearby is off it.
        touching = np.linalg.norm(direction, axis=1) < LEAST_SINE
        direction[touching] = geometry.normals(points[touching])
        pair = points + ASIDE * h * np.multiply.outer([-1, 1], near[:, None] * direction)
        value, known = condition.value[0].at(pair), self.u_g.at(pair)
        phi = self.phi(pair)[..., None]
        return lambda time: ((value(time) - known(time)) / phi).mean(axis=0)


class CoredAnsatz(Ansatz):
    """The core's nodal values are φ·w + a lifting. That is u_g at nodes of cut cells, else zero."""

    def __init__(self, grid: ActiveGrid, w: Unknown, u_g: Formula) -> None:
        # At a corner, a u_g that is written with φ then has the same interpolation error as φ.
        grid.data_degree = max(grid.degree, grid.level_set_degree)
        super().__init__(grid, w, u_g, grid.cut)
        self._core = grid.volume(w, rows=np.flatnonzero(grid.mesh.roles == Role.INTERIOR))
        self._product = Interpolant(w.space, w.shape, w.offset, self.phi(w.space.points))
        self._phi = np.repeat(self._product.factors, grid.case.components)
        self._cut_nodes = np.unique(w.space.cell_nodes[grid.cut])
        self._cut_values = u_g.at(w.space.points[self._cut_nodes])

    def _lifting(self, time: float) -> Array:
        values = np.zeros((self.w.space.node_count, self.grid.case.components))
        values[self._cut_nodes] = self._cut_values(time)
        return values.ravel()

    def field(self, time: float, w: Array) -> Field:
        cut, nodal = super().field(time, w), (self._phi * w + self._lifting(time))[self._core.dofs]
        values = raised(nodal, self.grid.case.dim, self.degree)
        geometry = np.concatenate([cut.geometry, self._core.geometry])
        return Field(geometry, np.concatenate([cut.values, values]))

    def ghost_penalty(self, pieces: Pieces) -> Iterator[Term]:
        """With the other terms that join the core to the cut cells."""
        grid, facets = self.grid, self.grid.ghost_facets(self.side)
        on_core = grid.mesh.roles[facets.across] == Role.INTERIOR
        yield from pieces.ghost_penalty(facets.part(~on_core))
        joint, dofs = facets.part(on_core), self.w.dofs(grid.strip)
        lifting = pieces.data.nodal(grid.strip, lambda t: self._lifting(t)[dofs], grid.degree)
        u = Expression.of(self._product) + lifting
        jump, traction = (u | across) - (pieces.u | own), u | stress | dot_normal | across
        kink = traction + (pieces.u | stress | dot_normal | own)
        yield pieces.term(joint, grid.degree * pieces.penalty, jump)
        yield pieces.term(joint, -1, traction, jump)
        yield pieces.term(joint, -1, jump, traction)
        yield pieces.term(joint, grid.parameters.ghost * grid.h / pieces.modulus, kink)

    def add_to(self, system: System) -> None:
        """In the core, the terms of ordinary elements, written for w."""
        super().add_to(system)
        plain, phi = System(system.size, symmetric=True), self._phi
        self.grid.add_ordinary_terms(plain, self.side, self._core)
        self._add_stiffness_and_loads(system, plain)
        for inertia in plain.inertia:
            system.inertia.append(_scaled(inertia, phi))
            system.known_momentum.append(partial(self._momentum, inertia))
        system.changing += [partial(self._add_changes, terms) for terms in plain.changing]
        system.initial_momentum += [phi * momentum for momentum in plain.initial_momentum]
        system.constraints += [(d, partial(self._held, d, u)) for d, u in plain.constraints]

    def _add_stiffness_and_loads(self, system: System, plain: System) -> None:
        matrix, phi = total(plain.stiffness, self.grid.case.components), self._phi
        system.stiffness.append(_scaled(matrix, phi))
        system.loads.append(lambda t: phi * (plain.load(t) - product(matrix, self._lifting(t))))

    def _add_changes(self, terms: Terms, system: System, time: float) -> None:
        terms(plain := System(system.size, symmetric=True), time)
        self._add_stiffness_and_loads(system, plain)

    def _momentum(self, inertia: Matrix, time: float) -> Array:
        return np.asarray(self._phi * product(inertia, self._lifting(time)))

    def _held(self, dofs: Array, values: InTime, time: float) -> Array:
        return np.asarray((values(time) - self._lifting(time)[dofs]) / self._phi[dofs])


def _scaled(matrix: Matrix, factors: Array) -> Matrix:
    """Each row and each column times its factor, which the components of a node share."""
    by_node = factors[:: matrix.blocksize[0]]
    both = np.repeat(by_node, np.diff(matrix.indptr)) * by_node[matrix.indices]
    return Matrix((both[:, None, None] * matrix.data, matrix.indices, matrix.indptr), matrix.shape)
