"""Keeps each finished step in a file of its own, so that no rerun or crash loses one."""

import json
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ...common.pausing import Crew
from ...common.worker import Died, Limits, Worker, side_by_side
from ...meshes.files import write_text
from ...reports import layout
from ..planning.fingerprints import are_unchanged, stamps
from ..planning.runs import Run

JOBS = layout.RESULTS / "jobs"
_RECORDS = layout.RESULTS / "steps"


def write_json(path: str | Path, value: Any) -> None:
    write_text(Path(path), json.dumps(value, indent=1))


def read_json(path: str | Path) -> Any:
    return json.loads(Path(path).read_text(encoding="utf-8"))


def records_of(output: Path) -> Path:
    """The folder with the steps of the job that has this output."""
    return _RECORDS / output.relative_to(JOBS).with_suffix("")


def forget(output: Path) -> None:
    if output.is_relative_to(JOBS):
        shutil.rmtree(records_of(output), ignore_errors=True)


@dataclass(frozen=True)
class Step:
    label: str
    call: Callable[[], Any]
    record: Path
    fingerprint: str
    log: Path  # the steps of one log share a worker
    products: tuple[Path, ...] = ()  # the files that the call writes
    run: Run | None = None  # if it is a solve

    def kept(self) -> list[Any]:
        """The result of an earlier run that still holds, if there is one."""
        try:
            record = read_json(self.record)
            products = {str(path): record["products"][str(path)] for path in self.products}
            holds = record["fingerprint"] == self.fingerprint and are_unchanged(products)
            return [record["result"]] if holds else []
        except (OSError, ValueError, LookupError, TypeError):
            return []


def status(result: Any) -> str:
    """A result is a row, or the reason for a failure, which is empty on success."""
    if isinstance(result, dict):
        return str(result["status"])
    return "failed" if result else "ok"


def results(
    steps: Sequence[Step], limits: Limits, cores: int = 1, crew: Crew | None = None
) -> list[Any]:
    """Each step's result, kept or new. A failure is never kept, so the next run retries it."""
    found = {step.record: kept[0] for step in steps if (kept := step.kept())}
    by_log: dict[Path, list[Step]] = {}
    for step in (step for step in steps if step.record not in found):
        by_log.setdefault(step.log, []).append(step)
        for path in (step.record, *step.products):  # what is out of date must not pass for new
            path.unlink(missing_ok=True)
    for new in side_by_side(partial(_all_made, limits, crew), by_log.values(), cores):
        found |= new
    return [found[step.record] for step in steps]


def _all_made(limits: Limits, crew: Crew | None, steps: list[Step]) -> dict[Path, Any]:
    write_text(steps[0].log, "")
    with Worker(limits, steps[0].log, crew=crew) as worker:
        return dict(zip((step.record for step in steps), _made(worker, steps), strict=True))


def _made(worker: Worker, steps: list[Step]) -> Iterator[Any]:
    """A method that runs out of time may hang, so its later steps are not waited for."""
    untried = None
    for step in steps:
        result = untried or worker.call(step.call)
        if isinstance(result, Died):
            if step.run and result.is_late:
                untried = Died(f"not tried after {step.label} ran {result.reason}")
            result = step.run.failed_row(result.reason) if step.run else result.reason
        if isinstance(result, dict):
            result["log"] = str(step.log.relative_to(layout.RESULTS))
        _note(step, result)
        yield result


def _note(step: Step, result: Any) -> None:
    state = status(result)
    line = f"{step.label}: {state}"
    if state == "failed":
        line += f": {result['message'] if isinstance(result, dict) else result}"
    else:
        record = {"fingerprint": step.fingerprint, "products": stamps(step.products)}
        write_json(step.record, record | {"result": result})
    with step.log.open("a", encoding="utf-8", errors="backslashreplace") as file:
        print(line, file=file)
    if state != "unsupported":
        print(f"  {line}\n", end="", flush=True)
