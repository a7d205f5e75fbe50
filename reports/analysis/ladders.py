"""What a ladder says: its order, and the time that it takes to reach an error.

A ladder is the rows of one method on one case, on finer and finer meshes. Each n is a level.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

LEAST_SPREAD = 0.05  # of a time: a few runs, or a single one, understate the noise
ROUND_OFF = 1e-9  # a ladder whose errors are all below it has no order


def solved(rows: pd.DataFrame, column: str = "l2") -> pd.DataFrame:
    """The rows that have a value to draw on a logarithmic axis, from coarse to fine."""
    if column not in rows:
        return rows.iloc[:0].assign(**{column: []})
    return rows[(rows.status == "ok") & (rows[column] > 0)].sort_values("n", kind="stable")


def is_doubtful(rows: pd.DataFrame) -> pd.Series:
    """Solved, but with a message."""
    return (rows.status == "ok") & (rows.message != "")


def is_exact(rows: pd.DataFrame, column: str = "l2") -> bool:
    """Whether the solution is in the discrete space, so that all errors are round-off."""
    return bool(solved(rows, column)[column].max() < ROUND_OFF)


def order(rows: pd.DataFrame, column: str = "l2", levels: int = 3) -> float:
    """The slope against 1/n, fitted to the finest levels."""
    finest = solved(rows, column).tail(levels)
    if finest.n.nunique() < 2 or is_exact(rows, column):
        return np.nan
    return float(-np.polyfit(np.log(finest.n), np.log(finest[column]), 1)[0])


def orders_note(rows: pd.DataFrame, keys: tuple[str, ...] = ("method",), column: str = "l2") -> str:
    """Says to how many levels `order` has fitted the ladders that these keys tell apart."""
    ladders = (own for _, own in solved(rows, column).groupby(list(keys)))
    counts = {min(own.n.nunique(), 3) for own in ladders if np.isfinite(order(own, column))}
    meshes = " or ".join({2: "two", 3: "three"}[count] for count in sorted(counts))
    text = f"Each order is a logarithmic slope against n, over a method's {meshes} finest meshes."
    return text * bool(counts)


@dataclass(frozen=True)
class Reach:
    """A time to reach an error. Nothing is extrapolated, so it may be only a bound.

    "at most": the coarsest level is accurate enough already. "over": the finest one is not,
    or it has a message, so that its error shows nothing.
    """

    kind: Literal["measured", "at most", "over"]
    seconds: float
    spread: float

    @property
    def arrives(self) -> bool:
        return self.kind != "over"

    def beats(self, other: "Reach") -> bool:
        """By more than the spread of either."""
        margin = max(self.spread, other.spread)
        return self.arrives and other.seconds - self.seconds > margin


def fastest(reaches: dict[str, Reach]) -> list[str]:
    """Those that arrive and that none beats. More than one is a tie."""
    arrived = {name: r for name, r in reaches.items() if r.arrives}
    return [name for name, r in arrived.items() if not any(o.beats(r) for o in arrived.values())]


def with_drift(rows: pd.DataFrame) -> pd.DataFrame:
    """A row timed while the machine was off its usual pace is uncertain by that much at least."""
    drift = (rows.yardstick / rows.yardstick.dropna().median() - 1).abs() * rows.time_total
    return rows.assign(time_spread=np.fmax(rows.time_spread, drift))


def reach(rows: pd.DataFrame, error: float, meshing: bool = True) -> Reach | None:
    """Interpolated on logarithmic axes between the two levels around `error`.

    A level that is accurate by luck does not count: all finer ones must be accurate too.
    Nor does a doubtful one.
    """
    rows = rows[(rows.status == "ok") & rows.l2.notna()].sort_values("n")
    if rows.empty:
        return None
    times = (rows.time_total - (0 if meshing else rows.time_mesh)).to_numpy()
    spreads = np.maximum(rows.time_spread.fillna(0).to_numpy(), LEAST_SPREAD * times)
    errors = np.maximum(rows.l2.to_numpy(), 1e-300)
    doubtful = is_doubtful(rows).to_numpy()
    fine = int(np.flatnonzero((errors > error) | doubtful).max(initial=-1)) + 1
    if fine == len(rows):
        return Reach("over", times[-1], spreads[-1])
    if fine == 0 or errors[fine - 1] <= error:
        return Reach("at most" if errors[fine] < error else "measured", times[fine], spreads[fine])
    share = np.log(errors[fine - 1] / error) / np.log(errors[fine - 1] / errors[fine])
    seconds, spread = (v[fine - 1] ** (1 - share) * v[fine] ** share for v in (times, spreads))
    return Reach("measured", seconds, spread)


def meshing_share(rows: pd.DataFrame) -> float:
    """Of the total time, at the finest level; the median over the cases."""
    finest = solved(rows, "time_total").groupby("case").tail(1)
    return float((finest.time_mesh / finest.time_total).median()) if len(finest) else np.nan
