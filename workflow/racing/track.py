"""What the race asks of its worker: the truth, a measured solve, or a time alone."""

import gc
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

from ...cases import Case
from ...meshes.kinds import GRADED
from ...meshes.making import make_mesh, timed_mesh
from ...meshes.mesh import Mesh
from ...methods.measuring import memory
from ...methods.measuring.checking.judging import Reference
from ...methods.measuring.checking.readings import bases, grid_readings
from ...methods.measuring.harness import Row, Trial
from ...methods.measuring.reference import checked_reference, read_reference, write_reference
from ...methods.registry import Method
from ...methods.task import SolveError
from ..planning.runs import Problem

REFERENCE_SHARE = 0.25  # of the target: the uncertainty for which the reference is refined

Meshes = dict[tuple[str, int, int], Mesh]


class Setting(NamedTuple):
    method: Method
    degree: int
    n: int
    solver: str = "direct"

    def __str__(self) -> str:
        return f"{self.method.name}, degree {self.degree}, n = {self.n}, {self.solver}"

    def trial(self, case: Case) -> Trial:
        return Trial(case, self.method, self.n, self.degree, self.solver)


class Truth(NamedTuple):
    """What a row's measure is held against."""

    value: float = 0.0
    scale: float = 1.0
    uncertainty: float = 0.0  # as a share of the scale
    doubt: str = ""  # why no row can be trusted


@dataclass(eq=False)
class Track:
    problem: Problem
    finest: int  # of the ladder
    reference_file: Path | str | None  # or the reason why it could not be made
    refined_file: Path | None = None  # for a better reference, so that no other worker makes it
    _meshes: Meshes = field(default_factory=dict)
    _of_round: dict[int, Meshes] = field(default_factory=dict)
    _warm: set[Method | str] = field(default_factory=set)

    @cached_property
    def _reference(self) -> Reference:
        """That of the ladders, unless the case's target needs a better one."""
        case = self.problem.case
        if not isinstance(self.reference_file, Path):
            raise SolveError(self.reference_file)
        reference, target = read_reference(self.reference_file, case), case.spec.target
        if not target or (case.target_probe and case.target_probe.expected is not None):
            return reference
        wanted = {_reading_name(case): REFERENCE_SHARE * target.error}
        if reference.is_within(wanted):
            return reference
        if self.refined_file and self.refined_file.exists():
            return read_reference(self.refined_file, case)
        reference = checked_reference(case, self.finest, case.degree, wanted)
        if self.refined_file:
            write_reference(self.refined_file, reference)
        return reference

    def truth(self) -> Truth:
        case, truth = self.problem.case, Truth()
        if not case.has_exact:
            try:
                reference = self._reference
            except SolveError as error:
                return Truth(doubt=f"there is no finer solution to measure against: {error}")
            uncertainty = reference.uncertainty.get(_reading_name(case), 0)
            truth = Truth(uncertainty=uncertainty, doubt="; ".join(reference.doubts))
        if not (probe := case.target_probe):
            return truth
        true = grid_readings(case) if case.has_exact else reference.readings
        if probe.expected is not None:
            true = replace(true, probes=true.probes | {probe.name: probe.expected})
            truth = truth._replace(uncertainty=0)
        scale = bases(case, true)[_reading_name(case)]
        return truth._replace(value=true.probes[probe.name], scale=scale)

    def probes(self) -> dict[str, tuple[float, float | None]]:
        """The best value that is known of each, and how far off it may be."""
        if not (case := self.problem.case).probes:
            return {}
        if case.has_exact:
            return {name: (value, 0.0) for name, value in grid_readings(case).probes.items()}
        try:
            reference = self._reference
        except SolveError:
            return {}
        scales, shares = bases(case, reference.readings), reference.uncertainty
        known = {} if reference.doubts else {key: shares[key] * scales[key] for key in shares}
        return {
            name: (own, known.get(f"probe {name}"))
            for name, own in reference.readings.probes.items()
        }

    def solve(self, setting: Setting) -> Row:
        trial = setting.trial(self.problem.case)
        trial = replace(trial, repeats=self._repeats(setting.method))
        _collect()
        return trial.run(partial(self._mesh, setting), lambda: self._reference).row

    def lap(self, setting: Setting, number: int | None = None) -> float:
        """The seconds from the geometry to the solution, with a new mesh.

        In the round of that `number`, a fitted mesh is made once, and all its users pay for it.
        """
        _collect()
        trial, method, key = setting.trial(self.problem.case), setting.method, _mesh_key(setting)
        if number is None or method.is_on_grid or not method.takes_a_mesh:
            return trial.lap()
        if number not in self._of_round:
            self._of_round = {number: {}}
        if key not in (meshes := self._of_round[number]):
            meshes[key] = make_mesh(trial.case, method.mesh, setting.n, setting.degree)
        return trial.lap(meshes[key])

    def _mesh(self, setting: Setting) -> Mesh:
        """The search's solves share their meshes, each with its time."""
        kind, n = setting.method.mesh, setting.n
        if (key := _mesh_key(setting)) not in self._meshes:
            case, repeats = self.problem.case, self._repeats(kind)
            self._meshes[key] = timed_mesh(case, kind, n, repeats, setting.degree)
        return self._meshes[key]

    def _repeats(self, use: Method | str) -> int:
        """A first use fills caches, which matters beside the short times of 2D."""
        is_first = use not in self._warm
        self._warm.add(use)
        return int(is_first and self.problem.case.dim == 2)


def _mesh_key(setting: Setting) -> tuple[str, int, int]:
    return setting.method.mesh, setting.n, setting.degree * (setting.method.mesh == GRADED)


def _reading_name(case: Case) -> str:
    return f"probe {case.target_probe.name}" if case.target_probe else "field"


def _collect() -> None:
    """Later collections then skip all that has been imported."""
    memory.release()
    gc.freeze()
