"""The race's choice for each method, against a scan of its degrees and levels: `make test-race`.

The scan shares no logic with the search. It goes up from the coarsest level, to the race's limit or
until three levels in a row take longer than the race's choice, when no finer one can be the best.
"""

import os
from dataclasses import dataclass, field
from itertools import product

import pytest

from phibench.cases.loading import find_case
from phibench.cases.schema import DEGREES
from phibench.common.worker import Died, Worker
from phibench.methods.registry import available_methods
from phibench.reports.analysis.intervals import ratio
from phibench.workflow.jobs.steps import reference_file
from phibench.workflow.planning.plan import Plan
from phibench.workflow.planning.work import COARSEST, level_for
from phibench.workflow.racing.race import SOLVERS, race
from phibench.workflow.racing.target import Target, target_of
from phibench.workflow.racing.track import Setting, Track

EFFORT = os.environ.get("PHIBENCH_RACE", "quick")
CASES = {
    "dirichlet-unrelated": "",
    "heat-bdf2": "",
    "quenched-bar": "",
    "nafems-le1": "target: {probe: hoop, error: 0.01}",
    "ball": "",
    "cavity": "",
}
# Without finite-cell, whose scan would take hours.
METHODS = [name for name in available_methods() if name != "finite-cell"]
MOST_RATIO, CANDIDATES, ROUNDS = 1.25, 3, 7
# A step is one level, or this share of n if that is more. The second is for "not reached", where
# the scan must go all the way, and asks only whether any level arrives.
STEP, LONG_STEP = 0.03, 0.1
SWING = 1.4  # a probe must stay within the target up to this many times its level


@dataclass
class Scan:
    worker: Worker
    target: Target
    rows: dict = field(default_factory=dict)

    def solve(self, setting):
        if setting not in self.rows:
            row = self.worker.call(Track.solve, setting)
            self.rows[setting] = {"status": "failed"} if isinstance(row, Died) else row
        return self.rows[setting]

    def seconds(self, setting):
        return self.solve(setting).get("time_total", 0)

    def arrives(self, setting):
        """As in the race, a level that is accurate by luck does not."""
        last = setting.n + 1 if self.target.measure == "l2" else round(SWING * setting.n)
        finer = (setting._replace(n=n) for n in levels(setting.n, last, STEP))
        return all(self.target.is_met_by(self.solve(each)) for each in finer)

    def settings(self, method, limits, choice):
        """Those that arrive, the fastest first."""
        enough = min(self.lap(choice) for _ in range(3)) if choice else float("inf")
        found = []
        for degree, limit in limits.items():
            seconds = []
            for n in levels(COARSEST, limit, STEP if choice else LONG_STEP):
                seconds.append(self.seconds(setting := Setting(method, degree, n)))
                found += [setting] * self.arrives(setting)
                if len(seconds) >= 3 and min(seconds[-3:]) > enough:
                    break
        return sorted(found, key=self.seconds)

    def lap(self, setting):
        seconds = self.worker.call(Track.lap, setting)
        assert not isinstance(seconds, Died), seconds
        return seconds

    def best(self, choice, found):
        """The fastest setting in alternation, and the choice's time over its own."""
        both = (s._replace(solver=solver) for s, solver in product(found[:CANDIDATES], SOLVERS))
        rivals = [setting for setting in both if self.target.is_met_by(self.solve(setting))]
        laps = {setting: {} for setting in (choice, *rivals)}
        for number in range(ROUNDS):
            for setting in list(laps)[:: -1 if number % 2 else 1]:
                laps[setting][number] = self.lap(setting)
        ratios = {setting: ratio(laps[choice], own).value for setting, own in laps.items()}
        return max(ratios.items(), key=lambda item: item[1])


def levels(first, last, step):
    while first < last:
        yield first
        first += max(1, round(step * first))
    yield last


def described(setting):
    return f"degree {setting.degree}, n = {setting.n}, {setting.solver}" if setting else "none"


def prepared(name, folder):
    """The plan, and the file of the reference if the case needs one."""
    source = name
    if CASES[name]:
        source = folder / f"{name}.yaml"
        source.write_text(f"{find_case(name).read_text()}\n{CASES[name]}\n")
    plan = Plan({"size": EFFORT, "cases": str(source), "methods": METHODS})
    ladder, path = plan.ladders[name], folder / "reference.npz"
    if ladder.problem.case.has_exact:
        return plan, None
    return plan, reference_file(ladder.problem, ladder.levels[-1], path) or path


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_race_is_near_the_best_of_a_scan(name, tmp_path):
    plan, reference = prepared(name, tmp_path)
    verdict = race(plan, name, [], reference, tmp_path / "log")["verdict"]
    ladder, faults = plan.ladders[name], []
    problem = ladder.problem.with_default_parameters()
    usual = DEGREES[problem.case.dim]
    print(f"\n{name}, race={EFFORT}, {verdict[0]['measure']} within {verdict[0]['target']:g}")
    print(f"  {'method':<18}{'the race':<32}{'the best':<32}race / best")
    track = Track(problem, ladder.levels[-1], reference)
    with Worker(plan.limits, tmp_path / "log", track) as worker:
        scan = Scan(worker, None)
        scan.target = target_of(
            problem.case, worker.call(Track.truth), plan.effort, scan.solve, usual
        )
        assert scan.target.error == verdict[0]["target"] and not scan.target.obstacle
        for row in verdict:
            if (message := row.get("message", "")).startswith("not applied"):
                continue
            method = plan.methods[row["method"]]
            choice = None if message else Setting(method, row["degree"], row["n"], row["solver"])
            degrees = method.degrees[problem.case.dim]
            limits = {k: level_for(problem.case, k, plan.most_work(name)) for k in degrees}
            found = scan.settings(method, limits, choice)
            if choice:
                best, factor = scan.best(choice, found)
                result, is_wrong = f"{factor:.2f}", factor > MOST_RATIO
            else:
                best = next(iter(found), None)
                is_wrong = bool(best) or not message.startswith("not reached")
                result = message if is_wrong else "rightly not reached"
            line = f"{method.name:<18}{described(choice):<32}{described(best):<32}{result}"
            print(f"  {line}", flush=True)
            faults += [line] * is_wrong
    assert not faults
