"""A worker that is alone has the others paused, and their clocks and limits leave that out."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from phibench.common import worker
from phibench.common.pausing import Crew, running
from phibench.common.worker import Limits, Worker

TICKS = """
import sys, time
from pathlib import Path
from phibench.common.pausing import running

start, folder = running(), Path(sys.argv[1])
while not (folder / "end").exists():
    with (folder / "ticks").open("a") as ticks:
        print(time.time(), file=ticks)
    time.sleep(0.01)
print(running() - start)
"""


def tick_in_a_child(folder):
    """The seconds by the wall, by its own clock, and by that of a new interpreter."""
    wall, own = time.perf_counter(), running()
    child = float(subprocess.check_output([sys.executable, "-c", TICKS, folder]))
    return time.perf_counter() - wall, running() - own, child


def rest_alone(folder, seconds):
    while not Path(folder, "ticks").exists():
        time.sleep(0.01)
    with worker.alone():
        start = time.time()
        time.sleep(seconds)
        return start, time.time()


def die_alone(folder):
    rest_alone(folder, 0)
    with worker.alone():
        os._exit(3)


def beside_a_ticking_worker(folder, limit, function, *arguments):
    crew = Crew()
    with Worker(Limits(limit), start="fork", crew=crew) as ticking, ThreadPoolExecutor() as pool:
        ticking.call(int)
        with Worker(Limits(), start="fork", crew=crew) as other:
            other.call(int)
            ticked = pool.submit(ticking.call, tick_in_a_child, folder)
            result = other.call(function, folder, *arguments)
            (folder / "end").touch()
            return result, ticked.result(60)


def test_a_pause_stops_a_worker_with_its_children_and_counts_for_none_of_them(tmp_path):
    (start, end), (wall, own, child) = beside_a_ticking_worker(tmp_path, 2.5, rest_alone, 3)
    assert not any(start < float(tick) < end for tick in (tmp_path / "ticks").read_text().split())
    assert wall - own > 3 and 0 < child < own


def test_the_others_go_on_if_one_dies_while_it_is_alone(tmp_path):
    result, (_, own, _) = beside_a_ticking_worker(tmp_path, 60, die_alone)
    assert result == worker.Died("the process ended with status 3") and own > 0
