"""The page of each study."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..analysis.doubts import cautions, general_note
from ..analysis.ladders import ROUND_OFF, fastest, order, orders_note, reach, solved
from ..figures.noted import NotedFigure
from ..figures.plots import Panel, chart
from ..figures.style import Looks
from ..words import listed, plain, scientific
from .assemblers import assemblers
from .case_page import remarks
from .document import Page

DISC = (
    "The body is an elastic disc with a known solution, and boundary data that say nothing of the "
    "solution inside. Every parameter has its default."
)
CONDITION = (
    "The condition number is the ratio of the extreme singular values of the matrix as it is "
    "factorised, that is, scaled to a unit diagonal."
)
WIDE = 8  # the ratio of a sweep's values, from which on its axis is logarithmic
RANGE = "A range is the largest value divided by the least."
# What a column of a study's table says of the rows of one series and method.
MEASURES: dict[str, Callable[[pd.DataFrame], float]] = {
    "least error": lambda own: own.l2.min(),
    "largest error": lambda own: own.l2.max(),
    "error range": lambda own: own.l2.max() / own.l2.min(),
    "best value": lambda own: own.value[own.l2.idxmin()],
    "largest condition": lambda own: own.condition.max(),
    "condition range": lambda own: own.condition.max() / own.condition.min(),
    "order in 1/h": lambda own: -order(own, "condition"),
    "on the finest mesh": lambda own: own.condition.iloc[-1],
    "median time (s)": lambda own: own.time_total.median(),
    "L² order": order,
    "H¹ order": lambda own: order(own, "h1"),
}
FORMATS: dict[str, Callable[[float], str]] = {
    "least error": scientific,
    "largest error": scientific,
    "best value": "{:g}".format,
}


def _by_series(rows: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    return [(str(name), own) for name, own in rows.groupby("series", sort=False)]


def _summary(rows: pd.DataFrame, *columns: str) -> pd.DataFrame:
    lines = [
        (series, method, *(MEASURES[name](own) for name in columns))
        for (series, method), own in solved(rows).groupby(["series", "method"], sort=False)
    ]
    table = pd.DataFrame(lines, columns=["series", "method", *columns])
    return table.sort_values("series", kind="stable")


def _extremes(page: Page, table: pd.DataFrame, column: str, sentence: str) -> None:
    """Leads with the least and the greatest value of a column."""
    if len(known := table.dropna(subset=column).sort_values(column)):
        least, most = (
            f"{plain(r[column], 2)} ({r.method}, {r.series})"
            for _, r in known.iloc[[0, -1]].iterrows()
        )
        page.lead(f"{sentence} from {least} to {most}.")


def position(page: Page, rows: pd.DataFrame, looks: Looks) -> None:
    columns = ("largest error", "error range", "largest condition", "condition range")
    table = _summary(rows, *columns, "median time (s)")
    _extremes(page, table, "error range", "As the disc slides, the error varies by a factor")
    page.paragraph(
        f"{DISC} It slides by one cell of a grid of 32 × 32, at degree 2. At zero the circle "
        "passes through vertices, so the smallest shifts leave slivers in newly cut cells. The "
        f"fitted methods get a new mesh at each position. {CONDITION}"
    )
    shifts = np.sort(rows.value.unique())
    rows = rows.assign(rank=np.searchsorted(shifts, rows.value))
    parts = [
        Panel(own, "rank", y, f"{name} conditions", "shift, in cells", log_x=False, varied="shift")
        for y in ("l2", "condition")
        for name, own in _by_series(rows)
    ]
    figure = chart(looks, parts)
    for ax in figure.axes if figure else ():
        labels = [f"{shift:.2g}" if shift > 0.01 else scientific(shift, 0) for shift in shifts]
        ax.set_xticks(range(len(shifts)), labels, rotation=60)
    page.figure("lines", figure, "Error and condition number at each position.")
    caption = f"Over all positions. {RANGE}"
    if table["largest condition"].isna().any():
        caption += " A method that uses a solver of its own gives no condition number."
    page.table("summary", table, caption, FORMATS)


def conditioning(page: Page, rows: pd.DataFrame, looks: Looks) -> None:
    table = _summary(rows, "order in 1/h", "on the finest mesh")
    _extremes(page, table, "order in 1/h", "The condition number grows as 1/h to a power")
    _extremes(page, table, "on the finest mesh", "On the finest mesh it ranges")
    page.paragraph(f"{DISC} The degree is 2. {CONDITION} For fitted meshes, theory gives order 2.")
    parts = [Panel(own, "h", "condition", f"{name} conditions") for name, own in _by_series(rows)]
    page.figure("lines", chart(looks, parts, sharey=True), "Condition number against cell size.")
    caption = "How the condition number grows. " + orders_note(
        rows, ("series", "method"), "condition"
    )
    page.table("summary", table, caption)


def sensitivity(page: Page, rows: pd.DataFrame, looks: Looks) -> None:
    is_constant = rows.reindex(columns=["default"]).default.notna()
    constants, rows = rows[is_constant], rows[~is_constant]
    varied = rows[rows.groupby(["series", "method"]).value.transform("size") > 1]
    table = _summary(varied, "best value", "least error", "error range")
    _extremes(page, table, "error range", "One parameter alone changes the error by a factor")
    page.paragraph(
        "The body is an elastic disc, on a grid of 32 × 32 at degree 2. Each of φ-FEM's weights "
        "goes from a hundredth to a hundred times its default; those of the flux are tried with "
        "mixed conditions. To vary the degree of φ, the circle is given by its distance, which is "
        "no polynomial. Methods without these parameters are single points."
    )
    parts = [
        Panel(own, "value", "l2", x_label=name, log_x=name != "level_set_degree", varied=name)
        for name, own in _by_series(rows)
    ]
    page.figure("lines", chart(looks, parts, 3), "Error against each parameter.")
    page.table("summary", table, RANGE, FORMATS)
    if len(constants):
        _constants(page, constants)


def _constants(page: Page, rows: pd.DataFrame) -> None:
    is_usual = rows.value == rows.default
    usual = rows.l2.where(is_usual).groupby([rows.series, rows.method]).transform("max")
    names = rows.series.str.split(".").str[-2:].str.join(".")  # a whole path is too wide for a page
    table = rows.assign(constant=names, factor=rows.l2 / usual)[~is_usual]
    table = table[["meaning", "constant", "method", "case", "default", "value", "factor"]]
    page.heading("Constants that were picked by trial")
    caption = (
        "Each constant of the code is set to two other values, on a case where it acts. The factor "
        "is the L² error with that value, divided by the error with the default."
    )
    page.table("constants", table, caption, dict.fromkeys(("default", "value"), "{:g}".format))


def degrees(page: Page, rows: pd.DataFrame, looks: Looks) -> None:
    for error in (1e-3, 1e-5, 1e-7, 1e-9):
        reaches = {
            f"{method} at {series}": found
            for (series, method), own in rows.groupby(["series", "method"])
            if (found := reach(own, error))
        }
        if first := fastest(reaches):
            seconds = min(reaches[name].seconds for name in first)
            text = f"An error of {scientific(error, 0)} is reached within {seconds:.2g} s"
            page.lead(f"{text}, by {listed(first)}.")
    page.paragraph(f"{DISC} Its displacement is prescribed on the whole boundary.")
    parts = [Panel(own, "time_total", "l2", name) for name, own in _by_series(rows)]
    figure = chart(looks, parts, 3, sharex=True, sharey=True)
    page.figure("lines", figure, "Error against time: lower and further left is better.")
    table = _summary(rows, "L² order", "H¹ order")
    caption = (
        "The optimal orders are k + 1 and k at degree k. A method stays below them if something "
        "else limits it: straight sides, a penalty, or how it integrates over cut cells. "
    )
    caption += orders_note(rows, ("series", "method"))
    if table.isna().any(axis=None):
        least = scientific(ROUND_OFF, 0)
        caption += f" There is none with a single mesh, or with all errors below {least}."
    page.table("summary", table, caption)


def materials(page: Page, rows: pd.DataFrame, looks: Looks) -> None:
    table = _summary(rows, "least error", "largest error", "error range")
    _extremes(page, table, "error range", "The material changes the error by a factor")
    rows = rows.assign(x=rows.value.where(rows.series == "contrast", 0.5 - rows.value))
    page.paragraph(
        "The grid is 32 × 32, at degree 2. The contrast is a circular inclusion's modulus divided "
        "by that of the body around it; near 1 the solution is almost linear, and easy. Poisson's "
        "ratio ν goes from 0.3 to 0.499 on a disc whose solution is free of divergence. That "
        "solution does not depend on ν, so any growth of the error is the method's."
    )
    parts = [
        Panel(own, "x", "l2", name, "E inside / E outside", varied="contrast")
        if name == "contrast"
        else Panel(own, "x", "l2", name, "0.5 − ν", varied="ν")
        for name, own in _by_series(rows)
    ]
    page.figure("lines", chart(looks, parts), "Error against the material.")
    page.table("summary", table, RANGE, FORMATS)


def _swept(looks: Looks, rows: pd.DataFrame, name: str) -> NotedFigure | None:
    """Numbers get a linear or a logarithmic axis. If neither would do, values are evenly spaced."""
    rows = rows.sort_values("value", kind="stable")
    texts, sizes = list(dict.fromkeys(rows.meaning)), rows.value[rows.value > 0]
    are_numbers = pd.to_numeric(rows.meaning, errors="coerce").notna().all()
    is_wide = sizes.max() > WIDE * sizes.min()
    is_even = not are_numbers or (is_wide and rows.value.min() <= 0)
    rows = rows.assign(x=rows.meaning.map(texts.index) if is_even else rows.value)
    log_x = bool(is_wide and not is_even)
    parts = [Panel(rows, "x", y, "", name, log_x, varied=name) for y in ("l2", "time_total")]
    figure = chart(looks, parts)
    for ax in figure.axes if figure and is_even else ():
        ax.set_xticks(range(len(texts)), texts, rotation=60 * (len(texts) > 7))
    return figure


def sweep(page: Page, rows: pd.DataFrame, looks: Looks) -> None:
    page.paragraph(
        "One parameter at a time takes each of the values of the config key sweep, in each method "
        "that has it. Each case is solved at its own degree, on its finest level. The race does "
        "not use these values."
    )
    for index, ((case, name), own) in enumerate(rows.groupby(["case", "series"], sort=False), 1):
        page.heading(f"{name} on {case}")
        if len(done := solved(own)):
            best, worst = (done.loc[place] for place in (done.l2.idxmin(), done.l2.idxmax()))
            page.paragraph(
                f"The error goes from {scientific(best.l2)} ({best.method}, {name} = "
                f"{best.meaning}) to {scientific(worst.l2)} ({worst.method}, {name} = "
                f"{worst.meaning})."
            )
        figure = _swept(looks, own, str(name))
        where = f"at degree {own.degree.iloc[0]:g} and n = {own.n.iloc[0]:g}"
        page.figure(f"lines{index}", figure, f"Error and time against {name}, {where}.")
        columns = {
            "method": "method",
            "meaning": name,
            "l2": "L²",
            "h1": "H¹",
            "time_total": "seconds",
        }
        columns |= {
            c: c.removeprefix("probe_") for c in own.dropna(axis=1, how="all") if "probe_" in c
        }
        table = own[list(columns)].rename(columns=columns)
        table = table.assign(warning=own.message) if own.message.any() else table
        page.table(f"rows{index}", table, "Each solve.", {"L²": scientific, "H¹": scientific})


STUDY_PAGES = {
    "position": ("Position on the grid", position),
    "conditioning": ("Conditioning", conditioning),
    "sensitivity": ("Sensitivity to parameters", sensitivity),
    "degrees": ("Polynomial degrees", degrees),
    "materials": ("Contrast and incompressibility", materials),
    "assemblers": ("The two assemblers", assemblers),
    "sweep": ("A sweep of parameters", sweep),
}


def study_page(study: str, rows: pd.DataFrame, methods: list[str]) -> Page:
    title, fill = STUDY_PAGES[study]
    page = Page(f"study-{study}", title, "Studies", study)
    if len(solved(rows)):
        fill(page, rows, Looks(methods, rows))
        page.cautions(general_note(rows))
    page.cautions(cautions(rows))
    with page.details():
        page.items(remarks(rows))
    page.credit(rows)
    return page
