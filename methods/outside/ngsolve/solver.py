"""NGSolve: curved fitted elements from an outside package, on a mesh from its own Netgen.

    ∫_Ω σ(u):∇v + ∫_ΓR h u v = ∫_Ω f·v + ∫_ΓN g·v + ∫_ΓR h·ambient v,      u = u_g on Γ_D

As its manual advises, the unknowns within a cell are condensed. The direct solver is its sparse
Cholesky, and the iterative one is conjugate gradients with BDDC. A mesh may be in other units than
the case: with x = origin + L·p, the equation is divided by L^(d−2).
"""

from functools import partial
from typing import Any

import ngsolve as ng
from ngsolve.krylovspace import CGSolver

from ....cases import Case
from ....cases.material import Elastic
from ....common.arrays import Array
from ....meshes import simplex
from ...solvers.krylov import tolerance
from ...task import Field, Solution, SolveError, Task, two_sided_in_3d
from .data import Data
from .meshing import Meshed, meshed

NAME = "ngsolve"
FAMILY = "fitted"
MESH = "own"
REQUIRES = "ngsolve"
DEGREES = {2: (1, 2, 3, 4, 5, 6, 7, 8), 3: (1, 2, 3, 4)}
PARAMETERS = {"curvature": 1.0, "grading": 0.3}

MOST_ITERATIONS = 2000
ng.SetNumThreads(1)
ng.ngsglobals.msg_level = 0


def unsupported(case: Case) -> str | None:
    if case.time:
        return "phibench drives NGSolve on steady problems only"
    if any(condition.sliding for condition in case.conditions_at("surface").values()):
        return "NGSolve holds the components of u along the axes, and not along a surface's normal"
    return two_sided_in_3d(case)


def solve(task: Task) -> Solution:
    task.clock.start("mesh")
    body = meshed(task)

    task.clock.start("setup")
    data, space = Data(task, body), _space(task, body)
    solution = ng.GridFunction(space)
    data.set_held_values(solution)

    task.clock.start("assemble")
    u, v = space.TnT()
    stiffness = ng.BilinearForm(space, symmetric=True, condense=_has_inner_unknowns(task))
    for side in task.case.sides:
        stiffness += _energy(side.material, u, v) * ng.dx(definedon=body.region(side.index))
    load = ng.LinearForm(space)
    data.add_to(stiffness, load, u, v)
    bddc = ng.Preconditioner(stiffness, "bddc") if task.solver == "iterative" else None
    stiffness.Assemble()
    load.Assemble()

    task.clock.start("solve")
    _solve(task, stiffness, load.vec, solution.vec, bddc)
    return Solution(space.ndof, partial(_fields, task, body, solution), h=body.h)


def _has_inner_unknowns(task: Task) -> bool:
    return task.degree > task.case.dim


def _space(task: Task, body: Meshed) -> Any:
    held = [body.names(body.holding(axis)) for axis in range(task.case.components)]
    if task.case.physics == "heat":
        return ng.H1(body.mesh, order=task.degree, dirichlet=held[0])
    flags = {f"dirichlet{axis}": names for axis, names in zip("xyz", held, strict=False)}
    return ng.VectorH1(body.mesh, order=task.degree, **flags)


def _energy(material: Any, u: Any, v: Any) -> Any:
    """σ(u):∇v."""
    if not isinstance(material, Elastic):
        return material.modulus * ng.grad(u) * ng.grad(v)
    (mu, lam), strain = material.coefficients, ng.Sym(ng.Grad(u))
    stress = 2 * mu * strain + lam * ng.Trace(strain) * ng.Id(u.dim)
    return ng.InnerProduct(stress, ng.Grad(v)).Compile()


def _solve(task: Task, form: Any, load: Any, unknowns: Any, bddc: Any) -> None:
    """`unknowns` come with the held values."""
    if bddc:
        inverse = CGSolver(form.mat, bddc.mat, tol=tolerance(task), maxiter=MOST_ITERATIONS)
    else:
        inverse = form.mat.Inverse(form.space.FreeDofs(form.condense), inverse="sparsecholesky")
    residual = (load - form.mat * unknowns).Evaluate()
    if form.condense:
        residual.data += form.harmonic_extension_trans * load
    unknowns.data += inverse * residual
    if form.condense:
        unknowns.data += form.harmonic_extension * unknowns
        unknowns.data += form.inner_solve * load
    if bddc:
        task.facts["iterations"] = inverse.iterations
        if inverse.iterations >= MOST_ITERATIONS:
            raise SolveError(
                f"no convergence in {MOST_ITERATIONS} iterations; try the direct solver"
            )


def _fields(task: Task, body: Meshed, solution: Any) -> list[Field]:
    nodes = simplex.nodes(task.case.dim, task.degree)
    sites = body.mesh.MapToAllElements(ng.IntegrationRule(nodes.tolist(), [0] * len(nodes)), ng.VOL)

    def by_cell(values: Array) -> Array:
        return values.reshape(body.mesh.ne, len(nodes), -1)

    geometry, values = by_cell(body.points(sites)), by_cell(solution(sites))
    owns = (body.cell_sides == side.index for side in task.case.sides)
    return [Field(geometry[own], values[own], side) for side, own in enumerate(owns)]
