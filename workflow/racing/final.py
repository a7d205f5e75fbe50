"""Times the entrants in alternation, so that a change in the machine's pace meets all alike.

The first rounds leave each method its fastest setting. A method then runs until its ratio to the
leader is tight, or the rounds or the seconds are spent. One that is close to the leader, or not
tight, gets the least rounds in any case, and one that is undecided twice the seconds. Two others
that are undecided between themselves get the least rounds while the seconds last.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import combinations

from ...reports.analysis.intervals import Ratio, ratio, ratios
from ...reports.tables.laps import Laps
from ..planning.config import Effort
from .track import Setting

MARGINS = (1.6, 1.15, 1.0)  # over its method's best, with which a setting survives each round


@dataclass(eq=False)
class Final:
    effort: Effort
    lap: Callable[[Setting], float | None]  # nothing if it fails
    arrives: Callable[[Setting], bool]  # which may cost a solve
    laps: dict[Setting, Laps] = field(default_factory=dict)  # by round

    def run(self, entrants: list[Setting]) -> dict[Setting, Ratio]:
        self.laps, running = {setting: {} for setting in entrants}, entrants
        for number in range(self.effort.most_rounds):
            for setting in running[:: -1 if number % 2 else 1]:
                if (seconds := self.lap(setting)) is None:
                    del self.laps[setting]
                else:
                    self.laps[setting][number] = seconds
            self._weed(MARGINS[min(number, len(MARGINS) - 1)])
            running = list(self.laps)
            if number + 1 >= len(MARGINS):
                running = self._still_running()
                if len(running) < 2:
                    break
        return ratios(self.laps)

    def _weed(self, margin: float) -> None:
        """By the least laps, which no burst has spoilt. Only a leader is asked if it arrives."""
        best: dict[str, float] = {}
        for setting in sorted(self.laps, key=lambda own: min(self.laps[own].values())):
            name, seconds = setting.method.name, min(self.laps[setting].values())
            if name not in best and self.arrives(setting):
                best[name] = seconds
            elif not seconds < margin * best.get(name, 0):
                del self.laps[setting]

    def _still_running(self) -> list[Setting]:
        found = ratios(self.laps)
        wanted = {own for own in found if found[own].high == 1 or self._is_open(found[own])}
        for pair in combinations(self.laps, 2) if self._spent < self.effort.seconds else ():
            own = ratio(self.laps[pair[0]], self.laps[pair[1]])
            if own.outcome == "undecided" and own.rounds < self.effort.least_rounds:
                wanted.update(pair)
        return [setting for setting in self.laps if setting in wanted]

    def _is_open(self, to_leader: Ratio) -> bool:
        margin, is_undecided = 1 + self.effort.slack, to_leader.outcome == "undecided"
        is_wide = is_undecided or to_leader.high > margin * to_leader.low
        if to_leader.rounds < self.effort.least_rounds:
            return is_wide or to_leader.low < margin
        return is_wide and self._spent < self.effort.seconds * (1 + is_undecided)

    @property
    def _spent(self) -> float:
        return sum(sum(laps.values()) for laps in self.laps.values())
