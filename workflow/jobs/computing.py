"""The jobs that read, mesh, compile, solve and race.

Making a `Job` opens no file of a case. Only its body does, in its own process.
"""

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

from ...cases import InputError
from ...common.errors import printable
from ...common.worker import Limits, call_once, side_by_side
from ...methods.measuring.harness import Row
from ...methods.measuring.provenance import stamp
from ...reports import layout
from ...reports.tables.verdict import SIDE_RACES
from ..planning import estimates, fingerprints, needs
from ..planning.needs import Needs
from ..planning.plan import Plan
from ..planning.runs import Run, method_code, reader_code
from ..planning.studies import SWEEP
from ..racing.race import race
from . import ladders, machine, steps
from .job import Desk, Done, Job
from .records import JOBS, Step, read_json, results, status, write_json

READ = f"{JOBS}/{{case}}/read.json"
REFERENCE = f"{JOBS}/{{case}}/reference.json"
LADDERS = f"{JOBS}/{{case}}/ladders.json"
PUBLISHED = f"{JOBS}/{{case}}/published.json"
RACE = f"{JOBS}/{{case}}/race.json"
STUDY = f"{JOBS}/study.{{study}}.json"
COMPILED = f"{JOBS}/compiled.json"


@dataclass(eq=False)
class Computing:
    """Each public method is a rule's job, for its wildcards."""

    plan: Plan
    cores: int = 1  # of the machine that all jobs share

    def __post_init__(self) -> None:
        self._needs_once = cache(partial(needs.of_case, self.plan))
        self._study_needs = cache(lambda study: needs.of_runs(self.plan.study_runs(study)))

    def read(self, case: str) -> Job:
        settings = self._case(case), self._solving, self.plan.effort
        body = partial(_read, self.plan.of(case), case)
        needs, rescue = partial(Needs, 2000, seconds=1), partial(_unread, self.plan.of(case), case)
        return Job(Path(READ.format(case=case)), settings, body, needs, rescue=rescue)

    def reference(self, case: str) -> Job:
        settings = self._case(case), fingerprints.code("methods/fitted/fem_curved.py")
        return self._of_case("reference", REFERENCE, case, settings, _reference, _no_reference)

    def solve(self, case: str) -> Job:
        settings = self._case(case), self._solving
        return self._of_case("solve", LADDERS, case, settings, _solve, _unsolved)

    def race(self, case: str) -> Job:
        plan = self.plan
        effort = plan.effort, plan.config.race_degree, plan.has_ladders
        settings = self._case(case), self._methods, effort
        return self._of_case("race", RACE, case, settings, _race, _unraced)

    def published(self, case: str) -> Job:
        runs, output = self.plan.published_runs(case), Path(PUBLISHED.format(case=case))
        settings = self._case(case), self._solving, [(run.method.name, run.n) for run in runs]
        body = partial(_published, self.plan.of(case), case)
        return Job(output, settings, body, partial(needs.of_runs, runs), is_timed=True)

    def study(self, study: str) -> Job:
        plan, output = self.plan, Path(STUDY.format(study=study))
        cores = max(self.cores // max(len(plan.studies), 1), 1)
        if study == SWEEP:
            swept = list(map(self._case, plan.ladders)), self._solving, plan.config.sweep
            return Job(output, swept, partial(_sweep, plan), self._sweep_needs, True, cores)
        files = fingerprints.code("workflow/tuned.yaml", "reports/published.csv")
        settings = self._methods, files, plan.repeats, plan.config.assembler, plan.config.size
        body = partial(_study, plan.of(), study)
        return Job(output, settings, body, partial(self._study_needs, study), True, cores)

    def compile(self) -> Job:
        """Its settings leave the cases out, or editing one would rerun all."""
        settings = [method_code(own) for own in self.plan.methods.values() if own.has_forms]
        body = partial(_compile, self.plan)
        return Job(
            Path(COMPILED), settings, body, partial(Needs, 2000, 30), cores=min(self.cores, 2)
        )

    # Which jobs a case or a study needs

    def compiles(self, study: str | None = None) -> bool:
        has_forms = any(method.has_forms for method in self.plan.methods.values())
        return has_forms and (study == "assemblers" or self.plan.config.assembler == "fenics")

    def groundwork(self, *cases: str) -> list[str]:
        """The outputs that their solves wait for."""
        references = (case for case in cases if _may_need_reference(self.plan, case))
        readings = [path for case in cases for path in self.reading(case)]
        return readings + [REFERENCE.format(case=case) for case in references]

    def reading(self, case: str) -> list[str]:
        return [READ.format(case=case)] * self.plan.ladders[case].is_deferred

    def _of_case(
        self, rule: str, output: str, case: str, settings: object, *bodies: Callable[..., Done]
    ) -> Job:
        is_timed, own = rule != "reference", partial(self._needs, rule, case)
        cores = max(self.cores // len(self.plan.ladders), 1) if is_timed else 1
        body, rescue = (partial(each, self.plan.of(case), case) for each in bodies)
        return Job(Path(output.format(case=case)), settings, body, own, is_timed, cores, rescue)

    def _needs(self, rule: str, case: str) -> Needs:
        if not self.plan.ladders[case].is_deferred:
            return self._needs_once(case)[rule]
        try:
            return Needs(*read_json(READ.format(case=case))["needs"][rule])
        except (OSError, ValueError, LookupError, TypeError):
            return needs.of_unread_case(self.plan)[rule]

    def _sweep_needs(self) -> Needs:
        each = [self._needs("solve", case) for case in self.plan.ladders]
        values = sum(map(len, self.plan.config.sweep.values()))
        seconds = values * sum(own.seconds for own in each) / len(self.plan.methods)
        return Needs(max(own.mem_mb for own in each), estimates.minutes(seconds), seconds)

    def _case(self, case: str) -> object:
        """A receipt vouches for the content of its files, but not for which they are."""
        ladder = self.plan.ladders[case]
        builtin = fingerprints.content(ladder.problem.path) if ladder.problem.is_builtin else ""
        return astuple(ladder.problem), ladder.count, builtin, reader_code(), self._code

    @cached_property
    def _code(self) -> str:
        return fingerprints.code("workflow/jobs/computing.py")

    @cached_property
    def _methods(self) -> object:
        methods = self.plan.methods.values()
        return self._code, [(method_code(method), method.skipped) for method in methods]

    @cached_property
    def _solving(self) -> object:
        config = self.plan.config
        return self._methods, self.plan.repeats, config.degree, config.solver, config.assembler


def refusal(plan: Plan, case: str) -> str:
    """Why a deferred file was left out, if it was."""
    return (
        str(read_json(READ.format(case=case))["refusal"]) if plan.ladders[case].is_deferred else ""
    )


def unsolved_rows(plan: Plan, case: str, reason: str, log: str) -> list[Row]:
    """For a case that no method has seen: a failed row for each, at n = 0."""
    failed = {"degree": 0, "n": 0, "status": "failed", "solver": plan.config.solver}
    return [
        row | failed | {"log": f"logs/{case}/{log}"} for row in _for_each_method(plan, case, reason)
    ]


def _for_each_method(plan: Plan, case: str, message: str) -> list[Row]:
    return [{"case": case, "method": name, "message": message} | stamp() for name in plan.methods]


def race_failures(found: dict[str, Any]) -> list[Row]:
    """The rows of a race's verdict whose method has no time because it failed."""
    return [row for row in found["verdict"] if row.get("message", "").startswith("failed")]


def _may_need_reference(plan: Plan, case: str) -> bool:
    ladder = plan.ladders[case]
    return not (ladder.problem.is_bare if ladder.is_deferred else ladder.problem.case.has_exact)


def _truth(plan: Plan, case: str) -> steps.Made | None:
    if plan.ladders[case].problem.case.has_exact:
        return None
    return str(read_json(REFERENCE.format(case=case))) or layout.reference_file(case)


# The bodies


def _read(plan: Plan, case: str, desk: Desk) -> Done:
    try:
        plan.ladders[case].problem.read()
    except InputError as error:
        return _left_out(plan, case, str(error), desk)
    write_json(desk.output, {"refusal": "", "needs": needs.of_case(plan, case)})
    return Done()


def _unread(plan: Plan, case: str, reason: str, desk: Desk) -> Done:
    return _left_out(plan, case, f"{plan.ladders[case].problem.source}: {reason}", desk)


def _left_out(plan: Plan, case: str, reason: str, desk: Desk) -> Done:
    desk.log.write_text(f"{printable(reason)}\n", encoding="utf-8")
    print(f"phibench: left out: {printable(reason)}\n", end="", flush=True)
    write_json(desk.output, {"refusal": printable(reason)})
    return Done([plan.ladders[case].problem.path], has_failures=True)


def _reference(plan: Plan, case: str, desk: Desk) -> Done:
    if refusal(plan, case) or plan.ladders[case].problem.case.has_exact:
        write_json(desk.output, "")
        return Done()
    step = ladders.reference_step(plan, case, desk)
    (reason,) = results([step], plan.limits)
    write_json(desk.output, reason)
    return Done(step.products, bool(reason))


def _no_reference(plan: Plan, case: str, reason: str, desk: Desk) -> Done:
    write_json(desk.output, reason)
    return Done(has_failures=True)


def _solve(plan: Plan, case: str, desk: Desk) -> Done:
    if refusal(plan, case):
        return _solved(plan, [], desk)
    steps.describe(plan.ladders[case].problem, truth := _truth(plan, case))
    meshing = ladders.mesh_steps(plan, case, desk)
    reasons = results([*meshing.values()], plan.limits, desk.cores, machine.crew_of(desk.cores))
    meshes = {
        key: reason or step.products[0]
        for (key, step), reason in zip(meshing.items(), reasons, strict=True)
    }
    done = _solved(plan, [*ladders.solve_steps(plan, case, meshes, truth, desk)], desk)
    files = [*done.files, *(path for step in meshing.values() for path in step.products)]
    return done._replace(files=files)


def _unsolved(plan: Plan, case: str, reason: str, desk: Desk) -> Done:
    write_json(desk.output, unsolved_rows(plan, case, reason, desk.log.name))
    return Done(has_failures=True)


def _solved(plan: Plan, some: Sequence[Step], desk: Desk) -> Done:
    rows = results(some, plan.limits, desk.cores, machine.crew_of(desk.cores))
    write_json(desk.output, rows)
    return Done([path for step in some for path in step.products], "failed" in map(status, rows))


def _published(plan: Plan, case: str, desk: Desk) -> Done:
    return _solved(plan, [*ladders.lone_steps(plan.published_runs(case), desk)], desk)


def _study(plan: Plan, study: str, desk: Desk) -> Done:
    return _solved(plan, [*ladders.lone_steps(plan.study_runs(study), desk)], desk)


def _sweep(plan: Plan, desk: Desk) -> Done:
    cases = [case for case in plan.ladders if not refusal(plan, case)]
    each = (ladders.sweep_steps(plan, case, _truth(plan, case), desk) for case in cases)
    return _solved(plan, [step for own in each for step in own], desk)


def _race(plan: Plan, case: str, desk: Desk) -> Done:
    if reason := refusal(plan, case):
        return _unraced(plan, case, reason, desk)
    steps.describe(plan.ladders[case].problem, truth := _truth(plan, case))
    rows = read_json(LADDERS.format(case=case)) if plan.has_ladders else []
    write_json(desk.output, found := race(plan, case, rows, truth, desk.log, desk.cores))
    return Done(has_failures=bool(race_failures(found)))


def _unraced(plan: Plan, case: str, reason: str, desk: Desk) -> Done:
    rows = _for_each_method(plan, case, f"failed: {reason}")
    verdicts = dict.fromkeys(("verdict", *SIDE_RACES), rows)
    write_json(desk.output, verdicts | {"trials": [], "probes": {}})
    return Done(has_failures=True)


def _compile(plan: Plan, desk: Desk) -> None:
    """A first solution fills the cache. What fails here fails again later, and is reported."""

    def work(run: Run) -> None:
        call_once(partial(steps.solve_level, replace(run, repeats=0)), Limits(), desk.log)
        print(f"  {run.problem.case.name}, {run.method.name}: forms ready\n", end="", flush=True)

    side_by_side(work, runs := compiled_runs(plan), desk.cores)
    write_json(desk.output, len(runs))


def compiled_runs(plan: Plan) -> list[Run]:
    """One coarse run for each kind of problem, those that take longest to compile first.

    A solve compiles what it lacks, so the deferred cases need not be read for this.
    """
    cases = [case for case, ladder in plan.ladders.items() if not ladder.is_deferred]
    runs = [plan.runs(case, method)[0] for case in cases for method in plan.methods]
    runs += [run for study in plan.studies if study != SWEEP for run in plan.study_runs(study)]
    kinds = {_kind(run): run for run in reversed(runs) if is_compiled(run)}
    return [kinds[kind] for kind in sorted(kinds, reverse=True)]


def is_compiled(run: Run) -> bool:
    return run.assembler == "fenics" and run.method.has_forms


def _kind(run: Run) -> tuple[Any, ...]:
    """Runs of one kind need much the same forms."""
    case = run.problem.case
    held = sorted({c.role for c in case.conditions if c.applies_at(case.geometry.kind)})
    problem = case.components, case.geometry.kind, bool(case.time), *held
    return case.dim, run.degree, run.method.name, *problem
