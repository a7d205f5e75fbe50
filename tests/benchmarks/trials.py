"""The benchmarks' trials. As a script, it times those that it is sent, with any release's code."""

import json
import os
import sys
from functools import cache
from pathlib import Path

import phibench.methods  # It must limit the threads before numpy loads.
from phibench.cases import load_case
from phibench.meshes.making import make_mesh
from phibench.meshes.timing import yardstick
from phibench.methods import Task
from phibench.methods.registry import find_method

if Path(phibench.methods.__file__).with_name("measuring").is_dir():
    from phibench.methods.measuring import memory
    from phibench.methods.measuring.harness import Trial, timed_solutions
else:  # the first release
    from phibench.methods import memory
    from phibench.methods.harness import Trial, timed_solutions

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
PHASES = ("mesh", "setup", "assemble", "solve")


@cache
def prepared(name, method, n):
    """The trial, its mesh and its row. Making the row is the warm-up."""
    case = load_case(name)
    trial = Trial(case, find_method(method), n, case.degree)
    row = trial.run().row
    assert row["status"] == "ok", row["message"]
    return trial, make_mesh(case, trial.method.mesh, n), row


def lap(key, phases=PHASES):
    """The seconds of one run of at least those phases, and of the yardstick beside it."""
    trial, mesh, _ = prepared(*key)
    memory.release()
    before, task = yardstick(), Task(trial.case, mesh, trial.n, trial.degree)
    seconds = task.clock.seconds
    for _ in timed_solutions(trial.method.load(), task) if {*phases} - {"mesh"} else ():
        pass
    if "mesh" in phases:  # gmsh, or the grid and its classification
        seconds["mesh"] = sum(make_mesh(trial.case, trial.method.mesh, trial.n).timings.values())
    return seconds | {"yardstick": (before + yardstick()) / 2}


def answer(request, key):
    try:
        return lap(key) if request == "lap" else prepared(*key)[2]
    except Exception as error:
        return {"fault": f"{type(error).__name__}: {error}"}


if __name__ == "__main__":
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # native libraries print too
    print(json.dumps(phibench.methods.__file__), file=answers)
    for line in sys.stdin:
        print(json.dumps(answer(*json.loads(line)), default=float), file=answers)
