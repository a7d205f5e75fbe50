"""Times the entrants in alternation, so that a change in the machine's pace meets all alike.

The first rounds leave each method its fastest setting. After two, a method runs until its ratio to
the leader is tight, or the rounds or the seconds are spent. One that is close to the leader, or not
tight, gets the least rounds in any case, and one that is undecided has the seconds to itself. Two
others that are undecided between themselves get the least rounds while the seconds last.

The races of a case hold their finals in the same rounds, so a setting that is in two runs once.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import combinations, count

from ...reports.analysis.intervals import Ratio, ratio, ratios
from ...reports.tables.laps import Laps
from ..planning.config import Effort
from .track import Setting

MARGINS = (1.6, 1.15, 1.0)  # over its method's best, with which a setting survives each round
# A long lap varies less: by this factor, and by a burst of other work of these seconds.
STEADY, BURST = 1.05, 0.1


def hold(finals: Sequence["Final"], lap: Callable[[Setting, int], float | None]) -> None:
    """`lap` times a setting in a round, and gives nothing if that fails."""
    for number in count():
        if not (running := [*{setting: None for final in finals for setting in final.running}]):
            return
        seconds = {own: lap(own, number) for own in running[:: -1 if number % 2 else 1]}
        for final in finals:
            final.add_round(number, seconds)


class Final:
    def __init__(self, effort: Effort, entrants: Iterable[Setting]) -> None:
        self._effort, self.running = effort, list(entrants)
        self.laps: dict[Setting, Laps] = {setting: {} for setting in self.running}  # by round

    def add_round(self, number: int, seconds: Mapping[Setting, float | None]) -> None:
        if not self.running:
            return
        for setting in self.running:
            if (own := seconds[setting]) is None:
                del self.laps[setting]
            else:
                self.laps[setting][number] = own
        self._weed(MARGINS[min(number, len(MARGINS) - 1)])
        self.running = self._still_running() if number else list(self.laps)
        if (number and len(self.running) < 2) or number + 1 == self._effort.most_rounds:
            self.running = []

    def _weed(self, margin: float) -> None:
        """By the least laps, which no burst has spoilt."""
        best: dict[str, float] = {}
        for setting in sorted(self.laps, key=lambda own: min(self.laps[own].values())):
            name, seconds = setting.method.name, min(self.laps[setting].values())
            if name not in best:
                best[name] = seconds
            elif seconds >= min(margin * best[name], STEADY * best[name] + BURST):
                del self.laps[setting]

    def _still_running(self) -> list[Setting]:
        found = ratios(self.laps)
        wanted = {own for own in found if found[own].high == 1 or self._is_open(own, found[own])}
        counts = Counter(setting.method.name for setting in self.laps)
        wanted |= {setting for setting in self.laps if counts[setting.method.name] > 1}
        for pair in combinations(self.laps, 2) if self._spent < self._effort.seconds else ():
            own = ratio(self.laps[pair[0]], self.laps[pair[1]])
            if own.outcome == "undecided" and own.rounds < self._effort.least_rounds:
                wanted.update(pair)
        return [setting for setting in self.laps if setting in wanted]

    def _is_open(self, setting: Setting, to_leader: Ratio) -> bool:
        margin, is_undecided = 1 + self._effort.slack, to_leader.outcome == "undecided"
        is_wide = is_undecided or to_leader.high > margin * to_leader.low
        if to_leader.rounds < self._effort.least_rounds:
            return is_wide or to_leader.low < margin
        spent = sum(self.laps[setting].values()) if is_undecided else self._spent
        return is_wide and spent < self._effort.seconds

    @property
    def _spent(self) -> float:
        return sum(sum(laps.values()) for laps in self.laps.values())
