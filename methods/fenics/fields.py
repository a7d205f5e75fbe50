"""From a dolfin function, or a UFL expression of some, to a `Field`.

Sums and products of functions only write a solution down, as u_g + φw does for the built-in direct
scheme, and are off the clock. Any other expression computes something new, and its time counts.
"""

from typing import Any

import dolfin
import numpy as np

from ...common.arrays import Array
from ...common.costs import off_the_clock
from ..elements.uncut import continued
from ..task import Field
from .arrays import is_lagrange
from .domain import Domain
from .jit import OPTIONS
from .legacy import ufl

HIGHEST = 8  # degree of an expression's projection: UFL's estimate has no bound
# What sums, products and the components of vectors are made of in UFL.
_PLAIN = ("Sum", "Product", "Indexed", "IndexSum", "ComponentTensor", "ListTensor", "MultiIndex")


def field_of(domain: Domain, u: Any, side: int) -> Field:
    if not all(map(_is_plain, ufl.corealg.traversal.unique_pre_traversal(u))):
        with domain.task.clock.phase("solve"):
            u = _cell_by_cell(domain, u)
    with off_the_clock():
        own = (mesh := domain.task.mesh).sides[domain.cells, side]
        return continued(mesh, domain.h, domain.cells[own], _nodal(domain, u)[own], side)


def _is_plain(node: Any) -> bool:
    if isinstance(node, ufl.classes.Division):  # by a number, such as h
        return isinstance(node.ufl_operands[1], dolfin.Constant | ufl.classes.ConstantValue)
    given = dolfin.Function, dolfin.Constant, ufl.classes.ConstantValue
    return isinstance(node, given) or type(node).__name__ in _PLAIN


def _nodal(domain: Domain, u: Any) -> Array:
    if not (isinstance(u, dolfin.Function) and is_lagrange(u.ufl_element())):
        u = _cell_by_cell(domain, u)
    return np.asarray(u.vector().get_local()[domain.dofs(u.function_space())])


def _cell_by_cell(domain: Domain, expression: Any) -> Any:
    """Its projection, which is exact for a polynomial such as u_g + φw."""
    degree = ufl.algorithms.estimate_total_polynomial_degree(expression)
    space = domain.space(int(np.clip(degree, 1, HIGHEST)), expression.ufl_shape, continuous=False)
    test, function = dolfin.TestFunction(space), dolfin.Function(space)
    forms = (
        dolfin.Form(ufl.inner(each, test) * ufl.dx, form_compiler_parameters=OPTIONS)
        for each in (dolfin.TrialFunction(space), expression)
    )
    local = dolfin.cpp.fem.LocalSolver
    local(*forms, local.SolverType.LU).solve_local_rhs(function._cpp_object)
    return function
