"""From the terms of a scheme to its matrix and load, in two independent ways.

`tables` uses numpy, and compiles nothing. `fenics` uses dolfin and multiphenics.
"""

from collections.abc import Sequence

from ...elements.system import System
from ...elements.unfitted import ActiveGrid
from ..terms import Term
from . import fenics, tables


def add_terms(grid: ActiveGrid, system: System, terms: Sequence[Term]) -> None:
    task = grid.task
    assembler = {"tables": tables, "fenics": fenics}[task.assembler]
    assembler.add_terms(grid, system, [t for t in terms if t.weight and len(t.region.cells)])
    task.facts["assembler"] = task.assembler
