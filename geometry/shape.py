"""A shape from a file: what was read, and what a method may derive from that on its clock."""

import atexit
import gc
from pathlib import Path
from typing import Any, ClassVar, Protocol
from weakref import WeakValueDictionary

import numpy as np

from ..common.arrays import Array
from ..common.costs import Built, built
from ..common.errors import counted
from .skins.distance import SignedDistance
from .skins.skin import Skin


class Source(Protocol):
    """The content of a file, in its own coordinates."""

    @property
    def kind(self) -> str: ...

    @property
    def dim(self) -> int: ...

    @property
    def reading(self) -> str:
        """What of the file was taken for the body, if the format leaves that open."""

    def skin(self) -> Skin: ...


class FileShape:
    """Two with the same `token` are one object, since formulas tell them apart by it alone."""

    known: ClassVar["WeakValueDictionary[str, FileShape]"] = WeakValueDictionary()

    def __init__(
        self,
        token: str,
        path: Path,
        source: Source,
        scale: float,
        shift: Array,
        skin: Skin,
        doubts: tuple[tuple[str, str], ...],  # each a question, and the options that were assumed
    ) -> None:
        self.token, self.path, self.source, self.doubts = token, path, source, doubts
        self.scale, self.shift, self.dim = scale, shift, source.dim
        self._lasting: Built = {f"skin of {token}": skin}  # for all that is not timed
        FileShape.known[token] = self

    @property
    def skin(self) -> Skin:
        def build() -> Skin:
            return self.source.skin().placed(self.scale, self.shift)

        return built(f"skin of {self.token}", build, self._lasting)

    @property
    def distance(self) -> SignedDistance:
        return built(f"tree of {self.token}", lambda: SignedDistance(self.skin), self._lasting)

    def handed_over(self, names: list[str]) -> Built:
        """The things of these names, for a run that has paid for them, but not for any answer."""
        self.distance.forget()
        return {name: thing for name, thing in self._lasting.items() if name in names}

    @property
    def repairs(self) -> tuple[str, ...]:
        shift = ", ".join(f"{x:.12g}" for x in self.shift)
        assumed = tuple(f"assumed {options}" for _, options in self.doubts)
        return assumed + self.skin.repairs + (f"shifted it by ({shift})",) * bool(self.shift.any())

    @property
    def warnings(self) -> list[str]:
        return [
            f"{self.path.name} may be misread: {question}. It was read with {assumed}; give the "
            "option to confirm or change that"
            for question, assumed in self.doubts
        ]

    @property
    def description(self) -> str:
        skin, pieces = self.skin, int(self.skin.pieces().max()) + 1
        extents = " × ".join(f"{extent:.4g}" for extent in np.ptp(skin.points, axis=0))
        facts = [
            self.source.kind,
            extents,
            f"{'volume' if self.dim == 3 else 'area'} {skin.volume:.5g}",
        ]
        facts += [counted(skin.face_count, "face")] * bool(skin.face_count)
        facts += [f"{pieces} pieces"] * (pieces > 1)
        parts = [f"{self.path.name}: {', '.join(facts)}", self.source.reading, *self.repairs]
        return "; ".join(filter(None, parts))

    def __reduce__(self) -> tuple[Any, ...]:
        placed = self.scale, self.shift, self.skin
        return _received, (self.token, self.path, self.source, *placed, self.doubts)


@atexit.register
def _release() -> None:
    """sympy's caches outlive libigl, which would then print a page about leaked trees."""
    for shape in list(FileShape.known.values()):
        shape._lasting.clear()
    gc.unfreeze()
    gc.collect()


def _received(token: str, *others: Any) -> FileShape:
    return FileShape.known.get(token) or FileShape(token, *others)
