"""Each table as CSV holds numbers, and as LaTeX compiles with pdflatex and fits its page."""

import csv
import re
import subprocess

import pandas as pd
import pytest
from support import HOSTILE

from phibench.reports.pages.document import Page, Text
from phibench.reports.pages.exports import latex

pytestmark = pytest.mark.xdist_group("report")


def compiled(folder, tables):
    """The text of one document with them all."""
    body = "".join(f"\\clearpage\n{path.read_text('ascii')}" for path in tables)
    preamble = r"\documentclass[a4paper]{article}\usepackage{booktabs,graphicx}"
    (folder / "all.tex").write_text(f"{preamble}\\begin{{document}}\n{body}\\end{{document}}")
    words = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
    done = subprocess.run(words, cwd=folder, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert not re.findall(
        r"Overfull.*|Missing character.*", (folder / "all.log").read_text("latin-1")
    )
    return subprocess.check_output(["pdftotext", folder / "all.pdf", "-"], text=True)


def test_every_table_of_a_report_compiles_and_fits(results, survey, tmp_path):
    tables = [*results.glob("tables/*.tex"), *survey.glob("tables/*.tex")]
    assert len(tables) > 40 and "staircase" in compiled(tmp_path, tables)


def test_so_does_a_long_and_wide_table_with_any_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    every = "".join(map(chr, [*range(1, 0x250), *range(0x370, 0x460), *range(0x2000, 0x2300)]))
    names = [
        HOSTILE,
        "w" * 300,
        "日本語" * 20,
        "word " * 400,
        *re.findall(".{1,40}", every, re.DOTALL),
    ]
    table = pd.DataFrame({"y₁ ∇α": names} | {f"column {i}": 1.0 for i in range(20)})
    many = pd.DataFrame({"row": [f"r{i}" for i in range(300)], "value": 0.5})
    for name, own in {"odd": table, "long": many}.items():
        Page("a", "").table(name, own, "")
    assert "r299" in compiled(tmp_path, sorted(tmp_path.glob("results/tables/*.tex")))


@pytest.mark.parametrize(
    ("text", "source"),
    [
        ("$\\input{a}$ 5×10⁻³ %", r"\$\textbackslash{}input\{a\}\$ 5$\times$10$^{-3}$ \%"),
        ("y₁₂ ∇α Λ", r"y$_{12}$ $\nabla$$\alpha$ $\Lambda$"),
        ("Lamé 日", r"Lam\'{e} {[}U+65E5{]}\allowbreak{}"),
    ],
)
def test_signs_become_commands(text, source):
    assert latex(text) == source


def test_a_csv_has_the_number_and_beside_it_what_else_a_cell_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = [Text("≈ 0.036", value=0.03612, note="tied"), Text("n/r", note="not reached")]
    Page("a", "").table("b", pd.DataFrame({"case": ["x", "=y"], "fem": cells, "n": [8, None]}), "")
    text = (tmp_path / "results" / "tables" / "a.b.csv").read_text()
    assert text == "case,fem,note on fem,n\nx,0.03612,tied,8\n'=y,,not reached,\n"


def test_no_csv_of_a_report_has_a_number_in_a_sign_or_a_formula(results, survey):
    decorated = re.compile(r"[★≈?]? ?[\d.]+(×10\S+|×,| s\b| %| ‡| to |⁻)|[★≈?] [\d.]+")
    for path in (
        results / "results.csv",
        *results.glob("tables/*.csv"),
        *survey.glob("tables/*.csv"),
    ):
        cells = [cell for row in csv.reader(path.open()) for cell in row]
        assert not [cell for cell in cells if cell.startswith("=") or decorated.match(cell)], path
    times = pd.read_csv(results / "tables" / "index.times.csv").set_index("case")
    verdict = pd.read_csv(results / "verdict.csv").set_index(["case", "method"])
    assert times["fem-curved"]["dirichlet"] == pytest.approx(
        verdict.time["dirichlet", "fem-curved"]
    )
