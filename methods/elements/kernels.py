"""Loads kernels.cpp, which is built when phibench is installed, and checks what it is given.

cell_pattern     the blocks that some cells touch     multiply      Ax
add_cells        adds cell matrices to those blocks   galerkin      PᵀAP, for a P between nodes
scaled_rows      DAD, in rows of single entries       smooth        symmetric Gauss–Seidel
split            L, D and U of A = L + D + U          lagrange      the basis at many points
squared_errors   the norms of u − u_h and u by cell   coordinates   of points, in curved cells
deepest          which of some cells holds a point    apply_law     C : ∫∇N ⊗ ∇N
"""

import ctypes
import sysconfig
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

_SOURCE = Path(__file__).with_suffix(".cpp")
_CURE = "run `make setup` in a clone, or install phibench again"
_NUMBERS = {"n": ctypes.c_int64, "x": ctypes.c_double}
_ARRAYS = {"I": np.dtype(np.int32), "D": np.dtype(np.float64), "F": np.dtype(np.float32)}


def _load() -> ctypes.CDLL:
    path = _SOURCE.with_name(f"_kernels{sysconfig.get_config_var('EXT_SUFFIX')}")
    if not path.exists():
        raise ImportError(f"phibench's kernels are not built for this Python; {_CURE}")
    library = ctypes.CDLL(str(path))
    built_from = ctypes.string_at(ctypes.addressof(ctypes.c_char.in_dll(library, "source")))
    if built_from != _SOURCE.read_bytes():
        raise ImportError(f"phibench's kernels were built from an older source; {_CURE}")
    return library


_LIBRARY = _load()


class Kernel:
    """`letters` has one of _NUMBERS or _ARRAYS for each argument."""

    def __init__(self, name: str, letters: str, result: Any = None) -> None:
        self._function, self._letters = getattr(_LIBRARY, name), letters.replace(" ", "")
        self._function.argtypes = [_NUMBERS.get(each, ctypes.c_void_p) for each in self._letters]
        self._function.restype = result

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*_addresses(self._letters, arguments))

    def bind(self, *leading: Any) -> Callable[..., Any]:
        """With its first arguments checked once: on a small matrix, checks outlast the call."""
        addresses = _addresses(self._letters[: len(leading)], leading)

        def call(*rest: Any) -> Any:  # it keeps `leading` alive
            return self._function(*addresses, *_addresses(self._letters[len(leading) :], rest))

        return call


def _addresses(letters: str, arguments: Sequence[Any]) -> list[Any]:
    found = []
    for letter, given in zip(letters, arguments, strict=True):
        if letter in _ARRAYS and not (given.dtype == _ARRAYS[letter] and given.flags.c_contiguous):
            raise TypeError(f"a kernel needs a contiguous array of {_ARRAYS[letter]}")
        found.append(given.ctypes.data if letter in _ARRAYS else given)
    return found


cell_pattern = Kernel("cell_pattern", "n nI nI nn II")
add_cells = Kernel("add_cells", "nn nI nI Dn IID I")
apply_law = Kernel("apply_law", "nnnn D D D")
multiply = Kernel("multiply", "nn IID DD")
scaled_rows = Kernel("scaled_rows", "nn IID D IID")
galerkin = Kernel("galerkin", "n IID IID n IID n IID", ctypes.c_int64)
split = Kernel("split", "nn IID x IIF IIF D")
smooth = Kernel("smooth", "nn x IIF IIF DD n DD")
squared_errors = Kernel("squared_errors", "nnnnn I DDn Dn D DDD D")
lagrange = Kernel("lagrange", "nnnn I D D nD")
deepest = Kernel("deepest", "nnnn ID D ID")
coordinates = Kernel("coordinates", "nn ID nnID D D")
