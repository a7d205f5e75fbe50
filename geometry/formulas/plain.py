"""A formula's tree in sympy's own functions, for those who hand it to another library."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import sympy

from . import functions as written
from .distances import Handle

_SAME_NAME = ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_SAME_NAME_INVERSE = ("asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh")
_larger = partial(sympy.Max, evaluate=False)  # comparing its arguments can take minutes
_PLAIN: dict[Any, Callable[..., Any]] = {
    **{getattr(written, name): getattr(sympy, name) for name in _SAME_NAME + _SAME_NAME_INVERSE},
    written.Sum: sympy.Add,
    written.Product: sympy.Mul,
    written.Divisor: lambda a: 1 / a,
    written.Power: sympy.Pow,
    written.Hypot: lambda a, b: sympy.sqrt(a**2 + b**2),
    written.Absolute: lambda a: _larger(a, -a),
    written.Larger: _larger,
    written.Smaller: partial(sympy.Min, evaluate=False),
    written.Step: sympy.Heaviside,
    written.Bessel: sympy.besselj,
    written.log10: lambda a: sympy.log(a) / sympy.log(10),
}


def plain(expression: Any) -> sympy.Expr:
    @cache
    def translated(node: Any) -> Any:
        if isinstance(node, Handle):
            raise ValueError(f"sympy has no formula for the distance to {node.shape.path.name}")
        if not node.args:
            return node
        return _PLAIN.get(node.func, node.func)(*map(translated, node.args))

    return translated(sympy.sympify(expression))
