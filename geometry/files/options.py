"""What a user may say about a shape's file, and the question that asks for it."""

import json
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...common.errors import InputError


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
    channel: int | None = None  # from 1, as is the next
    time: int | None = None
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

    @classmethod
    def of(cls, question: NeedsOption) -> "Doubt":
        options = (f"`{name}: {json.dumps(value)}`" for name, value in question.usual.items())
        return cls(str(question), ", ".join(options))


def check_options(options: Options, taken: tuple[str, ...]) -> None:
    for name, files in MEANT_FOR.items():
        if name not in taken and getattr(options, name) is not None:
            raise InputError(f"`{name}` is for {files} only")
    if options.label is not None and options.threshold is not None:
        raise InputError("`label` and `threshold` both say what the body is; keep one of the two")


def picked(option: str, number: int | None, count: int, things: str, **usual: Any) -> int:
    """The index of the one of `count` things that the option asks for."""
    if number is None and count > 1:
        raise NeedsOption(
            f"it has {count} {things}, and each may be the shape. Choose one with the option "
            f"`{option}`, from 1 to {count}",
            **usual,
        )
    if number is not None and number > count:
        raise InputError(f"`{option}` is {number}, but the file has only {count}")
    return (number or 1) - 1
