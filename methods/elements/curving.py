"""Isoparametric cells: the nodes of the facets on φ = 0 move onto it.

First the cells become quadratic. Where that would crush some, the edges within a thin wall bend
with it. If that is not enough, other nodes give way: see `untangling`. At a higher degree, the
further nodes on those facets then go onto φ = 0 too, and the inner ones follow: see `blending`.
"""

from dataclasses import replace

import numpy as np

from ...cases.condition import Role
from ...common.arrays import Array
from ...common.errors import point_text
from ...geometry.geometry import ON_SURFACE, Geometry
from ...geometry.sheets import is_flat, sheets_of
from ...meshes import simplex
from ...meshes.fitted.snapping import along_edges, bulges, facet_sheets, onto_sheets, sheets_at
from ...meshes.mesh import SURFACE
from ..task import Task
from .blending import FACETED_DEGREE, blend, spans
from .mapping import raised
from .spaces import Space
from .untangling import Cells, untangled

# A cell of a real part that is flatter stays straight, as where a fillet runs out. It is thinner
# than its edges would bulge, and its stress would be noise. On a held face it must follow all the
# same: there the data fix the gradient along each facet, and a straight sliver's may face any way.
FLAT = 0.005
NOTICEABLE = 0.02  # in grid steps: how far from φ = 0 a cell that is curved only partly is suspect
PARALLEL = 0.8  # the cosine between the normals at the ends of an edge that runs along a wall
# The share of the least Jacobian that a cell of a higher degree needs. One that stayed quadratic
# would limit the whole solution to the accuracy of its shape.
LENIENCE = 0.25
ROUND_OFF = 1e-14  # in box lengths: a node that would move less stays, so its cells stay straight


def curved_nodes(task: Task, space: Space) -> tuple[Array, Array]:
    """The position of every node, and which cells are curved."""
    task.clock.charge(task.mesh.bending_seconds)
    geometry = task.case.geometry
    degree = min(
        space.degree, FACETED_DEGREE[geometry.dim] if geometry.is_faceted else space.degree
    )
    spaces = {k: space if k == space.degree else replace(space, degree=k) for k in {2, degree}}
    faces = None if task.mesh.true_middles is not None else _Faces(geometry, _settled(spaces[2]))
    shifts = _quadratic_shifts(task, spaces[2], faces)
    if faces and degree > 2:
        shifts = _raised(shifts, spaces[2], spaces[degree])
        shifts = _corrected(faces, spaces[degree], shifts)
    shifts = _without_round_off(geometry, _raised(shifts, spaces[degree], space))
    return space.points + shifts, np.any(shifts, axis=1)[space.cell_nodes].any(axis=1)


def _raised(shifts: Array, given: Space, space: Space) -> Array:
    if given is space:
        return shifts
    found = np.empty(space.points.shape)
    found[space.cell_nodes] = raised(shifts[given.cell_nodes], space.mesh.dim, space.degree)
    return found


def _corrected(faces: "_Faces", space: Space, shifts: Array) -> Array:
    """From quadratic shifts to those of the space's degree, but in cells that this would crush."""
    dim, k, cells = space.mesh.dim, space.degree, Cells(space, LENIENCE)
    start, (nodes, sheets) = _settled(space).points + shifts, faces.nodes_of(space)
    near = cells.around(nodes)
    cell_nodes, is_free = space.cell_nodes[near], np.ones(space.node_count, bool)
    while True:
        more = np.zeros(shifts.shape)
        for span in range(2, min(dim + 1, k) + 1):
            inner, outer = cell_nodes[:, spans(dim, k) == span], cell_nodes[:, spans(dim, k) < span]
            more[inner] = is_free[inner, None] * (blend(dim, k, span) @ more[outer])
            is_inner = np.zeros(space.node_count, bool)
            is_inner[inner] = True
            if len(rows := np.flatnonzero((is_inner & is_free)[nodes])):
                own = nodes[rows]
                more[own] = faces.reached(start[own] + more[own], sheets[rows]) - start[own]
        crushed = cells.crushed(shifts + more, near[is_free[cell_nodes[:, dim + 1 :]].any(axis=1)])
        if not len(crushed):
            return shifts + more
        is_free[space.cell_nodes[crushed]] = False


def _quadratic_shifts(task: Task, space: Space, faces: "_Faces | None") -> Array:
    """From each node's place on its straight cell."""
    cells, held = Cells(space), np.unique(_facet_nodes(space, task.mesh.facets))
    settled = _settled(space)
    if faces:
        wanted = _to_faces(faces, cells)
    else:
        is_flat = (cells.fullness(slice(None)) < FLAT) & (task.mesh.roles != Role.DIRICHLET)
        wanted, flat = _to_true_middles(task, space), space.cell_nodes[is_flat]
        wanted[flat], held = 0, np.union1d(held, flat)
    shifts = untangled(cells, wanted, held)
    misses = (settled.points[held] + wanted[held]) - (space.points[held] + shifts[held])
    _note_misses(task, space.points[held], misses)
    return shifts


def _settled(space: Space) -> Space:
    """As if every vertex of the boundary had reached φ = 0. Edges bulge as they would there."""
    if (mesh := space.mesh).gaps is None:
        return space
    return replace(space, mesh=replace(mesh, points=mesh.points + mesh.gaps, gaps=None))


def _to_faces(faces: "_Faces", cells: Cells) -> Array:
    shifts = faces.shifts()
    if cells.space.mesh.dim == 3 and len(crushed := cells.crushed(shifts)):
        shell = faces.with_walls_bent(shifts)
        return shell if len(cells.crushed(shell)) < len(crushed) else shifts
    return shifts


def _to_true_middles(task: Task, space: Space) -> Array:
    """In 3D, for a mesh that has brought them from its CAD part or its surface."""
    mesh, shifts = task.mesh, np.zeros(space.points.shape)
    nodes = _facet_nodes(space, mesh.facets[mesh.facets[:, 2] == SURFACE])[:, 3:]
    shifts[nodes] = mesh.true_middles - space.points[nodes]
    return np.where(np.abs(shifts) > ON_SURFACE * task.case.geometry.length, shifts, 0)


class _Faces:
    """The facets on φ = 0, each with the smooth sheet that it stands for."""

    def __init__(self, geometry: Geometry, space: Space) -> None:
        mesh, dim = space.mesh, geometry.dim
        self._geometry, self._space = geometry, space
        self._facets = mesh.facets[mesh.facets[:, 2] == SURFACE]
        self._labels = facet_sheets(geometry, mesh.points[mesh.surface_vertices])
        self._vertices = _facet_nodes(space, self._facets)[:, :dim]
        self._moved, self._sheets = self.nodes_of(space)

    def nodes_of(self, space: Space) -> tuple[Array, Array]:
        """Those between the facets' vertices, and the sheets of each."""
        return sheets_at(_facet_nodes(space, self._facets)[:, space.mesh.dim :], self._labels)

    def reached(self, points: Array, sheets: Array) -> Array:
        return onto_sheets(self._geometry, points, sheets, self._space.mesh.h / 2)

    def shifts(self) -> Array:
        space, moved = self._space, self._moved
        ends, shares = _edges_of(space, moved)
        shifts = np.zeros(space.points.shape)
        reached = along_edges(self._geometry, space.points[ends], shares, self._sheets)
        shifts[moved] = reached - space.points[moved]
        return _without_round_off(self._geometry, shifts)

    def with_walls_bent(self, shifts: Array) -> Array:
        """An edge that runs along a wall, from one of its faces to the other, bulges as they do."""
        geometry, space = self._geometry, self._space
        normals = np.zeros(space.points.shape)
        for label, sheet in enumerate(sheets_of(geometry).each):
            if not is_flat(sheet):
                own = np.unique(self._vertices[self._labels == label])
                normals[own] = sheet.normals(space.points[own])
        nodes = np.unique(space.cell_nodes[:, geometry.dim + 1 :])
        ends, shares = _edges_of(space, nodes)
        follows = np.abs(normals[ends].prod(axis=1).sum(axis=1)) > PARALLEL
        follows &= ~shifts[nodes].any(axis=1)
        nodes, ends, shares = nodes[follows], ends[follows], shares[follows]
        points = space.points + shifts
        is_free = ~geometry.on_wall(points[nodes])
        points[nodes] += is_free * bulges(space.points[ends], normals[ends], shares)
        points[self._moved] = onto_sheets(geometry, points[self._moved], self._sheets, np.inf)
        return _without_round_off(self._geometry, points - space.points)


def _facet_nodes(space: Space, facets: Array) -> Array:
    local = simplex.facet_nodes(space.points.shape[1], space.degree)[facets[:, 1]]
    return np.asarray(space.cell_nodes[facets[:, :1], local])


def _edges_of(space: Space, nodes: Array) -> tuple[Array, Array]:
    """For nodes on edges: the nodes at the ends, and the share of the way to the second."""
    places = np.empty(len(space.points), int)
    places[space.cell_nodes.ravel()] = np.arange(space.cell_nodes.size)
    cells, local = np.divmod(places[nodes], space.cell_nodes.shape[1])
    weights = simplex.barycentric_nodes(space.points.shape[1], space.degree)[local]
    return space.cell_nodes[cells[:, None], weights.argsort(axis=1)[:, -2:]], weights.max(axis=1)


def _without_round_off(geometry: Geometry, shifts: Array) -> Array:
    return np.where(np.abs(shifts) > ROUND_OFF * geometry.length, shifts, 0)


def _note_misses(task: Task, points: Array, misses: Array) -> None:
    steps = np.linalg.norm(misses, axis=1) * task.n / task.case.geometry.length
    if steps.max() > NOTICEABLE:
        where = point_text(points[steps.argmax()])
        task.suspicions.append(
            f"n = {task.n} is too coarse for its cells to follow the surface, as near {where}. "
            "Use a larger n"
        )
