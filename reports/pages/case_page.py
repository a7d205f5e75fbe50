"""The page of one case."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...cases import Case
from ...cases.sampling import doubts
from ...methods.registry import Method
from .. import layout
from ..analysis.answer import Values, probe_sentences
from ..analysis.doubts import (
    case_doubts,
    cautions,
    general,
    general_note,
    made_up_note,
    marked,
    retries,
    shared_doubt,
)
from ..analysis.evidence import Entry
from ..analysis.facts import Facts
from ..analysis.ladders import is_doubtful, order, solved
from ..analysis.published import published
from ..analysis.verdicts import Verdict
from ..figures import drawing, pictures, plots
from ..figures.race import every_degree
from ..figures.style import Looks
from ..tables.columns import PHASES
from ..words import at_levels, listed, plain, scientific
from .document import Page, Text
from .opening import define_methods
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
    **dict.fromkeys(("L² order", "H¹ order"), "{:.1f}".format),
    **dict.fromkeys((*PHASES, "total", "spread"), "{:.3f}".format),
}


def case_page(
    verdict: Verdict, rows: pd.DataFrame, methods: Iterable[Method], values: Values
) -> Page:
    """`rows` are the ladders, which a survey lacks. Each method has its mesh on this case."""
    entry, case, timed = verdict.entry, verdict.entry.case, pd.concat([rows, verdict.trials])
    by_name = {method.name: method for method in methods}
    kinds, looks = {name: own.mesh for name, own in by_name.items()}, Looks(by_name, timed)
    page = Page(entry.slug, case.title, "Cases", case.name, is_listed=len(rows) > 0)
    page.lead(verdict.sentence())
    if text := " ".join(probe_sentences(case, values)):
        page.lead(text)
    page.cautions(shared_doubt(rows) + _truth_notes(case))
    with page.details(is_never_printed=True):
        raced = *verdict.timed.index, *verdict.stragglers
        define_methods(page, (method for name, method in by_name.items() if name in raced))
    caption = (
        "Error against time, for the settings that the search tried: lower and further left is "
        "better. These times are of single runs, which shared the machine. The table below has "
        "the times that count."
    )
    page.figure("race", every_degree(looks, verdict), caption)
    finalists(page, verdict)
    page.cautions(general_note(timed) + made_up_note([Facts.of(case)]))
    page.cautions(cautions(rows) + [f"In the case file, {doubt}." for doubt in doubts(case)])
    _finest_probes(page, case, rows[rows.degree == case.degree], values)
    if warnings := case_doubts(rows):
        page.heading("Results with a warning")
        page.items([text] for text in warnings)
    with page.details():
        side_finalists(page, verdict)
    _problem(page, case)
    with page.details():
        _pictures(page, entry, rows[rows.degree == case.degree], kinds)
        for degree, own in list(rows.groupby("degree"))[::-1]:
            _ladders(page, entry, own, looks, "" if degree == case.degree else f"-degree{degree:g}")
    page.credit(timed)
    return page


def _truth_notes(case: Case) -> list[str]:
    if case.has_exact:
        return []
    text = (
        "This case has no exact solution. Its errors are estimates against fem-curved on a finer "
        f"mesh{', at the final time' * bool(case.time)}. That solution is itself checked for "
        "convergence."
    )
    return [text + " It gives the probes' values above, and their uncertainty." * bool(case.probes)]


def _ladders(page: Page, entry: Entry, rows: pd.DataFrame, looks: Looks, suffix: str) -> None:
    """Those of one degree. The `suffix` ends the names of their files."""
    case = entry.case
    page.heading(f"Convergence at degree {rows.degree.iloc[0]:g}")
    paper = published()
    paper = paper[(paper.case == case.name) & entry.is_as_published]
    kind = "Errors" if case.has_exact else "Estimated errors"
    caption = f"{kind} on the physical domain."
    page.figure(f"convergence{suffix}", plots.convergence(looks, rows, paper), caption)
    caption = f"{kind} against time, with and without meshing."
    page.figure(f"time{suffix}", plots.work_precision(looks, rows), caption)
    if len(timed := solved(rows, "time_total")):
        finest = timed[timed.n == timed.n.max()]
        caption = f"Time by phase at n = {timed.n.max():g}."
        page.figure(f"phases{suffix}", plots.phases(finest), caption)
    _probes(page, case, rows, suffix)
    page.heading("All results")
    page.items(remarks(rows.assign(message=rows.message.where(~is_doubtful(rows), ""))))
    table = _row_table(rows)
    caption = f"{kind}, and times in seconds. An order is the slope from the mesh before."
    caption += " The spread is the slowest run less the fastest." * ("spread" in table)
    page.table(f"rows{suffix}", table, caption, ROW_FORMATS)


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
    page.figure("problem", drawing.problem(case), "The shape and its conditions.")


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
    ours = [kinds[method] for method in done.method if kinds[method] in MESH_TITLES]
    files = {MESH_TITLES[kind]: layout.mesh_file(case.name, kind, n) for kind in ours}
    caption = f"The meshes at n = {n}, with cells coloured by what they impose on φ = 0."
    if MESH_TITLES["fitted-unsplit"] in files:
        caption += " A junction is where one condition ends and another begins."
    page.figure("meshes", pictures.meshes(case, files) if files else None, caption)
    fields: dict[str, Path] = {m: layout.fields_file(case.name, m, n) for m in done.method}
    best = done.sort_values("l2").method.iloc[0]
    when = " at the final time" * bool(case.time)
    caption = f"The solution of {best} at n = {n}{when}."
    page.figure("solution", pictures.solution(case, fields[best]), caption)
    caption = f"The absolute error of each method at n = {n}{when}, in the unit of the solution."
    page.figure("errors", pictures.errors(case, fields), caption)


def _finest_probes(page: Page, case: Case, rows: pd.DataFrame, values: Values) -> None:
    finest = solved(rows, "time_total").groupby("method", sort=False).tail(1).sort_index()
    if finest.empty or not case.probes:
        return
    page.heading("Probes: values at single points")
    table = pd.DataFrame({"method": finest.method, "n": finest.n})
    formats: dict[str, Callable[[Any], str]] = {"n": WHOLE}
    for probe in case.probes:
        name, found = f"{probe.name} ({probe.field})", finest[f"probe_{probe.name}"]
        table[name], formats[name] = found, partial(plain, digits=5)
        if best := values.get(probe.name, [0])[0]:
            table[off := f"{probe.name}: off by"], formats[off] = found / best - 1, _percent
    caption = f"Each method on its finest mesh, at degree {case.degree}."
    caption += " “Off by” is against the value at the top of this case." * (
        len(formats) > 1 + len(case.probes)
    )
    page.table("probes", _with_warnings(table, finest), caption, formats)


def _percent(share: float) -> str:
    return f"{100 * share:+z.2f} %".replace("-", "−")


def _probes(page: Page, case: Case, rows: pd.DataFrame, suffix: str) -> None:
    done = rows[rows.status == "ok"]
    for index, probe in enumerate(case.probes if len(done) else (), 1):
        cells = [
            Text(plain(value, 5) + " !" * bool(why), mark="even" * bool(why), value=value, note=why)
            for value, why in zip(done[f"probe_{probe.name}"], done.message, strict=True)
        ]
        table = done.assign(cell=cells).pivot(index="method", columns="n", values="cell")
        table = table.loc[done.method.unique()].rename(columns="n = {:g}".format).reset_index()
        caption = f"The probe {probe.name} on each mesh."
        caption += " “!” marks a warning, which the next table gives." * bool(done.message.any())
        page.table(f"probe{index}{suffix}", table, caption)


def remarks(rows: pd.DataFrame) -> list[list[str | Text]]:
    """Why a method does not apply or failed, what it warns of, and what gmsh needed."""
    items: list[list[str | Text]] = []
    for (status, message), own in rows[rows.message != ""].groupby(["status", "message"]):
        who = listed(list(own.method.unique()))
        if status == "unsupported":
            series = own.reindex(columns=["series"]).series.dropna().unique()
            is_partly = (rows.status[rows.method.isin(own.method)] != status).any() and len(series)
            where = f" in the series {listed(list(series))}" if is_partly else ""
            items.append([f"{who} cannot be applied{where}: {message}."])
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

    names = rows.method.map(partial(marked, methods=general(rows)))
    table = pd.DataFrame({"method": names, "n": rows.n, "unknowns": rows.dofs})
    table["L²"], table["L² order"] = rows.l2, orders("l2")
    table["H¹"], table["H¹ order"] = rows.h1, orders("h1")
    for phase in (*PHASES, "total"):
        table[phase] = rows[f"time_{phase}"]
    optional = {"spread": rows.time_spread.where(rows.runs > 1), "MB": rows.peak_mb}
    optional["iterations"] = rows.iterations
    table = table.assign(**{name: own for name, own in optional.items() if own.notna().any()})
    return _with_warnings(table, rows)


def _with_warnings(table: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """A doubtful row says why where it stands."""
    texts = ("failed: " + rows.message).where(rows.status == "failed", rows.message)
    cells = [Text(text, mark="even" * bool(text)) for text in texts]
    return table.assign(warning=cells) if texts.any() else table
