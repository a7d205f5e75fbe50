"""The tables of the race: over all cases, and for one. A caption explains the signs that it has."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from ..analysis.doubts import marked
from ..analysis.families import first_families, races, tally
from ..analysis.intervals import TIE
from ..analysis.verdicts import Standings, Verdict
from ..tables.verdict import AT_DEGREE, BUDGET, SIDE_RACES
from ..words import listed, plain, scientific
from .document import Page, Text

AT_LIMIT = "‡"
TIES = (
    "If the 95 % confidence interval of a ratio contains 1, the two methods are tied when it lies "
    f"within {100 * (TIE - 1):.0f} % of 1, and undecided when it is wider."
)
_SIGNS = {
    "★": "★ won.",
    "≈": "≈ tied for first.",
    "?": "? may have won, but the times vary too much to decide.",
    "n/r": "n/r did not reach the target.",
    "n/a": "n/a does not apply.",
    "est.": "est. marks errors that are estimates, for lack of an exact solution.",
    AT_LIMIT: f"{AT_LIMIT} marks a setting at a limit of the search, beyond which there may be a "
    "faster one.",
}
_TARGETS = "A target is a relative L² error, or the error of a probe: a value at one point."

Line = Mapping[str, Any]


def _explained(caption: str, lines: Iterable[Line]) -> str:
    words = {word for line in lines for cell in line.values() for word in str(cell).split()}
    return " ".join([caption, *(text for sign, text in _SIGNS.items() if sign in words)])


def _table(page: Page, name: str, lines: Sequence[Line], caption: str) -> None:
    page.table(name, pd.DataFrame(lines), _explained(caption, lines))


def _case(verdict: Verdict) -> Text:
    return Text(verdict.name + " (3D)" * (verdict.entry.case.dim == 3), verdict.slug)


def _target(own: Standings, is_estimate: bool = False) -> Text:
    if not own.target > 0:
        return Text("none")
    note = ", ".join([own.probe or "L²", *["estimated"] * is_estimate])
    return Text(own.short_goal + " est." * is_estimate, value=own.target, note=note)


def ratio_table(
    page: Page, found: Sequence[Standings], firsts: Sequence[Line], methods: Iterable[str]
) -> None:
    """`firsts` are the cells with which each row begins."""
    general = [name for own in found for name in own.general]
    names = {method: marked(method, general) for method in methods}
    names = {m: name for m, name in names.items() if any(_applies(own, m) for own in found)}
    lines = [
        {
            **first,
            "least time (s)": Text(plain(own.seconds, 2), value=own.seconds)
            if own.leaders
            else None,
        }
        | {name: _result(own, method, "ratio") for method, name in names.items()}
        for own, first in zip(found, firsts, strict=True)
    ]
    caption = f"Each method's time to the target with meshing, divided by the winner's. {_TARGETS}"
    _table(page, "ratios", lines, caption)


def _applies(own: Standings, method: str) -> bool:
    return not own.reasons.get(method, "").startswith("not applied")


def case_and_target(verdict: Verdict) -> Line:
    return {"case": _case(verdict), "target": _target(verdict, not verdict.entry.case.has_exact)}


def shape_and_target(own: Standings, image: str) -> Line:
    return {"shape": Text(own.name, own.slug, image=image), "target": _target(own)}


def times(page: Page, found: list[Verdict], methods: list[str]) -> None:
    general = [name for verdict in found for name in verdict.general]
    lines = [
        {**case_and_target(v)} | {marked(own, general): _result(v, own, "time") for own in methods}
        for v in found
    ]
    _table(page, "times", lines, "The seconds to the target, with meshing.")


def _result(own: Standings, method: str, column: str) -> Text:
    if (reason := own.reasons.get(method)) is not None:
        words = {"not reached": "n/r", "not applied: skipped": "skipped", "not applied": "n/a"}
        words["failed"] = "failed"
        text = next((word for key, word in words.items() if reason.startswith(key)), "not timed")
        return Text(text, mark="bad" if text == "failed" else "faint", note=reason)
    value = float(own.timed[column][method])
    text = plain(value, 2) + f" {AT_LIMIT}" * _is_at_limit(own, method)
    if method not in own.leaders:
        return Text(text, value=value)
    note = "undecided" if own.is_undecided else "tied" if own.leaders[1:] else "won"
    sign = {"undecided": "?", "tied": "≈", "won": "★"}[note]
    return Text(f"{sign} {text}", mark="good" if sign == "★" else "even", value=value, note=note)


def _is_at_limit(own: Standings, method: str) -> bool:
    return bool(own.timed.get("limit", {}).get(method))


def _setting(
    verdict: Verdict, method: str, number: str, value: float, mark: str, more: str = ""
) -> Text:
    name, degree = marked(method, verdict.general), verdict.timed.degree[method]
    text = f"{number}, {name} ({degree:g})" + f" {AT_LIMIT}" * _is_at_limit(verdict, method) + more
    return Text(text, mark=mark, value=value, note=f"{method}, degree {degree:g}")


def family_tables(page: Page, found: list[Verdict], families: dict[str, list[str]]) -> None:
    def best(verdict: Verdict, title: str) -> Text:
        if not (method := verdict.fastest(families[title])):
            text = "not reached" if {*families[title]} & {*verdict.stragglers} else "n/a"
            return Text(text, mark="faint", note=text)
        firsts, ratio = first_families(verdict, families) or [], verdict.ratio(method)
        mark = "" if title not in firsts else "even" if firsts[1:] else "good"
        return _setting(verdict, method, f"{plain(ratio, 2)}×", ratio, mark)

    if len(families) < 2:
        return
    lines = [
        {"race": race} | {title: counts[title] for title in (*families, "undecided")}
        for race, counts in ((race, tally(own, families)) for race, own in races(found).items())
    ]
    members = "; ".join(f"{title}: {listed(names)}" for title, names in families.items())
    caption = (
        f"On how many cases each family is first, or tied for first. Their members are {members}."
    )
    page.table("families", pd.DataFrame(lines), caption, dict.fromkeys(lines[0], str))
    cases = [{"case": _case(v)} | {title: best(v, title) for title in families} for v in found]
    caption = (
        "Each family's least time divided by the winner's, with the method and its degree. The "
        "first family is shaded."
    )
    with page.details():
        _table(page, "family-times", cases, caption)


def _first(verdict: Verdict | None, mark: str = "") -> Text:
    if not (verdict and verdict.leaders):
        return Text(text := "none" if verdict else "not run", note=text)
    others = (
        f" +{len(verdict.leaders) - 1}" * bool(verdict.leaders[1:]) + " ?" * verdict.is_undecided
    )
    seconds = verdict.seconds
    return _setting(verdict, verdict.leaders[0], f"{plain(seconds, 2)} s", seconds, mark, others)


def side_races(page: Page, found: list[Verdict]) -> None:
    def first(verdict: Verdict, name: str) -> Text:
        side = verdict.sides.get(name)
        is_other = side and side.leaders and not {*side.leaders} & {*verdict.leaders}
        return _first(side, "even" * bool(is_other))

    def target(side: Verdict | None) -> Text:
        return _target(side) if side else Text("")

    if not any(verdict.sides for verdict in found):
        return
    lines = [
        {**case_and_target(v), "at any degree": _first(v)}
        | {"target at degree 2": target(v.sides.get(AT_DEGREE))}
        | {title: first(v, name) for name, title in SIDE_RACES.items()}
        for v in found
    ]
    cells = [cell for line in lines for cell in line.values()]
    page.heading("At degree 2, and at an error of 1 %")
    caption = (
        "The winner of each race, with its degree. Each race has a search of its own. At degree 2 "
        "the target is one that suits that degree, unless the case sets its own."
    )
    caption += " A shaded winner did not win the main race." * any(cell.mark for cell in cells)
    caption += " “+1” counts the others that lead with it." * any(" +" in c.text for c in cells)
    _table(page, "side-races", lines, caption)


def finalists(page: Page, verdict: Verdict, name: str = "finalists") -> None:
    rows = verdict.timed.reset_index()
    rows["method"] = [
        marked(method, verdict.general) + f" {AT_LIMIT}" * _is_at_limit(verdict, method)
        for method in rows.method
    ]
    names = {"time": "seconds", "low": "from", "high": "to"}
    answer = ["method", "rank", "time", "ratio", "low", "high", "outcome"]
    table = rows[[*answer, "degree", "solver", "n", "error", "rounds"]].rename(columns=names)
    formats = dict.fromkeys(("rank", "degree", "n", "rounds"), "{:g}".format)
    formats |= dict.fromkeys(("ratio", "from", "to"), "{:.2f}".format)
    caption = (
        "Each method at its best setting. They are timed in turn, for some rounds. A ratio is a "
        "method's time divided by the winner's, and “from” and “to” are the ends of its 95 % "
        "confidence interval."
    )
    is_shared = rows["rank"].duplicated().any()
    caption += " Methods share a rank if their times vary too much to part them." * int(is_shared)
    caption += f" {TIES}" * bool(verdict.leaders[1:])
    caption = _explained(caption, table.to_dict("records"))
    caption += " One limit is the survey's budget of seconds." * (BUDGET in set(rows.limit))
    page.table(name, table, caption, {"error": scientific, **formats})
    untimed = verdict.rows[verdict.rows.time.isna()]
    page.items(
        [f"{listed(list(own.method))}: {reason}."]
        for reason, own in untimed.groupby("message", sort=False)
    )


def side_finalists(page: Page, verdict: Verdict) -> None:
    for name, side in verdict.sides.items():
        page.heading(f"The race {SIDE_RACES[name]}")
        page.paragraph(side.sentence())
        finalists(page, side, f"finalists-{name}")
