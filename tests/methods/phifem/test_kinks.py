"""A kink is told from a steep bump: on a smooth φ, the schemes stay as they are printed."""

import pytest
from support import HEAT

from phibench.cases import builtin_names, load_case
from phibench.methods.phifem.kinks import has_kink

BUMP = "0.3 * exp(-((x - 0.7)^2 + (y - 0.5)^2 + (z - 0.5)^2) / 0.02)"
R = "hypot(hypot(x - 0.503, y - 0.49), z - 0.51)"


@pytest.mark.parametrize(
    "boundary, is_kinked",
    [
        (f"{R} - 0.4", True),
        ("max(abs(x - 0.5), abs(y - 0.5), abs(z - 0.5)) - 0.3", True),
        (f"0.2 - {R}", False),
        (f"{R}^2 - 0.1 - {BUMP} / (1 + x^2)", False),
        ("z - 0.5 + 0.001 * sin(150 * x)", False),
    ],
    ids=["a cone", "a cube", "a cone in the hole", "a bump", "ripples"],
)
def test_a_kink_in_the_body_is_found(write_case, boundary, is_kinked):
    keys = {"box": [[0, 1]] * 3, "boundary": boundary}
    assert has_kink(load_case(write_case(**HEAT | keys))) == is_kinked


@pytest.mark.parametrize("name", builtin_names())
def test_of_the_built_in_cases_only_files_and_the_sector_have_kinks(name):
    case = load_case(name)
    assert has_kink(case) == (bool(case.shapes) or name == "sliding-sector")
