"""Who pays for what follows from a case alone. A piece of work is made to seem to take an hour."""

import time

import pytest
from support import HEAT, solved

from phibench.cases import load_case
from phibench.geometry import shape, sheets
from phibench.meshes import making
from phibench.meshes.files import read_mesh, write_mesh
from phibench.methods.cutfem import cutting
from phibench.methods.measuring.harness import Trial
from phibench.methods.phifem import kinks
from phibench.methods.registry import find_method

HOUR = 3600
CORNERED = HEAT | {"boundary": "max(abs(x - 0.5), abs(y - 0.5)) - 0.31"}
HALF_HELD = [{"at": "boundary", "where": "x - 0.5", "temperature": "exact"}]
HELD = {"at": "boundary", "displacement": ["x", "y"]}
SLIDING = [HELD | {"where": "x"}, {"at": "boundary", "normal_displacement": 0}]


@pytest.fixture
def slowed(monkeypatch):
    """Makes each call of a function take an hour more, and returns the list of its calls."""
    calls = []
    monkeypatch.setattr(
        "phibench.common.pausing.perf_counter", lambda: time.perf_counter() + HOUR * len(calls)
    )

    def slow(owner, name):
        function = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: calls.append(1) or function(*given))
        return calls

    return slow


def hours(case, method, n, degree=1):
    """Of two laps."""
    trial = Trial(case, find_method(method), n, degree)
    return [trial.lap() // HOUR for _ in range(2)]


@pytest.mark.parametrize(
    "method, owner, name, keys",
    [
        ("phifem-dual", kinks, "_is_rough", CORNERED),
        ("fem-curved", sheets, "unfolded", CORNERED),
        ("cutfem", cutting, "solid_of", HEAT | {"conditions": HALF_HELD}),
    ],
)
def test_no_method_pays_for_describing_the_case(write_case, slowed, method, owner, name, keys):
    case, calls = load_case(write_case(**keys)), slowed(owner, name)
    assert hours(case, method, 8) == [0, 0] and (count := len(calls))
    assert hours(case, method, 12) == [0, 0] and len(calls) == count


def test_a_mesher_pays_for_a_section_that_it_makes_up(write_case, slowed):
    ring = "(hypot(x - 0.5, y - 0.5) - 0.3)^2 + 2 * (z - 0.5)^2 - 0.15^2"
    case = load_case(write_case(**HEAT | {"box": [[0, 1]] * 3, "boundary": ring}))
    slowed(sheets, "unfolded")
    assert min(hours(case, "fem", 6)) >= 1


@pytest.fixture
def drawn(write_case, tmp_path):
    (tmp_path / "a.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg"><circle cx="0" cy="0" r="10"/></svg>'
    )
    keys = {"shapes": {"part": "a.svg"}, "boundary": "part", "box": None, "exact": ["x", "y"]}
    return lambda **more: load_case(write_case(**keys | more))


def test_each_run_pays_once_for_a_tree_that_it_uses(drawn, slowed):
    held, sliding = drawn(conditions=[HELD]), drawn(conditions=SLIDING)
    manufactured = drawn()  # its boundary data are written with φ
    slowed(shape, "SignedDistance")
    assert hours(held, "fem", 12) == [0, 0]
    assert hours(sliding, "fem", 12) == hours(manufactured, "fem", 12) == [1, 1]
    for method in ("fem-curved", "phifem-dual", "cutfem"):
        assert hours(held, method, 12, 2) == hours(sliding, method, 12, 2) == [1, 1]


def test_in_3d_the_crests_pay_for_their_tree_once(slowed):
    held = load_case("torus", {"conditions": [{"at": "boundary", "temperature": "x"}]})
    needy = load_case("torus")
    slowed(shape, "SignedDistance")
    assert hours(held, "fem", 8) == [0, 0]
    assert hours(held, "fem-curved", 8, 2) == hours(needy, "fem-curved", 8, 2) == [1, 1]


def test_a_mesh_from_a_file_has_paid_for_its_tree(drawn, slowed, tmp_path):
    case, path = drawn(), tmp_path / "grid.npz"
    slowed(shape, "SignedDistance")
    write_mesh(path, making.timed_mesh(case, "grid", 12, 0))
    row = Trial(case, find_method("phifem-dual"), 12, 1).run(lambda: read_mesh(path)).row
    assert row["time_mesh"] // HOUR == row["time_total"] // HOUR == 1


def test_cutfem_does_not_pay_for_the_grid_of_the_others(slowed):
    case, calls = load_case("dirichlet"), slowed(making, "grid_mesh")
    assert hours(case, "cutfem", 8) == [0, 0]
    shared = Trial(case, find_method("cutfem"), 8, 1).run(
        lambda: making.timed_mesh(case, "grid", 8, 0)
    )
    assert shared.row["time_total"] < HOUR and not calls
    other = solved("dirichlet", "phifem-dual", 8)
    assert other["time_mesh"] > HOUR and shared.row["h"] == pytest.approx(other["h"])
