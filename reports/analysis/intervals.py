"""Ratios of times that were taken in alternation, with their 95 % confidence intervals.

A round meets about one pace of the machine, so each gives a sample d = log(t / t_winner). A burst
of other work spoils single samples, so the g = ⌊m/4⌋ highest and lowest of the m are trimmed:

    ratio = exp(trimmed mean of d ± t s √((m − 1) / h (h − 1))),      h = m − 2g.

Here s is the deviation of the winsorised samples, and t is Student's for h − 1 degrees of freedom
(Yuen, 1974).

Two methods are compared by their own ratio, never through a third. An interval that holds 1 is a
tie if it is narrow, and decides nothing if it is wide.
"""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, TypeVar

import numpy as np
from scipy.special import stdtrit

from ..tables.laps import Laps

TIE = 1.15  # a tie's whole interval is within this factor of 1, as near as the search comes
CHANCE = 0.06  # the least half-width from two rounds, which may agree by luck

Key = TypeVar("Key")
Outcome = Literal["faster", "slower", "tied", "undecided"]


class Ratio(NamedTuple):
    value: float
    low: float
    high: float
    rounds: int

    @property
    def outcome(self) -> Outcome:
        if not self.low <= 1 <= self.high:
            return "slower" if self.low > 1 else "faster"
        return "tied" if self.low >= 1 / TIE and self.high <= TIE else "undecided"


def typical(laps: Laps) -> float:
    return float(np.median(list(laps.values())))


def ratio(laps: Laps, base: Laps) -> Ratio:
    """Over the rounds that both ran, which must be two or more."""
    samples = np.sort([np.log(laps[number] / base[number]) for number in laps if number in base])
    trimmed = len(samples) // 4 * (len(samples) > 4)  # two samples alone would say too little
    kept = samples[trimmed : len(samples) - trimmed]
    squares = len(samples) * samples.clip(kept[0], kept[-1]).var()
    half = stdtrit(len(kept) - 1, 0.975) * np.sqrt(squares / (len(kept) * (len(kept) - 1)))
    half = max(half, CHANCE * (len(samples) == 2))
    value, low, high = np.exp(kept.mean() + np.array([0, -half, half])).tolist()
    return Ratio(value, low, high, len(samples))


def ratios(laps: Mapping[Key, Laps]) -> dict[Key, Ratio]:
    """To the winner, which no other is faster than."""
    tables = [{key: ratio(own, base) for key, own in laps.items()} for base in laps.values()]
    found = max(tables, key=lambda table: min(own.value for own in table.values()), default={})
    # Three that are very close may each beat the next.
    return {
        key: own if own.value >= 1 else own._replace(value=1.0, high=max(own.high, 1.0))
        for key, own in found.items()
    }


def standings(laps: Mapping[Key, Laps]) -> dict[Key, tuple[int, str]]:
    """Each one's rank and outcome, the fastest first.

    The rank is 1 for the winner and its ties. Any other shares the rank of the one before it,
    unless its own ratio shows it to be slower than one of that rank.
    """
    found = ratios(laps)
    order = sorted(found, key=lambda key: (found[key].value, found[key].high))
    standing: dict[Key, tuple[int, str]] = {}
    rank, level = 1, list[Key]()
    for key, outcome in zip(order, outcomes([found[key] for key in order]), strict=True):
        is_first = key == order[0] or outcome == "tied"
        if not is_first:
            if not level or any(ratio(laps[key], laps[own]).outcome == "slower" for own in level):
                rank, level = len(standing) + 1, []
            level.append(key)
        standing[key] = 1 if is_first else rank, outcome
    return standing


def outcomes(to_winner: Sequence[Ratio]) -> list[str]:
    """The winner comes first. It is "first" only if every other is slower."""
    others: list[str] = [own.outcome for own in to_winner[1:]]
    winner = next((word for word in ("undecided", "tied") if word in others), "first")
    return [winner, *others] if to_winner else []
