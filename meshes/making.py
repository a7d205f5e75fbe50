"""Makes a mesh of any kind, and times it."""

from time import perf_counter

from ..cases import Case
from .fitted import apart
from .grid import grid_mesh
from .mesh import Mesh
from .timing import Phases, repeated

KINDS = ("grid", "fitted", "fitted-unsplit")  # the last has no nodes at the junctions


def make_mesh(case: Case, kind: str, n: int) -> Mesh:
    """One run. `timings` gains "mesh": all the time that was not spent recovering the shape."""
    if kind != "grid":
        from .fitted.meshing import fitted_mesh  # gmsh is slow to load

        if case.dim == 3 and not case.cad:
            apart.preload("phibench.meshes.fitted.surface")
    start = perf_counter()
    mesh = grid_mesh(case, n) if kind == "grid" else fitted_mesh(case, n, kind == "fitted")
    recover = mesh.timings.get("recover", 0.0)
    mesh.timings = {"mesh": perf_counter() - start - recover, "recover": recover}
    return mesh


def timed_mesh(case: Case, kind: str, n: int, repeats: int) -> Mesh:
    def run() -> Phases:
        return make_mesh(case, kind, n).timings

    mesh = make_mesh(case, kind, n)
    mesh.timings = repeated(mesh.timings, run, repeats)
    return mesh
