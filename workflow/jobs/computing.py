"""The jobs that mesh, compile and solve. Each runs a ladder of steps in one worker."""

import shutil
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from ...common.worker import Limits, call_once
from ...meshes.kinds import GRADED
from ...methods.measuring.reference import reference_level
from ...reports import layout
from ..planning import estimates, fingerprints
from ..planning.plan import Plan
from ..planning.runs import Run, method_code
from ..planning.studies import SWEEP
from ..planning.work import USUAL_DEGREE, level_for
from ..racing.race import race
from . import machine, steps
from .records import Step, read_json, results, write_json

JOBS = layout.RESULTS / "jobs"
RECORDS = layout.RESULTS / "steps"  # a folder for each file in JOBS


def forget(output: Path) -> None:
    """Drop the steps that the job with this output has kept."""
    if output.is_relative_to(JOBS):
        shutil.rmtree(RECORDS / output.relative_to(JOBS).with_suffix(""), ignore_errors=True)


def fingerprint(job: Sequence[Step]) -> str:
    return fingerprints.digest(*((step.fingerprint, str(step.product)) for step in job))


@dataclass(eq=False)
class Computing:
    plan: Plan

    @cached_property
    def _mesh_code(self) -> str:
        return fingerprints.code("meshes/making.py", "meshes/files.py")

    def mesh_steps(self, case: str, kind: str) -> list[Step]:
        ladder, repeats = self.plan.ladders[case], self.plan.repeats
        return [
            Step(
                f"{case}, {kind} mesh, n = {n}",
                partial(steps.mesh_file, ladder.problem, kind, n, repeats, path),
                RECORDS / case / f"mesh.{kind}" / f"{n}.json",
                fingerprints.digest(ladder.problem.fingerprint, self._mesh_code, n, repeats),
                estimates.meshing_seconds(ladder.problem.case, kind, n, repeats),
                path,
            )
            for n in ladder.levels
            for path in [layout.mesh_file(case, kind, n).with_suffix(".npz")]
        ]

    def reference_run(self, case: str) -> Run:
        ladder = self.plan.ladders[case]
        return Run(ladder.problem, *reference_level(ladder.problem.case, ladder.levels[-1]))

    def reference_steps(self, case: str) -> list[Step]:
        ladder, path = self.plan.ladders[case], layout.RESULTS / "references" / f"{case}.npz"
        if ladder.problem.case.has_exact:
            return []
        call = partial(steps.reference_file, ladder.problem, ladder.levels[-1], path)
        record = RECORDS / case / "reference" / "finest.json"
        run = self.reference_run(case)
        seconds = estimates.seconds(run, meshing=True)
        return [Step(f"{case}, reference", call, record, run.fingerprint, seconds, path)]

    def solve_steps(
        self, case: str, method: str, meshes: Sequence[str] = (), reference: Sequence[str] = ()
    ) -> list[Step]:
        """`meshes` and `reference` hold the reason for each of those steps that failed."""
        ladder, found = self.plan.ladders[case], []
        mesh_steps = self.mesh_steps(case, self.plan.mesh_kind(case, method))
        reference_steps = self.reference_steps(case)
        truth = next(_made(reference_steps, reference), None)
        made = dict(zip(ladder.levels, _made(mesh_steps, meshes), strict=True))
        for run in self.plan.runs(case, method):
            is_first = run.degree == ladder.problem.case.degree
            mesh = made[run.n] if is_first or run.method.mesh != GRADED else None
            wanted = is_first and run.n in (ladder.pictured, ladder.levels[-1])
            fields = layout.fields_file(case, method, run.n) if wanted else None
            digest = fingerprints.digest(run.fingerprint, fingerprint(reference_steps), truth)
            call = partial(steps.solve_level, run, mesh, truth, fields)
            name = str(run.n) if is_first else f"{run.n}, degree {run.degree}"
            record = RECORDS / case / f"solve.{method}" / f"{name.replace(', degree ', '.')}.json"
            label, seconds = f"{case}, {method}, n = {name}", estimates.seconds(run)
            found.append(Step(label, call, record, digest, seconds, fields, run))
        return found

    def study_steps(self, study: str, references: Sequence[str] = ()) -> list[Step]:
        """A sweep is on the user's cases, which may have `references`: the files of those jobs."""
        if study == SWEEP:
            reasons = {Path(path).parent.name: read_json(path) for path in references}
            return [
                s for case in self.plan.ladders for s in self._sweep(case, reasons.get(case, ()))
            ]
        return [
            _step_with_mesh(
                run,
                f"{study}, {run.method.name}, {run.labels['series']} {run.labels['value']:g}",
                RECORDS / f"study.{study}" / f"{run.method.name}.{index}.json",
            )
            for index, run in enumerate(self.plan.study_runs(study))
        ]

    def _sweep(self, case: str, reasons: Sequence[str]) -> Iterator[Step]:
        reference = self.reference_steps(case)
        truth = next(_made(reference, reasons), None)
        for index, run in enumerate(self.plan.sweep_runs(case)):
            label = f"{case}, {run.method.name}, {run.labels['series']} {run.labels['meaning']}"
            step = _step_with_mesh(run, label, RECORDS / f"study.{SWEEP}" / f"{case}.{index}.json")
            digest = fingerprints.digest(step.fingerprint, fingerprint(reference), truth)
            yield replace(
                step, call=partial(steps.solve_level, run, None, truth), fingerprint=digest
            )

    def published_steps(self, case: str) -> list[Step]:
        return [
            _step_with_mesh(
                run,
                f"{case}, {run.method.name}, n = {run.n}",
                RECORDS / case / "published" / f"{run.method.name}.{run.n}.json",
            )
            for run in self.plan.published_runs(case)
        ]

    def race_fingerprint(self, case: str) -> str:
        """Its inputs, the ladders, stand for the case, the methods and the reference."""
        code = fingerprints.code("workflow/racing/race.py")
        methods = list(map(method_code, self.plan.methods.values()))
        ladder, settings = self.plan.ladders[case], (self.plan.effort, self.plan.config.race_degree)
        return fingerprints.digest(code, methods, ladder.problem.fingerprint, settings)

    def largest_race_runs(self, case: str) -> list[Run]:
        problem, most = self.plan.ladders[case].problem, self.plan.most_work(case)
        runs = []
        for method in self.plan.methods.values():
            degree = USUAL_DEGREE[problem.case.dim]  # a higher one gets fewer unknowns
            n = level_for(problem.case, degree, self.plan.effort.stretch * most)
            runs.append(Run(problem, method, n, degree, repeats=20))
        return runs

    @cached_property
    def compiled_runs(self) -> list[Run]:
        """One coarse run for each kind of problem, those that take longest to compile first."""
        plan = self.plan
        runs = [plan.runs(case, method)[0] for case in plan.ladders for method in plan.methods]
        runs += [run for study in plan.studies for run in plan.study_runs(study)]
        kinds = {_kind(run): run for run in reversed(runs) if is_compiled(run)}
        return [kinds[kind] for kind in sorted(kinds, reverse=True)]

    def expected_seconds(self, rule: str, names: Any) -> float:
        """Of a job of any rule, without the steps that it has kept."""
        match rule:
            case "grid" | "gmsh":
                job = self.mesh_steps(names.case, names.kind)
            case "reference":
                job = self.reference_steps(names.case)
            case "solve":
                job = self.solve_steps(names.case, names.method)
            case "study":
                job = self.study_steps(names.study)
            case "published":
                job = self.published_steps(names.case)
            case "race":
                effort, methods = self.plan.effort, len(self.plan.methods)
                return estimates.racing_seconds(effort.work, methods, effort.most_rounds)
            case _:
                return estimates.reporting_seconds(rule, len(self.plan.ladders))
        pending = [step.seconds for step in job if not step.kept()]
        return sum(pending) + estimates.JOB_SECONDS

    # The bodies of the rules

    def compile(self, workers: int, output: str, log: str) -> None:
        """A first solution fills the cache. What fails here fails again later, and is reported."""

        def work(run: Run) -> None:
            call_once(partial(steps.solve_level, replace(run, repeats=0)), Limits(), Path(log))
            print(f"  {run.problem.case.name}, {run.method.name}: forms ready", flush=True)

        with machine.turn(timed=False), ThreadPoolExecutor(workers) as pool:
            list(pool.map(work, self.compiled_runs))
        write_json(output, len(self.compiled_runs))

    def make(self, job: list[Step], output: str, log: str, timed: bool = True) -> None:
        """Writes each step's result: a row, or the reason why a file could not be made."""
        with machine.turn(timed):
            found = list(results(job, self.plan.limits, Path(log)))
        named = {"log": str(Path(log).relative_to(layout.RESULTS))}
        write_json(output, [each | named if isinstance(each, dict) else each for each in found])

    def solve(self, names: Any, inputs: Any, output: str, log: str) -> None:
        reference = [reason for path in inputs.reference for reason in read_json(path)]
        job = self.solve_steps(names.case, names.method, read_json(inputs.meshes), reference)
        for step in job:  # the fields of a result that is out of date must not pass for new
            if step.product and not step.kept():
                step.product.unlink(missing_ok=True)
        self.make(job, output, log)

    def race(self, case: str, inputs: Any, output: str, log: str) -> None:
        reasons = [reason for path in inputs.reference for reason in read_json(path)]
        reference = next(_made(self.reference_steps(case), reasons), None)
        ladders = [row for path in inputs.ladders for row in read_json(path)]
        write_json(output, race(self.plan, case, ladders, reference, Path(log), machine.turn))


def _step_with_mesh(run: Run, label: str, record: Path) -> Step:
    """A solve that makes its own mesh, and keeps nothing but its row."""
    call = partial(steps.solve_with_constant if run.constant else steps.solve_level, run)
    seconds = estimates.seconds(run, meshing=True)
    return Step(label, call, record, run.fingerprint, seconds, run=run)


def is_compiled(run: Run) -> bool:
    return run.assembler == "fenics" and run.method.has_forms


def _kind(run: Run) -> tuple[Any, ...]:
    """Runs of one kind need much the same forms."""
    case = run.problem.case
    held = sorted({c.role for c in case.conditions if c.applies_at(case.geometry.kind)})
    problem = case.components, case.geometry.kind, bool(case.time), *held
    return case.dim, run.degree, run.method.name, *problem


def _made(job: list[Step], reasons: Sequence[str]) -> Iterator[steps.Made]:
    for index, step in enumerate(job):
        assert step.product
        yield reasons[index] if reasons and reasons[index] else step.product
