"""One method at one degree: which level to solve next, on the way to the coarsest that counts.

A level counts if it reaches the target, and so does every finer one that has a solution; one that
is accurate by luck does not. The error is taken as C/nᵖ to choose the next level, and for nothing
else: a climb ends at a level that counts, at its limit, or where time or memory runs out.
"""

import math
from dataclasses import dataclass, field

from ...cases import Case
from ...common.worker import OUT_OF_MEMORY, OUT_OF_TIME
from ...methods.measuring.harness import Row
from ..planning.work import COARSEST, level_for, work
from .target import Target

AIM = 0.9  # of the allowed error, so that the next level more likely reaches it
LONGEST_STRIDE = 4  # towards an arrival that is guessed from so far away
BLIND_STRIDE = 1.4  # past a level that failed or is doubtful
ORDER_SPAN = 1.4  # the least ratio of two levels that give an order; nearer ones differ by chance
LEAST_ORDER = 0.25  # that is assumed of an error that stalls
OPTIMISM = 0.5  # added to its order, before a climb is taken to be unlikely to arrive
CONFIRMATIONS = 2  # finer levels that a probe must pass, since its error swings
CONFIRMING_STRIDES = (1.15, 1.4, 1.25, 1.6)  # the later ones stand in for a level that fails
MOST_FAILURES = 3  # in a row; after them it strides twice as far, and ends at the limit


@dataclass(eq=False)
class Climb:
    case: Case
    degree: int
    target: Target
    slack: float  # the share of the work that is not worth another solve
    least: int  # the coarsest level to try
    rows: list[Row] = field(default_factory=list)  # by level, one for each

    def add(self, row: Row) -> None:
        self.rows = sorted([*self.rows, row], key=lambda own: own["n"])

    def has(self, n: int) -> bool:
        return any(row["n"] == n for row in self.rows)

    def work(self, n: float) -> float:
        return work(self.case, math.ceil(min(max(n, 1), 1e4)), self.degree)

    @property
    def solved(self) -> list[Row]:
        return [row for row in self.rows if row["status"] == "ok"]

    @property
    def miss(self) -> Row | None:
        """The finest solution that is too far off, or doubtful."""
        return next((row for row in self.solved[::-1] if not self.target.is_met_by(row)), None)

    @property
    def hits(self) -> list[Row]:
        """The solutions beyond that, which all reach the target."""
        miss = self.miss
        return [row for row in self.solved if not miss or row["n"] > miss["n"]]

    @property
    def arrivals(self) -> list[Row]:
        """The levels that count."""
        return [] if not self.hits or self._confirmation() else self.hits

    @property
    def likely_level(self) -> float:
        """At which it would arrive. This is a guess, and no verdict rests on it."""
        return self.hits[0]["n"] if self.hits else self._arrival(self.rows[-1], self.order())

    @property
    def soonest(self) -> float:
        """The coarsest level that may reach the target, once one has."""
        margin = self.target.error_of(hit := self.hits[0]) / self.target.allowed
        floor = self.miss["n"] + 1 if self.miss else hit["n"] * margin ** (1 / self.degree)
        return float(floor)

    def error_at(self, most: float, order: float) -> float:
        """With so much work, judged by the nearest level that has an error. This too is a guess."""
        known = [row for row in self.rows if self.target.error_of(row) > 0]
        if not known:
            return math.inf
        row = min(known, key=lambda row: abs(math.log(self.work(row["n"]) / most)))
        finer = (most / self.work(row["n"])) ** (1 / self.case.dim)
        return float(self.target.error_of(row) / finer**order)

    def next_level(self, limit: int, stretched: int) -> int | None:
        """Past its limit, it goes on to the stretched one only while it may arrive by then."""
        if not self.hits:
            last = self.rows[-1]
            goes_on = last["n"] >= limit and self._arrival(last, self.degree + 2) <= stretched
            return self._beyond(stretched if goes_on else limit)
        return self._between(stretched) or self._confirmation() or self._above_coarsest()

    def order(self) -> float:
        """Between the finest level and one well below it."""
        known = [row for row in self.rows if self.target.error_of(row) > 0]
        if len(known) < 2:
            return self.degree + 1
        fine = known[-1]
        coarse = next((row for row in known[::-1] if row["n"] <= fine["n"] / ORDER_SPAN), known[0])
        return min(max(self._slope(coarse, fine), LEAST_ORDER), self.degree + 2)

    def _slope(self, coarse: Row, fine: Row) -> float:
        gain = self.target.error_of(coarse) / self.target.error_of(fine)
        return math.log(gain) / math.log(fine["n"] / coarse["n"])

    def _arrival(self, row: Row, order: float) -> float:
        """The level at which the error would be the aim, from a row that misses on."""
        if not (error := self.target.error_of(row)) > self.target.allowed:
            return float(BLIND_STRIDE * row["n"])
        return float(row["n"] * (error / (AIM * self.target.allowed)) ** (1 / order))

    def _earliest(self) -> float:
        """The level of arrival at a better order than it has shown, and than the optimal one."""
        return self._arrival(self.rows[-1], OPTIMISM + max(self.order(), self.degree + 1))

    def _beyond(self, limit: int) -> int | None:
        """The limit at once, if it is unlikely to arrive before."""
        last = self.rows[-1]
        latest = [row["status"] for row in self.rows[-MOST_FAILURES:]]
        keeps_failing = latest.count("failed") == MOST_FAILURES
        if last["message"].startswith((OUT_OF_TIME, OUT_OF_MEMORY)):
            return None
        if last["n"] >= limit:  # where gmsh may fail on one level, and not on the next
            return None if last["status"] == "ok" or keeps_failing else last["n"] + 1
        if keeps_failing:
            return min(math.ceil(BLIND_STRIDE**2 * last["n"]), limit)
        if self._earliest() >= limit:
            return limit
        n = min(self.likely_level, LONGEST_STRIDE * last["n"])
        # An error that stalls just over the target must not be followed level by level.
        near = sum(row["n"] * BLIND_STRIDE > last["n"] for row in self.rows)
        stride = (1 + self.slack / self.case.dim) ** near
        return min(math.ceil(max(n, stride * last["n"])), limit)

    def _between(self, limit: int) -> int | None:
        """Nothing, once a miss is so near that a level between them would save too little.

        A hit with no margin does not end it: a grid's error can double from one level to the next.
        """
        hit, below = self.hits[0], self._floor()
        low = below["n"] + 1 if below else self.least
        saving = level_for(self.case, self.degree, self.work(hit["n"]) / (1 + self.slack))
        high = min(saving, hit["n"] - 1, limit)
        margin = self.target.error_of(hit) / self.target.allowed
        is_measured = below and margin and self.target.error_of(below) > self.target.allowed
        order = self._slope(below, hit) if below and is_measured else self.degree + 1
        n = hit["n"] * margin ** (1 / order)
        if below:  # a part of the way at least, or a wrong guess would creep
            n = max(n, low + (high - low) / (4 if is_measured else 2))
        free = (level for level in range(low, high + 1) if not self.has(level))
        return min(free, key=lambda level: abs(level - n), default=None)

    def _floor(self) -> Row | None:
        """The row below which no level is looked for. A single failure may be chance."""
        miss, hit = self.miss, self.hits[0]
        failed = [row for row in self.rows if (miss["n"] if miss else 0) < row["n"] < hit["n"]]
        return failed[-1] if len(failed) > 1 else miss

    def _above_coarsest(self) -> int | None:
        """Cells as large as the body are cut into many pieces, so smaller ones may be faster."""
        n = COARSEST + 1
        return n if self.hits[0]["n"] == COARSEST and not self.has(n) else None

    def _confirmation(self) -> int | None:
        n = self.hits[0]["n"]
        passed = sum(n < row["n"] <= 2 * n for row in self.hits)
        if not self.case.target_probe or passed >= CONFIRMATIONS:
            return None
        wanted = (max(round(f * n), n + i) for i, f in enumerate(CONFIRMING_STRIDES, 1))
        return next((level for level in wanted if not self.has(level)), None)
