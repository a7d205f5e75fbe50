"""The jobs that turn rows into the results table, the pages, the HTML and the PDF."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from importlib import import_module
from pathlib import Path
from typing import Any

from ...methods.measuring import provenance
from ...reports import layout
from ...reports.tables.verdict import SIDE_RACES
from ..planning import fingerprints
from ..planning.needs import Needs
from .computing import LADDERS, PUBLISHED, RACE, STUDY, Computing
from .job import Done, Job
from .records import JOBS

TABLE, VERDICT, TRIALS = (f"{layout.RESULTS}/{name}.csv" for name in ("results", "verdict", "race"))
SIDE_VERDICTS = [f"{layout.RESULTS}/verdict-{race}.csv" for race in SIDE_RACES]
STUDY_TABLE = f"{layout.RESULTS}/studies/{{study}}.csv"
CASE_PAGE, STUDY_PAGE = f"{JOBS}/{{case}}/page.json", f"{JOBS}/page.{{study}}.json"
SUMMARY, SETTLED, ALONE = (
    f"{JOBS}/pages.json",
    f"{JOBS}/settled.json",
    f"{JOBS}/alone.{{study}}.json",
)
HTML, PDF = f"{layout.RESULTS}/index.html", f"{layout.RESULTS}/report.pdf"


@dataclass(eq=False)
class Reporting:
    """Each public method is a rule's job, for its wildcards. `writing` has their bodies."""

    computing: Computing

    def __post_init__(self) -> None:
        plan = self.plan = self.computing.plan
        self.races = [RACE.format(case=case) for case in plan.ladders]
        self.readings = [path for case in plan.ladders for path in self.computing.reading(case)]
        self.ladders = [LADDERS.format(case=case) for case in plan.ladders if plan.has_ladders]
        self.ladders += [PUBLISHED.format(case=c) for c in plan.ladders if plan.published_runs(c)]
        self.studies = [STUDY.format(study=study) for study in plan.studies]
        self.case_pages = [CASE_PAGE.format(case=case) for case in plan.ladders]
        self.pages = [SUMMARY, *self.case_pages]
        self.pages += [STUDY_PAGE.format(study=study) for study in plan.studies]

    def table(self) -> Job:
        return self._job(TABLE, self.ladders, "table", self.plan, self.ladders)

    def verdict_table(self) -> Job:
        paths = [VERDICT, *SIDE_VERDICTS, TRIALS]
        return self._job(VERDICT, self.races, "verdict_tables", self.races, paths)

    def study_table(self, study: str) -> Job:
        rows = [STUDY.format(study=study)]
        return self._job(STUDY_TABLE.format(study=study), (), "table", self.plan.of(), rows)

    def case_figures(self, case: str) -> Job:
        output, seconds = CASE_PAGE.format(case=case), 4 if self.plan.has_ladders else 1
        settings = self.plan.has_ladders
        job = self._job(output, settings, "case_page", self.plan.of(case), case, seconds=seconds)
        return replace(job, rescue=partial(_written, "undrawn_page", case))

    def study_figures(self, study: str) -> Job:
        output, table = STUDY_PAGE.format(study=study), STUDY_TABLE.format(study=study)
        return self._job(output, (), "study_page", self.plan.of(), study, table, seconds=2)

    def verdicts(self) -> Job:
        history = sorted(Path(".benchmarks").glob("*/*.json"))
        studies = [STUDY_TABLE.format(study=study) for study in self.plan.studies]
        settings = self.pages, history, self.plan.command, self.plan.unfinished
        arguments = self.plan, TABLE, studies, self.case_pages, history
        return self._job(SUMMARY, settings, "summary_pages", *arguments, seconds=5)

    def html(self) -> Job:
        arguments = self.pages, self._colophon(self.plan.command)
        return self._job(HTML, arguments, "html", *arguments)

    def pdf(self) -> Job:
        arguments = self.pages, self._colophon(self.plan.command)
        return self._job(PDF, arguments, "pdf", *arguments, seconds=2)

    def settle(self) -> Job:
        arguments = self.ladders + self.studies, self.races, self.case_pages
        return self._job(SETTLED, arguments, "settle", self.plan, *arguments)

    def study_alone(self, study: str) -> Job:
        pages, rows = [STUDY_PAGE.format(study=study)], [STUDY.format(study=study)]
        colophon = self._colophon(self.plan.command.replace(" run ", f" run {study} ", 1))
        output = ALONE.format(study=study)
        return self._job(output, colophon, "study_alone", self.plan.of(), pages, colophon, rows)

    def _colophon(self, command: str) -> dict[str, Any]:
        return {"command": command, "versions": self._versions}

    @cached_property
    def _versions(self) -> dict[str, str]:
        return provenance.versions()

    @cached_property
    def _settings(self) -> str:
        data = [*layout.TEMPLATES.iterdir(), layout.PUBLISHED, layout.CITATIONS]
        code = fingerprints.code("workflow/jobs/writing.py", *filter(Path.is_file, data))
        methods = self.plan.methods.values()
        described = [(m.name, m.summary, m.family, m.superseded_by) for m in methods]
        return fingerprints.digest(code, described, self.plan.effort)

    def _job(
        self, output: str, settings: object, body: str, *arguments: Any, seconds: float = 0.3
    ) -> Job:
        call, needs = partial(_written, body, *arguments), partial(Needs, 1500, seconds=seconds)
        return Job(Path(output), (self._settings, settings), call, needs)


def _written(name: str, *arguments: Any) -> Done:
    """The libraries that draw are slow to import, so only such a job does."""
    body: Callable[..., Done | None] = getattr(import_module(".writing", __package__), name)
    return body(*arguments) or Done()
