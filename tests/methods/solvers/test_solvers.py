"""The linear solvers, the norm and the clock."""

from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from scipy import sparse
from support import HEAT, solved

from phibench.cases import load_case
from phibench.meshes.making import make_mesh
from phibench.methods import Field, Solution, Task
from phibench.methods.elements.spaces import node_positions
from phibench.methods.measuring.evaluating.norms import ErrorMeter, exact_truth
from phibench.methods.measuring.harness import timed_solutions
from phibench.methods.solvers import factors, geometric, krylov, linear
from phibench.methods.task import SolveError
from phibench.workflow.api import solve


@pytest.mark.parametrize(
    ("case", "method", "n"),
    [
        *(
            ("dirichlet", method, 48)
            for method in ("phifem-direct", "phifem-dual", "fem-curved", "cutfem")
        ),
        *(
            (case, "phifem-dual", 33)
            for case in ("mixed-unaligned", "inclusion", "crack-opening", "kirsch")
        ),
        *(("heat-bdf2", method, 10) for method in ("phifem-dual", "fem")),
        *(("ball", method, 14) for method in ("phifem-direct", "fem")),
    ],
)
def test_multigrid_matches_the_direct_solver(case, method, n):
    direct, iterative = (solved(case, method, n, solver=s) for s in ("direct", "iterative"))
    assert iterative["l2"] == pytest.approx(direct["l2"], rel=1e-4, abs=0)
    assert iterative["solver"] == "iterative"
    assert 0 < iterative["iterations"] < 24


def test_multigrid_falls_back_on_exact_factors_of_the_strip(monkeypatch):
    usual = solved("ball", "phifem-direct", 12, solver="iterative")
    monkeypatch.setattr(geometric, "incomplete_inverse", lambda *_: np.zeros_like)
    row = solved("ball", "phifem-direct", 12, solver="iterative")
    assert row["l2"] == pytest.approx(usual["l2"], rel=1e-7)
    assert row["iterations"] > krylov.PATIENCE > usual["iterations"]


@pytest.mark.parametrize("corner", [3.0, 1e-14], ids=["without pivots", "with"])
def test_factors_for_many_solves_are_exact(corner):
    dense = np.array([[corner, 1.3, 0.7], [1.1, corner, 0.9], [0.3, 1.7, corner]])
    matrix = sparse.bsr_matrix(dense, blocksize=(1, 1))
    solve_with = factors.Factors(matrix, np.ones(3), False, 2, factors.MANY_SOLVES).solve
    assert dense @ solve_with(np.arange(3.0)) == pytest.approx([0, 1, 2], abs=1e-12)


def test_a_row_says_when_the_iterations_did_not_converge(monkeypatch):
    monkeypatch.setattr(krylov, "MAX_ITERATIONS", 2)
    row = solve("dirichlet", "fem", 32, solver="iterative")
    assert (row["status"], row["l2"]) == ("failed", None)
    assert "no convergence in 2 iterations" in row["message"]


def task_on(case, kind, n):
    return Task(case, make_mesh(case, kind, n), n, 1)


def test_a_singular_matrix_is_an_error_not_a_solution():
    task = task_on(load_case("heat-bdf2"), "grid", 4)
    matrix = sparse.bsr_matrix([[0.3, -0.3], [-0.7, 0.7]], blocksize=(1, 1))
    with pytest.raises(SolveError, match=r"singular|residual"):
        linear.LinearSolver(task, matrix, np.zeros(2, bool), False, None).solve(
            np.ones(2), np.zeros(2)
        )


def test_the_condition_number_is_that_of_the_scaled_matrix():
    matrix = sparse.diags([-1.0, 2.5, -1.4], [-1, 0, 1], (50, 50)).tobsr((1, 1))
    task = task_on(load_case("heat-bdf2"), "grid", 4)
    task.wants_condition = True
    linear.LinearSolver(task, matrix, np.zeros(50, bool), False, None)
    assert task.facts["condition"] == pytest.approx(np.linalg.cond(matrix.toarray()), rel=1e-6)


def test_heat_factorises_once(monkeypatch):
    spy = mock.Mock(wraps=factors.Factors)
    monkeypatch.setattr(linear, "Factors", spy)
    solved("heat-bdf2", "phifem-direct", 10)
    assert spy.call_count == 1


def test_memory_does_not_grow_with_the_number_of_steps():
    times = ({"end": "1", "step": step} for step in ("0.1", "0.1", "0.001"))
    _, few, many = (solved("heat-bdf2", "fem", 64, overrides={"time": t})["peak_mb"] for t in times)
    assert many - few < 6  # keeping every step would take 14 MB


@pytest.mark.parametrize("kind", ["grid", "fitted"])
def test_the_norm_is_on_the_physical_domain_whatever_the_mesh(write_case, kind):
    """On a disc of radius R, ‖x − ½‖²/‖1‖² = R²/4."""
    task = task_on(load_case(write_case(**HEAT | {"exact": "1"})), kind, 12)
    corners = task.mesh.points[task.mesh.cells]
    meter = ErrorMeter(task, exact_truth(task.case), reuse=False)
    meter.add(0.0, [Field(corners, 0.5 + corners[..., :1])])
    assert meter.errors()["l2"] == pytest.approx(np.sqrt(1 / 32), rel=1e-3)
    assert meter.errors()["l2_paper"] != pytest.approx(np.sqrt(1 / 32), rel=1e-3)


def test_the_norm_on_the_body_needs_no_truth_far_beyond_it(write_case):
    """There, the map of a reference's curved cell may fold."""
    task = task_on(load_case(write_case(**HEAT | {"exact": "x"})), "grid", 4)

    def truth(side, points):
        values, gradients = exact_truth(task.case)(side, points)(0.0)
        is_far = task.case.geometry.level_set(points)[..., None, None] > 0.05
        return lambda time: (values, np.where(is_far, np.nan, gradients))

    corners = task.mesh.points[task.mesh.cells]
    meter = ErrorMeter(task, truth, reuse=False)
    meter.add(0.0, [Field(corners, 1.25 * corners[..., :1])])
    assert meter.errors()["h1"] == pytest.approx(0.25)
    assert np.isnan(meter.errors()["h1_paper"])


def test_a_field_may_change_its_degree_between_steps(write_case):
    """u_h = x against u = 2x has an error of a half, in both norms."""
    task = task_on(load_case(write_case(**HEAT | {"exact": "2 * x"})), "grid", 8)
    corners = task.mesh.points[task.mesh.cells]
    meter = ErrorMeter(task, exact_truth(task.case), reuse=True)
    for degree in (3, 1):
        meter.add(0.0, [Field(corners, node_positions(corners, degree)[..., :1])])
    assert list(meter.errors().values()) == pytest.approx([0.5] * 4)


def test_the_clock_misses_no_work_of_the_method_and_has_none_of_the_harness(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("phibench.methods.clock.now", lambda: now[0])

    def method(task):
        now[0] += 1
        task.clock.start("solve")
        now[0] += 2
        yield Solution(1, list)
        now[0] += 4

    task = task_on(load_case("dirichlet"), "grid", 4)
    for _ in timed_solutions(SimpleNamespace(solve=method), task):
        now[0] += 100
    assert task.clock.seconds == {"setup": 1, "assemble": 0, "solve": 6, "mesh": 0}


def test_a_method_must_deliver_every_step():
    task = task_on(load_case("heat-bdf2"), "grid", 4)
    lazy = SimpleNamespace(solve=lambda task: Solution(1, list, task.case.times(4)[0]))
    with pytest.raises(SolveError, match="gave 1 of "):
        list(timed_solutions(lazy, task))
