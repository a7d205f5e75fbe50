"""What each job is expected to need: to ask of a scheduler, and to tell how long a run has left."""

from collections.abc import Sequence
from typing import NamedTuple

from ...methods.measuring.reference import reference_level
from . import estimates
from .plan import Plan
from .runs import Run
from .work import USUAL_DEGREE, level_for


class Needs(NamedTuple):
    mem_mb: int = 1000  # for each core that it uses
    minutes: int = estimates.BASE_MINUTES  # at most
    seconds: float = estimates.JOB_SECONDS  # on one core


def of_runs(runs: Sequence[Run]) -> Needs:
    seconds = estimates.JOB_SECONDS + sum(estimates.seconds(run) for run in runs)
    return Needs(estimates.memory_mb(runs), estimates.minutes(seconds), seconds)


def of_case(plan: Plan, case: str) -> dict[str, Needs]:
    """By rule. This reads the case."""
    problem = plan.ladders[case].problem
    ladders = [run for method in plan.methods for run in plan.runs(case, method)]
    references = [] if problem.case.has_exact else [reference_run(plan, case)]
    seconds = estimates.racing_seconds(problem, plan.effort, len(plan.methods))
    race = Needs(estimates.memory_mb(_largest(plan, case)), estimates.minutes(seconds), seconds)
    return {"reference": of_runs(references), "solve": of_runs(ladders), "race": race}


def of_unread_case(plan: Plan) -> dict[str, Needs]:
    """Those of a usual part."""
    seconds = estimates.racing_seconds(None, plan.effort, len(plan.methods))
    race = Needs(4000, estimates.minutes(seconds), seconds)
    return {"reference": Needs(4000), "solve": race._replace(seconds=seconds / 3), "race": race}


def reference_run(plan: Plan, case: str) -> Run:
    ladder = plan.ladders[case]
    return Run(ladder.problem, *reference_level(ladder.problem.case, ladder.levels[-1]))


def _largest(plan: Plan, case: str) -> list[Run]:
    """Of the race. A degree above the usual ones gets fewer unknowns."""
    problem = plan.ladders[case].problem
    degree = USUAL_DEGREE[problem.case.dim]
    n = level_for(problem.case, degree, plan.effort.stretch * plan.most_work(case))
    return [Run(problem, method, n, degree) for method in plan.methods.values()]
