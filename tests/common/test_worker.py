"""A worker outlives what its calls do, and nothing of it outlives its owner."""

import os
import subprocess
import sys
import time
from functools import partial

import psutil
import pytest

from phibench.common.worker import Died, Limits, Worker, call_once


@pytest.mark.parametrize("start", ["forkserver", "fresh"])
def test_a_worker_starts_again_after_each_kind_of_death(start):
    with Worker(Limits(), start=start) as worker:
        first = worker.call(os.getpid)
        assert worker.call(os.getpid) == first != os.getpid()
        assert worker.call(os._exit, 3) == Died("the process ended with status 3")
        assert worker.call(os.abort).reason.startswith("killed by signal 6")
        assert worker.call(int, "x").reason.startswith("ValueError: invalid literal")
        worker.limits = Limits(seconds=0.2)
        assert worker.call(time.sleep, 600).is_late
        worker.limits = Limits(memory_mb=1)
        assert worker.call(time.sleep, 600).reason.startswith("out of memory")
        worker.limits = Limits()
        assert (last := worker.call(os.getpid)) != first
    assert not psutil.pid_exists(last)


def test_a_subject_keeps_its_state_until_a_death(tmp_path):
    with Worker(Limits(), tmp_path / "log", [1]) as worker:
        assert worker.call(list.pop) == 1
        assert worker.call(list.pop).reason.startswith("IndexError")
        assert worker.call(list.pop) == 1
    call_once(partial(print, "hello"), Limits(), tmp_path / "log")
    log = (tmp_path / "log").read_text()
    assert "Traceback" in log and log.endswith("hello\n")


SCRIPT = """
import os, time
from phibench.common import worker

print(worker.call_within(60, os.getpid), flush=True)
try:
    worker.call_within(600, exec, f"import os, time; os.kill({os.getpid()}, 2); time.sleep(600)")
except KeyboardInterrupt:
    print(worker.call_within(60, os.getpid), flush=True)
worker.call_within(600, exec, f"import os, time; os.kill({os.getpid()}, 9); time.sleep(600)")
"""


def test_gmshs_worker_needs_no_main_guard_and_ends_with_ctrl_c_and_with_its_owner(tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    words = ["env", "--default-signal", sys.executable, script]
    # A worker that lived on would hold standard error open.
    done = subprocess.run(words, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (-9, "")
    assert len(set(done.stdout.split())) == 2


SOLVING = """
import os, signal
from phibench.workflow.api import solve

signal.signal(signal.SIGHUP, signal.SIG_IGN)  # as nohup does
signal.signal(signal.SIGTERM, lambda *_: print("handled"))
assert solve("dirichlet", {method!r}, 8, assembler={assembler!r})["status"] == "ok"
for number in (signal.SIGHUP, signal.SIGPIPE, signal.SIGTERM):
    os.kill(os.getpid(), number)
"""


@pytest.mark.parametrize(
    ("method", "assembler"), [("fem", "tables"), ("shifted-boundary", "fenics")]
)
def test_neither_gmsh_nor_dolfin_changes_how_a_script_answers_signals(method, assembler):
    script = SOLVING.format(method=method, assembler=assembler)
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "handled\n"
