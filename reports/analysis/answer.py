"""The few sentences with which a page opens. Each is computed from the races."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...cases import Case
from ...cases.case import Probe
from ...common.errors import counted, point_text
from ..words import plain, sentence, share, with_uncertainty
from .advice import safest, wins
from .evidence import Evidence
from .families import TITLES, first_families, firsts, members
from .verdicts import Standings

Values = Mapping[str, Sequence[float | None]]  # by probe: its best value, and how far off it may be
_PLAINER = {TITLES["unfitted"]: "grid methods other than φ-FEM"}  # before any is explained
_KINDS = {"displacement": "length", "von": "stress"}  # of a field's unit, if not its first word


def answer(evidence: Evidence, found: Sequence[Standings], noun: str = "case") -> str:
    if not (timed := [own for own in found if own.leaders]):
        return f"No method reached a target, so none won. Each {noun}'s page says why."
    if len(found) == 1:
        return found[0].sentence()
    families = members(evidence)
    first = wins(found, noun)
    if len(families) > 1:
        has_tie = any(len(first_families(own, families) or ()) > 1 for own in found)
        aim = f"reached the target error first{' or in a tie' * has_tie}, meshing included,"
        named = {_PLAINER.get(title, title): own for title, own in families.items()}
        first = sentence(firsts(found, named, aim, noun))
    phifem = (
        _phifem(found, families[title], noun) if (title := TITLES["phifem"]) in families else ""
    )
    names = {own.name for own in found}
    made_up = sum(own.is_made_up for own in evidence.facts if own.name in names)
    last = safest(evidence, timed, noun)
    if 2 * made_up > len(found):
        last = (
            f"But on {share(made_up, len(found), noun)} the problem is made up and smooth, which "
            "favours a coarse grid, so real loads may have another winner."
        )
    return " ".join(filter(None, [first, phifem, last]))


def _phifem(found: Sequence[Standings], methods: list[str], noun: str) -> str:
    ratios = np.array([min(map(own.ratio, methods)) for own in found])
    if not len(reached := ratios[np.isfinite(ratios)]):
        return f"φ-FEM reached the target on no {noun}."
    typical = float(np.median(reached))
    how = (
        "was the fastest"
        if typical == 1
        else f"took {plain(typical, 2)} times as long as the winner"
    )
    where = share(len(reached), len(found), noun)
    usually = "typically " * (len(reached) > 1)
    return f"φ-FEM reached the target on {where}, and there it {usually}{how}."


def probe_sentences(case: Case, values: Values) -> Iterator[str]:
    """The target's probe comes first."""
    for probe in sorted(case.probes, key=lambda probe: probe is not case.target_probe):
        if probe.name not in values:
            continue
        value, uncertainty = values[probe.name]
        assert value is not None
        text = f"The probe {probe.name}, which is {probe.field} at {point_text(probe.point)}"
        number = with_uncertainty(value, uncertainty or 0) + unit(case, probe)
        text += f", is {number}{', by the exact solution' * case.has_exact}."
        if uncertainty is None:
            text += " How far off that may be is not known."
        if probe.expected is not None and not case.has_exact:
            text += f" The case file expects {plain(probe.expected, 5)}"
            off = abs(probe.expected / value - 1) if value else 0
            text += f", which differs by {plain(100 * off, 2)} %." if off else "."
        yield text


def unit(case: Case, probe: Probe) -> str:
    """To follow a number."""
    word = probe.field.partition("_")[0]
    kind = _KINDS.get(word, word)
    name = getattr(case.spec.units, kind)
    return f" {name}" if name else f" in the case's unit of {'heat ' * (kind == 'flux')}{kind}"


def unfinished_note(evidence: Evidence, noun: str = "case") -> list[str]:
    if not (count := len(evidence.unfinished)):
        return []
    return [f"The run is not finished: this report lacks {counted(count, noun)} of it."]
