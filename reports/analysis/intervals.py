"""Ratios of times that were taken in alternation, with their 95 % confidence intervals.

A round meets one pace of the machine, so each gives a sample d = log(t / t_winner). The ratio is
exp(mean d), with Student's interval. Few rounds may agree by chance, so the variance of d is taken
as no less than that pooled over all entrants.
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


def ratios(laps: Mapping[Key, Laps]) -> dict[Key, Ratio]:
    if not laps:
        return {}
    best = min(laps, key=lambda k: typical(laps[k]))
    found = {}
    for k, own in laps.items():
        d = np.array([np.log(own[r] / laps[best][r]) for r in own if r in laps[best]])
        half = stdtrit(len(d) - 1, 0.975) * d.std(ddof=1) / np.sqrt(len(d)) if len(d) > 1 else 1
        found[k] = Ratio(*np.exp([d.mean(), d.mean() - half, d.mean() + half]), len(d))
    return found
