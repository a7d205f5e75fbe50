"""The compiled kernels against dense algebra, at each block size."""

import numpy as np
import pytest
from scipy import linalg, sparse

from phibench.methods.elements import kernels, matrices
from phibench.methods.solvers import factors, multigrid

NODES = 23


@pytest.fixture(params=[1, 2, 3])
def block(request):
    return request.param


def random_cells(block, seed=0):
    """Positive definite cell matrices, and their dofs. A cell may hold a node twice."""
    random = np.random.default_rng(seed)
    nodes = np.column_stack([np.arange(NODES), random.integers(NODES, size=(NODES, 2))])
    roots = random.standard_normal((NODES, 3 * block, 3 * block))
    return roots @ roots.swapaxes(1, 2), block * nodes[..., None] + np.arange(block)


def random_matrix(block, seed=0):
    return matrices.scatter_matrix(*random_cells(block, seed), block * NODES)


def assert_same(found, expected):
    found = found.toarray() if sparse.issparse(found) else found
    np.testing.assert_allclose(found, expected, atol=1e-12 * np.abs(expected).max(), rtol=0)


def test_cell_matrices_are_summed(block):
    local, dofs = random_cells(block)
    local, expected = np.triu(local, -1), np.zeros((block * NODES,) * 2)
    flat = dofs.reshape(NODES, -1)
    np.add.at(expected, (flat[:, :, None], flat[:, None, :]), local)
    assert_same(matrices.scatter_matrix(local, dofs, len(expected)), expected)


def test_sums_products_and_parts(block):
    terms = [
        random_matrix(block, 1),
        sparse.triu(random_matrix(block, 2)),
        sparse.eye(block * NODES),
    ]
    matrix, dense = matrices.total(terms, block), sum(term.toarray() for term in terms)
    assert_same(matrix, dense)
    vector = np.sin(np.arange(len(dense)))
    assert_same(matrices.product(matrix, vector), dense @ vector)
    rows, columns = np.arange(NODES) % 3 == 0, np.arange(NODES) % 2 == 0
    part = matrices.submatrix(matrix, np.flatnonzero(rows), np.flatnonzero(columns))
    assert_same(part, dense[rows.repeat(block)][:, columns.repeat(block)])
    assert_same(matrices.in_columns(matrix, columns), dense * columns.repeat(block))


def test_scaling_gives_a_unit_diagonal_and_cuts_off_what_is_fixed(block):
    matrix, fixed = random_matrix(block), np.arange(block * NODES) % 5 == 0
    scale = ~fixed / np.sqrt(matrix.diagonal())
    expected = scale[:, None] * matrix.toarray() * scale + np.diag(fixed)
    assert_same(factors.scaled(matrix, factors.unit_scale(matrix, fixed)), expected)


@pytest.mark.parametrize("coarse_nodes", [7, 4 * NODES], ids=["coarser", "with more blocks"])
def test_the_galerkin_product(block, coarse_nodes):
    matrix = random_matrix(block)
    step = sparse.random(NODES, coarse_nodes, 0.3, "csr", random_state=0)
    whole = np.kron(step.toarray(), np.eye(block))
    assert_same(multigrid.galerkin(matrix, step, step.T.tocsr()), whole.T @ matrix @ whole)


@pytest.mark.parametrize("unit", [1e-60, 1, 1e60])
def test_a_sweep_is_symmetric_gauss_seidel_in_any_units(block, unit):
    matrix = random_matrix(block) * unit
    dense, node = matrix.toarray(), np.arange(block * NODES) // block
    load, expected = unit * np.cos(node), np.zeros(len(node))
    level, x = multigrid.Level(matrix, sparse.eye(NODES, format="csr")), np.empty(len(node))
    for from_zero in (True, False):
        for triangle in (node[:, None] >= node, node[:, None] <= node):
            expected += linalg.solve(dense * triangle, load - dense @ expected)
        residual = level.sweep(load, x, from_zero)
        assert x == pytest.approx(expected, abs=1e-5 * np.abs(expected).max())
        if from_zero:
            assert residual == pytest.approx(load - dense @ x, abs=1e-5 * unit)


def test_a_kernel_refuses_an_array_that_it_would_misread():
    matrix = random_matrix(1)
    for vector in (np.ones(NODES, "f4"), np.ones(2 * NODES)[::2]):
        with pytest.raises(TypeError, match="contiguous array of float64"):
            matrices.product(matrix, vector)


def test_kernels_from_another_source_or_python_are_refused(tmp_path, monkeypatch):
    folder, source = kernels._SOURCE.parent, tmp_path / "kernels.cpp"
    source.write_text(kernels._SOURCE.read_text() + "\n")
    monkeypatch.setattr(kernels, "_SOURCE", source)
    with pytest.raises(ImportError, match=r"not built.*make setup"):
        kernels._load()
    for library in folder.glob("_kernels*.so"):
        (tmp_path / library.name).symlink_to(library)
    with pytest.raises(ImportError, match=r"older source.*make setup"):
        kernels._load()
