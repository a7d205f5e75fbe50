"""Every phase of every method. `make bench` times them; `make test` runs each once, untimed."""

from functools import cache

import numpy as np
import pytest

from phibench.cases import load_case
from phibench.meshes.making import make_mesh
from phibench.meshes.timing import yardstick
from phibench.methods import Task
from phibench.methods.measuring import memory
from phibench.methods.measuring.harness import Trial, timed_solutions
from phibench.methods.registry import find_method
from phibench.reports.tables.columns import FORMAT

ROUNDS = 9
TRIALS = [
    *(
        ("dirichlet", method, 80)
        for method in ("phifem-direct", "phifem-dual", "fem", "fem-curved", "cutfem")
    ),
    ("mixed-unaligned", "fem-penalized", 65),
    ("interface", "phifem-dual-published", 32),
    ("crack-opening", "phifem-dual", 32),
    ("heat-bdf2", "phifem-direct", 32),
    ("ball", "phifem-direct", 10),
    ("ball", "fem", 20),
]
KEPT = (
    "case",
    "method",
    "degree",
    "n",
    "dofs",
    "status",
    "l2",
    "h1",
    "solver",
    "peak_mb",
    "host",
    "cpu",
    "version",
    "commit",
)
elapsed = [0.0]  # advanced by the phase under test alone


def phase_clock():
    return elapsed[0]


@cache
def prepared(name, method, n):
    """The trial, its mesh and its row. Making the row is the warm-up."""
    case = load_case(name)
    trial = Trial(case, find_method(method), n, case.degree)
    row = trial.run().row
    assert row["status"] == "ok", row["message"]
    return trial, make_mesh(case, trial.method.mesh, n), row


def seconds_of(phase, trial, mesh):
    if phase == "mesh":  # gmsh, or the grid and its classification
        return sum(make_mesh(trial.case, trial.method.mesh, trial.n).timings.values())
    task = Task(trial.case, mesh, trial.n, trial.degree)
    for _ in timed_solutions(trial.method.load(), task):
        pass
    return task.clock.seconds[phase]


@pytest.mark.benchmark(timer=phase_clock)
@pytest.mark.parametrize("phase", ["mesh", "setup", "assemble", "solve"])
@pytest.mark.parametrize(("name", "method", "n"), TRIALS)
def test_phase(benchmark, name, method, n, phase):
    trial, mesh, row = prepared(name, method, n)
    benchmark.group = f"{name}, {phase}"
    benchmark.extra_info.update({key: row[key] for key in KEPT}, format=FORMAT, series=phase)

    times, paces = [], []

    def run():
        before = yardstick()
        times.append(seconds_of(phase, trial, mesh))
        paces.append((before + yardstick()) / 2)
        elapsed[0] += times[-1]

    benchmark.pedantic(run, setup=memory.release, rounds=ROUNDS)
    assert min(times) > 0
    low, middle, high = np.percentile(np.divide(times, paces), [25, 50, 75])
    pace = np.median(times) / middle
    benchmark.extra_info.update(runs=len(times), yardstick=pace, time_spread=(high - low) * pace)
