"""General evidence finds a wrong row that falls into no known trap."""

import pytest
from support import HEAT, ROOT, solved

from phibench.cases import load_case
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
    assert "the field by 6.0 % and the probe centre by 6.0 %; it is spoilt" in message


def test_a_temperature_is_held_against_its_range(write_case, tmp_path):
    path = write_case(**POISSON | {"conditions": [{"at": "boundary", "temperature": 293}]})
    assert solved(path, "fem-curved", 16)["message"] == ""
    assert (
        "probe centre by 1" in solved(path, spoilt(tmp_path, "field.values + 0.02"), 16)["message"]
    )


def test_a_probe_at_a_singular_corner_makes_the_reference_doubtful(write_case):
    def row(x):
        probes = [{"name": "q", "field": "flux_x", "at": [x, 0.5]}]
        return solved(write_case(**POISSON | {"boundary": L_SHAPE, "probes": probes}), "fem", 32)

    assert "has not converged: refining may still change the probe q" in row(0.5)["message"]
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
    assert reference.readings.probes["sway"] == pytest.approx(5.70e-3, rel=0.01)
    assert not reference.doubts
