"""Quadrature on the physical domain, whatever mesh a method used.

Cells that φ = 0 crosses are subdivided and clipped. Where straight facets fall short of φ = 0,
the sliver between them is added, with the solution of the cell next to it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....cases import Case
from ....common.arrays import Array
from ....meshes import simplex
from ....meshes.classification import zero_tolerance
from ....meshes.clipping import clipped_corners
from ....meshes.mesh import signed_volumes
from ...elements.mapping import Sites, cell_quadrature, chunks, facet_quadrature, rule
from ...task import Field

SUBDIVISIONS = {2: 4, 3: 2}  # of a cut cell's edge: more follow φ = 0 better, and cost more
SUBCELL_DEGREE = {2: 8, 3: 4}  # of the quadrature, at most. A higher degree gets more subcells
TABLE = 400_000  # values of the basis in a portion of subcells: more would outgrow the caches
FARTHEST_STEP = 0.25  # beyond a cell, in its own coordinates
SNAPPED = 100  # times the round-off of φ: a fitted mesh's nodes are on φ = 0 within that


class Portion(NamedTuple):
    cells: Array
    sites: Sites
    weights: Array
    physical: Array | bool  # which rows count towards the physical domain
    whole: bool  # whether the rows are whole cells


def level_set_on(case: Case, field: Field, points: Array) -> Array:
    """Negative on the field's own side."""
    return np.asarray(case.sides[field.side].sign * case.geometry.level_set(points))


def are_inside(case: Case, field: Field, sites: Sites, tolerance: float) -> Array:
    """Whether the cells of some sites are in the body as a whole."""
    geometry = case.geometry
    if not geometry.is_costly:
        samples = np.concatenate([sites.points, sites.geometry], axis=1)
        return np.asarray(level_set_on(case, field, samples).max(axis=1) <= tolerance)
    # Distances are costly. Cells share these nodes, and one that is deep inside needs just one.
    samples = Sites(sites.geometry, simplex.nodes(case.dim, SUBDIVISIONS[case.dim])).points
    inside = np.zeros(len(samples), bool)
    if geometry.is_distance:
        reach = np.linalg.norm(samples - samples[:, :1], axis=-1).max(axis=1)
        inside = level_set_on(case, field, samples[:, 0]) < -reach
    highest = level_set_on(case, field, samples[~inside]).max(axis=1)
    inside[~inside] = highest <= tolerance + geometry.tolerance
    return inside


def body_quadrature(case: Case, field: Field, degree: int) -> Iterator[Portion]:
    """`degree` is that of the method, whose error is to be integrated."""
    dim, crossed = case.dim, []
    for cells in chunks(np.arange(len(field.geometry)), 500, 5_000_000):
        sites, weights = cell_quadrature(field.geometry[cells], 2 * degree + (4 if dim == 2 else 2))
        inside = are_inside(case, field, sites, SNAPPED * zero_tolerance(case))
        crossed.append(cells[~inside])
        yield Portion(cells, sites, weights, inside, whole=True)
    points, weights = rule(dim, min(2 * degree + (2 if dim == 2 else 0), SUBCELL_DEGREE[dim]))
    subdivisions = max(SUBDIVISIONS[dim], degree + (dim == 2))
    for cells in chunks(
        np.concatenate(crossed), subdivisions**dim, 1000 * SUBDIVISIONS[dim] ** dim
    ):
        owners, corners = clipped(case, field, cells, subdivisions)
        for rows in chunks(np.arange(len(owners)), len(points) * field.values.shape[1], TABLE):
            sites = Sites(field.geometry[owners[rows]], simplex.barycentric(points) @ corners[rows])
            sizes = np.abs(signed_volumes(corners[rows]))[:, None] * sites.volume_factors
            yield Portion(owners[rows], sites, weights * sizes, True, whole=False)
    yield from _slivers(case, field, degree)


def clipped(case: Case, field: Field, cells: Array, subdivisions: int) -> tuple[Array, Array]:
    """The small simplices of some cells that are in the body: their cells and reference corners."""
    nodes = simplex.nodes(case.dim, subdivisions)
    small = simplex.subdivision(case.dim, subdivisions)
    values = level_set_on(case, field, Sites(field.geometry[cells], nodes).points)
    values = values[:, small].reshape(-1, case.dim + 1) - zero_tolerance(case)
    parents, corners = clipped_corners(np.tile(nodes[small], (len(cells), 1, 1)), values)
    return cells[parents // len(small)], corners


def _slivers(case: Case, field: Field, degree: int) -> Iterator[Portion]:
    geometry, dim = case.geometry, case.dim
    corners = field.geometry[:, : dim + 1]
    on_surface = geometry.on_surface(corners, geometry.tolerance)
    cells, local = np.nonzero(on_surface[:, simplex.facet_vertices(dim)].all(axis=2))
    middles = corners[cells[:, None], simplex.facet_vertices(dim)[local]].sum(axis=1) / dim
    keys = np.rint((middles - geometry.box[:, 0]) / geometry.length * 1e9)
    _, first, counts = np.unique(keys, axis=0, return_index=True, return_counts=True)
    outer = first[(counts == 1) & ~geometry.on_box(middles[first]).any(axis=(1, 2))]
    for part in chunks(outer, 1, 2000):
        sites, weights, normals = facet_quadrature(
            field.geometry[cells[part]], local[part], 2 * degree + 2
        )
        reach = float(np.ptp(corners[cells[part]], axis=1).max()) / 4
        gaps = ((geometry.project(sites.points, reach) - sites.points) * normals).sum(axis=-1)
        gaps = gaps.clip(0, reach)
        steps = np.einsum("fqab,fqb->fqa", sites.inverse_jacobians, gaps[..., None] * normals)
        if geometry.is_faceted:  # its meshes have flat cells, whose polynomials fail far off
            is_near = np.abs(steps).max(axis=-1) < FARTHEST_STEP
            gaps, steps = gaps * is_near, steps * is_near[..., None]
        for (share,), weight in zip(*rule(1, 3), strict=True):
            beyond = Sites(sites.geometry, sites.reference + share * steps)
            yield Portion(cells[part], beyond, weight * weights * gaps, True, whole=False)
