"""NGSolve's mesh of a case, with its boundary in patches that each have one condition.

From a CAD model, Netgen meshes and curves by itself. It cannot read a level set. So without such a
model, it fills the boundary that gmsh would get, and phibench finishes and curves the cells as it
does gmsh's. That is also the way if Netgen fails on the model, or if a condition ends within one of
its faces, other than on a plane.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import netgen.meshing
import ngsolve as ng
import numpy as np

from ....cases import Case
from ....cases.condition import Condition
from ....common.arrays import Array
from ....meshes.edges import edge_lengths
from ....meshes.fitted.finishing.draft import facet_matches
from ....meshes.fitted.handing_over import Cad, cad_of
from ....meshes.fitted.meshing import fitted_mesh
from ....meshes.fitted.sizing import patience
from ....meshes.fitted.snapping import places_of
from ....meshes.kinds import FITTED
from ....meshes.making import load_gmsh
from ....meshes.mesh import PLACES, MeshingError, facet_corners, oriented, signed_volumes
from ...elements.curving import curved_nodes
from ...elements.mapping import inverse, values_at
from ...elements.spaces import Space
from ...task import Task
from . import mesher
from .sampling import Sampling

# Of a bend. Netgen's own is 2, which crowds a part's fillets with cells. So in 3D it gets fewer,
# and more only if some curved cells then turn over.
EDGES_PER_RADIUS = {2: (2,), 3: (1, 1.4, 2)}
SLOWER = 5  # times gmsh's patience: Netgen takes about that much longer on a sound part


class Patch(NamedTuple):
    condition: Condition
    place: str
    side: int
    facets: Array  # of NGSolve's boundary
    name: str


@dataclass(eq=False)
class Meshed:
    """Its point p stands for origin + scale·p. The cells' materials are named by their sides."""

    mesh: Any
    origin: Array
    scale: float
    cell_sides: Array
    patches: list[Patch]
    h: float

    @cached_property
    def _coordinates(self) -> Any:
        return ng.CF((ng.x, ng.y, ng.z)[: self.mesh.dim])

    def points(self, sites: Any) -> Array:
        return np.asarray(self.origin + self.scale * self._coordinates(sites))

    def region(self, side: int) -> Any:
        return self.mesh.Materials(str(side))

    def names(self, patches: list[Patch]) -> str:
        return "|".join(patch.name for patch in patches)

    def holding(self, axis: int) -> list[Patch]:
        return [each for each in self.patches if each.condition.on(each.place).fixed[axis]]


def meshed(task: Task) -> Meshed:
    load_gmsh(task.case)
    options = {"grading": task.parameters["grading"]}
    safeties = [task.parameters["curvature"] * each for each in EDGES_PER_RADIUS[task.case.dim]]
    with suppress(MeshingError):
        cad = cad_of(task.level)
        for safety in safeties if cad else ():
            if not (cad and (body := _from_cad(task, cad, options | {"curvaturesafety": safety}))):
                break
            if safety == safeties[-1] or not _has_turned_cells(body.mesh, task.degree):
                return body
    return _from_boundary(task, options)


def _has_turned_cells(mesh: Any, degree: int) -> bool:
    sites = mesh.MapToAllElements(ng.IntegrationRule(ng.TET, 2 * degree), ng.VOL)
    volumes = ng.Det(ng.specialcf.JacobianMatrix(mesh.dim))(sites).reshape(mesh.ne, -1)
    return bool((volumes.min(axis=1) * volumes.max(axis=1) <= 0).any())


def _from_cad(task: Task, cad: Cad, options: mesher.Options) -> Meshed | None:
    case, dim = task.case, task.case.dim
    if case.geometry.kind == "crack":  # its lips need nodes of their own
        return None
    seconds = SLOWER * (patience(task.level.size, 0) + len(cad.brep) / 2e4) if case.shapes else None
    given = cad.brep, dim, _planes(case, cad), options | {"maxh": task.edge_length / cad.scale}
    made = mesher.guarded(seconds, mesher.from_cad, *given)
    points, (cells, regions), (facets, parts) = cad.restored(made.Coordinates()), *_elements(made)

    sides = np.zeros(regions.max() + 1, int)
    if len(case.sides) == 2:  # by regions, since a cell's centre may lie beyond φ = 0
        votes = np.sign(case.geometry.level_set(points[cells].mean(axis=1)))
        sides = (np.bincount(regions, votes) > 0).astype(int)
    for region, side in enumerate(sides, 1):
        made.SetMaterial(region, str(side))

    corners, faces = points[facets], None
    if cad.has_numbered_faces and case.has_faces:
        faces = np.array([int(name) for name in made.GetRegionNames(codim=1)])[parts]
    places = places_of(case.geometry, corners)
    beyond = case.geometry.level_set(corners.mean(axis=1)) > 0 if len(case.sides) == 2 else 0
    kinds = np.column_stack([_matches(case, corners, places, faces), places, beyond + 0 * places])
    by_part = np.zeros((parts.max() + 1, 3), int)
    by_part[parts] = kinds
    if (by_part[parts, 0] != kinds[:, 0]).any():
        return None
    patches, names = _patches(case, by_part[parts])
    for part, name in dict(zip(parts.tolist(), names, strict=True)).items():
        made.SetBCName(part, name)
    mesh, h = ng.Mesh(made), float(edge_lengths(points[cells]).max())
    mesh.Curve(task.degree)
    return Meshed(mesh, cad.origin, cad.scale, sides[regions], patches, h)


def _planes(case: Case, cad: Cad) -> list[mesher.Plane]:
    """Where a `where` is zero, in the model's coordinates."""
    planes, middle = [], case.geometry.box.mean(axis=1)
    for switch in filter(None, (condition.switch for condition in case.conditions)):
        if switch.is_affine and (slope := np.linalg.norm(gradient := switch.gradient(middle))):
            foot = middle - switch(middle) * gradient / slope**2
            planes.append(((foot - cad.origin) / cad.scale, gradient / slope))
    return planes


def _elements(made: Any) -> list[tuple[Array, Array]]:
    """The vertices and the region of each cell, and of each facet of the boundary."""
    found = []
    for dim in (made.dim, made.dim - 1):
        elements = getattr(made, f"Elements{dim}D")().NumPy()
        found.append((elements["nodes"][:, : dim + 1] - 1, elements["index"] - 1))
    return found


def _matches(case: Case, corners: Array, places: Array, faces: Array | None) -> Array:
    found = np.empty(len(places), int)
    for place in np.unique(places):
        own = places == place
        found[own] = facet_matches(case, place, corners[own], None if faces is None else faces[own])
    return found


def _patches(case: Case, kinds: Array) -> tuple[list[Patch], list[str]]:
    """From each facet's condition, place and side: the patches, and a name for each facet."""
    names = ["_".join(map(str, kind)) for kind in kinds.tolist()]
    patches = [
        Patch(case.conditions[match], PLACES[place], side, np.equal(names, name), name)
        for name, (match, place, side) in dict(zip(names, kinds.tolist(), strict=True)).items()
        if match >= 0
    ]
    return patches, names


def _from_boundary(task: Task, options: mesher.Options) -> Meshed:
    case, dim = task.case, task.case.dim
    ours = fitted_mesh(case, FITTED, task.n, task.degree, partial(mesher.filled, options))
    owners, local, places = ours.facets.T
    sides, facets = ours.sides.argmax(axis=1), facet_corners(ours.cells, owners, local)
    corners = ours.points[facets]
    apexes = ours.points[ours.cells[owners, local], None]
    faces_inwards = signed_volumes(np.concatenate([apexes, corners], axis=1)) < 0
    facets[faces_inwards] = facets[faces_inwards, ::-1]
    kinds = np.column_stack([_matches(case, corners, places, ours.faces), places, sides[owners]])

    made, origin, scale = (
        netgen.meshing.Mesh(dim=dim),
        case.geometry.box[:, 0],
        case.geometry.length,
    )
    made.AddPoints(np.pad((ours.points - origin) / scale, [(0, 0), (0, 3 - dim)]))
    by_side = np.argsort(sides, kind="stable")
    cells = oriented(ours.points, ours.cells)[by_side]
    for side in np.unique(sides):
        _add(made, dim, str(side), cells[sides[by_side] == side])
    numbers = np.unique(kinds, axis=0, return_inverse=True)[1]
    order = np.argsort(numbers.ravel(), kind="stable")
    patches, names = _patches(case, kinds[order])
    for name in dict.fromkeys(names):
        _add(made, dim - 1, name, facets[order][np.equal(names, name)])

    body = Meshed(ng.Mesh(made), origin, scale, sides[by_side], patches, ours.h)
    if task.degree > 1:  # the bending has been on this clock already
        _curve(replace(task, mesh=replace(ours, bending_seconds=0.0)), body, by_side)
    return body


def _add(made: Any, dim: int, name: str, elements: Array) -> None:
    index = made.AddRegion(name, dim=dim)
    made.AddElements(dim=dim, index=index, data=np.ascontiguousarray(elements, np.int32))


def _curve(task: Task, body: Meshed, cells: Array) -> None:
    """`cells` are those of the task's mesh, in NGSolve's order."""
    space = Space(task.mesh, np.arange(len(cells)), task.degree)
    nodes, is_curved = curved_nodes(task, space)
    if not is_curved.any():
        return
    inside, rows = Sampling(body.mesh, ng.VOL, task.degree), np.flatnonzero(is_curved[cells])
    points, corners = inside.by_element(body.points(inside.sites)), space.corners[cells[rows]]
    reference = (points[rows] - corners[:, :1]) @ inverse(corners[:, 1:] - corners[:, :1])
    shifts, moves = np.zeros(points.shape), (nodes - space.points) / body.scale
    shifts[rows] = values_at(task.degree, reference) @ moves[space.cell_nodes[cells[rows]]]
    deformation = ng.GridFunction(ng.VectorH1(body.mesh, order=task.degree))
    deformation.Set(inside.coefficient(shifts))
    body.mesh.SetDeformation(deformation)
