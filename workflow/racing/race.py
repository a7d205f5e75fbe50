"""The races of one case: the main one and the two side races. It solves in workers that may die.

The searches share the machine. Then the finals have it to themselves.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ...cases.schema import DEGREES
from ...common.pausing import running
from ...common.worker import Died, Worker, alone
from ...methods.measuring.harness import Row
from ...methods.measuring.provenance import stamp
from ...methods.registry import Method
from ...reports.analysis.intervals import ratios, standings, typical
from ...reports.tables.laps import laps_text
from ...reports.tables.verdict import AT_DEGREE, AT_ERROR, SIDE_DEGREE, SIDE_ERROR, SIDE_RACES
from ..planning.plan import Plan
from ..planning.runs import Problem
from .final import BURST, Final, hold
from .lanes import Lanes
from .search import BudgetSpent, Search
from .target import Target, target_of
from .track import Setting, Track, Truth

SOLVERS = ("direct", "iterative")
# Another solver has too little to gain below this share of the time, or below these unknowns.
LEAST_SOLVE, LEAST_UNKNOWNS = 0.2, 2500
# Sharing the machine may slow a run by this factor, and filling caches by these seconds.
SHARED, FIRST_USE = 1.25, 0.25


def race(
    plan: Plan,
    name: str,
    ladders: list[Row],
    reference: Path | str | None,
    log: Path,
    cores: int = 1,
) -> dict[str, Any]:
    """The rows of each verdict and of the search, and the seconds of it all."""
    start, ladder = running(), plan.ladders[name]
    problem = ladder.problem.with_default_parameters()
    budget = plan.effort.budget / len(plan.methods)
    with TemporaryDirectory() as folder, ExitStack() as stack:
        track = Track(problem, ladder.levels[-1], reference, Path(folder) / "reference.npz")
        workers = [stack.enter_context(Worker(plan.limits, log, track)) for _ in range(cores)]
        races = _Races(plan, name, problem, Lanes(problem.case, workers, plan.limits, budget, log))
        races.take_over(ladders)
        return races.run() | {"seconds": running() - start}


@dataclass(eq=False)
class _Heat:
    """The search of one race."""

    target: Target
    searches: dict[Method, Search] = field(default_factory=dict)
    entrants: dict[Method, list[Setting]] = field(default_factory=dict)


@dataclass(eq=False)
class _Races:
    plan: Plan
    name: str
    problem: Problem
    lanes: Lanes
    hints: list[Row] = field(default_factory=list)  # the ladders' other rows
    late: set[Method] = field(default_factory=set)  # that have run out of time in the final
    lapped: set[Setting] = field(default_factory=set)
    faults: dict[Method, str] = field(default_factory=dict)  # in the final

    @cached_property
    def methods(self) -> dict[str, Method]:
        return self.plan.methods_on(self.name)

    def take_over(self, rows: list[Row]) -> None:
        """The ladders' rows stand for the race's own where they are what it would have solved."""
        is_same = self.problem == self.plan.ladders[self.name].problem
        for row in rows:
            method = self.methods[row["method"]]
            is_compiled = method.has_forms and self.plan.config.assembler == "fenics"
            if not is_compiled and (is_same or not method.parameters) and row["status"] == "ok":
                self.lanes.solved[_setting(method, row)] = row
            else:
                self.hints.append(row)

    def run(self) -> dict[str, Any]:
        heats, effort = dict(self._heats()), self.plan.effort
        finals = {
            heat: Final(effort, (own for m in self.methods.values() for own in heat.entrants[m]))
            for heat in heats.values()
        }
        with alone():
            hold(list(finals.values()), self._lap)
        found = {name: self._verdict(heat, finals[heat]) for name, heat in heats.items()}
        trials = [
            row | {"error": heats["verdict"].target.error_of(row)}
            for name in self.plan.methods
            for setting, row in self.lanes.solved.items()
            if setting.method.name == name
        ]
        (first := self.lanes.workers[0]).limits = self.plan.limits
        probes = first.call(Track.probes)
        more = {"trials": trials, "probes": {} if isinstance(probes, Died) else probes}
        return {name: [] for name in SIDE_RACES} | found | more

    def _heats(self) -> Iterator[tuple[str, _Heat]]:
        """Each uses all solves before it."""
        truth = self.lanes.workers[0].call(Track.truth)
        truth = Truth(doubt=truth.reason) if isinstance(truth, Died) else truth
        case, cap = self.problem.case, self.plan.config.race_degree or math.inf
        offered = {k for method in self.methods.values() for k in method.degrees[case.dim]}
        degrees = [k for k in sorted(offered | {*DEGREES[case.dim]}) if k <= cap]
        aim = partial(target_of, case, truth, self.plan.effort, self.lanes.solve)
        target = aim([k for k in DEGREES[case.dim] if k <= cap])
        yield "verdict", (main := self._heat(target, degrees))
        if not self.plan.effort.side_races:
            return
        if cap >= SIDE_DEGREE:
            yield AT_DEGREE, self._heat(aim([SIDE_DEGREE]), [SIDE_DEGREE])
        loose = replace(target, error=SIDE_ERROR)
        yield AT_ERROR, main if target.error == SIDE_ERROR else self._heat(loose, degrees)

    def _heat(self, target: Target, degrees: list[int]) -> _Heat:
        heat, methods = _Heat(target), list(self.methods.values())
        if target.obstacle:
            return replace(heat, entrants={method: [] for method in methods})
        heat.searches = {method: self._search(method, target, degrees) for method in methods}

        def search(method: Method) -> None:
            heat.entrants[method] = self._entrants(method, target, heat.searches[method].entrants())

        self.lanes.for_each(methods, search)
        times = (self._seconds(own) for settings in heat.entrants.values() for own in settings)
        rival = min(times, default=math.inf)
        for own in heat.searches.values():
            own.rival = rival
        self.lanes.for_each([m for m in methods if heat.searches[m].is_held_back], search)
        return heat

    def _search(self, method: Method, target: Target, degrees: list[int]) -> Search:
        known: dict[tuple[int, int], Row] = {}  # by the solver that was the first to succeed
        for setting, row in self.lanes.solved.items():
            if setting.method == method and known.get(setting[1:3], {}).get("status") != "ok":
                known[setting[1:3]] = row
        return Search(
            *(self.problem.case, method, target, self.plan.effort, self.plan.most_work(self.name)),
            solve=self.lanes.solve,
            known=[*known.values()],
            hints=[row for row in self.hints if row["method"] == method.name],
            allowed=degrees,
        )

    def _entrants(self, method: Method, target: Target, rows: list[Row]) -> list[Setting]:
        """With the other solver too where that may pay, but for those that are surely slower."""
        found = [_setting(method, row) for row in rows]
        with suppress(BudgetSpent):
            for row in sorted(rows, key=lambda row: row["time_total"]):
                other = _setting(method, row)._replace(solver=_other_solver(row))
                but_solving = row["time_total"] - row["time_solve"]
                may_pay = other not in found and but_solving <= self._slowest(found)
                if may_pay and target.is_met_by(self.lanes.solve(other)):
                    found.append(other)
        return [setting for setting in found if self._seconds(setting) <= self._slowest(found)]

    def _seconds(self, setting: Setting) -> float:
        return float(self.lanes.solved[setting]["time_total"])

    def _slowest(self, settings: list[Setting]) -> float:
        """That a single run may have been, if its setting is the fastest of them."""
        return SHARED * min(map(self._seconds, settings)) + FIRST_USE + BURST

    def _lap(self, setting: Setting, number: int) -> float | None:
        if setting.method in self.late and setting not in self.lapped:
            return None
        if not isinstance(seconds := self.lanes.lap(setting, number), Died):
            self.lapped.add(setting)
            return float(seconds)
        if seconds.is_late:
            self.late.add(setting.method)
        self.faults[setting.method] = f"failed while it was being timed: {seconds.reason}"
        return None

    def _verdict(self, heat: _Heat, final: Final) -> list[Row]:
        target, laps, found = heat.target, final.laps, ratios(final.laps)
        shared = {"case": self.name, "target": target.error, "measure": target.measure} | stamp()
        least = min((typical(laps[s]) for s in found if found[s].value == 1), default=0)
        rows = []
        for setting, (rank, outcome) in standings(laps).items():
            ratio, solved = found[setting], self.lanes.solved[setting]
            rows.append(
                {"method": setting.method.name, "degree": setting.degree, "n": setting.n}
                | {"solver": setting.solver, "time": least * ratio.value, "ratio": ratio.value}
                | {"low": ratio.low, "high": ratio.high, "rank": rank, "outcome": outcome}
                | {"error": target.error_of(solved), "rounds": ratio.rounds}
                | {"assembler": solved["assembler"], "laps": laps_text(laps[setting])}
                | {"limit": heat.searches[setting.method].limit_at(setting.degree, setting.n)}
            )
        timed = {setting.method for setting in laps}
        others = (method for method in self.methods.values() if method not in timed)
        rows += [{"method": own.name, "message": self._reason(heat, own)} for own in others]
        return [shared | row for row in rows]

    def _reason(self, heat: _Heat, method: Method) -> str:
        """Why it has no time."""
        if heat.entrants[method]:
            return self.faults[method]
        return heat.target.obstacle or heat.searches[method].reason()


def _other_solver(row: Row) -> str:
    """Or its own, if another has too little to gain."""
    if row["dofs"] <= LEAST_UNKNOWNS:  # a row of the ladders may have iterated all the same
        return SOLVERS[0]
    may_gain = row["time_solve"] > LEAST_SOLVE * row["time_total"]
    return SOLVERS[(SOLVERS.index(row["solver"]) + may_gain) % 2]


def _setting(method: Method, row: Row) -> Setting:
    return Setting(method, row["degree"], row["n"], row["solver"])
