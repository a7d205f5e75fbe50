"""All that the verdicts may rest on."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...cases import Case
from ...methods.registry import Method
from ..inputs import Input
from ..tables.verdict import as_trials, as_verdict
from .doubts import general, marked
from .facts import Facts


@dataclass(frozen=True)
class Entry:
    case: Case
    is_as_published: bool = False  # a built-in case with nothing overridden
    pictured: int = 0  # the level that the pictures show

    @property
    def slug(self) -> str:
        return f"case-{self.case.name}"

    @property
    def optimal_order(self) -> float:
        """In L², for a smooth solution: k + 1, unless the time step limits it."""
        case, order = self.case, self.case.degree + 1.0
        if case.time:
            h = case.geometry.cell_diameter(case.n[-1])
            refinement = np.log2(case.time.requested_step(2 * h) / case.time.requested_step(h))
            order = min(order, refinement * (2 if case.time.scheme == "bdf2" else 1))
        return float(order)


@dataclass(frozen=True, eq=False)
class Evidence:
    entries: list[Entry]
    table: pd.DataFrame
    methods: dict[str, Method]
    studies: dict[str, pd.DataFrame] = field(default_factory=dict)
    # Rows on the paper's finest grids, or at further degrees. No verdict uses them.
    finer: pd.DataFrame | None = None
    refused: list[str] = field(default_factory=list)  # each file that was left out, with the reason
    verdict: pd.DataFrame = field(default_factory=lambda: as_verdict([]))
    trials: pd.DataFrame = field(default_factory=lambda: as_trials([]))
    sides: dict[str, pd.DataFrame] = field(default_factory=dict)  # the verdicts of the side races
    is_quick: bool = False  # whether the race was
    facts: list[Facts] = field(default_factory=list)  # of each case. A survey has no `entries`
    unfinished: list[str] = field(default_factory=list)  # the cases that have not been run
    plugins: list[Input] = field(default_factory=list)
    command: str = ""

    @property
    def all_rows(self) -> pd.DataFrame:
        return pd.concat([self.table, self.finer])

    def family(self, family: str) -> list[str]:
        """The methods that stand for it. One that another supersedes does not."""
        members = [method for method in self.methods.values() if method.family == family]
        return [method.name for method in members if not method.superseded_by]

    def title(self, name: str) -> str:
        """For a sentence. A method with a family gives it in its summary, before a colon."""
        title, colon, _ = self.methods[name].summary.partition(":")
        shown = marked(name, general(self.trials))
        if self.methods[name].is_builtin and title.partition(" ")[0].istitle():
            title = title[0].lower() + title[1:]
        has_title = colon and self.methods[name].family and title != name
        return f"{title} ({shown})" if has_title else shown

    def rows(self, case: str, method: str | None = None) -> pd.DataFrame:
        rows = self.table[self.table.case == case]
        return rows if method is None else rows[rows.method == method]
