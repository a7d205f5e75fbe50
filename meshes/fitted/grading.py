"""Grades a 2D mesh towards the points where the solution may be singular."""

import numpy as np

from ...cases.arrays import Array
from .. import simplex
from ..mesh import MeshingError
from . import faces
from .draft import Draft, matches, split
from .junctions import STRAIGHT


def _singular_vertices(draft: Draft) -> Array:
    """Where the facets that meet differ in their place, their condition or their sheet."""
    rows = []
    for place in np.unique(draft.facets[:, 2]):
        ends = draft.vertices_at(place)
        sheets = draft.sheets_of_edges(ends)[:, 0]
        kinds = np.stack([np.full(len(ends), place), matches(draft, place), sheets], axis=1)
        rows += [np.column_stack([end, kinds]) for end in ends.T]
    vertices, counts = np.unique(np.unique(np.concatenate(rows), axis=0)[:, 0], return_counts=True)
    return np.asarray(vertices[counts > 1])


def graded(draft: Draft, layers: int) -> Draft:
    """Halving every edge at a vertex leaves similar triangles there, so no angle degenerates."""
    singular = _singular_vertices(draft)
    for _ in range(layers * bool(len(singular))):
        ends = draft.cells[np.isin(draft.cells, singular).any(axis=1)][:, simplex.edge_vertices(2)]
        edges = np.unique(ends[np.isin(ends, singular).any(axis=-1)], axis=0)
        ends, sheets = draft.points[edges], draft.sheets_of_edges(edges)
        middles = ends.mean(axis=1)
        if (curved := sheets[:, 0] != STRAIGHT).any():
            halves, geometry = np.full(curved.sum(), 0.5), draft.case.geometry
            middles[curved] = faces.along_edges(geometry, ends[curved], halves, sheets[curved])
        try:
            draft = split(draft, edges, middles)
        except MeshingError:  # a cusp has no room for more
            break
    return draft
