"""The `shapes` of a case file, and what they mean for its box and its conditions."""

from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from ...common.arrays import Array
from ...common.errors import InputError, KeyedError
from ...geometry.files.options import Options
from ...geometry.files.reading import read_shape
from ...geometry.formulas.distances import distance_to, signed_shape
from ...geometry.formulas.formula import Formula, LevelSet
from ...geometry.geometry import Geometry
from ...geometry.logic import Kind, folded
from ...geometry.solid import solid_of
from ..bands import PARALLEL
from ..schema import CaseSpec, FileSpec

if TYPE_CHECKING:
    from ...geometry.shape import FileShape

MARGIN = 0.037  # around the shapes, in their lengths; no round share, which would align the grid
FLUSH = 1e-6  # in box lengths: what a file in single precision leaves of a coordinate
FEWEST = 8  # samples that make a face
REGION = 0.02  # of a face's samples: a `where` that is negative at more others means those


def named_distances(spec: CaseSpec, folder: Path) -> dict[str, sympy.Expr]:
    """A case file that has ever opened must go on opening, so a doubt is only a warning here."""
    return {
        name: distance_to(named_shape(name, given, folder, may_assume=True))
        for name, given in spec.shapes.items()
    }


def named_shape(name: str, given: FileSpec, folder: Path, may_assume: bool = False) -> "FileShape":
    values = given.model_dump(exclude={"file"}).items()
    options: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in values}
    try:
        return read_shape(folder / Path(given.file).expanduser(), Options(**options), may_assume)
    except InputError as error:
        raise KeyedError(("shapes", name), f"{given.file}: {error}") from None


def dimension(spec: CaseSpec, distances: dict[str, sympy.Expr]) -> int:
    if spec.box and (len(spec.box) not in (2, 3) or any(len(pair) != 2 for pair in spec.box)):
        raise KeyedError("box", "expected two or three [min, max] pairs, such as [[0, 1], [0, 2]]")
    if not spec.box and (not distances or spec.interface or spec.crack):
        raise KeyedError("box", "this key is missing")
    dims = {name: len(distance.free_symbols) for name, distance in distances.items()}
    dim = len(spec.box) or next(iter(dims.values()))
    for name, own in dims.items():
        if own != dim:
            raise KeyedError(("shapes", name), f"this shape is {own}D, and the case {dim}D")
    return dim


def box_around(level_set: Formula) -> Array:
    """An intersection is within each of its shapes, and a union within all together."""
    everywhere = np.tile([-np.inf, np.inf], (level_set.dim, 1))

    def face(number: int) -> Array:
        shape, sign = signed_shape(solid.faces[abs(number) - 1].expressions.item())
        return shape.skin.bounds if shape and sign * number > 0 else everywhere

    def node(kind: Kind, parts: list[Array]) -> Array:
        low, high = (np.maximum, np.minimum) if kind == "max" else (np.minimum, np.maximum)
        return reduce(lambda a, b: np.stack([low(a, b)[:, 0], high(a, b)[:, 1]], axis=1), parts)

    bounds = everywhere
    if level_set.shapes:
        solid = solid_of(level_set, node("min", [shape.skin.bounds for shape in level_set.shapes]))
        bounds = folded(solid.tree, face, node)
    if not np.isfinite(bounds).all():
        raise KeyedError("box", "this key is missing, and the shapes alone do not bound the body")
    if (bounds[:, 0] >= bounds[:, 1]).any():
        raise KeyedError("boundary", "the body is empty: its shapes do not overlap")
    return np.asarray(bounds + MARGIN * np.ptp(bounds, axis=1).max() * np.array([-1, 1]))


def with_flush_faces(where: Formula, geometry: Geometry) -> Formula:
    """Round-off would take half of a face on which `where` is zero, so it is put in as a whole.

    Of a formula's shape it is left out instead, if `where` is negative on some other part.
    """
    points = geometry.surface_points
    values, gradients = where(points), np.nan_to_num(where.gradient(points))
    slopes = np.linalg.norm(gradients, axis=-1)
    is_parallel = np.abs((gradients * geometry.normals(points)).sum(axis=-1)) > PARALLEL * slopes
    is_flush = is_parallel & (
        np.abs(values) <= (FLUSH * geometry.length + geometry.tolerance) * slopes
    )
    if is_flush.sum() < FEWEST:
        return where
    has_region = (values[~is_flush] < 0).sum() > REGION * is_flush.sum()
    sign = 1 if has_region and not geometry.is_faceted else -1
    margin = max(
        4 * np.median(np.abs(values[is_flush])),
        0.1 * FLUSH * geometry.length * np.median(slopes[is_flush]),
    )
    return LevelSet(where.expressions.item() + sign * float(margin), where.dim)
