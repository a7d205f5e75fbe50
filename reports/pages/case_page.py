"""The page of one case."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ...cases import Case
from ...cases.sampling import doubts
from .. import layout
from ..analysis.doubts import case_doubts, cautions, general, general_note, marked, retries
from ..analysis.evidence import Entry
from ..analysis.ladders import is_doubtful, order, solved
from ..analysis.published import published
from ..analysis.verdicts import Verdict
from ..figures import drawing, pictures, plots
from ..figures.race import every_degree
from ..figures.style import Looks
from ..tables.columns import PHASES
from ..words import at_levels, listed, plain, scientific
from .document import Page, Text
from .race_tables import finalists, side_finalists

MESH_TITLES = {
    "grid": "grid",
    "fitted": "fitted mesh",
    "fitted-unsplit": "fitted, junctions ignored",
    "fitted-graded": "graded mesh",
}
WHOLE = "{:,.0f}".format
ROW_FORMATS = {
    **dict.fromkeys(("n", "unknowns", "MB", "iterations"), WHOLE),
    **dict.fromkeys(("L²", "H¹"), scientific),
    **dict.fromkeys(("order", "order "), "{:.1f}".format),
    **dict.fromkeys((*PHASES, "total", "spread"), "{:.3f}".format),
}


def case_page(verdict: Verdict, rows: pd.DataFrame, kinds: dict[str, str]) -> Page:
    """`rows` are the ladders, and `kinds` names the kind of mesh that each method used."""
    entry, case, timed = verdict.entry, verdict.entry.case, pd.concat([rows, verdict.trials])
    looks = Looks(kinds, timed)
    page = Page(entry.slug, case.title, "Cases", case.name)
    page.lead(verdict.sentence())
    caption = (
        "Error against time, for the settings that were tried: lower and further left is better. "
        "The dotted line is the target, and a ring is a method's best setting, as timed in the "
        "final. The other times are of single runs, which may have shared the machine."
    )
    page.figure("race", every_degree(looks, verdict), caption)
    finalists(page, verdict)
    page.cautions(general_note(timed))
    page.cautions(cautions(rows) + [f"In the case file, {doubt}." for doubt in doubts(case)])
    if not case.has_exact:
        page.paragraph(
            "This case has no exact solution. Its errors are estimates against fem-curved on a "
            f"finer mesh{', at the final time' * bool(case.time)}. That solution is itself checked "
            "for convergence.",
            kind="caution",
        )
    with page.details():
        page.cautions(case_doubts(rows))
        side_finalists(page, verdict)
    _problem(page, case)
    with page.details():
        _pictures(page, entry, rows[rows.degree == case.degree], kinds)
        for degree, own in list(rows.groupby("degree"))[::-1]:
            _ladders(page, entry, own, looks, "" if degree == case.degree else f"-degree{degree:g}")
    page.credit(rows)
    return page


def _ladders(page: Page, entry: Entry, rows: pd.DataFrame, looks: Looks, suffix: str) -> None:
    """Those of one degree. The `suffix` ends the names of their files."""
    case = entry.case
    page.heading(f"Convergence at degree {rows.degree.iloc[0]:g}")
    paper = published()
    paper = paper[(paper.case == case.name) & entry.is_as_published]
    kind = "Errors" if case.has_exact else "Estimated errors"
    caption = f"{kind} on the physical domain. Each order is fitted to the three finest meshes."
    page.figure(f"convergence{suffix}", plots.convergence(looks, rows, paper), caption)
    caption = f"{kind} against time, with and without meshing."
    page.figure(f"time{suffix}", plots.work_precision(looks, rows), caption)
    if len(timed := solved(rows, "time_total")):
        finest = timed[timed.n == timed.n.max()]
        caption = f"Time by phase at n = {timed.n.max():g}. Whiskers show how much the runs differ."
        page.figure(f"phases{suffix}", plots.phases(finest), caption)
    _probes(page, case, rows, suffix)
    page.heading("All results")
    page.items(remarks(rows))
    caption = f"{kind}, and times in seconds. The spread is the slowest run less the fastest."
    page.table(f"rows{suffix}", _row_table(rows), caption, ROW_FORMATS)


def _problem(page: Page, case: Case) -> None:
    page.heading("The problem")
    if case.spec.description:
        page.paragraph(case.spec.description)
    with page.details():
        if case.physics == "elasticity":
            page.equation(
                '-"div" sigma(u) = f, quad sigma(u) = mu (nabla u + nabla u^T) + lambda ("div" u) I'
            )
        else:
            rate = "rho c (partial u) / (partial t) " * bool(case.time)
            page.equation(rate + '- "div" (kappa nabla u) = f')
        facts = pd.DataFrame(_facts(case), columns=["item", "as in the case file"])
        page.table("problem", facts, "The definition of the case.")
    page.figure("problem", drawing.problem(case), "The shape, its conditions and its probes.")


def _facts(case: Case) -> Iterator[tuple[str, str]]:
    spec = case.spec
    if spec.box:
        yield "box", " × ".join(f"[{low}, {high}]" for low, high in spec.box)
    if spec.shapes:
        yield "shapes", "; ".join(f"{name} = {given.file}" for name, given in spec.shapes.items())
    yield from (("file", shape.description) for shape in case.shapes)
    if spec.constants:
        yield "constants", "; ".join(f"{name} = {text}" for name, text in spec.constants.items())
    if spec.crack:
        yield "crack", f"{spec.crack.surface} = 0, open where {spec.crack.where} < 0"
    else:
        yield "body" if spec.boundary else "inside", f"{spec.boundary or spec.interface} < 0"
    yield "material", "; outside: ".join(dict.fromkeys(str(side.material) for side in case.sides))
    for name in ("exact", "source", "initial"):
        if given := getattr(spec, name):
            sides = dict.fromkeys(", ".join(texts) for texts in (given.inside, given.outside))
            yield name, "; outside: ".join(sides)
    yield from (("condition", condition.text) for condition in case.conditions)
    if spec.time:
        yield "time", f"up to {spec.time.end} in steps of {spec.time.step} ({spec.time.scheme})"
    if changed := spec.parameters.changed:
        yield "parameters", ", ".join(f"{name} = {value}" for name, value in changed.items())


def _pictures(page: Page, entry: Entry, rows: pd.DataFrame, kinds: dict[str, str]) -> None:
    case, n = entry.case, entry.pictured
    done = rows[(rows.status == "ok") & (rows.n == n)]
    if done.empty:
        return
    page.heading("Meshes and fields")
    away = " A quarter is cut away." * (case.dim == 3)
    ours = [kinds[method] for method in done.method if kinds[method] in MESH_TITLES]
    files = {MESH_TITLES[kind]: layout.mesh_file(case.name, kind, n) for kind in ours}
    caption = f"The meshes at n = {n}, with cells coloured by what they impose on φ = 0.{away}"
    page.figure("meshes", pictures.meshes(case, files) if files else None, caption)
    fields: dict[str, Path] = {m: layout.fields_file(case.name, m, n) for m in done.method}
    best = done.sort_values("l2").method.iloc[0]
    when = " at the final time" * bool(case.time)
    caption = f"The solution of {best} at n = {n}{when}."
    page.figure("solution", pictures.solution(case, fields[best]), caption)
    caption = f"The error of each method at n = {n}{when}."
    page.figure("errors", pictures.errors(case, fields), caption)


def _probe_text(expected: float | None, value: float) -> str:
    deviation = f" ({value / expected - 1:+.2%})".replace("-", "−") if expected else ""
    return plain(value, 5) + deviation


def _probes(page: Page, case: Case, rows: pd.DataFrame, suffix: str) -> None:
    done = rows[rows.status == "ok"]
    if done.empty or not case.probes:
        return
    page.heading("Probes: values at single points")
    for index, probe in enumerate(case.probes, 1):
        values = done.pivot(index="n", columns="method", values=f"probe_{probe.name}")
        values = values[done.method.unique()].reset_index()
        caption = f"{probe.name}: {probe.field} at ({', '.join(f'{x:g}' for x in probe.point)})."
        if probe.expected is not None:
            caption += f" The expected value is {plain(probe.expected, 5)}."
        formats = dict.fromkeys(values, partial(_probe_text, probe.expected)) | {"n": WHOLE}
        page.table(f"probe{index}{suffix}", values, caption, formats)


def remarks(rows: pd.DataFrame) -> list[list[str | Text]]:
    """Why a method does not apply or failed, what it warns of, and what gmsh needed."""
    items: list[list[str | Text]] = []
    for (status, message), own in rows[rows.message != ""].groupby(["status", "message"]):
        who = listed(list(own.method.unique()))
        if status == "unsupported":
            items.append([f"{who} cannot be applied: {message}."])
        elif status == "ok":
            items.append([f"A warning for {who} {at_levels(own.n)}: {message}."])
        else:
            failure = Text(f"{who} failed {at_levels(own.n)}: {message}", mark="bad")
            items.append([failure, " (", Text("log", own.log.iloc[0]), ")."])
    retried = rows.groupby(retries(rows))
    return items + [[f"To mesh {at_levels(own.n)}, {text}."] for text, own in retried if text]


def _row_table(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows[rows.status != "unsupported"]

    def orders(norm: str) -> list[float]:
        own = (rows[(rows.method == row.method) & (rows.n <= row.n)] for row in rows.itertuples())
        return [order(part, norm, 2) if part.status.iloc[-1] == "ok" else np.nan for part in own]

    marks = np.select([rows.status != "ok", is_doubtful(rows)], [" (failed)", " (warning)"], "")
    names = rows.method.map(partial(marked, methods=general(rows)))
    table = pd.DataFrame({"method": names + marks, "n": rows.n, "unknowns": rows.dofs})
    table["L²"], table["order"] = rows.l2, orders("l2")
    table["H¹"], table["order "] = rows.h1, orders("h1")
    for phase in (*PHASES, "total", "spread"):
        table[phase] = rows[f"time_{phase}"]
    table["MB"] = rows.peak_mb
    return table.assign(iterations=rows.iterations) if rows.iterations.notna().any() else table
