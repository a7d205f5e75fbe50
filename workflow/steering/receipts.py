"""For each finished job, a digest of the parameters and the inputs that it was run with.

Snakemake keeps such facts in .snakemake/, and without that folder takes any output for current.
These lie in results/, and travel with what they describe.
"""

from pathlib import Path
from typing import Any

from ...meshes.files import write_text
from ...reports import layout
from ..jobs.records import race_failures, read_json, status
from ..planning import fingerprints

FOLDER = layout.RESULTS / "receipts"


def is_current(job: Any) -> bool:
    receipt = _content(_path(job))
    return receipt is not None and receipt == _digest(job).encode()


def issue(job: Any) -> None:
    """A job with a failed row gets none, so the next run retries it."""
    if not _has_failed(job.rule.name, job.output[0]):
        write_text(_path(job), _digest(job))


def _has_failed(rule: str, output: str) -> bool:
    if rule == "race":
        return bool(race_failures(output))
    return rule in ("solve", "published", "study") and "failed" in map(status, read_json(output))


def withdraw(job: Any) -> None:
    _path(job).unlink(missing_ok=True)


def _path(job: Any) -> Path:
    return FOLDER / Path(job.output[0]).relative_to(layout.RESULTS).with_suffix(".txt")


def _digest(job: Any) -> str:
    return fingerprints.digest(list(job.params), *(_content(Path(path)) for path in job.input))


def _content(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None
