"""The workflow when things go wrong, and what it reruns."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest
from support import ROOT, command, phibench

from phibench.reports.tables.table import read_table
from phibench.workflow.planning import estimates, needs
from phibench.workflow.planning.plan import Plan

FRAGILE = """
import os, time
from pathlib import Path
from phibench.methods.fitted import fem

NAME = "fragile"
MESH = "fitted"

def solve(task):
    if task.case.spec.parameters.ghost != 20:  # the race, which drops the paper's weights
        return fem.solve(task)
    with open("calls", "a") as calls:
        print(task.n, file=calls)
    if Path("broken").exists():
        if task.n == 5:
            raise ValueError("no luck")
        if task.n == 6:
            os.kill(os.getpid(), 9)
        if task.n == 8:
            time.sleep(600)
        if task.n == 7:
            hoard = b"x" * 1_500_000_000
            time.sleep(600)
    return fem.solve(task)
"""
SETTINGS = ["--cores", 8, "--config", "cases=dirichlet", "repeats=0", "plugins=fragile.py"]
QUICK = "race=quick"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "fragile.py").write_text(FRAGILE)
    (tmp_path / "broken").touch()
    return tmp_path


def calls(folder):
    return [int(n) for n in (folder / "calls").read_text().split()]


def test_failures_become_rows_and_are_retried(folder):
    words = [
        "run",
        *SETTINGS,
        "methods=fragile,fem",
        "levels=4,5,6,7,8,9",
        "time_limit=15",
        QUICK,
        "memory_limit_mb=900",
    ]
    assert phibench(*words, cwd=folder).returncode == 1
    rows = read_table(folder / "results" / "results.csv")
    failed = rows[rows.status == "failed"]
    assert (len(rows), list(failed.n)) == (12, [5, 6, 7, 8, 9])
    reasons = ("ValueError: no luck", "killed by signal 9", "out of memory", "out of time")
    assert all(map(str.startswith, failed.message, (*reasons, "not tried")))
    assert "Traceback" in (folder / "results" / failed.log.iloc[0]).read_text()
    assert "5 of fragile" in (folder / "results" / "index.html").read_text()
    assert (folder / "results" / "report.pdf").exists()

    (folder / "broken").unlink()
    assert phibench(*words, cwd=folder).returncode == 0
    assert set(read_table(folder / "results" / "results.csv").status) == {"ok"}
    assert calls(folder) == [4, 5, 6, 7, 8, 5, 6, 7, 8, 9]
    assert "Nothing to be done" in phibench(*words, cwd=folder).stderr


def test_a_killed_run_loses_no_finished_result(folder):
    words = ["run", "results/results.csv", *SETTINGS, "methods=fragile", "levels=4,8,9"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command(*words), cwd=folder, start_new_session=True, **quiet) as running:
        while running.poll() is None and not ((folder / "calls").exists() and 8 in calls(folder)):
            time.sleep(0.1)
        second = phibench(*words, cwd=folder)
        os.killpg(running.pid, signal.SIGKILL)
    assert "another run" in second.stderr
    (folder / "broken").unlink()
    assert phibench(*words, cwd=folder).returncode == 0
    assert calls(folder) == [4, 8, 8, 9]
    assert list(read_table(folder / "results" / "results.csv").status) == ["ok"] * 3
    assert phibench(*words, "--forcerun", "solve", cwd=folder).returncode == 0
    assert calls(folder)[4:] == [4, 8, 9]


def test_an_edit_reruns_what_depends_on_it(tmp_path):
    package = tmp_path / "code" / "phibench"
    for name in ("common", "geometry", "cases", "meshes", "methods", "reports", "workflow"):
        shutil.copytree(ROOT / name, package / name)
    (package / "__init__.py").touch()
    shutil.copy(ROOT / "cases" / "builtin" / "dirichlet.yaml", tmp_path / "my.yaml")

    def jobs(*more):
        words = ["-m", "snakemake", "-s", package / "workflow" / "Snakefile", *more, "--config"]
        words += ["cases=my.yaml,lame", "methods=fem,phifem-dual", "levels=6", "repeats=0", QUICK]
        environment = os.environ | {"PYTHONPATH": str(package.parent)}
        done = subprocess.run(
            [sys.executable, *words],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
            check=True,
        )
        lines = re.findall(r"^(?:Job \d+: |  )(\S.*)", done.stdout + done.stderr, re.MULTILINE)
        return " | ".join(lines)

    def after_editing(path, *flags):
        path.write_text(path.read_text() + "\n")
        return jobs(*flags)

    assert "my, fem, n = 6: ok" in jobs()
    found = after_editing(package / "reports" / "templates" / "page.html", "--dry-run")
    assert "as HTML" in found and not re.search("Solving|Racing", found)
    found = after_editing(tmp_path / "my.yaml", "results/results.csv")
    assert all(step in found for step in ("my, fem,", "my, phifem-dual,", "my, fitted mesh"))
    assert "lame" not in found
    found = after_editing(package / "methods" / "phifem" / "pieces.py", "results/results.csv")
    assert "lame, phifem-dual," in found and not re.search(", fem,|mesh", found)
    assert "Racing on lame" in jobs("--dry-run")


def test_the_estimate_covers_the_stresses_of_phifem_on_a_thin_sheet():
    plan, measured_mb = Plan({"cases": "gyroid", "levels": 14}), 8940
    dual, cut = (estimates.memory_mb(plan.runs("gyroid", own)) for own in ("phifem-dual", "cutfem"))
    assert cut < measured_mb < dual


def test_estimates_grow_with_the_problem():
    def asked(n, solver):
        runs = Plan({"cases": "ball", "levels": n, "solver": solver}).runs("ball", "phifem-direct")
        return SimpleNamespace(mb=estimates.memory_mb(runs), minutes=needs.of_runs(runs).minutes)

    small, large, iterative = asked(48, "direct"), asked(96, "direct"), asked(96, "iterative")
    assert large.mb > 6 * small.mb
    assert large.minutes > small.minutes
    assert iterative.mb < large.mb
