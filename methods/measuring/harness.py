"""Runs a method and makes its result row. The harness, not the method, measures."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

from ...cases import Case
from ...meshes.kinds import BARE
from ...meshes.making import make_mesh, timed_mesh
from ...meshes.mesh import Mesh, MeshingError
from ...meshes.resolution import resolution_warnings
from ...meshes.timing import Phases, first_run, repeated
from ..registry import Method
from ..task import ASSEMBLERS, Field, SolveError, Task, assembler_obstacle
from . import memory
from .audit import Audit
from .checking.judging import Reference, assessed
from .evaluating.norms import ErrorMeter, exact_truth
from .evaluating.sampled import fields_of
from .provenance import stamp
from .running import checked_fields
from .running import timed_solutions as timed_solutions

Row = dict[str, Any]
LONGEST_REASON = 500  # characters; a library's error may fill pages


@dataclass(eq=False)
class Outcome:
    row: Row
    fields: list[Field] = field(default_factory=list)  # at the final time


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """Those of a trial that leave its errors as they are."""

    repeats: int = 0
    wants_condition: bool = False
    assembler: str = ASSEMBLERS[0]


@dataclass(frozen=True, eq=False)
class Trial(Options):
    """One method on one level of one case."""

    case: Case
    method: Method
    n: int
    degree: int
    solver: str = "direct"

    def row(self, status: str, message: str) -> Row:
        case = self.case
        names = {"case": case.name, "method": self.method.name, "degree": self.degree, "n": self.n}
        setting = {"h": case.geometry.cell_diameter(self.n), "dim": case.dim, "solver": self.solver}
        outcome = {"status": status, "message": message, "assembler": "", "repairs": case.repairs}
        return names | setting | outcome | stamp()

    def run(
        self,
        mesh: Callable[[], Mesh] | None = None,
        reference: Callable[[], Reference] | None = None,
    ) -> Outcome:
        """Never raises: a fault becomes a `failed` row, with its traceback on standard error.

        `mesh` and `reference` are called only if needed. Without the first, it meshes by itself.
        """
        try:
            method, case = self.method, self.case
            if reason := method.skipped or method.degree_obstacle(case.dim, self.degree):
                return Outcome(self.row("unsupported", reason))
            has_forms = method.has_forms and method.is_builtin
            if has_forms and (reason := assembler_obstacle(self.assembler, case.dim, self.degree)):
                return Outcome(self.row("unsupported", reason))
            module = method.load()
            if reason := method.obstacle(module, case):
                return Outcome(self.row("unsupported", reason))
            made = mesh() if mesh and method.takes_a_mesh else self.own_mesh()
            return self._measured(module, made, reference)
        except Exception as error:
            if not (is_expected := isinstance(error, SolveError | MeshingError)):
                traceback.print_exc()
            is_coarse = is_expected and self.method.is_on_grid
            causes = resolution_warnings(self.case, self.n) if is_coarse else []
            return Outcome(self.row("failed", "; ".join([_failure_reason(error), *causes])))

    def own_mesh(self) -> Mesh:
        return timed_mesh(self.case, self._kind, self.n, self.repeats, self.degree)

    def lap(self, mesh: Mesh | None = None) -> float:
        """The seconds from the geometry to the solution. A fault against the clock is an error."""
        module = self.method.load()
        mesh = mesh or make_mesh(self.case, self._kind, self.n, self.degree)
        phases, faults = self._timed(module, mesh)
        if faults:
            raise SolveError("; ".join(faults))
        return sum(mesh.timings.values()) + sum(phases.values())

    @property
    def _kind(self) -> str:
        """Of the mesh that the method is given, and pays for."""
        method = self.method
        return BARE if method.is_on_grid and not method.takes_a_mesh else method.mesh

    def _timed(self, module: ModuleType, mesh: Mesh) -> tuple[Phases, list[str]]:
        """One more run, whose errors are not measured, and its faults against the clock."""
        task = self._task(mesh)
        audit = self._audit(module, task)
        for solution in timed_solutions(module, task):
            if audit:
                audit.fields(solution)
        faults = audit.faults() if audit else []
        return task.clock.seconds, faults

    def _audit(self, module: ModuleType, task: Task) -> Audit | None:
        return None if self.method.is_builtin else Audit(module, task)

    def _task(self, mesh: Mesh) -> Task:
        level, own = (self.n, self.degree, self.solver), self.method.own_parameters
        return Task(self.case, mesh, *level, assembler=self.assembler, own_parameters=own)

    def _measured(
        self, module: ModuleType, mesh: Mesh, reference: Callable[[], Reference] | None
    ) -> Outcome:
        case, task = self.case, self._task(mesh)
        task.wants_condition = self.wants_condition
        meter = ErrorMeter(task, exact_truth(case), bool(case.time)) if case.has_exact else None
        audit = self._audit(module, task)
        memory.reset_peak()
        with first_run(self.repeats):
            for solution in timed_solutions(module, task):
                peak, dofs, h = memory.peak_mb(), solution.dofs, solution.h
                given = audit.fields(solution) if audit else fields_of(task, solution)
                fields = checked_fields(case, given)
                if meter:
                    meter.add(solution.time, fields)
        del solution  # it holds the method's arrays
        faults = audit.faults() if audit else []

        def again() -> Phases:
            memory.release()
            phases, more = self._timed(module, mesh)
            faults.extend(more)
            return phases

        times = repeated(task.clock.seconds, again, self.repeats)
        measured, findings = assessed(task, fields, meter, reference)
        messages = dict.fromkeys(faults + mesh.warnings + task.notes + findings)
        row = self.row("ok", "; ".join(messages))
        row["h"] = h or (mesh.h if len(mesh.cells) else row["h"])
        row |= {"dofs": int(dofs), "peak_mb": peak} | task.facts
        row["repairs"] = "; ".join(filter(None, [row["repairs"], *mesh.repairs]))
        if mesh.cpu not in ("", row["cpu"]):
            row["cpu"] += f" + {mesh.cpu}"
        row |= _time_columns(mesh.timings, times, sum(task.clock.compile_seconds.values()))
        return Outcome(row | measured, fields)


def _failure_reason(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory"
    text = " ".join(str(error).split())[:LONGEST_REASON]
    if isinstance(error, MeshingError):
        return f"meshing failed: {text}"
    return text if isinstance(error, SolveError) else f"{type(error).__name__}: {text}"


def _time_columns(meshing: Phases, solving: Phases, compiling: float) -> Row:
    phases = {"mesh": meshing["mesh"] + meshing["recover"] + solving["mesh"]}
    phases |= {phase: solving[phase] for phase in ("setup", "assemble", "solve")}
    seconds = phases | {
        "total": sum(phases.values()),
        "recover": meshing["recover"],
        "spread": meshing["spread"] + solving["spread"],
        "compile": compiling,
    }
    yardstick = seconds["total"] / (meshing["yardsticks"] + solving["yardsticks"])
    columns = {f"time_{name}": value for name, value in seconds.items()}
    return columns | {"runs": solving["runs"], "yardstick": yardstick}
