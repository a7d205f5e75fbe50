"""The page that compares the methods over many shapes, after Schneider et al. (2022).

It needs no shape, only the facts of each, so that there may be thousands.
"""

import pandas as pd

from ...common.errors import counted
from .. import layout
from ..analysis import survey
from ..analysis.answer import answer, unfinished_note
from ..analysis.doubts import general_note, made_up_note, misread_note
from ..analysis.evidence import Evidence
from ..analysis.facts import Facts
from ..analysis.ladders import order, orders_note
from ..analysis.verdicts import Standings, standings
from ..figures.plots import profiles
from ..figures.style import Looks
from ..tables.verdict import BUDGET
from ..words import plain
from .case_page import remarks
from .document import Page, Text
from .opening import define_methods
from .race_tables import ratio_table, shape_and_target

_MARKS = {"succeeds": "", "n/a": "faint"}  # any other outcome is bad
_PROFILES = (
    "For each factor, the share of the shapes on which a method reaches the target within that "
    "factor of the winner's time. Higher and further left is better."
)


def survey_page(evidence: Evidence, is_front: bool = False) -> Page:
    """As the front page, it has every case of the run."""
    page = Page("survey", "Survey of shapes from files", label="Survey")
    if is_front:
        page = Page("index", "Which method gets there first?", label="Verdict")
    facts = {own.name: own for own in evidence.facts if own.kind or is_front}
    found = [own for own in standings(evidence) if own.name in facts]
    page.lead(answer(evidence, found, "shape") if found else "No file could be used.")
    page.cautions(unfinished_note(evidence, "shape"))
    if len(methods := survey.method_table(evidence, found)):
        define_methods(page, (evidence.methods[name] for name in methods.method))
        ratios = survey.time_ratios(found, list(methods.method))
        page.figure(
            "profiles", profiles(Looks(evidence.methods, evidence.trials), ratios), _PROFILES
        )
    page.cautions(made_up_note(facts.values()) + misread_note(facts.values()))
    page.cautions(general_note(evidence.trials) + _budget_note(found))
    if is_front:
        page.contents()
    _refusals(page, evidence.refused)
    if found:
        _methods(page, methods)
        _shapes(page, evidence, found, facts)
    rows = evidence.table[evidence.table.case.isin(facts)]
    if len(rows):
        _ladders(page, evidence, found, rows)
    page.credit(evidence.verdict)
    return page


def _budget_note(found: list[Standings]) -> list[str]:
    def is_cut_short(own: Standings) -> bool:
        return bool((own.rows.limit == BUDGET).any() or own.rows.message.str.contains(BUDGET).any())

    if not (count := sum(map(is_cut_short, found))):
        return []
    return [
        f"On {counted(count, 'shape')}, some method used up its share of the seconds that a search "
        "may take. With more, it might have reached the target, or reached it sooner. The config "
        "key `budget` allows more."
    ]


def _refusals(page: Page, refused: list[str]) -> None:
    if refused:
        page.heading(f"{counted(len(refused), 'file')} could not be used")
        page.table("refused", pd.DataFrame({"reason": refused}), "Each was left out.")


def _methods(page: Page, table: pd.DataFrame) -> None:
    page.heading("The methods")
    caption = (
        "On how many shapes each method applies, reaches the target, and is first. Its typical "
        "ratio is the median of its time divided by the winner's, where it reaches the target."
    )
    formats = dict.fromkeys(table, "{:,.0f}".format) | {"typical ratio": "{:.2f}".format}
    page.table("methods", table, caption, formats)


def _shapes(
    page: Page, evidence: Evidence, found: list[Standings], facts: dict[str, Facts]
) -> None:
    page.heading("The shapes")
    firsts = [shape_and_target(own, _thumbnail(own.name)) for own in found]
    ratio_table(page, found, firsts, evidence.methods)
    lines = [
        {"shape": Text(own.name, f"case-{own.name}"), "kind": own.kind, "size": own.size}
        | {"repairs": own.repairs or "none"}
        for own in facts.values()
        if own.kind
    ]
    caption = "What was read from each file. A size is the volume or the area, after any repair."
    with page.details():
        page.table("shapes", pd.DataFrame(lines), caption, {"size": lambda size: plain(size, 5)})


def _thumbnail(name: str) -> str:
    path = layout.thumbnail_file(name)
    return str(path.relative_to(layout.RESULTS)) if path.exists() else ""


def _ladders(page: Page, evidence: Evidence, found: list[Standings], rows: pd.DataFrame) -> None:
    page.heading("On finer and finer meshes")
    if counts := survey.gmsh_attempts(evidence, rows):
        page.paragraph(
            f"Of {counts.total()} fitted meshes, gmsh made {counts['first']} at its first attempt "
            f"and {counts['later']} at a later one. It failed on {counts['none'] or 'none'}."
        )
    caption = (
        "A method succeeds on a shape if it solves the finest mesh without a warning, and its L² "
        f"order is {survey.LEAST_ORDER:g} or more. Meshing's share is the median over the shapes."
    )
    table = survey.ladder_table(rows)
    formats = dict.fromkeys(table, "{:.0%}".format) | {"failed solves": "{:.0f}".format}
    page.table("successes", table, caption, formats)
    lines = [
        {"shape": Text(own.name, own.slug)}
        | {name: _order(evidence.rows(own.name, name)) for name in table.get("method", ())}
        for own in found
        if own.name in set(rows.case)
    ]
    caption = f"How fast the L² error falls. {orders_note(rows, ('case', 'method'))}"
    page.table("orders", pd.DataFrame(lines), caption)
    finest = rows.n == rows.groupby("case").n.transform("max")
    matters = (rows.status == "failed") | (rows.status == "ok") & finest
    page.items(
        [Text(str(name), f"case-{name}"), ": ", *remark]
        for name, own in rows.assign(message=rows.message.where(matters, "")).groupby("case")
        for remark in remarks(own)
    )


def _order(rows: pd.DataFrame) -> Text:
    outcome, slope = survey.outcome(rows), order(rows)
    mark, note = _MARKS.get(outcome, "bad"), rows.message.iloc[-1]
    if outcome in ("succeeds", "stalls") and pd.notna(slope):
        return Text(plain(slope, 2), mark=mark, value=slope)
    return Text("–" if outcome == "succeeds" else outcome, mark=mark, note=note)
