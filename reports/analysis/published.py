"""The paper's errors beside ours. They are used for this comparison and nothing else.

published.csv holds the values plotted by Cotin, Duprez, Lleras, Lozinski and Vuillemot, with the
relative tolerance that a reproduction must meet. Their fitted meshes came from another mesher,
so those rows have an h, no n and no tolerance.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..layout import PUBLISHED
from .ladders import solved

PAPER = (
    "Cotin, Duprez, Lleras, Lozinski and Vuillemot, “φ-FEM: an efficient simulation tool using "
    "simple meshes for problems in structure mechanics and heat transfer”"
)


def published() -> pd.DataFrame:
    return pd.read_csv(PUBLISHED)


def reproduction(table: pd.DataFrame, cases: Iterable[str]) -> pd.DataFrame:
    """One line for each published value of these cases."""
    lines = []
    for point in (
        published().query("case in @names", local_dict={"names": list(cases)}).itertuples()
    ):
        rows = table[(table.case == point.case) & (table.method == point.method)]
        if len(rows):
            # A fitted row goes with our level of the nearest nominal size: their box is 1 × 1.
            distance = np.abs(np.log(np.sqrt(2) / rows.n / point.h))
            rows = rows[distance < (0.01 if point.n > 0 else 0.3)]
        for norm in ("l2", "h1"):
            value, tolerance = getattr(point, norm), getattr(point, f"{norm}_tolerance")
            ours = next(iter(solved(rows, f"{norm}_paper")[f"{norm}_paper"]), np.nan)
            names = {"case": point.case, "method": point.method, "n": point.n, "h": point.h}
            names["our h"] = next(iter(rows.h), np.nan)
            numbers = {
                "published": value,
                "ours": ours,
                "ratio": ours / value,
                "tolerance": tolerance,
            }
            lines.append(names | {"norm": norm} | numbers | {"verdict": _verdict(rows, **numbers)})
    return pd.DataFrame(lines)


def _verdict(
    rows: pd.DataFrame, published: float, ours: float, ratio: float, tolerance: float
) -> str:
    if np.isnan(ours):
        return "failed" if len(rows) else "not run"
    if np.isnan(tolerance):
        return "no tolerance"
    return "within" if abs(ratio - 1) <= tolerance else "outside"
