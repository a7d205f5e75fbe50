"""The few sentences on when to choose what. Each is computed from the races of the run."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from ...common.errors import counted
from ...meshes.kinds import GRADED
from ..words import listed, share
from .claims import BASELINES
from .evidence import Evidence
from .ladders import order
from .verdicts import Standings, Verdict

LOST_ORDER = 0.8  # that every uniform mesh must lose for the solution to count as singular
_PREPOSITIONS = {"slower": "than", "faster": "than", "tied": "with", "undecided": "against"}


def advice(evidence: Evidence, found: list[Verdict]) -> list[str]:
    """What follows the answer."""
    if not (timed := [verdict for verdict in found if verdict.leaders]):
        return []
    sentences = [wins(found) * (len(found) > 1), _by_kind(evidence, timed), _duels(evidence, timed)]
    return list(filter(None, sentences))


def wins(found: Sequence[Standings], noun: str = "case") -> str:
    counts = Counter(name for verdict in found for name in verdict.winners).most_common()
    parts = [f"{name} won {count}" for name, count in counts] or ["none has a winner"]
    text = f"Of {counted(len(found), noun)}, {listed(parts)}."
    if any(len(verdict.winners) > 1 for verdict in found):
        text += " A tie counts as a win for each method in it."
    if undecided := sum(verdict.is_undecided for verdict in found):
        text += f" On {undecided} the first place is undecided, since the times vary too much."
    if unreached := sum(not verdict.leaders for verdict in found):
        text += f" On {unreached} no method has a time."
    return text


def _choice(found: Sequence[Standings]) -> str:
    """The method that arrives most often, and among such the fastest in the geometric mean."""

    def cost(method: str) -> tuple[float, float]:
        logarithms = np.log([verdict.ratio(method) for verdict in found])
        return np.isinf(logarithms).sum(), logarithms[np.isfinite(logarithms)].mean()

    return str(min(sorted({name for verdict in found for name in verdict.timed.index}), key=cost))


def safest(evidence: Evidence, found: Sequence[Standings], noun: str) -> str:
    method = _choice(found)
    ratios = np.array([verdict.ratio(method) for verdict in found])
    return (
        f"If you want one method for all, choose {evidence.title(method)}: it reached the target "
        f"on {share(np.isfinite(ratios).sum(), len(found), noun)}, and took at most twice the "
        f"winner's time on {(ratios <= 2).sum()}."
    )


def _kind(evidence: Evidence, verdict: Verdict) -> str:
    case = verdict.entry.case
    uniform = [name for name, method in evidence.methods.items() if method.mesh != GRADED]
    orders = [order(evidence.rows(case.name, name)) for name in uniform]
    best = max(filter(np.isfinite, orders), default=np.inf)
    if case.shapes:
        return "shapes from files"
    if not case.time and best < verdict.entry.optimal_order - LOST_ORDER:
        return "singular solutions"
    if case.geometry.kind != "boundary":
        return "interfaces and cracks"
    is_told = all(c.is_dirichlet and not c.where and "exact" in c.text for c in case.conditions)
    if is_told and case.spec.perturbation == ["exact"]:
        return "Dirichlet data made from the exact solution, as in the paper"
    return "ordinary boundary conditions"


def _by_kind(evidence: Evidence, found: list[Verdict]) -> str:
    kinds, sentences = defaultdict(list), []
    for verdict in found:
        kinds[_kind(evidence, verdict)].append(verdict)
    for kind, own in kinds.items():
        method = _choice(own)
        won = sum(method in verdict.winners for verdict in own)
        text = f"For {kind}, choose {method}: it won {share(won, len(own))}"
        if unsure := sum(verdict.is_undecided and method in verdict.leaders for verdict in own):
            text += f" and perhaps {unsure} more"
        sentences.append(
            f"{text}, but is the best on average." if 2 * won < len(own) else f"{text}."
        )
    return " ".join(sentences) if len(kinds) > 1 else ""


def _duels(evidence: Evidence, found: list[Verdict]) -> str:
    """φ-FEM against the fitted methods together, and against each other unfitted one."""
    rivals = {"the best fitted method": evidence.family("fitted")}
    rivals |= {evidence.title(name): [name] for name in evidence.family("unfitted")}
    rivals[BASELINES["fem"]] = ["fem"]
    sentences = []
    for title, names in rivals.items():
        duels = [verdict.duel(evidence.family("phifem"), names) for verdict in found]
        if counts := Counter(filter(None, duels)):
            (outcome, count), *others = counts.most_common()
            parts = [
                f"{outcome} {_PREPOSITIONS[outcome]} {title} on {share(count, counts.total())}"
            ]
            parts += [f"{outcome} on {count}" for outcome, count in others]
            sentences.append(f"φ-FEM was {listed(parts)}.")
    rule = "Its faster variant counts, and a method that missed the target counts as slower."
    return " ".join([*sentences, rule]) if sentences else ""
