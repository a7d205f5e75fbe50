"""From arrays at NGSolve's quadrature points to its coefficient functions."""

from typing import Any

import ngsolve as ng
from ngsolve.comp import IntegrationRuleSpace, IntegrationRuleSpaceSurface

from ....common.arrays import Array


class Sampling:
    """On all cells (VOL) or all facets of the boundary (BND), for products of two polynomials."""

    def __init__(self, mesh: Any, where: Any, degree: int) -> None:
        kind = IntegrationRuleSpace if where == ng.VOL else IntegrationRuleSpaceSurface
        self._space = kind(mesh, order=degree)
        self.rules = self._space.GetIntegrationRules()
        rule = self.rules[(ng.SEGM, ng.TRIG, ng.TET)[mesh.dim - 1 - (where == ng.BND)]]
        self.sites, self._count = mesh.MapToAllElements(rule, where), len(rule)

    def by_element(self, values: Array) -> Array:
        """From (site, component) to (element, point, component)."""
        return values.reshape(-1, self._count, values.shape[-1])

    def coefficient(self, values: Array) -> Any:
        """It has a value at those points alone."""
        parts = [ng.GridFunction(self._space) for _ in range(values.shape[-1])]
        for axis, part in enumerate(parts):
            part.vec.FV().NumPy()[:] = values[..., axis].ravel()
        return ng.CF(tuple(parts)) if len(parts) > 1 else parts[0]
