"""The kit for methods that are written in UFL. docs/fenics.md is its manual."""

import dolfin

from ...common.signals import handlers_kept
from .domain import (
    BONDED,
    BOX,
    CONVECTIVE,
    CUT,
    DIRICHLET,
    INSIDE,
    NEUMANN,
    OUTSIDE,
    PARTLY_HELD,
    UNMARKED,
    markers_of,
)
from .problem import Problem

with handlers_kept():
    dolfin.SubSystemsManager.init_petsc()

__all__ = [
    "BONDED",
    "BOX",
    "CONVECTIVE",
    "CUT",
    "DIRICHLET",
    "INSIDE",
    "NEUMANN",
    "OUTSIDE",
    "PARTLY_HELD",
    "UNMARKED",
    "Problem",
    "markers_of",
]
