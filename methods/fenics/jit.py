"""Whatever FEniCS compiles, it does so off the clock, and with a lock, since its cache has none."""

import fcntl
import logging
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import dijitso
import dolfin

from ...common.costs import off_the_clock
from ...common.pausing import running
from ...meshes.files import write_text
from ..clock import Clock

CACHE = Path(dijitso.validate_params({})["cache"]["cache_dir"]) / "phibench"
# Higher levels take several times longer to compile, and run little faster. The flags are a part
# of the cache's key, so different CPUs can share a cache.
FLAGS = "-O1 -ftree-vectorize -fstrict-aliasing"
if {"avx2", "fma"} <= set(Path("/proc/cpuinfo").read_text().split()):
    FLAGS += " -mavx2 -mfma"
OPTIONS = {"cpp_optimize_flags": FLAGS, "log_level": logging.ERROR}
# FFC would write a line for each entry of a cell's matrix, which in 3D takes g++ many minutes.
OPTIONS |= {"enable_preintegration": False, "tensor_init_mode": "upfront"}
dolfin.parameters["reorder_dofs_serial"] = False  # the solvers have their own numbering
dolfin.set_log_level(dolfin.LogLevel.ERROR)
for _library in ("FFC", "UFL", "UFL_LEGACY"):
    logging.getLogger(_library).setLevel(logging.ERROR)


def first_cost(name: str, seconds: float) -> float:
    """What something took when it was first compiled, which may be these `seconds`."""
    if not (record := CACHE / name).exists():
        write_text(record, str(seconds))
    return float(record.read_text())


class _Jit:
    """In the place of dijitso's. Each module has a lock, so that two can compile side by side."""

    def __init__(self, jit: Callable[..., Any]) -> None:
        self.clock, self._jit, self._loaded = Clock(), jit, dict[str, float]()

    def __call__(self, jitable: Any, name: str, *arguments: Any, **keywords: Any) -> Any:
        clock, self.clock = self.clock, Clock()  # a form's own cost has that of its elements
        try:
            with off_the_clock(), redirect_stdout(sys.stderr):
                with (CACHE / f"{name}.lock").open("w") as lock:
                    fcntl.flock(lock, fcntl.LOCK_EX)
                    start = running()
                    result = self._jit(jitable, name, *arguments, **keywords)
                    if name not in self._loaded:
                        self._loaded[name] = first_cost(name, running() - start)
                clock.compile_seconds[name] = self._loaded[name]
                return result
        finally:
            self.clock = clock


CACHE.mkdir(parents=True, exist_ok=True)
_jit = dijitso.jit = _Jit(dijitso.jit)


def stop_while_compiling(clock: Clock) -> None:
    """Every clock stops then. This one also learns what the compiling once cost."""
    _jit.clock = clock
