"""The pages that span all cases: verdict, survey, reproduction, methods and history."""

from pathlib import Path

import pandas as pd
from matplotlib.ticker import MaxNLocator

from ..analysis.evidence import Evidence
from ..analysis.published import PAPER
from ..figures.plots import Panel, chart
from ..figures.style import Looks
from ..tables.history import read_history
from ..words import counted, scientific
from .document import Page, Text
from .front_page import front_page
from .race_tables import TIES
from .survey_page import survey_page


def summary_pages(evidence: Evidence, history: list[Path]) -> list[Page]:
    survey = [page for page in [survey_page(evidence)] if page]
    pages = [front_page(evidence), *survey, reproduction_page(evidence), methods_page(evidence)]
    return [*pages, history_page(history)] if history else pages


def reproduction_page(evidence: Evidence) -> Page:
    page = Page("reproduction", "Reproduction of the paper", label="Reproduction")
    page.credit(evidence.table)
    table = evidence.reproduction
    if table.empty:
        page.paragraph("This run has none of the paper's cases with the paper's settings.")
        return page
    counts = table[table.tolerance.notna()].verdict.value_counts()
    made, missing = counts.drop("not run", errors="ignore"), counts.get("not run", 0)
    text = f"{made.get('within', 0)} of {made.sum()} published φ-FEM values are met."
    page.paragraph(
        text + f" {missing} more were not run at this size." * bool(missing), kind="lead"
    )
    page.paragraph(
        f"The published values are from {PAPER}. Ours are in the paper's norms here. Its fitted "
        "meshes came from another mesher, so those rows have no tolerance: expect the same slopes "
        "with another constant. Each stands beside our level of the nearest size."
    )
    marks = {"within": "good", "outside": "bad", "failed": "bad"}
    table["verdict"] = [Text(text, mark=marks.get(text, "faint")) for text in table.verdict]
    table["norm"] = table.norm.map({"l2": "L²", "h1": "H¹"})
    formats = {"n": "{:g}".format, "published": scientific, "ours": scientific}
    formats |= {"ratio": "{:.3f}".format, "tolerance": "{:.0%}".format}
    for case, own in table.groupby("case", sort=False):
        page.heading(str(case))
        page.table(
            str(case), own.drop(columns="case"), f"Published errors of {case} beside ours.", formats
        )
    return page


_SCHEMES = (
    (
        "The fitted methods solve the usual weak form on a mesh of the body.",
        "integral_Omega sigma(u) : nabla v = integral_Omega f dot v + integral_(Gamma_N) g dot v",
    ),
    (
        "φ-FEM extends it to the active cells of a grid, with a ghost penalty G and a "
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
    "Every error is relative and taken on the physical domain, cut cells included. In time, L² is "
    "the largest over the steps and H¹ their root mean square.",
    "The clock runs from the geometry to the solution vector. Imports, compiling, files and "
    "measuring errors are outside it. For a shape from a file it starts once that is read: repair, "
    "tessellation and distances count for the methods that need them.",
    "Times are taken on one thread, with nothing else of the pipeline running.",
    "The race finds each method's cheapest degree, solver and n that reach the target, with the "
    "default weights. It then times those settings in alternation, each with its own meshing. Two "
    f"methods are compared by their own ratio. {TIES} Nothing is extrapolated: a method has not "
    "reached the target only if it was solved up to the race's limit of size.",
    "A target is the case's own. Or else it is the error of fem-curved at a high degree and a "
    "fixed size, whichever methods run.",
    "A ladder has the case's own degree and weights. Its times are the medians of the runs after a "
    "warm-up, and a spread is the slowest run less the fastest. A run over 10 s is made once.",
    "All methods share one solver, and a symmetric matrix gets a symmetric factorisation.",
)


def methods_page(evidence: Evidence) -> Page:
    page = Page("methods", "Methods and rules", label="Methods")
    methods = pd.DataFrame(evidence.methods.items(), columns=["method", "what it is"])
    page.table("methods", methods, "The methods of this run.")
    for text, equation in _SCHEMES:
        page.paragraph(text)
        page.equation(equation)
    page.heading("The rules of the comparison")
    page.items([rule] for rule in _RULES)
    compiling = evidence.table.groupby("method", sort=False).time_compile.max().dropna()
    table = compiling[compiling > 0].rename("seconds").reset_index()
    page.table(
        "compiling", table, "The longest compiling that one case needs, once for each machine."
    )
    page.credit(evidence.table)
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
    looks = Looks(list(own.method))
    for case, runs in own.groupby("case", sort=False):
        parts = [
            Panel(r, "run", "time_total", str(phase), "run", False)
            for phase, r in runs.groupby("series", sort=False)
        ]
        parts.append(Panel(runs[runs.series == "solve"], "run", "l2", "accuracy", "run", False))
        figure = chart(looks, parts, 3)
        for ax in figure.axes if figure else ():
            ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
            ax.set_ylabel("time (s)" if ax.get_title() != "accuracy" else ax.get_ylabel())
        page.figure(str(case), figure, f"The benchmarks of {case}, by phase.")
    summary = dict.fromkeys(("date", "commit", "host"), "first") | {"time_total": "sum"}
    table = rows.groupby("run").agg(summary).rename(columns={"time_total": "seconds"}).reset_index()
    page.table("runs", table.assign(date=table.date.str[:16]), "All saved runs.", {"run": str})
    page.credit(own[own.run == latest.run])
    return page
