"""Whether a plug-in does all of its work on the clock. A built-in method has its tests for that.

The clock guards itself. That leaves two places to hide work in:

    fields()        It is timed. What exceeds the mere rearranging of values is put on the clock.
    an earlier run  The plug-in solves again, untimed, with every load doubled. The problem is
                    linear, so an answer that stays the same was not computed from the loads.

A fault is named only on evidence that a busy machine, a first compilation or a table cannot give.
"""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from types import FrameType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ...cases.arrays import Array
from ...cases.costs import now
from ...cases.doubling import doubled_loads
from ...meshes.timing import LONG_RUN
from ..clock import Clock
from ..task import Field, Solution, Task
from .running import timed_solutions

FREE_SHARE = 0.05  # of a run's time, for fields(); indexing a vector takes about 0.01
NOTICEABLE = 0.02  # seconds; a shorter fields() may owe its length to the machine
QUICK = 1.0  # seconds; a longer run goes by what was found at another level, to spare the wait
MOST_UNCHANGED = 0.1  # of an answer's values; not all, since boundary values may be set anew
SOLVERS = (  # the modules that solve a global system
    "scipy.sparse.linalg",
    "phibench.methods.solvers",
    "dolfin.fem.solving",
    "dolfin.fem.projection",
    "dolfin.la.solver",
    "pyamg",
)
FACTORS = "SuperLU"  # the class of scipy's, which solve with no call to those modules
SOLVES_IN_FIELDS = "the plug-in solves inside fields(), which may only rearrange values"
SLOW_FIELDS = "the plug-in's fields() takes longer than its solve, and may only rearrange values"
KEEPS = "the plug-in keeps the {} of an earlier run, such as the warm-up, in place of solving again"

# What the untimed runs found: by the plug-in, by the case, degree and solver, and by the level.
_found = WeakKeyDictionary[ModuleType, dict[tuple[str, int, str], dict[int, set[str]]]]()


@dataclass(eq=False)
class Audit:
    """Of one run. Call `fields` for each of its solutions, and then `faults`."""

    module: ModuleType
    task: Task
    _in_fields: float = 0.0  # seconds
    _answer: list[Array] = field(default_factory=list)  # the first that is not zero
    _steps: int = 0  # up to that one

    def fields(self, solution: Solution) -> Sequence[Field]:
        start, counted = now(), self._seconds
        with self.task.clock.phase(None):  # also if it starts a phase, and leaves that running
            fields = list(solution.fields())
        self._in_fields += now() - start - (self._seconds - counted)
        if not self._answer:
            self._steps += 1
            if any(np.any(part.values) for part in fields):
                self._answer = [np.array(part.values) for part in fields]
        return fields

    def faults(self) -> list[str]:
        """It also puts the excess of fields() on the clock."""
        task, seconds = self.task, self._seconds
        faults = set(task.clock.faults)
        if self._is_slow and self._repetition()._is_slow:  # the first call may fill a table
            faults.add(SLOW_FIELDS)
        setting = task.case.name, task.degree, task.solver
        levels = _found.setdefault(self.module, {}).setdefault(setting, {})
        if task.n not in levels and self._answer and seconds < (QUICK if levels else LONG_RUN):
            levels[task.n] = self._with_doubled_loads()
        task.clock.charge(max(self._in_fields - FREE_SHARE * seconds, 0))
        return sorted(faults.union(*levels.values()))

    @property
    def _seconds(self) -> float:
        return sum(self.task.clock.seconds.values())

    @property
    def _is_slow(self) -> bool:
        return self._in_fields > max(self._seconds, NOTICEABLE)

    def _anew(self) -> "Audit":
        blank = replace(self.task, clock=Clock(), notes=[], facts={}, suspicions=[])
        return Audit(self.module, replace(blank, wants_condition=False))

    def _repetition(self) -> "Audit":
        again = self._anew()
        for solution in timed_solutions(self.module, again.task):
            again.fields(solution)
        return again

    def _with_doubled_loads(self) -> set[str]:
        faults = set()
        with doubled_loads(self.task.case), suppress(Exception):  # a failure proves nothing
            answer, solvers, solves_in_fields = self._watched()
            if solves_in_fields:
                faults.add(SOLVES_IN_FIELDS)
            if solvers:  # it may yet look an answer up by its loads, which it has now seen
                solvers = self._watched()[1]
                keeps = not solvers
            else:  # or it has a solver that is unknown here
                keeps = _unchanged_share(self._answer, answer) > MOST_UNCHANGED
            if keeps or solvers == {FACTORS}:
                faults.add(KEEPS.format("answer" if keeps else "factorised matrix"))
        return faults

    def _watched(self) -> tuple[list[Array], set[str], bool]:
        """The answer of another run, the solvers that it calls, and whether fields() calls one."""
        solutions = timed_solutions(self.module, self._anew().task)
        before, within = set[str](), set[str]()
        for _ in range(self._steps):
            with _solver_calls(before):
                solution = next(solutions)
            with _solver_calls(within):
                answer = [part.values for part in solution.fields()]
        return answer, before | within, bool(within)


def _unchanged_share(before: list[Array], after: list[Array]) -> float:
    """Among the values that are not zero."""
    old, new = (np.concatenate([part.ravel() for part in parts]) for parts in (before, after))
    return float(np.mean((old == new)[old != 0]))


@contextmanager
def _solver_calls(modules: set[str]) -> Iterator[None]:
    """Collects those of the SOLVERS and FACTORS that the block calls."""

    def note(frame: FrameType, event: str, called: Any) -> None:
        if event == "call":
            name = frame.f_globals.get("__name__", "")
        elif event == "c_call":
            name = type(getattr(called, "__self__", None)).__name__
        else:
            return
        if name == FACTORS or name.startswith(SOLVERS):
            modules.add(name)

    if sys.getprofile():  # a user's profiler has the hook, and could not be put back
        yield
        return
    sys.setprofile(note)
    try:
        yield
    finally:
        sys.setprofile(None)
