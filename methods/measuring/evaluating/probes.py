"""The value of a probe: u as it is, and stresses and fluxes recovered from the cells around it.

∇u jumps from cell to cell, so its error at a point depends on where in a cell the point falls.
It is replaced by the polynomial P of degree k + 2 that minimises

    ∫ (1 − r²)² |P − ∇u|²,      r = |x − probe|/(the longest edge there) < 1,

over the body's part of the cells that touch the probe's own. A pressure is treated alike.
"""

import numpy as np

from ....cases import Case
from ....cases.case import Probe
from ....cases.quantities import quantity
from ....common.arrays import Array
from ....meshes import simplex
from ...elements.mapping import Sites, cell_quadrature
from ...task import Field
from .domain import level_set_on
from .locating import Locator
from .sampled import SampledField

POINTS_PER_TERM = 3  # with fewer in the body, as in a wall thinner than a cell, nothing is fitted
WEAKEST = 1e-6  # of the fit's largest singular value: the points do not determine a weaker term


def probe_side(case: Case, probe: Probe) -> int:
    """A point on φ = 0 counts as inside."""
    geometry = case.geometry
    outside = geometry.level_set(probe.point) > 0 and not geometry.on_surface(probe.point)
    return int(outside and len(case.sides) == 2)


def probe_values(case: Case, fields: list[Field]) -> dict[str, float]:
    return {probe.name: _probe_value(case, probe, fields) for probe in case.probes}


def _probe_value(case: Case, probe: Probe, fields: list[Field]) -> float:
    field = min(fields, key=lambda field: field.side != probe_side(case, probe))
    cells, sites = Locator(field).around(probe.point)
    value = sites.values(field.values[cells]).mean(axis=(0, 1))
    if isinstance(field, SampledField):
        value = field.sample(cells[:1], Sites(sites.geometry[:1], sites.reference[:1]))[0][0, 0]
    state = _state(field, cells, sites).mean(axis=(0, 1))
    if not probe.is_value:
        state += _correction(case, field, cells, probe.point, state)
    gradient, pressure = state[:-1].reshape(-1, case.dim), np.asarray(state[-1])
    material, is_mixed = case.sides[field.side].material, field.pressure is not None
    return float(quantity(probe.field, material, value, gradient, pressure if is_mixed else None))


def _state(field: Field, cells: Array, sites: Sites) -> Array:
    """The entries of ∇u and then the pressure, as (cell, site, entry)."""
    gradients = sites.gradients(field.values[cells])
    shape = gradients.shape[:2]
    given = field.pressure
    pressure = np.zeros((*shape, 1)) if given is None else sites.values(given[cells])
    return np.concatenate([gradients.reshape(*shape, -1), pressure], axis=-1)


def _correction(case: Case, field: Field, own: Array, point: Array, state: Array) -> Array:
    """P at the point, less the `state` that its `own` cells have there."""
    corners = field.geometry[:, : case.dim + 1]
    reach = np.linalg.norm(corners[own, :, None] - corners[own, None], axis=-1).max()
    degree = simplex.degree_of(case.dim, field.values.shape[1]) + 2
    cells = _touching(corners, own, point, reach)
    sites, weights = cell_quadrature(field.geometry[cells], 2 * degree + 2 * (5 - case.dim))
    offsets = (sites.points - point) / reach
    roots = np.sqrt(np.abs(weights)) * (1 - (offsets**2).sum(axis=-1))
    used = (roots > 0) & (level_set_on(case, field, sites.points) < 0)
    powers = simplex.multi_indices(case.dim, degree)[:, 1:]
    if used.sum() < POINTS_PER_TERM * len(powers):
        return np.zeros_like(state)
    terms = (offsets[used, None] ** powers).prod(axis=-1)
    gaps, roots = _state(field, cells, sites)[used] - state, roots[used, None]
    fitted = np.linalg.lstsq(roots * terms, roots * gaps, rcond=WEAKEST)[0]
    return np.asarray(fitted[powers.sum(axis=1).argmin()])


def _touching(corners: Array, own: Array, point: Array, reach: float) -> Array:
    """Nearness alone would join the two lips of a slit."""
    near = np.flatnonzero(np.linalg.norm(corners - point, axis=-1).min(axis=1) <= 1.01 * reach)
    gaps = corners[near, :, None] - corners[own].reshape(-1, len(point))
    return np.asarray(near[np.linalg.norm(gaps, axis=-1).min(axis=(1, 2)) <= 1e-9 * reach])
