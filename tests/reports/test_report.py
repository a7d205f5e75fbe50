"""One report with every kind of page, read as a user would: in a browser and as a PDF."""

import csv
import re
import shlex
import shutil
import subprocess
from pathlib import Path
from urllib.parse import unquote, urlparse

import pandas as pd
import pytest
import yaml
from playwright.sync_api import sync_playwright
from support import DISC, ROOT, phibench

from phibench.reports.pages.exports import latex
from phibench.reports.tables.table import read_table
from phibench.workflow.planning.studies import STUDIES

HOSTILE = '=1+1 <script>alert(1)</script> #panic("x") $\\input{a}$ {{ 7*7 }} 50% & $(touch gotcha)'
PLUGIN = ROOT / "docs" / "examples" / "staircase.py"
pytestmark = pytest.mark.xdist_group("report")  # one worker makes the report, once


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a report, é")
    probes = [{"name": HOSTILE[:60], "field": "von_mises", "at": [0.5, 0.5]}]
    case = DISC | {"title": HOSTILE, "description": "bell \a " + "w" * 300, "probes": probes}
    (folder / "my $case; é.yaml").write_text(yaml.safe_dump(case))
    (folder / ".benchmarks" / "machine").mkdir(parents=True)
    shutil.copy(
        ROOT / "tests" / "data" / "benchmarks-format-1.json", folder / ".benchmarks" / "machine"
    )
    settings = {"size": "quick", "repeats": 0, "levels": "10,16", "studies": ",".join(STUDIES)}
    settings |= {"cases": "dirichlet,popcorn,my $case; é.yaml", "plugins": PLUGIN}
    settings |= {"methods": "phifem-dual,fem-curved,shifted-boundary,staircase"}
    done = phibench("run", "--config", *(f"{k}={v}" for k, v in settings.items()), cwd=folder)
    assert done.returncode == 0, done.stderr[-3000:]
    return folder / "results"


def test_every_page_opens_from_disk(results):
    pages, faults = sorted(results.glob("*.html")), []
    assert len(pages) == 5 + 3 + len(STUDIES)
    flags = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(viewport={"width": 400, "height": 800})
        page.on("console", lambda message: faults.append(message.text))
        page.on("dialog", lambda dialog: faults.append(dialog.message) or dialog.dismiss())
        page.on("requestfailed", lambda request: faults.append(request.url))
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
        for path in pages:
            page.goto(path.as_uri())
            assert page.evaluate("document.documentElement.scrollWidth") <= 400, path
            assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)"), (
                path
            )
            for link in map(urlparse, page.evaluate("[...document.links].map(a => a.href)")):
                assert link.scheme == "file"
                assert Path(unquote(link.path)).is_file(), link
            assert "phibench run" in page.inner_text("footer")
        page.goto((results / "citations.html").as_uri())
        assert "Gmsh: a three-dimensional" in page.inner_text("main")
        page.goto((results / "case-my-case-e.html").as_uri())
        assert page.inner_text("h1") == HOSTILE
    assert not faults


def test_the_pdf_is_typeset_and_shows_a_title_as_text(results):
    text = subprocess.check_output(["pdftotext", "-layout", results / "report.pdf", "-"], text=True)
    summary = "".join(text.split("\f")[:3])
    assert re.search(r"Contents.*Reproduction of the paper\W+\d+", summary, re.DOTALL)
    assert "Each case has a target" in summary
    assert "Of 3 cases, " in summary and "is made up" not in summary
    assert "CutFEM: E. Burman" in text and "GPL" in text
    assert '#panic("x")' in text
    assert "phibench run" in text


def test_names_stay_text_in_tables_and_in_the_shell(results):
    assert not list(results.parent.rglob("gotcha"))
    for path in (results / "results.csv", *results.glob("tables/*.csv")):
        assert not any(cell.startswith("=") for row in csv.reader(path.open()) for cell in row)
    assert latex("$\\input{a}$ 5×10⁻³ %") == r"\$\textbackslash{}input\{a\}\$ 5$\times$10$^{-3}$ \%"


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
    assert "estimates against" in (tmp_path / "results" / "case-bracket.html").read_text()
