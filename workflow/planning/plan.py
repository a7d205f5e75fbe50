"""From the configuration to the work to do. Every name is checked here, before any job starts.

So is every case file that is named. The files of a folder and bare shapes may be thousands, so
they are deferred: planning opens none of them.
"""

import json
import shlex
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ...cases import InputError
from ...common.errors import printable, unknown
from ...common.worker import Limits
from ...meshes.kinds import GRID, OWN, UNSPLIT
from ...methods.registry import Method, own_parameters
from .config import read_config
from .estimates import usable_memory_mb
from .runs import Problem, Run
from .sources import Source, sources
from .studies import STUDIES, SWEEP, published_levels, sweep
from .work import work

FINEST_PICTURED = 33  # the cells of a finer level cannot be told apart in a picture


@dataclass(frozen=True)
class Ladder:
    problem: Problem
    count: int | None  # of the case's levels
    is_deferred: bool  # if so, a job reads it, and planning must not

    @property
    def levels(self) -> tuple[int, ...]:
        return self.problem.case.n[: self.count]

    @property
    def pictured(self) -> int:
        return max((n for n in self.levels if n <= FINEST_PICTURED), default=self.levels[0])


class Plan:
    def __init__(self, given: Mapping[str, Any]) -> None:
        self._given = dict(given)
        self.config, self._size, available = read_config(given)
        config = self.config
        self.repeats = self._size.repeats if config.repeats is None else config.repeats
        self.effort = self._size.race
        self.limits = Limits(config.time_limit, config.memory_limit_mb or usable_memory_mb())
        self.methods: dict[str, Method] = _chosen("method", config.methods, available)
        own = json.dumps(own_parameters(available.values()))
        usual = list(STUDIES) if self._size.studies and not config.cases else []
        studies = usual if config.studies is None else [s for s in config.studies if s != "none"]
        self.studies = list(_chosen("study", studies, STUDIES)) if studies else []
        self.studies += [SWEEP] * bool(config.sweep)
        for name in config.sweep:
            if not any(name in method.parameters for method in self.methods.values()):
                raise InputError(
                    f"config: sweep: none of the run's methods has the parameter {name}"
                )
        if not (given_cases := config.cases or list(self._size.cases)):
            raise InputError(f"config: size={config.size} needs shapes; add cases=FOLDER")
        found = sources(given_cases)
        self.ladders = {source.name: self._ladder(source, own, len(found) > 1) for source in found}
        self.has_ladders, self.unfinished = self._size.ladders, list[str]()

    def of(self, *cases: str) -> "Plan":
        """The same with only those cases, which is all that a job of one needs."""
        part = copy(self)
        part.ladders = {case: self.ladders[case] for case in cases}
        return part

    @cached_property
    def _overrides(self) -> str:
        keys = self.config.model_dump(include={"parameters"}, exclude_unset=True)
        keys |= {"degree": max(self.config.degree or [0]), "n": self.config.levels}
        return json.dumps({key: value for key, value in keys.items() if value})

    def _ladder(self, source: Source, own_parameters: str, has_company: bool) -> Ladder:
        problem = Problem(source.text, self._overrides, source.name, own_parameters)
        is_deferred = source.is_dispensable and has_company
        if not is_deferred:
            problem.read(check=not problem.is_builtin)  # tests check the built-ins
        listed = self._size.cases if problem.is_builtin else {}
        count = None if self.config.levels else listed.get(source.name, self._size.other_cases)
        return Ladder(problem, count, is_deferred)

    def runs(self, case: str, method: str) -> list[Run]:
        """At the case's degree, which is the highest of the config's, and then at the others."""
        runs = [self._run(case, method, n) for n in self.ladders[case].levels]
        lower = sorted(set(self.config.degree or ()))[:-1]
        return runs + [replace(run, degree=degree) for degree in lower for run in runs]

    def _run(self, case: str, method: str, n: int) -> Run:
        problem = self.ladders[case].problem
        run = Run(problem, self.methods[method], n, problem.case.degree, self.config.solver)
        return self._with_assembler(replace(run, repeats=self.repeats))

    def _with_assembler(self, run: Run) -> Run:
        """A method that cannot use it is not solved again when it changes."""
        may_use = run.method.has_forms or not run.method.is_builtin
        return replace(run, assembler=self.config.assembler) if may_use else run

    def mesh_kind(self, case: str, method: str) -> str:
        """Of the job that its ladder waits for. Without a junction, two fitted kinds are one."""
        kind, spec = self.methods[method].mesh, self.ladders[case].problem.case
        if kind == OWN:
            return GRID
        splits = any(condition.where for condition in spec.conditions)
        return "fitted" if kind == UNSPLIT and not splits else kind

    def methods_on(self, case: str) -> dict[str, Method]:
        """Each with the kind of mesh that it has there, so that more of them share one."""
        return {
            name: replace(own, mesh=self.mesh_kind(case, name)) if own.takes_a_mesh else own
            for name, own in self.methods.items()
        }

    def most_work(self, case: str) -> float:
        """That a setting of the race may take. The finest level of the ladder is always allowed."""
        ladder = self.ladders[case]
        finest = work(ladder.problem.case, ladder.levels[-1], ladder.problem.case.degree)
        return max(self.effort.reach * self.effort.work, finest)

    def published_runs(self, case: str) -> list[Run]:
        """Those that have a published value, and that the case's ladder does not reach."""
        ladder, is_chosen = self.ladders[case], self.config.cases or self.config.levels
        if is_chosen or not (self._size.published and ladder.problem.is_as_published):
            return []
        return [
            self._run(case, method, n)
            for name, method, n in published_levels()
            if name == case and method in self.methods and n not in ladder.levels
        ]

    def study_runs(self, study: str) -> list[Run]:
        if study == SWEEP:
            return [run for case in self.ladders for run in self.sweep_runs(case)]
        # A penalty only matters on a mesh that ignores a junction, which no study varies.
        methods = [m for m in self.methods.values() if not (m.is_builtin and m.mesh == UNSPLIT)]
        runs = STUDIES[study](methods, self._size.study_levels, self.repeats)
        return list(runs if study == "assemblers" else map(self._with_assembler, runs))

    def sweep_runs(self, case: str) -> list[Run]:
        finest = [self._run(case, method, self.ladders[case].levels[-1]) for method in self.methods]
        return list(sweep(finest, self.config.sweep))

    @property
    def command(self) -> str:
        """What remakes these results."""
        words = [
            f"{key}={_as_argument(value)}"
            for key, value in ({"size": self.config.size} | self._given).items()
            if value not in (None, [], {}) and key != "only_finished"
        ]
        return printable(shlex.join(["phibench", "run", "--cores", "8", "--config", *words]))


def _as_argument(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(str, value))
    return json.dumps(value) if isinstance(value, dict) else str(value)


def _chosen(what: str, names: list[str], known: Mapping[str, Any]) -> dict[str, Any]:
    for name in names:
        if name not in known:
            cure = " For your own, add plugins=FILE.py." * (what == "method")
            raise InputError(f"config: {unknown(what, name, known)}{cure}")
    return {name: value for name, value in known.items() if name in names or not names}
