"""mlhp's solution on boxes, as the same polynomials on the simplices within them."""

from functools import cache
from itertools import product
from typing import Any

import mlhp
import numpy as np
from numpy.polynomial import legendre

from ....common.arrays import Array
from ....meshes import simplex
from ...task import Field, Task


def fields(task: Task, cells: Any, basis: Any, unknowns: Any) -> list[Field]:
    geometry, dim = task.case.geometry, task.case.dim
    counts = geometry.cell_counts(task.n)
    steps, (samples, to_nodes) = geometry.extents / counts, _transfer(dim, task.degree)
    corners = np.column_stack(np.unravel_index(np.array(cells.expansionMap()), counts))
    origins = geometry.box[:, 0] + steps * corners
    points = (origins[:, None] + steps * samples).reshape(-1, dim)
    values = np.array(mlhp.vectorEvaluator(basis, unknowns)(*points.T.tolist()))
    nodal = to_nodes @ values.reshape(len(origins), 1, len(samples), -1)
    vertices = origins[:, None, None] + steps * simplex.kuhn_cells(dim)
    return [Field(vertices.reshape(-1, dim + 1, dim), nodal.reshape(-1, *nodal.shape[2:]))]


@cache
def _transfer(dim: int, degree: int) -> tuple[Array, Array]:
    """Points within the unit box, and from values there to those at its simplices' nodes.

    The trunk space has the polynomials of that degree, and those of it times the other coordinates.
    """
    samples = np.array(list(product(legendre.leggauss(degree + 1)[0], repeat=dim)))
    nodes = 2 * simplex.barycentric_nodes(dim, degree + dim - 1) @ simplex.kuhn_cells(dim) - 1
    table: Any = legendre.legvander2d if dim == 2 else legendre.legvander3d
    at_samples, at_nodes = (table(*np.moveaxis(x, -1, 0), [degree] * dim) for x in (samples, nodes))
    return (samples + 1) / 2, at_nodes @ np.linalg.inv(at_samples)
