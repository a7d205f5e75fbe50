"""What a worker process does. Each function returns plain data, and writes files atomically."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

from ...common.worker import alone
from ...meshes.files import read_mesh, write_mesh
from ...meshes.making import timed_mesh
from ...meshes.mesh import Mesh, MeshingError
from ...methods.measuring.checking.judging import Reference
from ...methods.measuring.evaluating.norms import exact_truth
from ...methods.measuring.export import write_fields
from ...methods.measuring.harness import Row, Trial
from ...methods.measuring.provenance import cpu_model
from ...methods.measuring.reference import checked_reference, read_reference, write_reference
from ...methods.task import SolveError
from ..planning.runs import Problem, Run

Made = Path | str  # a file, or the reason why there is none


def describe(problem: Problem, reference: Made | None) -> None:
    """Works out once, for the workers that are forked afterwards, what each of them would."""
    geometry = problem.case.geometry
    _ = geometry.surface_points, geometry.slope
    if isinstance(reference, Path):
        _ = reference_of(reference, problem).readings


def mesh_file(problem: Problem, kind: str, n: int, repeats: int, path: Path) -> str:
    """Returns the reason for a failure, or nothing."""
    try:
        write_mesh(path, replace(timed_mesh(problem.case, kind, n, repeats), cpu=cpu_model()))
    except MeshingError as error:
        return str(error)
    return ""


def reference_file(problem: Problem, n: int, path: Path) -> str:
    try:
        write_reference(path, checked_reference(problem.case, n, problem.case.degree))
    except SolveError as error:
        return str(error)
    return ""


def solve_level(
    run: Run, mesh: Made | None = None, reference: Made | None = None, fields: Path | None = None
) -> Row:
    """Without a mesh, it makes its own. Without a reference, it estimates no error."""
    read = None if mesh is None else partial(_mesh, mesh)
    truth = None if reference is None else partial(reference_of, reference, run.problem)
    return _solved(run.trial, read, truth, fields, is_brief=run.problem.is_builtin) | run.labels


def solve_long_level(run: Run, *files: Any) -> Row:
    with alone():
        return solve_level(run, *files)


def solve_with_constant(run: Run) -> Row:
    """Its constant has its value from the reading of the case on, but not in gmsh's worker."""
    path, _, constant = run.constant.rpartition(".")
    module = import_module(f"phibench.{path}")
    usual, value = getattr(module, constant), run.labels["value"]
    setattr(module, constant, usual | {run.degree: value} if isinstance(usual, dict) else value)
    try:
        case = run.problem.load(check=False)  # the usual one keeps what was worked out about it
        return replace(run.trial, case=case).run().row | run.labels
    finally:
        setattr(module, constant, usual)


def solve_alone(trial: Trial, fields: str | Path | None) -> Row:
    """With a mesh and a reference of its own."""

    @cache
    def reference() -> Reference:
        return checked_reference(trial.case, trial.n, trial.degree)

    return _solved(trial, None, reference, Path(fields) if fields else None)


def _solved(
    trial: Trial,
    mesh: Callable[[], Mesh] | None,
    reference: Callable[[], Reference] | None,
    path: Path | None,
    is_brief: bool = False,
) -> Row:
    case, outcome = trial.case, trial.run(mesh, reference)
    if path and outcome.fields:
        truth = exact_truth(case) if case.has_exact else None
        if reference and outcome.row.get("error_kind") == "estimate":
            truth = reference().truth
        # A coarse grid gets more points than it has nodes, so that its error field shows.
        detail = trial.degree + (case.dim == 2 and trial.n < 64)
        write_fields(path, case, outcome.fields, case.times(trial.n)[-1], truth, detail, is_brief)
    return outcome.row


def _mesh(made: Made) -> Mesh:
    if isinstance(made, str):
        raise MeshingError(made)
    return read_mesh(made)


@cache
def reference_of(made: Made, problem: Problem) -> Reference:
    if isinstance(made, str):
        raise SolveError(made)
    return read_reference(made, problem.case)
