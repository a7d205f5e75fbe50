"""Finds a table in a CSV file as spreadsheets and people leave it, and reads its numbers."""

import csv
import io
import math
import re
from collections.abc import Collection

import pandas as pd

from ...cases import InputError
from ...cases.schema import folded

_SEPARATORS = ",;\t|"
_MISSING = ("", "-", "na", "n/a", "#n/a", "nan", "null", "none")


def read_cells(text: str, required: Collection[str]) -> pd.DataFrame:
    """The texts under the first line that names the required columns, indexed by their line."""
    lines = text.split("\n")
    start, separator = _header(lines, required)
    body = io.StringIO("\n".join(lines[start:]))
    reader = csv.reader(body, delimiter=separator, skipinitialspace=True)
    names, rows = list(map(_column_name, next(reader))), {}
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"line {start + 1}: the column {twice[0]} is there twice; keep one")
    line = start + reader.line_num + 1
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                rows[line] = [cell.strip() for cell in cells]
            line = start + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}") from None
    _check_widths(rows, len(names), separator)
    padded = [(cells + [""] * len(names))[: len(names)] for cells in rows.values()]
    return pd.DataFrame(padded, list(rows), names, dtype=object).drop(columns="", errors="ignore")


def _check_widths(rows: dict[int, list[str]], columns: int, separator: str) -> None:
    """A stray separator shifts a row's cells. Empty cells that end every row do no harm."""
    usual = min((len(cells) for cells in rows.values() if len(cells) >= columns), default=columns)
    for line, cells in rows.items():
        if len(cells) > usual or any(cells[columns:]):
            raise InputError(
                f"line {line} has more cells than the header; "
                f"put a value with a {separator!r} in quotes"
            )


def _header(lines: list[str], required: Collection[str]) -> tuple[int, str]:
    """Its index and its separator. Titles, notes and Excel's `sep=` line may stand above it."""
    declared = re.match(r'"?sep=(.)', lines[0], re.IGNORECASE)
    fewest = list(required)
    for index, line in enumerate(lines):
        for separator in (declared[1] if declared else "") + _SEPARATORS:
            names = set(map(_column_name, line.split(separator)))
            if not (missing := [name for name in required if name not in names]):
                return index, separator
            fewest = min(fewest, missing, key=len)
    raise InputError(f"not a results table: it has no column {', '.join(fewest)}")


def _column_name(cell: str) -> str:
    cell = cell.strip().strip('"').strip()
    if cell.startswith("probe_"):  # the rest is the user's own name
        return cell
    return re.sub(r"[\s_-]+", "_", folded(cell))


def read_numbers(cells: pd.DataFrame, whole: Collection[str]) -> pd.DataFrame:
    """With a decimal point or a decimal comma. Numbers such as 1,054 follow the file's others."""
    readings = {
        (line, name): _readings(text, name in whole)
        for name, column in cells.items()
        for line, text in column.items()
    }
    marks = {next(iter(found)) for found in readings.values() if len(found) == 1}
    numbers = pd.DataFrame(math.nan, cells.index, cells.columns)
    for (line, name), found in readings.items():
        values = set(found.values())
        if len(values) > 1 and len(marks) == 1:
            values = {found[mark] for mark in marks}
        elif len(values) > 1 and not marks and "," not in cells.at[line, name]:
            values = {found["."]}
        if len(values) != 1:
            text = cells.at[line, name][:40]
            raise InputError(f"line {line}: {name}: {text!r} {_fault(bool(values), name in whole)}")
        numbers.at[line, name] = values.pop()
    return numbers


def _fault(is_ambiguous: bool, is_whole: bool) -> str:
    if is_ambiguous:
        return "may have a decimal comma or point, or thousands; use one mark throughout"
    return "is no whole number" if is_whole else "is no number"


def _readings(cell: str, is_whole: bool) -> dict[str, float]:
    """The cell's value under each decimal mark with which it is a number."""
    text = folded(cell).replace("−", "-").removeprefix("'")
    if text in _MISSING or text.lstrip("+-") == "inf":
        return dict.fromkeys(".,", math.nan if text in _MISSING else float(text))
    found = {}
    for mark, grouping in ((".", "[, '’]"), (",", "[. '’]")):
        # Opened in another locale, 226.55078125 becomes 22.655.078.125: that is no grouping.
        groups = "+" if is_whole or mark in text else ""
        digits = rf"[1-9]\d{{0,2}}(?:{grouping}\d{{3}}){groups}|\d*"
        if parts := re.fullmatch(rf"([+-]?)({digits})(?:[{mark}](\d*))?(e[+-]?\d+)? ?(%?)", text):
            sign, before, after, exponent, percent = parts.groups("")
            if before or after:
                value = float(f"{sign}{re.sub(grouping, '', before)}.{after}{exponent}")
                found[mark] = value / 100 if percent else value
    return {mark: value for mark, value in found.items() if value.is_integer() or not is_whole}
