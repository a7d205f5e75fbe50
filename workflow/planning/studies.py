"""The studies: what each one solves. Its rows gain a `series` and the `value` that it varies."""

import csv
import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from itertools import groupby, product
from typing import Any

import yaml

from ...cases.schema import Parameters
from ...meshes.kinds import OWN
from ...methods.registry import Method
from ...methods.task import ASSEMBLERS
from ...reports.layout import PUBLISHED
from .. import HERE
from .runs import Problem, Run

DIRICHLET = Problem(str(HERE / "study-disc.yaml"))
MIXED = DIRICHLET.overridden(
    conditions=[
        {"at": "boundary", "where": "0.51 + shift - x", "displacement": "exact"},
        {"at": "boundary", "traction": "exact"},
    ]
)
CONDITIONS = {"Dirichlet": DIRICHLET, "mixed": MIXED}
LADDER = (8, 16, 32, 64, 128)
DEGREE_LADDERS = dict.fromkeys((1, 2, 3), LADDER) | {4: (5, 8, 16, 32)}
DEGREE_LADDERS |= {6: (3, 5, 8, 12), 8: (3, 4, 6, 8)}  # round-off is near by then
SWEEP = "sweep"  # the study that a user defines
N = 32  # where a study keeps the grid fixed


def _runs(
    problem: Problem, methods: list[Method], series: str, value: float, **settings: Any
) -> Iterator[Run]:
    settings = {"n": N, "degree": 2, "labels": {"series": series, "value": value}, **settings}
    return (Run(problem, method, **settings) for method in methods)


def position(methods: list[Method], levels: int, repeats: int) -> Iterator[Run]:
    """The shift is in cells. The smallest ones leave slivers of the body in newly cut cells."""
    shifts = [0, 1e-9, 1e-6, 1e-3, *(step / 2 / levels for step in range(1, 2 * levels))]
    for series, problem in CONDITIONS.items():
        for shift in shifts:
            moved = problem.overridden(constants={"shift": shift / N})
            yield from _runs(moved, methods, series, shift, wants_condition=True, repeats=repeats)


def conditioning(methods: list[Method], levels: int, repeats: int) -> Iterator[Run]:
    methods = [method for method in methods if method.mesh != OWN]  # whose matrix we do not see
    for series, problem in CONDITIONS.items():
        for n in LADDER[:levels]:
            yield from _runs(problem, methods, series, n, n=n, wants_condition=True)


def sensitivity(methods: list[Method], levels: int, repeats: int) -> Iterator[Run]:
    """Each weight from a hundredth to a hundred times its default, the degree of φ, and the
    constants of tuned.yaml."""
    tuned = [method for method in methods if method.is_phifem]
    others = [method for method in methods if method not in tuned]
    weights = dict.fromkeys(("ghost", "residual", "gamma"), DIRICHLET)
    weights |= dict.fromkeys(("ghost_flux", "gamma_u", "gamma_flux", "gamma_div"), MIXED)
    for name, problem in weights.items():
        default = getattr(Parameters(), name)
        users = [m for m in tuned if name in m.shared_parameters]
        for value in (default * 10.0**power for power in range(-2, 3)):
            yield from _runs(problem.overridden(parameters={name: value}), users, name, value)
        yield from _runs(problem, others, name, default)
    # A distance, which no polynomial represents exactly.
    cone = DIRICHLET.overridden(boundary="hypot(x - 0.5, y - 0.5) - radius")
    for degree in (1, 2, 3, 4):
        varied = cone.overridden(parameters={"level_set_degree": degree})
        yield from _runs(varied, tuned, "level_set_degree", degree)
    yield from _runs(cone, others, "level_set_degree", 3)
    yield from tuned_constants(methods)


def tuned_constants(methods: list[Method]) -> Iterator[Run]:
    chosen = {method.name: method for method in methods if method.is_builtin}
    for constant, entry in yaml.safe_load((HERE / "tuned.yaml").read_text("utf-8")).items():
        name, case, n, degree = entry["run"]
        shared = {"series": constant, "default": entry["values"][0], "meaning": entry["meaning"]}
        for value in sorted(entry["values"]) if name in chosen else ():
            labels = shared | {"value": value}
            yield Run(Problem(case), chosen[name], n, degree, labels=labels, constant=constant)


def degrees(methods: list[Method], levels: int, repeats: int) -> Iterator[Run]:
    for degree, ladder in DEGREE_LADDERS.items():
        able = [method for method in methods if degree in method.degrees[2]]
        for n in ladder[:levels]:
            settings = {"n": n, "degree": degree, "repeats": repeats}
            yield from _runs(DIRICHLET, able, f"degree {degree}", n, **settings)


def materials(methods: list[Method], levels: int, repeats: int) -> Iterator[Run]:
    for contrast in (10.0**power for power in range(-3, 4)):
        stiff = Problem("inclusion").overridden(constants={"E_in": 10 * contrast})
        yield from _runs(stiff, methods, "contrast", contrast)
    # Free of divergence, so that the solution stays the same as λ grows and locking shows.
    for series, problem in CONDITIONS.items():
        for nu in (0.3, 0.4, 0.45, 0.49, 0.499):
            exact = ["sin(x) * exp(y)", "-cos(x) * exp(y)"]
            rubber = problem.overridden(constants={"nu": nu}, exact=exact)
            yield from _runs(rubber, methods, f"ν, {series}", nu)


def assemblers(methods: list[Method], levels: int, repeats: int) -> Iterator[Run]:
    """The two coarsest levels of each of the paper's curves for φ-FEM."""
    chosen = {method.name: method for method in methods}
    for (case, name), curve in groupby(published_levels(), key=lambda level: level[:2]):
        problem = Problem(case)
        for (*_, n), assembler in product(list(curve)[:2], ASSEMBLERS) if name in chosen else ():
            settings = {"n": n, "degree": problem.case.degree, "repeats": repeats}
            yield from _runs(problem, [chosen[name]], assembler, n, assembler=assembler, **settings)


def sweep(runs: list[Run], parameters: dict[str, list[Any]]) -> Iterator[Run]:
    """One parameter at a time. A value that is no number has its place in the list instead."""
    for (name, values), run in product(parameters.items(), runs):
        others = json.loads(run.problem.overrides).get("parameters", {})
        for place, value in enumerate(values if name in run.method.parameters else ()):
            problem = run.problem.overridden(parameters=others | {name: value})
            is_number = type(value) in (int, float)
            labels = {"series": name, "value": value if is_number else place}
            labels["meaning"] = f"{value:g}" if is_number else str(value)
            yield replace(run, problem=problem, labels=labels)


@cache
def published_levels() -> list[tuple[str, str, int]]:
    """The case, the method and the n of each of the paper's errors for φ-FEM."""
    lines = csv.DictReader(PUBLISHED.read_text().splitlines())
    return [(line["case"], line["method"], int(line["n"])) for line in lines if line["n"]]


STUDIES: dict[str, Callable[[list[Method], int, int], Iterator[Run]]] = {
    study.__name__: study
    for study in (position, conditioning, sensitivity, degrees, materials, assemblers)
}
