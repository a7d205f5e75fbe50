"""Straight fitted elements: cells with straight edges, which are the paper's baseline."""

from ..task import two_sided_in_3d
from .scheme import solve_fitted

NAME = "fem"
FAMILY = "fitted"
ORDER = 1
MESH = "fitted"
PARAMETERS = ()

unsupported = two_sided_in_3d
solve = solve_fitted
