"""Times the entrants in alternation, so that a change in the machine's pace meets all alike.

The first rounds leave each method its fastest setting. A method then runs until its ratio to the
leader is tight, or the rounds or the seconds are spent. One that is close to the leader, or not
tight, gets the least rounds in any case, and a tie twice the seconds, lest noise alone decide.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from ...reports.analysis.intervals import Laps, Ratio, ratios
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
                found = ratios(self.laps).items()
                running = [own for own, ratio in found if ratio.high == 1 or self._is_open(ratio)]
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

    def _is_open(self, ratio: Ratio) -> bool:
        margin = 1 + self.effort.slack
        is_wide = ratio.high > margin * ratio.low
        if ratio.rounds < self.effort.least_rounds:
            return is_wide or ratio.low < margin
        spent = sum(sum(laps.values()) for laps in self.laps.values())
        return is_wide and spent < self.effort.seconds * (1 + ratio.is_tie)
