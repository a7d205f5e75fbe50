"""What the Snakefile does before any job: check the configuration, and take the folder."""

import fcntl
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from phibench.cases import InputError
from phibench.methods.provenance import memory_mb
from phibench.reports import layout
from phibench.workflow.computing import Computing, forget
from phibench.workflow.plan import Plan
from phibench.workflow.reporting import Reporting


def prepare(workflow: Any, config: Mapping[str, Any]) -> tuple[Plan, Computing, Reporting]:
    try:
        plan = Plan(config)
    except InputError as error:
        print(f"phibench: {error}", file=sys.stderr)
        sys.exit(2)
    if workflow.global_resources.get("mem_mb") is None:
        workflow.register_resource("mem_mb", round(0.9 * memory_mb()))
    computing = Computing(plan)
    return plan, computing, Reporting(computing)


def start(workflow: Any) -> None:
    """Only the submitting process knows what the user forced: on a cluster, every job is forced."""
    _lock_folder()
    for job in workflow.dag.needrun_jobs():
        if workflow.dag.reason(job).forced:
            for output in job.output:
                forget(Path(output))


def _lock_folder() -> None:
    """Unlike Snakemake's lock, this one goes with its process, so a kill leaves none behind."""
    layout.RESULTS.mkdir(exist_ok=True)
    try:
        descriptor = os.open(layout.RESULTS / ".lock", os.O_WRONLY | os.O_CREAT, 0o666)
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        print("phibench: another run is writing to results/; wait for it to end", file=sys.stderr)
        sys.exit(2)
