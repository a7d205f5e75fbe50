"""The workers of one race. Each method keeps to one, which then has its meshes and its tables."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...cases import Case
from ...common.pausing import running
from ...common.worker import Died, Limits, Worker, side_by_side
from ...methods.measuring.harness import Row
from ...methods.registry import Method
from .search import BudgetSpent
from .track import Setting, Track


@dataclass(eq=False)
class Lanes:
    case: Case
    workers: list[Worker]  # each with a Track
    limits: Limits
    budget: float  # the seconds for each method's solves
    log: Path
    solved: dict[Setting, Row] = field(default_factory=dict)
    _spent: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    _homes: dict[str, Worker] = field(default_factory=dict)

    def for_each(self, methods: Iterable[Method], work: Callable[[Method], None]) -> None:
        """Side by side. A method that has no worker yet goes to the first that is free."""

        def run(worker: Worker) -> None:
            for method in queue:
                if self._homes.setdefault(_team(method), worker) is worker:
                    work(method)

        queue = list(methods)
        side_by_side(run, self.workers, len(self.workers))

    def solve(self, setting: Setting) -> Row:
        """Each setting once. It raises BudgetSpent if the method has too little left for it."""
        if setting in self.solved:
            return self.solved[setting]
        name, start = setting.method.name, running()
        if (left := self.budget - self._spent[name]) <= 0:
            raise BudgetSpent(self.budget)
        row = self._call(min(left, self.limits.seconds), Track.solve, setting)
        self._spent[name] += running() - start
        if isinstance(row, Died) and row.is_late and left < self.limits.seconds:
            raise BudgetSpent(self.budget)
        if isinstance(row, Died):
            row = setting.trial(self.case).row("failed", row.reason)
        return self.solved.setdefault(setting, row)

    def lap(self, setting: Setting, number: int) -> float | Died:
        seconds: float | Died = self._call(self.limits.seconds, Track.lap, setting, number)
        return seconds

    def _call(self, seconds: float, step: Callable[..., Any], setting: Setting, *more: int) -> Any:
        """With a line in the log, which shows what a long race is doing."""
        worker, start = self._homes.setdefault(_team(setting.method), self.workers[0]), running()
        worker.limits = replace(self.limits, seconds=seconds)
        result = worker.call(step, setting, *more)
        with self.log.open("a") as log:
            print(f"{step.__name__}: {setting}: {running() - start:.2f} s in all", file=log)
        return result


def _team(method: Method) -> str:
    """Those that have the same fitted meshes stay together."""
    return method.mesh if method.takes_a_mesh and not method.is_on_grid else method.name
