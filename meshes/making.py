"""Makes a mesh of any kind, and times it."""

from time import perf_counter

from ..cases import Case
from .fitted import apart
from .fitted.fidelity import misfit
from .grid import grid_mesh
from .mesh import Mesh
from .timing import Phases, repeated

KINDS = ("grid", "fitted", "fitted-unsplit")  # the last has no nodes at the junctions
GRADED, LAYERS = "fitted-graded", 6  # for references alone


def make_mesh(case: Case, kind: str, n: int) -> Mesh:
    """One run. `timings` gains "mesh": all the time that was not spent recovering the shape."""
    if kind != "grid":
        from .fitted.meshing import fitted_mesh  # gmsh is slow to load

        if case.dim == 3 and not case.cad:
            apart.preload("phibench.meshes.fitted.solids.surface")
    start = perf_counter()
    if kind == "grid":
        mesh = grid_mesh(case, n)
    else:
        mesh = fitted_mesh(case, n, kind != "fitted-unsplit", LAYERS * (kind == GRADED))
    recover = mesh.timings.get("recover", 0.0)
    mesh.timings = {"mesh": perf_counter() - start - recover, "recover": recover}
    return mesh


def timed_mesh(case: Case, kind: str, n: int, repeats: int) -> Mesh:
    def run() -> Phases:
        return make_mesh(case, kind, n).timings

    mesh = make_mesh(case, kind, n)
    mesh.timings = repeated(mesh.timings, run, repeats)
    if kind != "grid" and (fault := misfit(case, mesh)):
        mesh.warnings.append(fault)
    return mesh
