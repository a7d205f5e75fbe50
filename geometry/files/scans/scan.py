"""What every format of scans is brought into, and the way from there to the voxels of the body."""

import math
from dataclasses import dataclass

import numpy as np

from ....common.arrays import Array, unit
from ....common.errors import InputError
from .. import limits
from ..limits import check_count
from ..options import DEPTH, NeedsOption, Options, picked
from .body import body
from .voxels import Voxels, cropped

OPTIONS = "label", "smooth", "threshold", "invert", "channel", "time"
_METRES = {"m": 1.0, "dm": 0.1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "pm": 1e-12}
_METRES |= {"å": 1e-10, "angstrom": 1e-10, "in": 0.0254, "inch": 0.0254, "micron": 1e-6}
_PREFIXES = {"centi": "c", "milli": "m", "micro": "u", "nano": "n", "": ""}


@dataclass(frozen=True, eq=False)
class Scan:
    """`roles` has a letter for each axis of `values`: X for space, T for time, C for channels,
    L for the layers of a segmentation, S for colours, and A for colours that end in an opacity."""

    values: Array
    roles: str
    axes: Array  # (axis in space, coordinate): the step from one voxel to the next
    origin: Array  # the centre of the first voxel
    unit: str = ""
    notes: tuple[str, ...] = ()
    padding: tuple[float, float] | None = None  # the values that stand for "not measured"
    is_negative: bool = False  # shown with its low values bright
    usually_stacks: bool = False  # its times or channels, if it has no depth


def check_sizes(sizes: list[int]) -> None:
    """From the header, before any unpacking."""
    check_count(math.prod(map(int, sizes)), limits.VOXELS, "voxels")


def in_one_unit(steps: Array, units: list[str]) -> tuple[Array, str]:
    """The lengths along the last axis of `steps`, all in the first one's unit; and that unit."""
    names = [_unit_name(own or units[0]) for own in units]
    if len(set(names)) == 1:
        return steps, names[0]
    if not set(names) <= _METRES.keys():
        raise InputError(f"its axes have the units {', '.join(units)}; give all the same one")
    return steps * [_METRES[name] / _METRES[names[0]] for name in names], names[0]


def _unit_name(text: str) -> str:
    name = text.strip().lower().replace("\\u00b5", "u").replace("µ", "u").replace("μ", "u")
    name = name.replace("\\u00c5", "å").removesuffix("s").replace("inche", "inch")
    for prefix, letter in _PREFIXES.items():
        if name in (f"{prefix}meter", f"{prefix}metre"):
            return f"{letter}m"
    return "um" if name == "micron" else name


def voxels_of(scan: Scan, options: Options) -> Voxels:
    values, notes = _one_volume(scan, options)
    axes, origin = scan.axes, scan.origin
    if values.ndim == 3 and 1 in values.shape:
        thin = 2 - values.shape[::-1].index(1)
        values, axes = values.squeeze(thin), np.delete(axes, thin, axis=0)
    if values.ndim not in (2, 3):
        raise InputError(f"it has {values.ndim} axes in space, where a shape has 2 or 3")
    if values.ndim == 2 and axes.shape[1] == 3:
        axes, origin = axes @ (plane := _plane(axes)), origin @ plane
    mask, reading, guesses = body(values, options, scan.padding, scan.is_negative)
    reading = "; ".join(filter(None, [reading, scan.unit and f"its lengths are in {scan.unit}"]))
    return cropped(mask, axes, origin, options, "scan", reading, (*scan.notes, *notes, *guesses))


def _plane(axes: Array) -> Array:
    """Two perpendicular directions in a slice, near to the two coordinates that lie best in it."""
    normal = unit(np.cross(*axes))
    first, second = np.delete(np.eye(3), np.abs(normal).argmax(), axis=0)
    first = unit(first - (first @ normal) * normal)
    across = np.cross(normal, first)
    return np.column_stack([first, across * np.sign(across @ second)])


def _one_volume(scan: Scan, options: Options) -> tuple[Array, list[str]]:
    """Of colours the brightest counts, and what is transparent is black."""
    values, roles, notes = scan.values, scan.roles, []
    space = [axis for axis, role in enumerate(roles) if role == "X"]
    is_flat = len(space) == 3 and values.shape[space[2]] == 1
    picks = {"T": ("time", options.time, "times"), "C": ("channel", options.channel, "channels")}
    for role, (option, number, things) in picks.items():
        if number == DEPTH and is_flat and role in roles:
            values, picks[role] = values.swapaxes(roles.index(role), space[2]), (option, 1, things)
            is_flat = False
        elif role not in roles.replace("L", "C"):
            picked(option, number, 1, things)
    for axis, role in reversed(list(enumerate(roles))):
        parts = np.moveaxis(values, axis, 0)
        if role == "L" and options.channel is None:
            values = _merged_layers(parts, options.label)
            notes += [f"took all {len(parts)} layers; `channel` picks one"] * (len(parts) > 1)
        elif role in "TCL":
            option, number, things = picks["T" if role == "T" else "C"]
            more = f". If they are the slices of a stack, give `{option}: {DEPTH}`" * is_flat
            usual = {option: DEPTH} if is_flat and scan.usually_stacks else {}
            values = parts[picked(option, number, len(parts), things, more, **usual)]
        elif role in "SA":
            values = parts[: -1 if role == "A" else None].max(axis=0)
            if role == "A" and parts[-1].any():
                values = np.where(parts[-1] > parts[-1].max() / 2, values, 0)
    return values, notes


def _merged_layers(layers: Array, label: float | None) -> Array:
    """Segments that overlap lie in different layers, and each layer counts its own labels."""
    holders = [number for number, layer in enumerate(layers, 1) if label and (layer == label).any()]
    if len(holders) > 1:
        raise NeedsOption(
            f"its layers {', '.join(map(str, holders))} each have a label {label:g}. "
            "Choose one with the option `channel`"
        )
    return np.asarray(layers[holders[0] - 1] if holders else layers.max(axis=0))
