"""Checks a method on small problems with known solutions: a patch test, its order, other units."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import yaml

from ..cases import load_case
from ..common.worker import Died, Limits, Worker
from ..methods.measuring.harness import Row, Trial
from ..methods.registry import Method, check_degree
from . import HERE

SECONDS = 300.0  # for one check; compiling a form for 3D may take a minute or two
ROUND_OFF = 1e-6  # of the patch test; a penalty may leave this much
LEVELS = {2: (16, 23, 32, 45, 64), 3: (10, 14, 20)}
LOST_ORDER, MOST_GAIN = 0.3, 2
SAME = {
    "grid": 0.01,
    "fitted": 0.25,
    "own": 0.25,
}  # a mesher does not make the same mesh in other units


class Units(NamedTuple):
    length: float = 1
    modulus: float = 1
    seconds: float = 1
    level_set: float = 1


OTHER_UNITS = Units(1e-3, 2e11, 3600, 1e-6), Units(250, 1e-4, 1e-3, 40)


class Finding(NamedTuple):
    check: str
    passed: bool | None  # None if the method does not apply
    text: str
    is_last: bool = False  # since the method has no solution of this problem


class _NoResult(Exception):
    def __init__(self, row: Row) -> None:
        self.row = row


@dataclass(frozen=True)
class _Problem:
    method: Method
    degree: int
    keys: dict[str, Any]

    @property
    def dim(self) -> int:
        return 3 if "Z" in self.keys.get("boundary", "") else 2

    def errors(self, n: int, units: Units, **changes: Any) -> tuple[float, float]:
        """In L² and H¹."""
        keys = {key: value for key, value in (self.keys | changes).items() if key != "linear"}
        scaled = {axis.upper(): f"{axis} / L" for axis in "xyz"[: self.dim]}
        scaled |= {"T": "t / S"} if "time" in keys else {}
        keys["constants"] = {"L": units.length, "k": units.modulus, "S": units.seconds} | scaled
        kind = "boundary" if "boundary" in keys else "interface"
        keys |= {kind: f"{units.level_set} * ({keys[kind]})", "box": [[0, "L"]] * self.dim}
        with TemporaryDirectory() as folder:
            path = Path(folder) / "check.yaml"
            path.write_text(json.dumps({"format": 1} | keys))
            row = Trial(load_case(path, check=False), self.method, n, self.degree).run().row
        if row["status"] != "ok":
            raise _NoResult(row)
        return row["l2"], row["h1"]

    def patch(self) -> Finding:
        n = LEVELS[self.dim][0]
        error = max(self.errors(n, Units(), exact=self.keys["linear"], perturbation=0))
        return Finding("patch test", error < ROUND_OFF, f"a linear field is off by {error:.1e}")

    def order(self) -> Finding:
        levels, k = LEVELS[self.dim], self.degree
        errors = np.maximum([self.errors(n, Units()) for n in levels], 1e-300)
        l2, h1 = -np.polyfit(np.log(levels), np.log(errors), 1)[0]
        text = f"{l2:.2f} in L² and {h1:.2f} in H¹, where {k + 1} and {k} are optimal"
        if max(l2 - k - 1, h1 - k) > MOST_GAIN:
            return Finding("order", False, f"{text}: it is unstable on a coarse grid")
        return Finding("order", bool(min(l2 - k - 1, h1 - k) > -LOST_ORDER), text)

    def units(self) -> Finding:
        n, kind = LEVELS[self.dim][0], self.method.mesh.partition("-")[0]
        plain, *others = (np.array(self.errors(n, own)) for own in (Units(), *OTHER_UNITS))
        change = float(np.abs(others / plain - 1).max())
        return Finding("units", change < SAME[kind], f"the errors change by {100 * change:.2g} %")


CHECKS = {"patch test": _Problem.patch, "order": _Problem.order, "units": _Problem.units}


def _finding(problem: _Problem, name: str) -> Finding:
    try:
        return CHECKS[name](problem)
    except _NoResult as failure:
        if failure.row["status"] == "unsupported":
            return Finding("not applied", None, failure.row["message"], True)
        return Finding(name, False, f"at n = {failure.row['n']}: {failure.row['message']}", True)


def findings(
    method: Method, degree: int, seconds: float = SECONDS
) -> Iterator[tuple[str, Finding]]:
    """With the title of each one's problem. The method runs in a worker, since it may crash.

    A check that takes over `seconds` is the last, since the method may hang in the others too.
    """
    check_degree(method, 2, degree)
    with Worker(Limits(seconds), start="fork") as worker:
        for title, keys in yaml.safe_load((HERE / "vetting.yaml").read_text()).items():
            problem = _Problem(method, degree, keys)
            if reason := method.degree_obstacle(problem.dim, degree):
                yield title, Finding("not applied", None, reason, True)
                continue
            for name in CHECKS:
                found = worker.call(_finding, problem, name)
                if isinstance(found, Died) and found.is_late:
                    cure = "Nothing more is checked; --time-limit allows more"
                    yield title, Finding(name, False, f"{found.reason}. {cure}", True)
                    return
                if isinstance(found, Died):
                    found = Finding(name, False, found.reason, True)
                yield title, found
                if found.is_last:
                    break
