"""Digests of all that a result depends on. Snakemake does not follow imports, so this does."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]  # holds cases/, meshes/ and the other packages


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@cache
def content(path: Path) -> str:
    return digest(path.read_bytes())


def code(*paths: str | Path) -> str:
    """Of some files, given from ROOT, and all the modules of phibench that they import."""
    found, pending = set(), [ROOT / path for path in paths]
    while pending:
        if (path := pending.pop()) not in found:
            found.add(path)
            pending += _imports(path)
    return digest(*sorted(map(content, found)))


@cache
def _imports(path: Path) -> list[Path]:
    if path.suffix != ".py":
        return []
    files = [path.with_suffix(".cpp")]
    for name in _imported_names(ast.parse(path.read_bytes())):
        top, *parts = name.split(".")
        if top == "phibench" and parts:
            files += [
                ROOT.joinpath(*parts).with_suffix(".py"),
                ROOT.joinpath(*parts, "__init__.py"),
            ]
        elif path.parent.parent != ROOT:
            files.append(path.with_name(f"{top}.py"))  # a plug-in's own helper
    return [file for file in files if file.is_file()]


def _imported_names(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
