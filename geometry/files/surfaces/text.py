"""The text of a surface's file, however an editor has saved it."""

import codecs

import numpy as np

from ....common.arrays import Array

_BLANKS = bytes.maketrans(b"\t\r\f\v", b" \n  ")


def is_wide(data: bytes) -> bool:
    return data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))


def plain(data: bytes) -> bytes:
    """With no byte-order mark, one kind of blank and one end of a line."""
    if is_wide(data):
        data = data.decode("utf-16", errors="replace").encode()
    return data.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n").translate(_BLANKS)


def numbers(lines: list[bytes], kind: type) -> tuple[Array, Array]:
    """Those of all lines in a row, and how many each line has."""
    counts = np.array([len(line.split()) for line in lines], np.int64)
    found: Array = np.fromstring(b" ".join(lines).strip(), kind, sep=" ")
    if len(found) != counts.sum():
        raise ValueError("a word stands where a number should")
    return found, counts


def points(lines: list[bytes]) -> Array:
    """The first three numbers of each. Some programs write a decimal comma."""
    found, counts = numbers([line.replace(b",", b".") for line in lines], float)
    if (counts < 3).any():
        raise ValueError("a vertex has fewer than three coordinates")
    return np.asarray(found[(counts.cumsum() - counts)[:, None] + np.arange(3)])
