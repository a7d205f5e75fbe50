"""Typst, which makes every PDF and every equation."""

from functools import cache
from pathlib import Path
from typing import Any, Literal

import typst


@cache
def _fonts() -> Any:
    return typst.Fonts()  # it searches the system


def typeset(source: str, root: Path, kind: Literal["pdf", "svg"] = "pdf", **inputs: str) -> bytes:
    """The source may read `inputs` as `sys.inputs`, and the files under `root`."""
    compiler: Any = typst.compile
    options = {"root": str(root.resolve()), "font_paths": _fonts(), "sys_inputs": inputs}
    return bytes(compiler(source.encode(), format=kind, **options))
