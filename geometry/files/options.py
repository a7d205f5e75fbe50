"""What a user may say about a shape's file, and the question that asks for it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...common.errors import InputError

DEPTH = "z"  # for channels or times that are really the slices of a stack


@dataclass(frozen=True)
class Options:
    scale: float = 1.0
    shift: tuple[float, ...] = ()  # after scaling
    label: float | None = None
    smooth: float | None = None  # in the file's own unit
    threshold: float | None = None
    invert: bool | None = None
    layers: tuple[str, ...] | None = None
    use: str | None = None  # what counts in an SVG drawing: "fills", "lines" or "paint"
    channel: int | str | None = None  # from 1, or DEPTH; as is the next
    time: int | str | None = None
    series: int | None = None


# The files that each option is for, if not all. A reader names those that it takes.
MEANT_FOR = {
    "label": "scans and pictures",
    "smooth": "scans and pictures",
    "threshold": "scans, pictures and SVG drawings",
    "invert": "scans, pictures and SVG drawings",
    "layers": "DXF drawings",
    "use": "SVG drawings",
    "channel": "scans and TIFF files",
    "time": "scans and pictures",
    "series": "DICOM and TIFF files",
}


class NeedsOption(InputError):
    """The file has several readings. The message names them, and the option that chooses.

    `usual` are the options of the reading that a case file of format 1 may rely on, if any.
    """

    def __init__(self, message: str, **usual: Any) -> None:
        super().__init__(message)
        self.usual = usual


class Doubt(NamedTuple):
    question: str
    assumed: str  # the options, as a case file has them


def options_text(options: Mapping[str, Any]) -> str:
    pairs = (
        (name, json.dumps(value, ensure_ascii=False).strip('"')) for name, value in options.items()
    )
    return " and ".join(f"`{name}: {value}`" for name, value in pairs)


def check_options(options: Options, taken: tuple[str, ...]) -> None:
    for name, files in MEANT_FOR.items():
        if name not in taken and getattr(options, name) is not None:
            raise InputError(f"`{name}` is for {files} only")
    if options.label is not None and options.threshold is not None:
        raise InputError("`label` and `threshold` both say what the body is; keep one of the two")


def picked(
    option: str, number: int | str | None, count: int, things: str, more: str = "", **usual: Any
) -> int:
    """The index of the one of `count` things that the option asks for."""
    if isinstance(number, str):
        raise InputError(f"`{option}: {number}` is for a flat scan with several {things} only")
    if number is None and count > 1:
        raise NeedsOption(
            f"it has {count} {things}, and each may be the shape. Choose one with the option "
            f"`{option}`, from 1 to {count}{more}",
            **usual,
        )
    if number is not None and number > count:
        raise InputError(f"`{option}` is {number}, but the file has only {count}")
    return (number or 1) - 1
