"""What a reader must know of the rows that have a message, in plain sentences."""

import pandas as pd

from ..words import listed
from .ladders import is_doubtful


def _sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."


def case_doubts(rows: pd.DataFrame) -> list[str]:
    """First what speaks against every row, then each method's finest doubtful level."""
    done = rows[rows.status == "ok"].sort_values("n", kind="stable")
    if not is_doubtful(done).any():
        return []
    first, *others = (message.split("; ") for message in done.message)
    shared = [text for text in first if text and all(text in other for other in others)]
    found = [f"No row of the ladders can be trusted. {_sentence('; '.join(shared))}"]
    found = found if shared else []
    for method, own in done[is_doubtful(done)].groupby("method", sort=False):
        if reasons := [text for text in own.message.iloc[-1].split("; ") if text not in shared]:
            levels = listed([f"{n:g}" for n in own.n])
            finest = f"At n = {own.n.iloc[-1]:g}, " * (len(own) > 1)
            found.append(
                f"{method} is doubtful at n = {levels}. " + _sentence(finest + "; ".join(reasons))
            )
    return found


def run_doubts(rows: pd.DataFrame) -> list[str]:
    """A coarse level that is off is to be expected; a finest one is not."""
    finest = rows[rows.status == "ok"].sort_values("n").groupby(["case", "method"]).tail(1)
    parts = [
        f"{case} ({', '.join(own.method)})"
        for case, own in finest[is_doubtful(finest)].groupby("case")
    ]
    text = f"Doubtful even at the finest level of the ladder: {listed(parts)}."
    return [f"{text} Each case's page says why."] if parts else []


def cautions(rows: pd.DataFrame) -> list[str]:
    """What a reader must know before trusting a comparison of these rows."""
    found = []
    if failed := rows[rows.status == "failed"].method.value_counts().to_dict():
        parts = [f"{count} of {name}" for name, count in failed.items()]
        found.append(f"Some rows failed: {listed(parts)}. They count for no method.")
    for case, cpus in rows[rows.status == "ok"].groupby("case").cpu.unique().items():
        if len(models := sorted({model for cpu in cpus for model in cpu.split(" + ")})) > 1:
            found.append(
                f"{case} mixes CPU models, so its times cannot be compared: {listed(models)}."
            )
    skipped = rows[rows.message.str.startswith("skipped")].drop_duplicates("method")
    return found + [f"{row.method} was {row.message}." for row in skipped.itertuples()]
