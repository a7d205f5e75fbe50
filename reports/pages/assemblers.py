"""The page of the study `assemblers`: whether the two agree, and what each costs."""

import pandas as pd

from ...common.errors import counted
from ..analysis.ladders import solved
from ..figures.plots import costs
from ..figures.style import Looks
from ..words import plain, scientific
from .document import Page

AGREEMENT = 1e-3  # an error can be 10⁻⁷ of the solution, and round-off is that much larger in it
KEYS = ["case", "method", "n"]


def assemblers(page: Page, rows: pd.DataFrame, looks: Looks) -> None:
    done = solved(rows).sort_index().assign(making=rows.time_setup + rows.time_assemble)
    tables, fenics = (done[done.assembler == name].set_index(KEYS) for name in ("tables", "fenics"))
    tables, fenics = tables.align(fenics, join="inner", axis=0)
    if tables.empty:
        return
    differences = (fenics[["l2", "h1"]] / tables[["l2", "h1"]] - 1).abs().max(axis=1)
    ratios = fenics.making / tables.making
    page.lead(
        f"In {counted(len(tables), 'problem')} solved both ways, the errors differ by at most "
        f"{scientific(differences.max())} of their size."
    )
    page.lead(
        f"To set up and assemble, fenics takes {plain(ratios.min(), 2)} to "
        f"{plain(ratios.max(), 2)} times as long as tables, after up to "
        f"{fenics.time_compile.max():.0f} s of compiling."
    )
    page.cautions(
        f"The assemblers disagree on {case} with {method} at n = {n:g}: one of them is wrong."
        for case, method, n in differences.index[differences > AGREEMENT]
    )
    page.paragraph(
        "φ-FEM has two assemblers for the terms on its cut cells: “tables” uses numpy, and "
        "“fenics” uses dolfin and multiphenics. They share the uncut cells and the solver. The "
        "time to compile is from an empty cache, multiphenics included. It is spent once on each "
        "machine, and the problems share most of it."
    )
    times = {
        "tables": tables.time_total,
        "fenics": fenics.time_total,
        "fenics, with compiling": fenics.time_total + fenics.time_compile,
    }
    finest = pd.DataFrame(times).groupby(KEYS[:2], sort=False).tail(1)
    finest.index = [f"{case}, {method}, n = {n:g}" for case, method, n in finest.index]
    page.figure("costs", costs(finest), "The whole time of a solve, with each assembler.")
    columns = {
        "L² error": tables.l2,
        "difference": differences,
        "tables (s)": tables.making,
        "fenics (s)": fenics.making,
        "compiling (s)": fenics.time_compile,
    }
    caption = "The larger relative difference in L² and H¹, and the time to set up and assemble."
    formats = dict.fromkeys(("L² error", "difference"), scientific) | {"n": "{:g}".format}
    page.table("summary", pd.DataFrame(columns).reset_index(), caption, formats)
