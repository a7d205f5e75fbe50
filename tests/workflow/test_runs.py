"""Real runs under real flags and signals."""

import os
import re
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from itertools import pairwise

import meshio
import pandas as pd
import pytest
from support import command, kill_processes_in, phibench, processes_in

from phibench.cases import load_case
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
        time.sleep(0.7)
    with open("spans", "a") as spans:
        print(start, time.time(), file=spans)
    return fem.solve(task)
"""

# It notes the moments at which it runs, and whether that run is timed.
TICKING = """
import os, time, traceback
from phibench.methods.fitted import fem

NAME = "{name}"
MESH = "{mesh}"
DEGREES = {{2: (1,)}}

def solve(task):
    callers = {{frame.name for frame in traceback.extract_stack()}}
    is_timed = "lap" in callers or {{"solve_level", "again"}} <= callers
    with open("ticks", "a", buffering=1) as ticks:
        start = time.time()
        for _ in range(15):
            print(start, time.time(), int(is_timed), file=ticks)
            time.sleep(0.01)
    return fem.solve(task)
"""


@pytest.fixture
def folder(tmp_path):
    for name in ("one", "two"):
        (tmp_path / f"{name}.py").write_text(METHOD.format(name=name))
    yield tmp_path
    kill_processes_in(tmp_path)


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
        "--cores 8 --set-threads solve=1 --set-resources solve:physical_cores=0",
        "--cores 8 --profile slurm --executor local",
    ],
)
def test_no_flag_puts_timed_jobs_side_by_side(folder, flags):
    run(folder, words(*flags.split(), cases="dirichlet,lame", methods="one,two", levels=5))
    lines = (folder / "spans").read_text().splitlines()
    spans = sorted(tuple(map(float, line.split())) for line in lines)
    assert len(spans) == 4
    assert all(earlier[1] <= later[0] for earlier, later in pairwise(spans))


@pytest.mark.parametrize("targets", [(0.02,), (0.02, 0.01)], ids=["one case", "two cases"])
def test_untimed_runs_share_the_machine_and_timed_ones_have_it_alone(folder, write_case, targets):
    for name, mesh in {"one": "fitted", "two": "fitted-graded"}.items():
        (folder / f"{name}.py").write_text(TICKING.format(name=name, mesh=mesh))
    cases = ",".join(write_case(target=target).name for target in targets)
    arguments = words(
        "--cores", 8, cases=cases, methods="one,two", levels="4,6", degree=1, repeats=1
    )
    run(folder, ["run", "results/verdict.csv", *arguments[2:], "race=quick"])
    ticks = pd.read_csv(folder / "ticks", sep=" ", names=["run", "time", "is_timed"])

    def has_company(own):
        return bool(
            (ticks.time.between(own.time.min(), own.time.max()) & (ticks.run != own.name)).any()
        )

    timed, untimed = (
        ticks[ticks.is_timed == flag].groupby("run")[["time"]].apply(has_company) for flag in (1, 0)
    )
    assert len(timed) >= 8 * len(targets) and not timed.any()
    assert untimed.any() or provenance.cores() == 1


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


def test_a_users_case_keeps_its_whole_solution_and_a_built_in_one_what_is_pictured(folder):
    shutil.copy(load_case("lame").path, folder / "mine.yaml")
    run(folder, words(cases="lame,mine.yaml", levels=6))
    built_in, mine = (
        set(meshio.read(folder / "results" / "fields" / name / "one-6.vtu").point_data)
        for name in ("lame", "mine")
    )
    assert built_in == {"displacement", "von_mises", "error"}
    assert mine == built_in | {"stress_xx", "stress_xy", "stress_yy", "stress_zz"}


def test_only_what_the_user_forces_is_solved_again(folder):
    ladder = "results/jobs/dirichlet/ladders.json"
    run(folder, words(levels=4))
    for flags in (["--forcerun", f"./{ladder}"], ["--forceall"]):
        run(folder, words(*flags, levels=4))
    assert calls(folder) == [4] * 3
    shutil.rmtree(folder / "results" / "receipts")
    assert "Solving" in phibench(*words("--dry-run", levels=4), cwd=folder).stdout
    run(folder, words(levels=4))
    assert calls(folder) == [4] * 3


def test_a_run_says_how_long_it_will_take_and_how_far_it_is(folder):
    output = run(folder, words(cases="dirichlet,lame"))
    assert re.search(r"should take about \d+ s on \d+ core", output.partition("Solving")[0])
    shares = [int(share) for share in re.findall(r"phibench: (\d+) % done", output)]
    assert (shares[-1], len(set(shares))) == (100, 3) and shares == sorted(shares)
    assert len(re.findall(r"about \d+ (?:s|min) left", output)) == 2


def test_the_time_left_follows_the_pace(monkeypatch):
    now = [0]
    monkeypatch.setattr(progress, "monotonic", lambda: now[0])
    shown = progress.Progress({"a": 600, "b": 2400}, cores=1, slowness=2)
    assert shown.forecast == "1 h 40 min"
    now[0] = 2100
    shown.finish("a")
    assert str(shown) == "20 % done after 35 min; about 2 h 0 min left"


def test_a_damaged_file_of_an_earlier_run_is_made_again(folder):
    arguments = words(cases="nafems-le1", levels="4,6")
    run(folder, arguments)
    results, before = folder / "results", rows(folder).l2
    names = "jobs/*/reference.json", "jobs/*/ladders.json", "meshes/*/*-4.npz", "meshes/*/*-6.vtu"
    for pattern in (*names, "references/*", "fields/*/*", "steps/*/*/one*4.json", "results.csv"):
        (path,) = results.glob(pattern)
        whole = path.stat().st_size
        os.truncate(path, whole // 2)
        if "steps" in pattern:
            shutil.rmtree(results / "receipts")
        run(folder, arguments)
        assert path.stat().st_size > 0.9 * whole, pattern
        assert list(rows(folder).l2) == pytest.approx(list(before))
    assert calls(folder) == [4, 6, 6, 4]
