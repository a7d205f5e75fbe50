"""The steps that mesh and solve: of a case's ladders, of its reference, and of the studies."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ...meshes.kinds import GRADED
from ...reports import layout
from ..planning import estimates, fingerprints
from ..planning.needs import reference_run
from ..planning.plan import Plan
from ..planning.runs import Run
from . import steps
from .job import Desk
from .records import Step, records_of

Meshes = dict[tuple[str, int], steps.Made]  # by kind and level


def mesh_code() -> str:
    return fingerprints.code("meshes/making.py", "meshes/files.py")


def mesh_steps(plan: Plan, case: str, desk: Desk) -> dict[tuple[str, int], Step]:
    ladder, found = plan.ladders[case], {}
    users = [name for name, method in plan.methods.items() if method.takes_a_mesh]
    for kind in dict.fromkeys(plan.mesh_kind(case, method) for method in users):
        for n in ladder.levels:
            path = layout.mesh_file(case, kind, n).with_suffix(".npz")
            found[kind, n] = Step(
                f"{case}, {kind} mesh, n = {n}",
                partial(steps.mesh_file, ladder.problem, kind, n, plan.repeats, path),
                records_of(desk.output) / f"mesh.{kind}.{n}.json",
                fingerprints.digest(ladder.problem.fingerprint, mesh_code(), n, plan.repeats),
                desk.log.with_name(f"mesh.{kind}.log"),
                (path, path.with_suffix(".vtu")),
            )
    return found


def reference_step(plan: Plan, case: str, desk: Desk) -> Step:
    ladder, path = plan.ladders[case], layout.reference_file(case)
    call = partial(steps.reference_file, ladder.problem, ladder.levels[-1], path)
    record, digest = records_of(desk.output) / "finest.json", reference_run(plan, case).fingerprint
    return Step(f"{case}, reference", call, record, digest, desk.log, (path,))


def solve_steps(
    plan: Plan, case: str, meshes: Meshes, truth: steps.Made | None, desk: Desk
) -> Iterator[Step]:
    """The finest solutions are kept for a user's own case. Few would open a built-in one's."""
    ladder = plan.ladders[case]
    shown = {ladder.pictured} if ladder.problem.is_builtin else {ladder.pictured, ladder.levels[-1]}
    for run in (run for method in plan.methods for run in plan.runs(case, method)):
        method, is_first = run.method.name, run.degree == ladder.problem.case.degree
        has_mesh = run.method.takes_a_mesh and (is_first or run.method.mesh != GRADED)
        mesh = meshes[plan.mesh_kind(case, method), run.n] if has_mesh else None
        fields = layout.fields_file(case, method, run.n) if is_first and run.n in shown else None
        yield Step(
            f"{case}, {method}, n = {run.n}" + f", degree {run.degree}" * (not is_first),
            _call(run, mesh, truth, fields),
            records_of(desk.output) / f"{method}.{run.degree}.{run.n}.json",
            fingerprints.digest(run.fingerprint, _truth(plan, case, truth)),
            desk.log.with_name(f"solve.{method}.log"),
            (fields,) if fields else (),
            run,
        )


def lone_steps(runs: Sequence[Run], desk: Desk, prefix: str = "") -> Iterator[Step]:
    """Solves that make their own meshes, and keep nothing but their rows."""
    for index, run in enumerate(runs):
        method, labels = run.method.name, run.labels
        what = f"{labels['series']} {labels['value']:g}" if labels else f"n = {run.n}"
        yield Step(
            f"{run.problem.case.name}, {method}, {what}",
            partial(steps.solve_with_constant, run) if run.constant else _call(run),
            records_of(desk.output) / f"{prefix}{method}.{index}.json",
            run.fingerprint,
            desk.log.with_suffix(f".{method}.log"),
            run=run,
        )


def sweep_steps(plan: Plan, case: str, truth: steps.Made | None, desk: Desk) -> Iterator[Step]:
    for step in lone_steps(plan.sweep_runs(case), desk, f"{case}."):
        assert step.run
        digest = fingerprints.digest(step.fingerprint, _truth(plan, case, truth))
        yield replace(step, call=_call(step.run, None, truth), fingerprint=digest)


def _call(run: Run, *files: Any) -> Callable[[], Any]:
    """A long run is its own warm-up, so it must not share the machine."""
    return partial(
        steps.solve_long_level if estimates.is_long(run) else steps.solve_level, run, *files
    )


def _truth(plan: Plan, case: str, truth: steps.Made | None) -> object:
    return truth and (reference_run(plan, case).fingerprint, truth)
