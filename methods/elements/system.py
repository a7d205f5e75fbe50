"""What every method assembles:   d/dt (Mx + m(t)) + Ax = b(t),   with some of x prescribed.

Mx + m is the momentum: u tested wherever the source f is. m is the share of known fields in it.
"""

from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from scipy import sparse

from ...cases.arrays import Array
from ...cases.formulas.formula import InTime

Matrix: TypeAlias = sparse.csr_matrix


def scatter_matrix(local: Array, dofs: Array, size: int) -> Matrix:
    """Sum cell matrices. As the product Gᵀ·B, this never sorts the repeated entries."""
    dofs = dofs.reshape(len(dofs), -1)
    rows, width = dofs.size, dofs.shape[1]
    starts = np.arange(rows + 1, dtype=np.int32)
    columns = np.repeat(dofs, width, axis=0).ravel()
    stacked = Matrix((local.ravel(), columns, starts * width), shape=(rows, size))
    gather = sparse.csc_matrix((np.ones(rows), dofs.ravel(), starts), shape=(size, rows))
    return gather.tocsr() @ stacked


def scatter_vector(local: Array, dofs: Array, size: int) -> Array:
    return np.bincount(dofs.ravel(), local.ravel(), size)


def total(matrices: list[Matrix]) -> Matrix:
    """The sum, smallest first, so that the largest is copied once."""
    ordered = sorted(matrices, key=lambda matrix: matrix.nnz)
    while len(ordered) > 1:
        ordered = sorted([ordered[0] + ordered[1], *ordered[2:]], key=lambda matrix: matrix.nnz)
    return ordered[0]


@dataclass(eq=False)
class System:
    size: int
    symmetric: bool
    stiffness: list[Matrix] = field(default_factory=list)  # the terms of A
    inertia: list[Matrix] = field(default_factory=list)  # of M
    loads: list[InTime] = field(default_factory=list)  # of b
    known_momentum: list[InTime] = field(default_factory=list)  # of m
    initial_momentum: list[Array] = field(default_factory=list)
    constraints: list[tuple[Array, InTime]] = field(default_factory=list)  # the first one wins

    def load(self, time: float) -> Array:
        return sum((term(time) for term in self.loads), np.zeros(self.size))

    def known(self, time: float) -> Array:
        return sum((term(time) for term in self.known_momentum), np.zeros(self.size))

    def fixed(self) -> Array:
        mask = np.zeros(self.size, bool)
        for dofs, _ in self.constraints:
            mask[dofs] = True
        return mask

    def prescribed(self, time: float) -> Array:
        """The values of the fixed unknowns, and zero for the rest."""
        values = np.zeros(self.size)
        for dofs, data in reversed(self.constraints):
            values[dofs] = data(time)
        return values
