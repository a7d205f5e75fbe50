"""The terms inside cut cells:   ∫ σ(u):∇v,   ∫ ρc u·v,   ∫ f·v   and the ghost penalty

    γ_g E/h² Σ_F ∫_ω(F) (u − u′)·(v − v′).

F is an inner facet of a cut cell, ω(F) the two cells that share it, and u′ the polynomial of the
other one. E is Young's modulus or the conductivity: with λ in it, the penalty would lock rubber.
Continued into the next cell, a polynomial of degree 8 can grow a millionfold, and the round-off of
its penalty would swamp the matrix. So no mode's penalty exceeds MOST_GAIN times its own ∫ u·u.
A grid has few shapes of cells and of such pairs, so all matrices come from tables.
"""

import numpy as np

from ...common.arrays import Array
from ...geometry.formulas.formula import InTime
from ...meshes import simplex
from ..elements.forms import Basis, stiffness
from ..elements.loads.remainders import Remainder
from ..elements.mapping import elevation, mass_root
from ..elements.matrices import CellSum, Matrix, nodes_of, scatter_matrix
from ..elements.spaces import node_positions
from ..elements.system import System
from .cells import CutCells
from .cutting import CutGrid
from .quadrature import Rule, volume_rules
from .subcells import round_off

GHOST = 0.01  # γ_g: more conditions the matrix better, and makes cut cells stiffer
MOST_GAIN = (
    1e4  # about the largest at degree 3. From 1e2 to 1e6, the errors differ by a factor of 2
)


def add_interior(system: System, cut: CutGrid, part: CutCells) -> Array:
    """Returns the weights (cell, node) that integrate polynomials over each cell's part."""
    case, k = part.grid.case, part.grid.degree
    side = case.sides[part.side.index]
    source, initial = (part.grid.remainder(side, each) for each in (side.source, side.initial))
    degree = 2 * k if case.time else 2 * k - 2
    nodes = simplex.nodes(case.dim, degree)
    weights = np.zeros((len(part.cells), len(nodes)))
    capacity = side.material.capacity if case.time else 0.0
    for rule in volume_rules(cut, side.index, 2 * k + 2, round_off(case.geometry)):
        weights += part.node_weights(rule, degree)
        if not side.source.is_zero:
            system.loads.append(_work(part, rule, source))
        if case.time:
            system.initial_momentum.append(capacity * _work(part, rule, initial)(0.0))

    dofs, slopes = part.dofs(part.cells), part.gradients(degree)
    system.loads.append(source.work(part.cells, dofs, system.size, whole=False))
    local = np.empty((len(part.cells), (dofs.shape[1] * dofs.shape[2]) ** 2))
    for kind, own in enumerate(slopes):
        alike = part.kinds[part.cells] == kind
        local[alike] = _stiffness(side.material.tensor(case.dim), weights[alike], own)
    system.stiffness += [scatter_matrix(local, dofs, system.size), _ghost_penalty(part)]
    if case.time:
        values = elevation(case.dim, k, degree)
        local = np.tensordot(weights, values[:, :, None] * values[:, None], axes=1)
        system.inertia.append(scatter_matrix(capacity * local, dofs, system.size))
        rest = initial.work(part.cells, dofs, system.size, whole=False)
        system.initial_momentum.append(capacity * rest(0.0))
    return weights


def _stiffness(law: Array, weights: Array, slopes: Array) -> Array:
    """Of cells of one kind. A table has a matrix for each node, so it pays for more cells."""
    by_table = len(weights) > len(slopes)
    own = np.eye(len(slopes)) if by_table else weights
    basis = Basis(slopes[..., 0], np.broadcast_to(slopes, (len(own), *slopes.shape)))
    found = stiffness(law, own, basis, basis).reshape(len(own), (slopes.shape[1] * len(law)) ** 2)
    return np.asarray(weights @ found if by_table else found)


def _work(part: CutCells, rule: Rule, load: Remainder) -> InTime:
    """∫ f·v, but for the remainder of a narrow f."""
    return part.work(rule, load.background.calmed(rule.cells, load.formula.at(rule.points)))


def _ghost_penalty(part: CutCells) -> Matrix:
    grid, block = part.grid, part.grid.case.components
    pairs, kinds = part.pairs
    nodes = np.hstack([nodes_of(part.dofs(cells)) for cells in pairs.T])
    scalar = CellSum(nodes, nodes, (grid.size // block,) * 2, 1)
    for kind, example in zip(*np.unique(kinds, return_index=True), strict=True):
        alike = nodes[kinds == kind]
        scalar.add(alike, alike, _pair_matrix(part, pairs[example]))
    found, unit = scalar.matrix, GHOST * part.side.material.modulus / grid.h**2 * np.eye(block)
    return Matrix((found.data * unit, found.indices, found.indptr), (grid.size,) * 2)


def _pair_matrix(part: CutCells, pair: Array) -> Array:
    dim, degree = part.grid.case.dim, part.grid.degree
    nodes = node_positions(part.grid.mesh.corners(pair), degree).reshape(1, -1, dim)
    first, second = part.lagrange(pair, np.tile(nodes, (2, 1, 1)), degree)
    # In orthonormal bases of the two cells, the jump's singular values are the roots of the gains.
    root = np.kron(np.eye(2), mass_root(dim, degree))
    _, gains, modes = np.linalg.svd(root @ np.hstack([first, -second]) @ np.linalg.inv(root))
    half = (np.minimum(gains, MOST_GAIN**0.5)[:, None] * modes)[: first.shape[1]] @ root
    return np.asarray(part.cell_volume * half.T @ half)
