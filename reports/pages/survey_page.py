"""The page that compares the methods over many shapes, after Schneider et al. (2022)."""

import textwrap

import pandas as pd
from matplotlib.figure import Figure

from ..analysis import survey
from ..analysis.assembly import general, general_note
from ..analysis.evidence import Evidence
from ..analysis.ladders import order
from ..analysis.verdicts import Verdict
from ..figures.drawing import sketch
from ..figures.plots import profiles
from ..figures.style import Looks, panels
from ..words import counted, listed, plain
from .document import Page, Text

PER_FIGURE = 12  # shapes of the gallery, which then fit a page of the PDF
_MARKS = {"succeeds": "", "n/a": "faint"}


def survey_page(evidence: Evidence) -> Page | None:
    """Nothing for fewer than two shapes."""
    if not survey.has_survey(evidence):
        return None
    found = survey.shape_verdicts(evidence)
    page = Page("survey", "Survey of shapes from files", label="Survey")
    rows = evidence.table[evidence.table.case.isin([v.entry.case.name for v in found])]
    methods, meshes = (
        survey.method_table(evidence, found),
        survey.fitted_meshes(rows, evidence.fitted),
    )
    for sentence in filter(None, [_winners(found), _meshing(meshes)]):
        page.paragraph(sentence, kind="lead")
    page.cautions(f"Left out: {reason}." for reason in evidence.refused)
    for start in range(0, len(found), PER_FIGURE):
        caption = "Who is first to each shape's target, and when, with meshing."
        page.figure(f"gallery{start + 1}", _gallery(found[start : start + PER_FIGURE]), caption)
    if len(methods):
        _methods(page, evidence, found, methods)
    page.heading("The shapes")
    caption = "Volumes or areas are those of the repaired shapes. Meshing is at the finest level."
    page.table("shapes", _shapes(evidence, found), caption, {"size": lambda v: plain(v, 5)})
    page.heading("Failures and repairs")
    items = _failures(evidence, found, meshes)
    page.items(items or [["No row failed, and no file needed a repair."]])
    page.credit(rows)
    return page


def _winners(found: list[Verdict]) -> str:
    wins = pd.Series([v.winners[0] for v in found if len(v.winners) == 1]).value_counts()
    parts = [f"{name} is first on {count}" for name, count in wins.items()]
    if ties := sum(len(v.winners) > 1 for v in found):
        parts.append(f"{ties} {'is a tie' if ties == 1 else 'are ties'}")
    if undecided := sum(v.is_undecided for v in found):
        parts.append(f"{undecided} {'is' if undecided == 1 else 'are'} undecided")
    if unreached := sum(not v.leaders for v in found):
        parts.append(f"no method wins {unreached}")
    return f"Of {counted(len(found), 'shape')}, {listed(parts)}." if found else ""


def _meshing(meshes: pd.DataFrame) -> str:
    if meshes.empty:
        return ""
    counts = meshes.attempt.value_counts().reindex(["first", "later", "none"], fill_value=0)
    return (
        f"Of {len(meshes)} fitted meshes, gmsh made {counts['first']} at its first attempt and "
        f"{counts['later']} at a later one. It failed on {counts['none'] or 'none'}."
    )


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
        "A method succeeds on a shape if its finest level is solved, has no message, and its L² "
        f"order is {survey.LEAST_ORDER:g} or more. Meshing's share is the median over the shapes."
    )
    formats = dict.fromkeys(table, "{:.0f}".format)
    formats |= dict.fromkeys(("succeeds on", "meshing's share"), "{:.0%}".format)
    page.table("methods", table, caption, formats)
    caption = (
        "Performance profiles: the share of the shapes on which a method reaches the target within "
        "a factor of the first method's time. One that does not reach it stays below the top."
    )
    ratios = survey.time_ratios(found, list(table.method))
    looks = Looks(list(evidence.methods), general(evidence.trials))
    page.figure("profiles", profiles(looks, ratios), caption)
    page.cautions(general_note(evidence.trials))
    lines = [
        {"shape": _link(v)} | {m: _order(evidence.rows(v.entry.case.name, m)) for m in table.method}
        for v in found
    ]
    page.table("orders", pd.DataFrame(lines), "The L² order over the three finest levels.")


def _link(verdict: Verdict) -> Text:
    return Text(verdict.entry.case.name, verdict.entry.slug)


def _order(rows: pd.DataFrame) -> Text:
    outcome, slope = survey.outcome(rows), order(rows)
    if outcome in ("succeeds", "stalls"):
        return Text(plain(slope, 2), mark=_MARKS.get(outcome, "bad"))
    return Text(outcome, mark=_MARKS.get(outcome, "bad"))


def _shapes(evidence: Evidence, found: list[Verdict]) -> pd.DataFrame:
    lines = []
    for verdict in found:
        shapes, rows = verdict.entry.case.shapes, evidence.rows(verdict.entry.case.name)
        is_fitted = rows.method.isin(evidence.fitted)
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


def _failures(
    evidence: Evidence, found: list[Verdict], meshes: pd.DataFrame
) -> list[list[str | Text]]:
    items: list[list[str | Text]] = [[Text(f"{text}.", mark="bad")] for text in evidence.refused]
    for verdict in found:
        case, link = verdict.entry.case, _link(verdict)
        rows = evidence.rows(case.name)
        for message, own in rows[rows.status == "failed"].groupby("message"):
            who = listed(list(own.method.unique()))
            items.append([link, Text(f": {who} failed at {_levels(own)}: {message}.", mark="bad")])
        finest = rows[rows.n == rows.n.max()]
        for row in finest[(finest.status == "ok") & (finest.message != "")].itertuples():
            items.append([link, f": {row.method} is doubtful at n = {row.n:g}: {row.message}."])
        retried = meshes[(meshes.case == case.name) & (meshes.attempt == "later")]
        for repairs, own in retried.groupby("repairs"):
            items.append([link, f": at {_levels(own)}, {str(repairs).rpartition('; ')[2]}."])
        items += [[link, f": {'; '.join(s.repairs)}."] for s in case.shapes if s.repairs]
    return items


def _levels(rows: pd.DataFrame) -> str:
    return f"n = {listed([f'{n:g}' for n in sorted(rows.n.unique())])}"
