"""Says when a row is far off, and why. All of it is off the clock.

The evidence is the exact solution or else a reference, whose own uncertainty counts against the
row. Known traps, such as a thin wall, only name the cause: a row that proves right has no message.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...cases import Case
from ...cases.arrays import Array
from ...cases.errors import point_text
from ...cases.material import Elastic
from ...cases.sampling import unused_conditions
from ...meshes.resolution import CELLS, resolution_warnings
from ..task import Field, Task
from .norms import Truth, reference_truth
from .probes import probe_values
from .readings import (
    Deviations,
    Readings,
    deviations,
    exact_readings,
    field_readings,
    scattered,
)

FAR = 0.05
CLOSE = 0.02  # so near the truth, a row is sound whatever is known against it


@dataclass(frozen=True, eq=False)
class Reference:
    """A finer solution at the final time, and how far it may be off itself."""

    case: Case
    fields: list[Field]
    n: int
    uncertainty: Deviations = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)  # which every row inherits

    @cached_property
    def truth(self) -> Truth:
        return reference_truth(self.fields)

    @cached_property
    def readings(self) -> Readings:
        return self.read(self.fields, scattered(self.case, self.fields)[0])

    def is_within(self, shares: Deviations) -> bool:
        return all(self.uncertainty.get(name, 0) <= share for name, share in shares.items())

    def read(self, fields: list[Field], points: dict[int, Array] | None = None) -> Readings:
        points = self.readings.points if points is None else points
        return field_readings(self.case, fields, points, probe_values(self.case, fields))


def shares_text(shares: Deviations) -> str:
    """Such as "the field by 12 % and the probe tip by 30 %"."""
    texts = [
        f"the {name} by {100 * share:.{1 if share < 0.1 else 0}f} %"
        for name, share in shares.items()
    ]
    return " and ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))


@dataclass(frozen=True, eq=False)
class Judge:
    task: Task
    fields: list[Field]
    probes: dict[str, float]
    errors: dict[str, float]

    def against_exact(self) -> list[str]:
        case = self.task.case
        points, parts = scattered(case, self.fields)
        true = exact_readings(case, case.times(self.task.n)[-1], points)
        found = field_readings(case, parts, points, self.probes)
        return self._findings(found, true, {}, "the exact solution")

    def against(self, reference: Reference) -> list[str]:
        true = reference.readings
        found = field_readings(self.task.case, self.fields, true.points, self.probes)
        witness = f"fem-curved at n = {reference.n}"
        return reference.doubts + self._findings(found, true, reference.uncertainty, witness)

    def _findings(
        self, found: Readings, true: Readings, uncertainty: Deviations, witness: str
    ) -> list[str]:
        off = deviations(self.task.case, found, true)
        # The norm sees what scattered points may miss, and in time it sees every step.
        off["field"] = float(np.fmax(off.get("field", 0), self.errors["l2"]))
        stress = off.pop("stress", 0) - uncertainty.get("stress", 0)
        far = {name: gap for name, gap in off.items() if gap + uncertainty.get(name, 0) > FAR}
        # Stresses are always less accurate than u, and `h1` shows that. It does not show locking.
        if _may_lock(self.task.case, self.fields) and stress > max(FAR, 3 * self.errors["h1"]):
            far["stress"] = stress
        if not far:
            return _on_grid(self.task, wall_cells=1) if max(off.values()) > CLOSE else []
        causes = suspicions(self.task, self.fields) or [self._coarse(found, true)]
        return [f"it differs from {witness} in {shares_text(far)}", *causes]

    def _coarse(self, found: Readings, true: Readings) -> str:
        level = f"n = {self.task.n}" + " or the time step" * bool(self.task.case.time)
        text = f"{level} is too coarse for this method"
        if not len(true.values):
            return text
        worst = np.nan_to_num(np.abs(found.stresses - true.stresses)).sum(axis=1).argmax()
        place = point_text(np.concatenate([*true.points.values()])[worst])
        return f"{text}, most of all near {place}"


def _on_grid(task: Task, wall_cells: float) -> list[str]:
    is_grid = task.mesh.lattice is not None
    return resolution_warnings(task.case, task.n, wall_cells) if is_grid else []


def _may_lock(case: Case, fields: list[Field]) -> bool:
    return any(
        isinstance(material := case.sides[part.side].material, Elastic)
        and material.is_nearly_incompressible
        and part.pressure is None
        for part in fields
    )


def suspicions(task: Task, fields: list[Field]) -> list[str]:
    """The known traps that a row may have fallen into."""
    found = _on_grid(task, wall_cells=CELLS)
    if _may_lock(task.case, fields):
        found.append("its elements lock, because the material is nearly incompressible")
    return found + task.suspicions


def lost_conditions(case: Case) -> list[str]:
    """Every method and level would miss such a load alike, so no comparison shows it."""
    return [
        text + ", or on a patch too small to find" * bool(condition.where)
        for condition, text in unused_conditions(case).items()
        if condition.at != "box"
    ]
