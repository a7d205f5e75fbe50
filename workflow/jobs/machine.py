"""Gives whatever keeps time the machine to itself, and all other work every core.

On one machine the jobs are a crew: each takes a core, and all others are paused while one is
timed. No flag can change that. A cluster may put two jobs on one node, where neither can pause the
other. So there a job holds a lock of its host, which only those that keep no time can share.
"""

import fcntl
import platform
from collections.abc import Callable
from typing import Any

from ...common.pausing import Crew
from ...common.worker import Limits, alone, call_once, is_alone
from ...reports import layout

_JOBS = Crew()


def run(call: Callable[[], None], is_timed: bool, is_on_cluster: bool) -> Any:
    """In a process of its own."""
    if not is_on_cluster:
        return call_once(call, Limits(), crew=_JOBS)
    folder, host = layout.RESULTS / ".locks", platform.node() or "host"
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / host).open("a+") as lock:
        # Whoever waits holds the gate. Or shared turns that overlap would never let it in.
        with (folder / f"{host}.gate").open("a+") as gate:
            fcntl.flock(gate, fcntl.LOCK_EX)
            fcntl.flock(lock, fcntl.LOCK_EX if is_timed else fcntl.LOCK_SH)
        return call_once(call, Limits())


def crew_of(cores: int) -> Crew | None:
    """For a job's workers that keep time. One with nothing beside it needs none."""
    return None if cores == 1 and is_alone() else Crew(alone)
