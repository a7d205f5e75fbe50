"""Compiles forms with FFC: once for each pair of operators, whatever the case or the mesh.

Data, φ and all numbers are coefficients of the forms. Compiling is off the clock.
"""

import hashlib
from collections.abc import Callable
from functools import cache, partial, reduce
from importlib import import_module
from typing import Any, NamedTuple

import dolfin
from dolfin.jit.jit import ffc_jit

from ....common.pausing import running
from ...clock import Clock
from ...elements.unfitted import Measure
from ...fenics import arrays
from ...fenics.jit import FLAGS, OPTIONS, first_cost
from ...fenics.laws import stress
from ...fenics.legacy import ufl
from ..terms import Operator


class Element(NamedTuple):
    dim: int
    degree: int
    continuous: bool
    shape: tuple[int, ...]

    def ufl(self) -> Any:
        cell = ufl.triangle if self.dim == 2 else ufl.tetrahedron
        scalar = ufl.FiniteElement("CG" if self.continuous else "DG", cell, self.degree)
        return [lambda same: same, ufl.VectorElement, ufl.TensorElement][len(self.shape)](scalar)


class Factor(NamedTuple):
    element: Element
    operators: tuple[Operator, ...]
    matrix: Element | None = None


class Integral(NamedTuple):
    """All that the code of a form depends on."""

    measure: Measure
    level_set: Element
    test: Factor
    trial: Factor
    is_linear: bool  # the trial function is a coefficient


def _once(build: Callable[..., tuple[Any, str]]) -> Callable[..., Any]:
    """`build` gives its result and a signature. Callers give a clock first, and get the result.

    The clock learns how long it took when it was first compiled.
    """

    @cache
    def timed(*key: Any) -> tuple[Any, float]:
        start = running()
        result, signature = build(*key)
        name = hashlib.sha1((signature + FLAGS).encode()).hexdigest()
        return result, first_cost(name, running() - start)

    def call(clock: Clock, *key: Any) -> Any:
        with clock.phase(None):
            result, clock.compile_seconds[key] = timed(*key)
        return result

    return call


@_once
def libraries() -> tuple[Any, str]:
    """multiphenics, which compiles itself when it is first imported, and our own helpers."""
    arrays.helpers()
    return import_module("multiphenics.python").cpp, arrays.SOURCE


@_once
def element_code(element: Element) -> tuple[Any, str]:
    """dolfin's element and dofmap code."""
    (code, dofmap), fem = ffc_jit(element.ufl(), OPTIONS), dolfin.cpp.fem
    compiled = fem.FiniteElement(fem.make_ufc_finite_element(code)), fem.make_ufc_dofmap(dofmap)
    return compiled, repr(element)


@_once
def form_code(integral: Integral) -> tuple[Any, str]:
    """Its code, and the names of its coefficients in the code's order."""
    form, names = _form(integral)
    code = dolfin.cpp.fem.make_ufc_form(ffc_jit(form, OPTIONS)[0])
    blank = dolfin.cpp.fem.Form(code, [None] * len(form.arguments()))
    order = map(blank.original_coefficient_position, range(blank.num_coefficients()))
    return (code, [names[form.coefficients()[index]] for index in order]), form.signature()


@cache
def _domain(dim: int) -> Any:
    return ufl.Mesh(Element(dim, 1, True, (dim,)).ufl())


def _form(integral: Integral) -> tuple[Any, dict[Any, str]]:
    """numbers[0] · ∫ trial · test on the entities marked 1. It is polynomial, and exact."""
    domain = _domain(integral.level_set.dim)

    def space(element: Element) -> Any:
        return ufl.FunctionSpace(domain, element.ufl())

    constants = ufl.VectorElement("R", domain.ufl_cell(), 0, 3)
    numbers = ufl.Coefficient(ufl.FunctionSpace(domain, constants))
    phi = ufl.Coefficient(space(integral.level_set))
    apply = partial(_applied, phi, ufl.FacetNormal(domain), (numbers[1], numbers[2]))
    v = ufl.TestFunction(space(integral.test.element))
    known_or_not = ufl.Coefficient if integral.is_linear else ufl.TrialFunction
    u = known_or_not(space(integral.trial.element))
    names, sides = {numbers: "numbers", phi: "phi", u: "data"}, []
    for name, factor, function in (("trial", integral.trial, u), ("test", integral.test, v)):
        sides.append(reduce(apply, factor.operators, function))
        if factor.matrix:
            matrix = ufl.Coefficient(space(factor.matrix))
            names[matrix], sides[-1] = f"{name} matrix", matrix * sides[-1]
    return numbers[0] * ufl.inner(*sides) * ufl.Measure(integral.measure, domain, 1), names


def _applied(phi: Any, normal: Any, moduli: tuple[Any, Any], u: Any, operator: Operator) -> Any:
    """The `moduli` are k and nothing, or μ and λ."""
    match operator:
        case Operator.STRESS:
            return stress(u, moduli)
        case Operator.DIVERGENCE:
            return ufl.div(u)
        case Operator.TIMES_PHI:
            return phi * u
        case Operator.DOT_GRAD_PHI:
            return ufl.dot(u, ufl.grad(phi))
        case Operator.DOT_NORMAL:
            return ufl.dot(u, normal)
        case Operator.NORMAL_JUMP:
            return ufl.dot(u("+") - u("-"), normal("+"))
        case Operator.OWN | Operator.ACROSS:
            return u("+" if operator == Operator.OWN else "-")
