"""What can be seen of a plug-in from outside: the solvers that it calls, and what it holds."""

import builtins
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from inspect import CO_GENERATOR
from pathlib import Path
from types import FrameType, FunctionType, ModuleType
from typing import Any

SOLVERS = (  # the modules that solve a global system
    "scipy.sparse.linalg",
    "phibench.methods.solvers",
    "dolfin.fem.solving",
    "dolfin.fem.projection",
    "dolfin.la.solver",
    "pyamg",
)
FACTORS = "SuperLU"  # the class of scipy's, which solve with no call to those modules
MOST_HELD = 50_000  # objects that are looked at


@contextmanager
def solver_calls(found: set[str]) -> Iterator[None]:
    """Collects those of the SOLVERS and FACTORS that the block calls. It slows Python down."""

    def note(frame: FrameType, event: str, called: Any) -> None:
        # The garbage collector enters a generator to close it, at any time.
        if event == "call" and not frame.f_code.co_flags & CO_GENERATOR:
            name = frame.f_globals.get("__name__", "")
        elif event == "c_call":
            name = type(getattr(called, "__self__", None)).__name__
        else:
            return
        if name == FACTORS or name.startswith(SOLVERS):
            found.add(name)

    if sys.getprofile():  # a user's profiler has the hook, and could not be put back
        yield
        return
    sys.setprofile(note)
    try:
        yield
    finally:
        sys.setprofile(None)


def held_by(module: ModuleType) -> dict[int, Any]:
    """By their ids, the objects that a plug-in and the files beside it refer to, however deeply."""
    found: dict[int, Any] = {id(vars(builtins)): None}
    pending: list[Any] = [module]
    while pending and len(found) < MOST_HELD:
        if id(thing := pending.pop()) not in found:
            found[id(thing)] = thing
            pending += gc.get_referents(thing) if _is_own(thing, module) else []
    return found


def _is_own(thing: Any, plugin: ModuleType) -> bool:
    """Code is the plug-in's own if its file is in the same folder. Any data may be."""
    if isinstance(thing, type | FunctionType):
        thing = sys.modules.get(thing.__module__, builtins)
    return not isinstance(thing, ModuleType) or _folder(thing) == _folder(plugin)


def _folder(module: ModuleType) -> Path:
    return Path(getattr(module, "__file__", None) or "").parent
