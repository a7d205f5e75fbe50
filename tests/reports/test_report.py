"""One report with every kind of page, read as a user would: its PDF and its files."""

import hashlib
import html
import json
import re
import shlex
import shutil
import subprocess

import pandas as pd
import pytest
from support import ROOT, phibench

from phibench.reports.pages import rendering
from phibench.reports.tables.table import read_table

PLUGIN = ROOT / "docs" / "examples" / "staircase.py"
pytestmark = pytest.mark.xdist_group("report")  # one worker makes the report, once


def test_the_pdf_is_typeset_and_shows_a_title_as_text(results):
    text = subprocess.check_output(["pdftotext", "-layout", results / "report.pdf", "-"], text=True)
    summary = "".join(text.split("\f")[:3])
    assert re.search(r"Contents.*Reproduction of the paper\W+\d+", summary, re.DOTALL)
    assert "Each case has a target" in summary
    assert "Of 3 cases, " in summary and "is made up" not in summary
    assert "CutFEM: E. Burman" in text and "GPL" in text
    assert '#panic("x")' in text
    assert "phibench run" in text


def test_names_stay_text_in_the_shell(results):
    assert not list(results.parent.rglob("gotcha"))


def test_the_report_says_how_to_repeat_the_run_and_has_copies_of_its_files(results):
    files = pd.read_csv(results / "tables" / "citations.files.csv").set_index("file")
    original = results.parent / "my $case; é.yaml"
    assert files["SHA-256"][original.name] == hashlib.sha256(original.read_bytes()).hexdigest()
    assert (results / "inputs" / "my-case-e.yaml").read_bytes() == original.read_bytes()
    assert (results / "inputs" / "staircase.py").read_bytes() == PLUGIN.read_bytes()
    page = html.unescape((results / "citations.html").read_text())
    assert 'href="inputs/staircase.py"' in page and "Gmsh: a three-dimensional" in page
    words = shlex.split(re.search(r"<pre><code>(.*?)</code>", page)[1])[1:]
    assert "Nothing to be done" in phibench(*words, cwd=results.parent).stderr


def test_a_damaged_figure_or_page_is_made_again(survey):
    paths = [survey / "figures" / "case-washer-8.race.svg", survey / "methods.html"]
    words = shlex.split(re.search(r"remake it: <code>(.*?)</code>", paths[1].read_text())[1])[1:]
    for path in paths:
        path.write_text("")
    assert "Racing on washer" not in phibench(*words, cwd=survey.parent).stderr
    assert all(path.stat().st_size for path in paths)


def test_a_pdf_of_many_cases_still_has_their_probes_and_the_reasons_for_their_doubts(
    results, tmp_path, monkeypatch
):
    pages = [
        own
        for path in results.glob("jobs/*/page.json")
        for own in json.loads(path.read_text())["pages"]
    ]
    monkeypatch.setattr(rendering, "MOST_IN_FULL", 1)
    (tmp_path / "figures").symlink_to(results / "figures")
    rendering.write_pdf({"pages": pages, "versions": {}, "command": ""}, tmp_path / "a.pdf")
    text = " ".join(
        subprocess.check_output(["pdftotext", tmp_path / "a.pdf", "-"], text=True).split()
    )
    assert "All results" not in text
    assert "0.79044 µm, by the exact solution" in text and "Probes: values at single points" in text
    assert re.search(
        r"staircase has a warning at n = .{0,60} differs from the exact solution", text
    )


def test_every_figure_and_table_comes_in_two_formats(results):
    for folder, suffixes in (("figures", (".svg", ".pdf")), ("tables", (".csv", ".tex"))):
        first, second = ({p.stem for p in results.glob(f"{folder}/*{s}")} for s in suffixes)
        assert first == second
        assert len(first) > 10


def test_the_study_of_assemblers_solves_both_ways(results):
    rows = read_table(results / "studies" / "assemblers.csv").set_index(["assembler", "case", "n"])
    assert list(rows.l2["fenics"]) == pytest.approx(list(rows.l2["tables"]), rel=1e-4)
    assert (rows.time_compile["fenics"] > 0).all()
    text = (results / "study-assemblers.html").read_text()
    assert "10 problems solved both ways" in text
    assert "disagree" not in text


def test_a_plug_in_appears_everywhere(results):
    assert len(PLUGIN.read_text().splitlines()) < 60
    rows = read_table(results / "results.csv").query("method == 'staircase'")
    assert set(rows.status) == {"ok"}
    assert (rows.l2 < 0.5).all()
    for name in (
        "verdict.csv",
        "figures/index.race.svg",
        "tables/index.times.csv",
        "tables/case-dirichlet.rows.tex",
        "tables/study-degrees.summary.csv",
    ):
        assert "staircase" in (results / name).read_text()
    for name in ("race", "convergence", "time", "phases", "errors"):
        assert "staircase" in (results / f"figures/case-dirichlet.{name}.svg").read_text()


def test_the_walk_through(tmp_path):
    """Runs the commands of the manual's page, on the case file that it shows."""
    text = (ROOT / "docs" / "your-own-part.md").read_text()
    commands = re.findall(r"^phibench (.*)", text, re.MULTILINE)
    assert [line.split()[0] for line in commands] == ["check", "check", "solve", "run"]
    shutil.copy(ROOT / re.search(r"cp (\S+)", text)[1], tmp_path)
    (tmp_path / "bracket.yaml").write_text(re.search(r"```yaml\n(.*?)```", text, re.DOTALL)[1])
    for line in commands:
        done = phibench(*shlex.split(line), cwd=tmp_path)
        assert done.returncode == 0, done.stderr[-3000:]
    rows = read_table(tmp_path / "results" / "results.csv").query("status == 'ok' and n == n.max()")
    assert set(rows.error_kind) == {"estimate"}
    sound = rows[rows.message == ""]
    assert set(sound.method) == {"fem-curved", "cutfem"}
    assert list(sound.probe_sag) == pytest.approx([-0.16] * 2, rel=0.02)
    verdict = pd.read_csv(tmp_path / "results" / "verdict.csv").set_index("method")
    assert set(verdict.measure) == {"sag"} and verdict.error["fem-curved"] < 0.02
    assert (tmp_path / "bracket-check.png").exists()
    page = (tmp_path / "results" / "case-bracket.html").read_text()
    value, uncertainty = map(float, re.search(r"is −([\d.]+) ± ([\d.]+) mm", page).groups())
    assert value == pytest.approx(0.16, rel=0.02) and uncertainty < 0.002
    assert "estimates against" in (tmp_path / "results" / "case-bracket.html").read_text()
