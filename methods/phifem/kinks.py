"""Whether a formula has a kink in the body, judged from its values on the survey's lattice.

Across a kink, the fourth difference of values a step s apart is about s times the jump in slope.
Where the formula is smooth it is of the order of s⁴.
"""

import numpy as np
import sympy

from ...cases import Case
from ...cases.arrays import Array
from ...cases.formulas.formula import Formula

LEAST_JUMP = 0.01  # of the slope, as a share of the typical one
_ENTIRE = (sympy.Add, sympy.Mul, sympy.exp, sympy.sin, sympy.cos, sympy.sinh, sympy.cosh)


def has_kink(case: Case, u_g: Formula) -> bool:
    """Of φ or of u_g."""
    geometry = case.geometry
    points, phi = geometry.survey
    if not _is_entire(geometry.level_set) and _is_rough(case, phi[..., None], geometry.slope):
        return True
    if _is_entire(u_g):
        return False
    values = u_g(points, case.time.end if case.time else 0.0)
    spread = np.ptp(values[phi < 0], axis=0).max() if (phi < 0).any() else 0.0
    return _is_rough(case, values, spread / geometry.length)


def _is_entire(formula: Formula) -> bool:
    """Polynomials, waves and exponentials are smooth everywhere, and need no sampling."""
    return all(
        part.is_Atom
        or part.is_number
        or isinstance(part, _ENTIRE)
        or (part.is_Pow and part.exp.is_number and part.exp > 0 and float(part.exp).is_integer())
        for expression in formula.expressions.flat
        for part in sympy.preorder_traversal(sympy.sympify(expression))
    )


def _is_rough(case: Case, values: Array, slope: float) -> bool:
    """Values that are not finite count as rough."""
    inside = case.geometry.survey[1] < 0
    for axis, extent in enumerate(case.geometry.extents):
        step, middles = extent / (inside.shape[axis] - 1), np.moveaxis(inside, axis, 0)[2:-2]
        with np.errstate(invalid="ignore"):
            differences = np.diff(np.moveaxis(values, axis, 0), 4, axis=0)[middles]
        if not (np.abs(differences) <= LEAST_JUMP * step * slope).all():
            return True
    return False
