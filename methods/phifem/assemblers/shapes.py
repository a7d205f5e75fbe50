"""The few shapes of cell that a grid has: their quadrature rules and their bases' derivatives."""

from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from ....common.arrays import Array
from ....meshes import simplex
from ...elements.mapping import Sites, basis_at, rule, values_at
from .operators import Derivative


class Rule(NamedTuple):
    """On a cell, or on each of its facets. Two cells list a facet's points in the same order."""

    degree: int
    on_facets: bool


class Shapes:
    """For cells with these `corners`, one of each kind."""

    def __init__(self, corners: Array) -> None:
        self.dim = dim = corners.shape[-1]
        sites = Sites(corners, np.zeros((1, dim)))
        self._inverse_jacobians = sites.inverse_jacobians[:, 0]
        # −∇λ, for the barycentric coordinate λ that vanishes on each facet.
        outward = np.vstack([np.ones(dim), -np.eye(dim)]) @ self._inverse_jacobians
        slopes = np.linalg.norm(outward, axis=-1)
        self.normals = outward / slopes[..., None]  # (kind, facet, axis)
        self._sizes = sites.volume_factors, sites.volume_factors * slopes
        self._derivatives: dict[tuple[int, tuple[Derivative, ...]], Array] = {}

    def weights(self, own: Rule, kind: int, facet: int) -> Array:
        weights = rule(self.dim - own.on_facets, own.degree)[1]
        return np.asarray(self._sizes[own.on_facets][kind, facet] * weights)

    def derivatives(self, degree: int, wanted: tuple[Derivative, ...]) -> Array:
        """Of each basis function, at the nodes: (kind, node, derivative, function)."""
        if (degree, wanted) not in self._derivatives:
            slopes = np.einsum("mnb,kba->akmn", _slopes(self.dim, degree), self._inverse_jacobians)
            unit = np.broadcast_to(np.eye(slopes.shape[-1]), slopes.shape[1:])
            found = [reduce(np.matmul, slopes[list(axes)], unit) for axes in wanted]
            survives = [[len(axes) <= degree] for axes in wanted]  # or else it is round-off
            self._derivatives[degree, wanted] = np.stack(found, axis=2) * survives
        return self._derivatives[degree, wanted]

    def tabulated(self, own: Rule, degree: int, wanted: tuple[Derivative, ...] = ((),)) -> Array:
        """The same at a rule's points: (kind or 1, facet or 1, point, derivative, function)."""
        values = _values(self.dim, degree, own)
        if wanted == ((),):
            return values[None, :, :, None]
        nodal = self.derivatives(degree, wanted)
        found = values @ nodal.reshape(len(nodal), 1, values.shape[-1], -1)
        return np.asarray(found.reshape(*found.shape[:3], len(wanted), -1))


@cache
def _slopes(dim: int, degree: int) -> Array:
    return basis_at(degree, simplex.nodes(dim, degree))[1]


@cache
def _values(dim: int, degree: int, own: Rule) -> Array:
    points = rule(dim - own.on_facets, own.degree)[0][None]
    if own.on_facets:
        points = simplex.barycentric(points) @ simplex.nodes(dim, 1)[simplex.facet_vertices(dim)]
    return values_at(degree, points)
