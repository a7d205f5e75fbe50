"""Who pays for what follows from a case alone. The rule is the same for every method.

What *describes* a case belongs to reading it: its faces and pieces, its kinks, its samples of φ.
That is worked out once, and no clock counts it, whoever asks first.

What is *built* from a shape's file is work: its repaired or tessellated skin, and the tree that
finds distances. Each timed run that uses such a thing builds it anew, once.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import cached_property, lru_cache, wraps
from typing import Any, ParamSpec, TypeVar

from .pausing import running

P = ParamSpec("P")
T = TypeVar("T")
Built = dict[str, Any]  # by name

KEPT_DESCRIPTIONS = 16  # of each kind; a run has one case, but a script may load thousands
_uncounted = ContextVar("uncounted", default=0.0)
_of_the_run = ContextVar[Built | None]("of_the_run", default=None)


def now() -> float:
    """The seconds that every clock reads. They leave out pauses, and what was `off_the_clock`."""
    return running() - _uncounted.get()


@contextmanager
def off_the_clock() -> Iterator[None]:
    start = now()
    try:
        with building_into(None):
            yield
    finally:
        _uncounted.set(running() - start)


def described(function: Callable[P, T]) -> Callable[P, T]:
    """For a function of a case alone, or of a part of one."""
    once: Any = lru_cache(KEPT_DESCRIPTIONS)(_free(function))
    return wraps(function)(once)


def described_property(method: Callable[[Any], T]) -> "cached_property[T]":
    return cached_property(_free(method))


def _free(function: Callable[..., T]) -> Callable[..., T]:
    """A geometry that a mesher makes up on its way, such as a section, is that mesher's work."""

    @wraps(function)
    def call(subject: Any, *arguments: Any, **keywords: Any) -> T:
        with off_the_clock() if getattr(subject, "is_of_a_case", True) else nullcontext():
            return function(subject, *arguments, **keywords)

    return call


@contextmanager
def building_into(things: Built | None) -> Iterator[None]:
    """In the block, only these things exist, and new ones join them. None is no timed run."""
    token = _of_the_run.set(things)
    try:
        yield
    finally:
        _of_the_run.reset(token)


def built_so_far() -> Built:
    return dict(_of_the_run.get() or {})


def built(name: str, build: Callable[[], T], lasting: Built) -> T:
    """The timed run's own, or outside any run the one that is kept in `lasting`."""
    things = lasting if (own := _of_the_run.get()) is None else own
    if name not in things:
        things[name] = build()
    found: T = things[name]
    return found
