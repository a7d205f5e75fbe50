"""The strip of a grid in xfem: the mapping that curves it, and integrals on its cut cells.

NGSolve assembles on discontinuous elements, and a change of basis carries the result to our
Lagrange unknowns. Data enter as trial functions, so that a time step needs no assembly.
"""

from collections.abc import Callable
from functools import cached_property, reduce
from operator import add
from typing import Any

import ngsolve
import numpy as np
import xfem
from netgen import meshing
from scipy import sparse
from scipy.sparse import csr_matrix
from xfem.lsetcurv import LevelSetMeshAdaptation

from ...cases.arrays import Array
from ...cases.case import Role, Side
from ...cases.formulas.formula import Formula, InTime
from ...meshes import simplex
from ...meshes.mesh import without_unused
from ..elements.mapping import Sites, apply_table, projection, rule
from ..elements.spaces import node_positions
from ..elements.unfitted import ActiveGrid

Form = Callable[[Any, Any], Any]  # from trial and test functions to a sum of integrals
ngsolve.ngsglobals.msg_level = 0


class CutStrip:
    """Its coordinates start at the box's corner, and are in box lengths."""

    def __init__(self, grid: ActiveGrid) -> None:
        self.grid, self.cells, geometry = grid, grid.strip, grid.case.geometry
        points, cells = without_unused(grid.mesh.points, grid.mesh.cells[self.cells])
        mesh = meshing.Mesh(dim=2)
        mesh.AddPoints(np.pad((points - geometry.box[:, 0]) / geometry.length, ((0, 0), (0, 1))))
        # NGSolve's reference triangle ends with the vertex that ours starts with.
        mesh.AddElements(2, mesh.AddRegion("strip", 2), np.roll(cells, -1, axis=1).copy(), base=0)
        self.mesh = ngsolve.Mesh(mesh)

        straight = node_positions(points[cells], grid.degree)
        phi = geometry.level_set(straight) / (geometry.slope * geometry.length)
        mapping = LevelSetMeshAdaptation(
            self.mesh, grid.degree, threshold=0.2, discontinuous_qn=True
        )
        self.deformation = mapping.CalcDeformation(self._function(phi))
        self.level_set = mapping.lset_p1
        self.normal = ngsolve.Normalize(ngsolve.grad(self.level_set))
        nodes = simplex.nodes(2, grid.degree).tolist()
        everywhere = self.mesh.MapToAllElements(
            ngsolve.IntegrationRule(nodes, [0] * len(nodes)), ngsolve.VOL
        )
        self.geometry = straight + geometry.length * self.deformation(everywhere).reshape(
            straight.shape
        )
        self.vertex_values = phi[:, :3]

    def mapped(self, cells: Array) -> Array:
        """The nodes of any cells of the grid, after the mapping."""
        mesh = self.grid.mesh
        nodes = node_positions(mesh.corners(cells), self.grid.degree)
        curved = np.isin(cells, self.cells)
        nodes[curved] = self.geometry[np.searchsorted(self.cells, cells[curved])]
        return nodes

    def _space(self, degree: int, shape: tuple[int, ...], jumps: bool = False) -> Any:
        return (ngsolve.VectorL2 if shape else ngsolve.L2)(self.mesh, order=degree, dgjumps=jumps)

    def _to_modal(self, degree: int) -> Array:
        """From nodal values to NGSolve's coefficients; the same in every cell."""
        element = self._space(degree, ()).GetFE(ngsolve.ElementId(ngsolve.VOL, 0))
        return np.linalg.inv([np.array(element.CalcShape(*x)) for x in simplex.nodes(2, degree)])

    def _function(self, nodal: Array) -> Any:
        degree = simplex.degree_of(2, nodal.shape[1])
        function = ngsolve.GridFunction(self._space(degree, ()))
        function.vec.FV().NumPy()[:] = (nodal @ self._to_modal(degree).T).ravel()
        return function

    def function(self, formula: Formula) -> Any:
        return self._function(formula(Sites(self.geometry, simplex.nodes(2, 3)).points))

    def _marks(self, chosen: Array) -> Any:
        return ngsolve.BitArray(chosen[self.cells].tolist())

    def _measure(self, domain: Any, cells: Array, more_order: int = 0) -> Any:
        options = {"definedonelements": self._marks(cells), "deformation": self.deformation}
        return xfem.dCut(
            self.level_set, domain, order=2 * self.grid.degree + 2 + more_order, **options
        )

    def dx(self, side: Side) -> Any:
        return self._measure(
            xfem.POS if side.index else xfem.NEG, self.grid.mesh.sides[:, side.index]
        )

    @cached_property
    def _curve_measures(self) -> list[Any]:
        """A cell in which a condition ends takes many more points."""
        mesh, cut = self.grid.mesh, self.grid.mesh.roles != Role.INTERIOR
        rough = np.zeros(len(cut), bool)
        if self.grid.case.switches("curve"):
            nodes = node_positions(mesh.corners(np.flatnonzero(cut)), 6)
            rough[cut] = np.ptp(self.grid.case.match("curve", nodes), axis=1) > 0
        parts = ((cut & ~rough, 0), (rough, 40))
        return [self._measure(xfem.IF, cells, more) for cells, more in parts if cells.any()]

    def on_curve(self, integrand: Any) -> Any:
        """Its integral over φ = 0."""
        return reduce(add, (integrand * measure for measure in self._curve_measures))

    def patches(self, side: Side) -> Any:
        """On each pair of active cells that share a facet, of which one at least is cut."""
        cut, active = self.grid.mesh.roles != Role.INTERIOR, self.grid.mesh.sides[:, side.index]
        facets = xfem.GetFacetsWithNeighborTypes(
            self.mesh, a=self._marks(cut), b=self._marks(active), bnd_val_a=False, bnd_val_b=False
        )
        return xfem.dFacetPatch(definedonelements=facets, deformation=self.deformation)

    def _change(self, degree: int, dofs: Array, rows: Array, size: int) -> csr_matrix:
        """From our unknowns, `dofs` (cell, node, component) on some rows, to NGSolve's."""
        _, nodes, components = dofs.shape
        slots = np.arange(components * len(self.cells) * nodes).reshape(components, -1, nodes)
        entries = np.ones(dofs.size), (slots[:, rows].ravel(), np.moveaxis(dofs, 2, 0).ravel())
        blocks = sparse.kron(sparse.identity(slots.size // nodes), self._to_modal(degree), "csr")
        return csr_matrix(blocks @ csr_matrix(entries, (slots.size, size)))

    def unknowns(self, side: Side) -> csr_matrix:
        grid, u = self.grid, self.grid.primaries[side.index]
        rows = np.flatnonzero(grid.mesh.sides[self.cells, side.index])
        dofs = u.dofs(self.cells[rows])
        return self._change(grid.degree, dofs, rows, grid.size)

    def matrix(
        self, form: Form, trial_degree: int | None = None, jumps: bool = False
    ) -> csr_matrix:
        """In NGSolve's basis."""
        test = self._space(self.grid.degree, self.grid.shape, jumps)
        trial = self._space(trial_degree, self.grid.shape) if trial_degree else test
        spaces = {"trialspace": trial, "testspace": test} if trial_degree else {"space": test}
        bilinear = ngsolve.BilinearForm(**spaces, check_unused=False)
        bilinear += form(trial.TrialFunction(), test.TestFunction())
        values, columns, starts = (np.array(array) for array in bilinear.Assemble().mat.CSR())
        matrix = csr_matrix((values, columns, starts.astype(int)), (test.ndof, trial.ndof))
        matrix.eliminate_zeros()
        return matrix

    def load(self, side: Side, form: Form, data: Callable[[Array], InTime]) -> InTime:
        """The form with `data`, a function of points, in the place of the trial function."""
        degree, components = self.grid.data_degree, self.grid.case.components
        count = len(self.cells) * len(simplex.nodes(2, degree)) * components
        dofs = np.arange(count).reshape(len(self.cells), -1, components)
        change = self._change(degree, dofs, np.arange(len(dofs)), dofs.size)
        matrix = csr_matrix(self.unknowns(side).T @ (self.matrix(form, degree) @ change))
        used = np.flatnonzero(matrix.getnnz(axis=0).reshape(len(dofs), -1).any(axis=1))
        if not len(used):
            return lambda time: np.zeros(self.grid.size)
        matrix = matrix[:, dofs[used].ravel()]
        samples = data(Sites(self.geometry[used], rule(2, 2 * degree)[0]).points)
        return lambda time: matrix @ apply_table(projection(2, degree), samples(time)).ravel()
