"""Gives whatever keeps time the machine to itself.

The resource `machine` tells Snakemake's scheduler so. Flags can override any resource, and a
cluster may put two jobs on one node, so each job also holds a lock of its host while it works.
Races search side by side, one to a core, and all others pause for the final of each.
"""

import fcntl
import platform
from collections.abc import Iterator
from contextlib import contextmanager

from ...methods.measuring import provenance
from ...reports import layout

WHOLE = 10_000  # of the resource; a job that keeps no time takes 1
CORE = WHOLE // provenance.cores()
TIMED_RULES = ("grid", "gmsh", "solve", "race", "published", "study")


@contextmanager
def turn(timed: bool) -> Iterator[None]:
    """Waits until the work may run. Work that keeps no time shares its turn."""
    folder, host = layout.RESULTS / ".locks", platform.node() or "host"
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / host).open("a+") as lock:
        # Whoever waits holds the gate. Or shared turns that overlap would never let it in.
        with (folder / f"{host}.gate").open("a+") as gate:
            fcntl.flock(gate, fcntl.LOCK_EX)
            fcntl.flock(lock, fcntl.LOCK_EX if timed else fcntl.LOCK_SH)
        yield
