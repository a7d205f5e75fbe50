"""Who reaches each case's target error first, and the sentences that sum that up."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from ..words import counted, listed, short
from .evidence import Entry, Evidence
from .ladders import (
    ROUND_OFF,
    Reach,
    fastest,
    is_doubtful,
    meshing_share,
    reach,
    solved,
    with_drift,
)

PHIFEM = ("phifem-direct", "phifem-dual")
RIVALS = {
    "fem": "the paper's baseline (fem)",
    "fem-curved": "curved fitted cells (fem-curved)",
    "cutfem": "CutFEM (cutfem)",
}


@dataclass(frozen=True, eq=False)
class Verdict:
    entry: Entry
    target: float
    reaches: dict[str, Reach]

    @property
    def winners(self) -> list[str]:
        return fastest(self.reaches)

    @property
    def seconds(self) -> float:
        return min((self.reaches[name].seconds for name in self.winners), default=math.inf)

    @property
    def challengers(self) -> list[str]:
        """Losers whose time is only a bound, which leaves it open that they are faster."""
        return [
            name
            for name, r in self.reaches.items()
            if name not in self.winners
            and (r.kind == "at most" or (r.kind == "over" and r.seconds < self.seconds))
        ]

    def sentence(self) -> str:
        if not self.winners and self.reaches:
            return "No method wins: the finest row of each is doubtful."
        if not self.winners:
            return "No method has an error to compare."
        outcome = "tie to reach" if len(self.winners) > 1 else "is the first to reach"
        text = (
            f"{listed(self.winners)} {outcome} a relative L² error of {short(self.target)},"
            f" in {self.seconds:.2g} s with meshing."
        )
        if self.challengers:
            text += f" On other levels, {listed(self.challengers)} might be faster."
        return text


def verdict(entry: Entry, rows: pd.DataFrame) -> Verdict:
    """At the case's target, or else at the nearest larger error that these levels can decide.

    If they decide none, at the first that any method reaches. A case without a target starts from
    the error that half of the methods reach.
    """
    finest = (
        rows[(rows.status == "ok") & rows.l2.notna()].sort_values("n").groupby("method").tail(1)
    )
    best = sorted(finest[~is_doubtful(finest)].l2)
    reached = [_rounded_up(error) for error in best] or [math.nan]
    first = entry.case.spec.target or reached[(len(reached) - 1) // 2]
    ladders = with_drift(rows).groupby("method", sort=False)
    candidates = [
        Verdict(entry, target, {str(m): r for m, own in ladders if (r := reach(own, target))})
        for target in (first, *(error for error in reached if error > first))
    ]
    return min(candidates, key=lambda found: (not found.winners, bool(found.challengers)))


def _rounded_up(error: float) -> float:
    """To two digits, and above round-off."""
    error = max(error, ROUND_OFF)
    unit = 10.0 ** (math.floor(math.log10(error)) - 1)
    return max(math.ceil(error / unit) * unit, error)


def verdicts(evidence: Evidence) -> list[Verdict]:
    return [verdict(entry, evidence.rows(entry.case.name)) for entry in evidence.entries]


def headlines(evidence: Evidence) -> list[str]:
    decided = [found for found in verdicts(evidence) if found.winners]
    sentences = [_wins(dim, [v for v in decided if v.entry.case.dim == dim]) for dim in (2, 3)]
    sentences += [_duel(evidence, rival, text) for rival, text in RIVALS.items()]
    if not decided and is_doubtful(evidence.table).any():
        sentences.append("No method wins a case, because the rows are doubtful.")
    sentences += _meshing(evidence.table)
    return [text for text in sentences if text] or ["No method has an error to compare."]


def _wins(dim: int, decided: list[Verdict]) -> str:
    if not decided:
        return ""
    wins = pd.Series([v.winners[0] for v in decided if len(v.winners) == 1]).value_counts()
    parts = [f"{name} wins {count}" for name, count in wins.items()]
    if ties := len(decided) - wins.sum():
        parts.append(f"{ties} {'is a tie' if ties == 1 else 'are ties'}")
    return f"Of {counted(len(decided), 'case')} in {dim}D, {listed(parts)}."


def _duel(evidence: Evidence, rival: str, text: str) -> str:
    outcomes = []
    for entry in evidence.entries:
        rows = evidence.rows(entry.case.name)
        found = verdict(entry, rows[rows.method.isin([*PHIFEM, rival])])
        if found.winners and rival in found.reaches and len(found.reaches) > 1:
            is_alone = found.winners == [rival]
            outcomes.append(
                "slower" if is_alone else "tied" if rival in found.winners else "faster"
            )
    if not outcomes:
        return ""
    kinds = [kind for kind in ("faster", "slower", "tied") if kind in outcomes]
    parts = listed([f"{kind} in {outcomes.count(kind)}" for kind in kinds])
    return (
        f"Against {text}, the better φ-FEM variant is {parts} of {counted(len(outcomes), 'case')}."
    )


def _meshing(table: pd.DataFrame) -> Iterator[str]:
    parts = []
    for dim, rows in solved(table, "time_total").groupby("dim"):
        shares = {
            name: meshing_share(rows[rows.method == name]) for name in ("fem-curved", PHIFEM[1])
        }
        if known := [
            f"{share:.0%} of {name}'s time" for name, share in shares.items() if share >= 0
        ]:
            parts.append(f"{listed(known)} in {dim:g}D")
    if parts:
        yield f"At the finest levels, meshing takes {'; '.join(parts)}."


def cautions(rows: pd.DataFrame) -> list[str]:
    """What a reader must know before trusting a comparison of these rows."""
    found = []
    if failed := rows[rows.status == "failed"].method.value_counts().to_dict():
        parts = [f"{count} of {name}" for name, count in failed.items()]
        found.append(f"Some rows failed: {listed(parts)}. They count for no method.")
    for case, cpus in rows[rows.status == "ok"].groupby("case").cpu.unique().items():
        if len(models := sorted({model for cpu in cpus for model in cpu.split(" + ")})) > 1:
            found.append(
                f"{case} mixes CPU models, so its times cannot be compared: {listed(models)}."
            )
    skipped = rows[rows.message.str.startswith("skipped")].drop_duplicates("method")
    return found + [f"{row.method} was {row.message}." for row in skipped.itertuples()]
