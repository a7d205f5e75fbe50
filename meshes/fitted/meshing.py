"""Makes a fitted mesh:   route → back end → stages.

A *route* turns a case into the input of a back end: a CAD model, lines or triangles. The *back end*
has gmsh fill that with cells, and the *stages* finish them. If any of these fails, the next
attempt is made, as a practitioner would. The clock counts every attempt.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from ...cases import Case
from ...geometry.files.cad import Part
from ...geometry.geometry import Geometry
from ...geometry.sheets import is_flat, sheets_of
from ..kinds import FITTED, GRADED, LAYERED, UNSPLIT
from ..mesh import Mesh, MeshingError
from .backends import CadModel, Lines, RawMesh, Triangles, from_boundary, from_cad
from .fidelity import misfit
from .finishing.draft import Draft, drafted
from .finishing.grading import graded
from .finishing.junctions import with_junctions, with_tips
from .finishing.layers import layered
from .finishing.parting import with_lips, without_contacts
from .finishing.slivers import without_slivers
from .finishing.true_surface import finished
from .level import Level
from .outlines.regions import outline
from .sizing import FIRST, SECOND
from .solids.carving import carved, tools_of
from .solids.given import cad_part, geo_file, round_shapes
from .surfaces.remeshing import marched
from .surfaces.skins import remeshed_skin, sampled_skin

T = TypeVar("T")
Fill = Callable[[Geometry, Lines | Triangles], RawMesh]


class Attempt(NamedTuple):
    name: str  # completes "gmsh needed …"
    route: Callable[[Level], CadModel | Lines | Triangles]


# Merging faces comes last, since it has lost a part of a body of two balls.
ATTEMPTS = {
    "geo file": [Attempt("the .geo file", geo_file)],
    "round shapes": [Attempt("the shapes under `cad`", round_shapes)],
    "outline": [Attempt("the outline", outline)],
    "part": [
        Attempt("the part's faces", partial(cad_part, FIRST, is_careful=False)),
        Attempt("finer cells where two faces come close", partial(cad_part, FIRST)),
        Attempt("its second algorithms", partial(cad_part, SECOND)),
        Attempt("finer cells on curved faces", partial(cad_part, SECOND, heeds_faces=True)),
    ],
    "carving": [
        Attempt("CAD solids made from the formula", carved),
        Attempt("finer cells and a wider tolerance", partial(carved, finer=0.85, tolerance=1e-6)),
        Attempt("finer cells and merged faces", partial(carved, finer=0.6, merges_faces=True)),
    ],
    "skin": [
        Attempt("the shape's triangles", partial(remeshed_skin, FIRST)),
        Attempt("its second algorithms on the shape's triangles", partial(remeshed_skin, SECOND)),
        Attempt("a surface sampled from its distance", sampled_skin),
    ],
    "marching": [
        Attempt("a surface sampled from the formula", marched),
        Attempt("a finer such surface", partial(marched, finer=0.7, more_steps=7)),
    ],
}
# Each stage leaves a mesh alone that has nothing of its kind.
STAGES: dict[str, list[Callable[[Draft], Draft]]] = {
    FITTED: [without_contacts, with_junctions, with_lips, without_slivers],
    UNSPLIT: [without_contacts, with_tips, with_lips, without_slivers],
    LAYERED: [without_contacts, with_junctions, layered, with_lips, without_slivers],
    GRADED: [without_contacts, with_junctions, with_lips, graded, without_slivers],
}


def fitted_mesh(case: Case, kind: str, n: int, degree: int, fill: Fill | None = None) -> Mesh:
    """Another mesher may `fill` the boundary, in gmsh's place."""
    if case.dim == 3 and len(case.sides) == 2:
        raise MeshingError("interfaces and cracks are meshed in 2D only")
    level = Level(case, n, degree)
    attempted = partial(_attempted, level, kind, fill or from_boundary)
    mesh, needed = first_success(boundary_attempts(level) if fill else attempts(level), attempted)
    mesh.timings = {"recover": level.recover_seconds}
    mesh.repairs = [f"gmsh needed {needed}"] if needed else []
    return mesh


def first_success(some: list[Attempt], attempted: Callable[[Attempt], T]) -> tuple[T, str]:
    """And the name of that attempt, unless it is the first."""
    failures: dict[str, list[str]] = defaultdict(list)  # the attempts, by what went wrong
    for attempt in some:
        try:
            return attempted(attempt), attempt.name if failures else ""
        except MeshingError as error:
            failures[str(error)].append(attempt.name)
    raise MeshingError(_account(failures))


def attempts(level: Level) -> list[Attempt]:
    """Those that suit the case, in their order."""
    case, geometry = level.case, level.geometry
    if case.cad:
        return ATTEMPTS["geo file" if isinstance(case.cad, Path) else "round shapes"]
    if case.dim == 2:
        with_cad = []
    elif geometry.is_whole_shape:
        with_cad = ATTEMPTS["part"] if isinstance(geometry.shapes[0].source, Part) else []
    else:
        with_cad = ATTEMPTS["carving"] if level.recovered(tools_of) else []
    return with_cad + boundary_attempts(level)


def boundary_attempts(level: Level) -> list[Attempt]:
    """Those that need no CAD model."""
    geometry = level.geometry
    if geometry.dim == 2:
        return ATTEMPTS["outline"]
    skin = ATTEMPTS["skin"] if geometry.shapes else []
    return skin if geometry.is_whole_shape else skin + ATTEMPTS["marching"]


def _attempted(level: Level, kind: str, fill: Fill, attempt: Attempt) -> Mesh:
    given, geometry = attempt.route(level), level.geometry
    raw = from_cad(geometry, given) if isinstance(given, CadModel) else fill(geometry, given)
    draft = drafted(level, raw)
    for stage in STAGES[kind]:
        draft = stage(draft)
    mesh = finished(draft, raw.cad)
    if _has_curved_edges(level.case) and (fault := misfit(level.case, mesh, level.n)):
        raise MeshingError(fault)
    return mesh


def _has_curved_edges(case: Case) -> bool:
    """Where a formula's curved faces meet others in 3D, one attempt may go wrong silently."""
    if case.dim == 2 or case.cad or case.geometry.is_faceted:
        return False
    sheets = sheets_of(case.geometry).each
    return len(sheets) > 1 and not all(map(is_flat, sheets))


def _account(failures: dict[str, list[str]]) -> str:
    """Each cause once. With several, also the first attempt that met it."""
    if len(failures) == 1:
        return next(iter(failures))
    causes = [f"With {names[0]}: {cause}" for cause, names in failures.items()]
    return ". ".join([f"none of {sum(map(len, failures.values()))} attempts worked", *causes])
