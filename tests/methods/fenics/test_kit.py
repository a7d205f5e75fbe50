"""Methods in plain UFL: the two examples, and each part of the kit against a known solution."""

import time
from types import SimpleNamespace

import dolfin
import numpy as np
import pytest
from dolfin import FacetNormal, TrialFunction, dot, grad, inner
from support import HEAT, ROOT, solved

from phibench.cases import load_case
from phibench.meshes.making import make_mesh
from phibench.methods import Task, fenics
from phibench.methods.fenics import Problem
from phibench.methods.fenics.coefficients import Coefficients
from phibench.methods.measuring.evaluating.norms import ErrorMeter, exact_truth
from phibench.methods.measuring.harness import timed_solutions
from phibench.methods.shifted import forms
from phibench.methods.task import SolveError

DUAL, SHIFTED = ROOT / "docs/examples/dual.py", ROOT / "methods/shifted/forms.py"
LINEAR = HEAT | {"exact": "1 + x - 2*y", "perturbation": 0}


@pytest.mark.parametrize("example", [DUAL, SHIFTED])
def test_the_examples_are_short(example):
    assert len(example.read_text().splitlines()) < 80


@pytest.mark.parametrize(
    ("case", "n"),
    [("dirichlet", 16), ("dirichlet", 64), ("mixed-aligned", 32), ("mixed-unaligned", 33)],
)
def test_the_dual_example_has_the_errors_of_the_built_in_scheme(record_property, case, n):
    example, builtin = (solved(case, method, n) for method in (str(DUAL), "phifem-dual"))
    gap = max(abs(example[norm] / builtin[norm] - 1) for norm in ("l2", "h1"))
    record_property("gap", float(gap))
    assert gap < 8e-4
    assert (example["dofs"], example["assembler"]) == (builtin["dofs"], "ufl")


def run(path, method, mesh="grid", n=12, degree=1, solver="direct"):
    """The task, and its error in L² and H¹."""
    case = load_case(path)
    task = Task(case, make_mesh(case, mesh, n), n, degree, solver)
    meter = ErrorMeter(task, exact_truth(case), False)
    for solution in timed_solutions(SimpleNamespace(solve=method), task):
        meter.add(solution.time, solution.fields())
    return task, max(meter.errors()["l2"], meter.errors()["h1"])


def arguments(space):
    return TrialFunction(space), dolfin.TestFunction(space)


def fitted(task):
    """Every condition on φ = 0, with Nitsche's method for the held directions."""
    problem = Problem(task)
    (u, v), n, ds = arguments(problem.space()), FacetNormal(problem.mesh), problem.ds
    a = inner(problem.stress(u), grad(v)) * problem.dx
    load = inner(problem.source(), v) * problem.dx
    if problem.shape:
        held, g, on = problem.held(), problem.traction(n), ds(fenics.PARTLY_HELD)
        nitsche = 100 * problem.stiffness() / problem.h * v - dot(problem.stress(v), n)
        a += (inner(held * u, nitsche) - inner(held * dot(problem.stress(u), n), v)) * on
        load += (inner(held * problem.boundary_value(), nitsche) + inner(g - held * g, v)) * on
    else:
        (h, ambient), on = problem.convection(), ds(fenics.CONVECTIVE)
        a += h * u * v * on
        load += h * ambient * v * on + problem.traction(n) * v * (on + ds(fenics.NEUMANN))
    for u_h in problem.solve(a, load, problem.capacity() * inner(u, v) * problem.dx):
        yield problem.solution(u_h)


@pytest.mark.parametrize("solver", ["direct", "iterative"])
@pytest.mark.parametrize("h", ["7", "1 + 90*t"])
def test_convection_in_time_on_a_fitted_mesh(write_case, h, solver):
    cooled = {"convection": {"h": h, "ambient": "exact"}}
    keys = LINEAR | {
        "boundary": "x + 0.3*y - 0.83",
        "material": {"conductivity": 3, "capacity": 11},
        "exact": "(1 + 2*t) * (1 + x - y)",
        "time": {"end": 1, "step": 0.3, "scheme": "bdf2"},
        "conditions": [
            {"at": "boundary", "where": "y - 0.4", "flux": "exact"},
            {"at": "boundary"} | cooled,
            {"at": "box"} | cooled,
        ],
    }
    error = run(write_case(**keys), fitted, "fitted", solver=solver)[1]
    assert error < {"direct": 1e-11, "iterative": 3e-8}[solver]


def test_sliding_on_a_fitted_mesh(write_case):
    conditions = [{"at": at, "normal_displacement": "exact"} for at in ("boundary", "box")]
    keys = {"boundary": "x + 0.3*y - 0.83", "exact": ["1 + x - 2*y", "3*x + y"], "perturbation": 0}
    assert run(write_case(**keys, conditions=conditions), fitted, "fitted")[1] < 1e-11


def test_a_solution_may_be_an_expression(write_case):
    """The direct scheme, whose u = u_g + φw is exact if w is in the space."""

    def direct(task):
        problem = Problem(task)
        (w, z), phi, n = arguments(problem.space()), problem.phi, FacetNormal(problem.mesh)
        u_g = problem.boundary_value()
        u, v = u_g + phi * w, phi * z
        form = (
            inner(problem.stress(u), grad(v)) * problem.dx
            - dot(problem.stress(u), n) * v * problem.ds
        )
        for w_h in problem.solve(dolfin.lhs(form), dolfin.rhs(form), box=False):
            yield problem.solution(u_g + phi * w_h)

    assert run(write_case(**LINEAR | {"perturbation": "1 + x"}), direct, degree=2)[1] < 1e-11


def test_each_side_of_an_interface_has_its_own_unknown(write_case):
    """Each is given its exact solution on the cut cells, and the box's conditions elsewhere."""
    from multiphenics import BlockFunctionSpace, BlockTestFunction, BlockTrialFunction, block_split

    def apart(task):
        problem, a, load = Problem(task), [], []
        owns = (fenics.INSIDE, fenics.OUTSIDE)
        restrictions = [problem.restriction(own, fenics.BONDED) for own in owns]
        spaces = BlockFunctionSpace([problem.space()] * 2, restrict=restrictions)
        pairs = zip(
            block_split(BlockTrialFunction(spaces)),
            block_split(BlockTestFunction(spaces)),
            strict=True,
        )
        for side, (u, v) in enumerate(pairs):
            penalty = 1e12 * problem.indicator(fenics.BONDED) * v
            a.append(
                [
                    inner(problem.stress(u, side), grad(v)) * problem.dx(owns[side]),
                    penalty * u * problem.dx,
                ]
            )
            load.append(penalty * problem.coefficient(task.case.sides[side].exact) * problem.dx)
        return (problem.solution(*functions) for functions in problem.solve(a, load))

    keys = LINEAR | {
        "boundary": None,
        "interface": "x - 0.43",
        "material": {"inside": {"conductivity": 1}, "outside": {"conductivity": 50}},
        "exact": {"inside": "50 * (x - 0.43) + y", "outside": "x - 0.43 + y"},
        "conditions": [{"at": "xmin", "temperature": "exact"}, {"at": "box", "flux": "exact"}],
    }
    assert run(write_case(**keys), apart)[1] < 1e-8


def test_the_markers_measure_the_grid(write_case):
    keys = LINEAR | {"boundary": "x - 0.55", "conditions": [{"at": "boundary", "temperature": 0}]}
    case = load_case(write_case(**keys))
    task = Task(case, make_mesh(case, "grid", 10), 10, 1)
    whole, uncut = Problem(task), Problem(task, uncut=True)
    measures = whole.dx(fenics.DIRICHLET), whole.ds(fenics.DIRICHLET), whole.ds(fenics.BOX)
    measures += whole.dS(fenics.DIRICHLET), uncut.dx, uncut.ds(fenics.DIRICHLET)
    sizes = [dolfin.assemble(dolfin.Constant(1) * measure) for measure in measures]
    assert sizes == pytest.approx([0.1, 1, 2.2, 1.9 + np.sqrt(2), 0.5, 1])
    assert uncut.shift(0.5, 0.3) == pytest.approx([0.05, 0])


def test_a_method_may_solve_by_itself_and_compiles_off_the_clock(write_case):
    def own(task):
        problem = Problem(task, uncut=True)
        (u, v), u_h = arguments(space := problem.space()), dolfin.Function(problem.space())
        fresh = float(time.time())  # a number in a form makes it a new one
        held = dolfin.DirichletBC(
            space, problem.boundary_value(), problem.facet_markers, fenics.DIRICHLET
        )
        dolfin.solve(
            fresh * inner(grad(u), grad(v)) * problem.dx == problem.source() * v * problem.dx,
            u_h,
            held,
        )
        return problem.solution(u_h)

    start = time.perf_counter()
    task, error = run(write_case(**LINEAR), own)
    assert error < 1e-12
    compiled = max(task.clock.compile_seconds.values())
    assert sum(task.clock.seconds.values()) < min(compiled, time.perf_counter() - start) / 2


def test_mistakes_are_named(write_case):
    def forms(task):
        problem = Problem(task)
        u, v = arguments(problem.space())
        return problem, u * v * problem.dx, problem.source() * v * problem.dx

    def without_mass(task):
        problem, a, load = forms(task)
        return problem.solve(a, load)

    def swapped(task):
        problem, a, load = forms(task)
        return problem.solve(load, a)

    with pytest.raises(SolveError, match="give `solve` a `mass`"):
        run(write_case(**LINEAR, time={"end": 1, "step": 1}), without_mass)
    with pytest.raises(SolveError, match="must be bilinear"):
        run(write_case(**LINEAR), swapped)


@pytest.mark.parametrize(("source", "changing"), [("1 + x", 0), ("x * t", 1)])
def test_only_what_changes_is_filled_again_at_each_step(write_case, monkeypatch, source, changing):
    held = [{"at": "boundary", "temperature": "y"}]
    keys = {"exact": None, "source": source, "conditions": held, "time": {"end": 1, "step": 0.2}}
    case, fill, times = load_case(write_case(**HEAT | keys)), Coefficients._fill, []
    monkeypatch.setattr(
        Coefficients, "_fill", lambda self, *what: times.append(self.time) or fill(self, *what)
    )
    assert len(list(forms.solve(Task(case, make_mesh(case, "grid", 8), 8, 1)))) == 5
    assert [time for time in times if time] == [*case.times(8)] * changing
