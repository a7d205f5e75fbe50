"""The two bilinear forms that every method has:   ∫ σ(u):∇v   and   ∫ u·v."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...common.arrays import Array
from . import kernels
from .mapping import Sites


class Basis(NamedTuple):
    values: Array  # (q, function), or (cell, q, function)
    gradients: Array  # (cell, q, function, dim)

    @staticmethod
    def lagrange(sites: Sites, degree: int) -> "Basis":
        return Basis(sites.shape_functions(degree), sites.shape_gradients(degree))

    def times(self, other: "Basis") -> "Basis":
        """Every product of a function of this basis and one of the other."""
        values = self.values[:, :, None] * other.values[:, None, :]
        gradients = (
            self.gradients[:, :, :, None] * other.values[:, None, :, None]
            + self.values[:, :, None, None] * other.gradients[:, :, None, :]
        )
        shape = (*gradients.shape[:2], -1, gradients.shape[-1])
        return Basis(values.reshape(len(values), -1), gradients.reshape(shape))

    def weighted(self, values: Array, gradients: Array) -> "Basis":
        """Times one function on each cell, given as (cell, q) and (cell, q, dim)."""
        slopes = values[..., None, None] * self.gradients
        slopes += gradients[:, :, None] * self.values[..., None]
        return Basis(values[..., None] * self.values, slopes)


# From weights, test and trial bases to (cell, test, component, trial, component).
Bilinear = Callable[[Array, Basis, Basis], Array]


def stiffness(tensor: Array, weights: Array, test: Basis, trial: Basis) -> Array:
    (cells, points, tests, dim), trials = test.gradients.shape, trial.gradients.shape[2]
    weighted = weights[:, :, None] * test.gradients.reshape(cells, points, tests * dim)
    moments = weighted.swapaxes(1, 2) @ trial.gradients.reshape(cells, points, trials * dim)
    matrices = np.empty((cells, tests, len(tensor), trials, len(tensor)))
    law = np.ascontiguousarray(tensor, float)
    kernels.apply_law(dim, len(tensor), cells * tests, trials, law, moments, matrices)
    return matrices


def mass(weights: Array, test: Basis, trial: Basis) -> Array:
    """For one component: only heat depends on time."""
    if test.values.ndim == 3:
        return ((weights[..., None] * test.values).swapaxes(1, 2) @ trial.values)[
            :, :, None, :, None
        ]
    products = test.values[:, :, None] * trial.values[:, None, :]
    return np.tensordot(weights, products, axes=1)[:, :, None, :, None]
