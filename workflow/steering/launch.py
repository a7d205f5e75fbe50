"""Ties the jobs to Snakemake's rules. Only this module knows Snakemake's objects.

It reads and sets their public attributes, and replaces none of their methods. What is set here
holds under any flag or profile, which a profile of ours could not promise.
"""

import fcntl
import logging
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NoReturn
from uuid import uuid4

from snakemake.io import ancient
from snakemake_interface_logger_plugins.common import LogEvent

from ...cases import InputError
from ...common.errors import counted, printable
from ...meshes.files import write_text
from ...methods.measuring import provenance
from ...reports import layout
from ..jobs.computing import Computing
from ..jobs.job import Job
from ..jobs.records import forget, read_json
from ..jobs.reporting import Reporting
from ..planning import estimates
from ..planning.plan import Plan
from . import settings, stopping
from .progress import Progress

USUAL_RATE = 100  # jobs per second: Snakemake's default, which holds nothing back
TIMED_RULES, EXCLUSIVE = ("solve", "race", "published", "study"), "--exclusive"
NOW = settings.FOLDER / "now"  # a file that is newer than every result
# For the server that the jobs are forked from. sympy imports its two on first use.
SLOW_IMPORTS = ["phibench.workflow.jobs.computing", "sympy.tensor.tensor", "sympy.sets.setexpr"]
FINISHED_HINT = "To have a report of what is finished, add only_finished=true to its --config.\n"


class Launch:
    """A rule names its job by the method of `Computing` or `Reporting` that has the rule's name."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._workflow, self._verdicts = workflow, list[str]()
        self._config = settings.as_written(config, workflow.config_settings)
        try:
            self.plan = _finished(Plan(self._config))
        except InputError as error:
            _refuse(str(error))
        self._cores = min(workflow.resource_settings.cores or 1, provenance.cores())
        self.computing = Computing(self.plan, self._cores)
        self.reporting = Reporting(self.computing)
        self._job, self._adjust_once = cache(self._made_job), cache(self._adjust)
        if workflow.global_resources.get("mem_mb") is None:
            workflow.register_resource("mem_mb", round(estimates.usable_memory_mb()))
        workflow.register_resource("physical_cores", provenance.cores())
        workflow.resourcescope(physical_cores="local")  # a cluster has many machines
        if workflow.is_main_process:
            write_text(NOW, str(uuid4()))
        multiprocessing.set_forkserver_preload(SLOW_IMPORTS)
        _hide_main_module()

    def _made_job(self, rule: str, *wildcards: str) -> Job:
        maker = getattr(self.computing, rule, None) or getattr(self.reporting, rule)
        job: Job = maker(*wildcards)
        return job

    # The directives of a rule

    def if_outdated(self, rule: str) -> Callable[[Any], Any]:
        """An input that is newer than the job's output, unless that has a valid receipt."""

        def trigger(wildcards: Any) -> Any:
            self._adjust_once()
            is_current = self._job(rule, *wildcards).is_current(self.plan.config.only_finished)
            return ancient(str(NOW)) if is_current else str(NOW)

        return trigger

    def threads(self, rule: str) -> Callable[[Any], int]:
        def count(wildcards: Any) -> int:
            job = self._job(rule, *wildcards)
            if job.cores == 1 or self._is_on_cluster:
                return 1
            return max(min(job.cores, int(estimates.usable_memory_mb() // job.needs().mem_mb)), 1)

        return count

    def resources(self, rule: str) -> dict[str, Any]:
        return {
            "physical_cores": lambda w, threads: threads,
            "mem_mb": lambda w, threads: threads * self._job(rule, *w).needs().mem_mb,
            "runtime": lambda w: self._job(rule, *w).needs().minutes,
        }

    def priority(self, wildcards: Any) -> float:
        """The longest case goes first, or one core would be left with it at the end."""
        return self._job("race", wildcards.case).needs().seconds

    def run(self, rule: str, wildcards: Any, files: list[str], log: Any, threads: int) -> None:
        self._drop_safe_path()
        paths = [path for path in map(Path, files) if path != NOW]
        self._job(rule, *wildcards).run(paths, Path(log[0]), threads, self._is_on_cluster)

    @property
    def _is_on_cluster(self) -> bool:
        return not (self._workflow.is_main_process and self._workflow.local_exec)

    def _adjust(self) -> None:
        """Snakemake has its settings only once it looks for the jobs."""
        workflow = self._workflow
        if workflow.execution_settings is None:  # for --lint, --dag and the like
            return
        workflow.dag_settings.force_incomplete = True  # the finished steps of such a job are kept
        workflow.execution_settings.no_hooks = not workflow.is_main_process  # `start` is no extra
        workflow.execution_settings.use_threads = True  # each job starts a process of its own
        # The rate limiter leaves one more timer running for each job, and all of them wake the
        # scheduler each second, beside the timed jobs.
        rate = workflow.scheduling_settings.max_jobs_per_timespan
        if rate and (workflow.local_exec or rate.max_jobs >= USUAL_RATE * rate.timespan):
            workflow.scheduling_settings.max_jobs_per_timespan = None
        if workflow.is_main_process and not workflow.local_exec:
            for name in TIMED_RULES:
                _ask_for_a_node(workflow.get_rule(name))
            settings.hand_over(self._config, workflow.config_settings)
            if hasattr(workflow.executor_settings, "pass_command_as_script"):
                # Else SLURM's executor lets a shell expand a `$` in the working folder's name.
                workflow.executor_settings.pass_command_as_script = True
            os.environ["PYTHONSAFEPATH"] = settings.HANDED  # or a job may import a user's gmsh.py

    def _drop_safe_path(self) -> None:
        """A plug-in's own scripts must not inherit it."""
        if not self._workflow.is_main_process and os.getenv("PYTHONSAFEPATH") == settings.HANDED:
            del os.environ["PYTHONSAFEPATH"]

    # The handlers

    def start(self) -> None:
        """Runs once before the first job, in the submitting process."""
        workflow = self._workflow
        _lock_folder()
        due = {
            job: self._job(job.name, *job.wildcards)
            for job in workflow.dag.needrun_jobs()
            if job.output
        }
        for theirs, ours in due.items():
            if _is_forced_by_user(workflow.dag_settings, theirs):
                forget(ours.output)
        self._verdicts = [
            str(o.output) for t, o in due.items() if t.name in ("settle", "study_alone")
        ]
        expected = {
            workflow.dag.jobid(theirs): ours.needs().seconds for theirs, ours in due.items()
        }
        progress = Progress(expected, self._cores, estimates.slowness())
        if workflow.scheduler.print_progress:
            compiles = any(job.name == "compile" for job in due)
            _say(_forecast(progress, self._cores, compiles, self._is_on_cluster))
            logging.getLogger("snakemake.logging").addHandler(_Follower(progress))
        # On a cluster, Snakemake's answer to SIGTERM lets the submitted jobs finish.
        numbers = [signal.SIGINT] + [signal.SIGTERM] * workflow.local_exec
        hint = FINISHED_HINT * (len(self.plan.ladders) > 1)
        stopping.stop_on(*numbers, is_on_cluster=self._is_on_cluster, hint=hint)

    def finish(self) -> None:
        """Every job has run. The run still fails if a row did, or a method in a race."""
        if faults := [line for path in self._verdicts for line in read_json(path)]:
            for line in faults:
                _say(line)
            sys.exit(1)


class _Follower(logging.Handler):
    def __init__(self, progress: Progress) -> None:
        super().__init__()
        self._progress = progress

    def emit(self, record: Any) -> None:
        if getattr(record, "event", None) == LogEvent.JOB_FINISHED:
            self._progress.finish(record.job_id)
            _say(str(self._progress))


def _forecast(progress: Progress, cores: int, compiles: bool, is_on_cluster: bool) -> str:
    where = "on one node" if is_on_cluster else f"on {counted(cores, 'core')}"
    more = ", and a few minutes more if it has forms to compile" * compiles
    return f"this run should take about {progress.forecast} {where}{more}"


def _finished(plan: Plan) -> Plan:
    """With `only_finished`, without the cases and the studies that would have to run."""
    if not plan.config.only_finished:
        return plan
    computing = Computing(plan)

    def are_done(*jobs: Job) -> bool:
        return all(job.is_current(may_have_failed=True) for job in jobs)

    def jobs_of(case: str) -> list[Job]:
        finer = [computing.published(case)] if plan.published_runs(case) else []
        return [computing.race(case), *finer]

    part = plan.of(*(case for case in plan.ladders if are_done(*jobs_of(case))))
    part.unfinished = [case for case in plan.ladders if case not in part.ladders]
    part.studies = [study for study in plan.studies if are_done(computing.study(study))]
    if not part.ladders:
        raise InputError("config: only_finished: no case is finished yet")
    return part


def _say(text: str) -> None:
    print(f"phibench: {printable(text)}\n", end="", file=sys.stderr, flush=True)


def _refuse(text: str) -> NoReturn:
    _say(text)
    sys.exit(2)


def _hide_main_module() -> None:
    """Else multiprocessing would import Snakemake into every worker, where it is of no use."""
    main = sys.modules["__main__"]
    main.__spec__ = main.__file__ = None


def _ask_for_a_node(rule: Any) -> None:
    """SLURM gets `--exclusive` after whatever `slurm_extra` a flag or a profile has given."""
    given = rule.resources.get("slurm_extra")

    def extra(wildcards: Any, **context: Any) -> str:
        value = given.evaluate(wildcards, **context).value if given else None
        return f"{value or ''} {EXCLUSIVE}".strip()

    rule.resources["slurm_extra"] = extra


def _lock_folder() -> None:
    """Unlike Snakemake's lock, this one goes with its process, so a kill leaves none behind."""
    layout.RESULTS.mkdir(exist_ok=True)
    try:
        descriptor = os.open(layout.RESULTS / ".lock", os.O_WRONLY | os.O_CREAT, 0o666)
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        _refuse("another run is writing to results/; wait for it to end")


def _is_forced_by_user(settings: Any, job: Any) -> bool:
    """Snakemake also calls a job forced if it was interrupted. That one must keep its steps."""
    names = {*settings.forcerun, *(settings.targets if settings.forcetargets else ())}
    is_named = job.name in names or job.output[0] in map(os.path.relpath, names)
    return bool(settings.forceall or is_named)
