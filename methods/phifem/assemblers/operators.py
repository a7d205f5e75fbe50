"""What the operators of `terms` make of a basis function N, by the product rule:

    Σ_{s,t} C[s, t] · Dˢφ · DᵗN,        with a constant matrix C for each pair of derivatives.

An expression holds φ at most once. A normal comes last, and is left to the caller.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ....cases.material import Material
from ....common.arrays import Array
from ..terms import Operator

Derivative = tuple[int, ...]  # its axes, in order
Sum = dict[tuple[Derivative | None, Derivative], Array]  # C, by s and t. Without φ, s is None


class Expansion(NamedTuple):
    of_phi: tuple[Derivative, ...]  # none, if it has no φ
    of_field: tuple[Derivative, ...]
    factors: Array  # C, as (s, t, component of the result, component of the field)
    order: int  # of the derivatives, of φ and N together


@lru_cache(256)
def expansion(
    dim: int, components: int, operators: tuple[Operator, ...], material: Material
) -> Expansion:
    found: Sum = {(None, ()): np.eye(components)}
    for operator in operators:
        found = _applied(operator, found, dim, material)
    of_phi = tuple(sorted({s for s, _ in found if s is not None}))
    of_field = tuple(sorted({t for _, t in found}))
    (s, t), example = next(iter(found.items()))
    factors = [[found.get((s, t), 0 * example) for t in of_field] for s in of_phi or [None]]
    return Expansion(of_phi, of_field, np.array(factors), len(s or ()) + len(t))


def _applied(operator: Operator, u: Sum, dim: int, material: Material) -> Sum:
    match operator:
        case Operator.STRESS:
            law = material.tensor(dim)
            law = law.reshape(len(law) * dim, -1, dim)
            return _total(_along(a, {key: law[..., a] @ u[key] for key in u}) for a in range(dim))
        case Operator.DIVERGENCE:
            return _total(_along(a, {key: u[key][a::dim] for key in u}) for a in range(dim))
        case Operator.TIMES_PHI:
            return {((), t): factor for (_, t), factor in u.items()}
        case Operator.DOT_GRAD_PHI:
            return {((a,), t): factor[a::dim] for (_, t), factor in u.items() for a in range(dim)}
        case _:
            return u


def _along(axis: int, u: Sum) -> Sum:
    """The derivative along one axis."""

    def raised(derivative: Derivative) -> Derivative:
        return tuple(sorted((*derivative, axis)))

    of_field: Sum = {(s, raised(t)): factor for (s, t), factor in u.items()}
    of_phi: Sum = {(raised(s), t): factor for (s, t), factor in u.items() if s is not None}
    return _total([of_field, of_phi])


def _total(sums: Iterable[Sum]) -> Sum:
    found: Sum = defaultdict(lambda: np.zeros(()))
    for each in sums:
        for key, factor in each.items():
            found[key] = found[key] + factor
    return dict(found)
