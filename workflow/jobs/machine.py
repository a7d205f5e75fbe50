"""Gives a job that keeps time the machine to itself.

The resource `machine` tells Snakemake's scheduler so. Flags can override any resource, and a
cluster may put two jobs on one node, so each job also holds a lock of its host while it works.
"""

import fcntl
import platform
from collections.abc import Iterator
from contextlib import contextmanager

from ...reports import layout

WHOLE = 10_000  # of the resource; a job that keeps no time takes 1
TIMED_RULES = ("grid", "gmsh", "solve", "race", "published", "study")


@contextmanager
def turn(timed: bool) -> Iterator[None]:
    """Waits until the job may run. Those that keep no time share their turn."""
    path = layout.RESULTS / ".locks" / (platform.node() or "host")
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a+") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX if timed else fcntl.LOCK_SH)
        yield
