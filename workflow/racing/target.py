"""The error to reach. It is the case's own, or else what a pacemaker reaches at a fixed size.

The pacemaker is the same whichever methods run. Its size makes the leaders' times those of their
arithmetic, and not of Python.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice

from ...cases import Case
from ...methods.measuring.harness import Row
from ...methods.registry import Method, find_method
from ..planning.config import Effort
from ..planning.work import level_for
from .track import Setting, Truth

PACEMAKERS = ("fem-curved", "cutfem", "phifem-dual")  # each stands in if those before it fail
TIGHTEST, LOOSEST = 1e-10, 2e-2  # targets: beyond them, round-off or a doubtful row is near
MARGIN = 3  # times the reference's uncertainty: the least target that leaves the methods room
LEAST_ALLOWED = 0.25  # of a target, that the reference's uncertainty must leave for a row's error

Solve = Callable[[Setting], Row]


@dataclass(frozen=True)
class Target:
    measure: str  # "l2" or the name of a probe
    column: str
    error: float
    truth: Truth

    @property
    def allowed(self) -> float:
        """The reference's own uncertainty counts against a row."""
        return self.error - self.truth.uncertainty

    @property
    def obstacle(self) -> str:
        """Why no row could show that it reaches the target."""
        if self.truth.doubt or self.allowed >= LEAST_ALLOWED * self.error:
            return self.truth.doubt
        uncertainty = self.truth.uncertainty
        cures = f"Set the error of `target` to {_rounded_up(MARGIN * uncertainty):g} or more"
        if self.measure != "l2":
            cures += ", give the probe's `expected` value"
        return (
            "the case has no exact solution, and the finer one that stands in for it may itself be "
            f"{100 * uncertainty:.2g} % off. So no method can be shown to be within "
            f"{100 * self.error:.2g} %. {cures}, or add a finer level to `n`"
        )

    def error_of(self, row: Row) -> float:
        if row["status"] != "ok" or not self.truth.scale:
            return math.nan
        return float(abs(row.get(self.column, math.nan) - self.truth.value) / self.truth.scale)

    def is_met_by(self, row: Row) -> bool:
        return self.error_of(row) <= self.allowed and not row["message"]


def target_of(
    case: Case, truth: Truth, effort: Effort, solve: Solve, degrees: Sequence[int]
) -> Target:
    """The pacemaker may have those `degrees`."""
    if (given := case.spec.target) and given.probe:
        return Target(given.probe, f"probe_{given.probe}", given.error, truth)
    if (error := given.error if given else effort.target) or truth.doubt:
        return Target("l2", "l2", error or math.nan, truth)
    reached = min(max(_pace(case, effort.work, solve, degrees), TIGHTEST), LOOSEST)
    error = max(reached + truth.uncertainty, MARGIN * truth.uncertainty)
    return Target("l2", "l2", _rounded_up(error), truth)


def first_level(case: Case, method: Method, degree: int, work: float) -> int:
    """For about that work. gmsh may toil over a file at cells that are larger than its features."""
    meshes_a_solid_file = bool(case.shapes) and case.dim == 3 and not method.is_on_grid
    return max(level_for(case, degree, work), case.n[0] * meshes_a_solid_file)


def _pace(case: Case, work: float, solve: Solve, degrees: Sequence[int]) -> float:
    """At the highest degree that works; in time at the best, as a lower one has shorter steps."""
    for method in map(find_method, PACEMAKERS):
        rows = (
            solve(Setting(method, k, first_level(case, method, k, work))) for k in degrees[::-1]
        )
        errors = (float(row["l2"]) for row in rows if row["status"] == "ok" and row["l2"] >= 0)
        if reached := list(islice(errors, None if case.time else 1)):
            return min(reached)
    return LOOSEST


def _rounded_up(error: float) -> float:
    """To 1, 2, 3 or 5 times a power of ten."""
    power = math.floor(math.log10(error))
    steps = (float(f"{digit}e{power}") for digit in (1, 2, 3, 5, 10))
    return next(step for step in steps if step >= error * (1 - 1e-9))
