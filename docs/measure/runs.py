"""Runs of the workflow, and the line that says where a measurement comes from."""

import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from phibench.methods.measuring.provenance import cpu_model

from .page import FIGURE, PAGE, ROOT, CannotMeasure, code

PHIBENCH = str(Path(sys.executable).with_name("phibench"))
RUNS = ROOT / "build" / "measurements"
_TEXT = ("message", "laps", "limit", "commit", "cpu", "date")


class Run:
    """The tables of a finished run, which must be of one commit and one CPU."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        paths = [*folder.glob("*.csv"), *folder.glob("studies/*.csv")]
        self.tables = {path.stem: _read(path) for path in paths}
        if not self.tables:
            raise CannotMeasure(f"{folder} has no tables. Name the folder `results` of a run.")
        self.rows = pd.concat(self.tables.values())
        for column in ("commit", "cpu"):
            if len(found := sorted(set(self.rows[column]) - {""})) > 1:
                raise CannotMeasure(
                    f"The rows in {folder} have more than one {column}: {code(*found)}. "
                    "Run the workflow again in an empty folder."
                )

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self.tables:
            raise CannotMeasure(f"{self.folder} has no {name}.csv. Use a whole default run.")
        return self.tables[name]

    @property
    def origin(self) -> str:
        return _origin(self.rows.cpu.max(), self.rows.commit.max(), self.rows.date.max()[:10])


def _read(path: Path) -> pd.DataFrame:
    rows = pd.read_csv(path, dtype=dict.fromkeys(_TEXT, str))
    return rows.fillna(dict.fromkeys(_TEXT, ""))


def run_workflow(name: str, *arguments: str) -> Run:
    """Each commit has its own folder, so a run can be resumed but never reuses another's rows."""
    folder = RUNS / f"{name}-{_commit()}"
    folder.mkdir(parents=True, exist_ok=True)
    # subprocess.run would kill Snakemake on Ctrl-C, before it has cleaned up.
    with subprocess.Popen([PHIBENCH, "run", "--cores", "8", *arguments], cwd=folder) as workflow:
        workflow.wait()
    # A failed row also gives the status 1, and is a result like any other.
    if not (folder / "results" / "report.pdf").exists():
        raise CannotMeasure(f"The run in {folder} did not finish. The same command resumes it.")
    return Run(folder / "results")


def origin_now() -> str:
    return _origin(cpu_model(), _commit(), datetime.now(UTC).date().isoformat())


def _origin(cpu: str, commit: str, date: str) -> str:
    return f"*Measured on {cpu}, at commit `{commit}`, on {date}.*"


def _commit() -> str:
    """With "-dirty" after any edit but those that this command makes."""
    outputs = [f":!{path.relative_to(ROOT)}" for path in (PAGE, FIGURE)]
    edited = subprocess.call(["git", "diff", "--quiet", "HEAD", "--", ".", *outputs], cwd=ROOT)
    head = subprocess.check_output(["git", "rev-parse", "--short=10", "HEAD"], cwd=ROOT, text=True)
    return head.strip() + ("-dirty" if edited else "")
