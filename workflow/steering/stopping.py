"""Ends a run on Ctrl-C, whichever thread gets the signal and whatever the main one is doing.

Python runs a handler only in the main thread, and only once that wakes. It also drops an exception
that is raised in a destructor or in a weak reference's callback. So a thread of ours learns of each
signal through a pipe, and interrupts the main thread until that has had its effect.
"""

import os
import signal
import sys
import threading
import time
from dataclasses import dataclass, field
from types import FrameType
from typing import Any

from ...common.worker import STOPPING

STATUS = 130
# The seconds that Snakemake gets to clean up. On a cluster it has jobs to cancel.
PATIENCE, CLUSTER_PATIENCE = 5, 120
MESSAGE = b"\nphibench: stopping. The same command will go on from here.\n"


@dataclass
class _Watch:
    numbers: set[int] = field(default_factory=set)
    patience: float = PATIENCE
    message: bytes = MESSAGE
    has_raised: bool = False

    def wait(self, pipe: int) -> None:
        while (number := os.read(pipe, 1)[0]) not in self.numbers:
            pass
        STOPPING.set()
        os.write(2, self.message)
        deadline = time.monotonic() + self.patience
        while time.monotonic() < deadline:
            if not self.has_raised:
                signal.pthread_kill(threading.main_thread().ident or 0, number)
            time.sleep(0.1)
        os._exit(STATUS)  # each worker ends with its owner

    def interrupt(self, number: int, frame: FrameType | None) -> None:
        """Only once, or it would also interrupt the cleaning up."""
        STOPPING.set()
        if not self.has_raised:
            self.has_raised = True
            raise KeyboardInterrupt

    def dropped(self, error: Any) -> None:
        if issubclass(error.exc_type, KeyboardInterrupt):
            self.has_raised = False
        else:
            sys.__unraisablehook__(error)


_watch = _Watch()


def stop_on(*numbers: int, is_on_cluster: bool = False, hint: str = "") -> None:
    """A signal that is ignored, as under nohup, stays so."""
    if threading.current_thread() is not threading.main_thread():
        return
    if sys.unraisablehook != _watch.dropped:
        reading, writing = os.pipe()
        os.set_blocking(writing, False)
        signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
        os.register_at_fork(after_in_child=lambda: signal.set_wakeup_fd(-1))
        sys.unraisablehook = _watch.dropped
        threading.Thread(target=_watch.wait, args=(reading,), daemon=True).start()
    _watch.patience = CLUSTER_PATIENCE if is_on_cluster else PATIENCE
    _watch.message = MESSAGE + hint.encode()
    for number in numbers:
        if signal.getsignal(number) != signal.SIG_IGN:
            _watch.numbers.add(number)
            signal.signal(number, _watch.interrupt)


def exit_if_stopped() -> None:
    """Snakemake would go on to say that a job has failed."""
    if STOPPING.is_set():
        sys.exit(STATUS)
