"""The table of the race, with a row for each case and method; docs/results.md explains it."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from ...meshes.files import write_text
from .columns import FORMAT, PROVENANCE
from .table import as_table, inert

COLUMNS = (
    *("format", "case", "target", "measure", "method", "degree", "solver", "n"),
    *("time", "ratio", "low", "high", "rank", "message", "error", "rounds"),
    *PROVENANCE,
    *("assembler", "outcome", "laps"),
)
_TEXT = (
    "case",
    "measure",
    "method",
    "solver",
    "message",
    *PROVENANCE,
    "assembler",
    "outcome",
    "laps",
)
_WHOLE = ("format", "degree", "n", "rank", "rounds")


def as_verdict(rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
    blank = dict.fromkeys(_TEXT, "") | {"format": FORMAT}
    table = pd.DataFrame([blank | row for row in rows], columns=list(COLUMNS))
    return table.astype({name: float for name in COLUMNS if name not in _TEXT})


def as_trials(rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
    """A results table, with each row's `error` in the measure of its case's target."""
    table = as_table(rows)
    return table.assign(error=table.reindex(columns=["error"]).error.astype(float))


def write_verdict(table: pd.DataFrame, path: Path) -> None:
    texts = {name: table[name].map(inert) for name in _TEXT}
    write_text(
        path, table.assign(**texts).astype(dict.fromkeys(_WHOLE, "Int64")).to_csv(index=False)
    )
