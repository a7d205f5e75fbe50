"""Arrays of sympy expressions in x, y, z and t, evaluated by walking their trees with numpy."""

from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from ...common.arrays import Array
from ...common.costs import described_property
from .distances import shapes_in, sole_shape
from .evaluation import Values, evaluate, mended, program, variables
from .functions import COORDINATES, TIME, algebraic
from .plain import plain

if TYPE_CHECKING:
    from ..shape import FileShape

InTime = Callable[[float], Array]
BATCH = 16_384  # points at a time: the values of all subtrees then stay in the CPU's cache


def constant_value(expression: sympy.Expr) -> float:
    with np.errstate(all="ignore"):
        return float(evaluate(expression, {}))


@cache
def _split_off_space(expressions: tuple[sympy.Expr, ...]) -> tuple[list[sympy.Expr], Values]:
    """Replace each largest part that does not depend on t by a symbol; also return the parts."""
    parts: Values = {}

    def split(expression: Any) -> sympy.Expr:
        if expression == TIME or expression.is_Number:
            return expression
        if not expression.has(TIME):
            return parts.setdefault(expression, sympy.Dummy())
        arguments = expression.args
        if expression.is_Add or expression.is_Mul:  # only derived sums and products are regrouped
            steady = expression.func(*(a for a in arguments if not a.has(TIME)))
            arguments = (steady, *(a for a in arguments if a.has(TIME)))
        return expression.func(*map(split, arguments))

    return [split(expression) for expression in expressions], parts


def _walked(expressions: Any, known: Values) -> list[Any]:
    return [evaluate(expression, known) for expression in expressions]


class Formula:
    """A scalar, vector or tensor field. Points have shape (..., dim); values (..., *shape)."""

    def __init__(self, expressions: Any, dim: int) -> None:
        self.expressions = np.array(expressions, dtype=object)
        self.dim = dim
        self._flat = tuple(sympy.sympify(e, strict=True) for e in self.expressions.flat)

    def __call__(self, points: Array, time: float = 0.0) -> Array:
        if points.size <= BATCH * self.dim:
            return self._stack(partial(program(self._flat), points, time), points, time)
        flat = points.reshape(-1, self.dim)
        parts = [self(flat[start : start + BATCH], time) for start in range(0, len(flat), BATCH)]
        return np.concatenate(parts).reshape(*points.shape[:-1], *self.expressions.shape)

    def given(self, points: Array, parts: Values) -> Array:
        """With the values of some of its parts known."""
        return self._stack(
            partial(_walked, self._flat, variables(points, 0.0) | parts), points, 0.0
        )

    def at(self, points: Array) -> InTime:
        """The values at fixed points as a function of time. What is steady is computed once."""
        if not self.is_transient:
            values = self(points)
            return lambda time: values
        expressions, parts = _split_off_space(self._flat)
        known = variables(points, 0.0)
        with np.errstate(all="ignore"):
            steady = {symbol: evaluate(part, known) for part, symbol in parts.items()}
        return lambda time: self._stack(
            partial(_walked, expressions, steady | {TIME: time}), points, time
        )

    @cached_property
    def gradient(self) -> "Formula":
        """The derivatives along each axis, as one more trailing index."""
        derivatives = [[e.diff(x) for x in COORDINATES[: self.dim]] for e in self._flat]
        shape = (*self.expressions.shape, self.dim)
        return Formula(np.array(derivatives, dtype=object).reshape(shape), self.dim)

    @described_property
    def symbolic(self) -> Any:
        """In sympy's own functions: an expression, or nested lists of them."""
        translated = np.array([plain(e) for e in self._flat], dtype=object)
        return translated.reshape(self.expressions.shape).tolist()

    @cached_property
    def shapes(self) -> tuple["FileShape", ...]:
        return shapes_in(self._flat)

    @property
    def is_costly(self) -> bool:
        """Whether each value takes a search, so one should ask at few points, or known ones."""
        return bool(self.shapes)

    @property
    def is_faceted(self) -> bool:
        """Whether its gradient jumps between flat facets, which stand for a smooth surface."""
        return bool(self.shapes)

    @cached_property
    def constant_slope(self) -> float | None:
        """|∇f|, if f is known to be a multiple of a signed distance."""
        factor, core = self.expressions.item().as_coeff_Mul()
        return abs(float(factor)) if sole_shape(core) else None

    @cached_property
    def is_affine(self) -> bool:
        return not any(slope.free_symbols for slope in self.gradient.expressions.flat)

    @cached_property
    def is_transient(self) -> bool:
        return any(expression.has(TIME) for expression in self._flat)

    @cached_property
    def is_zero(self) -> bool:
        return all(expression.is_Number and expression.is_zero for expression in self._flat)

    def _stack(self, entries: Callable[[], list[Any]], points: Array, time: float) -> Array:
        shape = points.shape[:-1]
        values = np.empty((*shape, len(self._flat)))
        with np.errstate(all="ignore"):
            for index, entry in enumerate(entries()):
                values[..., index] = entry
            if np.isnan(values.min(initial=0)):
                for index, expression in enumerate(self._flat):
                    if (lost := np.isnan(values[..., index])).any():
                        values[..., index][lost] = mended(expression, points[lost], time)
        return values.reshape((*shape, *self.expressions.shape))


class LevelSet(Formula):
    """It has the values of the formula as written, and `expressions` that can be taken apart."""

    def __init__(self, expression: sympy.Expr, dim: int) -> None:
        super().__init__(expression, dim)
        self.expressions = np.array(algebraic(expression), dtype=object)
