"""scikit-fem: Lagrange triangles on a Delaunay mesh, curved from degree 2 on."""

import numpy as np
import shapely
import skfem
from scipy.spatial import Delaunay
from skfem.models import laplace

from phibench.cases import Case
from phibench.meshes.simplex import nodes
from phibench.methods import Field, Solution, Task

NAME = "skfem"
MESH = "own"
FAMILY = "fitted"
REQUIRES = "skfem"
DEGREES = {2: (1, 2, 3)}
PARAMETERS = {"bend": 1.0}  # how far boundary edges bend to the curve: 0 straight, 1 fully
ELEMENTS = {1: skfem.ElementTriP1, 2: skfem.ElementTriP2, 3: skfem.ElementTriP3}
PLACES = ("xmin", "xmax", "ymin", "ymax", "curve")
LOAD = skfem.LinearForm(lambda v, w: w.f * v)


def unsupported(case: Case) -> str | None:
    if (case.physics, case.dim, case.geometry.kind) != ("heat", 2, "boundary") or case.time:
        return "it handles only steady 2D heat conduction in one uncracked material"
    return None


def triangulate(task: Task) -> skfem.MeshTri:
    (rim, lines), h = task.surface(), task.edge_length
    body = shapely.build_area(shapely.multilinestrings(rim[lines]))
    grid = np.stack(np.meshgrid(*(np.arange(a, b, h) for a, b in task.case.geometry.box)), -1)
    points = np.vstack([rim, grid[shapely.contains_xy(body.buffer(-0.55 * h), *grid.T).T]])
    cells = shapely.polygons(points[corners := Delaunay(points).simplices])
    keep = shapely.contains(body, shapely.centroid(cells)) & (shapely.area(cells) > 1e-9 * h * h)
    if not np.isclose(shapely.area(cells[keep]).sum() / body.area, 1):
        raise ValueError("the Delaunay mesh does not follow the boundary; use a larger n")
    return skfem.MeshTri(points.T.copy(), corners[keep].T.copy())


def solve(task: Task) -> Solution:
    case, side, phi = task.case, task.case.sides[0], task.case.geometry.level_set
    task.clock.start("mesh")
    mesh = triangulate(task)
    facets, h = mesh.boundary_facets(), mesh.param()
    middles = mesh.p[:, mesh.facets[:, facets]].mean(axis=1).T
    on_box = abs(middles[:, [0, 0, 1, 1]] - np.ravel(case.geometry.box)) < 1e-8 * h
    curve = ~on_box.any(axis=1)
    if task.degree > 1:
        mesh, moved = skfem.MeshTri2.from_mesh(mesh), middles[curve]
        for _ in range(3):  # Newton's steps to phi = 0
            slope = phi.gradient(moved)
            moved = moved - slope * (phi(moved) / (slope**2).sum(axis=1))[:, None]
        shift = task.parameters["bend"] * (moved - middles[curve])
        mesh.doflocs[:, mesh.dofs.facet_dofs[0, facets[curve]]] += shift.T
    index = np.full(len(facets), -1)
    for place, here in zip(PLACES, (*on_box.T, curve), strict=True):
        index[here] = case.match(place, middles[here])
    task.clock.start("assemble")
    basis = skfem.Basis(mesh, ELEMENTS[task.degree]())
    matrix = side.material.tensor(2)[0, 0, 0, 0] * laplace.assemble(basis)
    source = side.source(np.moveaxis(basis.global_coordinates(), 0, -1))
    load = LOAD.assemble(basis, f=source[..., 0])
    u, held = basis.zeros(), np.zeros(basis.N, bool)
    for i in np.unique(index[index >= 0]):
        condition, part = case.conditions[i], facets[index == i]
        if condition.is_dirichlet:
            dofs = basis.get_dofs(part).all()
            u[dofs], held[dofs] = condition.value[0](basis.doflocs.T[dofs])[:, 0], True
        else:
            edge = basis.boundary(part)
            x, n = (np.moveaxis(a, 0, -1) for a in (edge.global_coordinates(), edge.normals))
            load += LOAD.assemble(edge, f=condition.traction(side, x, n)(0.0)[..., 0])
    task.clock.start("solve")
    u = skfem.solve(*skfem.condense(matrix, load, x=u, D=np.flatnonzero(held)))
    order = np.argmin(abs(nodes(2, task.degree)[:, None] - basis.elem.doflocs).sum(-1), axis=1)
    cells = basis.element_dofs[order].T
    return Solution(basis.N, lambda: [Field(basis.doflocs.T[cells], u[cells, None])], h=h)
