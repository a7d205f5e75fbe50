"""How far a reference may be off: the larger of what its size and its degree suggest.

Size. With the changes c₁ and c₂ over the two refinements that lead to it, what is still to come is
about c₂/(r − 1), where r = c₁/c₂ is kept between 1.5 and 3. Errors of stress add as squares, so
there it is c₂/√(r² − 1). For a probe that swings, it is half the larger change.

Degree. Around a small feature, all levels have much the same cells, and agree. So a reference of
degree 2 is held against degree 3 on the level before. One of degree 3 is held against degree 2 on
both levels: if their difference has not halved, size has not helped, and half of it is to come.
"""

from dataclasses import replace
from itertools import islice

import numpy as np

from .judging import Reference
from .readings import Deviations, Readings, deviations
from .refinements import TOP_DEGREE, Refinements

RATIOS = (1.5, 3)


def assessed(series: Refinements, n: int, degree: int) -> Reference:
    """The solution at that level and degree, with its uncertainty."""
    outcome, levels = series.solved(n, degree), list(islice(series.coarser(n, degree), 2))
    doubts = [f"in the reference, {text}" for text in [outcome.row["message"]] if text]
    reference = Reference(series.case, outcome.fields, n, degree, doubts=doubts)
    by_degree = _by_degree(series, reference, levels[0]) if levels else None
    if by_degree is None:
        doubt = "the reference could not be checked against a coarser mesh and another degree"
        return replace(reference, doubts=[*doubts, doubt])
    coarser = [reference.read(series.solved(level, degree).fields) for level in levels]
    by_size = _by_size(reference, coarser)
    uncertainty = {name: max(share, by_degree.get(name, 0)) for name, share in by_size.items()}
    return replace(reference, uncertainty=uncertainty)


def _by_size(reference: Reference, coarser: list[Readings]) -> Deviations:
    case = reference.case
    last = deviations(case, coarser[0], reference.readings)
    earlier = deviations(case, coarser[1], coarser[0]) if len(coarser) > 1 else {}
    found = {
        name: _to_come(earlier.get(name, 0), change, 2 if name == "stress" else 1)
        for name, change in last.items()
    }
    for name in _swinging([reference.readings, *coarser]) & earlier.keys() & last.keys():
        found[name] = max(last[name], earlier[name]) / 2
    return found


def _to_come(earlier: float, last: float, power: int) -> float:
    return (
        last / (float(np.clip(earlier / last, *RATIOS)) ** power - 1) ** (1 / power) if last else 0
    )


def _swinging(levels: list[Readings]) -> set[str]:
    """The probes that went up and then down, or down and then up."""
    changes = {name: np.diff([each.probes[name] for each in levels]) for name in levels[0].probes}
    return {f"probe {name}" for name, both in changes.items() if both.min() < 0 < both.max()}


def _by_degree(series: Refinements, reference: Reference, before: int) -> Deviations | None:
    """Nothing, if a solve fails."""

    def change(first: tuple[int, int], second: tuple[int, int]) -> Deviations | None:
        both = [series.solved(*setting).fields for setting in (first, second)]
        return deviations(reference.case, *map(reference.read, both)) if all(both) else None

    n, degree = reference.n, reference.degree
    if degree < TOP_DEGREE:
        return change((n, degree), (before, degree + 1))
    fine, coarse = (change((level, degree - 1), (level, degree)) for level in (n, before))
    if fine is None or coarse is None:
        return None
    return {name: gap / 2 for name, gap in fine.items() if gap > coarse.get(name, 0) / 2}


def step_errors(series: Refinements, reference: Reference, n: int) -> Deviations:
    """What the case's own fixed time step changes, on a coarse mesh."""
    if not series.has_fixed_step:
        return {}
    cases = series.case, series.with_steps(series.steps(reference.n))
    both = [series.run(case, n, 2).fields for case in cases]
    return deviations(series.case, *map(reference.read, both)) if all(both) else {}
