"""Keeps a library from changing how this process answers signals."""

import ctypes
import signal
from collections.abc import Iterator
from contextlib import contextmanager

_ACTION_BYTES = 1024  # more than any system's `struct sigaction`


@contextmanager
def handlers_kept() -> Iterator[None]:
    """When gmsh or dolfin starts PETSc, that resets SIGTERM, SIGHUP, SIGPIPE and more.

    Python's `signal` could undo it in the main thread alone.
    """
    sigaction = ctypes.CDLL(None).sigaction
    numbers = range(1, signal.SIGSYS + 1)
    before = {number: ctypes.create_string_buffer(_ACTION_BYTES) for number in numbers}
    for number, action in before.items():
        sigaction(number, None, action)
    try:
        yield
    finally:
        for number, action in before.items():
            sigaction(number, action, None)
