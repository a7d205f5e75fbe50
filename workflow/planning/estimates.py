"""The memory and the time of a job, from the size of its problem: to ask of a scheduler, and to
tell how long a run has left.

A sparse factorisation of N unknowns takes memory N log N and time N^1.5 in 2D, and N^(4/3) and
N² in 3D. The memory is above what the built-in cases need, mostly about twice. The seconds are
what they take on a fast machine.
"""

import math
from collections.abc import Iterable

from ...meshes.timing import LONG_RUN, yardstick
from ...methods.measuring import provenance
from .config import Effort
from .runs import Problem, Run
from .work import nodes

USABLE_MEMORY = 0.9  # of the machine's; the rest is for the system and Snakemake
BASE_MB = 800
WITH_STRESSES = 1.8  # times the unknowns, for φ-FEM's stresses on the cut cells of a thin 3D body
BASE_MINUTES = 10  # for a slow start, or the compiling of `fenics`
SLOWEST_PACE = 4  # that a request to a scheduler allows for
YARDSTICK = 0.0033  # seconds, on the machine of these figures
JOB_SECONDS = 0.2  # to start a worker
LEVEL_SECONDS = 0.08
FROM_FILE = 3  # times the seconds of a level, for a shape from a file
RACE_SECONDS = 0.012  # for each method, times a power of the effort's work and the hardness
RACE_HARDNESS = {(2, False): 1.0, (2, True): 2, (3, False): 2.5, (3, True): 8}  # by `dim`, `shapes`
INTRICATE = {"perforated": 15, "gyroid": 18, "femur": 22}  # built-in cases that are harder still
ONE_RACE = 0.3  # of the time of all three


def usable_memory_mb() -> float:
    return USABLE_MEMORY * provenance.memory_mb()


def unknowns(run: Run) -> float:
    case = run.problem.case
    return case.components * nodes(case, run.n, run.degree)


def memory_mb(runs: Iterable[Run]) -> int:
    def one(run: Run) -> float:
        size, factorises = unknowns(run), run.solver == "direct"
        if run.problem.case.dim == 2:
            return size * run.degree * 4e-3
        size *= WITH_STRESSES if _solves_for_stresses(run) else 1
        return size * run.degree * 2e-2 + factorises * run.degree * 5e-4 * size ** (4 / 3)

    return BASE_MB + round(max(map(one, runs), default=0))


def _solves_for_stresses(run: Run) -> bool:
    given = run.problem.case.conditions_in_reach("surface")
    return run.method.is_phifem and not (given and all(own.is_dirichlet for own in given))


def minutes(seconds: float) -> int:
    """To ask of a scheduler."""
    return BASE_MINUTES + math.ceil(SLOWEST_PACE * seconds / 60)


def slowness() -> float:
    """Of this machine, beside the one on which the seconds were taken."""
    return min(yardstick() for _ in range(5)) / YARDSTICK


def is_long(run: Run) -> bool:
    return _once(run) > LONG_RUN


def _once(run: Run) -> float:
    case, size = run.problem.case, unknowns(run)
    if case.dim == 2:
        assembling, factorising = 2e-6 * size, 1e-8 * size**1.5
    else:
        assembling = (1.5e-5 if run.method.is_on_grid else 5e-6) * size
        factorising = 1e-9 * size**2
    solving = factorising if run.solver == "direct" else 5e-6 * size
    stepping = (2e-4 + 4e-7 * size) * len(case.times(run.n))
    for_each_vertex = 2e-6 if run.method.is_on_grid else 3e-5 if case.dim == 2 else 7e-5
    return assembling + solving + stepping + for_each_vertex * nodes(case, run.n, 1)


def seconds(run: Run) -> float:
    """Of one level, with its mesh, its repeats and its errors."""
    runs = 2 + run.repeats * (not is_long(run))
    return LEVEL_SECONDS + runs * _once(run) * (FROM_FILE if run.problem.case.shapes else 1)


def racing_seconds(problem: Problem | None, effort: Effort, methods: int) -> float:
    """Without a problem, of a usual part in 3D."""
    hardness = RACE_HARDNESS[3, True]
    if problem:
        hardness = RACE_HARDNESS[problem.case.dim, bool(problem.case.shapes)]
        hardness = INTRICATE.get(problem.source, hardness)
    share = 1 if effort.side_races else ONE_RACE
    return min(RACE_SECONDS * effort.work**0.55 * methods * hardness * share, 2 * effort.budget)
