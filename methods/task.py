"""What a method is given, and what it hands back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ..cases import Case
from ..cases.schema import Parameters
from ..common.arrays import Array
from ..common.costs import off_the_clock
from ..meshes.fitted.level import Level
from ..meshes.making import load_gmsh
from ..meshes.mesh import Mesh
from .clock import Clock

ASSEMBLERS = ("tables", "fenics")
FENICS_DEGREE = {2: 4, 3: 2}  # the highest, by dimension, whose forms compile in a few minutes
GENERAL = "ufl"  # the `assembler` of a row whose method has dolfin assemble all of its forms


class SolveError(RuntimeError):
    """The method ran and has no solution that can be trusted."""


def two_sided_in_3d(case: Case) -> str | None:
    """The reason, if a case is beyond every built-in method."""
    if case.dim == 3 and len(case.sides) == 2:
        return "interfaces and cracks are not implemented in 3D"
    return None


def assembler_obstacle(assembler: str, dim: int, degree: int) -> str | None:
    if assembler == "fenics" and degree > FENICS_DEGREE[dim]:
        return (
            f"in {dim}D the assembler fenics goes up to degree {FENICS_DEGREE[dim]}, beyond which "
            "its forms take too long to compile; use the assembler tables"
        )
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

    # For a method that meshes by itself

    @property
    def edge_length(self) -> float:
        """At which a fitted mesh has about as many vertices as the grid of this level."""
        return self.level.size * self.case.geometry.length

    @property
    def level(self) -> Level:
        return Level(self.case, self.n, self.degree)

    def cad_file(self) -> Path | None:
        """The body as a BREP file, if it is known to CAD. The file lasts as long as the task."""
        load_gmsh(self.case)
        from ..meshes.fitted.handing_over import cad_of

        if not (cad := cad_of(self.level)):
            return None
        with off_the_clock():
            cad.write(path := Path(self._folder.name) / "body.brep")
        return path

    def surface(self) -> tuple[Array, Array]:
        """The points and the lines or triangles that bound the body."""
        load_gmsh(self.case)
        from ..meshes.fitted.handing_over import surface_of

        return surface_of(self.level)

    @cached_property
    def _folder(self) -> "TemporaryDirectory[str]":
        return TemporaryDirectory()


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
    fields: Callable[[], Sequence[Field]] | None = None  # it may only rearrange values
    time: float = 0.0
    h: float | None = None  # the largest cell diameter, of a mesh of its own
    at: Callable[[Array], Array] | None = None  # in place of `fields`: u at points (point, dim)
