"""The sections that solve problems of their own."""

import ast
import json
import re
import subprocess
import sys
from typing import Any

import numpy as np

from phibench.cases import Case, load_case
from phibench.workflow.api import solve

from .default_run import MAIN_METHODS, PHIFEM
from .page import ROOT, CannotMeasure, code, rounded, table
from .runs import PHIBENCH

Row = dict[str, Any]

ELLIPSE = {"boundary": "((x - 0.5)/0.42)^2 + ((y - 0.5)/0.33)^2 - 1", "cad": None}
WAVES = {2: ["sin(9*x) * exp(y)", "cos(8*y + 5*x)"], 3: "sin(5*x) * exp(y) * cos(4*z)"}
ORDER_LEVELS = {(2, 4): (17, 24, 34, 48, 68), (2, 6): (12, 16, 20, 26), (3, 3): (7, 10, 14)}
FLOOR_LEVELS = {4: (48, 68, 96), 6: (8, 12, 16, 24), 8: (4, 6, 8, 12)}  # by degree
GRADED_LEVELS = {1: (16, 32, 64), 2: (12, 24, 48), 3: (8, 12, 20)}  # by degree
HARD_PARTS = {  # by level
    10: ("aligned-square",),
    16: ("bar-with-hole-3d", "distance-disc", "layered-bar", "zero-outside"),
    32: ("blocks-abutting", "egg", "narrow-gap-2mm", "oblique-wall", "rubber-tube"),
    64: ("bar-with-hole", "cook-embedded", "edge-crack"),
    128: ("thin-ring",),
    256: ("thin-strip",),
}
SPEED_LEVEL = 256
PHASES = {"mesh": "mesh", "setup": "set-up", "assemble": "assembly", "solve": "solve"}
GROWTH = (
    ("crack-aligned", "phifem-dual", "direct", (160, 320)),
    ("dirichlet", "phifem-direct", "iterative", (256, 512)),
    ("dirichlet", "fem-curved", "iterative", (256, 512)),
    ("ball", "phifem-direct", "iterative", (48, 112)),
    ("ball", "fem", "iterative", (48,)),
)
DRAWN_TEST = "tests/methods/measuring/test_drawn_shapes.py"
DRAWN_KINDS = {  # as that test prints them
    "sound": "within 5 %, no message",
    "close, message": "within 2 %, message",
    "near, message": "2 to 5 %, message",
    "far, message": "over 5 %, message",
    "far, silent": "over 5 %, no message",
    "failed": "failed",
}


def high_degrees() -> str:
    lines = []
    for method in (*MAIN_METHODS, "fem-graded", "ngsolve"):
        line = {"method": code(method)}
        for (dim, degree), levels in ORDER_LEVELS.items():
            rows = [_smooth(method, dim, degree, n, exact=WAVES[dim]) for n in levels]
            errors = [[row["l2"], row["h1"]] for row in rows]
            l2, h1 = -np.polyfit(np.log(levels), np.log(errors), 1)[0]
            line[f"orders, {dim}D, degree {degree}"] = f"{l2:.1f} and {h1:.1f}"
        for degree, levels in FLOOR_LEVELS.items():
            least = min(_smooth(method, 2, degree, n)["l2"] for n in levels)
            line[f"least error, degree {degree}"] = f"{least:.0e}"
        lines.append(line)
    return table(lines)


def _smooth(method: str, dim: int, degree: int, n: int, **keys: Any) -> Row:
    """An elastic ellipse or a warm ball, with mixed conditions if the method takes them."""
    held, loaded = ("displacement", "traction") if dim == 2 else ("temperature", "flux")
    conditions = [{"at": "boundary", held: "exact"}]
    if method != "phifem-direct":
        conditions = [conditions[0] | {"where": "0.47 - x"}, {"at": "boundary", loaded: "exact"}]
    keys |= ELLIPSE if dim == 2 else {"physics": "heat", "material": {"conductivity": 1}}
    keys |= {"conditions": conditions, "parameters": None}
    return _succeeded(solve("dirichlet" if dim == 2 else "ball", method, n, degree, overrides=keys))


def graded() -> str:
    lines = []
    for degree, levels in GRADED_LEVELS.items():
        line = {"degree": degree, "n": ", ".join(map(str, levels))}
        line["optimal"] = f"{degree + 1} and {degree}"
        for method in ("fem-graded", "fem-curved"):
            rows = [_succeeded(solve("williams", method, n, degree)) for n in levels]
            sizes = np.sqrt([row["dofs"] for row in rows])
            errors = [[row["l2"], row["h1"]] for row in rows]
            l2, h1 = -np.polyfit(np.log(sizes), np.log(errors), 1)[0]
            line[code(method)] = f"{l2:.1f} and {h1:.1f}"
        lines.append(line)
    return table(lines)


def hard_parts() -> str:
    lines = []
    for name, n in sorted((name, n) for n, names in HARD_PARTS.items() for name in names):
        path = ROOT / "tests" / "data" / "hard-parts" / f"{name}.yaml"
        case, line = load_case(path), {"part": code(name), "n": n}
        for method in (*PHIFEM, "fem", "fem-curved", "cutfem"):
            line[code(method)] = _error_in_percent(case, solve(path, method, n))
        lines.append(line)
    return table(lines)


def _error_in_percent(case: Case, row: Row) -> str:
    if row["status"] != "ok":
        return "failed" if row["status"] == "failed" else ""
    error = row["l2"]
    if not case.has_exact:
        known = {f"probe_{p.name}": p.expected for p in case.probes if p.expected is not None}
        largest = max(map(abs, known.values()))
        error = max(abs(row[key] - value) / (abs(value) or largest) for key, value in known.items())
    text = "< 0.01" if error < 1e-4 else rounded(100 * error)
    return f"{text} (!)" if row["message"] else text


def speed() -> str:
    methods = (*PHIFEM, "cutfem", "shifted-boundary", "fem-curved")
    rows = {method: _timed("dirichlet", method, SPEED_LEVEL, "iterative") for method in methods}
    lines = []
    for method, row in rows.items():
        direct = _timed("dirichlet", method, SPEED_LEVEL, "direct")
        numbers = {label: row[f"time_{phase}"] for phase, label in PHASES.items()}
        numbers["total"] = row["time_total"]
        numbers["÷ `fem-curved`"] = row["time_total"] / rows["fem-curved"]["time_total"]
        numbers["total with the direct solver"] = direct["time_total"]
        lines.append({"method": code(method)} | {key: f"{x:.2f}" for key, x in numbers.items()})
    return table(lines)


def growth() -> str:
    rows = [_timed(case, method, n, solver) for case, method, solver, ns in GROWTH for n in ns]
    lines = [
        {
            "case, method": code(row["case"], row["method"]),
            "solver": row["solver"],
            "n": row["n"],
            "unknowns": rounded(row["dofs"], 3),
            "solve (s)": rounded(row["time_solve"]),
            "total (s)": rounded(row["time_total"]),
            "iterations": row["iterations"] or "",
            "GB": f"{row['peak_mb'] / 1024:.1f}",
        }
        for row in rows
    ]
    return table(lines)


def _timed(case: str, method: str, n: int, solver: str) -> Row:
    """In a new process, so that the peak of memory is this solve's alone."""
    options = ["--method", method, "--n", str(n), "--solver", solver, "--json"]
    done = subprocess.run([PHIBENCH, "solve", case, *options], stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


def _succeeded(row: Row) -> Row:
    if row["status"] != "ok":
        raise CannotMeasure(f"{row['method']} failed on {row['case']}: {row['message']}")
    return row


def drawn_shapes() -> str:
    """From what the slow test prints. It prints before it asserts, so a bad result is shown too."""
    command = [sys.executable, "-m", "pytest", "-s", "-m", "slow", DRAWN_TEST]
    printed = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True).stdout
    total = re.search(r"(\d+) drawings, of which (\d+) are valid", printed)
    if not total:
        raise CannotMeasure(f"{DRAWN_TEST} printed no counts:\n{printed}")
    lines = []
    for method, text in re.findall(r"^([\w-]+) (\{.*\})$", printed, re.MULTILINE):
        found = ast.literal_eval(text)
        counts = {label: found.get(kind, 0) for kind, label in DRAWN_KINDS.items()}
        lines.append({"method": code(method), **counts})
    return f"{table(lines)}\n\nOf the {total[1]} drawn problems, {total[2]} are well posed."
