"""From UFL forms to a `System`, which the solver and the time steps of every method take."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import dolfin
import numpy as np
from scipy import sparse

from ...common.arrays import Array
from ..elements.boundary import Boundary
from ..elements.matrices import Matrix, product, total
from ..elements.spaces import Space, node_positions
from ..elements.system import System
from ..elements.uncut import near_and_held
from ..elements.unfitted import ActiveGrid
from ..elements.volume import steady
from ..solvers.algebraic import algebraic_multigrid
from ..solvers.geometric import multigrid_of_whole
from ..solvers.krylov import Multigrid
from ..solvers.stepping import solutions
from ..task import SolveError
from .arrays import is_lagrange
from .coefficients import Coefficients, projected
from .domain import Domain
from .jit import OPTIONS
from .legacy import ufl


class Unknowns:
    """Those of a form, or of multiphenics' blocks of forms, in the order that the solvers need.

    The first of each side come first, node by node, if they are of Lagrange elements like u.
    """

    def __init__(self, domain: Domain, form: Any) -> None:
        self._domain, self._case, self.is_block = domain, domain.task.case, isinstance(form, list)
        self.space = _space_of(form)
        self._subspaces = list(self.space) if self.is_block else [self.space]
        self._places = [self._places_of(index) for index in range(len(self._subspaces))]
        self.count = self.space.dim()
        self.size = self.count + -self.count % self._case.components
        self._numbers = np.full(self.count, -1)
        self.primaries: list[tuple[Space, Array]] = []  # each with its dofs (cell, node, component)
        for index in range(min(len(self._case.sides), len(self._subspaces))):
            if not self._add_primary(index):
                break
        others = np.flatnonzero(self._numbers < 0)
        self._numbers[others] = np.arange(self.count - len(others), self.count)

    def _places_of(self, index: int) -> Array:
        """Where each dof of a block stands in the whole, or −1 if its restriction lacks it."""
        if not self.is_block:
            return np.arange(self.space.dim())
        kept = self.space.block_dofmap().original_to_block(index)
        places = np.full(self._subspaces[index].dim(), -1)
        places[list(kept)] = list(kept.values())
        return places

    def _add_primary(self, index: int) -> bool:
        domain, space = self._domain, self._subspaces[index]
        space = space.sub(0) if space.ufl_element().family() == "Mixed" else space
        element = space.ufl_element()
        if not is_lagrange(element) or element.value_size() != self._case.components:
            return False
        theirs = self._places[index][domain.dofs(space)]
        covered = (theirs >= 0).all(axis=(1, 2))
        is_continuous = element.family() == "Lagrange"
        ours = Space(domain.task.mesh, domain.cells[covered], element.degree(), is_continuous)
        dofs = ours.cell_dofs(self._case.components, int(self._numbers.max()) + 1)
        self._numbers[theirs[covered]] = dofs
        self.primaries.append((ours, dofs))
        return True

    def compiled(self, form: Any, rank: int) -> Any:
        if not self.is_block:
            return dolfin.Form(form, form_compiler_parameters=OPTIONS)
        from multiphenics import BlockForm

        spaces = self.space if rank == 1 else [self.space] * 2
        return BlockForm(form, spaces, rank, form_compiler_parameters=OPTIONS)

    def _assembled(self, compiled: Any) -> Any:
        if not self.is_block:
            # On Debian 13, `dolfin.assemble` takes no compiled form.
            tensor = dolfin.PETScMatrix() if compiled.rank() == 2 else dolfin.PETScVector()
            dolfin.cpp.fem.Assembler().assemble(tensor, compiled)
            return tensor
        from multiphenics import block_assemble

        return block_assemble(compiled)

    def matrix(self, compiled: Any) -> Matrix:
        starts, columns, values = self._assembled(compiled).mat().getValuesCSR()
        rows, kept = np.repeat(self._numbers, np.diff(starts)), values != 0
        entries = values[kept], (rows[kept], self._numbers[columns[kept]])
        return total([sparse.csr_matrix(entries, (self.size,) * 2)], self._case.components)

    def vector(self, compiled: Any) -> Array:
        return np.bincount(self._numbers, self._assembled(compiled).get_local(), self.size)

    def functions(self, values: Array) -> Any:
        """One, or a tuple with one for each block."""
        functions = tuple(dolfin.Function(space) for space in self._subspaces)
        for function, places in zip(functions, self._places, strict=True):
            function.vector().set_local(np.where(places < 0, 0, values[self._numbers[places]]))
        return functions if self.is_block else functions[0]

    def require_primaries(self, purpose: str) -> None:
        if len(self.primaries) < len(self._case.sides):
            raise SolveError(f"{purpose}, each side's first unknown must be u, of Lagrange type")


def _space_of(form: Any) -> Any:
    forms = [form]
    while any(isinstance(each, list) for each in forms):
        forms = [own for each in forms for own in (each if isinstance(each, list) else [each])]
    first = next((each for each in forms if isinstance(each, ufl.Form)), None)
    if first is None or len(first.arguments()) != 2:
        raise SolveError("the first form must be bilinear, or a list of lists of such forms")
    test = first.arguments()[0]
    return test.block_function_space() if isinstance(form, list) else test.function_space()


def solved(
    domain: Domain,
    data: Coefficients,
    unknowns: Unknowns,
    forms: tuple[Any, Any, Any],
    box: bool,
    symmetric: bool,
) -> Iterator[Any]:
    """The functions at each time. `forms` are those of the stiffness, the load and the mass."""
    task, case, (stiffness, load, mass) = domain.task, domain.task.case, forms
    task.clock.start("assemble")
    system = System(unknowns.size, symmetric)
    stiffness, load = unknowns.compiled(stiffness, 2), unknowns.compiled(load, 1)

    def add_stiffness(system: System, time: float) -> None:
        data.set_time(time)
        system.stiffness.append(unknowns.matrix(stiffness))

    def load_at(time: float) -> Array:
        data.set_time(time)
        return unknowns.vector(load)

    system.add_at_each_time(add_stiffness, case.has_changing_transfer)
    system.loads.append(load_at)
    if case.time:
        _add_inertia(system, domain, unknowns, mass)
    if box:
        _add_box_conditions(system, domain, unknowns)
    _fix_unused(system, case.times(task.n)[0])
    for time, values in solutions(task, system, _multigrid(domain, unknowns, symmetric)):
        data.set_time(time)
        yield unknowns.functions(values)


def _add_inertia(system: System, domain: Domain, unknowns: Unknowns, mass: Any) -> None:
    if mass is None:
        raise SolveError("the case depends on time: give `solve` a `mass`, or refuse the case")
    unknowns.require_primaries("for the initial value")
    initial = np.zeros(system.size)
    for side, (space, dofs) in zip(domain.task.case.sides, unknowns.primaries, strict=True):
        nodal = projected(domain.task, side, side.initial, space)
        initial[dofs] = (nodal or side.initial.at(node_positions(space.corners, space.degree)))(0.0)
    system.inertia.append(unknowns.matrix(unknowns.compiled(mass, 2)))
    system.initial_momentum.append(product(system.inertia[0], initial))


def _add_box_conditions(system: System, domain: Domain, unknowns: Unknowns) -> None:
    task = domain.task
    for side, place, rows, local in domain.walls:
        unknowns.require_primaries("for the conditions on the box")
        (space, dofs), cells = unknowns.primaries[side.index], domain.cells[rows]
        if (own := np.isin(cells, space.cells)).any():
            facets = task.mesh.corners(cells[own]), local[own], dofs[space.rows(cells[own])]
            wall = Boundary(task.case, side, place, *facets)
            wall.add_natural(system)
            wall.add_constraints(system)


def _fix_unused(system: System, time: float) -> None:
    """An unknown that no form has is zero."""
    terms = system.stiffness + system.inertia + system.changes(time).stiffness
    if not len(bare := np.flatnonzero(sum(abs(term.diagonal()) for term in terms) == 0)):
        return
    if any(term.tocsr()[bare[~system.fixed()[bare]]].count_nonzero() for term in terms):
        raise SolveError(
            "the matrix has a zero on its diagonal, as with a Lagrange multiplier, and `solve` "
            "cannot take that. Solve with dolfin, and give the function to `solution`"
        )
    system.constraints.append((bare, steady(np.zeros(len(bare)))))


def _multigrid(domain: Domain, unknowns: Unknowns, symmetric: bool) -> Multigrid | None:
    """For one continuous unknown."""
    if domain.task.solver != "iterative" or len(unknowns.primaries) != 1:
        return None
    ((space, dofs),) = unknowns.primaries
    if not space.continuous or dofs.max() + 1 < unknowns.count:
        return None
    if not domain.is_grid:
        cycle = partial(algebraic_multigrid, space)
        return lambda matrix, fixed: cycle(matrix, fixed)._replace(is_symmetric=symmetric)
    grid = ActiveGrid(domain.task)
    grid.primaries.append(grid.unknown(space, grid.shape))
    return partial(multigrid_of_whole, grid, *near_and_held(grid.mesh, space.cells), symmetric)
