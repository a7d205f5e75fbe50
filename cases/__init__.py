"""The problem to solve: case files, their schema and their formulas. No FEM library."""

from phibench.cases.case import Case
from phibench.cases.errors import InputError
from phibench.cases.loading import builtin_names, load_case

__all__ = ["Case", "InputError", "builtin_names", "load_case"]
