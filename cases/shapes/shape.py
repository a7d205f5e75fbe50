"""A shape from a file: what was read, and what a method may derive from that on its clock."""

from functools import cached_property
from pathlib import Path
from typing import Any, Protocol
from weakref import WeakValueDictionary

import numpy as np

from ..arrays import Array
from .distance import SignedDistance, Tree
from .skin import Skin

_DERIVED = ("skin", "distance", "_face_trees")


class Source(Protocol):
    """The content of a file, in its own coordinates."""

    @property
    def kind(self) -> str: ...

    @property
    def dim(self) -> int: ...

    def skin(self) -> Skin: ...


class FileShape:
    """Two with the same `token` are one object, since formulas tell them apart by it alone."""

    known: "WeakValueDictionary[str, FileShape]" = WeakValueDictionary()

    def __init__(self, token: str, path: Path, source: Source, scale: float, shift: Array) -> None:
        self.token, self.path, self.source = token, path, source
        self.scale, self.shift, self.dim = scale, shift, source.dim
        FileShape.known[token] = self

    @cached_property
    def skin(self) -> Skin:
        return self.source.skin().placed(self.scale, self.shift)

    @cached_property
    def distance(self) -> SignedDistance:
        return SignedDistance(self.skin)

    @property
    def repairs(self) -> tuple[str, ...]:
        shift = ", ".join(f"{x:.12g}" for x in self.shift)
        return self.skin.repairs + (f"shifted it by ({shift})",) * bool(self.shift.any())

    def face_tree(self, numbers: tuple[int, ...], others: bool) -> Tree:
        """Of some faces of a CAD part, or of all the `others`."""
        if (key := (numbers, others)) not in self._face_trees:
            assert self.skin.faces is not None
            chosen = np.isin(self.skin.faces, numbers, invert=others)
            self._face_trees[key] = Tree(self.skin.points, self.skin.facets[chosen])
        return self._face_trees[key]

    @cached_property
    def _face_trees(self) -> dict[tuple[tuple[int, ...], bool], Tree]:
        return {}

    def take_derived(self) -> dict[str, Any]:
        """Removes and returns all that was not in the file."""
        return {name: vars(self).pop(name) for name in _DERIVED if name in vars(self)}

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self.token, self.path, self.source, self.scale, self.shift, self.skin)


def _received(
    token: str, path: Path, source: Source, scale: float, shift: Array, skin: Skin
) -> FileShape:
    shape = FileShape.known.get(token) or FileShape(token, path, source, scale, shift)
    shape.skin = skin
    return shape
