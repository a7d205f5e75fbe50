"""What the pages of many cases say of one, so that they need not read its shapes again."""

from collections.abc import Sequence
from typing import NamedTuple

from ...cases import Case
from ..inputs import Input
from ..words import listed


class Facts(NamedTuple):
    name: str
    kind: str  # of its shapes from files, if it has any
    size: float | None
    repairs: str
    is_made_up: bool  # its conditions come from a manufactured solution
    is_ambiguous: bool  # a file has another plausible reading
    files: Sequence[Input] = ()

    @staticmethod
    def of(case: Case, files: Sequence[Input] = ()) -> "Facts":
        shapes = case.shapes
        return Facts(
            case.name,
            listed([shape.source.kind for shape in shapes]),
            shapes[0].skin.volume if len(shapes) == 1 else None,
            "; ".join(text for shape in shapes for text in shape.repairs),
            bool(shapes) and any("exact" in each.text for each in case.conditions),
            any(shape.doubts for shape in shapes),
            files,
        )
