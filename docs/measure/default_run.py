"""The sections that are read from the tables of a default run."""

from collections import Counter, defaultdict

import pandas as pd

from phibench.cases import load_case
from phibench.methods.registry import available_methods
from phibench.reports.analysis.evidence import Entry
from phibench.reports.analysis.families import TITLES, races, tally
from phibench.reports.analysis.ladders import is_doubtful, order
from phibench.reports.analysis.published import reproduction
from phibench.reports.analysis.verdicts import Verdict
from phibench.reports.tables.verdict import SIDE_RACES

from .page import code, rounded, span, table
from .runs import Run

PHIFEM = ["phifem-direct", "phifem-dual"]
MAIN_METHODS = [*PHIFEM, "fem-curved", "cutfem"]
FAMILIES = {
    title: [
        m.name for m in available_methods().values() if m.family == family and not m.superseded_by
    ]
    for family, title in TITLES.items()
}
RIVALS = {"`fem`": ["fem"], "the fastest fitted method": FAMILIES[TITLES["fitted"]]}
RIVALS |= {code(name): [name] for name in ("cutfem", "finite-cell")}


def overview(run: Run) -> str:
    rows, dates = run["results"], pd.to_datetime(run.rows.date)
    line = {
        "cases": rows.case.nunique(),
        "solved rows": (rows.status == "ok").sum(),
        "doubtful ones among them": is_doubtful(rows).sum(),
        "failed rows": (rows.status == "failed").sum(),
        "studies": len(list(run.folder.glob("studies/*.csv"))),
        "minutes from the first row to the last": round(
            (dates.max() - dates.min()).total_seconds() / 60
        ),
    }
    return table([line])


def _verdicts(run: Run) -> dict[str, Verdict]:
    def of(name: str) -> Verdict:
        def own(table: str) -> pd.DataFrame:
            return run[table][run[table].case == name]

        sides = {side: own(key) for side in SIDE_RACES if (key := f"verdict-{side}") in run.tables}
        return Verdict(own("verdict"), Entry(load_case(name, check=False)), own("race"), sides)

    return {name: of(name) for name in run["verdict"].case.unique()}


def _families(run: Run) -> str:
    lines = []
    for title, own in races([*_verdicts(run).values()]).items():
        counts = tally(own, FAMILIES)
        line = {"race": title, **{name: counts[name] for name in (*FAMILIES, "undecided")}}
        lines.append(line | {"fastest setting at a limit": sum(bool(v.limit) for v in own)})
    return table(lines)


def winners(run: Run) -> str:
    cases = defaultdict(list)
    for name, verdict in _verdicts(run).items():
        first = code(*sorted(verdict.leaders)) or "no method"
        if len(verdict.leaders) > 1:
            first = f"{'undecided' if verdict.is_undecided else 'tied'}: {first}"
        cases[first].append(name)
    return table([{"first": first, "cases": code(*cases[first])} for first in sorted(cases)])


def standings(run: Run) -> str:
    verdicts = _verdicts(run).values()
    lines = [
        {
            "method": code(method),
            "applies to": (~rows.message.str.startswith("not applied")).sum(),
            "reaches the target": rows.time.notna().sum(),
            "within twice the winner's time": (rows.ratio <= 2).sum(),
            "first or tied": sum(method in verdict.winners for verdict in verdicts),
        }
        | {
            f"first or tied {title}": sum(
                method in v.sides[side].winners for v in verdicts if side in v.sides
            )
            for side, title in SIDE_RACES.items()
        }
        for method, rows in run["verdict"].groupby("method")
    ]
    seconds = span([verdict.seconds for verdict in verdicts if verdict.leaders], ".2f")
    return f"{table(lines)}\n\n{_families(run)}\n\nThe winners take {seconds} s."


def duels(run: Run) -> str:
    verdicts, lines = _verdicts(run).values(), []
    for label, rivals in RIVALS.items():
        found = Counter(str(verdict.duel(PHIFEM, rivals)) for verdict in verdicts)
        counts = {word: found[word] for word in ("faster", "slower", "tied", "undecided")}
        lines.append({"φ-FEM against": label, **counts})
    return table(lines)


def meshing(run: Run) -> str:
    shares = pd.read_csv(run.folder / "tables" / "index.meshing.csv", index_col="method")
    lines = [
        {"method": code(method), **(100 * own.dropna()).map("{:.0f} %".format)}
        for method, own in shares.iterrows()
    ]
    return table(lines)


def published(run: Run) -> str:
    values = reproduction(run["results"], run["results"].case.unique()).dropna(subset="tolerance")
    values["is_met"] = values.verdict == "within"
    lines = [
        {
            "case": code(case),
            "within the tolerance": f"{own.is_met.sum()} of {len(own)}",
            "tolerances": f"{span(100 * own.tolerance, '.0f')} %",
            "our error ÷ the paper's": span(own.ratio.dropna(), ".3f"),
        }
        for case, own in values.groupby("case", sort=False)
    ]
    total = f"{values.is_met.sum()} of the {len(values)} published errors are reproduced"
    return f"{table(lines)}\n\nIn all, {total} within their tolerances."


def orders(run: Run) -> str:
    rows, lines = run["results"].query("status == 'ok' and error_kind == 'exact'"), []
    methods = [method for method in rows.method.unique() if method != "fem-penalized"]
    for (case, degree), own in rows.groupby(["case", "degree"], sort=False):
        found = {code(method): rounded(order(own[own.method == method])) for method in methods}
        lines.append({"case": code(case), "degree": degree, **found})
    return table(lines)


def probes(run: Run) -> str:
    lines = []
    for case, rows in run["results"].query("status == 'ok'").groupby("case", sort=False):
        finest = rows[rows.n == rows.n.max()].set_index("method").reindex(MAIN_METHODS)
        marks = is_doubtful(finest).map({True: " (!)", False: ""})
        for probe in load_case(case, check=False).probes:
            values = finest[f"probe_{probe.name}"].map(lambda value: rounded(value, 4)) + marks
            known = "" if probe.expected is None else rounded(probe.expected, 4)
            names = {"case": code(case), "probe": code(probe.name), "field": code(probe.field)}
            lines.append({**names, "n": rows.n.max(), "known": known, **values.rename(code)})
    return table(lines)


def conditioning(run: Run) -> str:
    lines = []
    for series, rows in run["conditioning"].query("status == 'ok'").groupby("series", sort=False):
        numbers = rows.pivot(index="n", columns="method", values="condition")
        for method in numbers.columns.intersection([*PHIFEM, "cutfem"]):
            ratios = (numbers[method] / numbers["fem"]).map(rounded).add_prefix("n = ")
            lines.append({"conditions": series, "method": code(method), **ratios})
    return table(lines)
