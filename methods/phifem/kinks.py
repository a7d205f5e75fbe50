"""Where φ and the data have kinks, judged from their values at points.

Across a kink, the fourth difference of values a step s apart is about s times the jump in slope.
Where the formula is smooth it is of the order of s⁴.
"""

import numpy as np
import sympy

from ...cases import Case
from ...cases.arrays import Array
from ...cases.case import Role
from ...cases.formulas.formula import Formula
from ...meshes import simplex
from ...meshes.mesh import Mesh

LEAST_JUMP = 0.01  # of the slope, as a share of the typical one
# The degree of the polynomial, that of the nodes that it is fitted at, and the relative misfit.
CELL_FIT = {2: (4, 6, 1e-4), 3: (3, 4, 5e-4)}
_ENTIRE = (sympy.Add, sympy.Mul, sympy.exp, sympy.sin, sympy.cos, sympy.sinh, sympy.cosh)


def has_kink(case: Case) -> bool:
    """Of φ."""
    geometry = case.geometry
    if _is_entire(geometry.level_set):
        return False
    return _is_rough(case, geometry.survey[1][..., None], geometry.slope)


def data_have_kink(case: Case, u_g: Formula) -> bool:
    if _is_entire(u_g):
        return False
    points, phi = case.geometry.survey
    values = u_g(points, case.time.end if case.time else 0.0)
    spread = np.ptp(values[phi < 0], axis=0).max() if (phi < 0).any() else 0.0
    return _is_rough(case, values, spread / case.geometry.length)


def kinked_cells(case: Case, mesh: Mesh) -> Array:
    """The cut cells on which, or just around which, φ is far from a polynomial."""
    cut, dim = np.flatnonzero(mesh.roles != Role.INTERIOR), case.dim
    if case.parameters.classify != "samples" or not has_kink(case):
        return cut[:0]
    degree, sample_degree, tolerance = CELL_FIT[dim]
    nodes = 1.2 * simplex.barycentric_nodes(dim, sample_degree) - 0.2 / (dim + 1)
    values = case.geometry.level_set(nodes @ mesh.corners(cut))
    polynomials = simplex.elevation(dim, degree, sample_degree)
    misfit = values - values @ (polynomials @ np.linalg.pinv(polynomials))
    return np.asarray(cut[~(np.abs(misfit).max(axis=1) <= tolerance * np.ptp(values, axis=1))])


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
