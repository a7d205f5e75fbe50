"""The first page: who gets there first on each case, and what becomes of the paper's claims."""

import pandas as pd

from ..analysis.advice import advice
from ..analysis.assembly import general, general_note
from ..analysis.claims import BASELINES, CLAIMS, judgement
from ..analysis.doubts import cautions, run_doubts
from ..analysis.evidence import Evidence
from ..analysis.ladders import meshing_share
from ..analysis.published import PAPER
from ..analysis.survey import has_survey
from ..analysis.verdicts import Verdict, verdicts
from ..figures.drawing import thumbnail
from ..figures.race import MOST_ROWS, overview
from ..figures.style import Looks
from ..words import listed
from .document import Page, Text
from .race_tables import looser_targets, times

_OVERVIEW = (
    "Each method's time to the case's target over the winner's, meshing included, at its best "
    "degree, solver and n. Bars are 95 % intervals; “+1” is one more method that ties, and “+1 ?” "
    "one that leaves the first place undecided. On the 2D shapes, a dark line is a Dirichlet "
    "condition or a sliding support."
)
_QUICK = (
    "This is a quick race: its grids are so coarse that fixed costs decide much of it. "
    "For a verdict to rely on, run with race=default."
)


def front_page(evidence: Evidence) -> Page:
    page = Page("index", "Which method gets there first?", label="Verdict")
    found = verdicts(evidence)
    _overview(page, Looks(list(evidence.methods), general(evidence.trials)), found)
    for sentence in advice(evidence, found):
        page.paragraph(sentence, kind="lead")
    page.contents()
    page.cautions(general_note(evidence.trials))
    page.cautions([_QUICK] * evidence.is_quick)
    page.cautions(cautions(evidence.all_rows) + run_doubts(evidence.table))
    page.cautions(f"Left out: {reason}." for reason in evidence.refused)
    if has_survey(evidence):
        page.paragraph("The ", Text("survey", "survey"), " compares the shapes from files.")
    page.heading("Seconds to the target")
    times(page, found, list(evidence.methods))
    looser_targets(page, found)
    page.heading("The paper's claims")
    page.paragraph(
        f"These are the claims of {PAPER}. They are tested on the ladders of this run, at each "
        "case's own degree and weights."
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
        images = [thumbnail(verdict.entry.case) for verdict in own]
        wide, narrow = (overview(looks, own, images, is_narrow) for is_narrow in (False, True))
        page.figure("race" + str(index) * (index > 1), wide, _OVERVIEW, narrow)


def _claims(page: Page, evidence: Evidence) -> None:
    lines, details = [], []
    for claim in CLAIMS:
        line: dict[str, str | Text] = {"claim": claim.title}
        text = f"{claim.title}. {claim.criterion}"
        for baseline in BASELINES:
            findings = claim.findings(evidence, baseline)
            held = sum(findings.values())
            mark = (
                "faint"
                if not findings
                else "good"
                if held == len(findings)
                else "even"
                if held
                else "bad"
            )
            line[f"against {BASELINES[baseline]}"] = Text(judgement(findings), mark=mark)
            if 0 < held < len(findings):
                minority = held <= len(findings) / 2
                names = [name for name, holds in findings.items() if holds == minority]
                outcome = "holds only" if minority else "fails"
                text += f" Against {baseline} it {outcome} on {listed(names)}."
        lines.append(line)
        details.append([text])
    caption = "Each φ-FEM variant on each case counts once, where the rows can decide."
    page.table("claims", pd.DataFrame(lines), caption)
    with page.details():
        page.items(details)


def _meshing(page: Page, evidence: Evidence) -> None:
    table = pd.DataFrame({"method": list(evidence.methods)})
    for dim, rows in evidence.table.groupby("dim"):
        table[f"{dim:g}D"] = [meshing_share(rows[rows.method == name]) for name in evidence.methods]
    caption = "Meshing's share of the total time at the finest level; the median over the cases."
    page.table("meshing", table, caption, dict.fromkeys(table, "{:.0%}".format))
