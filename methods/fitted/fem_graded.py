"""Graded fitted elements: curved, and smaller at corners, crack tips and tight bends."""

from functools import partial

from ..task import two_sided_in_3d
from .scheme import solve_fitted

NAME = "fem-graded"
FAMILY = "fitted"
MESH = "fitted-graded"
DEGREES = {2: (1, 2, 3, 4, 5, 6, 7, 8), 3: (1, 2, 3, 4)}
PARAMETERS = ()

unsupported = two_sided_in_3d
solve = partial(solve_fitted, curved=True)
