"""General evidence finds a wrong row that falls into no known trap."""

import re

import numpy as np
import pytest
from scipy.special import j0, j1, jn_zeros
from support import HEAT, ROOT, solved

from phibench.cases import load_case
from phibench.methods.measuring import refinements
from phibench.methods.measuring.reference import checked_reference

L_SHAPE = "max(max(abs(x - 0.5), abs(y - 0.5)) - 0.4, -max(0.5 - x, 0.5 - y))"
POISSON = HEAT | {
    "exact": None,
    "source": 12,
    "conditions": [{"at": "boundary", "temperature": 0}],
    "probes": [{"name": "centre", "field": "temperature", "at": [0.5, 0.5]}],
}
SPOILT = """
from dataclasses import replace
import numpy as np
from phibench.methods.fitted import fem_curved
NAME = "spoilt"
MESH = "fitted"
def solve(task):
    task.suspicions.append("it is spoilt")
    (solution,) = fem_curved.solve(task)
    fields = [replace(field, values={}) for field in solution.fields()]
    return replace(solution, fields=lambda: fields)
"""


def spoilt(tmp_path, values):
    (path := tmp_path / "spoilt.py").write_text(SPOILT.format(values))
    return str(path)


@pytest.mark.parametrize("exact", [None, "1/8 - (x - 0.5)^2 - (y - 0.5)^2"])
def test_a_row_has_a_message_once_it_is_five_per_cent_off(write_case, tmp_path, exact):
    path = write_case(**POISSON | {"exact": exact})
    assert solved(path, spoilt(tmp_path, "1.04 * field.values"), 16)["message"] == ""
    message = solved(path, spoilt(tmp_path, "1.06 * field.values"), 16)["message"]
    assert "by 6.0 % in the temperature and by 6.0 % at the probe centre; it is spoilt" in message


def test_a_temperature_is_held_against_its_range(write_case, tmp_path):
    path = write_case(**POISSON | {"conditions": [{"at": "boundary", "temperature": 293}]})
    assert solved(path, "fem-curved", 16)["message"] == ""
    message = solved(path, spoilt(tmp_path, "field.values + 0.02"), 16)["message"]
    assert "by 16 % at the probe centre" in message


def test_a_probe_at_a_singular_corner_makes_the_reference_doubtful(write_case):
    def row(x):
        probes = [{"name": "q", "field": "flux_x", "at": [x, 0.5]}]
        return solved(write_case(**POISSON | {"boundary": L_SHAPE, "probes": probes}), "fem", 32)

    assert re.search("has not converged: .* % at the probe q", row(0.5)["message"])
    assert row(0.2)["message"] == ""


def test_a_long_time_step_is_found_though_the_reference_shares_it(write_case):
    def message(step):
        keys = {"initial": 1, "source": None, "time": {"end": 0.03, "step": step, "scheme": "bdf2"}}
        return solved(write_case(**POISSON | keys), "fem-curved", 16)["message"]

    assert "the time step is too long" in message(0.015)
    assert message(0.001) == ""


def test_a_load_on_a_patch_too_small_to_find_is_not_lost_silently(write_case):
    heated = {"at": "boundary", "where": "abs(x - 0.51234) - 1e-7", "flux": 1e7}
    path = write_case(**POISSON | {"conditions": [heated, *POISSON["conditions"]]})
    assert "condition 1" in solved(path, "phifem-dual", 16)["message"]


def test_a_thin_wall_that_does_no_harm_is_no_alarm(write_case):
    fin = "min(hypot(x - 0.5, y - 0.5) - 0.3, max(abs(y - 0.5) - 0.01, abs(x - 0.7) - 0.2))"
    assert solved(write_case(**HEAT, boundary=fin), "phifem-dual", 32)["message"] == ""


def test_the_reference_is_graded_towards_a_crack_tip():
    """On an even mesh of n = 128 the sway is 2.5 % short of its limit, 5.70e-3."""
    case = load_case(ROOT / "tests" / "data" / "hard-parts" / "edge-crack.yaml")
    reference = checked_reference(case, 32, 2)
    assert reference.readings.probes["sway"] == pytest.approx(5.70e-3, rel=0.005)
    assert not reference.doubts


@pytest.mark.parametrize("exact", [None, "1/8 - (x - 0.5)^2 - (y - 0.5)^2"])
def test_a_wrong_flux_is_found_where_u_is_right(write_case, tmp_path, exact):
    path = write_case(**POISSON | {"exact": exact, "probes": None})
    ripple = spoilt(tmp_path, "field.values + 1.9e-3 * (np.arange(6) > 2)[:, None]")
    row = solved(path, ripple, 32)
    assert row["l2"] < 0.03 and row["h1"] > 0.25
    assert "% in the heat flux" in row["message"]


def test_a_false_peak_is_found_though_no_norm_sees_it(write_case, tmp_path):
    needle = "[[[0.5, 0.6], [0.5001, 0.6], [0.5, 0.6001]]]"
    text = SPOILT.format("field.values").replace(
        "    return replace(solution",
        f"    at = np.array({needle})\n"
        "    values = 1/8 - ((at - 0.5)**2).sum(-1, keepdims=True) + [[0], [2e-3], [0]]\n"
        "    fields.append(replace(fields[0], geometry=at, values=values))\n"
        "    return replace(solution",
    )
    (plugin := tmp_path / "spoilt.py").write_text(text)
    row = solved(write_case(**POISSON), str(plugin), 16)
    assert row["h1"] < 0.01
    assert "its heat flux has a false peak of 60 at (0.5" in row["message"]


def test_a_jump_in_temperature_is_no_alarm_though_its_flux_has_no_norm(write_case):
    hot = {"at": "boundary", "where": "y - 0.5", "temperature": 1}
    keys = {"source": None, "conditions": [hot, *POISSON["conditions"]]}
    row = solved(write_case(**POISSON | keys), "fem-curved", 48)
    assert row["probe_centre"] == pytest.approx(0.5, abs=0.005)
    assert row["message"] == ""


def test_a_body_without_flux_is_no_alarm(write_case):
    row = solved(write_case(**HEAT | {"exact": "3"}), "phifem-dual", 16, 1)
    assert row["h1"] != 0 and row["message"] == ""


@pytest.mark.parametrize("n", [12, 24])
def test_a_fin_that_carries_nothing_is_not_blamed(write_case, n):
    fin = "min(hypot(x, y) - 0.8, max(abs(y - 0.03) - 0.002, abs(x - 0.8) - 0.05))"
    keys = {"box": [[-1, 1]] * 2, "boundary": fin, "exact": "sin(3*x) * cos(3*y)"}
    row = solved(write_case(**HEAT | keys), "phifem-dual", n, 1)
    assert row["l2"] > 0.03 and "wall" not in row["message"]
    assert ("too coarse" in row["message"]) == (row["l2"] > 0.05)


def rod(write_case, radius, **keys):
    shape = {"box": [[-1.2 * radius, 1.2 * radius]] * 2, "boundary": f"hypot(x, y) - {radius}"}
    return write_case(**POISSON | shape | {"source": None} | keys)


def test_a_rod_of_one_temperature_is_held_against_how_far_it_has_cooled(write_case):
    path = rod(
        write_case,
        0.01,
        material={"conductivity": 400, "capacity": 3.45e6},
        initial=200,
        conditions=[{"at": "boundary", "convection": {"h": 25, "ambient": 20}}],
        time={"end": 600, "step": 10},
        probes=[{"name": "core", "field": "temperature", "at": [0, 0]}],
    )
    row, lumped = solved(path, "cutfem", 16), 20 + 180 * np.exp(-2 * 25 * 600 / (3.45e6 * 0.01))
    assert row["probe_core"] == pytest.approx(lumped, rel=0.006) and row["message"] == ""
    assert row["l2"] == pytest.approx(row["probe_core"] / lumped - 1, rel=0.1)


@pytest.mark.parametrize("method, n", [("cutfem", 16), ("fem-curved", 16), ("fem-curved", 32)])
def test_the_errors_of_the_step_and_the_mesh_add_up(write_case, method, n):
    path = rod(
        write_case,
        0.05,
        material={"conductivity": 1.5, "capacity": 2e6},
        initial=20,
        conditions=[{"at": "boundary", "temperature": 500}],
        time={"end": 20, "step": 1},
        probes=[{"name": "deep", "field": "temperature", "at": [0.035, 0]}],
    )
    roots = jn_zeros(0, 200)
    modes = (
        2 * j0(0.7 * roots) / (roots * j1(roots)) * np.exp(-(roots**2) * 20 * 1.5 / 2e6 / 0.05**2)
    )
    row = solved(path, method, n)
    is_far = row["probe_deep"] > 1.05 * (500 - 480 * modes.sum())
    assert is_far == (n == 16) == bool(row["message"])
    assert is_far == ("time step is too long" in row["message"]) == ("too coarse" in row["message"])


def test_equal_meshes_are_no_evidence_for_the_reference(write_case, monkeypatch):
    """As if gmsh gave one coarse mesh at every level."""
    mesh = refinements.timed_mesh
    monkeypatch.setattr(refinements, "timed_mesh", lambda case, kind, n, _: mesh(case, kind, 4, 0))
    reference = checked_reference(load_case(write_case(**POISSON)), 16, 2)
    assert "could not be checked" in reference.doubts[0]


def test_a_reference_with_no_coarser_mesh_is_refined_until_it_has_one(write_case, tmp_path):
    """The small teeth of this strip have nearly all the cells of a coarse mesh."""
    teeth = " l -1 1 l -1 -1" * 20
    path = f'<path d="M 0 0 H 200 V 10 H 120{teeth} H 10 A 5 5 0 0 1 0 10 Z"/>'
    (tmp_path / "comb.svg").write_text(f'<svg xmlns="http://www.w3.org/2000/svg">{path}</svg>')
    keys = {"shapes": {"comb": "comb.svg"}, "boundary": "comb", "box": None, "probes": None}
    reference = checked_reference(load_case(write_case(**POISSON | keys)), 16, 2)
    assert reference.n > 32 and not reference.doubts
    assert 0 < reference.uncertainty["field"] < 0.01


def test_a_reference_whose_levels_agree_is_checked_by_its_degree(write_case):
    """Quadratic cells are too stiff for a bent plate, and hardly less so on the next level."""
    keys = {
        "box": [[0, 1], [-0.3, 0.3], [-0.1, 0.1]],
        "boundary": "max(abs(y) - 0.1, abs(z) - 0.004)",
        "material": {"E": 1e9, "nu": 0},
        "exact": None,
        "source": [0, 0, -1],
        "conditions": [{"at": "xmin", "displacement": 0}],
        "probes": [{"name": "sag", "field": "displacement_z", "at": [1, 0, 0]}],
    }
    reference = checked_reference(load_case(write_case(**keys)), 8, 2)
    error = abs(reference.readings.probes["sag"] / (-12 / 0.008**2 / 8e9) - 1)
    assert error < reference.uncertainty["probe sag"] + 1e-4 < 1e-3
