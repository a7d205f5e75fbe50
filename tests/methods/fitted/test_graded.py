"""fem-graded regains the optimal order in the unknowns, and leaves a smooth body alone."""

import numpy as np
import pytest
import trimesh
from support import solved

from phibench.cases import load_case
from phibench.meshes.making import make_mesh
from phibench.meshes.mesh import signed_volumes


def orders_in_unknowns(case, method, degree, levels):
    rows = [solved(case, method, n, degree) for n in levels]
    errors = [[row["l2"], row["h1"]] for row in rows]
    return -2 * np.polyfit(np.log([row["dofs"] for row in rows]), np.log(errors), 1)[0]


@pytest.mark.parametrize(
    ("degree", "levels"), [(1, (16, 32, 64)), (2, (12, 24, 48)), (3, (8, 12, 20))]
)
def test_the_order_at_a_crack_tip(degree, levels):
    found = orders_in_unknowns("williams", "fem-graded", degree, levels)
    assert found == pytest.approx([degree + 1, degree], abs=0.35)


def heat(write_case, size, boundary, exact, conditions):
    """In the box [−size, size]², with formulas in X = x/size and Y = y/size."""
    boundary, exact = (
        text.replace("X", f"(x/{size})").replace("Y", f"(y/{size})") for text in (boundary, exact)
    )
    keys = {"physics": "heat", "material": {"conductivity": 1}, "box": [[-size, size]] * 2}
    return write_case(**keys, boundary=boundary, exact=exact, source=0, conditions=conditions)


@pytest.mark.parametrize("size", [1, 0.002])
def test_the_order_at_a_re_entrant_corner(write_case, size):
    exact = "(X^2 + Y^2)^(1/3) * cos(2/3 * atan2(-Y + X, -X - Y))"
    held = [{"at": at, "temperature": "exact"} for at in ("boundary", "box")]
    case = heat(write_case, size, "min(X, Y)", exact, held)
    assert orders_in_unknowns(case, "fem-curved", 2, (8, 16, 32))[1] < 0.8
    assert orders_in_unknowns(case, "fem-graded", 2, (8, 16, 32)) == pytest.approx([3, 2], abs=0.35)


def test_the_order_at_a_junction(write_case):
    held = [
        {"at": "boundary", "where": "-x", "temperature": 0},
        {"at": "box", "temperature": "exact"},
    ]
    case = heat(write_case, 1, "-Y", "(X^2 + Y^2)^(1/4) * sin(atan2(abs(Y), X) / 2)", held)
    assert orders_in_unknowns(case, "fem-graded", 2, (8, 16, 32)) == pytest.approx([3, 2], abs=0.35)


def test_a_tight_curve_gets_small_cells(write_case):
    held = [{"at": "box", "temperature": "exact"}]
    case = heat(write_case, 1, "0.03^2 - X^2 - Y^2", "X * (1 + 0.03^2 / (X^2 + Y^2))", held)
    graded, uniform = (solved(case, method, 128, 1) for method in ("fem-graded", "fem-curved"))
    assert graded["l2"] * graded["dofs"] < 0.7 * uniform["l2"] * uniform["dofs"]


def test_many_holes_do_not_refine_the_whole_mesh(write_case):
    """No point is far from a tight curve here, so there is nothing to grade away from."""
    holes = "cos(8 * pi * x) + cos(8 * pi * y) - 1.2"
    held = [{"at": "xmin", "displacement": "exact"}]
    loaded = [{"at": at, "traction": "exact"} for at in ("boundary", "box")]
    case = load_case(write_case(box=[[-1, 1]] * 2, boundary=holes, conditions=held + loaded))
    plain, graded = (make_mesh(case, kind, 64, 2) for kind in ("fitted", "fitted-graded"))
    assert len(graded.cells) < 1.5 * len(plain.cells)


def test_a_smooth_body_keeps_its_mesh():
    assert (
        len({solved("dirichlet", method, 12)["l2"] for method in ("fem-graded", "fem-curved")}) == 1
    )


def test_an_inner_edge_is_graded_in_3d(write_case):
    keys = {"box": [[-1, 1]] * 3, "boundary": "min(x, y)", "exact": ["x + 2*y", "z", "3*x - z"]}
    held = [{"at": at, "displacement": "exact"} for at in ("xmin",)]
    path = write_case(
        **keys, conditions=[*held, *({"at": at, "traction": "exact"} for at in ("boundary", "box"))]
    )
    plain, graded = (
        make_mesh(load_case(path), kind, 10, 2) for kind in ("fitted", "fitted-graded")
    )
    near = [(np.hypot(*mesh.points.T[:2]) < 0.15).sum() for mesh in (plain, graded)]
    assert near[1] > 1.5 * near[0]
    assert np.abs(signed_volumes(graded.points[graded.cells])).sum() == pytest.approx(
        6 * 6
    )  # determinants
    assert solved(path, "fem-graded", 10, 1)["h1"] < 1e-9


def test_a_faceted_part_gets_no_flat_cells(tmp_path):
    """The middle of an edge across two facets may project into the plane of its cell's others."""
    radii, heights = [0.1, 1, 1, 0.4, 0.4, 0.2, 0.2, 0.1, 0.1], [0, 0, 3, 3, 6, 6, 4, 4, 0]
    profile = np.column_stack([radii, np.divide(heights, 10)])
    trimesh.creation.revolve(profile, sections=24).export(tmp_path / "hub.stl")
    case = load_case(tmp_path / "hub.stl")
    mesh = make_mesh(case, "fitted-graded", 14, 1)
    corners = mesh.points[mesh.cells]
    assert (np.abs(signed_volumes(corners)) > 1e-4 * np.ptp(corners, axis=1).max(axis=1) ** 3).all()
    graded, plain = (solved(tmp_path / "hub.stl", m, 14, 1) for m in ("fem-graded", "fem-curved"))
    assert graded["h1"] < plain["h1"]


def test_a_held_face_beside_a_cooled_one_is_graded():
    """Their corner is like r log r, which NAFEMS T4 has."""
    graded, plain = (solved("nafems-t4", method, 16, 2) for method in ("fem-graded", "fem-curved"))
    assert graded["l2"] < plain["l2"] / 5 and graded["dofs"] < 1.5 * plain["dofs"]
