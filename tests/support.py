"""What several test files share."""

import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from phibench.workflow import api

ROOT = Path(__file__).resolve().parents[1]
DISC = {
    "format": 1,
    "physics": "elasticity",
    "box": [[0, 1], [0, 1]],
    "boundary": "(x - 0.5)^2 + (y - 0.5)^2 - 1/8",
    "material": {"E": 2, "nu": 0.3},
    "exact": ["sin(x) * exp(y)", "sin(y) * exp(x)"],
    "conditions": [{"at": "boundary", "displacement": "exact"}],
}
HOSTILE = '=1+1 <script>alert(1)</script> #panic("x") $\\input{a}$ {{ 7*7 }} 50% & $(touch gotcha)'
HEAT = {
    "physics": "heat",
    "material": {"conductivity": 3},
    "exact": "sin(2*x) * exp(y)",
    "conditions": [{"at": "boundary", "temperature": "exact"}],
}


def solved(*arguments, **keywords):
    row = api.solve(*arguments, **keywords)
    assert row["status"] == "ok", row["message"]
    return row


def orders(case, method, levels, **keywords):
    """The slopes of the L² and H¹ errors."""
    rows = [solved(case, method, n, **keywords) for n in levels]
    errors = [[row["l2"], row["h1"]] for row in rows]
    return -np.polyfit(np.log(levels), np.log(errors), 1)[0]


def phibench(*arguments, cwd=None):
    return subprocess.run(command(*arguments), cwd=cwd, capture_output=True, text=True)


def command(*arguments):
    return [str(Path(sys.executable).with_name("phibench")), *map(str, arguments)]


def processes_in(folder):
    return [p for p in psutil.process_iter(["cwd", "name"]) if p.info["cwd"] == str(folder)]


def kill_processes_in(folder):
    for process in processes_in(folder):
        with suppress(psutil.NoSuchProcess):  # it may end with one that was killed before it
            process.kill()
