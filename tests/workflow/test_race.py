"""The search and the final on made-up methods whose best setting is known, and then real races."""

import math
from itertools import cycle

import numpy as np
import pandas as pd
import pytest
from support import HEAT, phibench

from phibench.cases import InputError, load_case
from phibench.methods.registry import find_method
from phibench.reports.analysis.intervals import ratios
from phibench.workflow.planning.config import read_config
from phibench.workflow.planning.plan import Plan
from phibench.workflow.planning.work import level_for
from phibench.workflow.racing.final import Final, hold
from phibench.workflow.racing.lanes import Lanes
from phibench.workflow.racing.race import race
from phibench.workflow.racing.search import BudgetSpent, Search
from phibench.workflow.racing.target import Target
from phibench.workflow.racing.track import Setting, Truth

EFFORT = read_config({})[1].race
FEM, CUTFEM = map(find_method, ("fem", "cutfem"))


DISC, MOST_WORK = load_case("dirichlet", check=False), 1e5
LIMITS = {degree: level_for(DISC, degree, MOST_WORK) for degree in (1, 2, 3)}
LATE = {"status": "failed", "message": "out of time: over the limit of 9 s"}


def made_up(degree, n, error, **columns):
    row = {"degree": degree, "n": n, "status": "ok", "message": "", "l2": error}
    return row | {"time_total": (degree * n) ** 2 * 1e-4} | columns


def searched(error, target=1e-6, columns=lambda degree, n: {}, case=DISC, effort=EFFORT, **given):
    def solve(setting):
        return made_up(*setting[1:3], error(*setting[1:3]), **columns(*setting[1:3]))

    goal = Target("l2", "l2", target, Truth())
    search = Search(case, FEM, goal, effort, MOST_WORK, solve, **given)
    return {row["degree"]: row["n"] for row in search.entrants()}, search


@pytest.mark.parametrize("constant", [0.01, 0.7, 30])
def test_the_search_finds_the_coarsest_level_of_the_best_degree(constant):
    found, search = searched(lambda degree, n: constant / n ** (degree + 1))
    least = math.ceil((constant / 1e-6) ** (1 / 4) - 1e-9)
    assert least <= found[3] <= 1.1 * least
    assert 1 not in found and len(search.rows) < 15


def test_a_level_that_barely_arrives_by_bad_luck_does_not_end_the_search():
    known = [made_up(3, 20, 7e-6), made_up(3, 40, 9.5e-7)]
    found, _ = searched(lambda k, n: 1e-6 * (32 / n) ** 4 if k == 3 else 1, known=known)
    assert 32 <= found[3] <= 35


def test_a_lower_degree_enters_where_a_higher_one_gains_nothing():
    assert 95 <= searched(lambda degree, n: degree / n**2, 1e-4)[0][1] <= 110


def test_a_method_that_is_too_slow_has_a_reason_and_no_guess():
    found, search = searched(lambda degree, n: 1 / n)
    assert not found and search.reason().startswith("not reached: its error is")
    for degree, limit in LIMITS.items():
        levels = [row["n"] for row in search.rows if row["degree"] == degree]
        assert levels[-1] == limit and len(levels) <= 3
        assert f"n = {limit} at degree {degree}" in search.reason()


@pytest.mark.parametrize("degree", LIMITS)
@pytest.mark.parametrize("share", [0.3, 1])
def test_an_error_that_stalls_and_then_falls_is_followed(degree, share):
    least = round(share * LIMITS[degree])
    found, _ = searched(lambda k, n: 1e-7 if k == degree and n >= least else 0.01)
    assert least <= found[degree] <= 1.1 * least


@pytest.mark.parametrize(("needed", "arrives"), [(1.3, True), (3, False)])
def test_only_a_method_that_is_about_to_arrive_stretches_the_limit(needed, arrives):
    effort = EFFORT.model_copy(update={"stretch": 2.5})
    found, search = searched(lambda k, n: 1e-6 * (needed * LIMITS[k] / n) ** 3, effort=effort)
    assert bool(found) == arrives
    assert any(row["n"] > LIMITS[row["degree"]] for row in search.rows) == arrives


@pytest.mark.parametrize(("rival", "arrives"), [(1.0, True), (0.1, False)])
def test_the_limit_does_not_stop_a_method_that_might_still_win(rival, arrives):
    found, search = searched(lambda k, n: 1e-6 * (1.3 * LIMITS[k] / n) ** 3)
    assert not found
    search.rival = rival * min(row["time_total"] for row in search.rows if row["n"] == LIMITS[3])
    assert search.is_held_back == bool(search.entrants()) == arrives


def test_an_error_just_over_the_target_leads_to_the_limit_in_few_solves():
    found, search = searched(lambda degree, n: 1.01e-6)
    assert not found and len(search.rows) < 50 and search.reason().startswith("not reached")


@pytest.mark.parametrize("seed", range(20))
def test_the_fastest_setting_enters_whatever_its_unknowns(seed):
    random = np.random.default_rng(seed)
    constants, paces = 10 ** random.uniform(-3, 1, 4), 10 ** random.uniform(-5, -3, 4)

    def error(degree, n):
        return constants[degree] / n ** (degree + 1)

    def seconds(degree, n):
        return 0.01 + paces[degree] * n**2

    found, _ = searched(error, columns=lambda *setting: {"time_total": seconds(*setting)})
    settings = [(k, n) for k, limit in LIMITS.items() for n in range(3, limit + 1)]
    best = min(seconds(*setting) for setting in settings if error(*setting) <= 1e-6)
    assert min(seconds(*setting) for setting in found.items()) <= 1.25 * best


def test_a_known_row_that_is_faster_enters_beside_one_with_fewer_unknowns():
    known = [made_up(2, 100, 9e-7, time_total=0.01)]
    found, _ = searched(lambda k, n: {3: 0.1, 2: 0.9, 1: 1}[k] / n ** (k + 1), known=known)
    assert found[2] == 100


def test_one_slow_run_does_not_end_a_degree_that_is_about_to_arrive():
    known = [made_up(3, 20, 9e-7, time_total=1), made_up(1, 50, 5e-6, time_total=0.2)]
    known.append(made_up(1, 100, 1.2e-6, time_total=1.3))
    found, _ = searched(
        lambda k, n: {3: 0.144, 2: 9, 1: 0.012}[k] / n ** (k + 1),
        columns=lambda k, n: {"time_total": 0.7 if k == 1 else 1},
        known=known,
    )
    assert 110 <= found[1] <= 120


def test_a_row_with_other_weights_is_solved_again_and_named():
    hints = [made_up(2, 64, 6.4e-7)]
    found, search = searched(lambda k, n: 1e-7 if k == 2 and n >= 64 else 0.01, hints=hints)
    assert found == {2: 64} and hints[0] not in search.rows
    _, search = searched(lambda degree, n: 0.01, hints=hints)
    assert "case's parameters, it reaches the target at degree 2 and n = 64" in search.reason()
    _, search = searched(lambda degree, n: 0.01, hints=hints, known=[made_up(2, 64, 0.01)])
    assert levels_of(search, 2).count(64) == 1


def test_a_finer_level_that_fails_takes_nothing_from_a_coarser_one():
    known = [made_up(3, 60, math.nan, status="failed", message="meshing failed")]
    assert searched(lambda k, n: 1 / n ** (k + 1), known=known)[0][3] in (32, 33, 34)


def test_a_failure_before_the_limit_is_not_called_not_reached():
    fault = {"status": "failed", "message": "no"}
    _, search = searched(lambda k, n: 1 / n, columns=lambda k, n: fault if n > 70 else {})
    assert search.reason().startswith("failed at degree")
    _, search = searched(lambda k, n: 1 / n, columns=lambda k, n: fault if n == LIMITS[k] else {})
    assert search.reason().startswith("not reached")
    _, search = searched(lambda k, n: 1 / n, columns=lambda k, n: fault if k == 3 else {})
    assert search.reason().startswith("not reached") and "degree 3 it fails: no" in search.reason()


def test_levels_that_fail_are_passed_all_the_way_to_the_limit():
    fault = {"status": "failed", "message": "no cell of the grid is wholly in the body"}
    found, _ = searched(
        lambda k, n: 1e-9, columns=lambda k, n: fault if k != 2 or n < LIMITS[2] else {}
    )
    assert found == {2: LIMITS[2]}


def test_rows_that_are_always_doubtful_say_why():
    found, search = searched(lambda k, n: 1e-9, columns=lambda k, n: {"message": "a bad stress"})
    assert not found and "that result has a warning (a bad stress)" in search.reason()


@pytest.mark.parametrize(
    "hangs", [lambda k, n: True, lambda k, n: k == 3, lambda k, n: n > 20, lambda k, n: k * n > 50]
)
def test_the_search_waits_for_a_hang_once(hangs):
    found, search = searched(lambda k, n: 1 / n, columns=lambda k, n: LATE if hangs(k, n) else {})
    assert sum(row["status"] == "failed" for row in search.rows) == 1
    assert not found and search.reason().startswith("failed") and "9 s" in search.reason()


def test_a_method_that_was_out_of_time_still_races_on_smaller_levels():
    known, hints = [made_up(2, 128, 1e-7)], [made_up(2, 256, math.nan, **LATE)]
    found, search = searched(lambda k, n: 0.2 / n ** (k + 1), known=known, hints=hints)
    assert found[3] < 25 and max(row["n"] for row in search.rows) == 128


def levels_of(search, degree):
    return [row["n"] for row in search.rows if row["degree"] == degree]


def test_a_degree_that_was_out_of_time_gets_no_finer_level_than_it_has_finished():
    known = [made_up(2, 128, 1e-2), made_up(3, 10, 1e-2)]
    hints = [made_up(3, 20, math.nan, **LATE)]
    _, search = searched(lambda k, n: 1e-2, known=known, hints=hints)
    assert max(levels_of(search, 3)) == 10


def test_a_degree_ends_where_the_memory_runs_out():
    full = {"status": "failed", "message": "out of memory"}
    _, search = searched(lambda k, n: 1 / n**2, columns=lambda k, n: full if k * n > 99 else {})
    assert sum(row["status"] == "failed" for row in search.rows) == 3


@pytest.mark.parametrize("columns", [{}, {"status": "failed", "message": "no"}])
def test_a_degree_that_lags_or_fails_is_not_followed_far_beyond_the_best(columns):
    found, search = searched(
        lambda k, n: 0.1 / n**4 if k == 3 else 1 / n, columns=lambda k, n: columns if k < 3 else {}
    )
    assert found == {3: 19} and max(levels_of(search, 1)) < LIMITS[1]


def test_few_levels_are_tried_among_those_that_fail():
    fault = {"status": "failed", "message": "no"}
    found, search = searched(lambda k, n: 1e-9, columns=lambda k, n: fault if k * n < 200 else {})
    assert found and len(search.rows) < 40


def test_a_setting_with_fewer_unknowns_enters_even_after_one_slow_run():
    known = [made_up(2, 60, 9e-7, time_total=0.01)]
    found, _ = searched(lambda k, n: {3: 0.1, 2: 0.2, 1: 1}[k] / n ** (k + 1), known=known)
    assert found == {2: 60, 3: 19}


def test_a_probe_must_be_right_on_two_finer_levels_too(write_case):
    probes = [{"name": "top", "field": "von_mises", "at": [0.5, 0.8]}]
    case = load_case(write_case(probes=probes, target={"probe": "top", "error": 0.01}), check=False)
    known = [made_up(3, 19, 1e-3), made_up(3, 20, 1e-7)]
    found, _ = searched(lambda k, n: 1e-7 if k == 3 and n >= 30 else 1e-3, case=case, known=known)
    assert 30 <= found[3] <= 32
    late = [made_up(3, 21, math.nan, **LATE)]  # the finer levels are then not waited for
    found, search = searched(lambda k, n: 1e-3, case=case, known=known, hints=late)
    assert not found and max(levels_of(search, 3)) == 20


@pytest.mark.parametrize(
    ("error", "columns", "reason", "most_solves"),
    [
        (lambda k, n: 1, {"status": "unsupported", "message": "no"}, "not applied: no", 2),
        (lambda k, n: math.nan, {}, "since the solution is zero", 30),
        (lambda k, n: 1e-9 if n < 9 else 1e-3, {}, "but not on a finer mesh", 12),
    ],
)
def test_each_way_to_have_no_time_has_its_reason(error, columns, reason, most_solves):
    found, search = searched(error, columns=lambda k, n: columns)
    assert not found and reason in search.reason() and len(search.rows) <= most_solves


def test_a_reference_that_is_too_uncertain_is_explained():
    obstacle = Target("sag", "probe_sag", 0.01, Truth(uncertainty=0.021)).obstacle
    assert "2.1 % off" in obstacle and "within 1 %" in obstacle and "to 0.1 or more" in obstacle
    assert not Target("sag", "probe_sag", 0.1, Truth(uncertainty=0.021)).obstacle


@pytest.mark.parametrize(
    "fault", [{"message": "a thin wall"}, {"status": "failed", "message": "no"}]
)
def test_levels_that_are_doubtful_or_fail_are_passed(fault):
    found, _ = searched(lambda degree, n: 1e-9, columns=lambda k, n: fault if n < 30 else {})
    assert found and 30 <= min(found.values()) <= 34


def test_a_level_that_is_accurate_by_luck_does_not_count():
    found, _ = searched(lambda degree, n: 1e-9 if n < 9 else 1 / n ** (degree + 1))
    assert min(found.values()) >= 32


def test_the_level_above_the_coarsest_is_tried_since_it_may_be_faster():
    def columns(degree, n):
        return {"time_total": 0.032 if n == 3 else 0.0016 * n**2}

    _, search = searched(lambda degree, n: 1e-7 if degree == 2 else 1, columns=columns)
    assert [(row["degree"], row["n"]) for row in search.entrants()] == [(2, 3), (2, 4)]


def test_a_finer_level_enters_if_it_is_much_faster():
    found, _ = searched(
        lambda degree, n: 1e-9, columns=lambda k, n: {"time_total": 30 if n < 9 else 1}
    )
    assert max(found.values()) >= 9


def climbed(error, seconds, target=1e-9, **given):
    """By a method that has all degrees."""

    def solve(setting):
        return made_up(*setting[1:3], error(*setting[1:3]), time_total=seconds(*setting[1:3]))

    goal = Target("l2", "l2", target, Truth())
    search = Search(DISC, CUTFEM, goal, EFFORT, MOST_WORK, solve, **given)
    return min(search.entrants(), key=lambda row: row["time_total"], default=None), search


@pytest.mark.parametrize("seed", range(10))
def test_the_search_climbs_to_the_best_of_eight_degrees(seed):
    random = np.random.default_rng(seed)
    width, power, target = (
        random.uniform(0.5, 3),
        random.uniform(2, 6),
        10 ** random.uniform(-9, -3),
    )

    def error(k, n):
        return (width / n) ** (k + 1) / math.factorial(k)

    def seconds(k, n):
        return 0.01 + 1e-6 * n**2 * k**power

    best, search = climbed(error, seconds, target)
    settings = [(k, n) for k in range(1, 9) for n in range(3, level_for(DISC, k, MOST_WORK))]
    assert best["time_total"] <= 1.25 * min(seconds(*s) for s in settings if error(*s) <= target)
    assert len(search.rows) < 35


def test_degrees_that_do_not_pay_cost_one_solve_in_all():
    best, search = climbed(lambda k, n: 1 / (k * n), lambda k, n: (k * n) ** 2 * 1e-5)
    assert best is None and search.reason().startswith("not reached")
    assert [row["degree"] for row in search.rows if row["degree"] > 3] == [4]


def test_a_degree_that_meets_round_off_gives_way_to_the_one_before():
    def error(k, n):
        return max((1.5 / n) ** (k + 1) / math.factorial(k), 10.0 ** (k - 15))

    best, _ = climbed(error, lambda k, n: (k * n) ** 2 * 1e-5, 3e-10)
    assert best["degree"] == 5


def test_a_setting_at_a_limit_says_which():
    smooth = lambda k, n: n ** -(k + 1.0), lambda k, n: (k * n) ** 2 * 1e-5
    best, search = climbed(*smooth, allowed=range(1, 6))
    assert best["degree"] == 5 and max(row["degree"] for row in search.rows) == 5
    assert search.limit_at(5, best["n"]) == "highest degree"
    assert (search.limit_at(4, 3), search.limit_at(4, 4)) == ("coarsest mesh", "")
    assert climbed(*smooth, allowed=[2])[1].limit_at(2, 30) == ""


@pytest.fixture
def steady_clock(monkeypatch):
    """Real solves, each timed by its unknowns, so that the machine's load chooses no setting."""
    call = Lanes._call

    def counted(lanes, seconds, step, setting, *more):
        result = call(lanes, seconds, step, setting, *more)
        if isinstance(result, float):
            return lanes.solved[setting]["time_total"]
        if isinstance(result, dict) and result["status"] == "ok":
            return result | {"time_total": 1e-5 * result["dofs"], "time_solve": 0}
        return result

    monkeypatch.setattr(Lanes, "_call", counted)


def test_the_side_races_are_timed_at_their_own_degree_and_error(tmp_path, steady_clock):
    plan = Plan({"size": "quick", "cases": "kirsch", "methods": "fem-curved", "race_degree": 4})
    found = race(plan, "kirsch", [], None, tmp_path / "log")
    (main,), (second,), (loose,) = (found[name] for name in ("verdict", "degree2", "1percent"))
    assert (main["degree"], main["limit"]) == (4, "highest degree")
    assert max(row["degree"] for row in found["trials"]) == 4
    assert second["degree"] == 2 and second["target"] > main["target"] and not second["limit"]
    assert loose["target"] == 0.01
    assert all(row["error"] <= row["target"] and row["rounds"] >= 2 for row in (second, loose))


def final_of(entrants, lap, effort=EFFORT):
    hold([final := Final(effort, entrants)], lambda setting, number: lap(setting))
    return ratios(final.laps)


def test_the_final_keeps_each_methods_fastest_setting():
    seconds = {Setting(FEM, 2, 9): 3, Setting(FEM, 3, 5): 2}
    seconds |= {Setting(CUTFEM, 3, 5): 1.5, Setting(CUTFEM, 3, 5, "iterative"): 1}
    order, random = [], np.random.default_rng(0)

    def lap(setting):
        order.append(setting.method.name)
        return seconds[setting] * random.lognormal(0, 0.01) / 100

    assert {s[1:]: round(r.value, 1) for s, r in final_of(seconds, lap).items()} == {
        (3, 5, "direct"): 2,
        (3, 5, "iterative"): 1,
    }
    assert "fem" in order[-2:] and "cutfem" in order[-2:]
    assert len(order) < 2 * EFFORT.most_rounds


@pytest.mark.parametrize(("factor", "rounds"), [(1.1, EFFORT.least_rounds), (3, 2)])
def test_a_close_race_gets_more_rounds_even_past_its_seconds(factor, rounds):
    seconds = {Setting(FEM, 2, 9): 100, Setting(CUTFEM, 2, 9): 100 * factor}
    assert final_of(seconds, seconds.get)[Setting(CUTFEM, 2, 9)].rounds == rounds


def test_two_that_are_undecided_behind_the_winner_get_more_rounds():
    seconds = {Setting(FEM, 2, 9): [0.1], Setting(CUTFEM, 2, 9): [0.45, 0.51, 0.52]}
    seconds[Setting(find_method("phifem-dual"), 2, 9)] = [0.53, 0.51, 0.5]
    turns = {setting: cycle(own) for setting, own in seconds.items()}
    slack = EFFORT.model_copy(update={"slack": 1})
    assert final_of(seconds, lambda own: next(turns[own]), slack)[Setting(CUTFEM, 2, 9)].rounds > 3


def test_a_setting_that_is_in_two_finals_runs_once_in_each_round():
    shared, laps = Setting(CUTFEM, 2, 9), []
    finals = [Final(EFFORT, [shared, Setting(FEM, 2, n)]) for n in (5, 50)]
    hold(finals, lambda setting, number: laps.append((setting, number)) or setting.n / 100)
    assert len(laps) == len(set(laps)) == 6
    assert [ratios(final.laps)[shared].value for final in finals] == pytest.approx([1.8, 1])


@pytest.mark.parametrize("noise", [0.01, 0.05])
def test_stopping_at_a_narrow_interval_leaves_it_true_about_nine_times_in_ten(noise):
    random, seconds = (
        np.random.default_rng(0),
        {Setting(FEM, 2, 9): 0.3, Setting(CUTFEM, 2, 9): 0.1},
    )
    found = [
        final_of(seconds, lambda own: seconds[own] * random.lognormal(0, noise))[Setting(FEM, 2, 9)]
        for _ in range(1000)
    ]
    assert np.mean([own.low <= 3 <= own.high for own in found]) > 0.87
    assert np.mean([abs(own.value / 3 - 1) < 0.1 for own in found]) > 0.95


@pytest.mark.parametrize(("solves", "text"), [(0, "no solve succeeded"), (3, "its error is")])
def test_a_search_that_spends_its_budget_says_so(solves, text):
    def solve(setting):
        if len(search.rows) == solves:
            raise BudgetSpent(12)
        return made_up(*setting[1:3], 0.1)

    search = Search(DISC, FEM, Target("l2", "l2", 1e-6, Truth()), EFFORT, MOST_WORK, solve)
    assert not search.entrants()
    assert search.reason().startswith(f"not reached within its budget of 12 s: {text}")


def verdict(tmp_path, case, methods, **config):
    plan = Plan({"size": "quick", "cases": str(case), "methods": methods} | config)
    rows = race(plan, *plan.ladders, [], None, tmp_path / "log")["verdict"]
    return pd.DataFrame(rows).set_index("method")


def test_the_target_is_the_same_whichever_methods_run(tmp_path, steady_clock):
    found = [verdict(tmp_path, "dirichlet", names) for names in ("fem-curved,fem", "phifem-dual")]
    assert pd.concat(found).target.nunique() == 1
    assert found[0].degree["fem-curved"] > 3
    assert found[0].message["fem"].startswith("not reached")


def test_the_race_takes_the_default_weights(tmp_path, write_case, steady_clock):
    cases = write_case(), write_case(parameters={"ghost": 1e4, "level_set_degree": 1})
    plain, changed = (verdict(tmp_path, case, "phifem-dual").error.item() for case in cases)
    assert plain == pytest.approx(changed, rel=1e-6)


def test_a_graded_mesh_needs_the_coarsest_level_at_a_crack_tip(tmp_path, steady_clock):
    found = verdict(tmp_path, "williams", "fem-curved,fem-graded,phifem-dual", race_degree=3)
    assert found.n["fem-graded"] < found.n.drop("fem-graded").min() / 2


CRASHING = """
import os
from phibench.methods.fitted import fem_curved

NAME = "{name}"
MESH = "fitted"

def solve(task):
    if task.degree in {degrees}:
        os.kill(os.getpid(), 9)
    return fem_curved.solve(task)
"""


def test_the_race_outlives_a_method_that_crashes(tmp_path, write_case, steady_clock):
    for name, degrees in {"partly": [3], "always": [1, 2, 3]}.items():
        (tmp_path / f"{name}.py").write_text(CRASHING.format(name=name, degrees=degrees))
    plugins = sorted(map(str, tmp_path.glob("*.py")))
    found = verdict(tmp_path, write_case(target=1e-5), "partly,always", plugins=plugins)
    assert (found.degree["partly"], found["rank"]["partly"]) == (2, 1)
    assert found.message["always"].startswith("failed: killed by signal 9")


def test_shifted_boundary_arrives_although_its_coarse_levels_are_poor(tmp_path, steady_clock):
    found = verdict(tmp_path, "dirichlet", "shifted-boundary").loc["shifted-boundary"]
    assert found.degree >= 3 and found.error <= found.target


FAULTY = """
import time
from phibench.methods.fitted import fem

NAME = "faulty"
MESH = "fitted"

def solve(task):
    with open("calls", "a") as calls:
        print(task.n, file=calls)
    {fault}
    return fem.solve(task)
"""


def run_faulty(folder, fault, *settings):
    (folder / "faulty.py").write_text(FAULTY.format(fault=fault))
    settings += "cases=dirichlet", "plugins=faulty.py", "methods=faulty,fem-curved", "repeats=0"
    done = phibench("run", "--config", "size=quick", "levels=8,12,16", *settings, cwd=folder)
    rows, found = (pd.read_csv(folder / "results" / f"{n}.csv") for n in ("results", "verdict"))
    assert done.returncode == 1 and (folder / "results" / "report.pdf").exists()
    return done.stderr, rows[rows.method == "faulty"], found.set_index("method").message["faulty"]


def test_a_plug_in_that_hangs_is_waited_for_once(tmp_path):
    _, rows, reason = run_faulty(tmp_path, "time.sleep(600)", "time_limit=5")
    assert (tmp_path / "calls").read_text().split() == ["8"]
    assert [text.split()[0] for text in rows.message] == ["out", "not", "not"]
    assert "n = 8 ran out of time" in rows.message.iloc[-1] and "not tried again" in reason


def test_a_failure_in_the_race_alone_shows_in_the_exit_status(tmp_path):
    output, rows, reason = run_faulty(tmp_path, "assert task.n in (8, 12, 16), 'no such level'")
    assert set(rows.status) == {"ok"} and reason.startswith("failed")
    assert "in the race on dirichlet, faulty failed" in output and "no such level" in output


def test_a_plug_in_races_to_a_probe(tmp_path, write_case):
    (tmp_path / "mine.py").write_text(
        "from phibench.methods.fitted.fem_curved import solve\n"
        'NAME = "mine"\nMESH = "fitted-graded"'
    )
    probes = [{"name": "top", "field": "flux_x", "at": [0.5, 0.85]}]
    case = write_case(
        **HEAT | {"exact": None},
        source=1,
        probes=probes,
        n=[8, 16],
        target={"probe": "top", "error": 0.01},
    )
    text = case.read_text().replace("temperature: exact", "temperature: x^2")
    case.write_text(text)
    settings = f"cases={case}", "plugins=mine.py", "methods=mine,cutfem,phifem-dual-published"
    done = phibench("run", "results/verdict.csv", "--config", "size=quick", *settings, cwd=tmp_path)
    assert done.returncode == 0, done.stderr[-3000:]
    found = pd.read_csv(tmp_path / "results" / "verdict.csv").set_index("method")
    assert (
        set(found.measure) == {"top"} and set(found.target) == {0.01} and set(found.format) == {1}
    )
    assert found.message["phifem-dual-published"].startswith("not applied")
    timed = found.loc[["mine", "cutfem"]]
    assert (
        timed.ratio.min() == 1 and (timed.low <= timed.ratio).all() and timed.message.isna().all()
    )
    assert list(timed.ratio) == pytest.approx(list(timed.time / timed.time.min()))
    # On a circle of radius R about c, u = (R² − r²)/12 + c² + 2c x + R²/2 + (x² − y²)/2.
    trials = pd.read_csv(tmp_path / "results" / "race.csv").set_index(
        ["method", "degree", "n", "solver"]
    )
    for name, row in timed.iterrows():
        assert trials.probe_top[name, row.degree, row.n, row.solver] == pytest.approx(-3, rel=0.01)


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ({"probe": "tpo", "error": 0.01}, "top"),
        ({"probe": "top", "error": 1}, "0.01 for 1 %"),
        ({"probe": "top"}, "error"),
        (-1, "target"),
    ],
)
def test_a_bad_target_is_named(write_case, target, message):
    probes = [{"name": "top", "field": "von_mises", "at": [0.5, 0.8]}]
    with pytest.raises(InputError, match=message):
        load_case(write_case(probes=probes, target=target))
