"""Puts nodes where one condition gives way to another, by splitting the edges that cross there."""

import numpy as np

from ....cases import Case
from ....common.arrays import Array
from ...edges import distinct_edges
from ...mesh import PLACES, SURFACE
from ..snapping import STRAIGHT, along_edges
from .draft import Draft

# A second pass finds the far end of a short patch; in 3D it would find the junction itself.
PASSES = {2: 3, 3: 1}
AT_VERTEX = 1e-5  # a junction within this share of an edge from its end is at that end
# An edge is cut into sections, and then the one with the junction, until only round-off is left.
SECTIONS = (16, *[100] * 7)
CURVED_ROUNDS = 3  # after so many, a section is straight to round-off, or nearly


def with_junctions(draft: Draft) -> Draft:
    for place, name in enumerate(PLACES):
        if draft.case.switches(name):
            draft = _split_at(draft, place)
    return draft


def with_tips(draft: Draft) -> Draft:
    """A crack must end at a node, even in a mesh that is to ignore junctions."""
    return with_junctions(draft) if draft.case.geometry.kind == "crack" else draft


def _split_at(draft: Draft, place: int) -> Draft:
    for _ in range(PASSES[draft.case.dim]):
        edges = distinct_edges(draft.vertices_at(place))
        if place == SURFACE and draft.case.geometry.is_costly:
            start, end = draft.points[edges.T]
            lengths = np.linalg.norm(end - start, axis=1)
            edges = edges[draft.case.near_a_switch((start + end) / 2, lengths / 2)]
        sheets = draft.sheets_of_edges(edges)
        crossed, junctions, has_more = _junctions(
            draft.case, PLACES[place], draft.points[edges], sheets
        )
        if len(crossed):
            draft = draft.split(edges[crossed], junctions)
        if not has_more:
            break
    return draft


def _junctions(case: Case, place: str, ends: Array, sheets: Array) -> tuple[Array, Array, bool]:
    """Which of the edges (edge, 2, dim) at `place` hold a junction, the first one on each, and
    whether any has more.

    `sheets` are those that each edge follows; an edge of a box side may have none.
    """
    found, has_more = np.arange(len(ends)), False
    # The faces of a CAD part end at edges of the mesh already, so each is tried as the only one.
    faces = [np.array(0), *(np.array(c.faces.numbers[0]) for c in case.conditions if c.faces)]
    for depth, sections in enumerate(SECTIONS):
        margin = 0 if depth else AT_VERTEX
        shares = np.linspace(margin, 1 - margin, sections + 1)
        points = (1 - shares[:, None]) * ends[:, :1] + shares[:, None] * ends[:, 1:]
        if depth < CURVED_ROUNDS and (curved := sheets[found, 0] != STRAIGHT).any():
            edges, labels = (own[curved].repeat(len(shares), 0) for own in (ends, sheets[found]))
            on_sheets = along_edges(case.geometry, edges, np.tile(shares, curved.sum()), labels)
            points[curved] = on_sheets.reshape(-1, len(shares), case.dim)
            if depth:  # round-off must not move the ends of a bracket across the junction
                points[:, [0, -1]] = ends
        changes = np.any([np.diff(case.match(place, points, face), axis=1) for face in faces], 0)
        crossed = changes.any(axis=1)
        bracket = changes[crossed].argmax(axis=1)[:, None] + np.arange(2)
        found, ends = found[crossed], points[np.flatnonzero(crossed)[:, None], bracket]
        has_more |= bool((changes.sum(axis=1) > 1).any())
        if not len(found):
            break
    return found, ends[:, 0], has_more
