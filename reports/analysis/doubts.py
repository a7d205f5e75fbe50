"""What a reader must know before trusting some rows, in plain sentences."""

from collections.abc import Iterable

import pandas as pd

from ...methods.task import GENERAL
from ..words import at_levels, listed, sentence
from .facts import Facts
from .ladders import is_doubtful

MARK = "†"  # on a method whose times come from FEniCS's general assembly
MOST_NAMED = 3


def general(rows: pd.DataFrame) -> list[str]:
    return list(rows.method[rows.assembler == GENERAL].unique()) if "assembler" in rows else []


def marked(name: str, methods: list[str]) -> str:
    return f"{name} {MARK}" if name in methods else name


def general_note(rows: pd.DataFrame) -> list[str]:
    """One sentence, or none."""
    if not (methods := general(rows)):
        return []
    return [
        f"{MARK} The times of {listed(methods)} come from FEniCS's general-purpose assembly. Code "
        "that is tuned for a grid or a mesh could do better. The errors are unaffected."
    ]


def made_up_note(cases: Iterable[Facts]) -> list[str]:
    if not (names := [case.name for case in cases if case.is_made_up]):
        return []
    which = listed(names) if len(names) <= MOST_NAMED else f"{len(names)} of the shapes"
    return [
        f"The problem on {which} is made up, and its solution is smooth across holes, gaps and "
        "corners. A few large cells of a high degree can then reach the target without resolving "
        "the shape, which favours φ-FEM and the shifted boundary method. Real loads do not allow "
        "that. For a verdict on a part, write a case file with its loads."
    ]


def misread_note(cases: Iterable[Facts]) -> list[str]:
    if not (names := [case.name for case in cases if case.is_ambiguous]):
        return []
    return [
        f"The shape of {listed(names)} can be read in two ways, so the verdict may be on the wrong "
        "part. The case's page says which reading was taken, and how to choose."
    ]


def retries(rows: pd.DataFrame) -> pd.Series:
    """For each row, what gmsh needed beyond its first attempt, or else an empty text."""
    repairs = rows.reindex(columns=["repairs"]).repairs.astype(str)
    return repairs.str.extract(r"(?:^|; )(gmsh .*)", expand=False).fillna("")


def _shared_reasons(rows: pd.DataFrame) -> list[str]:
    messages = [message.split("; ") for message in rows.message[rows.status == "ok"]]
    return [text for text in next(iter(messages), ()) if text and all(text in m for m in messages)]


def shared_doubt(rows: pd.DataFrame) -> list[str]:
    """What speaks against every row, if anything does."""
    shared = _shared_reasons(rows)
    return [f"No result below can be trusted. {sentence('; '.join(shared))}"] if shared else []


def case_doubts(rows: pd.DataFrame) -> list[str]:
    """What else speaks against each method's finest doubtful level."""
    shared, found = _shared_reasons(rows), []
    for method, own in (
        rows[is_doubtful(rows)].sort_values("n", kind="stable").groupby("method", sort=False)
    ):
        if reasons := [text for text in own.message.iloc[-1].split("; ") if text not in shared]:
            finest = "On the finest of those meshes, " if len(own) > 1 else ""
            why = sentence(finest + "; ".join(reasons))
            found.append(f"{method} has a warning {at_levels(own.n)}. {why}")
    return found


def run_doubts(rows: pd.DataFrame) -> list[str]:
    """A coarse level that is off is to be expected; a finest one is not."""
    finest = rows[rows.status == "ok"].sort_values("n").groupby(["case", "method"]).tail(1)
    parts = [
        f"{case} ({', '.join(own.method)})"
        for case, own in finest[is_doubtful(finest)].groupby("case")
    ]
    text = f"These results have a warning even on the finest mesh: {listed(parts)}."
    return [f"{text} Each case's page says why."] if parts else []


def cautions(rows: pd.DataFrame) -> list[str]:
    """What a reader must know before trusting a comparison of these rows."""
    found = []
    if failed := rows[rows.status == "failed"].method.value_counts().to_dict():
        parts = [f"{count} of {name}" for name, count in failed.items()]
        found.append(f"Some solves failed: {listed(parts)}. They count for no method.")
    for case, cpus in rows[rows.status == "ok"].groupby("case").cpu.unique().items():
        if len(models := sorted({model for cpu in cpus for model in cpu.split(" + ")})) > 1:
            found.append(f"{case} mixes the CPUs {listed(models)}. Do not compare its times.")
    skipped = rows[rows.message.str.startswith("skipped")].drop_duplicates("method")
    return found + [f"{row.method} was {row.message}." for row in skipped.itertuples()]
