"""A caption says what its figure shows, and nothing that it does not."""

import json

import meshio
import numpy as np
import pytest
from test_verdicts import evidence, lapped, raced, searched

from phibench.cases import load_case
from phibench.reports.analysis.answer import probe_sentences
from phibench.reports.analysis.verdicts import verdicts
from phibench.reports.figures import drawing, pictures, plots, race
from phibench.reports.figures.style import Looks
from phibench.reports.pages.case_page import remarks
from phibench.reports.pages.front_page import front_page
from phibench.reports.tables.table import as_table
from phibench.reports.words import with_uncertainty
from phibench.workflow.api import solve

ROWS = as_table(searched("lame", "fem", (1, 2, 3))).assign(h=[0.4, 0.1, 0.025], h1=0.1)
LOOKS = Looks(["fem"], ROWS)
CUBE = {"physics": "heat", "material": {"conductivity": 1}, "exact": None, "source": 1}
CUBE |= {"box": [[0, 1]] * 3, "boundary": "max(abs(x - 0.5), abs(y - 0.5), abs(z - 0.5)) - 0.3"}
HOLE = "max(abs(x - 0.5) - 0.06, abs(y - 0.5) - 0.06, 0.35 - z)"
HOLES_END = "max(abs(x - 0.5), abs(y - 0.5), abs(z - 0.4)) - 0.1"


def said(figure):
    return " ".join(figure.notes)


@pytest.mark.parametrize(("count", "text"), [(3, "three finest"), (2, "two finest"), (1, "")])
def test_an_order_names_the_meshes_that_it_rests_on(count, text):
    caption = said(plots.convergence(LOOKS, ROWS.head(count), ROWS.head(0)))
    assert text in caption and ("finest" in caption) == bool(text)


@pytest.mark.parametrize(
    ("varied", "meaning", "end"),
    [("", None, " s"), ("shift", None, "with shift = 2"), ("cut", "exact", "with cut = exact")],
)
def test_a_point_of_a_study_names_what_is_varied(varied, meaning, end):
    rows = ROWS.head(1).assign(series="Dirichlet", value=2.0, meaning=meaning)
    figure = plots.chart(LOOKS, [plots.Panel(rows, "h", "l2", varied=varied)])
    figure.draw_without_rendering()
    ((_, _, text),) = figure.places()["points"]
    assert text.endswith(end) and "Dirichlet" not in text


@pytest.mark.parametrize("runs", [1, 3])
def test_a_single_run_has_no_spread(runs):
    phases = dict.fromkeys(("time_recover", "time_setup", "time_assemble", "time_solve"), 0.1)
    figure = plots.phases(ROWS.tail(1).assign(runs=runs, time_spread=0.2, **phases))
    assert ("whisker" in said(figure)) == (runs > 1) != ("ran once" in said(figure))


@pytest.mark.parametrize(
    ("where", "views", "is_hidden"),
    [("0.799 - x", 2, False), ("x - 0.201", 4, False), (HOLES_END, 4, True)],
)
def test_a_clamp_is_shown_or_called_hidden(write_case, where, views, is_hidden):
    """The first two views are from +x, one from above and one from below."""
    held = [{"at": "boundary", "where": where, "temperature": 0}]
    drilled = CUBE | {"boundary": f"max({CUBE['boundary']}, -{HOLE})", "conditions": held}
    figure = drawing.problem(load_case(write_case(**drilled), check=False))
    assert ("hidden" in figure.legends[0].get_texts()[0].get_text()) == is_hidden
    assert len(figure.axes) == views and "probe" not in said(figure)


@pytest.mark.xdist_group("report")
@pytest.mark.parametrize(("case", "is_cut"), [("popcorn", True), ("dirichlet", False)])
def test_each_picture_says_if_a_quarter_is_cut_away(results, case, is_cut):
    (page,) = json.loads((results / "jobs" / case / "page.json").read_text())["pages"]
    captions = {block.get("name"): block.get("caption") for block in page["blocks"]}
    for name in ("meshes", "solution", "errors"):
        assert ("cut away" in captions[f"case-{case}.{name}"]) == is_cut


def test_the_overview_explains_only_the_signs_that_it_has(tmp_path, monkeypatch):
    def captions(found):
        return " ".join(block.get("caption", "") for block in front_page(found).blocks)

    monkeypatch.chdir(tmp_path)
    plain = captions(evidence(raced("ball", fem=1)))
    assert not any(sign in plain for sign in ("+1", "arrowhead", "dark line", "hollow", "‡", "n/r"))
    wide = captions(evidence(lapped("ball", cutfem=[44, 45, 43], fem=[40, 150, 90])))
    assert "“+1 ?”" in wide and "arrowhead" in wide


@pytest.mark.parametrize("seconds", [0.5, 5])
def test_a_work_precision_diagram_has_the_times_of_the_search_alone(seconds):
    trials = searched("lame", "fem", (1, 2, 3)) + searched("lame", "cutfem", (0.1, 0.2, seconds))
    trials = [row | {"n": 40 if row["n"] == 32 else row["n"]} for row in trials]
    (verdict,) = verdicts(evidence(raced("lame", fem=1), trials=trials))
    figure = race.every_degree(Looks(["fem", "cutfem"], verdict.trials), verdict)
    *_, rings, _ = figure.axes[0].lines
    assert sorted(np.asarray(rings.get_xdata())) == sorted([3, seconds])
    assert ("cutfem may seem to beat the winner" in said(figure)) == (seconds < 3)


@pytest.mark.parametrize(("name", "is_singular"), [("williams", True), ("kirsch", False)])
def test_a_singular_peak_does_not_set_the_scale(tmp_path, name, is_singular):
    case = load_case(name, check=False)
    solve(name, "fem-graded", 16, fields=tmp_path / "u.vtu")
    figure = pictures.solution(case, tmp_path / "u.vtu")
    assert ("ends below its peak" in said(figure)) == is_singular
    mesh = meshio.read(tmp_path / "u.vtu")
    far = mesh.point_data["von_mises"][mesh.points[:, 1] == mesh.points[:, 1].max()]
    assert figure.axes[1].collections[0].norm.vmax < 30 * far.max()


def test_a_lucky_point_of_a_method_that_missed_the_target_is_explained():
    trials = searched("lame", "fem", (1, 2, 3)) + searched("lame", "cutfem", (4, 5, 6))
    for outcome, is_said in ((2, False), ("not reached", True)):
        (verdict,) = verdicts(evidence(raced("lame", fem=1, cutfem=outcome), trials=trials))
        figure = race.every_degree(Looks(["fem", "cutfem"], verdict.trials), verdict)
        assert ("every finer mesh" in said(figure)) == is_said


def test_a_method_that_applies_to_a_part_of_a_study_is_not_said_to_apply_to_none():
    rows = ROWS.assign(series=["held", "held", "mixed"], message=["", "", "no"])
    rows = rows.assign(status=["ok", "ok", "unsupported"])
    assert remarks(rows) == [["fem cannot be applied in the series mixed: no."]]
    assert remarks(rows.tail(1)) == [["fem cannot be applied: no."]]


@pytest.mark.parametrize(
    ("value", "uncertainty", "text"),
    [
        (-0.160347, 0.00081, "−0.16035 ± 0.00081"),
        (92.6913e6, 0.684e6, "(9.269 ± 0.069)×10⁷"),
        (18.25371, 1e-9, "18.2537 ± 0.0001"),
        (1234.5, 210, "1230 ± 210"),
        (3.0, 0, "3.0000"),
    ],
)
def test_a_value_has_the_digits_of_its_uncertainty(value, uncertainty, text):
    assert with_uncertainty(value, uncertainty) == text


def test_a_probe_is_given_with_its_uncertainty_and_its_unit(write_case):
    (text,) = probe_sentences(load_case("nafems-le1", check=False), {"hoop": (92.69e6, 0.7e6)})
    assert "stress_yy at (2, 0), is (9.269 ± 0.070)×10⁷ Pa. The case file expects" in text
    assert text.endswith("which differs by 0.011 %.")
    probes = [{"name": "tip", "field": "displacement_y", "at": [0.5, 0.5]}]
    (text,) = probe_sentences(load_case(write_case(probes=probes), check=False), {"tip": (2, 0)})
    assert text.endswith("is 2.0000 in the case's unit of length, by the exact solution.")
