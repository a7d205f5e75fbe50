"""The tables of the race: over all cases, and for one."""

import pandas as pd

from ..analysis.doubts import marked
from ..analysis.families import first_families, races, tally
from ..analysis.intervals import TIE
from ..analysis.verdicts import Verdict
from ..tables.verdict import SIDE_RACES
from ..words import listed, plain, scientific
from .document import Page, Text

AT_LIMIT = "‡"
TIES = (
    "If the 95 % confidence interval of a ratio contains 1, the two methods are tied when it lies "
    f"within {100 * (TIE - 1):.0f} % of 1, and undecided when it is wider."
)
_LIMITS = (
    f"{AT_LIMIT} marks a setting at the highest degree, or on the coarsest mesh, that the race "
    "allows."
)


def _case(verdict: Verdict) -> Text:
    case = verdict.entry.case
    return Text(f"{case.name} (3D)" if case.dim == 3 else case.name, verdict.entry.slug)


def times(page: Page, found: list[Verdict], methods: list[str]) -> None:
    general = [name for verdict in found for name in verdict.general]
    lines = [
        {"case": _case(v), "target": v.short_goal + " est." * (not v.entry.case.has_exact)}
        | {marked(method, general): _time(v, method) for method in methods}
        for v in found
    ]
    caption = (
        "Seconds with meshing. ★ won; ≈ tied for first; ? may have won, but the times vary too "
        "much to decide; n/r did not reach the target on the largest mesh allowed; n/a does not "
        "apply. A target is a relative L² error, or the error of a probe: a value at one point. "
        "Without an exact solution, errors are estimates (est.)."
    )
    page.table("times", pd.DataFrame(lines), f"{caption} {_LIMITS}")


def _time(verdict: Verdict, method: str) -> Text:
    link = verdict.entry.slug
    if (reason := verdict.reasons.get(method)) is not None:
        if reason.startswith("failed"):
            return Text("failed", link, "bad")
        words = {"not reached": "n/r", "not applied: skipped": "skipped", "not applied": "n/a"}
        text = next((word for key, word in words.items() if reason.startswith(key)), "not timed")
        return Text(text, link, "faint")
    text = plain(verdict.timed.time[method], 2)
    if method not in verdict.leaders:
        return Text(text, link)
    sign = "?" if verdict.is_undecided else "≈" if verdict.leaders[1:] else "★"
    text += f" {AT_LIMIT}" * _is_at_limit(verdict, method)
    return Text(f"{sign} {text}", link, "good" if sign == "★" else "even")


def _is_at_limit(verdict: Verdict, method: str) -> bool:
    return bool(verdict.timed.get("limit", {}).get(method))


def _setting(verdict: Verdict, method: str) -> str:
    own = verdict.timed.loc[method]
    mark = f" {AT_LIMIT}" * _is_at_limit(verdict, method)
    return f"{plain(own.time, 2)} s, {marked(method, verdict.general)} ({own.degree:g}){mark}"


def family_tables(page: Page, found: list[Verdict], families: dict[str, list[str]]) -> None:
    def best(verdict: Verdict, title: str) -> Text:
        if not (method := verdict.fastest(families[title])):
            missed = {*families[title]} & {*verdict.stragglers}
            return Text("not reached" if missed else "n/a", mark="faint")
        firsts = first_families(verdict, families) or []
        mark = "" if title not in firsts else "even" if firsts[1:] else "good"
        return Text(_setting(verdict, method), mark=mark)

    if len(families) < 2:
        return
    lines = [
        {"race": race} | {title: str(counts[title]) for title in (*families, "undecided")}
        for race, counts in ((race, tally(own, families)) for race, own in races(found).items())
    ]
    members = "; ".join(f"{title}: {listed(names)}" for title, names in families.items())
    caption = (
        f"On how many cases each family is first, or tied for first. Their members are {members}."
    )
    page.table("families", pd.DataFrame(lines), caption)
    cases = [{"case": _case(v)} | {title: best(v, title) for title in families} for v in found]
    caption = (
        "Each family's least time to the case's target, with the method and its degree. The first "
        f"is green, and ties are shaded alike. {_LIMITS}"
    )
    with page.details():
        page.table("family-times", pd.DataFrame(cases), caption)


def _first(verdict: Verdict | None) -> str:
    if not (verdict and verdict.leaders):
        return "none" if verdict else "not run"
    others = (
        f" +{len(verdict.leaders) - 1}" * bool(verdict.leaders[1:]) + " ?" * verdict.is_undecided
    )
    return _setting(verdict, verdict.leaders[0]) + others


def side_races(page: Page, found: list[Verdict]) -> None:
    def first(verdict: Verdict, name: str) -> Text:
        side = verdict.sides.get(name)
        is_other = side and side.leaders and not {*side.leaders} & {*verdict.leaders}
        return Text(_first(side), mark="even" * bool(is_other))

    if not any(verdict.sides for verdict in found):
        return
    lines = [
        {"case": _case(v), "at any degree": Text(_first(v))}
        | {title: first(v, name) for name, title in SIDE_RACES.items()}
        for v in found
    ]
    page.heading("At degree 2, and at an error of 1 %")
    caption = (
        "The winner of each race, with its degree. Each race is searched and timed by itself. At "
        "degree 2 the target is one that suits that degree, unless the case sets its own. A winner "
        f"is shaded if another wins the main race. {_LIMITS}"
    )
    page.table("side-races", pd.DataFrame(lines), caption)


def finalists(page: Page, verdict: Verdict, name: str = "finalists") -> None:
    rows = verdict.timed.reset_index()
    rows["interval"] = [f"{row.low:.2f} to {row.high:.2f}" for row in rows.itertuples()]
    rows["method"] = [
        marked(method, verdict.general) + f" {AT_LIMIT}" * _is_at_limit(verdict, method)
        for method in rows.method
    ]
    answer = ["rank", "method", "time", "outcome", "ratio", "interval"]  # a phone shows only these
    table = rows[[*answer, "degree", "solver", "n", "error", "rounds"]]
    formats = dict.fromkeys(("rank", "degree", "n", "rounds"), "{:g}".format)
    formats |= {"ratio": "{:.2f}".format}
    caption = (
        "Each method at its best setting. They are timed in turn, for some rounds, and a ratio is "
        f"a method's time divided by the winner's. {TIES} {_LIMITS}"
    )
    table = table.rename(columns={"time": "seconds"})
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
