"""Ratios of times that were taken in alternation, with their 95 % confidence intervals.

A round meets about one pace of the machine, so each gives a sample d = log(t / t_winner). A burst
of other work spoils single samples, so the g = ⌊m/4⌋ highest and lowest of the m are trimmed:

    ratio = exp(trimmed mean of d ± t s √((m − 1) / h (h − 1))),      h = m − 2g.

Here s is the deviation of the winsorised samples, and t is Student's for h − 1 degrees of freedom
(Yuen, 1974).
"""

from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.special import stdtrit

Laps = dict[int, float]  # the seconds in each round
Key = TypeVar("Key")


class Ratio(NamedTuple):
    value: float
    low: float
    high: float
    rounds: int

    @property
    def is_tie(self) -> bool:
        return self.low <= 1 <= self.high


def typical(laps: Laps) -> float:
    return float(np.median(list(laps.values())))


def ratio(laps: Laps, base: Laps) -> Ratio:
    """Over the rounds that both ran, which must be two or more."""
    samples = np.sort([np.log(laps[number] / base[number]) for number in laps if number in base])
    trimmed = len(samples) // 4 * (len(samples) > 4)  # two samples alone would say too little
    kept = samples[trimmed : len(samples) - trimmed]
    squares = len(samples) * samples.clip(kept[0], kept[-1]).var()
    half = stdtrit(len(kept) - 1, 0.975) * np.sqrt(squares / (len(kept) * (len(kept) - 1)))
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
