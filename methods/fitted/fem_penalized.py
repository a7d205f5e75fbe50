"""Penalised fitted elements: straight, with stiff springs in place of given values.

That is a penalty for Dirichlet data. Its mesh has no nodes at the junctions of conditions.
"""

from functools import partial

from ..task import two_sided_in_3d
from .scheme import solve_fitted

NAME = "fem-penalized"
FAMILY = "fitted"
ORDER = 2
MESH = "fitted-unsplit"
PARAMETERS = ("epsilon", "scales")

unsupported = two_sided_in_3d
solve = partial(solve_fitted, penalized=True)
