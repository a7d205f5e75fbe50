"""For one method and each degree, the coarsest level that reaches the target.

The error is taken as C/nᵖ, to choose the next level and for nothing else. Only errors and sizes
steer the search, so a busy machine leads it to the same levels; but for a level that is far slower
than a finer one, as where gmsh struggles. A level that is accurate by luck does not count: every
finer one that was solved must reach the target too.
"""

import math
from dataclasses import dataclass, field

from ...cases import Case
from ...methods.measuring.harness import Row
from ...methods.registry import Method
from ..planning.config import Effort
from ..planning.work import COARSEST, degrees, level_for, work
from .target import Solve, Target, first_level
from .track import Setting

OPENINGS = {2: (1 / 64, 1 / 8), 3: (1 / 8,)}  # of the pacemaker's work
LEAST_WORK = 100  # below it, only degree 1 has enough cells to say anything
AIM = 0.9  # of the allowed error, so that the next level more likely reaches it
RIVAL = {2: 1.5, 3: 3}  # times the work of the best degree so far, at which another is given up
LONGEST_STRIDE = 4
BLIND_STRIDE = 1.4  # past a level that failed or is doubtful
CONFIRMATIONS = (1.15, 1.4)  # finer levels that a probe must pass, since its error swings
STRUGGLE = 2  # times the seconds of a finer level
MOST_SOLVES, MOST_FAILURES = 10, 3  # for each degree
FACTORISED_GRID, FACTORISED_MESH = 150_000, 20_000  # the most work in 3D; beyond, it iterates


@dataclass(eq=False)
class Search:
    case: Case
    method: Method
    target: Target
    effort: Effort
    most_work: float
    solve: Solve
    rows: list[Row] = field(default_factory=list)  # one for each degree and level

    def entrants(self) -> list[Row]:
        """The rows of the degrees that reach the target at a competitive size."""
        for degree in degrees(self.case):
            self._open(degree)
            if any(row["status"] == "unsupported" for row in self.rows):
                return []
        found: list[Row] = []
        for degree in sorted(degrees(self.case), key=self._likely_work):
            limit = level_for(self.case, degree, self._most_work(degree, found))
            found += filter(None, [self._coarsest(degree, limit)])
        return [r for r in found if self._work(r) <= self._most_work(r["degree"], found)] or found

    def _work(self, row: Row) -> float:
        return work(self.case, row["n"], row["degree"])

    def _most_work(self, degree: int, found: list[Row]) -> float:
        """In 3D, gmsh makes eight times the cells for as many unknowns of degree 1 as of 2."""
        is_costly = self.case.dim == 3 and self.method.mesh != "grid" and degree == 1
        margin = 1 if is_costly else RIVAL[self.case.dim]
        rivals = [margin * self._work(row) for row in found if row["degree"] != degree]
        return min([self.most_work, *rivals])

    def reason(self) -> str:
        """Why there is no entrant."""
        if not (measured := [row for row in self.rows if self.target.error_of(row) >= 0]):
            last = max(self.rows, key=lambda row: row["n"])
            if last["status"] == "ok":
                return "its error cannot be measured, since the solution is zero"
            return f"{'failed' if last['status'] == 'failed' else 'not applied'}: {last['message']}"
        finest = [self._ladder(degree)[-1] for degree in degrees(self.case)]
        best = min([row for row in finest if row in measured] or measured, key=self.target.error_of)
        text = (
            f"not reached: its error is {self.target.error_of(best):.1e} at degree "
            f"{best['degree']} and n = {best['n']}"
        )
        if (last := self._ladder(best["degree"])[-1])["status"] == "failed":
            return f"{text}, and n = {last['n']} failed: {last['message']}"
        if self.target.error_of(best) <= self.target.allowed:
            return f"{text}, but that row is doubtful: {best['message']}"
        limit = max(best["n"], level_for(self.case, best["degree"], self.most_work))
        return f"{text}, and falls too slowly to arrive by n = {limit}, the race's limit"

    def _ladder(self, degree: int) -> list[Row]:
        return sorted((row for row in self.rows if row["degree"] == degree), key=lambda r: r["n"])

    def _add(self, degree: int, n: int) -> None:
        if any(row["n"] == n for row in self._ladder(degree)):
            return
        most = FACTORISED_GRID if self.method.mesh == "grid" else FACTORISED_MESH
        is_large = self.case.dim == 3 and work(self.case, n, degree) > most
        for solver in ("iterative", "direct") if is_large else ("direct",):
            if (row := self.solve(Setting(self.method, degree, n, solver)))["status"] != "failed":
                break
        self.rows.append(row)

    def _open(self, degree: int) -> None:
        """Cheap levels, which give the order, and the diagram's line towards loose targets."""
        for share in OPENINGS[self.case.dim]:
            if degree > 1 and share * self.effort.work < LEAST_WORK:
                continue
            n = first_level(self.case, self.method, degree, share * self.effort.work)
            if not any(1 / 1.5 < row["n"] / n < 1.5 for row in self._ladder(degree)):
                self._add(degree, n)

    def _order(self, degree: int) -> float:
        """Between the finest level and one well below it, since near ones differ by chance."""
        known = [row for row in self._ladder(degree) if self.target.error_of(row) > 0]
        if len(known) < 2:
            return degree + 1
        fine = known[-1]
        coarse = next((row for row in known[::-1] if row["n"] <= fine["n"] / 1.4), known[0])
        gain = self.target.error_of(coarse) / self.target.error_of(fine)
        return min(max(math.log(gain) / math.log(fine["n"] / coarse["n"]), 0.25), degree + 2)

    def _arrival(self, row: Row, order: float) -> float:
        """The level at which the error would be the aim, from this row on."""
        excess = self.target.error_of(row) / (AIM * self.target.allowed)
        return float(row["n"] * (excess ** (1 / order) if excess >= 0 else BLIND_STRIDE))

    def _likely_work(self, degree: int) -> float:
        n = self._arrival(self._ladder(degree)[-1], self._order(degree))
        return work(self.case, math.ceil(min(max(n, COARSEST), 1e4)), degree)

    def _bracket(self, degree: int) -> tuple[Row | None, Row | None]:
        """The finest level that misses the target, and the next one."""
        ladder = self._ladder(degree)
        miss = next((row for row in ladder[::-1] if not self.target.is_met_by(row)), None)
        return miss, next((row for row in ladder if not miss or row["n"] > miss["n"]), None)

    def _coarsest(self, degree: int, limit: int) -> Row | None:
        for _ in range(MOST_SOLVES + 2 * len(CONFIRMATIONS) * bool(self.case.target_probe)):
            miss, hit = self._bracket(degree)
            if hit:
                n = self._between(degree, miss, hit) or self._confirmation(degree, hit)
            else:
                n = self._beyond(degree, limit)
            if not n:
                break
            self._add(degree, n)
        hit = self._bracket(degree)[1]
        return None if not hit or self._confirmation(degree, hit) else self._instead_of(hit)

    def _instead_of(self, hit: Row) -> Row:
        """A finer level that is much faster, or else that row."""
        finer = [row for row in self._ladder(hit["degree"]) if row["n"] >= hit["n"]]
        best = min(finer, key=lambda row: row["time_total"])
        return best if hit["time_total"] > STRUGGLE * best["time_total"] + 1 else hit

    def _beyond(self, degree: int, limit: int) -> int | None:
        """Nothing, if even a better order than it has shown would not arrive within the limit."""
        ladder, order = self._ladder(degree), self._order(degree)
        last = ladder[-1]
        # Coarse levels say little of the order, and may fail for being coarse.
        is_young = work(self.case, last["n"], degree) < self.effort.work / 2
        if last["message"].startswith("out of") or (
            not is_young and all(row["status"] == "failed" for row in ladder[-MOST_FAILURES:])
        ):
            return None
        # A probe's error swings at any level.
        hope = 0.5 + (max(order, degree + 1) if is_young or self.case.target_probe else order)
        likely, earliest = self._arrival(last, order), self._arrival(last, hope)
        if self.target.error_of(last) <= self.target.allowed:  # but it is doubtful
            likely = earliest = BLIND_STRIDE * last["n"]
        if last["n"] >= limit or earliest > limit:
            return None
        n = min(likely if likely <= limit else earliest, LONGEST_STRIDE * last["n"])
        return min(math.ceil(max(n, last["n"] * (1 + self._closeness))), limit)

    def _between(self, degree: int, miss: Row | None, hit: Row) -> int | None:
        """Nothing, if a coarser level would save too little."""
        if self._instead_of(hit) is not hit:
            return None
        least = max(COARSEST, first_level(self.case, self.method, degree, 0) * 2 // 3)
        low = miss["n"] if miss else least - 1
        errors = self.target.error_of(miss) if miss else math.nan, self.target.error_of(hit)
        if errors[0] > self.target.allowed and errors[1] > 0:
            n = self._arrival(hit, math.log(errors[0] / errors[1]) / math.log(hit["n"] / low))
        else:
            n = self._arrival(hit, degree + 1)
            n = max(n, math.sqrt(low * hit["n"])) if miss else n
        n = max(round(n), math.ceil(low * (1 + self._closeness)))
        return n if n <= hit["n"] * (1 - self._closeness) else None

    def _confirmation(self, degree: int, hit: Row) -> int | None:
        levels = [row["n"] for row in self._ladder(degree) if hit["n"] < row["n"] <= 2 * hit["n"]]
        if not self.case.target_probe or len(levels) >= len(CONFIRMATIONS):
            return None
        wanted = (max(round(f * hit["n"]), hit["n"] + i) for i, f in enumerate(CONFIRMATIONS, 1))
        return next(n for n in wanted if n not in levels)

    @property
    def _closeness(self) -> float:
        """The share of n that is not worth another solve."""
        return self.effort.slack / self.case.dim
