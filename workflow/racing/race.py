"""The race of one case. It runs in the job's own thread, and solves in a worker that may die.

Each solve of the search shares the machine, and each final has it to itself.
"""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from time import perf_counter
from typing import Any

from ...cases.schema import DEGREES
from ...common.worker import Died, Worker
from ...methods.measuring.harness import Row
from ...methods.measuring.provenance import stamp
from ...methods.registry import Method
from ...reports.analysis.intervals import Ratio, standings, typical
from ...reports.tables.laps import Laps, laps_text
from ...reports.tables.verdict import AT_DEGREE, AT_ERROR, SIDE_DEGREE, SIDE_ERROR
from ..planning.plan import Plan
from ..planning.runs import Problem
from .final import Final
from .search import Search
from .target import Target, target_of
from .track import Setting, Track, Truth

SOLVERS = ("direct", "iterative")
# Another solver has too little to gain below this share of the time, or below these unknowns.
LEAST_SOLVE, LEAST_UNKNOWNS = 0.2, 2500

Turn = Callable[[bool], AbstractContextManager[Any]]  # waits for a share, or if true for all


def race(
    plan: Plan,
    name: str,
    ladders: list[Row],
    reference: Path | str | None,
    log: Path,
    turn: Turn = nullcontext,
) -> dict[str, Any]:
    """The rows of each verdict and of the search, and the seconds of it all."""
    start, ladder = perf_counter(), plan.ladders[name]
    problem = ladder.problem.with_default_parameters()
    with Worker(plan.limits, log, Track(problem, ladder.levels[-1], reference)) as worker:
        running = _Race(plan, name, problem, worker, log, turn)
        running.take_over(ladders)
        return running.run() | {"seconds": perf_counter() - start}


@dataclass(eq=False)
class _Race:
    plan: Plan
    name: str
    problem: Problem
    worker: Worker
    log: Path
    turn: Turn
    solved: dict[Setting, Row] = field(default_factory=dict)
    hints: list[Row] = field(default_factory=list)  # the ladders' other rows
    late: set[Method] = field(default_factory=set)  # that have run out of time in the final
    lapped: set[Setting] = field(default_factory=set)
    reasons: dict[str, str] = field(default_factory=dict)  # for each method without a time
    searches: dict[Method, Search] = field(default_factory=dict)

    @cached_property
    def methods(self) -> dict[str, Method]:
        """Each with the kind of mesh that its ladder has, so that the search shares more meshes."""
        return {
            name: replace(method, mesh=self.plan.mesh_kind(self.name, name))
            if method.takes_a_mesh
            else method
            for name, method in self.plan.methods.items()
        }

    def take_over(self, rows: list[Row]) -> None:
        """The ladders' rows stand for the race's own where they are what it would have solved."""
        is_same = self.problem == self.plan.ladders[self.name].problem
        for row in rows:
            method = self.methods[row["method"]]
            is_compiled = method.has_forms and self.plan.config.assembler == "fenics"
            if not is_compiled and (is_same or not method.parameters) and row["status"] == "ok":
                self.solved[_setting(method, row)] = row
            else:
                self.hints.append(row)

    def run(self) -> dict[str, Any]:
        with self.turn(False):
            truth = self.worker.call(Track.truth)
        truth = Truth(doubt=truth.reason) if isinstance(truth, Died) else truth
        case, cap = self.problem.case, self.plan.config.race_degree or math.inf
        offered = {k for method in self.methods.values() for k in method.degrees[case.dim]}
        degrees = [k for k in sorted(offered | {*DEGREES[case.dim]}) if k <= cap]
        aim = partial(target_of, case, truth, self.plan.effort.work, self._try)
        target = aim([k for k in DEGREES[case.dim] if k <= cap])
        found = {"verdict": self._heat(target, degrees)}
        found[AT_DEGREE] = (
            self._heat(aim([SIDE_DEGREE]), [SIDE_DEGREE]) if cap >= SIDE_DEGREE else []
        )
        is_loose = target.error == SIDE_ERROR
        loose = replace(target, error=SIDE_ERROR)
        found[AT_ERROR] = found["verdict"] if is_loose else self._heat(loose, degrees)
        trials = [
            row | {"error": target.error_of(row)}
            for setting, row in self.solved.items()
            if setting.method.name in self.plan.methods
        ]
        return found | {"trials": trials}

    def _heat(self, target: Target, degrees: list[int]) -> list[Row]:
        """The rows of one verdict. Each heat has its own final, and uses all solves before it."""
        self.reasons, self.searches = {}, {}
        entrants = self._entrants(target, degrees)
        final = Final(self.plan.effort, self._lap, lambda s: target.is_met_by(self._solve(s)))
        with self.turn(True) if entrants else nullcontext():
            found = final.run(entrants)
        return self._verdict(target, found, final.laps)

    def _try(self, setting: Setting) -> Row:
        with self.turn(False):
            return self._solve(setting)

    def _call(self, step: Callable[[Track, Setting], Any], setting: Setting) -> Any:
        """With a line in the log, which shows what a long race is doing."""
        start = perf_counter()
        result = self.worker.call(step, setting)
        with self.log.open("a") as log:
            print(f"{step.__name__}: {setting}: {perf_counter() - start:.2f} s in all", file=log)
        return result

    def _solve(self, setting: Setting) -> Row:
        if setting not in self.solved:
            row = self._call(Track.solve, setting)
            if isinstance(row, Died):
                row = setting.trial(self.problem.case).row("failed", row.reason)
            self.solved[setting] = row
        return self.solved[setting]

    def _lap(self, setting: Setting) -> float | None:
        if setting.method in self.late and setting not in self.lapped:
            return None
        if not isinstance(seconds := self._call(Track.lap, setting), Died):
            self.lapped.add(setting)
            return float(seconds)
        if seconds.is_late:
            self.late.add(setting.method)
        self.reasons[setting.method.name] = f"failed while it was being timed: {seconds.reason}"
        return None

    def _entrants(self, target: Target, degrees: list[int]) -> list[Setting]:
        if target.obstacle:
            self.reasons = dict.fromkeys(self.methods, target.obstacle)
            return []
        self.searches = {m: self._search(m, target, degrees) for m in self.methods.values()}
        found = {method: search.entrants() for method, search in self.searches.items()}
        times = [row["time_total"] for rows in found.values() for row in rows]
        for method, search in self.searches.items():
            search.rival = min(times, default=math.inf)
            if search.is_held_back:
                found[method] = search.entrants()
            if not found[method]:
                self.reasons[method.name] = search.reason()
        return [
            _setting(method, row)._replace(solver=solver)
            for method, rows in found.items()
            for row in rows
            for solver in _solvers(row)
        ]

    def _search(self, method: Method, target: Target, degrees: list[int]) -> Search:
        known = {s[1:3]: row for s, row in self.solved.items() if s.method == method}
        return Search(
            *(self.problem.case, method, target, self.plan.effort, self.plan.most_work(self.name)),
            solve=self._try,
            known=[*known.values()],
            hints=[row for row in self.hints if row["method"] == method.name],
            allowed=degrees,
        )

    def _verdict(
        self, target: Target, found: dict[Setting, Ratio], laps: dict[Setting, Laps]
    ) -> list[Row]:
        shared = {"case": self.name, "target": target.error, "measure": target.measure} | stamp()
        least = min((typical(laps[s]) for s in found if found[s].value == 1), default=0)
        rows = []
        for setting, (rank, outcome) in standings(laps).items():
            ratio = found[setting]
            rows.append(
                {"method": setting.method.name, "degree": setting.degree, "n": setting.n}
                | {"solver": setting.solver, "time": least * ratio.value, "ratio": ratio.value}
                | {"low": ratio.low, "high": ratio.high, "rank": rank, "outcome": outcome}
                | {"error": target.error_of(self.solved[setting]), "rounds": ratio.rounds}
                | {"assembler": self.solved[setting]["assembler"], "laps": laps_text(laps[setting])}
                | {"limit": self.searches[setting.method].limit_at(setting.degree, setting.n)}
            )
        others = [name for name in self.plan.methods if name not in {row["method"] for row in rows}]
        rows += [{"method": name, "message": self.reasons[name]} for name in others]
        return [shared | row for row in rows]


def _solvers(row: Row) -> tuple[str, ...]:
    if row["dofs"] <= LEAST_UNKNOWNS:  # a row of the ladders may have iterated all the same
        return tuple(dict.fromkeys(("direct", row["solver"])))
    return SOLVERS if row["time_solve"] > LEAST_SOLVE * row["time_total"] else (row["solver"],)


def _setting(method: Method, row: Row) -> Setting:
    return Setting(method, row["degree"], row["n"], row["solver"])
