"""The rule that calls a commit slower, on made-up times."""

import numpy as np
import pytest
from alternation import MOST_PASSES, ROUNDS, BaseError, installed, slow_down


@pytest.mark.parametrize(("factor", "least", "most"), [(1, 0, 0), (1.2, 0.95, 1)])
def test_a_fifth_is_caught_on_a_busy_machine_and_no_change_is_not(factor, least, most):
    random, shape = np.random.default_rng(0), (300, 2, ROUNDS * MOST_PASSES)
    times = random.lognormal(0, 0.04, shape) * (1 + 0.7 * (random.random(shape) < 0.08))
    times *= random.uniform(1, 4, shape[-1])
    assert least <= np.mean([slow_down(old, factor * new)[1] for old, new in times]) <= most


def test_a_base_that_is_no_commit_is_named():
    with pytest.raises(BaseError, match="BASE=--nonsense is no commit"):
        installed("--nonsense")
