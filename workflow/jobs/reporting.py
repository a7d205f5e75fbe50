"""The jobs that turn rows into the results table, the pages, the HTML and the PDF."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ...common.worker import OUT_OF_MEMORY, OUT_OF_TIME, Died, Limits, call_once
from ...meshes.kinds import OWN
from ...methods.measuring import provenance
from ...methods.measuring.harness import Row
from ...methods.registry import Method
from ...reports import layout
from ...reports.words import listed
from ..planning import fingerprints
from ..planning.plan import Ladder
from . import machine
from .computing import Computing
from .records import race_failures, read_json, status, write_json


def _rows(paths: Sequence[str]) -> list[Row]:
    return [row for path in paths for row in read_json(path)]


def _in_worker(call: Callable[[], None], log: str) -> None:
    """matplotlib is not safe in Snakemake's threads, and Ctrl-C could not stop one."""
    with machine.turn(timed=False):
        result = call_once(call, Limits(), Path(log))
    if isinstance(result, Died):
        raise RuntimeError(f"{result.reason}; see {log}")


@dataclass(eq=False)
class Reporting:
    computing: Computing

    def __post_init__(self) -> None:
        self.plan = self.computing.plan
        self.methods = self.plan.methods
        self.is_quick = (self.plan.config.race or self.plan.config.size) == "quick"

    def fingerprint(self, *modules: str) -> str:
        files = [f"reports/{module}" for module in (*modules, "published.csv", "citations.csv")]
        methods = [(m.name, m.summary, m.family, m.superseded_by) for m in self.methods.values()]
        return fingerprints.digest(fingerprints.code(*files), methods, self.is_quick)

    def table(self, ladders: Sequence[str], output: str, log: str) -> None:
        _in_worker(partial(_table, list(ladders), output), log)

    def verdict_table(self, races: Sequence[str], outputs: Any, log: str) -> None:
        left_out, paths = self._left_out("failed: "), [outputs.verdict, *outputs.sides]
        _in_worker(partial(_verdict_table, list(races), left_out, paths, outputs.trials), log)

    def case_page(self, case: str, inputs: Any, output: str, log: str) -> None:
        kinds = {
            name: OWN if method.mesh == OWN else self.plan.mesh_kind(case, name)
            for name, method in self.methods.items()
        }
        paths = list(inputs.ladders), str(inputs.race)
        _in_worker(partial(_case_page, self.plan.ladders[case], kinds, *paths, output), log)

    def study_page(self, study: str, table: str, output: str, log: str) -> None:
        _in_worker(partial(_study_page, study, list(self.methods), table, output), log)

    def summary_pages(self, inputs: Any, output: str, log: str) -> None:
        ladders = list(self.plan.ladders.values())
        paths = {key: list(value) for key, value in inputs.items()}
        more = {"refused": list(self.plan.refused.values()), "is_quick": self.is_quick}
        _in_worker(partial(_summary_pages, ladders, self.methods, more, paths, output), log)

    def refusals(self, output: str, log: str) -> None:
        """A file that was left out has a failed row for each method, at n = 0."""
        Path(log).write_text("\n".join(self.plan.refused.values()), encoding="utf-8")
        shared = {"degree": 0, "n": 0, "status": "failed", "solver": self.plan.config.solver}
        shared |= {"log": str(Path(log).relative_to(layout.RESULTS))}
        write_json(output, [row | shared for row in self._left_out()])

    def _left_out(self, prefix: str = "") -> list[Row]:
        return [
            {"case": name, "method": method, "message": prefix + reason} | provenance.stamp()
            for name, reason in self.plan.refused.items()
            for method in self.methods
        ]

    def colophon(self) -> dict[str, Any]:
        return {"command": self.plan.command, "versions": provenance.versions()}

    def html(self, pages: Sequence[str], log: str) -> None:
        _in_worker(partial(_html, list(pages), self.colophon()), log)

    def pdf(self, pages: Sequence[str], output: str, log: str) -> None:
        _in_worker(partial(_pdf, list(pages), self.colophon(), output), log)


def settle(
    ladders: Sequence[str], made: Sequence[str], output: str, races: Sequence[str] = ()
) -> None:
    """Fail if any row did, or a method in a race.

    What holds a failure is removed, so that the next run retries it; a race has no receipt then.
    """
    rows, lost = _rows(ladders), [row for path in races for row in race_failures(path)]
    faults = []
    if failed := [row for row in rows if row["status"] == "failed"]:
        for path in (*ladders, *made):
            if "failed" in map(status, read_json(path)):
                Path(path).unlink()
        for reason in {row["message"]: None for row in failed if not row["n"]}:
            print(f"left out: {reason}", file=sys.stderr)
        for row in (row for row in failed if row["n"]):
            where = f"{row['case']}, {row['method']}, n = {row['n']}"
            print(
                f"failed: {where}: {row['message']} ({layout.RESULTS / row['log']})",
                file=sys.stderr,
            )
        if any(row["message"].startswith((OUT_OF_TIME, OUT_OF_MEMORY)) for row in failed):
            print("The config keys time_limit and memory_limit_mb allow more.", file=sys.stderr)
        faults.append(f"{len(failed)} of {len(rows)} rows failed")
    for row in lost:
        print(f"in the race on {row['case']}, {row['method']} {row['message']}", file=sys.stderr)
    if lost:
        faults.append(f"{listed(list({row['method']: None for row in lost}))} failed in a race")
    if faults:
        raise RuntimeError(f"{', and '.join(faults)}. The report has the rest")
    write_json(output, len(rows))


def _table(ladders: list[str], output: str) -> None:
    from ...reports.tables.table import as_table, write_table

    write_table(as_table(_rows(ladders)), Path(output))


def _race_tables(races: list[str], left_out: Sequence[Row] = ()) -> tuple[Any, Any, dict[str, Any]]:
    """The verdict, the rows of the search, and the verdicts of the side races."""
    from ...reports.tables.verdict import SIDE_RACES, as_trials, as_verdict

    found = list(map(read_json, races))

    def rows(key: str) -> list[Row]:
        return [row for race in found for row in race[key]]

    verdict, *sides = (as_verdict([*rows(key), *left_out]) for key in ("verdict", *SIDE_RACES))
    return verdict, as_trials(rows("trials")), dict(zip(SIDE_RACES, sides, strict=True))


def _verdict_table(races: list[str], left_out: list[Row], paths: list[str], trials: str) -> None:
    from ...reports.tables.table import write_table
    from ...reports.tables.verdict import write_verdict

    verdict, searched, sides = _race_tables(races, left_out)
    for table, path in zip([verdict, *sides.values()], paths, strict=True):
        write_verdict(table, Path(path))
    write_table(searched, Path(trials))


def _entry(ladder: Ladder) -> Any:
    from ...reports.analysis.evidence import Entry

    return Entry(ladder.problem.case, ladder.problem.is_as_published, ladder.pictured)


def _case_page(
    ladder: Ladder, kinds: dict[str, str], ladders: list[str], race: str, output: str
) -> None:
    from ...reports.analysis.verdicts import Verdict
    from ...reports.pages.case_page import case_page
    from ...reports.tables.table import as_table

    verdict = Verdict(_entry(ladder), *_race_tables([race]))
    write_json(output, [case_page(verdict, as_table(_rows(ladders)), kinds).as_data()])


def _study_page(study: str, methods: list[str], table: str, output: str) -> None:
    from ...reports.pages.study_pages import study_page
    from ...reports.tables.table import read_table

    write_json(output, [study_page(study, read_table(Path(table)), methods).as_data()])


def _summary_pages(
    ladders: list[Ladder],
    methods: dict[str, Method],
    more: dict[str, Any],
    paths: dict[str, list[str]],
    output: str,
) -> None:
    from ...reports.analysis.evidence import Evidence
    from ...reports.pages.summary import summary_pages
    from ...reports.tables.table import read_table

    studies = {Path(path).stem: read_table(Path(path)) for path in paths["studies"]}
    table = read_table(Path(*paths["table"]))
    cases = [(ladder.problem.case, ladder.levels) for ladder in ladders]
    levels = {(case.name, case.degree, n) for case, own in cases for n in own}
    is_shared = table.set_index(["case", "degree", "n"]).index.isin(levels)
    entries = list(map(_entry, ladders))
    finer = table[~is_shared & (table.n > 0)]
    more["verdict"], more["trials"], more["sides"] = _race_tables(paths["races"])
    evidence = Evidence(entries, table[is_shared], methods, studies, finer, **more)
    pages = summary_pages(evidence, list(map(Path, paths["history"])))
    write_json(output, [page.as_data() for page in pages])


def _document(pages: list[str], colophon: dict[str, Any]) -> dict[str, Any]:
    from ...reports.pages.document import assembled

    return assembled([page for path in pages for page in read_json(path)], colophon)


def _html(pages: list[str], colophon: dict[str, Any]) -> None:
    from ...reports.pages.rendering import write_html

    write_html(_document(pages, colophon), layout.RESULTS)


def _pdf(pages: list[str], colophon: dict[str, Any], output: str) -> None:
    from ...reports.pages.rendering import write_pdf

    write_pdf(_document(pages, colophon), Path(output))
