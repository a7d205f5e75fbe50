"""The whitelist of functions: each with its symbolic form and its numerical one."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import sympy

from ..arrays import Array

VARIABLES = {name: sympy.Symbol(name) for name in "xyzt"}
COORDINATES = [VARIABLES[name] for name in "xyz"]
TIME = VARIABLES["t"]
CELL_SIZE = sympy.Symbol("h")


# sympy's own Min, Max and Abs are slow to build and differentiate into Dirac deltas.
class Step(sympy.Function):
    """1 for a positive argument, 0 for a negative one, ½ at zero."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sympy.S.Zero


class Larger(sympy.Function):
    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        arguments: Any = self.args
        return Step(arguments[argindex - 1] - arguments[2 - argindex])


def _bessel(order: float, argument: Array) -> Array:
    from scipy.special import jv

    return np.asarray(jv(order, argument))


_SAME_NAME = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log")
_INVERSE = ("asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh")

SYMBOLIC: dict[str, Callable[..., sympy.Expr]] = {
    **{name: getattr(sympy, name) for name in (*_SAME_NAME, *_INVERSE, "sqrt")},
    "ln": sympy.log,
    "log10": lambda a: sympy.log(a) / np.log(10),
    "hypot": lambda a, b: sympy.sqrt(a**2 + b**2),
    "abs": lambda a: Larger(a, -a),
    "sign": lambda a: 2 * Step(a) - 1,
    "max": lambda *args: reduce(Larger, args),
    "min": lambda *args: -reduce(Larger, [-a for a in args]),
    "j0": lambda a: sympy.besselj(0, a),
    "j1": lambda a: sympy.besselj(1, a),
}
# Every other function takes one argument.
ARGUMENTS = {"atan2": range(2, 3), "hypot": range(2, 3), "min": range(2, 33), "max": range(2, 33)}

NUMERIC: dict[Any, Callable[..., Any]] = {
    **{getattr(sympy, name): getattr(np, name) for name in _SAME_NAME},
    **{getattr(sympy, name): getattr(np, f"arc{name[1:]}") for name in _INVERSE},
    sympy.Add: lambda *terms: reduce(np.add, terms),
    sympy.Mul: lambda *factors: reduce(np.multiply, factors),
    sympy.Pow: lambda base, exponent: np.asarray(base) ** exponent,
    # sympy rewrites some calls, such as tan(x + π/2), into these.
    sympy.cot: lambda a: 1 / np.tan(a),
    sympy.Abs: np.abs,
    sympy.besselj: _bessel,
    Step: lambda a: np.heaviside(a, 0.5),
    Larger: np.maximum,
}
