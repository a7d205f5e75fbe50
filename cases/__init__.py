"""The problem to solve: case files, their schema and their formulas. No FEM library."""

from .case import Case
from .errors import InputError
from .loading import builtin_names, load_case

__all__ = ["Case", "InputError", "builtin_names", "load_case"]
