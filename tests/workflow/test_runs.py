"""Real runs under real flags and signals."""

import os
import re
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from itertools import combinations, pairwise

import numpy as np
import psutil
import pytest
from support import command, phibench

from phibench.methods.measuring import provenance
from phibench.reports.tables.table import read_table
from phibench.workflow.steering import progress

# While the pipe `slow.cpp` exists, the level n = 7 waits for a g++ that waits for its source.
METHOD = """
import subprocess, time
from pathlib import Path
from phibench.methods.fitted import fem

NAME = "{name}"
MESH = "fitted"

def solve(task):
    start = time.time()
    with open("calls", "a") as calls:
        print(task.n, file=calls)
    if task.n == 7 and Path("slow.cpp").exists():
        subprocess.run(["g++", "-fsyntax-only", "slow.cpp"])
    if task.n == 5:
        time.sleep(1.5)
    with open("spans", "a") as spans:
        print(start, time.time(), file=spans)
    return fem.solve(task)
"""

RACER = """
import time, traceback
from phibench.methods.fitted import fem

NAME = "racer"
MESH = "fitted"
DEGREES = {2: (1,)}

def solve(task):
    start = time.time()
    time.sleep(0.2)
    is_lap = any(frame.name == "lap" for frame in traceback.extract_stack())
    with open("spans", "a") as spans:
        print(start, time.time(), int(is_lap), file=spans)
    return fem.solve(task)
"""


@pytest.fixture
def folder(tmp_path):
    for name in ("one", "two"):
        (tmp_path / f"{name}.py").write_text(METHOD.format(name=name))
    yield tmp_path
    for process in processes_in(tmp_path):
        process.kill()


def words(*flags, cases="dirichlet", methods="one", levels="4,7,9", **more):
    keys = {"cases": cases, "methods": methods, "levels": levels, "repeats": 0} | more
    settings = [f"{key}={value}" for key, value in keys.items()]
    return ["run", "results/results.csv", *flags, "--config", "plugins=one.py,two.py", *settings]


def run(folder, arguments):
    done = phibench(*arguments, cwd=folder)
    assert done.returncode == 0, done.stderr
    return done.stderr


def calls(folder):
    return [int(n) for n in (folder / "calls").read_text().split()]


def rows(folder):
    return read_table(folder / "results" / "results.csv")


def processes_in(folder):
    return [p for p in psutil.process_iter(["cwd", "name"]) if p.info["cwd"] == str(folder)]


def comes_true(condition, seconds):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


@contextmanager
def compiling(folder, arguments):
    """A run, as a terminal would start it, that has come to its g++."""
    os.mkfifo(folder / "slow.cpp")
    with (folder / "output").open("w") as output:
        running = subprocess.Popen(
            ["env", "--default-signal", *command(*arguments)],
            cwd=folder,
            start_new_session=True,
            stdout=output,
            stderr=output,
        )
    try:
        assert comes_true(lambda: "cc1plus" in [p.info["name"] for p in processes_in(folder)], 180)
        yield running
    finally:
        with suppress(ProcessLookupError):
            os.killpg(running.pid, signal.SIGKILL)
        running.wait()
        (folder / "slow.cpp").unlink()


@pytest.mark.parametrize(
    "flags",
    [
        "-j 4",
        "--cores 8 --max-threads 1 --workflow-profile none --no-hooks",
        "--cores 8 --set-threads solve=1 --set-resources solve:machine=0",
        "--cores 8 --profile slurm --executor local",
    ],
)
def test_no_flag_puts_timed_jobs_side_by_side(folder, flags):
    run(folder, words(*flags.split(), methods="one,two", levels=5))
    lines = (folder / "spans").read_text().splitlines()
    spans = sorted(tuple(map(float, line.split())) for line in lines)
    assert len(spans) == 2
    assert all(earlier[1] <= later[0] for earlier, later in pairwise(spans))


def test_races_search_side_by_side_and_run_their_finals_alone(folder, write_case):
    (folder / "racer.py").write_text(RACER)
    cases = ",".join(write_case(target=target).name for target in (0.02, 0.002))
    keys = f"cases={cases} plugins=racer.py methods=racer levels=4 repeats=0 race=quick".split()
    run(folder, ["run", "results/verdict.csv", "--cores", 8, "--config", *keys])
    spans = sorted(np.loadtxt(folder / "spans").tolist())
    overlapping = [(one, other) for one, other in combinations(spans, 2) if other[0] < one[1]]
    assert sum(is_lap for *_, is_lap in spans) >= 6
    assert not any(one[2] or other[2] for one, other in overlapping)
    assert overlapping or provenance.cores() == 1


@pytest.mark.parametrize(
    ("send", "number", "flags"),
    [
        (os.killpg, signal.SIGINT, ""),
        (os.kill, signal.SIGINT, "--workflow-profile none"),
        (os.kill, signal.SIGTERM, ""),
        (os.kill, signal.SIGHUP, ""),
        (os.kill, signal.SIGKILL, ""),
    ],
    ids=["Ctrl-C", "kill -INT", "kill", "hang-up", "kill -9"],
)
def test_a_signal_ends_every_process_and_loses_no_level(folder, send, number, flags):
    arguments = words("--cores", 2, *flags.split())
    with compiling(folder, arguments) as running:
        send(running.pid, number)
        assert comes_true(lambda: not processes_in(folder), 5)
        assert running.wait() != 0
    assert calls(folder) == [4, 7]
    assert "Traceback" not in (folder / "output").read_text()
    run(folder, arguments)
    assert calls(folder) == [4, 7, 7, 9]
    assert list(rows(folder).status) == ["ok"] * 3


def test_a_level_that_is_out_of_time_leaves_no_compiler_and_is_retried(folder):
    arguments = words(time_limit=10)
    with compiling(folder, arguments) as running:
        assert running.wait(180) == 0
        assert comes_true(lambda: not processes_in(folder), 5)
    assert list(rows(folder).status) == ["ok", "failed", "failed"]
    run(folder, arguments)
    assert calls(folder) == [4, 7, 7, 9]


def test_the_scheduler_sleeps_while_a_job_runs(folder):
    with compiling(folder, words("--verbose", methods="one,two")):
        before = (folder / "output").read_text().count("Ready jobs")
        time.sleep(2.5)
        assert (folder / "output").read_text().count("Ready jobs") == before > 0


def test_results_follow_their_case_without_snakemakes_folder(folder, write_case):
    def rerun(**settings):
        shutil.rmtree(folder / ".snakemake", ignore_errors=True)
        return run(folder, words(cases=case.name, **{"levels": 4} | settings))

    case = write_case()
    rerun()
    first = rows(folder).l2[0]
    assert "Nothing to be done" in rerun()
    case.write_text(case.read_text().replace("1/8", "1/7"))
    rerun()
    assert rows(folder).l2[0] != first
    rerun(levels="4,6", methods="one,two")
    rerun(levels="4,6", methods="two")
    assert list(rows(folder).method) == ["two"] * 2
    assert sorted(calls(folder)) == [4, 4, 4, 6, 6]


def test_only_what_the_user_forces_is_solved_again(folder):
    ladder = "results/jobs/dirichlet/solve.one.json"
    run(folder, words(levels=4))
    for flags in (["--forcerun", f"./{ladder}"], ["--forceall"]):
        run(folder, words(*flags, levels=4))
    assert calls(folder) == [4] * 3
    shutil.rmtree(folder / "results" / "receipts")
    assert "Solving" in phibench(*words("--dry-run", levels=4), cwd=folder).stdout
    run(folder, words(levels=4))
    assert calls(folder) == [4] * 3


def test_a_run_shows_how_far_it_is(folder):
    output = run(folder, words(methods="one,two"))
    shares = [int(share) for share in re.findall(r"phibench: (\d+) % done", output)]
    assert (shares[0], shares[-1], len(set(shares))) == (0, 100, 5)
    assert shares == sorted(shares)
    assert len(re.findall(r"about \d+ (?:s|min) left", output)) == 4


def test_the_time_left_follows_the_pace_after_compiling(monkeypatch):
    now = [0]
    monkeypatch.setattr(progress, "monotonic", lambda: now[0])
    shown = progress.Progress({"compile": 0, "a": 600, "b": 1800}, ["compile"])
    assert str(shown) == "0 % done after 0 s; after compiling, about 40 min left"
    for job, seconds in (("compile", 300), ("a", 1220)):
        now[0] += seconds
        shown.finish(job)
    assert str(shown) == "25 % done after 25 min; about 60 min left"
