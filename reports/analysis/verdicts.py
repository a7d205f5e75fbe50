"""What the race of one case says: who is first at its target, and who in the side races."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ...common.errors import counted
from ..tables.laps import Laps, read_laps
from ..tables.verdict import BUDGET
from ..words import listed, plain, scientific, short
from .doubts import general, marked
from .evidence import Entry, Evidence
from .intervals import Outcome, Ratio, outcomes, ratio, ratios


@dataclass(frozen=True, eq=False)
class Standings:
    """All that follows from a case's rows of verdict.csv alone."""

    rows: pd.DataFrame

    @property
    def name(self) -> str:
        return str(self.rows.case.iloc[0])

    @property
    def slug(self) -> str:
        return f"case-{self.name}"

    @cached_property
    def target(self) -> float:
        return float(self.rows.target.max())

    @property
    def probe(self) -> str | None:
        return next((name for name in self.rows.measure if name not in ("l2", "")), None)

    @cached_property
    def timed(self) -> pd.DataFrame:
        """By method, the fastest first. The outcome is worked out, as older tables have none."""
        rows = self.rows[self.rows.time.notna()].sort_values(["ratio", "high"]).set_index("method")
        return rows.assign(outcome=outcomes([_to_winner(row) for _, row in rows.iterrows()]))

    @cached_property
    def general(self) -> list[str]:
        return general(self.rows)

    @cached_property
    def reasons(self) -> dict[str, str]:
        """Of the methods without a time."""
        return dict(self.rows[self.rows.time.isna()][["method", "message"]].to_numpy())

    @property
    def stragglers(self) -> list[str]:
        """The methods that apply, and did not arrive."""
        return [m for m, text in self.reasons.items() if text.startswith(("not reached", "failed"))]

    @cached_property
    def leaders(self) -> list[str]:
        """The one with the least time, and those that are not shown to be slower."""
        return list(self.timed.index[self.timed.outcome != "slower"])

    @cached_property
    def is_undecided(self) -> bool:
        return "undecided" in {*self.timed.outcome}

    @property
    def winners(self) -> list[str]:
        """The first and its ties. There is none while the first place is undecided."""
        return [] if self.is_undecided else self.leaders

    @property
    def seconds(self) -> float:
        return float(self.timed.time.min())

    @property
    def limit(self) -> str:
        """The limit of ours that the fastest setting is at. An older table does not say."""
        return str(self.timed.get("limit", pd.Series([""])).iloc[0]) if self.leaders else ""

    @property
    def short_goal(self) -> str:
        return f"{self.probe} ± {100 * self.target:.2g} %" if self.probe else short(self.target)

    @property
    def goal(self) -> str:
        if self.probe:
            return f"the probe {self.probe} within {100 * self.target:.2g} %"
        return f"a relative L² error of {short(self.target)}"

    def sentence(self) -> str:
        if not self.leaders:
            reasons = set(self.reasons.values())
            if len(reasons) == 1 and not self.stragglers:
                return f"No method won: {reasons.pop()}."
            return f"No method reached {self.goal}." if self.target > 0 else "No method won."
        timed = self.timed.rename(index=lambda name: marked(name, self.general))
        first, others = timed.iloc[0], timed.iloc[1:]
        place = "took the least time" if self.is_undecided else "was the first"
        cells = counted(int(first.n), "cell")
        text = (
            f"{first.name} {place} to reach {self.goal}. It needed {plain(first.time, 2)} s with "
            f"meshing, at degree {first.degree:g} and with n = {cells} along the box."
        )
        if self.limit == BUDGET:
            text += " Its search ran out of time, so it may be faster still."
        elif self.limit:
            text += f" That is the {self.limit} that the race allows it, so it may be faster still."
        if ties := list(others.index[others.outcome == "tied"]):
            text += f" {listed(ties)} tied with it."
        if unsure := [
            f"{name} took {row.low:.2f} to {row.high:.2f} times as long"
            for name, row in others[others.outcome == "undecided"].iterrows()
        ]:
            text += f" The first place is undecided, since the times vary: {listed(unsure)}."
        for name, next_one in others[others.outcome == "slower"].head(1).iterrows():
            text += (
                f" Next was {name}, which took {next_one.ratio:.2f} times as long "
                f"({next_one.low:.2f} to {next_one.high:.2f}, with 95 % confidence)."
            )
        return text

    def result(self, method: str) -> str:
        """Of one that has a time."""
        own = self.timed.loc[method]
        return (
            f"{method} on {self.name}: {plain(own.time, 2)} s, which is {own.ratio:.2f} times the "
            f"winner's ({own.low:.2f} to {own.high:.2f}). Degree {own.degree:g}, n = {own.n:g}, "
            f"{own.solver} solver, error {scientific(own.error)}"
        )

    def duel(self, ours: list[str], theirs: list[str]) -> Outcome | None:
        """Between the fastest of each side, by their own ratio."""
        if not all({*self.timed.index, *self.stragglers} & {*side} for side in (ours, theirs)):
            return None
        one, other = self.fastest(ours), self.fastest(theirs)
        if not (one and other):
            return "faster" if one else "slower" if other else None
        return found.outcome if (found := self.between(one, other)) else "undecided"

    def between(self, one: str, other: str) -> Ratio | None:
        """One's time over the other's. A table without laps knows only those to the winner."""
        if one in self._laps and other in self._laps:
            return ratio(self._laps[one], self._laps[other])
        if (winner := self.timed.index[0]) == other:
            return _to_winner(self.timed.loc[one])
        value, low, high, rounds = _to_winner(self.timed.loc[other])
        return Ratio(1 / value, 1 / high, 1 / low, rounds) if winner == one else None

    @cached_property
    def _laps(self) -> dict[str, Laps]:
        return {name: read_laps(text) for name, text in self.timed.laps.items() if text}

    def fastest(self, side: list[str]) -> str | None:
        """One that shares the first place, or else the fastest by their ratios to each other."""
        if leaders := [name for name in self.leaders if name in side]:
            return leaders[0]
        found = ratios({name: laps for name, laps in self._laps.items() if name in side})
        timed = [name for name in self.timed.index if name in side]
        return min(timed, key=lambda name: found[name].value if found else 1, default=None)

    def ratio(self, method: str) -> float:
        return float(self.timed.ratio.get(method, np.inf))


@dataclass(frozen=True, eq=False)
class Verdict(Standings):
    entry: Entry
    trials: pd.DataFrame  # of race.csv
    side_rows: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def probe(self) -> str | None:
        return self.entry.case.target_probe.name if self.entry.case.target_probe else None

    @cached_property
    def general(self) -> list[str]:
        return general(self.trials)

    @cached_property
    def searched(self) -> pd.DataFrame:
        """The search's rows, one for each level. `is_chosen` marks each method's best setting."""
        keys, rows = ["method", "degree", "n", "solver"], self.trials[self.trials.error >= 0]
        best = self.timed.reset_index().set_index(keys).index
        rows = rows.assign(is_chosen=rows.set_index(keys).index.isin(best))
        rows = rows.sort_values(["is_chosen", "time_total"], ascending=[False, True])
        return rows.drop_duplicates(keys[:3]).sort_values("n")

    @property
    def seemingly_ahead(self) -> list[str]:
        """The methods with a row of the search that meets the target sooner than the winner's."""
        rows = self.searched
        first = rows[rows.is_chosen & rows.method.isin(self.leaders[:1])].time_total.min()
        ahead = rows[(rows.error <= self.target) & (rows.time_total < first)]
        return [name for name in ahead.method.unique() if name not in self.leaders]

    @cached_property
    def sides(self) -> dict[str, "Verdict"]:
        """Of the side races that were run."""
        tables = self.side_rows.items()
        return {name: Verdict(rows, self.entry, self.trials) for name, rows in tables if len(rows)}


def _to_winner(row: pd.Series) -> Ratio:
    return Ratio(row.ratio, row.low, row.high, row.rounds)


def verdicts(evidence: Evidence) -> list[Verdict]:
    def of(entry: Entry) -> Verdict:
        def own(table: pd.DataFrame) -> pd.DataFrame:
            return table[table.case == entry.case.name]

        sides = {name: own(table) for name, table in evidence.sides.items()}
        return Verdict(own(evidence.verdict), entry, own(evidence.trials), sides)

    return list(map(of, evidence.entries))


def standings(evidence: Evidence) -> list[Standings]:
    return [Standings(rows) for _, rows in evidence.verdict.groupby("case", sort=False)]
