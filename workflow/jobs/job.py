"""What a rule runs. Each job has a process of its own, which reads its case and forks its workers.

So Snakemake's process holds no shape and does no work, and a job can be paused or ended as a whole.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

from ...common import worker
from ..planning import fingerprints
from ..planning.needs import Needs
from ..planning.runs import files_read
from . import machine, receipts


class Desk(NamedTuple):
    """What Snakemake gives a job."""

    output: Path
    log: Path
    cores: int = 1


class Done(NamedTuple):
    files: Sequence[Path] = ()  # that it has read or written, beside its inputs and outputs
    has_failures: bool = False  # if so, the next run tries those again


@dataclass(frozen=True)
class Job:
    output: Path
    settings: object  # all that decides its result, but for the content of files
    body: Callable[[Desk], Done | None]
    needs: Callable[[], Needs] = Needs
    is_timed: bool = False
    cores: int = 1  # that it can keep busy
    # If the body dies, this writes the reason as its output, so that one case costs no other.
    rescue: Callable[[str, Desk], Done] | None = None

    @cached_property
    def fingerprint(self) -> str:
        return fingerprints.digest(self.settings)

    def is_current(self, may_have_failed: bool = False) -> bool:
        return receipts.is_current(self.output, self.fingerprint, may_have_failed)

    def run(self, files: Sequence[Path], log: Path, cores: int, is_on_cluster: bool) -> None:
        """`files` are the rule's inputs and outputs."""
        receipts.withdraw(self.output)
        desk = Desk(self.output, log, cores)

        def death(body: Callable[[Desk], Done | None]) -> worker.Died | None:
            call = partial(_in_process, body, desk, self.fingerprint, files)
            died: worker.Died | None = machine.run(call, self.is_timed, is_on_cluster)
            return died

        if (died := death(self.body)) and self.rescue:
            died = death(partial(self.rescue, f"phibench itself broke down ({died.reason})"))
        if died:
            raise RuntimeError(died.reason)


def _in_process(
    body: Callable[[Desk], Done | None], desk: Desk, fingerprint: str, files: Sequence[Path]
) -> None:
    worker.fork_from_here()
    desk.log.touch()
    done = body(desk) or Done()
    stamps = fingerprints.stamps([*files, *done.files]) | files_read()
    receipts.issue(desk.output, fingerprint, stamps, done.has_failures)
