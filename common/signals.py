"""Keeps a library from changing how this process answers signals."""

import ctypes
import signal
from collections.abc import Iterator
from contextlib import contextmanager

_CHANGED = (signal.SIGHUP, signal.SIGQUIT, signal.SIGPIPE, signal.SIGTERM)
_ACTION_BYTES = 1024  # more than any system's `struct sigaction`


@contextmanager
def handlers_kept() -> Iterator[None]:
    """Each start of a PETSc, by gmsh, dolfin or petsc4py, makes these signals end the process.

    Python's `signal` could undo it in the main thread alone.
    """
    sigaction = ctypes.CDLL(None).sigaction
    before = {number: ctypes.create_string_buffer(_ACTION_BYTES) for number in _CHANGED}
    for number, action in before.items():
        sigaction(number, None, action)
    try:
        yield
    finally:
        for number, action in before.items():
            sigaction(number, action, None)
