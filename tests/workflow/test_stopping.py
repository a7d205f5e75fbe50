"""Ctrl-C ends a run at any moment, leaves nothing running, and loses no finished row."""

import os
import re
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from support import command, kill_processes_in, phibench, processes_in

# Its main thread waits for ever, as Snakemake's scheduler does for a job.
WAITING = """
import signal, threading, weakref
from phibench.workflow.steering import stopping

stopping.stop_on(signal.SIGINT)
stopping.PATIENCE = 60
try:
{}
    threading.Semaphore(0).acquire()
except KeyboardInterrupt:
    print("interrupted")
"""
IN_A_CALLBACK = """
    kept = weakref.ref(thing := threading.Event(), lambda _: signal.raise_signal(signal.SIGINT))
    del thing
"""
TO_ANOTHER_THREAD = """
    threading.Timer(0.2, lambda: signal.pthread_kill(threading.get_ident(), signal.SIGINT)).start()
"""
SWALLOWED = """
    try:
        signal.raise_signal(signal.SIGINT)
    except BaseException:
        pass
"""
ARGUMENTS = ["run", "--cores", 2, "--config", "size=quick", "cases=dirichlet,torus", "levels=6,8"]
ARGUMENTS += ["methods=phifem-direct,fem-curved,cutfem", "race_degree=1"]


@pytest.mark.parametrize(
    ("way", "status", "output"),
    [
        (IN_A_CALLBACK, 0, "interrupted\n"),
        (TO_ANOTHER_THREAD, 0, "interrupted\n"),
        (SWALLOWED, 130, ""),
    ],
    ids=["in a weak reference's callback", "to another thread", "swallowed"],
)
def test_an_interrupt_that_python_would_lose_still_ends_the_process(way, status, output):
    words = ["env", "--default-signal", sys.executable, "-c", WAITING.format(way)]
    done = subprocess.run(words, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout) == (status, output) and "stopping" in done.stderr


def finished_steps(output):
    return set(re.findall(r"^  (.*): ok$", output, re.MULTILINE))


def interrupted(folder, after):
    """Its output, and the seconds from Ctrl-C until its last process ends; or None if it had."""
    with (folder / "output").open("w") as output:
        words = ["env", "--default-signal", *command(*ARGUMENTS)]
        running = subprocess.Popen(
            words, cwd=folder, start_new_session=True, stdout=output, stderr=output
        )
    try:
        running.wait(after)
        return None
    except subprocess.TimeoutExpired:
        os.killpg(running.pid, signal.SIGINT)
    start = time.monotonic()
    while (running.poll() is None or processes_in(folder)) and time.monotonic() < start + 30:
        time.sleep(0.05)
    seconds = time.monotonic() - start
    kill_processes_in(folder)
    return (folder / "output").read_text(), seconds


@pytest.mark.parametrize("count", [2, pytest.param(50, marks=pytest.mark.slow)])
def test_ctrl_c_at_drawn_moments(tmp_path_factory, count):
    """The moments are spread over a whole run, and each stopped run is then taken up again."""
    random, waits, length = np.random.default_rng(27), [], 6
    if count > 2:
        start = time.monotonic()
        assert phibench(*ARGUMENTS, cwd=tmp_path_factory.mktemp("whole")).returncode == 0
        length = time.monotonic() - start
    while len(waits) < count:
        folder = tmp_path_factory.mktemp("stopped")
        if not (stopped := interrupted(folder, random.uniform(0, length))):
            continue
        output, seconds = stopped
        waits.append(seconds)
        assert seconds < 10, output[-2000:]
        again = phibench(ARGUMENTS[0], "results/results.csv", *ARGUMENTS[1:], cwd=folder)
        assert again.returncode == 0, again.stderr[-2000:]
        assert not finished_steps(output) & finished_steps(again.stdout + again.stderr)
        assert (folder / "results" / "results.csv").read_text().count(",ok,") == 12
    print(
        f"{count} moments in {length:.0f} s:", np.quantile(waits, [0.5, 1]), "s (median, longest)"
    )
