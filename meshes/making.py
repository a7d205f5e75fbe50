"""Makes a mesh of any kind, and times it."""

from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median
from time import perf_counter

from ..cases import Case, apart
from .fitted.fidelity import misfit
from .grid import grid_mesh
from .mesh import Mesh
from .timing import Phases, repeated


def make_mesh(case: Case, kind: str, n: int, degree: int | None = None) -> Mesh:
    """One run. `timings` gains "mesh": all the time that was not spent recovering the shape."""
    if kind != "grid":
        from .fitted.meshing import fitted_mesh  # gmsh is slow to load

        if case.dim == 3 and not case.cad:
            apart.preload("phibench.meshes.fitted.routes", always=bool(case.shapes))
    if any(shape.skin.face_count for shape in case.shapes):
        apart.preload("phibench.cases.shapes.cad", always=True)
    with _as_just_read(case):
        start = perf_counter()
        if kind == "grid":
            skins = [shape.skin for shape in case.shapes]
            recover = (perf_counter() - start) * bool(skins)
            mesh = grid_mesh(case, n)
        else:
            mesh = fitted_mesh(case, kind, n, degree or case.degree)
            recover = mesh.timings["recover"]
        seconds = perf_counter() - start - mesh.bending_seconds
    mesh.timings = {"mesh": seconds - recover, "recover": recover}
    return mesh


@contextmanager
def _as_just_read(case: Case) -> Iterator[None]:
    """What is needed of the shapes is derived anew in the block, so a clock counts it."""
    _ = case.geometry.solid, case.geometry.slope  # they belong to reading the case
    kept = [shape.take_derived() for shape in case.shapes]
    try:
        yield
    finally:
        for shape, derived in zip(case.shapes, kept, strict=True):
            vars(shape).update(derived)


def timed_mesh(case: Case, kind: str, n: int, repeats: int, degree: int | None = None) -> Mesh:
    def run() -> Phases:
        return phases(make_mesh(case, kind, n, degree))

    def phases(made: Mesh) -> Phases:
        bending.append(made.bending_seconds)
        return made.timings

    bending: list[float] = []
    mesh = make_mesh(case, kind, n, degree)
    mesh.timings = repeated(phases(mesh), run, repeats)
    mesh.bending_seconds = median(bending)
    if kind != "grid" and (fault := misfit(case, mesh)):
        mesh.warnings.append(fault)
    return mesh
