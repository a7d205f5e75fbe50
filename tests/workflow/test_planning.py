"""What each size and setting solves, and what it compiles."""

import pickle

import pytest

from phibench.cases import builtin_names, load_case
from phibench.reports.analysis.published import published
from phibench.workflow.jobs.computing import compiled_runs, is_compiled
from phibench.workflow.planning.plan import Plan
from phibench.workflow.planning.runs import Problem


def ladder_runs(plan):
    return [run for case in plan.ladders for m in plan.methods for run in plan.runs(case, m)]


def finer_runs(plan):
    return [run for case in plan.ladders for run in plan.published_runs(case)]


def levels(runs):
    return [(run.problem.case.name, run.method.name, run.n) for run in runs]


@pytest.mark.parametrize("size", ["default", "full"])
def test_every_published_value_is_solved_once(size):
    plan, points = Plan({"size": size}), published().dropna(subset="n")
    solved = levels(ladder_runs(plan) + finer_runs(plan))
    assert 2 * len(points) == 88
    assert {solved.count((p.case, p.method, p.n)) for p in points.itertuples()} == {1}


@pytest.mark.parametrize(
    "settings",
    [
        {"size": "quick"},
        {"cases": "dirichlet"},
        {"levels": 8},
        {"parameters": {"ghost": 3}},
        {"methods": "fem"},
    ],
)
def test_a_narrowed_or_changed_run_has_no_finer_levels(settings):
    assert not finer_runs(Plan(settings))


def test_only_the_assembler_fenics_compiles():
    assert not compiled_runs(Plan({"size": "quick"}))
    assert {run.labels["series"] for run in compiled_runs(Plan({}))} == {"fenics"}
    runs = ladder_runs(Plan({"size": "quick", "assembler": "fenics"}))
    assert all(is_compiled(run) == run.method.has_forms for run in runs)


def test_another_assembler_solves_only_the_methods_with_forms_again():
    before, after = (
        ladder_runs(Plan({"size": "quick", "assembler": a})) for a in ("tables", "fenics")
    )
    for old, new in zip(before, after, strict=True):
        assert (old.fingerprint != new.fingerprint) == old.method.has_forms


@pytest.mark.parametrize("name", builtin_names())
def test_a_case_reaches_a_worker_unchanged(name):
    assert Problem(name).case.name == name
    sent, loaded = pickle.loads(pickle.dumps(Problem(name))).case, load_case(name, check=False)
    points = loaded.geometry.surface_points
    assert sent.geometry.surface_points == pytest.approx(points, rel=1e-12, abs=1e-12)
    for ours, theirs in zip(sent.sides, loaded.sides, strict=True):
        assert ours.source(points, 0.3) == pytest.approx(theirs.source(points, 0.3), nan_ok=True)
