"""The few sentences on when to choose what. Each is computed from the races of the run."""

from collections import Counter, defaultdict

import numpy as np

from ..words import counted, listed, short
from .evidence import PHIFEM, Evidence
from .ladders import order
from .verdicts import Verdict

LOST_ORDER = 0.8  # that every uniform mesh must lose for the solution to count as singular
FITTED = ("fem", "fem-penalized", "fem-curved", "fem-graded")
RIVALS = {"the best fitted method": FITTED, "cutfem": ("cutfem",), "the paper's fem": ("fem",)}


def advice(evidence: Evidence, found: list[Verdict]) -> list[str]:
    if not (timed := [verdict for verdict in found if verdict.leaders]):
        return ["No method reaches a target, so none wins. Each case's page says why."]
    sentences = [_wins(timed), _by_kind(evidence, timed), _duels(timed), _looser(timed)]
    return list(filter(None, sentences))


def _choice(found: list[Verdict]) -> str:
    """The method that arrives most often, and among such the fastest in the geometric mean."""

    def cost(method: str) -> tuple[float, float]:
        logarithms = np.log([verdict.ratio(method) for verdict in found])
        return np.isinf(logarithms).sum(), logarithms[np.isfinite(logarithms)].mean()

    return str(min(sorted({name for verdict in found for name in verdict.timed.index}), key=cost))


def _wins(found: list[Verdict]) -> str:
    counts = Counter(name for verdict in found for name in verdict.winners).most_common()
    if len(found) == 1:
        return found[0].sentence()
    parts = [f"{name} is first or tied on {n}" for name, n in counts[:1]]
    parts += [f"{name} on {n}" for name, n in counts[1:]]
    undecided = sum(verdict.is_undecided for verdict in found)
    parts = [listed(parts), f"the first place is undecided on {undecided}" * bool(undecided)]
    safest = _choice(found)
    ratios = np.array([verdict.ratio(safest) for verdict in found])
    return (
        f"Of {len(found)} cases, {'; '.join(filter(None, parts))}. "
        f"With one method for all, choose {safest}: it "
        f"arrives on {np.isfinite(ratios).sum()}, and within twice the winner's time on "
        f"{(ratios <= 2).sum()}."
    )


def _kind(evidence: Evidence, verdict: Verdict) -> str:
    case, rows = verdict.entry.case, evidence.rows(verdict.entry.case.name)
    orders = [order(own) for name, own in rows.groupby("method") if name != "fem-graded"]
    best = max(filter(np.isfinite, orders), default=np.inf)
    if case.shapes:
        return "shapes from files"
    if not case.time and best < verdict.entry.optimal_order - LOST_ORDER:
        return "singular solutions"
    if case.geometry.kind != "boundary":
        return "interfaces and cracks"
    is_told = all(c.is_dirichlet and not c.where and "exact" in c.text for c in case.conditions)
    if is_told and case.spec.perturbation == ["exact"]:
        return "Dirichlet data that extend the solution"
    return "ordinary boundary conditions"


def _by_kind(evidence: Evidence, found: list[Verdict]) -> str:
    kinds, choices = defaultdict(list), defaultdict(list)
    for verdict in found:
        kinds[_kind(evidence, verdict)].append(verdict)
    for kind, own in kinds.items():
        method = _choice(own)
        wins = sum(method in verdict.winners for verdict in own)
        unsure = sum(verdict.is_undecided and method in verdict.leaders for verdict in own)
        notes = f", undecided on {unsure}" * bool(unsure)
        notes += ", but the best on average" * (2 * wins < len(own))
        choices[method].append(f"{kind} (first on {wins} of {len(own)}{notes})")
    parts = [f"{method} for {listed(texts)}" for method, texts in choices.items()]
    return f"Choose {'; '.join(parts)}." if len(kinds) > 1 else ""


def _duels(found: list[Verdict]) -> str:
    parts = []
    for title, rivals in RIVALS.items():
        counts = Counter(verdict.duel([*PHIFEM], [*rivals]) for verdict in found)
        if total := counts.total() - counts[None]:
            rest = [counted(counts["tied"], "tie")] * bool(counts["tied"])
            rest += [f"{counts['undecided']} undecided"] * bool(counts["undecided"])
            text = f"{title} in {counts['faster'] or 'none'} of {counted(total, 'case')}"
            parts.append(text + f", with {listed(rest)}" * bool(rest))
    return f"The better φ-FEM variant beats {'; '.join(parts)}." if parts else ""


def _looser(found: list[Verdict]) -> str:
    if not (known := [verdict for verdict in found if verdict.looser]):
        return ""
    error = max(error for verdict in known for error in verdict.looser)
    firsts = {verdict: verdict.looser[error] for verdict in known if error in verdict.looser}
    changed = sum(not {*verdict.leaders} & {*first} for verdict, first in firsts.items())
    counts = Counter(name for first in firsts.values() for name in first)
    most = max(counts.values())
    return (
        f"If an error of {short(error)} is enough, the winner changes on {changed or 'none'} of "
        f"{counted(len(firsts), 'case')}, and {listed([n for n in counts if counts[n] == most])} "
        f"would be first or tied on {most}."
    )
