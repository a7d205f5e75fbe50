"""The pages that span all cases: verdict, survey, reproduction, methods, citations and history."""

from pathlib import Path

import pandas as pd

from ...common.errors import counted
from ..analysis.evidence import Evidence
from ..analysis.published import PAPER, reproduction
from ..analysis.survey import has_survey
from ..figures.plots import Panel, chart
from ..figures.style import Looks
from ..tables.history import read_history
from ..words import scientific
from .document import Page, Text
from .front_page import front_page
from .race_tables import TIES
from .repeating import repeating_page
from .survey_page import survey_page


def summary_pages(evidence: Evidence, history: list[Path]) -> list[Page]:
    if evidence.entries:
        survey = [survey_page(evidence)] if has_survey(evidence) else []
        pages = [front_page(evidence), *survey, reproduction_page(evidence)]
    else:
        pages = [survey_page(evidence, is_front=True)]
    pages += [methods_page(evidence), repeating_page(evidence)]
    return [*pages, history_page(history)] if history else pages


def _reproduced(table: pd.DataFrame) -> str:
    judged = table[table.tolerance.notna()]
    made = judged[judged.verdict != "not run"]
    met = (made.verdict == "within").sum()
    text = f"{met} of {len(made)} published φ-FEM errors are reproduced within their tolerance."
    if made.ratio.notna().any():
        furthest = made.case[(made.ratio - 1).abs().idxmax()]
        text += (
            f" The tolerances go from {100 * made.tolerance.min():.0f} to "
            f"{100 * made.tolerance.max():.0f} %. Our errors are {made.ratio.min():.2f} to "
            f"{made.ratio.max():.2f} times the published ones, and furthest off on {furthest}."
        )
    if missing := len(judged) - len(made):
        text += f" {missing} more need a method or a grid that this run did not have."
    return text


def reproduction_page(evidence: Evidence) -> Page:
    page = Page("reproduction", "Reproduction of the paper", label="Reproduction")
    page.credit(evidence.table)
    cases = [entry.case.name for entry in evidence.entries if entry.is_as_published]
    if (table := reproduction(evidence.all_rows, cases)).empty:
        page.paragraph("This run has none of the paper's cases with the paper's settings.")
        return page
    page.lead(_reproduced(table))
    page.paragraph(
        f"The published errors are from {PAPER}. On this page ours are in the paper's norms. Its "
        "fitted meshes came from another mesher, so their errors have no tolerance: expect the "
        "same slopes with another constant. Each stands beside our mesh of the nearest cell size h."
    )
    marks = {"within": "good", "outside": "bad", "failed": "bad"}
    table["verdict"] = [Text(text, mark=marks.get(text, "faint")) for text in table.verdict]
    table["norm"] = table.norm.map({"l2": "L²", "h1": "H¹"})
    formats = {"n": "{:g}".format, "published": scientific, "ours": scientific}
    formats |= {"ratio": "{:.3f}".format, "tolerance": "{:.0%}".format}
    for case, own in table.groupby("case", sort=False):
        page.heading(str(case))
        caption = f"Published errors of {case} beside ours, with n cells along the box."
        page.table(str(case), own.drop(columns="case"), caption, formats)
    return page


_SCHEMES = (
    (
        "The fitted methods solve the usual weak form on a mesh of the body.",
        "integral_Omega sigma(u) : nabla v = integral_Omega f dot v + integral_(Gamma_N) g dot v",
    ),
    (
        "φ-FEM extends it to the cells of a grid that meet the body, with a ghost penalty G and a "
        "least-squares residual J on the cut cells.",
        "integral_(Omega_h) sigma(u) : nabla v - integral_(partial Omega_h) sigma(u) n dot v "
        "+ G(u, v) + J(u, v) = integral_(Omega_h) f dot v",
    ),
    (
        "The direct variant builds the Dirichlet condition into the unknown. The dual variant asks "
        "for each condition on the cut cells, by least squares and with the unknowns p, y and q.",
        'u = u_g + phi w quad "or" quad u - u_g = (phi p) / h, quad y = -sigma(u), quad '
        "y nabla phi + g abs(nabla phi) = -(phi q) / h",
    ),
    (
        "CutFEM integrates over the parts of the cut cells that are in the body, with their "
        "curves and corners. It imposes Dirichlet data by Nitsche's terms.",
        "- integral_Gamma (sigma(u) n dot v + sigma(v) n dot (u - u_g) "
        "- gamma / h (u - u_g) dot v)",
    ),
)
_RULES = (
    "Every error is relative, and is measured on the true body, cut cells included. In time, the "
    "L² error is the largest over the steps, and the H¹ error is their root mean square.",
    "The clock runs from the geometry to the solution vector. Imports, compiling, files and "
    "measuring errors are outside it. For a shape from a file it starts once that is read: repair, "
    "tessellation and distances count for the methods that need them.",
    "Times are taken on one thread, while all else of the pipeline is paused.",
    "Each case has a target: an error to reach. If its file sets none, that is the error of "
    "fem-curved at degree 3 (2 in 3D) and a fixed mesh size, whichever methods run. In a survey "
    "it is 1 %.",
    "A mesh size is given as n: the number of grid cells along the longest side of the case's box.",
    "A search finds the degree, solver and n with which each method reaches the target soonest, "
    "with its default parameters. Those settings are then timed in turn, each with its "
    f"meshing. Two methods are compared by the ratio of their times. {TIES}",
    "The search tries every degree up to 3 (2 in 3D), and higher ones for as long as they pay.",
    "Nothing is extrapolated: “not reached” means that a method missed the target even on the "
    "largest mesh allowed, or in a survey within its share of the seconds.",
    "To show convergence, each case is also solved on a series of meshes, with its own degree "
    "and parameters. Those times are medians after a warm-up, but a run over 10 s is timed once.",
    "Our own methods share one solver, and a symmetric matrix gets a symmetric factorisation. An "
    "outside package is driven as its own manual advises.",
)


def methods_page(evidence: Evidence) -> Page:
    page = Page("methods", "Methods and rules", label="Methods")
    lines = [{"method": name, "what it is": own.summary} for name, own in evidence.methods.items()]
    page.table("methods", pd.DataFrame(lines), "The methods of this run.")
    for text, equation in _SCHEMES:
        page.paragraph(text)
        page.equation(equation)
    page.heading("The rules of the comparison")
    page.items([rule] for rule in _RULES)
    compiling = evidence.table.groupby("method", sort=False).time_compile.max().dropna()
    table = compiling[compiling > 0].rename("seconds").reset_index()
    page.table("compiling", table, "The longest that a case takes to compile, once on a machine.")
    page.credit(evidence.verdict)
    return page


def history_page(paths: list[Path]) -> Page:
    page = Page("history", "History of the benchmarks", label="History")
    rows, faults = read_history(paths)
    page.cautions(faults)
    if rows.empty:
        return page
    latest = rows.iloc[-1]
    own = rows[(rows.host == latest.host) & (rows.cpu == latest.cpu)]
    page.paragraph(
        f"{counted(own.run.nunique(), 'saved run')} from {latest.host}, the latest machine."
    )
    looks = Looks(own.method, own)
    for case, runs in own.groupby("case", sort=False):
        parts = [
            Panel(r, "run", "time_total", str(phase), "run", False)
            for phase, r in runs.groupby("series", sort=False)
        ]
        parts.append(Panel(runs[runs.series == "solve"], "run", "l2", "accuracy", "run", False))
        figure = chart(looks, parts, 3)
        for ax in figure.axes if figure else ():
            ax.locator_params("x", nbins=5, integer=True, min_n_ticks=1)
            ax.set_ylabel("time (s)" if ax.get_title() != "accuracy" else ax.get_ylabel())
        page.figure(str(case), figure, f"The benchmarks of {case}, by phase.")
    summary = dict.fromkeys(("date", "commit", "host"), "first") | {"time_total": "sum"}
    table = rows.groupby("run").agg(summary).rename(columns={"time_total": "seconds"}).reset_index()
    page.table("runs", table.assign(date=table.date.str[:16]), "All saved runs.", {"run": str})
    page.credit(own[own.run == latest.run])
    return page
