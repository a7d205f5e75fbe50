"""A drawn part comes back with its size from every format, in every manner of writing it."""

import numpy as np
import pytest
from manners.families import EVERY_MANNER, FAMILIES, written
from shape_files import read


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in range(1, 20))]
)
@pytest.mark.parametrize("family, name", EVERY_MANNER)
def test_a_drawn_part_keeps_its_size(tmp_path, family, name, seed):
    part, path, options = written(tmp_path, family, name, seed)
    skin, (_, height, tolerance) = read(path, **options).skin, FAMILIES[family]
    assert skin.volume == pytest.approx(part.area * height, rel=tolerance)
    assert skin.pieces().max() == 0
    if tolerance < 1e-3:  # with its very corners, and no others
        assert skin.bounds[:2].T.ravel() == pytest.approx(part.bounds)
        corners = np.unique(skin.points[:, :2].round(4), axis=0)
        assert len(corners) == len(part.exterior.coords) + len(part.interiors[0].coords) - 2
    if family == "surface":
        assert not skin.repairs
