"""The page that compares the methods over many shapes, after Schneider et al. (2022)."""

import textwrap

import pandas as pd
from matplotlib.figure import Figure

from ..analysis import survey
from ..analysis.advice import wins
from ..analysis.doubts import general_note, made_up_note
from ..analysis.evidence import Evidence
from ..analysis.ladders import order
from ..analysis.verdicts import Verdict
from ..figures.drawing import sketch
from ..figures.plots import profiles
from ..figures.style import Looks, panels
from ..words import listed, plain
from .case_page import remarks
from .document import Page, Text

PER_FIGURE = 12  # shapes of the gallery, which then fit a page of the PDF
_MARKS = {"succeeds": "", "n/a": "faint"}  # any other outcome is bad


def survey_page(evidence: Evidence) -> Page:
    found = survey.shape_verdicts(evidence)
    page = Page("survey", "Survey of shapes from files", label="Survey")
    rows = evidence.table[evidence.table.case.isin([v.entry.case.name for v in found])]
    page.lead(wins(found, "shape"))
    if counts := survey.gmsh_attempts(evidence, rows):
        page.lead(
            f"Of {counts.total()} fitted meshes, gmsh made {counts['first']} at its first attempt "
            f"and {counts['later']} at a later one. It failed on {counts['none'] or 'none'}."
        )
    page.cautions(made_up_note(verdict.entry.case for verdict in found))
    page.cautions(f"Left out: {reason}." for reason in evidence.refused)
    for start in range(0, len(found), PER_FIGURE):
        caption = "The method that reached each shape's target first, and its time with meshing."
        page.figure(f"gallery{start + 1}", _gallery(found[start : start + PER_FIGURE]), caption)
    if len(methods := survey.method_table(evidence, found)):
        _methods(page, evidence, found, methods)
    page.heading("The shapes")
    caption = "A size is the volume or area after repair. The times are to make the finest mesh."
    page.table("shapes", _shapes(evidence, found), caption, {"size": lambda v: plain(v, 5)})
    page.heading("Failures and repairs")
    page.items(_failures(evidence, found) or [["No solve failed, and no file needed a repair."]])
    page.credit(rows)
    return page


def _gallery(found: list[Verdict]) -> Figure:
    figure, axes = panels(len(found), 3, 2.0)
    for ax, verdict in zip(axes, found, strict=True):
        sketch(ax, verdict.entry.case, verdict.entry.case.name[:32])
        names = "undecided between " * verdict.is_undecided + listed(verdict.leaders)
        result = f"{names}: {plain(verdict.seconds, 2)} s"
        ax.set_xlabel(textwrap.fill(result if verdict.leaders else "no winner", 34), fontsize=8)
    return figure


def _methods(page: Page, evidence: Evidence, found: list[Verdict], table: pd.DataFrame) -> None:
    page.heading("The methods")
    caption = (
        "A method succeeds on a shape if it solves the finest mesh without a warning, and its L² "
        f"order is {survey.LEAST_ORDER:g} or more. Meshing's share is the median over the shapes."
    )
    formats = dict.fromkeys(table, "{:.0f}".format)
    formats |= dict.fromkeys(("succeeds on", "meshing's share"), "{:.0%}".format)
    page.table("methods", table, caption, formats)
    caption = (
        "Performance profiles: the share of the shapes on which a method reaches the target within "
        "a factor of the winner's time. One that does not reach it stays below the top."
    )
    ratios = survey.time_ratios(found, list(table.method))
    page.figure("profiles", profiles(Looks(evidence.methods, evidence.trials), ratios), caption)
    page.cautions(general_note(evidence.trials))
    lines = [
        {"shape": _link(v)} | {m: _order(evidence.rows(v.entry.case.name, m)) for m in table.method}
        for v in found
    ]
    page.table("orders", pd.DataFrame(lines), "The L² order on the three finest meshes.")


def _link(verdict: Verdict) -> Text:
    return Text(verdict.entry.case.name, verdict.entry.slug)


def _order(rows: pd.DataFrame) -> Text:
    outcome = survey.outcome(rows)
    text = plain(order(rows), 2) if outcome in ("succeeds", "stalls") else outcome
    return Text(text, mark=_MARKS.get(outcome, "bad"))


def _shapes(evidence: Evidence, found: list[Verdict]) -> pd.DataFrame:
    lines = []
    for verdict in found:
        shapes, rows = verdict.entry.case.shapes, evidence.rows(verdict.entry.case.name)
        is_fitted = survey.on_fitted_mesh(evidence, rows)
        line = {
            "shape": _link(verdict),
            "kind": listed([shape.source.kind for shape in shapes]),
            "size": shapes[0].skin.volume if len(shapes) == 1 else None,
            "target": verdict.short_goal,
            "fitted mesh (s)": survey.finest_seconds(rows[is_fitted], "time_mesh"),
            "grid (s)": survey.finest_seconds(rows[~is_fitted], "time_mesh"),
        }
        lines.append(line)
    return pd.DataFrame(lines)


def _failures(evidence: Evidence, found: list[Verdict]) -> list[list[str | Text]]:
    items: list[list[str | Text]] = [[Text(f"{text}.", mark="bad")] for text in evidence.refused]
    for verdict in found:
        case, link = verdict.entry.case, _link(verdict)
        rows = evidence.rows(case.name)
        matters = (rows.status == "failed") | (rows.status == "ok") & (rows.n == rows.n.max())
        rows = rows.assign(message=rows.message.where(matters, ""))
        items += [[link, ": ", *remark] for remark in remarks(rows)]
        items += [[link, f": {'; '.join(s.repairs)}."] for s in case.shapes if s.repairs]
    return items
