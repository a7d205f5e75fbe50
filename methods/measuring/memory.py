"""The resident memory of a process, from Linux's own accounts."""

import ctypes
import gc
import re
import sys
from contextlib import suppress
from pathlib import Path

_LIBC = ctypes.CDLL(None)


def _status_mb(key: str, pid: int | str) -> float:
    try:
        found = re.search(rf"{key}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    except OSError:  # the process has just ended
        return 0.0
    return int(found[1]) / 1024 if found else 0.0


def resident_mb(pid: int) -> float:
    return _status_mb("VmRSS", pid)


def peak_mb() -> float:
    return _status_mb("VmHWM", "self")


def release() -> None:
    """Free the last run's factors: PETSc keeps them until it is asked."""
    gc.collect()
    if petsc := sys.modules.get("petsc4py.PETSc"):
        petsc.garbage_cleanup()


def reset_peak() -> None:
    release()
    _LIBC.malloc_trim(0)
    with suppress(OSError):  # some containers forbid it; the peak is then that of the process
        Path("/proc/self/clear_refs").write_text("5")
