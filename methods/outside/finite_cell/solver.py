"""The finite cell method on a grid of boxes, from the outside package mlhp.

The solution lives on all cells that touch the body. With α = 1 in the body and tiny outside it,

    ∫ α σ(u):∇v + ∫_ΓR h u v + ∫_ΓD (βu·v − σ(u)n·v − σ(v)n·u)
        = ∫ α f·v + ∫_ΓN g·v + ∫_ΓR h·ambient v + ∫_ΓD (βu_g·v − σ(v)n·u_g)

(Parvizian, Düster and Rank, 2007). α outside is `fictitious`. mlhp finds Nitsche's β for each cell
from an eigenvalue problem; a plain penalty is quicker, but locks on a curved surface.

A cut cell is halved again and again to find the body within it. A few points then get weights that
give the same integrals of polynomials (moment fitting).
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import mlhp
import numpy as np
import sympy
from scipy import sparse

from ....cases import Case
from ....cases.condition import Condition
from ....cases.material import Elastic
from ....cases.schema import BOX_SIDES
from ....common.arrays import Array
from ....common.costs import described
from ....geometry.formulas.distances import shapes_in, signed_shape
from ....geometry.formulas.formula import Formula
from ....geometry.solid import solid_of
from ...solvers.factors import Factors, unit_scale
from ...solvers.krylov import tolerance
from ...task import Solution, SolveError, Task
from .boundary import Boundary, Pieces
from .compiled import NORMAL, Compiler
from .fields import fields

NAME = "finite-cell"
FAMILY = "unfitted"
MESH = "own"
DEGREES = {2: (1, 2, 3, 4, 5, 6, 7, 8), 3: (1, 2, 3, 4)}
PARAMETERS = {"fictitious": 1e-8, "more_depth": 0}

# How often a cut cell is halved, beyond its degree, as in mlhp's examples. Each halving costs as
# much again as all before it, so it ends where a finer grid is the cheaper way.
MORE_DEPTH, MOST_DEPTH = {2: 3, 3: 1}, {2: 7, 3: 4}
MORE_SEEDS = 3  # along a cell's edge, beyond its degree: the points that tell whether it is cut
MOST_ITERATIONS = 5000
mlhp.config.numThreads = 1


@described
def unsupported(case: Case) -> str | None:
    if case.time:
        return "phibench drives mlhp on steady problems only"
    if len(case.sides) == 2:
        return "mlhp has one smooth field in each cell, which cannot follow an interface or a crack"
    if any(condition.sliding for condition in case.conditions_at("surface").values()):
        return (
            "mlhp's surface is of flat pieces, and a body that must slide along each of them locks"
        )
    regions = [case.geometry.level_set, *filter(None, (c.switch for c in case.conditions))]
    faces = [
        face for each in regions if each.shapes for face in solid_of(each, case.geometry.box).faces
    ]
    data = [_on_surface(case, each) for c in case.conditions for each in c.data(case.sides[0])]
    needs_distance = shapes_in([*case.sides[0].source.expressions, *np.concatenate(data, None)])
    if needs_distance or any(f.shapes and not signed_shape(f.expressions.item())[0] for f in faces):
        return "a formula needs the distance to a shape, and mlhp knows only what is inside one"
    return None


def _on_surface(case: Case, formula: Formula) -> Array:
    """Data that are derived from an exact solution have φ in them. A shape's own is zero there."""
    if not formula.shapes:
        return formula.expressions
    zero = {case.geometry.level_set.expressions.item().as_coeff_Mul()[1]: sympy.S.Zero}
    return np.array([sympy.sympify(each).xreplace(zero) for each in formula.expressions.flat])


def solve(task: Task) -> Solution:
    task.clock.start("mesh")
    problem = _Problem(task)

    task.clock.start("setup")
    basis = problem.basis
    held, weak = problem.conditions()
    matrix = mlhp.allocateSparseMatrix(basis, held[0])
    targets = [matrix, load := mlhp.allocateRhsVector(matrix)]

    task.clock.start("assemble")
    source = problem.compiler.vector(task.case.sides[0].source.expressions)
    integrand = mlhp.staticDomainIntegrand(*problem.law, source)
    mlhp.integrateOnDomain(basis, integrand, targets, problem.quadrature, dirichletDofs=held)
    for condition, place, pieces in weak:
        quadrature = pieces.quadrature()
        for integrand, has_matrix in problem.terms(condition, place, quadrature):
            mlhp.integrateOnSurface(basis, integrand, targets[not has_matrix :], quadrature, held)

    task.clock.start("solve")
    unknowns = mlhp.inflateDofs(_solved(task, basis, matrix, load, held[0]), held)
    return Solution(basis.ndof(), partial(fields, task, problem.cells, basis, unknowns))


class _Problem:
    def __init__(self, task: Task) -> None:
        case, geometry, degree = task.case, task.case.geometry, task.degree
        self._case, self.compiler = case, Compiler(case.dim, task.clock)
        body = self.compiler.region(geometry.level_set)
        depth = min(degree + MORE_DEPTH[case.dim], MOST_DEPTH[case.dim])
        depth, seeds = max(depth + task.parameters["more_depth"], 0), degree + MORE_SEEDS
        box = geometry.cell_counts(task.n), geometry.extents, geometry.box[:, 0]
        whole = mlhp.makeGrid(*(each.tolist() for each in box))
        self.cells = mlhp.makeFilteredGrid(whole, domain=body, nseedpoints=seeds)
        if not self.cells.ncells():
            raise SolveError(f"the grid of n = {task.n} misses the body; choose a larger n")
        grid = mlhp.makeRefinedGrid(self.cells)
        self.basis = mlhp.makeHpTrunkSpace(grid, degree, nfields=case.components)
        self.law, self._boundary = self._law(), Boundary(case, grid, body, self.compiler, depth)
        alpha = task.parameters["fictitious"]
        self.quadrature = mlhp.momentFittingQuadrature(body, depth, alpha, nseedpoints=seeds)

    def _law(self) -> tuple[Any, Any]:
        dim, material = self._case.dim, self._case.sides[0].material
        modulus = self.compiler.scalar(material.modulus)
        if not isinstance(material, Elastic):
            return mlhp.gradientKinematics(dim), mlhp.fourierConstitutive(modulus)
        plane = mlhp.planeStressMaterial if material.plane_stress else mlhp.planeStrainMaterial
        law = plane if dim == 2 else mlhp.isotropicElasticMaterial
        return mlhp.smallStrainKinematics(dim), law(modulus, self.compiler.scalar(material.poisson))

    def conditions(self) -> tuple[Any, list[tuple[Condition, str, Pieces]]]:
        """The unknowns that are held with their values, and the conditions that are integrated.

        A constant value on a whole side of the box is one that the grid can take exactly.
        """
        held, weak = [], []
        for face, place in enumerate((*BOX_SIDES[: 2 * self._case.dim], "surface")):
            first = next(iter(self._case.conditions_at(place).values()), None)
            values = first.value[0].expressions if first else ()
            is_plain = first and first.is_dirichlet and not first.switch and place != "surface"
            if first and is_plain and all(sympy.sympify(value).is_Number for value in values):
                for axis in np.flatnonzero(first.fixed):
                    value = self.compiler.scalar(values[axis])
                    held.append(mlhp.integrateDirichletDofs(value, self.basis, [face], ifield=axis))
            else:
                found = self._boundary.at(place)
                weak += [(c, place, own) for c, own in found if own.simplices.ncells()]
        return mlhp.combineDirichletDofs(held), weak

    def terms(self, given: Condition, place: str, quadrature: Any) -> Iterator[tuple[Any, bool]]:
        """Its integrands, and whether each has a matrix."""
        case, compiler, condition = self._case, self.compiler, given.on(place)
        values = _on_surface(case, condition.value[0])
        if condition.is_dirichlet:
            given_to = self.basis, *self.law, quadrature
            betas = mlhp.estimateNitschePenalties(*given_to, volumeQuadrature=self.quadrature)
        if all(condition.fixed):
            yield mlhp.nitscheIntegrand(*self.law, compiler.vector(values), betas), True
        else:
            for axis in np.flatnonzero(condition.fixed):
                value = compiler.scalar(values[axis])
                yield mlhp.nitscheIntegrand(*self.law, value, betas, axis), True
        if not given.is_dirichlet:
            loads = (
                _on_surface(case, given.value[0]) + given.stress[0].expressions @ NORMAL[: case.dim]
            )
            if any(each != 0 for each in loads):
                yield compiler.load(loads), False
        if convection := given.convection:
            h, ambient = (
                _on_surface(case, f).item() for f in (convection.h, convection.ambient[0])
            )
            yield mlhp.l2BoundaryIntegrand(compiler.scalar(h), compiler.scalar(h * ambient)), True


def _solved(task: Task, basis: Any, matrix: Any, load: Any, held: list[int]) -> Any:
    """mlhp has no direct solver of its own, so it gets that of our methods."""
    if not np.isfinite(load.array).all():
        raise SolveError("a load is not finite somewhere in the cells, which reach beyond the body")
    if task.solver == "direct":
        ours = sparse.csr_matrix(*matrix.csr_arrays).tobsr((1, 1))
        scale = unit_scale(ours, np.zeros(len(load), bool))
        factors = Factors(ours, scale, False, task.case.dim, 1)
        return mlhp.DoubleVector(factors.solve_unscaled(np.asarray(load.array)).tolist())
    inverse = mlhp.additiveSchwarzPreconditioner(matrix, basis, held)
    limits = {"rtol": tolerance(task), "maxiter": MOST_ITERATIONS}
    unknowns, residuals = mlhp.cg(matrix, load, M=inverse, residualNorms=True, **limits)
    task.facts["iterations"] = len(residuals) - 1
    if len(residuals) > MOST_ITERATIONS:
        raise SolveError(f"no convergence in {MOST_ITERATIONS} iterations; try the direct solver")
    return unknowns
