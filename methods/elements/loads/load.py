"""A formula of a case that samples may miss, at the level and the step of one task."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from ....cases import Case
from ....cases.arrays import Array
from ....cases.formulas.bounds import Bounds, bounds
from ....cases.formulas.formula import Formula, InTime
from ...task import Task
from .refinement import Inspect, Leaves, Tally, refined

REACH = 4  # of `bounds`: a rule of degree 4 integrates eˣ over such a range to about 0.1 %
# By the dimension of the leaves. The tolerance is this over n, so that the error falls with h.
# It bounds the error, which is some fifty times smaller, because samples err either way.
TOLERANCE = {1: 0.01, 2: 0.1, 3: 1.0}
BUDGET = 30_000  # leaves, each with a rule of its own
# Of a `Tally`. At 1, leaves are as large as the load's narrowest part, which samples begin to miss.
SUSPECT_DOUBT, GRAVE_DOUBT = 0.25, 1.0

# Values at fixed points as a function of time, given those points and the plain values there.
InSteps = Callable[[Array, InTime], InTime]
# Changes what a load's leaves are found to hide and to hold.
Amend = Callable[[Leaves, Array, Array], tuple[Array, Array]]


def hidden_in(formula: Formula, low: Array, high: Array, change: Array, time: Bounds) -> Array:
    """The height that samples may miss in boxes (…, axis), in cells whose sides are `change`."""
    space = [Bounds(*each) for each in zip(low.T, high.T, change.T, strict=True)]
    found = [each.hidden for each in bounds(formula.expressions, space, time, REACH)]
    return np.asarray(np.max(np.broadcast_arrays(low[..., 0], *found)[1:], axis=0))


def whole_run(case: Case, n: int) -> Bounds:
    return Bounds(np.float64(0), case.times(n)[-1])


def may_be_narrow(case: Case, n: int, formula: Formula) -> bool:
    """One look at the whole box, which is all that a smooth load costs."""
    sides = np.full(case.dim, case.geometry.cell_diameter(n))
    return bool(hidden_in(formula, *case.geometry.box.T, sides, whole_run(case, n)))


def confess(task: Task, doubt: float, text: str) -> None:
    if doubt > SUSPECT_DOUBT:
        messages = task.notes if doubt > GRAVE_DOUBT else task.suspicions
        messages += [text] * (text not in messages)


class Load(Formula):
    """At the end of a step, `at` gives what that step takes of it."""

    def __init__(
        self,
        formula: Formula,
        name: str,
        task: Task,
        instants: Iterable[float],
        in_steps: InSteps | None,
    ) -> None:
        super().__init__(formula.expressions, formula.dim)
        self.name, self._task, self._in_steps = name, task, in_steps
        self._instants = sorted(set(instants))  # when to look at it
        self.is_narrow = may_be_narrow(task.case, task.n, formula)

    def at(self, points: Array) -> InTime:
        values = super().at(points)
        return self._in_steps(points, values) if self._in_steps else values

    def samples(self, points: Array) -> Array:
        """As (point, instant and component)."""
        return np.hstack([self(points, time).reshape(len(points), -1) for time in self._instants])

    def hidden(self, leaves: Leaves, time: Bounds | None = None) -> Array:
        low, high = leaves.boxes
        time = time or whole_run(self._task.case, self._task.n)
        return hidden_in(self, low, high, high - low, time)

    def _inspect(self, amend: Amend | None, time: Bounds | None = None) -> Inspect:
        def inspect(leaves: Leaves) -> tuple[Array, Array]:
            found = self.hidden(leaves, time), self.samples(leaves.middles)
            return amend(leaves, *found) if amend else found

        return inspect

    def refined(self, leaves: Leaves, amend: Amend | None = None) -> Leaves:
        """So that a rule on each of them keeps its total. If none can, the row says so."""
        tolerance, inspect = TOLERANCE[leaves.dim] / self._task.n, partial(self._inspect, amend)
        leaves, is_done = refined(leaves, inspect(), tolerance, BUDGET)
        if (
            not is_done
        ):  # at single instants, as the bounds over the whole run of what moves are wide
            instants = (Bounds(time, time) for time in np.array(self._instants))
            doubt = max(Tally.of(leaves, inspect(time)).doubt for time in instants)
            fault = "is singular" if np.isinf(doubt) else "has details too fine to integrate"
            text = f"{self.name} {fault}, so its total may be wrong; spread it over a wider region"
            confess(self._task, doubt, text)
        return leaves


def narrow(formulas: Iterable[Formula]) -> list[Load]:
    return [each for each in formulas if isinstance(each, Load) and each.is_narrow]


def refined_for(loads: Iterable[Load], geometry: Array, dim: int) -> Leaves:
    """Leaves of some simplices that suit all of the loads."""
    leaves = Leaves.whole(geometry, dim)
    for load in loads:
        leaves = load.refined(leaves)
    return leaves
