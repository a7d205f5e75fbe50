"""The search and the final on made-up methods whose best setting is known, and then real races."""

import math

import numpy as np
import pandas as pd
import pytest
from support import HEAT, phibench

from phibench.cases import InputError, load_case
from phibench.methods.registry import find_method
from phibench.workflow.planning.config import read_config
from phibench.workflow.planning.plan import Plan
from phibench.workflow.racing.final import Final
from phibench.workflow.racing.race import race
from phibench.workflow.racing.search import Search
from phibench.workflow.racing.target import Target
from phibench.workflow.racing.track import Setting, Truth

EFFORT = read_config({})[1].race
FEM, CUTFEM = map(find_method, ("fem", "cutfem"))


def searched(error, target=1e-6, columns=lambda n: {}, case=None):
    def solve(setting):
        row = {"degree": setting.degree, "n": setting.n, "status": "ok", "message": ""}
        row |= {"l2": error(setting.degree, setting.n), "time_total": setting.n**2 * 1e-4}
        return row | columns(setting.n)

    case = case or load_case("dirichlet", check=False)
    search = Search(case, FEM, Target("l2", "l2", target, Truth()), EFFORT, 1e5, solve)
    return {row["degree"]: row["n"] for row in search.entrants()}, search


@pytest.mark.parametrize("constant", [0.01, 0.7, 30])
def test_the_search_finds_the_coarsest_level_of_the_best_degree(constant):
    found, search = searched(lambda degree, n: constant / n ** (degree + 1))
    least = math.ceil((constant / 1e-6) ** (1 / 4) - 1e-9)
    assert least <= found[3] <= 1.1 * least
    assert 1 not in found and len(search.rows) < 14


def test_a_lower_degree_enters_where_a_higher_one_gains_nothing():
    assert 95 <= searched(lambda degree, n: degree / n**2, 1e-4)[0][1] <= 110


def test_a_method_that_is_too_slow_has_a_reason_and_no_guess():
    found, search = searched(lambda degree, n: 1 / n)
    assert not found and search.reason().startswith("not reached: its error is")


@pytest.mark.parametrize(
    "fault", [{"message": "a thin wall"}, {"status": "failed", "message": "no"}]
)
def test_levels_that_are_doubtful_or_fail_are_passed(fault):
    found, _ = searched(lambda degree, n: 1e-9, columns=lambda n: fault if n < 30 else {})
    assert found and 30 <= min(found.values()) <= 34


def test_a_level_that_is_accurate_by_luck_does_not_count():
    found, _ = searched(lambda degree, n: 1e-9 if n < 9 else 1 / n ** (degree + 1))
    assert min(found.values()) >= 32


def test_a_finer_level_enters_if_it_is_much_faster():
    found, _ = searched(
        lambda degree, n: 1e-9, columns=lambda n: {"time_total": 30 if n < 9 else 1}
    )
    assert min(found.values()) >= 9


def test_the_final_keeps_each_methods_fastest_setting_that_arrives():
    seconds = {Setting(FEM, 2, 9): 3, Setting(FEM, 3, 5): 2, Setting(FEM, 3, 5, "iterative"): 0.5}
    seconds |= {Setting(CUTFEM, 3, 5): 1.5, Setting(CUTFEM, 3, 5, "iterative"): 1}
    order, random = [], np.random.default_rng(0)

    def lap(setting):
        order.append(setting.method.name)
        return seconds[setting] * random.lognormal(0, 0.01) / 100

    found = Final(EFFORT, lap, lambda setting: seconds[setting] != 0.5).run([*seconds])
    assert {s[1:]: round(r.value, 1) for s, r in found.items()} == {
        (3, 5, "direct"): 2,
        (3, 5, "iterative"): 1,
    }
    assert "fem" in order[-2:] and "cutfem" in order[-2:]
    assert len(order) < 2 * EFFORT.most_rounds


@pytest.mark.parametrize(("factor", "rounds"), [(1.1, EFFORT.least_rounds), (3, 3)])
def test_a_close_race_gets_more_rounds_even_past_its_seconds(factor, rounds):
    seconds = {Setting(FEM, 2, 9): 100, Setting(CUTFEM, 2, 9): 100 * factor}
    found = Final(EFFORT, seconds.get, lambda setting: True).run([*seconds])
    assert found[Setting(CUTFEM, 2, 9)].rounds == rounds


def verdict(tmp_path, case, methods, **config):
    plan = Plan({"size": "quick", "cases": str(case), "methods": methods} | config)
    rows = race(plan, *plan.ladders, [], None, tmp_path / "log")["verdict"]
    return pd.DataFrame(rows).set_index("method")


def test_the_target_is_the_same_whichever_methods_run(tmp_path):
    found = [verdict(tmp_path, "dirichlet", names) for names in ("fem-curved,fem", "phifem-dual")]
    assert pd.concat(found).target.nunique() == 1
    assert found[0].degree["fem-curved"] == 3
    assert found[0].message["fem"].startswith("not reached")


def test_the_race_takes_the_default_weights(tmp_path, write_case):
    cases = write_case(), write_case(parameters={"ghost": 1e4, "level_set_degree": 1})
    plain, changed = (verdict(tmp_path, case, "phifem-dual").error.item() for case in cases)
    assert plain == pytest.approx(changed, rel=1e-6)


def test_a_graded_mesh_needs_the_coarsest_level_at_a_crack_tip(tmp_path):
    found = verdict(tmp_path, "williams", "fem-curved,fem-graded,phifem-dual")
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


def test_the_race_outlives_a_method_that_crashes(tmp_path, write_case):
    for name, degrees in {"partly": [3], "always": [1, 2, 3]}.items():
        (tmp_path / f"{name}.py").write_text(CRASHING.format(name=name, degrees=degrees))
    plugins = sorted(map(str, tmp_path.glob("*.py")))
    found = verdict(tmp_path, write_case(target=1e-5), "partly,always", plugins=plugins)
    assert (found.degree["partly"], found["rank"]["partly"]) == (2, 1)
    assert found.message["always"].startswith("failed: killed by signal 9")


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
