"""One solve from Python."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from ..cases import InputError, load_case
from ..cases.reading.building import check_size
from ..common.errors import unknown
from ..methods.measuring.harness import Row, Trial
from ..methods.registry import available_methods, check_degree, find_method, own_parameters
from ..methods.task import ASSEMBLERS
from ..reports.tables.columns import complete
from .jobs.steps import solve_alone

SOLVERS = ("direct", "iterative")


def solve(
    case: str | Path,
    method: str,
    n: int,
    degree: int | None = None,
    *,
    solver: str = "direct",
    assembler: str = ASSEMBLERS[0],
    repeats: int = 0,
    overrides: Mapping[str, Any] | None = None,
    fields: str | Path | None = None,
    plugins: Iterable[str | Path] = (),
) -> Row:
    """One result row. Bad input raises InputError; a failed solve is a row that says so.

    `plugins` are other methods whose own parameters the case may set.
    """
    trial = checked_trial(case, method, n, degree, solver, repeats, assembler, overrides, plugins)
    with threadpool_limits(1):  # for the libraries that were loaded before phibench.methods
        return complete(solve_alone(trial, fields))


def checked_trial(
    source: str | Path,
    name: str,
    n: int,
    degree: int | None,
    solver: str,
    repeats: int,
    assembler: str,
    overrides: Mapping[str, Any] | None,
    plugins: Iterable[str | Path],
) -> Trial:
    method = find_method(name, plugins := list(plugins))
    own = own_parameters([*available_methods(plugins).values(), method])
    case = load_case(source, overrides, own_parameters=own)
    degree = case.degree if degree is None else degree
    if n < 1 or repeats < 0:
        raise InputError("n must be at least 1, and repeats at least 0")
    if solver not in SOLVERS:
        raise InputError(unknown("solver", solver, SOLVERS))
    if assembler not in ASSEMBLERS:
        raise InputError(unknown("assembler", assembler, ASSEMBLERS))
    check_degree(method, case.dim, degree)
    check_size(case, n, degree)
    return Trial(case, method, n, degree, solver, repeats=repeats, assembler=assembler)
