"""The paper's values on its coarse grids. The default run compares the fine ones."""

import pytest
from support import orders, solved

from phibench.reports.analysis.published import published

COARSE = list(published().query("n <= 41").itertuples())


@pytest.mark.parametrize("point", COARSE, ids=lambda p: f"{p.case}-{p.method}-{p.n:g}")
def test_published_errors(point):
    row = solved(point.case, point.method, int(point.n))
    assert row["l2_paper"] == pytest.approx(point.l2, rel=point.l2_tolerance, abs=0)
    assert row["h1_paper"] == pytest.approx(point.h1, rel=point.h1_tolerance, abs=0)


@pytest.mark.parametrize(
    ("case", "method"),
    [
        ("dirichlet", "fem"),
        ("mixed-aligned", "fem"),
        ("mixed-unaligned", "fem-penalized"),
        ("interface", "fem"),
    ],
)
def test_straight_cells_are_of_second_order_as_in_the_paper(case, method):
    assert orders(case, method, [16, 32, 64])[0] == pytest.approx(2, abs=0.2)


def test_the_penalty_hardly_matters():
    errors = [
        solved("mixed-unaligned", "fem-penalized", 33, overrides={"parameters": {"epsilon": e}})[
            "l2"
        ]
        for e in (1e-8, 1e-10, 1e-12)
    ]
    assert errors[0] != errors[1]
    assert errors == pytest.approx([errors[1]] * 3, rel=0.01)
