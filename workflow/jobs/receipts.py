"""For each finished job: a digest of its settings, and a stamp of each file that it read or wrote.

Snakemake keeps such facts in .snakemake/, and without that folder takes any output for current, as
it does one that is damaged. These lie in results/, and travel with what they describe.
"""

from pathlib import Path

from ...reports import layout
from ..planning.fingerprints import Stamps, are_unchanged
from .records import read_json, write_json

FOLDER = layout.RESULTS / "receipts"


def is_current(output: Path, fingerprint: str, may_have_failed: bool = False) -> bool:
    try:
        receipt = read_json(_path(output))
        if receipt["has_failures"] and not may_have_failed:
            return False
        return receipt["fingerprint"] == fingerprint and are_unchanged(receipt["files"])
    except (OSError, ValueError, LookupError, TypeError):
        return False


def issue(output: Path, fingerprint: str, files: Stamps, has_failures: bool) -> None:
    receipt = {"fingerprint": fingerprint, "files": files, "has_failures": has_failures}
    write_json(_path(output), receipt)


def withdraw(output: Path) -> None:
    _path(output).unlink(missing_ok=True)


def _path(output: Path) -> Path:
    return FOLDER / f"{output.relative_to(layout.RESULTS)}.receipt"
