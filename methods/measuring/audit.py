"""Whether a plug-in does all of its work on the clock. A built-in method has its tests for that.

The clock guards itself. That leaves two places to hide work in:

    fields()        It is timed, or else the first call of `at`.
                    What exceeds the mere rearranging of values is put on the clock.
    an earlier run  A plug-in that holds on to something new, or has become much faster, solves
                    again, untimed, with every load doubled. The problem is linear, so an answer
                    that stays the same was not computed from the loads.

A fault is named only on evidence that a busy machine, a first compilation or a table cannot give.
"""

import builtins
import gc
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from inspect import CO_GENERATOR
from itertools import islice
from pathlib import Path
from types import FrameType, FunctionType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ...cases.doubling import doubled_loads
from ...common.arrays import Array
from ...common.costs import now, off_the_clock
from ...meshes.timing import LONG_RUN
from ..clock import Clock
from ..task import Field, Solution, Task
from .evaluating.sampled import checked_values, fields_of
from .running import timed_solutions

FREE_SHARE = 0.05  # of a run's time, for fields(); ample for indexing a vector
NOTICEABLE = 0.02  # seconds; a shorter fields() may owe its length to the machine
MUCH_FASTER = 2  # times; it only prompts the untimed runs, so noise does no harm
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
MOST_HELD = 50_000  # objects that are looked at
MOVE_IT = "Do that work in solve(), since fields() may only rearrange values"
SOLVES_IN_FIELDS = f"the plug-in solves inside fields(). {MOVE_IT}"
SLOW_FIELDS = f"the plug-in's fields() takes longer than its solve(). {MOVE_IT}"
KEEPS = "the plug-in keeps the {} of an earlier run, so its time is too short. Solve on every call"


@dataclass
class _Record:
    """Of a plug-in's runs at one setting."""

    faults: set[str] = field(default_factory=set)
    longest: float = 0.0  # seconds
    has_doubled: bool = False


_records = WeakKeyDictionary[ModuleType, dict[tuple[str, int, int, str], _Record]]()


class Audit:
    """Of one run. Make it before that, call `fields` for each solution, and then `faults`."""

    def __init__(self, module: ModuleType, task: Task) -> None:
        self._module, self._task = module, task
        setting = task.case.name, task.n, task.degree, task.solver
        self._record = _records.setdefault(module, {}).setdefault(setting, _Record())
        self._held = None if self._record.has_doubled else _held_by(module)
        self._in_fields, self._solvers_in_fields = 0.0, set[str]()
        self._answer: list[Array] = []  # the first that is not zero
        self._steps = 0  # up to that one

    def fields(self, solution: Solution) -> Sequence[Field]:
        start, counted, is_warm_up = now(), self._seconds, not self._record.longest
        watch = _solver_calls(self._solvers_in_fields) if is_warm_up else nullcontext()
        with self._task.clock.phase(None), watch:  # it may start a phase, and leave that running
            fields = list(solution.fields()) if solution.fields else self._first_value(solution)
        self._in_fields += now() - start - (self._seconds - counted)
        fields = fields if solution.fields else fields_of(self._task, solution)
        if not self._answer:
            self._steps += 1
            if any(np.any(part.values) for part in fields):
                self._answer = [np.array(part.values) for part in fields]
        return fields

    def _first_value(self, solution: Solution) -> list[Field]:
        """Of a function, only that is timed. It would pay for any work that was put off."""
        if solution.at:
            with off_the_clock():
                points, values = self._task.case.geometry.lattice
                deepest = points[np.unravel_index(values.argmin(), values.shape)]
            checked_values(self._task, solution.at, deepest[None])
        return []

    def faults(self) -> list[str]:
        """It also puts the excess of fields() on the clock."""
        clock, record, seconds = self._task.clock, self._record, self._seconds
        faults = set(clock.faults)
        record.longest = max(record.longest, seconds)
        if self._solvers_in_fields:
            record.faults.add(SOLVES_IN_FIELDS)
        elif self._is_slow and self._repetition()._is_slow:  # the first call may fill a table
            faults.add(SLOW_FIELDS)
        if self._may_keep():
            record.has_doubled = True
            record.faults |= {KEEPS.format(what) for what in self._kept()}
        clock.charge(max(self._in_fields - FREE_SHARE * seconds, 0))
        return sorted(faults | record.faults)

    @property
    def _seconds(self) -> float:
        return sum(self._task.clock.seconds.values())

    @property
    def _is_slow(self) -> bool:
        return self._in_fields > max(self._seconds, NOTICEABLE)

    def _task_anew(self) -> Task:
        return replace(
            self._task, clock=Clock(), notes=[], facts={}, suspicions=[], wants_condition=False
        )

    def _repetition(self) -> "Audit":
        again = Audit(self._module, task := self._task_anew())
        for solution in timed_solutions(self._module, task):
            again.fields(solution)
        return again

    def _may_keep(self) -> bool:
        """A long run has done its work, and is not repeated."""
        if self._held is None or not self._answer or self._seconds > LONG_RUN:
            return False
        is_faster = MUCH_FASTER * self._seconds < self._record.longest
        return is_faster or bool(_held_by(self._module).keys() - self._held.keys())

    def _kept(self) -> list[str]:
        with doubled_loads(self._task.case), suppress(Exception):  # a failure proves nothing
            answer, solvers = self._watched()
            if not solvers:  # it may have one that is unknown here
                return ["answer"] * (_unchanged_share(self._answer, answer) > MOST_UNCHANGED)
            if not self._watched()[1]:  # it looks an answer up by its loads, and has now seen these
                return ["answer"]
            if solvers == {FACTORS}:
                return ["factorised matrix"]
        return []

    def _watched(self) -> tuple[list[Array], set[str]]:
        """The answer of another run, and the solvers that it calls."""
        with _solver_calls(solvers := set[str]()):
            for solution in islice(timed_solutions(self._module, self._task_anew()), self._steps):
                answer = [part.values for part in fields_of(self._task, solution)]
        return answer, solvers


def _unchanged_share(before: list[Array], after: list[Array]) -> float:
    """Among the values that are not zero."""
    old, new = (np.concatenate([part.ravel() for part in parts]) for parts in (before, after))
    return float(np.mean((old == new)[old != 0]))


@contextmanager
def _solver_calls(found: set[str]) -> Iterator[None]:
    """Collects those of the SOLVERS and FACTORS that the block calls. It slows Python down."""

    def note(frame: FrameType, event: str, called: Any) -> None:
        # The garbage collector enters a generator to close it, at any time.
        if event == "call" and not frame.f_code.co_flags & CO_GENERATOR:
            name = frame.f_globals.get("__name__", "")
        elif event == "c_call":
            name = type(getattr(called, "__self__", None)).__name__
        else:
            return
        if name == FACTORS or name.startswith(SOLVERS):
            found.add(name)

    if sys.getprofile():  # a user's profiler has the hook, and could not be put back
        yield
        return
    sys.setprofile(note)
    try:
        yield
    finally:
        sys.setprofile(None)


def _held_by(module: ModuleType) -> dict[int, Any]:
    """By their ids, the objects that a plug-in and the files beside it refer to, however deeply."""
    found: dict[int, Any] = {id(vars(builtins)): None}
    pending: list[Any] = [module]
    while pending and len(found) < MOST_HELD:
        if id(thing := pending.pop()) not in found:
            found[id(thing)] = thing
            pending += gc.get_referents(thing) if _is_own(thing, module) else []
    return found


def _is_own(thing: Any, plugin: ModuleType) -> bool:
    """Code is the plug-in's own if its file is in the same folder. Any data may be."""
    if isinstance(thing, type | FunctionType):
        thing = sys.modules.get(thing.__module__, builtins)
    return not isinstance(thing, ModuleType) or _folder(thing) == _folder(plugin)


def _folder(module: ModuleType) -> Path:
    return Path(getattr(module, "__file__", None) or "").parent
