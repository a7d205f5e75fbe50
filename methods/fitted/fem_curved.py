"""Curved fitted elements: cells that bend with the surface, as a practitioner would use."""

from functools import partial

from ..task import two_sided_in_3d
from .scheme import solve_fitted

NAME = "fem-curved"
FAMILY = "fitted"
ORDER = 3
MESH = "fitted"
DEGREES = {2: (1, 2, 3, 4, 5, 6, 7, 8), 3: (1, 2, 3, 4)}
PARAMETERS = ()

unsupported = two_sided_in_3d
solve = partial(solve_fitted, curved=True)
