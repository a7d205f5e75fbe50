"""The shifted boundary method of Main and Scovazzi (2018), in plain UFL.

It keeps the cells that are wholly in the body. From each point x of their boundary Γ̃, the shift d
leads to φ = 0, and Su is the Taylor polynomial of u at x + d. Find u such that, for every v,

    ∫ (ρc ∂u/∂t·v + σ(u):∇v − f·v) − ∫_Γ̃ σ(u)n·v + ∫_Γ̃ (Su − u_g(x + d))·(βSv − σ(v)n) = 0,

with β = αk²M/h, where M is 2μ + λ or the conductivity. Above degree k = 1, the longer Taylor
polynomial is that of Atallah, Canuto and Scovazzi (2022).
"""

from collections.abc import Iterator
from math import factorial
from typing import Any

from dolfin import Constant, FacetNormal, TestFunction, TrialFunction, dot, grad, inner

# Not relative, so that a copy of this file is a plug-in.
from phibench.cases import Case
from phibench.methods import Solution, Task
from phibench.methods.fenics import DIRICHLET, Problem, markers_of

NAME = "shifted-in-ufl"
FAMILY = "unfitted"
MESH = "grid"
SUPPORTS = ("capacity", "convection", "normal_displacement")  # the last two on the box
ALPHA = 5  # from 2.5 to 20 the errors hardly change, and at 1 it is unstable


def unsupported(case: Case) -> str | None:
    if case.geometry.kind != "boundary" or markers_of(case) != {DIRICHLET}:
        return "it needs a given temperature or displacement on all of the body's surface"
    return None


def solve(task: Task) -> Iterator[Solution]:
    problem = Problem(task, uncut=True)
    space, k, sigma = problem.space(), problem.degree, problem.stress
    u, v, n = TrialFunction(space), TestFunction(space), FacetNormal(problem.mesh)
    dx, surrogate = problem.dx, problem.ds(DIRICHLET)
    f, u_g = problem.source(), problem.boundary_value(shifted=True)

    def shifted(w: Any) -> Any:
        total, derivative = w, w
        for order in range(1, k + 1):
            term = derivative = grad(derivative)
            for _ in range(order):
                term = dot(term, problem.shift)
            total += term / factorial(order)
        return total

    beta = Constant(ALPHA * k**2) * problem.stiffness() / problem.h
    nitsche = beta * shifted(v) - dot(sigma(v), n)
    a = inner(sigma(u), grad(v)) * dx - inner(dot(sigma(u), n), v) * surrogate
    a += inner(shifted(u), nitsche) * surrogate
    load = inner(f, v) * dx + inner(u_g, nitsche) * surrogate
    mass = problem.capacity() * inner(u, v) * dx

    for u_h in problem.solve(a, load, mass):  # it adds the conditions on the box
        yield problem.solution(u_h)
