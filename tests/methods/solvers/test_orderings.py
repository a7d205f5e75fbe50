"""Matrices so small or so dense that MUMPS's ordering for 3D would end the process."""

import numpy as np
import pytest
from scipy import sparse
from support import ROOT, solved

from phibench.methods.solvers import factors


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("block", [1, 3])
@pytest.mark.parametrize("nodes", [1, 2, 4, 60])
def test_a_full_matrix_is_solved(nodes, block, symmetric):
    size = nodes * block
    dense = np.eye(size) + np.tri(size) / size  # full only once its pattern is made symmetric
    dense = dense + dense.T if symmetric else dense
    matrix = sparse.bsr_matrix(dense, blocksize=(block, block))
    solve = factors.Factors(matrix, np.ones(size), symmetric, 3, 1).solve
    assert solve(dense @ np.arange(size)) == pytest.approx(np.arange(size))


def test_a_sparse_matrix_keeps_the_faster_ordering():
    band = sparse.diags([-1, 3.0, -1], [-1, 0, 1], (60_000, 60_000), "csr")
    assert factors._ordering(band, 3, 3) == factors.PORD


def test_a_body_within_one_cube_has_a_row():
    assert solved(ROOT / "tests/data/one-cell.yaml", "cutfem", 2, 1)["l2"] < 0.1
