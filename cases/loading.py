"""Finds a case by name or path, and reports its faults with the file, the line and the key."""

import re
import unicodedata
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from ..common.errors import DECIMAL_COMMA, InputError, KeyedError, key_text, unknown
from ..geometry.files.reading import READERS, is_shape, shape_suffix
from .case import Case
from .reading.building import build_case, check_size
from .reading.commas import with_decimal_points
from .reading.default_case import completed, of_file
from .reading.text import Document, read_text
from .schema import FORMAT, HIGHEST_DEGREE, CaseSpec, Defaults, validated

BUILTIN = Path(__file__).resolve().parent / "builtin"
_TEXT = ".yaml", ".yml", ".json", ".txt"
TEMPLATE = BUILTIN.parent / "template.yaml"


def builtin_names() -> list[str]:
    return sorted(path.stem for path in BUILTIN.glob("*.yaml"))


def find_case(name_or_path: str | Path) -> Path:
    text = str(name_or_path)
    if text in builtin_names():
        return BUILTIN / f"{text}.yaml"
    path = Path(text).expanduser()
    if path.suffix or "/" in text or path.exists():
        return path.absolute()
    raise InputError(unknown("case", text, builtin_names()) + " Or give the path of a case file.")


def files_in(folder: Path) -> list[Path]:
    """Its case files and shapes, without those that are hidden. Of its folders, scans count."""
    return [
        path
        for path in sorted(folder.iterdir())
        if not path.name.startswith(".")
        and (is_shape(path) or (path.suffix.lower() in (".yaml", ".yml") and not path.is_dir()))
    ]


def case_name(path: Path, with_suffix: bool = False) -> str:
    """The file's name, reduced to what is safe in any path, link or table."""
    suffix = "" if path.is_dir() else shape_suffix(path) or path.suffix.lower()
    stem = path.name[: len(path.name) - len(suffix)] + suffix * with_suffix
    plain = "".join(c for c in unicodedata.normalize("NFKD", stem) if c.isascii())
    return re.sub(r"[^A-Za-z0-9_]+", "-", plain).strip("-")[:60] or "case"


def load_case(
    name_or_path: str | Path,
    overrides: Mapping[str, Any] | None = None,
    check: bool = True,
    own_parameters: Defaults | None = None,
) -> Case:
    """A built-in case, a case file or a shape's file; raises InputError if it is faulty.

    `overrides` replaces top-level keys, but merges into `constants` and `parameters`.
    `check=False` skips the checks that sample the problem, for a case that has passed them.
    `own_parameters` are those that the methods declare, with their defaults.
    """
    path = find_case(name_or_path)
    overrides, own_parameters = overrides or {}, own_parameters or {}
    document, is_bare = Document(""), path.is_dir() or bool(shape_suffix(path))
    try:
        text = "" if is_bare else read_text(path)
        try:
            data, _kept = of_file(path) if is_bare else ((document := Document(text)).parse(), None)
            case = _built(path, data, overrides, own_parameters)
        except KeyedError as error:
            if not document.may_have_decimal_comma(error.key):
                raise
            document = Document(with_decimal_points(text))
            case = _built(path, document.parse(), overrides, own_parameters)
        if check:
            from .reading.checks import check_case  # scipy is slow to import

            check_case(case)
    except KeyedError as error:
        line = document.line(error.key)
        message = str(error)
        if "comma" not in message and document.may_have_decimal_comma(error.key):
            message = f"{message.rstrip('.')}. Is there {DECIMAL_COMMA}."
        place = f"{name_or_path}, line {line}" if line else name_or_path
        raise InputError(f"{place}: {key_text(error.key)}: {message}") from None
    except InputError as error:
        if path.is_file() and not (is_bare or path.suffix.lower() in _TEXT):
            error = InputError(
                f"{error}. If it is a shape, export it as one of {', '.join(READERS)}"
            )
        raise InputError(f"{name_or_path}: {error}") from None
    except RecursionError:
        raise InputError(f"{name_or_path}: the constants nest too deeply; simplify them") from None
    return case


def _built(path: Path, data: dict[str, Any], overrides: Mapping[str, Any], own: Defaults) -> Case:
    data = _merged(data, overrides)
    _check_format(data)
    data, _kept = completed(data, path.parent)
    case = build_case(case_name(path), path, validated(CaseSpec, data, own))
    if case.degree > (highest := HIGHEST_DEGREE[case.dim]):
        raise KeyedError("degree", f"in {case.dim}D the degree is from 1 to {highest}")
    for n in case.n:
        check_size(case, n, case.degree)
    return case


def _merged(data: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    # A key with nothing after it, such as `probes:` above commented lines, is as if absent.
    present = {k: v for k, v in data.items() if v != "" or k not in CaseSpec.model_fields}
    for name in overrides.get("constants", ()):
        if name not in (known := present.get("constants", ())):
            raise InputError(f"overrides: {unknown('constant', name, known)}")
    for key, value in _as_text(overrides).items():
        merge = key in ("constants", "parameters") and isinstance(present.get(key), dict)
        if key == "parameters" and value is None:  # back to the defaults
            present.pop(key, None)
        else:
            present[key] = present[key] | value if merge else value
    return present


def _as_text(value: Any) -> Any:
    """As if read from a file, where every number is text."""
    if isinstance(value, Mapping):
        return {key: _as_text(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_as_text, value))
    return str(value) if isinstance(value, Real) else value


def _check_format(data: dict[str, Any]) -> None:
    if "format" in data and data["format"] not in (str(FORMAT), f"{FORMAT}.0"):
        raise KeyedError(
            "format", f"this phibench reads format {FORMAT}; write that, or upgrade phibench"
        )
