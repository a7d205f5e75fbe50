"""The shifted boundary method, against its theory and against its form in UFL."""

import subprocess
import sys

import pytest
from support import HEAT, orders, solved

METHOD = "shifted-boundary"


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_it_has_its_published_order(degree):
    found = orders("dirichlet-unrelated", METHOD, (16, 32, 64, 128), degree=degree)
    assert found[0] > degree + 0.9 and found[1] > degree - 0.05


@pytest.mark.parametrize("keys", [{"exact": ["x^2 - x*y", "y^2 + 3*x"]}, HEAT | {"exact": "x*y"}])
@pytest.mark.parametrize("boundary", ["(x - 0.5)^2 + (y - 0.5)^2 - 1/8", "x^2 + y^2 - 0.7"])
def test_it_reproduces_a_polynomial_also_where_the_body_meets_the_box(write_case, keys, boundary):
    kind = "temperature" if "physics" in keys else "displacement"
    conditions = [{"at": "boundary", kind: "exact"}]
    conditions += [{"at": "box", kind: "exact"}] * boundary.startswith("x")
    case = write_case(**keys | {"boundary": boundary, "conditions": conditions})
    assert solved(case, METHOD, 11, degree=2)["h1"] < 1e-9


@pytest.mark.parametrize(("case", "degree"), [("dirichlet-unrelated", 2), ("heat-bdf2", 1)])
def test_the_tables_have_the_errors_of_the_forms(case, degree):
    """They differ in that the forms interpolate the data and the shift."""
    ours, ufl = (solved(case, METHOD, 32, degree, assembler=a) for a in ("tables", "fenics"))
    assert (ours["dofs"], ours["assembler"], ufl["assembler"]) == (ufl["dofs"], "tables", "ufl")
    assert (ours["l2"], ours["h1"]) == pytest.approx((ufl["l2"], ufl["h1"]), rel=5e-3)


@pytest.mark.parametrize("assembler", ["tables", "fenics"])
def test_it_may_use_multigrid(assembler):
    direct, iterative = (
        solved("dirichlet", METHOD, 64, solver=solver, assembler=assembler)
        for solver in ("direct", "iterative")
    )
    assert iterative["l2"] == pytest.approx(direct["l2"], rel=1e-4)
    assert iterative["iterations"] < 25


def test_the_tables_need_no_dolfin():
    script = "import sys; from phibench.workflow.api import solve; "
    script += f"print(solve('dirichlet', '{METHOD}', 8)['status'], 'dolfin' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "ok False\n"
