"""The first page: who gets there first on each case, and what becomes of the paper's claims."""

import pandas as pd

from ..analysis.advice import advice
from ..analysis.answer import answer, unfinished_note
from ..analysis.claims import BASELINES, CLAIMS, judgement
from ..analysis.doubts import cautions, general_note, made_up_note, misread_note, run_doubts
from ..analysis.evidence import Evidence
from ..analysis.families import family_sentences, members
from ..analysis.ladders import meshing_share
from ..analysis.published import PAPER
from ..analysis.survey import has_survey
from ..analysis.verdicts import Verdict, verdicts
from ..figures.race import MOST_ROWS, overview
from ..figures.style import Looks
from ..words import listed
from .document import Page, Text
from .opening import define_methods
from .race_tables import case_and_target, family_tables, ratio_table, side_races, times

_OVERVIEW = (
    "Each case has a target: an error to reach. A mark is a method's time to reach it, meshing "
    "included, divided by the winner's time. Each method has its best degree, solver and mesh size."
)
_QUICK = (
    "This is a quick comparison, on meshes so coarse that fixed costs decide much of it. "
    "For a verdict to rely on, run with race=default."
)
_MARKS = {"holds": "good", "holds in part": "even", "does not hold": "bad"}


def front_page(evidence: Evidence) -> Page:
    page = Page("index", "Which method gets there first?", label="Verdict")
    found = verdicts(evidence)
    page.lead(answer(evidence, found))
    page.cautions(unfinished_note(evidence))
    raced = {name for verdict in found for name in (*verdict.timed.index, *verdict.stragglers)}
    define_methods(page, (method for name, method in evidence.methods.items() if name in raced))
    _overview(page, Looks(evidence.methods, evidence.trials), found)
    page.cautions([_QUICK] * evidence.is_quick)
    page.cautions(made_up_note(evidence.facts) + misread_note(evidence.facts))
    page.cautions(general_note(evidence.trials))
    page.cautions(cautions(evidence.all_rows) + run_doubts(evidence.table))
    page.cautions(f"Left out: {reason}." for reason in evidence.refused)
    if has_survey(evidence):
        page.paragraph("The ", Text("survey", "survey"), " compares the shapes from files.")
    page.contents()
    page.heading("In more detail")
    for text in filter(None, [family_sentences(evidence, found), *advice(evidence, found)]):
        page.paragraph(text)
    family_tables(page, found, members(evidence))
    page.heading("Time to the target")
    ratio_table(page, found, list(map(case_and_target, found)), evidence.methods)
    with page.details():
        times(page, found, list(evidence.methods))
    side_races(page, found)
    page.heading("The paper's claims")
    page.paragraph(
        f"These are the claims of {PAPER}. To test them, each case is solved on finer and finer "
        "meshes, with the degree and the parameters of its case file."
    )
    _claims(page, evidence)
    with page.details():
        page.heading("The cost of meshing")
        _meshing(page, evidence)
    page.credit(evidence.table)
    return page


def _overview(page: Page, looks: Looks, found: list[Verdict]) -> None:
    for index, start in enumerate(range(0, len(found), 2 * MOST_ROWS), 1):
        own = found[start : start + 2 * MOST_ROWS]
        wide, narrow = (overview(looks, own, is_narrow) for is_narrow in (False, True))
        page.figure("race" + str(index) * (index > 1), wide, _OVERVIEW, narrow)


def _claims(page: Page, evidence: Evidence) -> None:
    lines, details = [], []
    for claim in CLAIMS:
        line: dict[str, str | Text] = {"claim": claim.title}
        text = f"{claim.title}. {claim.criterion}"
        for baseline in BASELINES:
            findings = claim.findings(evidence, baseline)
            held, outcome = sum(findings.values()), judgement(findings)
            cell = f"{outcome} ({held} of {len(findings)})" if findings else outcome
            line[f"against {BASELINES[baseline]}"] = Text(cell, mark=_MARKS.get(outcome, "faint"))
            if outcome == "holds in part":
                minority = held <= len(findings) / 2
                names = [name for name, holds in findings.items() if holds == minority]
                verb = "holds only" if minority else "fails"
                text += f" Against {baseline} it {verb} on {listed(names)}."
        lines.append(line)
        details.append([text])
    caption = "Each φ-FEM variant on each case is one test, where the results can decide it."
    page.table("claims", pd.DataFrame(lines), caption)
    with page.details():
        page.items(details)


def _meshing(page: Page, evidence: Evidence) -> None:
    table = pd.DataFrame({"method": list(evidence.methods)})
    for dim, rows in evidence.table.groupby("dim"):
        table[f"{dim:g}D"] = [meshing_share(rows[rows.method == name]) for name in evidence.methods]
    caption = "Meshing's share of the total time on the finest mesh, as the median over the cases."
    page.table("meshing", table, caption, dict.fromkeys(table, "{:.0%}".format))
