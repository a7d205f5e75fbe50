"""For one method, the settings that reach the target and may be its fastest.

Each degree climbs on its own, and the one that promises the least work goes first. A climb ends at
the race's limit, or once it misses the target in more time than another degree takes to reach it.
The limit is one of size, and must not decide a race of times: it stretches for a method that has
come to it in about the time of the fastest rival, or less.

The usual degrees all climb. A higher one gets a single cheap level if the one before it has paid,
which is to promise a much smaller error for the same work. Of those, only the most promising one
climbs, and the neighbours of the fastest setting. So more degrees add few solves.
"""

import math
from collections.abc import Container
from dataclasses import dataclass, field
from functools import cached_property

from ...cases import Case
from ...common.worker import OUT_OF_TIME
from ...methods.measuring.harness import Row
from ...methods.registry import Method
from ...reports.analysis.intervals import TIE
from ...reports.tables.verdict import BUDGET
from ...reports.words import listed
from ..planning.config import Effort
from ..planning.work import COARSEST, USUAL_DEGREE, level_for, work
from .climb import Climb
from .target import Solve, Target, first_level
from .track import Setting

OPENINGS = {2: (1 / 64, 1 / 8), 3: (1 / 8,)}  # the first levels, as shares of the pacemaker's work
PAYS = 1.5  # a degree does if its error is so many times smaller than that of the one before
LOST_ORDER = 1.5  # with more lost, the solution is taken to be too rough for a higher order
NEAR_LEVEL = 1.5  # a known level within this factor of an opening stands for it
LOWEST_LEVEL = 2 / 3  # of the first level, where gmsh sets that: how far the search goes below it
LEAST_WORK = 100  # below it, only degree 1 has enough cells to say anything
OVERTAKING = 1.5  # times the best seconds, at which a degree that lags is aimed
SINGLE_RUN = 2  # times the best seconds, within which one run cannot tell the faster setting
OUT_OF_REACH = 3  # times the best seconds, beyond which a degree that has arrived is not refined
CONTENDING = 2.5  # times the limit, to which it stretches for a method that might still win
FAILING = 8  # times the best's work, up to which a degree that fails is tried again
FACTORISED_GRID, FACTORISED_MESH = 150_000, 20_000  # the most work in 3D; beyond, it iterates


class BudgetSpent(Exception):
    """A method has used up its seconds, which are the argument."""


@dataclass(eq=False)
class Search:
    case: Case
    method: Method
    target: Target
    effort: Effort
    most_work: float
    solve: Solve
    known: list[Row] = field(default_factory=list)  # one for each degree and level
    # Rows with other weights or another assembler. They show where to look, but have no time.
    hints: list[Row] = field(default_factory=list)
    allowed: Container[int] = range(1, 100)  # the degrees of the race
    rival: float = 0  # the least seconds in which any method has reached the target
    _stalled: set[int] = field(default_factory=set)  # the degrees at which iteration has failed
    _budget: float = 0  # that has ended the search early, if any has

    @cached_property
    def _climbs(self) -> list[Climb]:
        """From the highest degree down."""
        climbs, slack = [], min(self.effort.slack, TIE - 1)  # or the search might decide a tie
        for degree in filter(self.allowed.__contains__, self.method.degrees[self.case.dim][::-1]):
            climb = Climb(self.case, degree, self.target, slack, self._least(degree))
            for row in (row for row in self.known if row["degree"] == degree):
                climb.add(row)
            climbs.append(climb)
        return climbs

    def _least(self, degree: int) -> int:
        first = first_level(self.case, self.method, degree, 0)
        if (
            first == COARSEST
            and degree > USUAL_DEGREE[self.case.dim]
            and not self.method.is_on_grid
        ):
            return 1
        return max(COARSEST, int(LOWEST_LEVEL * first))

    @property
    def rows(self) -> list[Row]:
        return [row for climb in self._climbs for row in climb.rows]

    @cached_property
    def _usual(self) -> list[Climb]:
        usual = [climb for climb in self._climbs if climb.degree <= USUAL_DEGREE[self.case.dim]]
        return usual or self._climbs[-1:]

    def _paying(self) -> list[Climb]:
        """The higher degrees that pay. Once the target is met, only times can tell."""
        last, found = self._usual[0], []
        seen = last.order()
        is_smooth = seen > last.degree + 1 - LOST_ORDER
        for climb in self._climbs[: -len(self._usual)][::-1]:
            if any(row["n"] <= last.least for row in last.hits):
                break
            self._open(climb)
            size = min(last.work(last.likely_level), self.most_work) if last.rows else 1
            low, high = (
                c.error_at(size, c.degree + 1 if is_smooth else seen) for c in (last, climb)
            )
            if not PAYS * high < low < math.inf:
                break
            found.append(last := climb)
            if climb.hits:
                break
        return found

    def _pursued(self, paying: list[Climb]) -> list[Climb]:
        chosen = sorted(paying, key=lambda climb: climb.work(climb.likely_level))[:1]
        if best := self._best():
            place = [climb.degree for climb in self._climbs].index(best["degree"])
            chosen += self._climbs[max(place - 1, 0) : place + 2]
        for climb in chosen:
            self._open(climb)
        return [climb for climb in self._climbs if climb in self._usual or climb in chosen]

    def entrants(self) -> list[Row]:
        """The levels that count, but for those that are surely slower than the fastest."""
        try:
            self._climb()
        except BudgetSpent as spent:
            (self._budget,) = spent.args
        if not (best := self._best()):
            return []
        found = []
        for arrivals in filter(None, (climb.arrivals for climb in self._climbs)):
            coarsest, fastest = arrivals[0], min(arrivals, key=_seconds)
            found += [coarsest] + [fastest] * (fastest is not coarsest)
        return [
            row
            for row in found
            if _seconds(row) <= SINGLE_RUN * _seconds(best) or self._work(row) <= self._work(best)
        ]

    def _climb(self) -> None:
        for climb in self._usual:
            self._open(climb)
            if any(row["status"] == "unsupported" for row in climb.rows):
                return
        paying = self._paying() if self._climbs else []
        while steps := [(own, n) for own in self._pursued(paying) if (n := self._next_level(own))]:
            self._add(*min(steps, key=lambda step: step[0].work(step[0].likely_level)))

    def _best(self) -> Row | None:
        arrivals = [row for climb in self._climbs for row in climb.arrivals]
        return min(arrivals, key=_seconds, default=None)

    def _work(self, row: Row) -> float:
        return work(self.case, row["n"], row["degree"])

    def _open(self, climb: Climb) -> None:
        """Cheap levels, which give the order, and the diagram's line towards loose targets."""
        shares = OPENINGS[self.case.dim] if climb in self._usual else OPENINGS[self.case.dim][-1:]
        for share in shares:
            if climb.degree > 1 and share * self.effort.work < LEAST_WORK:
                continue
            n = first_level(self.case, self.method, climb.degree, share * self.effort.work)
            n = int(min(n, self._patience(climb)))
            if n and not any(1 / NEAR_LEVEL < row["n"] / n < NEAR_LEVEL for row in climb.rows):
                self._add(climb, n)
        hinted = [row["n"] for row in self._passed_hints() if row["degree"] == climb.degree]
        if hinted and not climb.hits and min(hinted) <= self._patience(climb):
            self._add(climb, min(hinted))

    def _passed_hints(self) -> list[Row]:
        return list(filter(self.target.is_met_by, self.hints))

    def _add(self, climb: Climb, n: int) -> None:
        if climb.has(n):
            return
        most = FACTORISED_GRID if self.method.is_on_grid else FACTORISED_MESH
        iterates = self.case.dim == 3 and climb.work(n) > most and climb.degree not in self._stalled
        for solver in ("iterative", "direct") if iterates else ("direct",):
            row = self.solve(Setting(self.method, climb.degree, n, solver))
            if row["status"] != "failed" or _is_late(row):
                break
        if iterates and (solver, row["status"]) == ("direct", "ok"):
            self._stalled.add(climb.degree)
        climb.add(row)

    def _late(self) -> list[Row]:
        return list(filter(_is_late, self.rows + self.hints))

    def _patience(self, climb: Climb) -> float:
        """The finest level to wait for. Once out of time, it gets no more than it has finished."""
        if not (late := self._late()):
            return math.inf
        done = [row for row in self.rows + self.hints if row["status"] == "ok"]
        if levels := [row["n"] for row in late if row["degree"] == climb.degree]:
            done = [r for r in done if r["degree"] == climb.degree and r["n"] < min(levels)]
        alike = (min(r["n"], level_for(self.case, climb.degree, self._work(r))) for r in done)
        return max(alike, default=0)

    def _limit(self, climb: Climb) -> int:
        return level_for(self.case, climb.degree, self.most_work)

    def _contends(self, climb: Climb) -> bool:
        at_limit = [row for row in climb.solved if row["n"] >= self._limit(climb)]
        return any(_seconds(row) < SINGLE_RUN * self.rival for row in at_limit[:1])

    @property
    def is_held_back(self) -> bool:
        """Whether it might beat the rival, but for the limit."""
        return any(self._contends(climb) and not climb.hits for climb in self._climbs)

    def _next_level(self, climb: Climb) -> int | None:
        patience = self._patience(climb)
        stretch = CONTENDING if self._contends(climb) else self.effort.stretch
        stretched = level_for(self.case, climb.degree, stretch * self.most_work)
        limits = (int(min(own, patience)) for own in (self._limit(climb), stretched))
        n = climb.next_level(*limits) if climb.rows else None
        if not n or n > patience:
            return None
        best, miss = self._best(), climb.miss
        # Less work than the best's is tried in any case, since one run may be slow by chance.
        if not best or climb.work(climb.likely_level) <= self._work(best):
            return n
        if not climb.hits and climb.rows[-1]["status"] == "failed":  # so it has no time to judge by
            return n if self._work(climb.rows[-1]) < FAILING * self._work(best) else None
        # Fixed costs aside, a coarser level would still take much longer than the best.
        hit = climb.hits[0] if climb.hits else None
        if hit and _seconds(hit) * climb.work(climb.soonest) > OUT_OF_REACH * _seconds(
            best
        ) * self._work(hit):
            return None
        if not miss:
            return n
        # A first run fills caches, and any other may be slow by chance: so near, that would decide.
        is_near = climb.work(climb.likely_level) <= SINGLE_RUN * self._work(miss)
        margin = SINGLE_RUN if is_near else 1
        if len(climb.solved) > 1 and _seconds(miss) > margin * _seconds(best):
            return None
        return n if climb.hits or is_near else min(n, self._overtaking(climb, miss, best))

    def _overtaking(self, climb: Climb, miss: Row, best: Row) -> int:
        """The level that should take clearly longer than the best, if a time is a + b × work."""
        fixed = min(_seconds(row) for row in self.rows if row["status"] == "ok")
        aim, size = OVERTAKING * max(_seconds(best), _seconds(miss)), self._work(miss)
        least = size * aim / _seconds(miss)  # as if a were 0
        likely = size * (aim - fixed) / max(_seconds(miss) - fixed, 1e-6)
        # Where a is most of a time, b is noise.
        wanted = max(least, min(likely, OVERTAKING**2 * self._work(best)))
        return max(level_for(self.case, climb.degree, wanted), int(climb.rows[-1]["n"]) + 1)

    def limit_at(self, degree: int, n: int) -> str:
        """The limit of ours that a setting is at, if any. Beyond it there may be a faster one."""
        climb = next(climb for climb in self._climbs if climb.degree == degree)
        if self._budget:
            return BUDGET
        if len(self._climbs) > 1 and climb is self._climbs[0]:
            return "highest degree"
        return "coarsest mesh" if 1 < climb.least >= n else ""

    def reason(self) -> str:
        """Why there is no entrant."""
        if not (measured := [row for row in self.rows if self.target.error_of(row) >= 0]):
            return self._unmeasured()
        finest = [climb.miss for climb in self._climbs if climb.miss in measured]
        best = min(filter(None, finest or measured), key=self.target.error_of)
        error, uncertainty = self.target.error_of(best), self.target.truth.uncertainty
        text = f"its error is {error:.1e} at {_where(best)}"
        if error <= self.target.allowed and best["message"]:
            text += f", but that result has a warning ({best['message']})"
        elif error <= self.target.error:
            text += f", but the solution it is compared with may be {uncertainty:.1e} off"
        if self._budget:
            return f"not reached {self._within_budget}: {text}"
        ended = [c for c in self._climbs if c.solved and c.solved[-1]["n"] >= self._limit(c)]
        stopped = (c.rows[-1] for c in self._climbs if c.solved and c not in ended)
        broken = [row for row in stopped if row["status"] == "failed"]
        if stop := next(iter(self._late() + broken), None):
            return f"failed at {_where(stop)}: {stop['message']}; before that, {text}"
        limits = listed([f"n = {c.solved[-1]['n']} at degree {c.degree}" for c in ended[::-1]])
        notes = [f"It was solved up to the largest mesh allowed, which is {limits}"]
        if lucky := [row for row in measured if self.target.is_met_by(row)]:
            last = max(lucky, key=self._work)
            notes += [f"It is within the target at {_where(last)}, but not on a finer mesh"]
        elif hints := self._passed_hints():
            notes += [f"With the case's parameters, it reaches the target at {_where(hints[0])}"]
        unsolved = (climb for climb in self._climbs if climb.rows and not climb.solved)
        notes += [f"At degree {c.degree} it fails: {c.rows[-1]['message']}" for c in unsolved]
        return ". ".join([f"not reached: {text}", *notes])

    @property
    def _within_budget(self) -> str:
        return f"within its budget of {self._budget:.3g} s"

    def _unmeasured(self) -> str:
        if self._budget:
            causes = [f"At {_where(row)} it fails: {row['message']}" for row in self.rows[-1:]]
            return ". ".join([f"not reached {self._within_budget}: no solve succeeded", *causes])
        if not self._climbs:
            obstacle = self.method.degree_obstacle(self.case.dim, 0) or ""
            return f"not applied: {obstacle.removesuffix(', not 0')}"
        if late := self._late():
            return f"failed at {_where(late[0])}, and was not tried again: {late[0]['message']}"
        if any(climb.solved for climb in self._climbs):
            return "its error cannot be measured, since the solution is zero"
        last = max(self.rows, key=lambda row: row["n"])
        return f"{'failed' if last['status'] == 'failed' else 'not applied'}: {last['message']}"


def _seconds(row: Row) -> float:
    return max(float(row["time_total"]), 1e-6)  # a plug-in may have stopped its clock


def _is_late(row: Row) -> bool:
    return bool(row["status"] == "failed" and row["message"].startswith(OUT_OF_TIME))


def _where(row: Row) -> str:
    return f"degree {row['degree']} and n = {row['n']}"
