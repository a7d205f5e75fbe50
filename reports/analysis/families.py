"""The race between families of methods. Each is as fast as its best member, ours or not."""

from collections import Counter
from collections.abc import Sequence

from ...common.errors import counted
from ..tables.verdict import SIDE_RACES
from ..words import listed, share
from .evidence import Evidence
from .verdicts import Standings, Verdict

TITLES = {"phifem": "φ-FEM", "unfitted": "other unfitted methods", "fitted": "fitted methods"}


def members(evidence: Evidence) -> dict[str, list[str]]:
    """By the family's title, for those that have any in the run."""
    found = {title: evidence.family(family) for family, title in TITLES.items()}
    return {title: names for title, names in found.items() if names}


def first_families(verdict: Standings, families: dict[str, list[str]]) -> list[str] | None:
    """The fastest and its ties, or None if the times vary too much to decide between families."""
    best = {title: name for title, names in families.items() if (name := verdict.fastest(names))}
    if not best:
        return []
    leader = min(best, key=lambda title: list(verdict.timed.index).index(best[title]))
    outcomes = {t: verdict.duel(families[t], families[leader]) for t in best if t != leader}
    if "undecided" in outcomes.values():
        return None
    return [leader, *(title for title, outcome in outcomes.items() if outcome != "slower")]


def races(found: list[Verdict]) -> dict[str, list[Verdict]]:
    """The main race and the side races that were run, by their titles."""
    sides = {
        title: [verdict.sides[name] for verdict in found if name in verdict.sides]
        for name, title in SIDE_RACES.items()
    }
    return {title: own for title, own in ({"at any degree": found} | sides).items() if own}


def tally(found: Sequence[Standings], families: dict[str, list[str]]) -> Counter[str]:
    """How often each is first or tied, and how often that is "undecided"."""
    firsts = (first_families(verdict, families) for verdict in found)
    return Counter(title for own in firsts for title in (["undecided"] if own is None else own))


def firsts(
    found: Sequence[Standings],
    families: dict[str, list[str]],
    verb: str = "came first",
    noun: str = "case",
) -> str:
    counts = tally(found, families)
    first, *others = sorted(families, key=lambda family: -counts[family])
    parts = [f"{first} {verb} on {share(counts[first], len(found), noun)}"]
    named = [family for family in others if counts[family] or family == TITLES["phifem"]]
    parts += [f"{family} on {counts[family] or 'none'}" for family in named]
    unsure = f"; on {counts['undecided']} the times vary too much to tell"
    missed = sum(not own.leaders for own in found)
    return (
        listed(parts)
        + unsure * bool(counts["undecided"])
        + f"; on {missed} none did" * bool(missed)
    )


def family_sentences(evidence: Evidence, found: list[Verdict]) -> str:
    if len(families := members(evidence)) < 2 or not any(verdict.leaders for verdict in found):
        return ""
    sentences = [
        f"{title.capitalize()}, {firsts(own, families)}." for title, own in races(found).items()
    ]
    sentences.append("A family has the time of its best member, and a tie counts for each.")
    if limited := sum(bool(verdict.limit) for verdict in found):
        sentences.append(
            f"On {counted(limited, 'case')} the fastest setting is at the highest degree or on the "
            "coarsest mesh that the race allows, so that limit may have affected the result."
        )
    return " ".join(sentences)
