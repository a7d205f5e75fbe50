"""Degrees 4 to 8 in 2D, and 3 and 4 in 3D, against exact solutions."""

import meshio
import numpy as np
import pytest
from support import HEAT, orders, solved

from phibench.methods.fitted import condensing
from phibench.workflow.api import solve

METHODS = ("fem-graded", "fem-curved", "phifem-direct", "phifem-dual", "cutfem")
ELLIPSE = {
    "boundary": "((x - 0.5)/0.42)^2 + ((y - 0.5)/0.33)^2 - 1",
    "exact": ["sin(9*x) * exp(y)", "cos(8*y + 5*x)"],
}
BALL = HEAT | {
    "box": [[0, 1]] * 3,
    "boundary": "(x - 0.5)^2 + (y - 0.5)^2 + (z - 0.5)^2 - 0.17",
    "cad": {"shapes": [{"shape": "ball", "centre": [0.5] * 3, "radius": "sqrt(0.17)"}]},
    "exact": "sin(5*x) * exp(y) * cos(4*z)",
}


def conditions(method, held="displacement", loaded="traction"):
    """Mixed, for a method that takes them."""
    if method == "phifem-direct":
        return [{"at": "boundary", held: "exact"}]
    return [
        {"at": "boundary", "where": "0.47 - x", held: "exact"},
        {"at": "boundary", loaded: "exact"},
    ]


@pytest.mark.parametrize("method", METHODS[1:])  # on a smooth body, the first two are alike
@pytest.mark.parametrize(("degree", "levels"), [(4, (12, 24, 48)), (6, (7, 10, 14))])
def test_the_order_is_optimal_in_2d(write_case, method, degree, levels):
    case = write_case(**ELLIPSE, conditions=conditions(method))
    if degree == 6 and method.startswith("fem"):  # on coarser levels the bends set the cells' size
        levels = (14, 20, 28)
    l2, h1 = orders(case, method, levels, degree=degree)
    assert l2 > degree + 0.6 and h1 > degree - 0.4


@pytest.mark.parametrize("method", ["fem-curved", "phifem-direct", "phifem-dual", "cutfem"])
def test_the_order_is_optimal_at_degree_3_in_3d(write_case, method):
    case = write_case(**BALL | {"conditions": conditions(method, "temperature", "flux")})
    l2, h1 = orders(case, method, (6, 9, 12) if method == "fem-curved" else (5, 8), degree=3)
    assert l2 > 3.6 and h1 > 2.6


@pytest.mark.parametrize("method", METHODS)
def test_the_error_goes_down_to_round_off(write_case, method):
    case = write_case(conditions=conditions(method))
    assert solved(case, method, 14, 6)["l2"] < (1e-9 if method == "phifem-dual" else 5e-11)


@pytest.mark.parametrize("method", ["fem-curved", "phifem-dual", "cutfem"])
def test_both_solvers_agree_and_the_file_and_the_probe_are_right(method, tmp_path):
    direct = solved("kirsch", method, 16, 5, fields=tmp_path / "u.vtu")
    iterative = solved("kirsch", method, 16, 5, solver="iterative")
    assert iterative["l2"] == pytest.approx(direct["l2"], rel=0.01)
    assert direct["probe_hoop"] == pytest.approx(3e8, rel=2e-3) and not direct["message"]
    data = meshio.read(tmp_path / "u.vtu").point_data
    assert data["error"].max() < 1e-4 * np.abs(data["displacement"]).max()


@pytest.mark.parametrize("name", ["fem-curved", "phifem-dual", "cutfem"])
def test_an_interface_gains_from_degree_4(name):
    errors = [solved("inclusion", name, 16, degree)["l2"] for degree in (2, 4)]
    assert errors[1] < errors[0] / 30


def test_rubber_gains_from_degree_5(write_case):
    keys = {"material": {"E": 2, "nu": 0.4999}, "exact": ["sin(x) * exp(y)", "-cos(x) * exp(y)"]}
    assert solved(write_case(**keys, conditions=conditions("")), "fem-curved", 6, 5)["l2"] < 1e-6


@pytest.mark.parametrize("name", ["nafems-t4", "sliding-sector", "mixed-unaligned"])
def test_condensing_changes_no_result(name, monkeypatch):
    calls, pays = [], condensing.pays
    monkeypatch.setattr(condensing, "pays", lambda task: calls.append(pays(task)) or calls[-1])
    condensed = solved(name, "fem-curved", 3, 6)
    monkeypatch.setattr(condensing, "pays", lambda task: False)
    whole = solved(name, "fem-curved", 3, 6)
    assert calls[0] == (name != "sliding-sector") and condensed["dofs"] == whole["dofs"]
    assert condensed["h1"] == pytest.approx(whole["h1"], rel=1e-4)


def test_one_cell_along_the_box_is_enough_at_degree_4():
    row = solved("cavity", "fem-curved", 1, 4)
    assert row["dofs"] < 2000 and row["l2"] < 2e-3 and not row["message"]


def test_the_assembler_fenics_says_where_it_stops():
    row = solve("dirichlet", "phifem-dual", 4, 5, assembler="fenics")
    assert row["status"] == "unsupported" and "goes up to degree 4" in row["message"]
