"""What many shapes say together: who succeeds, how soon, and what fails.

A performance profile (Dolan and Moré, 2002) gives, for each factor τ, the share of the shapes on
which a method reaches the target within τ times the first method's time.
"""

from collections import Counter

import numpy as np
import pandas as pd

from .doubts import retries
from .evidence import Evidence
from .ladders import is_doubtful, meshing_share, order
from .verdicts import Standings

LEAST_ORDER = 1.0  # in L²: below it, a method does not converge


def has_survey(evidence: Evidence) -> bool:
    return sum(bool(own.kind) for own in evidence.facts) + len(evidence.refused) > 1


def outcome(rows: pd.DataFrame) -> str:
    """Of one method on one shape."""
    finest = rows.sort_values("n").tail(1)
    if (status := finest.status.iloc[0]) != "ok":
        return "n/a" if status == "unsupported" else "failed"
    if is_doubtful(finest).any():
        return "warning"
    return "stalls" if order(rows) < LEAST_ORDER else "succeeds"


def time_ratios(found: list[Standings], methods: list[str]) -> pd.DataFrame:
    """A row for each shape. A method that does not arrive has infinity."""
    rows = [list(map(own.ratio, methods)) for own in found]
    return pd.DataFrame(rows, [own.name for own in found], methods, dtype=float)


def method_table(evidence: Evidence, found: list[Standings]) -> pd.DataFrame:
    """A row for each method that applies to any of the shapes."""
    lines = []
    for method, ratios in time_ratios(found, list(evidence.methods)).items():
        reasons, reached = (
            [own.reasons.get(method, "") for own in found],
            ratios[np.isfinite(ratios)],
        )
        if applied := sum(not reason.startswith("not applied") for reason in reasons):
            lines.append(
                {
                    "method": method,
                    "applies": applied,
                    "reaches": len(reached),
                    "first alone": sum(own.winners == [method] for own in found),
                    "tied": sum(method in own.winners for own in found if len(own.winners) > 1),
                    "undecided": sum(method in own.leaders for own in found if own.is_undecided),
                    "fails": sum(reason.startswith("failed") for reason in reasons),
                    "typical ratio": reached.median(),
                }
            )
    return pd.DataFrame(lines)


def ladder_table(rows: pd.DataFrame) -> pd.DataFrame:
    lines = []
    for method, own in rows.groupby("method", sort=False):
        outcomes = [outcome(ladder) for _, ladder in own.groupby("case")]
        if applied := len(outcomes) - outcomes.count("n/a"):
            lines.append(
                {"method": method, "succeeds on": outcomes.count("succeeds") / applied}
                | {"failed solves": (own.status == "failed").sum()}
                | {"meshing's share": meshing_share(own)}
            )
    return pd.DataFrame(lines)


def _on_fitted_mesh(evidence: Evidence, rows: pd.DataFrame) -> pd.Series:
    return rows.method.isin([name for name, own in evidence.methods.items() if own.mesh != "grid"])


def gmsh_attempts(evidence: Evidence, rows: pd.DataFrame) -> Counter[str]:
    """How many meshes took the "first" attempt or a "later" one, and how many are "none"."""
    rows = rows[_on_fitted_mesh(evidence, rows) & (rows.status != "unsupported")]
    rows = rows.sort_values("status", ascending=False).drop_duplicates(["case", "n"])
    has_failed = rows.message.str.startswith("meshing failed")
    return Counter(np.select([has_failed, retries(rows) != ""], ["none", "later"], "first"))
