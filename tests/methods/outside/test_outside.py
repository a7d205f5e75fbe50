"""NGSolve and the finite cell method, against exact solutions and published values."""

import pytest
import shapely
from support import HEAT, orders, solved

from phibench.cases.loading import BUILTIN
from phibench.methods import registry
from phibench.workflow.api import checked_trial, solve

BOTH = ("ngsolve", "finite-cell")
BALL = {"box": [[0, 1]] * 3, "boundary": "(x - 0.5)^2 + (y - 0.5)^2 + (z - 0.5)^2 - 0.17"}


def unchecked(case, method, n, degree, **overrides):
    """Without the reference, which would take longer than the solve."""
    row = checked_trial(case, method, n, degree, "direct", 0, "tables", overrides, ()).run().row
    assert row["status"] == "ok", row["message"]
    return row


@pytest.mark.parametrize(
    ("name", "degree"), [("mixed-unaligned", 4), ("lame", 3), ("inclusion", 2)]
)
def test_ngsolve_has_the_optimal_order_from_cad(name, degree):
    l2, h1 = orders(name, "ngsolve", (12, 20, 32), degree=degree)
    assert l2 > degree + 0.6 and h1 > degree - 0.4


@pytest.mark.parametrize("where", ["0.4 - x", "(x - 0.2)^2 + (y - 0.5)^2 - 0.1"])
@pytest.mark.parametrize("has_cad", [False, True])
def test_ngsolve_curves_its_cells_with_or_without_cad(write_case, where, has_cad):
    held = {"at": "boundary", "where": where, "displacement": "exact"}
    cad = {"shapes": [{"shape": "disc", "centre": [0.5, 0.5], "radius": "sqrt(1/8)"}]}
    conditions = [held, {"at": "boundary", "traction": "exact"}]
    case = write_case(conditions=conditions, cad=cad if has_cad else None)
    assert solved(case, "ngsolve", 12, 5)["l2"] < 1e-8


def test_ngsolve_opens_a_crack():
    assert solved("crack-opening", "ngsolve", 12, 3)["l2"] < 1e-5


def test_finite_cell_has_the_optimal_order():
    l2, h1 = orders("kirsch", "finite-cell", (12, 24, 48), degree=2)
    assert l2 > 2.6 and h1 > 1.6


@pytest.mark.parametrize("method", BOTH)
@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_convection_gives_the_value_of_nafems(method, solver):
    row = solved("nafems-t4", method, 24, 3, solver=solver)
    assert row["probe_edge"] == pytest.approx(18.25, rel=2e-3)


@pytest.mark.parametrize("method", BOTH)
@pytest.mark.parametrize("length", [1e-5, 1e3])
def test_sources_loads_and_convection_are_right_in_other_units(write_case, method, length):
    conditions = [
        {"at": "ymin", "temperature": "exact"},
        {"at": "boundary", "where": "x - L/4", "convection": {"h": "7/L", "ambient": "exact"}},
        {"at": "boundary", "flux": "exact"},
        {"at": "xmin", "flux": "exact"},
    ]
    keys = {"constants": {"L": length}, "box": [[0, "L"]] * 2, "conditions": conditions}
    keys |= {"boundary": "x^2 + y^2 - (0.8*L)^2", "exact": "sin(2*x/L) * exp(y/L) + j0(x/L)"}
    keys["cad"] = {"shapes": [{"shape": "disc", "centre": [0, 0], "radius": "0.8*L"}]}
    assert solved(write_case(**HEAT | keys), method, 8, 3)["l2"] < 1e-4


@pytest.mark.parametrize("method", BOTH)
def test_3d_from_formulas(write_case, method):
    assert solved("cavity", method, 3, 3)["l2"] < 2e-3
    held = {"at": "boundary", "where": "z - 0.3", "temperature": "exact"}
    keys = HEAT | BALL | {"conditions": [held, {"at": "boundary", "flux": "exact"}]}
    assert solved(write_case(**keys), method, 6, 2)["l2"] < 3e-3


@pytest.mark.parametrize("method", BOTH)
def test_a_cad_part_is_loaded_on_its_numbered_faces(method):
    ours = unchecked("bracket", "fem-curved", 8, 3)["probe_sag"]
    assert unchecked("bracket", method, 8, 2)["probe_sag"] == pytest.approx(ours, rel=0.04)


@pytest.mark.parametrize("method", BOTH)
def test_a_surface_from_a_file_has_data_that_hold_its_distance(method):
    assert solved("torus", method, 8, 2)["l2"] < 3e-3


@pytest.mark.parametrize("method", BOTH)
def test_an_outline_is_cut_out_of_the_box(write_case, tmp_path, method):
    corners = " ".join(f"{x},{y}" for x, y in shapely.Point(5, -5).buffer(2).exterior.coords)
    (tmp_path / "hole.svg").write_text(
        f'<svg xmlns="http://www.w3.org/2000/svg"><polygon points="{corners}"/></svg>'
    )
    keys = {"shapes": {"hole": "hole.svg"}, "exact": "sin(x/3) * exp(y/9)"}
    conditions = [{"at": "box", "temperature": "exact"}, {"at": "boundary", "flux": "exact"}]
    keys |= {"box": [[-10, 10]] * 2, "boundary": "-hole", "conditions": conditions}
    assert solved(write_case(**HEAT | keys), method, 16, 3)["l2"] < 5e-4


@pytest.mark.parametrize(
    ("method", "case", "reason"),
    [
        ("ngsolve", "flower", "steady problems only"),
        ("finite-cell", "flower", "steady problems only"),
        ("ngsolve", "sliding-sector", "normal"),
        ("finite-cell", "sliding-sector", "slide"),
        ("finite-cell", "inclusion", "an interface"),
    ],
)
def test_where_one_does_not_apply_its_row_says_why(method, case, reason):
    row = solve(case, method, 8)
    assert row["status"] == "unsupported" and reason in row["message"]


def test_finite_cell_refuses_a_distance_that_it_cannot_know(write_case):
    keys = HEAT | {"shapes": {"ring": str(BUILTIN / "torus.stl")}, "boundary": "ring - 0.1"}
    row = solve(write_case(**keys, box=[[-2, 2], [-2, 2], [-1, 1]]), "finite-cell", 8)
    assert row["status"] == "unsupported" and "distance to a shape" in row["message"]


def test_without_ngsolve_its_rows_say_how_to_install_it(monkeypatch):
    monkeypatch.setattr(registry.util, "find_spec", lambda name: None)
    row = solve("kirsch", "ngsolve", 8)
    assert row["status"] == "unsupported" and "pip install ngsolve" in row["message"]


def test_their_parameters_act():
    def dofs(**parameters):
        return unchecked("kirsch", "ngsolve", 3, 2, parameters=parameters)["dofs"]

    def error(**parameters):
        return unchecked("dirichlet", "finite-cell", 8, 3, parameters=parameters)["l2"]

    assert dofs(curvature=3) > 1.5 * dofs() and error(more_depth=-4) > 3 * error()
