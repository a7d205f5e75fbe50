"""What the ladders say follows from their rows, which are made up so that each outcome occurs."""

from dataclasses import replace

import numpy as np
import pytest

from phibench.cases import load_case
from phibench.methods.registry import available_methods
from phibench.reports.analysis import survey
from phibench.reports.analysis.claims import CLAIMS, judgement
from phibench.reports.analysis.doubts import case_doubts, cautions, run_doubts, shared_doubt
from phibench.reports.analysis.evidence import Entry, Evidence
from phibench.reports.analysis.ladders import fastest, order, reach, with_drift
from phibench.reports.analysis.published import published, reproduction
from phibench.reports.analysis.verdicts import standings
from phibench.reports.pages.study_pages import study_page
from phibench.reports.pages.summary import reproduction_page
from phibench.reports.tables.table import as_table, read_table, write_table
from phibench.reports.tables.verdict import as_verdict

METHODS = ("phifem-direct", "phifem-dual", "fem", "fem-curved", "cutfem", "mine")
KNOWN = available_methods()
KNOWN["mine"] = replace(KNOWN["cutfem"], name="mine", family=None)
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
    return Evidence(list(entries), table, {name: KNOWN[name] for name in table.method}, studies)


def race(**changes):
    return evidence(*(ladder(name, **changes.get(name, {"time": 2})) for name in METHODS))


def first(*ladders):
    rows = with_drift(evidence(*ladders).table)
    return fastest({name: reach(own, 1e-5) for name, own in rows.groupby("method", sort=False)})


@pytest.mark.parametrize(("spread", "winners"), [(0.25, ["fem", "mine"]), (0.1, ["fem"])])
def test_a_difference_within_the_spread_is_a_tie(spread, winners):
    assert first(ladder("fem"), ladder("mine", time=1.2, spread=spread)) == winners


def test_a_difference_within_the_drift_of_the_machine_is_a_tie():
    rows = [ladder(name, time=time, yardstick=1) for name, time in (("fem", 1), ("mine", 2))]
    for pace, winners in ((1, ["fem"]), (1.3, ["fem", "cutfem"])):
        assert first(*rows, ladder("cutfem", time=1.3, yardstick=pace)) == winners


def test_a_method_that_fails_is_named():
    assert "3 of fem" in cautions(race(fem={"status": "failed"}).table)[0]


def test_times_are_interpolated_and_never_extrapolated():
    rows = as_table(ladder("fem"))
    assert reach(rows, 1e-5).seconds == pytest.approx(10 ** (4 / 3))
    assert (reach(rows, 1e-7).kind, reach(rows, 1e-7).seconds) == ("over", pytest.approx(100))
    assert (reach(rows, 1e-2).kind, reach(rows, 1e-2).seconds) == ("at most", 1)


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
    assert "mixes the CPUs A and B" in cautions(race(fem={"cpu": "B"}).table)[0]
    assert "mixes the CPUs A and B" in cautions(race(fem={"cpu": "A + B"}).table)[0]


def judged(title, found):
    claim = next(claim for claim in CLAIMS if claim.title.startswith(title))
    return judgement(claim.findings(found, "fem"))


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


def test_the_claims_are_tested_on_the_methods_that_stand_for_the_family():
    found = evidence(ladder("mine", error=0.5), ladder("phifem-dual-published"), ladder("fem"))
    assert judged("More accurate", found) == "no evidence in this run"
    found.methods["mine"] = replace(KNOWN["mine"], family="phifem")
    assert judged("More accurate", found) == "holds"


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
    assert (
        judged("Well", evidence(ladder("fem"), ladder("phifem-dual"), conditioning=study))
        == outcome
    )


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


def test_the_reproduction_says_within_what_tolerances(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    paper = published().query("case == 'crack-aligned'").iloc[0]
    row = ladder(paper.method)[0] | {"case": paper.case, "n": paper.n}
    row |= {"l2_paper": 1.05 * paper.l2, "h1_paper": 1.3 * paper.h1}
    entry = Entry(load_case(paper.case, check=False), is_as_published=True)
    text = reproduction_page(evidence([row], entries=[entry])).blocks[0]["runs"][0]["text"]
    assert text.startswith("1 of 2 published") and "tolerances go from 10 to 20 %" in text
    assert "1.05 to 1.30 times the published ones" in text


def test_a_tuned_constant_is_held_against_its_default(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    labels = {"series": "methods.REACH", "default": 2.0, "meaning": "how far it reaches"}
    rows = [
        ladder("cutfem", error=error, value=value, **labels)[0]
        for value, error in ((1.0, 3), (2.0, 1), (4.0, 0.5))
    ]
    write_table(as_table(rows), tmp_path / "study.csv")
    page = study_page("sensitivity", read_table(tmp_path / "study.csv"), ["cutfem"])
    (table,) = (block for block in page.blocks if block["type"] == "table")
    shown = [[cell["text"] for cell in row[-3:]] for row in table["rows"]]
    assert shown == [["2", "1", "3.00"], ["2", "4", "0.500"]]


def doubted(rows, *levels, message="it is far off"):
    return [row | {"message": message * (index in levels)} for index, row in enumerate(rows)]


def test_a_doubtful_row_is_named():
    found = evidence(doubted(ladder("phifem-dual"), 2), ladder("fem-curved", time=5))
    assert "dirichlet (phifem-dual)" in run_doubts(found.table)[0]
    assert not shared_doubt(found.table)
    assert case_doubts(found.table) == ["phifem-dual has a warning at n = 100. It is far off."]


def test_a_doubtful_level_may_start_an_interpolation_but_not_end_one():
    sound = reach(as_table(ladder("fem")), 1e-4)
    assert reach(as_table(doubted(ladder("fem"), 0)), 1e-4) == sound
    late = reach(as_table(doubted(ladder("fem"), 1)), 1e-4)
    assert (late.kind, late.seconds) == ("at most", 100)


def test_a_doubtful_reference_decides_no_claim():
    message = "the reference has not converged"
    found = evidence(*(ladder(name, message=message) for name in METHODS))
    assert not case_doubts(found.table)
    assert shared_doubt(found.table) == [
        "No result below can be trusted. The reference has not converged."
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
    places = [
        ("torus", "fem", 1, 1, 1),
        ("torus", "cutfem", 3, 2, 4),
        ("vessel", "cutfem", 1, 1, 1),
    ]
    keys = ("case", "method", "ratio", "low", "high")
    raced = as_verdict(dict(zip(keys, place, strict=True), time=1) for place in places)
    shapes = standings(replace(found, verdict=raced))
    table = survey.method_table(found, shapes).set_index("method")
    assert survey.ladder_table(found.table).set_index("method")["succeeds on"].to_dict() == {
        "cutfem": 1,
        "fem": 0.5,
        "mine": 0,
    }
    assert table["first alone"].to_dict() == {"cutfem": 1, "fem": 1, "mine": 0}
    ratios = survey.time_ratios(shapes, list(table.index)).to_numpy()
    assert ratios == pytest.approx(np.array([[3, 1, np.inf], [1, np.inf, np.inf]]))
    assert survey.gmsh_attempts(found, found.table) == {"later": 3, "none": 3}
