"""Digests of all that a result depends on. Snakemake does not follow imports, so this does."""

import ast
import hashlib
import os
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("common", "geometry", "cases", "meshes", "methods", "reports", "workflow")


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@cache
def content(path: Path) -> str:
    return digest(path.read_bytes())


Stamps = dict[str, list[Any]]  # by a file's path: its size, the time of its last change, its digest


def stamps(paths: Iterable[Path]) -> Stamps:
    """By relative paths, so that a copy of the working folder has the same."""
    return {os.path.relpath(path): _stamp(Path(path)) for path in paths}


def are_unchanged(known: Stamps) -> bool:
    """A file is read only if it has been touched, and has kept its size."""
    for name, stamp in known.items():
        state = _state(path := Path(name))
        if state != stamp[:2] and (state[:1] != stamp[:1] or _stamp(path)[2:] != stamp[2:]):
            return False
    return True


def _state(path: Path) -> list[int]:
    try:
        found = path.stat()
    except OSError:
        return []
    return [0 if path.is_dir() else found.st_size, found.st_mtime_ns]


def _stamp(path: Path) -> list[Any]:
    return [*state, _digest_of(path.absolute(), *state)] if (state := _state(path)) else []


@cache
def _digest_of(path: Path, *state: int) -> str:
    if path.is_dir():
        return digest(*sorted(own.name for own in path.iterdir()))
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


@cache
def code(*paths: str | Path) -> str:
    """Of some files, given from ROOT, and all the modules of phibench that they import."""
    return digest(*sorted(map(content, _with_imports(paths))))


def own_files(plugin: Path) -> list[Path]:
    """It, and then the helpers that it imports from its folder."""
    return [plugin, *sorted(own for own in _with_imports([plugin]) - {plugin} if not _is_ours(own))]


def _with_imports(paths: Iterable[str | Path]) -> set[Path]:
    found, pending = set(), [ROOT / path for path in paths]
    while pending:
        if (path := pending.pop()) not in found:
            found.add(path)
            pending += _imports(path)
    return found


def _is_ours(path: Path) -> bool:
    return any(path.is_relative_to(ROOT / package) for package in PACKAGES)


@cache
def _imports(path: Path) -> list[Path]:
    if path.suffix != ".py":
        return []
    files = [path.with_suffix(".cpp")]
    for level, name in _imported_names(ast.parse(path.read_bytes())):
        parts = name.split(".")
        if level:
            module = path.parents[level - 1].joinpath(*parts)
        elif parts[0] == "phibench":
            module = ROOT.joinpath(*parts[1:])
        elif not _is_ours(path):
            module = path.with_name(parts[0])  # a plug-in's own helper
        else:
            continue
        files += [module.with_suffix(".py"), module / "__init__.py"]
    return [file for file in files if file.is_file()]


def _imported_names(tree: ast.AST) -> Iterator[tuple[int, str]]:
    """Whatever may be a module, with the number of dots before it."""
    for node in ast.iter_child_nodes(tree):
        if isinstance(node, ast.Import):
            yield from ((0, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = node.module or ""
            yield node.level, module
            yield from ((node.level, f"{module}.{alias.name}") for alias in node.names)
        elif not isinstance(node, ast.expr):  # most nodes are, and none holds an import
            yield from _imported_names(node)
