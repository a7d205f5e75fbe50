"""Walks a tree with numpy, and finds a value where a quotient such as 0/0 hides one."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy

from ...common.arrays import Array
from .distances import Handle
from .functions import COORDINATES, NUMERIC, TIME, Written, algebraic

Values = dict[sympy.Expr, Any]
KEPT_PROGRAMS = 1024  # ample for the formulas of a case
_INPUTS = (TIME, *COORDINATES)
_UNREAL = {sympy.zoo, sympy.I}  # what algebra makes of 1/(x − x) and the like
_ASKEW = np.array([0.8, 0.53, 0.28])  # along no line on which a shape is likely to have a kink


def evaluate(
    expression: Any, known: Values, numeric: Mapping[Any, Callable[..., Any]] = NUMERIC
) -> Any:
    """The value of a tree. `known` gains its subtrees, so none is computed twice."""
    if expression not in known:
        if expression.args:
            arguments = [evaluate(argument, known, numeric) for argument in expression.args]
            known[expression] = numeric[expression.func](*arguments)
        elif isinstance(expression, Handle):
            return expression
        else:
            known[expression] = math.nan if expression in _UNREAL else float(expression)
    return known[expression]


class Program:
    """Some trees as a list of steps. On a few points, walking them takes longer than numpy does."""

    def __init__(self, expressions: tuple[Any, ...]) -> None:
        self._slots: list[Any] = [None] * len(_INPUTS)  # then constants, and the steps' results
        self._steps: list[tuple[int, Callable[..., Any], list[int]]] = []
        known: Values = {symbol: _Slot(index) for index, symbol in enumerate(_INPUTS)}
        recording = {node: partial(self._record, function) for node, function in NUMERIC.items()}
        self._results = [self._slot(evaluate(each, known, recording)) for each in expressions]

    def _slot(self, value: Any) -> int:
        if isinstance(value, _Slot):
            return value
        self._slots.append(value)
        return _Slot(len(self._slots) - 1)

    def _record(self, function: Callable[..., Any], *arguments: Any) -> int:
        self._steps.append((result := self._slot(None), function, list(map(self._slot, arguments))))
        return result

    def __call__(self, points: Array, time: float) -> list[Any]:
        slots = self._slots.copy()
        slots[: points.shape[-1] + 1] = time, *(points[..., a] for a in range(points.shape[-1]))
        for result, function, arguments in self._steps:
            slots[result] = function(*[slots[index] for index in arguments])
        return [slots[index] for index in self._results]


class _Slot(int):
    """The place of a value among a program's."""


program = lru_cache(KEPT_PROGRAMS)(Program)


def variables(points: Array, time: float) -> Values:
    return dict(zip(COORDINATES, np.moveaxis(points, -1, 0), strict=False)) | {TIME: time}


def mended(expression: Any, points: Array, time: float) -> Any:
    """At points (point, dim) where the plain value is NaN. It stays so if there is no better.

    In what the user wrote, only equal factors cancel, as in r²·x/r. What is derived from it, such
    as a gradient or a source, takes its limit.
    """
    if isinstance(expression, Written):
        return evaluate(algebraic(expression), variables(points, time))
    step = (1e-10 * np.abs(points).max(axis=1, keepdims=True) + 1e-30) * _ASKEW[: points.shape[1]]
    around = points + np.array([[1, -1], [100, -100]])[..., None, None] * step
    values = evaluate(expression, variables(around, time), _CAREFUL)
    near, far = np.broadcast_to(values, around.shape[:-1])
    is_bounded = np.fmax(*np.abs(near)) <= 1.01 * np.fmax(*np.abs(far))
    # The mean of both sides, or the one side that is in the domain.
    return np.where(is_bounded, (np.fmin(*near) + np.fmax(*near)) / 2, np.nan)


def _careful_product(*factors: Any) -> Any:
    """0·∞ is 0: off the singular points, a factor that is zero is so on a region, like a ramp."""
    stacked = np.stack(np.broadcast_arrays(*factors))
    return np.where((stacked == 0).any(axis=0), 0, stacked.prod(axis=0))


def _careful_sum(*terms: Any) -> Any:
    """Large terms that cancel leave zero, not their round-off."""
    stacked = np.stack(np.broadcast_arrays(*terms))
    total = stacked.sum(axis=0)
    return np.where(np.abs(total) < 1e-13 * np.abs(stacked).max(axis=0), 0, total)


_CAREFUL = NUMERIC | {sympy.Mul: _careful_product, sympy.Add: _careful_sum}
