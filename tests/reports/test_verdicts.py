"""The sentences follow from the race: these tables are made up so that each outcome occurs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import ROOT

from phibench.cases import load_case
from phibench.methods.registry import available_methods
from phibench.reports.analysis.advice import advice
from phibench.reports.analysis.answer import answer
from phibench.reports.analysis.evidence import Entry, Evidence
from phibench.reports.analysis.families import family_sentences, first_families
from phibench.reports.analysis.intervals import ratio, ratios, standings
from phibench.reports.analysis.verdicts import Standings, verdicts
from phibench.reports.figures import style
from phibench.reports.pages.case_page import case_page
from phibench.reports.pages.front_page import front_page
from phibench.reports.tables.laps import laps_text, read_laps
from phibench.reports.tables.verdict import as_trials, as_verdict, write_verdict

METHODS = ("phifem-direct", "phifem-dual", "fem", "fem-graded", "cutfem", "mine")
KNOWN = available_methods()
KNOWN["mine"] = replace(KNOWN["cutfem"], name="mine", family=None, is_builtin=False)


def raced(case, **results):
    """A result is a ratio, which is known within 5 %, or else a reason."""
    for method in METHODS:
        row = {"case": case, "method": method, "target": 1e-5, "measure": "l2"}
        if isinstance(value := results.get(method, 3), str):
            yield row | {"message": value}
            continue
        low, high = (1, 1) if value == 1 else (value / 1.05, value * 1.05)
        row |= {"degree": 2, "n": 40, "time": value, "ratio": value, "low": low, "high": high}
        yield row | {
            "rank": 1 if low <= 1 else 2,
            "error": 9e-6,
            "rounds": 3,
            "laps": f"{value} " * 3,
        }


def searched(case, method, seconds, degree=2):
    """At errors of 1e-1, 1e-3 and 1e-5."""
    return [
        {"case": case, "method": method, "degree": degree, "dim": 2, "status": "ok", "date": "2026"}
        | {"n": n, "l2": error, "error": error, "time_total": time, "time_mesh": 0, "cpu": "A"}
        for n, error, time in zip((2, 8, 32), (1e-1, 1e-3, 1e-5), seconds, strict=True)
    ]


def evidence(*races, trials=()):
    verdict = as_verdict(row for race in races for row in race)
    entries = [Entry(load_case(name, check=False)) for name in verdict.case.unique()]
    table = as_trials(trials or searched(entries[0].case.name, "fem", (1, 2, 3)))
    methods = {name: KNOWN[name] for name in METHODS}
    return Evidence(entries, table, methods, verdict=verdict, trials=table)


def sentences(found):
    return [answer(found, verdicts(found)), *advice(found, verdicts(found))]


@pytest.fixture
def cells(tmp_path, monkeypatch):
    def of(found):
        blocks = front_page(found).blocks
        table = next(block for block in blocks if block.get("name") == "index.times")
        return dict(zip(table["header"], (cell["text"] for cell in table["rows"][0]), strict=True))

    monkeypatch.chdir(tmp_path)
    return of


@pytest.mark.parametrize("method", METHODS)
def test_each_method_can_win(method):
    found = evidence(*(raced(case, **{method: 1}) for case in ("dirichlet", "kirsch")))
    opening, wins, kinds, duels = sentences(found)
    assert f"choose {found.title(method)}: it reached the target on both cases" in opening
    assert ("it typically was the fastest" in opening) == ("phifem" in method)
    assert opening.count(". ") == 2 and wins == f"Of 2 cases, {method} won 2."
    assert kinds.startswith("For Dirichlet data") and f"choose {method}: it won the one" in kinds
    outcome = "faster than" if "phifem" in method else "tied with"
    outcome = "slower than" if method == "cutfem" else outcome
    assert f"φ-FEM was {outcome} CutFEM (cutfem) on both cases." in duels
    assert verdicts(found)[0].sentence().startswith(f"{method} was the first to reach")


@pytest.mark.parametrize(
    ("family", "text"),
    [
        (None, "φ-FEM was tied with the best fitted method"),
        ("phifem", "φ-FEM was faster than the best fitted method"),
        ("fitted", "φ-FEM was slower than the best fitted method"),
        ("unfitted", "φ-FEM was slower than My scheme (mine)"),
    ],
)
def test_a_plug_in_counts_for_the_family_that_it_declares(family, text):
    found = evidence(raced("dirichlet", mine=1))
    found.methods["mine"] = replace(KNOWN["mine"], family=family, summary="My scheme: it is new.")
    assert text in sentences(found)[1]


def test_a_new_built_in_method_gets_a_look_of_its_own(monkeypatch):
    rows = as_trials([])
    before = style.Looks(["cutfem"], rows)
    builtin = available_methods() | {"fem-new": replace(KNOWN["fem"], name="fem-new")}
    monkeypatch.setattr(style, "available_methods", lambda: builtin)
    looks = style.Looks([*builtin, "mine"], rows)
    assert len({looks.line(name)["color"] for name in looks.methods}) == len(builtin) + 1
    assert all(looks.line(name) == before.line(name) for name in before.methods)


def test_a_time_from_general_assembly_is_marked(cells):
    trials = [row | {"assembler": "ufl"} for row in searched("dirichlet", "mine", (1, 2, 3))]
    found = evidence(raced("dirichlet", mine=1), trials=trials)
    assert [name for name in cells(found) if "†" in name] == ["mine †"]
    assert sentences(found)[0].startswith("mine † was the first")
    assert "The times of mine come from FEniCS's general" in str(front_page(found).blocks)
    assert "†" not in str(front_page(evidence(raced("dirichlet", mine=1))).blocks)


def test_a_method_that_lacks_the_degree_of_the_case_still_has_its_place(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = evidence(raced("lame", mine=1), trials=searched("lame", "mine", (1, 2, 3), degree=1))
    rows = found.table.assign(status="unsupported", message="it offers degree 1", l2=np.nan)
    text = str(case_page(verdicts(found)[0], rows, found.methods.values(), {}).blocks)
    assert "mine was the first" in text and "mine cannot be applied: it offers degree 1" in text


def test_the_table_marks_ties_and_reasons(cells):
    results = {"fem": 1, "cutfem": 1.03, "mine": "failed: no", "phifem-dual": "not reached: far"}
    found = evidence(raced("dirichlet", **results, **{"phifem-direct": "not applied: no"}))
    assert [*cells(found).values()][2:] == ["n/a", "n/r", "≈ 1.0", "3.0", "≈ 1.0", "failed"]
    assert "cutfem tied with it. Next was fem-graded" in verdicts(found)[0].sentence()
    assert "slower than the best fitted method on the one case." in sentences(found)[1]


def lapped(case, **seconds):
    """The rows of a final with these laps."""
    laps = {name.replace("_", "-"): dict(enumerate(own)) for name, own in seconds.items()}
    found = ratios(laps)
    for method, (rank, outcome) in standings(laps).items():
        value, low, high, rounds = found[method]
        row = {"case": case, "method": method, "target": 1e-5, "measure": "l2", "degree": 2}
        row |= {"n": 40, "time": value, "ratio": value, "low": low, "high": high, "rank": rank}
        yield row | {"rounds": rounds, "outcome": outcome, "laps": laps_text(laps[method])}
    for method in (name for name in METHODS if name not in laps):
        yield {"case": case, "method": method, "target": 1e-5, "message": "not applied: no"}


def test_two_methods_are_compared_by_their_own_ratio():
    """The winner's laps vary so much that the two intervals to it overlap."""
    laps = {"mine": [8, 15, 10], "cutfem": [44, 45, 43], "phifem_dual": [84, 85, 83]}
    (verdict,) = verdicts(found := evidence(lapped("dirichlet", **laps)))
    assert verdict.timed.high["cutfem"] > verdict.timed.low["phifem-dual"]
    assert verdict.duel(["phifem-dual"], ["cutfem"]) == "slower"
    assert list(verdict.timed["rank"]) == [1, 2, 3]
    assert sentences(found)[1].startswith("φ-FEM was slower than CutFEM (cutfem) on the one case.")


def test_a_family_is_first_if_a_member_is_tied_with_the_winner():
    """One slow lap makes phifem-direct the faster of the two, over the four rounds that it ran."""
    laps = {"cutfem": [776, 761, 772, 757, 796], "phifem_dual": [1283, 728, 753, 745, 742]}
    verdict = Standings(as_verdict(lapped("lame", **laps, phifem_direct=[875, 803, 805, 812])))
    families = {"φ-FEM": ["phifem-direct", "phifem-dual"], "others": ["cutfem"]}
    assert verdict.winners == ["cutfem", "phifem-dual"]
    assert first_families(verdict, families) == ["others", "φ-FEM"]
    assert verdict.duel(*families.values()) == "tied"


def test_the_first_families_are_those_of_the_winners():
    random = np.random.default_rng(0)
    families = {"a": METHODS[:2], "b": METHODS[2:4], "c": METHODS[4:]}
    for _ in range(60):
        laps = {
            name: random.lognormal(random.uniform(0, 0.1), 0.02, random.integers(4, 9))
            for name in METHODS
        }
        verdict = Standings(as_verdict(lapped("lame", **laps)))
        expected = {title for title, names in families.items() if {*names} & {*verdict.winners}}
        assert verdict.is_undecided or {*first_families(verdict, families)} == expected


def test_ranks_follow_the_times():
    """The fourth is shown to be slower than the third, but not than the second."""
    laps = [0.87, 0.91], [2.43, 2.25], [2.89, 2.99], [4.52, 4.71]
    found = standings({name: dict(enumerate(own)) for name, own in enumerate(laps)})
    assert [rank for rank, _ in found.values()] == [1, 2, 2, 4]
    random = np.random.default_rng(0)
    for _ in range(20):
        laps = random.lognormal(np.arange(6)[:, None] / 10, 0.1, (6, 4))
        found = standings({name: dict(enumerate(own)) for name, own in enumerate(laps)})
        ranks = [rank for rank, _ in found.values() if rank > 1]
        assert ranks == sorted(ranks)


def test_a_wide_interval_is_undecided_and_no_tie(cells):
    laps = {"cutfem": [44, 45, 43], "phifem_dual": [40, 150, 90], "fem": [200, 201, 202]}
    (verdict,) = verdicts(found := evidence(lapped("dirichlet", **laps)))
    assert list(verdict.rows.outcome)[:3] == ["undecided", "undecided", "slower"]
    assert list(verdict.timed["rank"]) == [1, 2, 2] and not verdict.winners
    assert "first place is undecided" in verdict.sentence() and "tie" not in verdict.sentence()
    assert "undecided against CutFEM (cutfem) on the one case" in sentences(found)[1]
    assert [cells(found)[name][0] for name in ("cutfem", "phifem-dual")] == ["?", "?"]
    both = evidence(lapped("dirichlet", **laps), lapped("lame", **laps))
    assert sentences(both)[1].startswith("Of 2 cases, none has a winner. On 2 the first place is")


def test_the_table_keeps_the_laps(tmp_path):
    assert read_laps(laps_text({0: 0.5, 2: 1e-5})) == {0: 0.5, 2: 1e-5}
    write_verdict(as_verdict(lapped("lame", fem=[1, 2, 3])), tmp_path / "verdict.csv")
    assert pd.read_csv(tmp_path / "verdict.csv").laps[0] == "1 2 3"


def test_a_table_without_laps_opens_and_knows_only_the_ratios_to_its_winner():
    table = pd.read_csv(ROOT / "tests" / "data" / "verdict-format-1.csv")
    (verdict,) = verdicts(evidence(row.dropna().to_dict() for _, row in table.iterrows()))
    assert len(verdict.rows) == len(table) and verdict.sentence()
    winner, *_, other, last = verdict.timed.index
    assert verdict.duel([winner], [last]) == "faster" and verdict.duel([last], [winner]) == "slower"
    assert verdict.between(last, other) is None


def test_a_choice_that_seldom_wins_gives_its_reason():
    winners = {"kirsch": "fem", "lame": "mine", "nafems-le1": "phifem-dual", "dirichlet": "fem"}
    found = evidence(*(raced(case, cutfem=1.2, **{first: 1}) for case, first in winners.items()))
    reason = "conditions, choose cutfem: it won none of 3 cases, but is the best on average."
    assert reason in sentences(found)[2]


def test_the_safe_choice_arrives_everywhere():
    found = evidence(raced("dirichlet", mine=1, fem=1.5), raced("lame", mine="not reached", fem=1))
    text = (
        "(fem): it reached the target on both cases, and took at most twice the winner's time on 2."
    )
    assert text in sentences(found)[0]


def test_nothing_wins_when_nothing_can_be_trusted(cells):
    found = evidence(raced("dirichlet", **dict.fromkeys(METHODS, "the reference is doubtful")))
    assert verdicts(found)[0].sentence() == "No method won: the reference is doubtful."
    assert sentences(found)[0].startswith("No method reached")
    assert cells(found)["fem"] == "not timed"


def test_the_front_page_compares_families_first(cells):
    found = evidence(
        raced("lame", cutfem=1, fem=1.02), raced("kirsch", mine=1, **{"fem-graded": 2})
    )
    sides = {"1percent": as_verdict(raced("lame", **{"phifem-dual": 1}))}
    found = replace(found, sides=sides, verdict=found.verdict.assign(limit="highest degree"))
    found.verdict.loc[found.verdict.ratio == 1.02, "laps"] = "0.99 1.02 1.01"
    blocks = front_page(found).blocks
    text = family_sentences(found, verdicts(found))
    assert blocks[0]["runs"][0]["text"].startswith(
        "Fitted methods reached the target error first or in a tie, meshing included, on both "
        "cases, grid methods other than φ-FEM on 1 and φ-FEM on none. φ-FEM reached the target on "
        "both cases, and there it typically took 3.0 times as long as the winner."
    )
    assert [block["type"] for block in blocks[:3]] == ["lead", "definitions", "figure"]
    assert text in str(blocks) and "On 2 cases the fastest setting is at the highest" in text
    assert (
        "At any degree, fitted methods came first on both cases, other unfitted methods on 1 and "
        "φ-FEM on none. At an error of 1 %, φ-FEM came first on the one case."
    ) in text
    assert cells(found)["cutfem"].endswith("‡")
    assert "the highest degree that the race allows" in verdicts(found)[0].sentence()


@pytest.mark.parametrize("rounds", [3, 5, 12])
def test_an_interval_holds_the_true_ratio_95_times_in_100(rounds):
    """The machine's pace changes fourfold between rounds, and one lap in ten meets a burst."""
    random, held = np.random.default_rng(0), 0
    for _ in range(1000):
        noise = random.lognormal(0, 0.03, (2, rounds)) * (
            1 + 0.6 * (random.random((2, rounds)) < 0.1)
        )
        laps = [[1.5], [1]] * noise * random.uniform(1, 4, rounds)
        found = ratio(*(dict(enumerate(own)) for own in laps))
        held += found.low <= 1.5 <= found.high
    assert 925 <= held <= 985


def test_a_burst_moves_no_ratio():
    laps = {
        "slow": [2, 2.02, 4, 1.98, 2],
        "fast": [1, 1, 1, 1, 2.5],
        "twin": [1, 1.03, 0.98, 1.01, 1],
    }
    found = ratios({name: dict(enumerate(own)) for name, own in laps.items()})
    assert found["slow"].value == pytest.approx(2, rel=0.02) and found["slow"].outcome == "slower"
    assert found["fast"].outcome == found["twin"].outcome == "tied"
    assert min(own.value for own in found.values()) == 1
