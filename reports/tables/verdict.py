"""The table of the race, with a row for each case and method; docs/results.md explains it."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from .columns import FORMAT, PROVENANCE
from .table import as_table, write_table

COLUMNS = (
    *("format", "case", "target", "measure", "method", "degree", "solver", "n"),
    *("time", "ratio", "low", "high", "rank", "message", "error", "rounds"),
    *PROVENANCE,
    *("assembler", "outcome", "laps", "limit"),
)
# Two more races on each case. Their tables have the same columns, and these names end their files'.
AT_DEGREE, AT_ERROR = "degree2", "1percent"
SIDE_DEGREE, SIDE_ERROR = 2, 0.01
SIDE_RACES = {AT_DEGREE: "at degree 2", AT_ERROR: "at an error of 1 %"}
BUDGET = "budget"  # the `limit` of a setting whose search ran out of seconds
_NUMBERS = ("target", "time", "ratio", "low", "high", "error")
_WHOLE = ("format", "degree", "n", "rank", "rounds")
_TEXT = [name for name in COLUMNS if name not in _NUMBERS + _WHOLE]


def as_verdict(rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
    blank = dict.fromkeys(_TEXT, "") | {"format": FORMAT}
    table = pd.DataFrame([blank | row for row in rows], columns=list(COLUMNS))
    return table.astype(dict.fromkeys(_NUMBERS + _WHOLE, float))


def as_trials(rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
    """A results table, with each row's `error` in the measure of its case's target."""
    table = as_table(rows)
    return table.assign(error=table.reindex(columns=["error"]).error.astype(float))


def write_verdict(table: pd.DataFrame, path: Path) -> None:
    write_table(table, path, _TEXT, _WHOLE)
