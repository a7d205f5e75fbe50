"""The bodies of the jobs of `reporting`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from ...common.errors import counted
from ...common.worker import OUT_OF_MEMORY, OUT_OF_TIME
from ...methods.measuring.harness import Row
from ...reports import layout
from ...reports.analysis.evidence import Entry, Evidence
from ...reports.analysis.facts import Facts
from ...reports.analysis.verdicts import Verdict
from ...reports.inputs import Input, copied, inputs_of
from ...reports.pages.document import Page, assembled
from ...reports.tables.table import as_table, read_table, write_table
from ...reports.tables.verdict import SIDE_RACES, as_trials, as_verdict, write_verdict
from ...reports.words import listed
from ..planning.fingerprints import own_files
from ..planning.plan import Plan
from .computing import LADDERS, RACE, race_failures, refusal, unsolved_rows
from .job import Desk, Done
from .records import read_json, write_json


def _rows(paths: Iterable[str]) -> list[Row]:
    return [row for path in paths for row in read_json(path)]


def table(plan: Plan, ladders: list[str], desk: Desk) -> None:
    reasons = ((case, refusal(plan, case)) for case in plan.ladders)
    refused = [
        r for case, why in reasons if why for r in unsolved_rows(plan, case, why, "read.log")
    ]
    write_table(as_table(_rows(ladders) + refused), desk.output)


def _race_tables(races: Iterable[str]) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, Any]]:
    """The verdict, the rows of the search, and the verdicts of the side races."""
    found = list(map(read_json, races))

    def rows(key: str) -> list[Row]:
        return [row for race in found for row in race[key]]

    sides = {name: as_verdict(rows(name)) for name in SIDE_RACES}
    return as_verdict(rows("verdict")), as_trials(rows("trials")), sides


def verdict_tables(races: list[str], paths: list[str], desk: Desk) -> None:
    """The last path is that of the search's rows."""
    verdict, trials, sides = _race_tables(races)
    for own, path in zip([verdict, *sides.values()], paths[:-1], strict=True):
        write_verdict(own, Path(path))
    write_table(trials, Path(paths[-1]))


def _entry(plan: Plan, case: str) -> Entry:
    ladder = plan.ladders[case]
    return Entry(ladder.problem.case, ladder.problem.is_as_published, ladder.pictured)


def case_page(plan: Plan, case: str, desk: Desk) -> Done:
    """It also writes the case's facts, for the pages of all cases."""
    from ...reports.figures.drawing import save_thumbnail
    from ...reports.pages.case_page import case_page

    if refusal(plan, case):
        return _written([], desk)
    entry, race = _entry(plan, case), RACE.format(case=case)
    rows = as_table(read_json(LADDERS.format(case=case)) if plan.has_ladders else [])
    verdict, *others = _race_tables([race])
    methods, values = plan.methods_on(case).values(), read_json(race)["probes"]
    page = case_page(Verdict(verdict, entry, *others), rows, methods, values)
    save_thumbnail(entry.case)
    facts = Facts.of(entry.case, inputs_of(entry.case))
    done = _written([page], desk, facts=facts)
    return Done([*done.files, layout.thumbnail_file(case), *_copies(facts.files)])


def undrawn_page(case: str, reason: str, desk: Desk) -> Done:
    page = Page(f"case-{case}", case, "Cases", is_listed=False)
    page.cautions([fault := f"The page of {case} could not be made: {reason}"])
    facts = Facts(case, "", None, "", False, False)
    return _written([page], desk, facts=facts, fault=fault)._replace(has_failures=True)


def _written(pages: list[Page], desk: Desk, **more: object) -> Done:
    write_json(desk.output, {"pages": [page.as_data() for page in pages]} | more)
    return Done([path for page in pages for path in page.files])


def _copies(files: Iterable[Input]) -> list[Path]:
    return [layout.RESULTS / file.copy for file in files if file.copy]


def study_page(plan: Plan, study: str, table: str, desk: Desk) -> Done:
    from ...reports.pages.study_pages import study_page

    return _written([study_page(study, read_table(Path(table)), list(plan.methods))], desk)


def summary_pages(
    plan: Plan,
    table: str,
    studies: list[str],
    case_pages: list[str],
    history: list[Path],
    desk: Desk,
) -> Done:
    from ...reports.pages.summary import summary_pages

    refused = {case: reason for case in plan.ladders if (reason := refusal(plan, case))}
    cases = [case for case in plan.ladders if case not in refused]
    ladders = {case: plan.ladders[case] for case in cases if plan.has_ladders}
    facts = (Facts(*own["facts"]) for own in map(read_json, case_pages) if "facts" in own)
    rows = read_table(Path(table))
    levels = {
        (case, own.problem.case.degree, n) for case, own in ladders.items() for n in own.levels
    }
    is_shared = rows.set_index(["case", "degree", "n"]).index.isin(levels)
    verdict, trials, sides = _race_tables(RACE.format(case=case) for case in cases)
    evidence = Evidence(
        [_entry(plan, case) for case in ladders],
        rows[is_shared],
        plan.methods,
        {Path(path).stem: read_table(Path(path)) for path in studies},
        finer=rows[~is_shared & (rows.n > 0)],
        refused=list(refused.values()),
        verdict=verdict,
        trials=trials,
        sides=sides,
        is_quick=(plan.config.race or plan.config.size) == "quick",
        facts=[own._replace(files=[Input(*file) for file in own.files]) for own in facts],
        unfinished=plan.unfinished,
        plugins=[
            copied(path, "plug-in", f"{name}.{index}" if index else name)
            for name, method in plan.methods.items()
            if not method.is_builtin
            for index, path in enumerate(own_files(method.path))
        ],
        command=plan.command,
    )
    done = _written(summary_pages(evidence, history), desk)
    return Done([*done.files, *history, *_copies(evidence.plugins)])


def _document(pages: list[str], colophon: dict[str, Any]) -> dict[str, Any]:
    return assembled([own for path in pages for own in read_json(path)["pages"]], colophon)


def html(pages: list[str], colophon: dict[str, Any], desk: Desk) -> Done:
    from ...reports.pages.rendering import write_html

    return Done(write_html(_document(pages, colophon), layout.RESULTS))


def pdf(pages: list[str], colophon: dict[str, Any], desk: Desk) -> None:
    from ...reports.pages.rendering import write_pdf

    write_pdf(_document(pages, colophon), desk.output)


def study_alone(
    plan: Plan, pages: list[str], colophon: dict[str, Any], rows: list[str], desk: Desk
) -> Done:
    settle(plan, rows, [], [], desk)
    return html(pages, colophon, desk)


def settle(plan: Plan, ladders: list[str], races: list[str], pages: list[str], desk: Desk) -> None:
    """Writes the lines with which a run ends if anything in it failed."""
    refused = [reason for case in plan.ladders if (reason := refusal(plan, case))]
    rows = _rows(ladders)
    failed = [row for row in rows if row["status"] == "failed"]
    lost = [row for path in races for row in race_failures(read_json(path))]
    lost = [row for row in lost if not refusal(plan, row["case"])]
    lines = [f"left out: {reason}" for reason in refused]
    lines += [
        f"failed: {row['case']}, {row['method']}, n = {row['n']}: {row['message']} "
        f"({layout.RESULTS / row['log']})"
        for row in failed
    ]
    if any(row["message"].startswith((OUT_OF_TIME, OUT_OF_MEMORY)) for row in failed):
        lines.append("the config keys time_limit and memory_limit_mb allow more")
    lines += [f"in the race on {row['case']}, {row['method']} {row['message']}" for row in lost]
    lines += (undrawn := [own["fault"] for own in map(read_json, pages) if "fault" in own])
    methods = listed(list({row["method"]: None for row in lost}))
    faults = {
        f"{len(refused)} of {len(plan.ladders)} files could not be used": refused,
        f"{len(failed)} of {len(rows)} rows failed": failed,
        f"{methods} failed in a race": lost,
        f"{counted(len(undrawn), 'page')} could not be made": undrawn,
    }
    if found := [text for text, own in faults.items() if own]:
        lines.append(f"{listed(found)}. The report has the rest: {layout.RESULTS}/index.html")
    write_json(desk.output, lines)
