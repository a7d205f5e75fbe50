"""The first page: who gets there first on each case, and what becomes of the paper's claims."""

from collections import defaultdict

import pandas as pd

from ..analysis.claims import BASELINES, CLAIMS, judgement
from ..analysis.doubts import run_doubts
from ..analysis.evidence import Evidence
from ..analysis.ladders import meshing_share
from ..analysis.published import PAPER
from ..analysis.survey import has_survey
from ..analysis.verdicts import RIVALS, Verdict, cautions, headlines, verdicts
from ..words import listed, plain, short
from .document import Page, Text


def front_page(evidence: Evidence) -> Page:
    page, found = (
        Page("index", "Which method gets there first?", label="Verdict"),
        verdicts(evidence),
    )
    for sentence in headlines(evidence):
        page.paragraph(sentence, kind="lead")
    page.cautions(cautions(evidence.all_rows) + run_doubts(evidence.table))
    page.cautions(f"Left out: {reason}." for reason in evidence.refused)
    if has_survey(evidence):
        page.paragraph("The ", Text("survey", "survey"), " compares the shapes from files.")
    page.heading("Seconds to the target error")
    page.table("times", _matrix(evidence, found), _MATRIX_CAPTION)
    page.items(_wins(found))
    page.heading("The paper's claims")
    page.paragraph(f"These are the claims of {PAPER}, tested on this run's rows.")
    _claims(page, evidence)
    page.heading("The cost of meshing")
    _meshing(page, evidence)
    page.credit(evidence.table)
    return page


_MATRIX_CAPTION = (
    "Time to a relative L² error, meshing included, interpolated between levels. ★ first; ≈ tied "
    "within the timing spread; ≤ reached on the coarsest sound level already; > not reached on the "
    "finest; n/a does not apply. † The nearest target that these levels can decide, since the case "
    "names none or a stricter one. Without an exact solution, errors are estimates (est.)."
)


def _matrix(evidence: Evidence, found: list[Verdict]) -> pd.DataFrame:
    lines = []
    for verdict in found:
        case = verdict.entry.case
        target = short(verdict.target) + "†" * (verdict.target != case.spec.target)
        line = {
            "case": Text(case.name + " (3D)" * (case.dim == 3), verdict.entry.slug),
            "target": target + " est." * (not case.has_exact),
        }
        lines.append(
            line | {m: _cell(verdict, m, evidence.rows(case.name, m)) for m in evidence.methods}
        )
    return pd.DataFrame(lines)


def _cell(verdict: Verdict, method: str, rows: pd.DataFrame) -> Text:
    link, reach, statuses = verdict.entry.slug, verdict.reaches.get(method), set(rows.status)
    if "failed" in statuses and not (reach and reach.arrives):
        return Text("failed", link, "bad")
    if not reach:
        skipped = rows.message.str.startswith("skipped").any()
        return Text(
            "no error" if "ok" in statuses else "skipped" if skipped else "n/a", link, "faint"
        )
    if reach.kind == "doubtful":
        return Text("doubtful", link, "bad")
    text = {"measured": "", "at most": "≤ ", "over": "> "}[reach.kind] + plain(reach.seconds, 2)
    if method not in verdict.winners:
        return Text(text, link, "faint" * (reach.kind == "over"))
    return (
        Text(f"★ {text}", link, "good")
        if len(verdict.winners) == 1
        else Text(f"≈ {text}", link, "even")
    )


def _wins(found: list[Verdict]) -> list[list[str]]:
    cases = defaultdict(list)
    for verdict in found:
        for name in verdict.winners:
            cases[name].append(verdict.entry.case.name + " (tied)" * (len(verdict.winners) > 1))
    ranked = sorted(cases.items(), key=lambda item: -len(item[1]))
    lines = [f"{name} is first on {listed(names)}." for name, names in ranked]
    if unsure := [
        f"{v.entry.case.name} ({', '.join(v.challengers)})" for v in found if v.challengers
    ]:
        lines.append(f"On other levels, another method might be first on {listed(unsure)}.")
    return [[line] for line in lines]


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
            line[f"against {RIVALS[baseline]}"] = Text(judgement(findings), mark=mark)
            if 0 < held < len(findings):
                minority = held <= len(findings) / 2
                names = [name for name, holds in findings.items() if holds == minority]
                outcome = "holds only" if minority else "fails"
                text += f" Against {baseline} it {outcome} on {listed(names)}."
        lines.append(line)
        details.append([text])
    caption = "Each φ-FEM variant on each case counts once, where the rows can decide."
    page.table("claims", pd.DataFrame(lines), caption)
    page.items(details)


def _meshing(page: Page, evidence: Evidence) -> None:
    table = pd.DataFrame({"method": list(evidence.methods)})
    for dim, rows in evidence.table.groupby("dim"):
        table[f"{dim:g}D"] = [meshing_share(rows[rows.method == name]) for name in evidence.methods]
    caption = "Meshing's share of the total time at the finest level; the median over the cases."
    page.table("meshing", table, caption, dict.fromkeys(table, "{:.0%}".format))
