"""The verdicts follow from the rows: these tables are made up so that each outcome occurs."""

import numpy as np
import pytest

from phibench.cases import load_case
from phibench.reports.analysis import survey
from phibench.reports.analysis.claims import CLAIMS, judgement
from phibench.reports.analysis.doubts import case_doubts, run_doubts
from phibench.reports.analysis.evidence import Entry, Evidence
from phibench.reports.analysis.ladders import order, reach
from phibench.reports.analysis.published import published, reproduction
from phibench.reports.analysis.verdicts import cautions, headlines, verdict
from phibench.reports.pages.front_page import front_page
from phibench.reports.tables.table import as_table

METHODS = ("phifem-direct", "phifem-dual", "fem", "fem-curved", "cutfem", "mine")
ENTRY = Entry(load_case("dirichlet", {"target": "1e-5"}, check=False))


def ladder(method, time=1.0, error=1.0, order=3, spread=0.0, meshing=0.1, **columns):
    """By default: errors of 1e-3, 1e-4.5 and 1e-6, in 1, 10 and 100 seconds."""
    return [
        {"case": "dirichlet", "method": method, "degree": 2, "dim": 2, "status": "ok", "cpu": "A"}
        | {"n": 10 * refinement, "l2": error * 1e-3 / refinement**order, "time_total": total}
        | {"time_spread": spread * total, "time_mesh": meshing * total, "date": "2026"}
        | columns
        for refinement in (1, np.sqrt(10), 10)
        for total in [time * refinement**2]
    ]


def evidence(*ladders, entries=(ENTRY,), **studies):
    table = as_table(row for rows in ladders for row in rows)
    return Evidence(list(entries), table, dict.fromkeys(table.method, ""), studies)


def race(**changes):
    return evidence(*(ladder(name, **changes.get(name, {"time": 2})) for name in METHODS))


def cells(found, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = next(block for block in front_page(found).blocks if block["type"] == "table")
    return {
        name: cell["text"] for name, cell in zip(table["header"], table["rows"][0], strict=True)
    }


@pytest.mark.parametrize("method", METHODS)
def test_each_method_can_win(method, tmp_path, monkeypatch):
    found = race(**{method: {"time": 1}})
    assert headlines(found)[0] == f"Of 1 case in 2D, {method} wins 1."
    assert verdict(ENTRY, found.table).sentence().startswith(f"{method} is the first to reach")
    assert [name for name, text in cells(found, tmp_path, monkeypatch).items() if "★" in text] == [
        method
    ]
    duel = "faster" if "phifem" in method else "slower" if method == "fem-curved" else "tied"
    assert f"(fem-curved), the better φ-FEM variant is {duel} in 1" in " ".join(headlines(found))


@pytest.mark.parametrize(("first", "second"), list(zip(METHODS, np.roll(METHODS, 1), strict=True)))
def test_a_difference_within_the_spread_is_a_tie(first, second):
    tied = race(**{first: {"time": 1}, second: {"time": 1.2, "spread": 0.25}})
    assert set(verdict(ENTRY, tied.table).winners) == {first, second}
    assert headlines(tied)[0] == "Of 1 case in 2D, 1 is a tie."
    apart = race(**{first: {"time": 1}, second: {"time": 1.2, "spread": 0.1}})
    assert verdict(ENTRY, apart.table).winners == [first]


def test_a_difference_within_the_drift_of_the_machine_is_a_tie():
    rows = [ladder(name, time=time, yardstick=1) for name, time in (("fem", 1), ("mine", 2))]
    for pace, winners in ((1, ["fem"]), (1.3, ["fem", "cutfem"])):
        found = evidence(*rows, ladder("cutfem", time=1.3, yardstick=pace))
        assert verdict(ENTRY, found.table).winners == winners


@pytest.mark.parametrize("method", METHODS)
def test_a_method_that_fails_cannot_win_and_is_named(method, tmp_path, monkeypatch):
    found = race(**{method: {"time": 0.01, "status": "failed"}})
    assert method not in verdict(ENTRY, found.table).winners
    assert f"3 of {method}" in cautions(found.table)[0]
    assert cells(found, tmp_path, monkeypatch)[method] == "failed"


def test_nothing_is_said_when_everything_fails():
    assert headlines(evidence(ladder("fem", status="failed"))) == [
        "No method has an error to compare."
    ]


def test_times_are_interpolated_and_never_extrapolated():
    rows = as_table(ladder("fem"))
    assert reach(rows, 1e-5).seconds == pytest.approx(10 ** (4 / 3))
    assert (reach(rows, 1e-7).kind, reach(rows, 1e-7).seconds) == ("over", pytest.approx(100))
    assert (reach(rows, 1e-2).kind, reach(rows, 1e-2).seconds) == ("at most", 1)


def test_no_method_wins_because_a_faster_one_ran_out_of_levels():
    found = verdict(
        ENTRY, evidence(ladder("phifem-dual"), ladder("fem", time=1e-3, error=20)).table
    )
    assert found.winners == ["fem"]
    assert found.target == pytest.approx(2e-5, rel=0.06)


def test_a_crude_method_cannot_loosen_the_target_beyond_the_others_levels():
    crude = ladder("mine", time=1e-3, error=100, order=1)
    found = verdict(ENTRY, evidence(ladder("phifem-dual"), crude).table)
    assert (found.winners, found.target) == (["phifem-dual"], 1e-5)
    assert found.sentence().endswith("On other levels, mine might be faster.")


def test_a_level_that_is_accurate_by_luck_does_not_count():
    rows = ladder("phifem-dual", time=0.1)
    rows[0]["l2"] = 1e-7
    assert reach(as_table(rows), 1e-5).seconds == pytest.approx(0.1 * 10 ** (4 / 3))


def test_round_off_decides_no_claim():
    found = evidence(ladder("phifem-dual", error=1e-9), ladder("fem", error=1e-8))
    assert judged("More accurate", found) == "no evidence in this run"
    assert np.isnan(order(found.rows("dirichlet", "fem")))


def test_mixed_cpu_models_are_warned_of():
    assert not cautions(race().table)
    assert "mixes CPU models" in cautions(race(fem={"cpu": "B"}).table)[0]
    assert "mixes CPU models" in cautions(race(fem={"cpu": "A + B"}).table)[0]


def judged(title, found):
    claim = next(claim for claim in CLAIMS if claim.title.startswith(title))
    return judgement(claim.findings(found, "fem")).partition(" (")[0]


@pytest.mark.parametrize(
    ("title", "holding", "failing"),
    [
        ("Optimal order", {}, {"order": 2}),
        ("More accurate", {"error": 0.5}, {"error": 2}),
        ("Faster", {"time": 0.5}, {"time": 0.99}),
        ("More so", {"time": 0.5, "meshing": 0}, {"time": 0.5, "meshing": 0.5}),
    ],
)
def test_each_claim_can_hold_and_fail(title, holding, failing):
    good, bad = ladder("phifem-dual", **holding), ladder("phifem-direct", **failing)
    assert judged(title, evidence(good, ladder("fem"))) == "holds"
    assert judged(title, evidence(bad, ladder("fem"))) == "does not hold"
    assert judged(title, evidence(good, bad, ladder("fem"))) == "holds in part"
    assert judged(title, evidence(good)) == "no evidence in this run"


@pytest.mark.parametrize(("factor", "outcome"), [(1.5, "holds"), (5, "does not hold")])
def test_the_claim_about_the_junction(factor, outcome):
    found = evidence(
        *(ladder(name, case="mixed-aligned") for name in ("fem", "phifem-dual")),
        ladder("fem", case="mixed-unaligned"),
        ladder("phifem-dual", error=factor, case="mixed-unaligned"),
    )
    assert judged("Insensitive", found) == outcome


@pytest.mark.parametrize(("growth", "outcome"), [(2, "holds"), (3, "does not hold")])
def test_the_claim_about_conditioning(growth, outcome):
    study = as_table(
        row | {"series": "Dirichlet", "condition": row["n"] ** power}
        for name, power in (("fem", 2), ("phifem-dual", growth))
        for row in ladder(name)
    )
    assert judged("Well", evidence(ladder("fem"), conditioning=study)) == outcome


def test_every_published_fitted_value_finds_a_level_of_ours():
    rows = [
        ladder(point.method)[0] | {"case": point.case, "n": n, "l2_paper": 1, "h1_paper": 1}
        for point in published().drop_duplicates(["case", "method"]).itertuples()
        for n in load_case(point.case, check=False).n
    ]
    assert "not run" not in set(reproduction(as_table(rows), published().case).verdict)


def test_the_reproduction_tells_a_miss_from_a_match():
    row = ladder("phifem-dual")[0] | {"n": 16, "l2_paper": 1.8e-4, "h1_paper": 2.5e-3}
    table = reproduction(as_table([row, row | {"n": 32, "status": "failed"}]), ["dirichlet"])
    verdicts = table[table.method == "phifem-dual"].verdict.tolist()
    assert verdicts[:5] == ["within", "outside", "failed", "failed", "not run"]


def doubted(rows, *levels, message="it is far off"):
    return [row | {"message": message * (index in levels)} for index, row in enumerate(rows)]


def test_a_doubtful_row_wins_nothing(tmp_path, monkeypatch):
    found = evidence(doubted(ladder("phifem-dual"), 2), ladder("fem-curved", time=5))
    assert verdict(ENTRY, found.table).winners == ["fem-curved"]
    assert cells(found, tmp_path, monkeypatch)["phifem-dual"] == "doubtful"
    assert "is slower in 1" in " ".join(headlines(found))
    assert "dirichlet (phifem-dual)" in run_doubts(found.table)[0]
    assert case_doubts(found.table) == [
        "phifem-dual is doubtful at n = 100, and wins no verdict there. It is far off."
    ]


def test_a_doubtful_level_may_start_an_interpolation_but_not_end_one():
    sound = reach(as_table(ladder("fem")), 1e-4)
    assert reach(as_table(doubted(ladder("fem"), 0)), 1e-4) == sound
    late = reach(as_table(doubted(ladder("fem"), 1)), 1e-4)
    assert (late.kind, late.seconds) == ("at most", 100)


def test_a_doubtful_reference_leaves_no_winner():
    message = "the reference has not converged"
    found = evidence(*(ladder(name, message=message) for name in METHODS))
    assert verdict(ENTRY, found.table).sentence().startswith("No method wins")
    assert not any("faster" in sentence for sentence in headlines(found))
    assert case_doubts(found.table) == [
        "No row can be trusted, so no method wins. The reference has not converged."
    ]
    assert not any(claim.findings(found, "fem") for claim in CLAIMS)


def test_a_survey_counts_successes_and_ratios():
    entries = [
        Entry(load_case(name, {"target": "1e-5"}, check=False)) for name in ("torus", "vessel")
    ]
    lost = {"status": "failed", "message": "meshing failed: no", "l2": None}
    found = evidence(
        ladder("cutfem", time=3, case="torus"),
        ladder("cutfem", time=3, case="vessel"),
        ladder("fem", case="torus", repairs="a.stl: turned; gmsh needed its second algorithms"),
        ladder("fem", case="vessel", **lost),
        ladder("mine", order=0.5, case="torus"),
        ladder("mine", case="vessel", message="it differs"),
        entries=entries,
    )
    shapes = survey.shape_verdicts(found)
    table = survey.method_table(found, shapes).set_index("method")
    assert table["succeeds on"].to_dict() == {"cutfem": 1, "fem": 0.5, "mine": 0}
    assert table["first alone"].to_dict() == {"cutfem": 1, "fem": 1, "mine": 0}
    ratios = survey.time_ratios(shapes, list(table.index)).to_numpy()
    assert ratios == pytest.approx(np.array([[3, 1, np.inf], [1, np.inf, np.inf]]))
    attempts = survey.fitted_meshes(found.table, ["fem"]).attempt.value_counts().to_dict()
    assert attempts == {"later": 3, "none": 3}
