"""The case that a shape's file is by itself: steady heat, with a manufactured solution.

The solution has about one wave over the shape. Its Dirichlet data are spoilt off the boundary,
by an unrelated field whose slope is of the same size.

A case file that names one shape and no problem gets the same, so that the shape can have options.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...common.errors import InputError
from ...geometry.files.options import NeedsOption, Options
from ...geometry.files.reading import read_shape
from ..schema import ShapesAlone, validated
from .shapes import named_shape

if TYPE_CHECKING:
    from ...geometry.shape import FileShape
    from ...geometry.skins.skin import Skin

LEVELS = {2: (16, 32, 64, 128), 3: (10, 16, 24, 36)}
LEAST_CELLS = {2: 1500, 3: 3500}  # that the body reaches at the finest level
STRETCHES = (1, 1.5, 2, 2.5, 3, 4)  # of the levels, for a slender shape
FARTHEST = 1000  # lengths from the origin; beyond it, coordinates have too few digits left
NO_PROBLEM = {"format", "title", "description", "shapes", "n", "degree", "target", "parameters"}

# As if read from a case file, and its shape, which is not read again while it is kept.
Completed = tuple[dict[str, Any], "FileShape | None"]


def of_file(path: Path) -> Completed:
    try:
        shape = read_shape(path, Options())
    except NeedsOption as error:
        raise InputError(
            f"{error}. Options stand in a case file, which needs only `format: 1` and "
            f"`shapes: {{part: {{file: {path.name}, OPTION: VALUE}}}}`"
        ) from None
    return {"format": "1"} | _made_up(shape, "body", {"file": path.name}), shape


def completed(data: dict[str, Any], folder: Path) -> Completed:
    shapes = data.get("shapes")
    if not (data.keys() <= NO_PROBLEM and isinstance(shapes, dict) and len(shapes) == 1):
        return data, None
    ((name, given),) = validated(ShapesAlone, {"shapes": shapes}).shapes.items()
    shape = named_shape(name, given, folder)
    problem = _made_up(shape, name, given.model_dump(exclude_defaults=True))
    return problem | {key: value for key, value in data.items() if key != "shapes"}, shape


def _made_up(shape: "FileShape", name: str, entry: dict[str, Any]) -> dict[str, Any]:
    centre, length, axes = shape.skin.bounds.mean(axis=1), shape.skin.length, "xyz"[: shape.dim]
    if np.abs(centre).max() > FARTHEST * length:
        entry["shift"] = [repr(x) for x in (shape.shift - centre).tolist()]
        centre = np.zeros(shape.dim)
    digits = 4 - int(np.floor(np.log10(length)))
    constants = {"L": f"{length:.4g}"}
    for axis, middle in zip(axes, centre.tolist(), strict=True):
        offset = round(middle, digits)
        constants[axis.upper()] = f"({axis} {'-' if offset >= 0 else '+'} {abs(offset)!r})/L"
    z = "Z" if shape.dim == 3 else "0"
    return {
        "title": f"Heat in the {shape.source.kind} {shape.path.name}",
        "physics": "heat",
        "shapes": {name: entry},
        "constants": constants,
        "boundary": name,
        "material": {"conductivity": "1"},
        "exact": f"sin(4*X + 3*Y + 2*{z} + 0.5) + cos(2*X - 4*Y + 3*{z})",
        "perturbation": f"4*cos(3*X + 2*Y - 4*{z} + 0.3)",
        "conditions": [{"at": "boundary", "temperature": "exact"}],
        "n": [str(n) for n in _levels(shape.skin, shape.dim)],
    }


def _levels(skin: "Skin", dim: int) -> list[int]:
    volume, area = skin.volume, skin.areas.sum()
    for stretch in STRETCHES:
        step = skin.length / (stretch * LEVELS[dim][-1])
        if (volume + area * step) / step**dim >= LEAST_CELLS[dim]:
            break
    return [round(stretch * n) for n in LEVELS[dim]]
