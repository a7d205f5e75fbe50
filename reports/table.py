"""Reads and writes results tables."""

import io
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from phibench.cases import InputError
from phibench.cases.text import decode
from phibench.meshes.files import write_text
from phibench.reports.columns import COLUMNS, FORMAT, PROVENANCE, TEXT, WHOLE, complete

REQUIRED = ("format", "case", "method", "degree", "n", "status", "l2", "time_total")
STATUSES = ("ok", "failed", "unsupported")


def as_table(rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
    return _typed(pd.DataFrame(map(complete, rows)))


def _typed(table: pd.DataFrame) -> pd.DataFrame:
    table = table.reindex(columns=list(dict.fromkeys([*COLUMNS, *table.columns])))
    for name, column in table.items():
        if name in (*TEXT, *PROVENANCE):
            table[name] = column.astype(object).where(column.notna(), "")
        elif name in (*COLUMNS, "value", "condition") or str(name).startswith("probe_"):
            table[name] = _numbers(str(name), column)
    return table


def _numbers(name: str, column: pd.Series) -> pd.Series:
    try:
        return column.astype(float)
    except ValueError:
        wrong = column[pd.to_numeric(column, errors="coerce").isna() & column.notna()]
        comma = "; write a decimal point, not a decimal comma" * ("," in wrong.iloc[0])
        line = wrong.index[0] + 2
        raise InputError(
            f"line {line}: {name}: {wrong.iloc[0][:40]!r} is no number{comma}"
        ) from None


def inert(text: Any) -> Any:
    """Text that a spreadsheet will not take for a formula."""
    is_formula = isinstance(text, str) and text.lstrip()[:1] in tuple("=+-@")
    return f"'{text}" if is_formula else text


def write_table(table: pd.DataFrame, path: Path) -> None:
    whole = {name: "Int64" for name in WHOLE if name in table}
    texts = {name: table[name].map(inert) for name in TEXT if name in table}
    write_text(path, table.assign(**texts).astype(whole).to_csv(index=False))


def read_table(path: Path) -> pd.DataFrame:
    try:
        return _checked(_parsed(decode(path.read_bytes())))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parsed(text: str) -> pd.DataFrame:
    separator = max(",;\t", key=text.lstrip().partition("\n")[0].count)  # as spreadsheets save
    options = {"dtype": str, "keep_default_na": False, "na_values": [""], "index_col": False}
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            table = pd.read_csv(io.StringIO(text), sep=separator, skipinitialspace=True, **options)
    except (ValueError, pd.errors.ParserWarning) as error:
        raise InputError(f"not a results table: {str(error).strip()}") from None
    return table.rename(columns=str.strip).dropna(how="all").map(str.strip, na_action="ignore")


def _checked(table: pd.DataFrame) -> pd.DataFrame:
    if missing := [name for name in REQUIRED if name not in table]:
        raise InputError(f"not a results table: it has no column {', '.join(missing)}")
    table = _typed(table)
    if len(other := table["format"][table["format"] != FORMAT]):
        raise InputError(
            f"line {other.index[0] + 2}: this phibench reads format {FORMAT}, "
            f"not {other.iloc[0]:g}; upgrade phibench"
        )
    broken = ~table.status.isin(STATUSES) | (table.status == "ok") & table.time_total.isna()
    if broken.any():
        raise InputError(f"line {broken.idxmax() + 2}: the row is incomplete or its status unknown")
    return table
