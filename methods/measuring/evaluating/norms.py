"""The errors of every method, in one norm and in the paper's.

    steady      l2 = ‖u − u_h‖ / ‖u‖              h1 = ‖∇(u − u_h)‖ / ‖∇u‖
    transient   l2 = maxₙ‖u − u_h‖ / maxₙ‖u‖      h1 = (Σₙ‖∇(u − u_h)‖² / Σₙ‖∇u‖²)^½

`l2` and `h1` integrate over the physical domain. `l2_paper` and `h1_paper` integrate over whole
cells: all of a fitted mesh, and those of a grid that the case's `paper_norm` names.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ....cases import Case
from ....common.arrays import Array
from ....meshes.classification import zero_tolerance
from ...elements import kernels
from ...task import Field, Task
from .domain import Portion, body_quadrature, level_set_on
from .sampled import SampledField

Sampled = Callable[[float], tuple[Array, Array]]  # values and gradients at a time
Truth = Callable[[int, Array], Sampled]  # for a side and its points


def exact_truth(case: Case) -> Truth:
    def truth(side: int, points: Array) -> Sampled:
        exact = case.sides[side].exact
        assert exact
        values, gradients = exact.at(points), exact.gradient.at(points)
        return lambda time: (values(time), gradients(time))

    return truth


class _Gauge:
    """Integrates a field and its error over one portion of the body."""

    def __init__(self, field: Field, portion: Portion, in_paper: Array, truth: Sampled) -> None:
        sites, (_, nodes, components) = portion.sites, field.values.shape
        self._truth, self._portion = truth, portion if isinstance(field, SampledField) else None
        self._domains = np.array(np.broadcast_arrays(portion.physical, in_paper), bool)
        self._points = (*portion.weights.shape, components)
        shapes, slopes = sites.basis(nodes)
        inverses = np.ascontiguousarray(sites.inverse_jacobians)
        self._integrate = kernels.squared_errors.bind(
            *(sites.dim, *self._points, nodes, portion.cells.astype(np.int32)),
            *(shapes, slopes, sites.reference.ndim == 3, inverses, inverses.shape[1] > 1),
            np.ascontiguousarray(portion.weights),
        )

    def squares(self, time: float, field: Field, nodal: Array) -> Array:
        """As (values or gradients, physical or paper's domain, error or solution)."""
        if self._portion and isinstance(field, SampledField):
            by_row = _sampled_squares(field, self._portion, self._truth, time)
        else:
            values, gradients = map(np.ascontiguousarray, self._truth(time))
            assert values.shape == gradients.shape[:-1] == self._points
            self._integrate(nodal, values, gradients, by_row := np.empty((len(values), 4)))
        # Not a product with zeros: far beyond the body, a reference need not have a value.
        sums = np.array([by_row[rows].sum(axis=0) for rows in self._domains])
        return sums.reshape(2, 2, 2).swapaxes(0, 1)


def _sampled_squares(field: SampledField, portion: Portion, truth: Sampled, time: float) -> Array:
    """By row, as the kernel has them."""
    found = []
    for true, own in zip(truth(time), field.sample(portion.cells, portion.sites), strict=True):
        found += [(each**2).reshape(*portion.weights.shape, -1) for each in (true - own, true)]
    # A flat piece of a cut cell reaches a little beyond the body, where only the fit has a value.
    weights = portion.weights * (portion.whole | field.holds(portion.sites.points))
    return np.column_stack([np.einsum("cq,cqi->c", weights, each) for each in found])


class ErrorMeter:
    def __init__(self, task: Task, truth: Truth, reuse: bool) -> None:
        """With `reuse`, the quadrature is kept from one time to the next."""
        self._task, self._truth = task, truth
        self._kept: dict[tuple[int, ...], list[_Gauge]] | None = {} if reuse else None
        # Squared norms, as (physical or paper's domain, error or solution).
        self._l2, self._h1 = np.zeros((2, 2)), np.zeros((2, 2))

    def _gauges(self, field: Field) -> Iterator[_Gauge]:
        case = self._task.case
        uncut_only = self._task.mesh.lattice is not None and case.spec.paper_norm != "active"
        for portion in body_quadrature(case, field, self._task.degree):
            in_paper = np.full(len(portion.cells), portion.whole)
            if uncut_only and portion.whole:
                corners = portion.sites.geometry[:, : case.dim + 1]
                in_paper = level_set_on(case, field, corners).max(axis=1) < -zero_tolerance(case)
            yield _Gauge(field, portion, in_paper, self._truth(field.side, portion.sites.points))

    def add(self, time: float, fields: Sequence[Field]) -> None:
        squares = np.zeros((2, 2, 2))
        for index, field in enumerate(fields):
            values, key = np.ascontiguousarray(field.values, float), (index, *field.values.shape)
            if self._kept is not None and key not in self._kept:
                self._kept[key] = list(self._gauges(field))
            for gauge in self._gauges(field) if self._kept is None else self._kept[key]:
                squares += gauge.squares(time, field, values)
        if self._task.case.spec.paper_norm == "uncut-over-box":
            squares[:, 1, 1] = squares[:, 0, 1]
        self._l2 = np.maximum(self._l2, squares[0])
        self._h1 += squares[1]

    def errors(self) -> dict[str, float]:
        """Relative errors; not a number where the solution's own norm is zero."""
        with np.errstate(all="ignore"):
            l2, h1 = (
                np.sqrt(s[:, 0] / np.where(s[:, 1], s[:, 1], np.nan)) for s in (self._l2, self._h1)
            )
        return {"l2": l2[0], "h1": h1[0], "l2_paper": l2[1], "h1_paper": h1[1]}
