"""What a plug-in with a mesh of its own is given, how its answer is measured, and sweeps."""

import gmsh
import numpy as np
import pandas as pd
import pytest
import sympy
from support import HEAT, ROOT, orders, phibench, solved

from phibench.cases import InputError, load_case
from phibench.geometry.files import kernel
from phibench.geometry.skins.skin import Skin
from phibench.meshes.making import make_mesh
from phibench.methods import Task
from phibench.workflow.api import solve
from phibench.workflow.planning.plan import Plan

# It knows the answer, and spoils it by a known share.
ORACLE = """
import time
import numpy as np
from phibench.methods import Solution

NAME = "oracle"
MESH = "own"
FAMILY = "fitted"
PARAMETERS = {{"off": 0.001, "word": "a"}}

def solve(task):
    task.clock.start("mesh")
    time.sleep(0.01)
    task.clock.start("solve")
    exact, level_set = task.case.sides[0].exact, task.case.geometry.level_set
    first = []

    def at(points):
        values = (1 + task.parameters["off"]) * exact(points)
        {more}
        return values

    return Solution(7, at=at, h=0.123)
"""


@pytest.fixture
def oracle(tmp_path):
    def write(more=""):
        (path := tmp_path / "oracle.py").write_text(ORACLE.format(more=more))
        return str(path)

    return write


def task_for(name, n=8):
    case = load_case(name, check=False)
    return Task(case, make_mesh(case, "own", n), n, 2)


@pytest.mark.parametrize(
    ("name", "volume"),
    [
        ("kirsch", 0.01 - np.pi * 0.025**2 / 4),
        ("cavity", 1 - np.pi * 0.6**3 / 6),
        ("bracket", None),
    ],
)
def test_the_cad_file_and_the_surface_are_the_body(name, volume):
    task = task_for(name, 12)
    volume = volume or task.case.shapes[0].skin.volume
    path, dim = task.cad_file(), task.case.dim
    with kernel.model({}):
        shapes = gmsh.model.occ.importShapes(str(path))
        assert sum(gmsh.model.occ.getMass(*each) for each in shapes) == pytest.approx(volume, 1e-3)
        centre = gmsh.model.occ.getCenterOfMass(*shapes[0])[:dim]
        corners = np.reshape(gmsh.model.occ.getBoundingBox(*shapes[0]), (2, 3))[:, :dim]
    points, facets = task.surface()
    assert Skin(points, facets).volume == pytest.approx(volume, rel=0.02)
    size = task.case.geometry.length
    assert corners == pytest.approx(np.array([points.min(0), points.max(0)]), abs=0.01 * size)
    assert task.case.geometry.in_box(np.array(centre))


def test_a_body_that_cad_does_not_know_has_no_file():
    assert task_for("flower").cad_file() is None and task_for("torus").cad_file() is None


def test_a_formula_has_a_form_in_plain_sympy(write_case):
    text = (
        "abs(x - 0.3) * hypot(x, y) / (1 + max(x, y, 0.2)) + j0(x) * log10(2 + y) + sign(y - 0.6)"
    )
    source = (
        load_case(write_case(**HEAT | {"exact": None, "source": text, "conditions": HELD}))
        .sides[0]
        .source
    )
    points = np.random.default_rng(0).random((20, 2))
    found = [
        source.symbolic[0].subs(dict(zip(sympy.symbols("x y"), p, strict=True))) for p in points
    ]
    assert np.array(found, float) == pytest.approx(source(points)[:, 0])
    with pytest.raises(ValueError, match=r"torus\.stl"):
        _ = load_case("torus", check=False).geometry.level_set.symbolic


HELD = [{"at": "boundary", "temperature": 0}]


@pytest.mark.parametrize("name", ["kirsch", "ball"])
def test_a_function_of_points_is_measured_by_its_own_values(oracle, name):
    row = solved(name, oracle(), 4, 2)
    assert (row["l2"], row["h1"]) == pytest.approx((1e-3, 1e-3), rel=0.01)
    assert (row["h"], row["dofs"], row["message"]) == (0.123, 7, "") and row["time_mesh"] >= 0.01


def test_where_it_has_no_value_a_fit_stands_in(oracle):
    row = solved("kirsch", oracle("values[level_set(points) > -1e-5] = np.nan"), 16, 2)
    assert row["l2"] == pytest.approx(1e-3, rel=0.02)
    assert row["probe_hoop"] == pytest.approx(3.003e8, rel=0.01)


def test_work_that_waits_for_the_first_call_is_on_the_clock(oracle):
    row = solved("kirsch", oracle("first or first.append(time.sleep(0.3))"), 4, 2)
    assert row["time_total"] > 0.25


@pytest.mark.parametrize(
    ("more", "reason"),
    [("values = values.T", "`at` gave the shape"), ("values *= np.nan", "hardly a value")],
)
def test_a_faulty_function_is_explained(oracle, more, reason):
    row = solve("kirsch", oracle(more), 4, 2)
    assert row["status"] == "failed" and reason in row["message"]


def test_a_sweep_and_a_list_of_degrees_reach_the_report(oracle, write_case, tmp_path):
    estimated = write_case(**HEAT | {"exact": None, "source": 1, "conditions": HELD})
    shared = "size=quick", "levels=6,8", "repeats=0", f"plugins={oracle()}"
    own = "cases=kirsch", "methods=oracle", "degree=1,2", "sweep={off: [0.01, 0.002], word: [b, c]}"
    done = phibench("run", "--config", *shared, *own, "race_degree=1", cwd=tmp_path)
    assert done.returncode == 0, done.stderr[-3000:]
    results = tmp_path / "results"
    rows = pd.read_csv(results / "studies" / "sweep.csv")
    assert list(rows.l2) == pytest.approx([0.01, 0.002, 0.001, 0.001], rel=0.01)
    assert list(rows.meaning) == ["0.01", "0.002", "b", "c"] and set(rows.n) == {8}
    assert (results / "figures" / "study-sweep.lines1.svg").exists()
    ladders = pd.read_csv(results / "results.csv")
    assert sorted(zip(ladders.degree, ladders.n, strict=True)) == [(1, 6), (1, 8), (2, 6), (2, 8)]
    page = (results / "case-kirsch.html").read_text()
    assert "Convergence at degree 1" in page and "Convergence at degree 2" in page

    own = f"cases={estimated}", "methods=fem,phifem-direct", "sweep={ghost: [1, 1000]}"
    done = phibench("run", "sweep", "--config", *shared, *own, cwd=tmp_path)
    assert done.returncode == 0, done.stderr[-3000:]
    rows = pd.read_csv(results / "studies" / "sweep.csv")
    assert set(rows.method) == {"phifem-direct"} and set(rows.error_kind) == {"estimate"}


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"ghots": [1]}, "sweep.*ghost"),
        ({"ghost": [-1]}, "sweep.ghost"),
        ({"ghost": []}, "sweep.ghost"),
        ({"grading": [0.2]}, "none of the run's methods has the parameter grading"),
    ],
)
def test_a_faulty_sweep_is_refused(sweep, message):
    with pytest.raises(InputError, match=message):
        Plan({"cases": "kirsch", "methods": "phifem-dual", "sweep": sweep})


def test_the_example_with_scikit_fem_is_short_and_has_its_order(write_case):
    path = ROOT / "docs" / "examples" / "skfem_heat.py"
    assert len(path.read_text().splitlines()) < 80
    l2, h1 = orders(write_case(**HEAT), str(path), (16, 32, 64), degree=2)
    assert l2 > 2.7 and h1 > 1.7
