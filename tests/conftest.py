import phibench.methods  # noqa: F401  It must limit the threads before numpy loads.

# isort: split
import gc
import itertools

import pytest
import yaml
from support import DISC


@pytest.fixture(autouse=True)
def quick_collections():
    """A solve collects garbage, and would otherwise walk through all that the tests imported."""
    gc.freeze()


@pytest.fixture
def write_case(tmp_path):
    """Writes the disc with some keys changed; None removes a key."""
    numbers = itertools.count()

    def write(**keys):
        path = tmp_path / f"case{next(numbers)}.yaml"
        data = {key: value for key, value in (DISC | keys).items() if value is not None}
        path.write_text(yaml.safe_dump(data, sort_keys=False, allow_unicode=True), "utf-8")
        return path

    return write
