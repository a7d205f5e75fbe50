"""What a method is given, and what it hands back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..cases import Case
from ..cases.schema import Parameters
from ..common.arrays import Array
from ..meshes.mesh import Mesh
from .clock import Clock

ASSEMBLERS = ("tables", "fenics")
GENERAL = "ufl"  # the `assembler` of a row whose method has dolfin assemble all of its forms


class SolveError(RuntimeError):
    """The method ran and has no solution that can be trusted."""


def two_sided_in_3d(case: Case) -> str | None:
    """The reason, if a case is beyond every built-in method."""
    if case.dim == 3 and len(case.sides) == 2:
        return "interfaces and cracks are not implemented in 3D"
    return None


@dataclass(eq=False)
class Task:
    case: Case
    mesh: Mesh
    n: int
    degree: int
    solver: str = "direct"
    clock: Clock = field(default_factory=Clock)
    notes: list[str] = field(default_factory=list)  # become the row's message
    facts: dict[str, Any] = field(default_factory=dict)  # more columns of the row
    wants_condition: bool = False
    assembler: str = ASSEMBLERS[0]  # of φ-FEM's terms
    suspicions: list[str] = field(default_factory=list)  # in the message only if the row is off
    own_parameters: Mapping[str, Any] = field(default_factory=dict)  # the method's defaults

    @property
    def parameters(self) -> dict[str, Any]:
        """The shared parameters and the method's own, as the case sets them or else by default."""
        given = self.case.parameters.model_dump(exclude_unset=True)
        defaults = Parameters().model_dump() | dict(self.own_parameters)
        return {name: given.get(name, default) for name, default in defaults.items()}


@dataclass(frozen=True, eq=False)
class Field:
    """A piecewise polynomial on one side of φ = 0. Each array holds Lagrange nodes of any degree.

    Their order is that of `phibench.meshes.simplex.nodes`: at degree 1, the cell's vertices.
    A mixed form also gives the pressure −tr σ/3, and the stresses are then taken from it.
    """

    geometry: Array  # (cell, node, dim)
    values: Array  # (cell, node, component)
    side: int = 0
    pressure: Array | None = None  # (cell, node, 1)


@dataclass(frozen=True, eq=False)
class Solution:
    dofs: int
    fields: Callable[[], Sequence[Field]]  # it may only rearrange values
    time: float = 0.0
    h: float | None = None  # the largest cell diameter, of a mesh of its own
