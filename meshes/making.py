"""Makes a mesh of any kind, and times it."""

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from statistics import median

from ..cases import Case
from ..common import worker
from ..common.costs import building_into, built_so_far, now, off_the_clock
from .fitted.fidelity import misfit
from .grid import bare_grid, grid_mesh
from .kinds import BARE, GRID, OWN
from .mesh import Mesh
from .timing import Phases, first_run, repeated


def make_mesh(case: Case, kind: str, n: int, degree: int | None = None) -> Mesh:
    """One run. Its `timings` are "recover", for recovering the shape, and "mesh" for the rest."""
    if any(shape.skin.face_count for shape in case.shapes):  # a CAD part is tessellated there
        worker.preload("phibench.geometry.files.cad", always=True)
    make = _WITHOUT_GMSH.get(kind) or _fitted_mesher(case)
    with building_into({}):
        start = now()
        mesh = make(case, kind, n, degree or case.degree)
        mesh.timings["mesh"] = now() - start - mesh.timings["recover"] - mesh.bending_seconds
        mesh.built = list(built_so_far())
    return mesh


def timed_mesh(case: Case, kind: str, n: int, repeats: int, degree: int | None = None) -> Mesh:
    """With the median times of some more runs, and a warning if it does not fit the shape."""
    with first_run(repeats):
        mesh = make_mesh(case, kind, n, degree)
    bending_seconds = [mesh.bending_seconds]

    def run_again() -> Phases:
        again = make_mesh(case, kind, n, degree)
        bending_seconds.append(again.bending_seconds)
        return again.timings

    mesh.timings = repeated(mesh.timings, run_again, repeats)
    mesh.bending_seconds = median(bending_seconds)
    if kind not in _WITHOUT_GMSH and (fault := misfit(case, mesh, n)):
        mesh.warnings.append(fault)
    return mesh


def _grid(case: Case, kind: str, n: int, degree: int) -> Mesh:
    start = now()
    skins = [shape.skin for shape in case.geometry.shapes]  # repaired or tessellated
    recover = now() - start if skins else 0.0
    mesh = bare_grid(case) if kind == BARE else grid_mesh(case, n)
    mesh.timings = {"recover": recover}
    return mesh


def _no_mesh(case: Case, kind: str, n: int, degree: int) -> Mesh:
    return replace(bare_grid(case), lattice=None, timings={"recover": 0.0})


_WITHOUT_GMSH = {GRID: _grid, BARE: _grid, OWN: _no_mesh}


def _fitted_mesher(case: Case) -> Callable[[Case, str, int, int], Mesh]:
    """gmsh is slow to load. So that is done only for a fitted mesh, and before its clock starts."""
    from .fitted import meshing

    if case.dim == 3 and not case.cad:
        worker.preload(meshing.__name__, always=bool(case.shapes))
    return meshing.fitted_mesh


def load_gmsh(case: Case) -> None:
    """For a method that meshes by itself, and has its clock running."""
    with off_the_clock():
        _fitted_mesher(case)
        import_module(".fitted.handing_over", __package__)
