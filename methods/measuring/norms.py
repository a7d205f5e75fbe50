"""The errors of every method, in one norm and in the paper's.

    steady      l2 = ‖u − u_h‖ / ‖u‖              h1 = ‖∇(u − u_h)‖ / ‖∇u‖
    transient   l2 = maxₙ‖u − u_h‖ / maxₙ‖u‖      h1 = (Σₙ‖∇(u − u_h)‖² / Σₙ‖∇u‖²)^½

`l2` and `h1` integrate over the physical domain. `l2_paper` and `h1_paper` integrate over whole
cells: all of a fitted mesh, and those of a grid that the case's `paper_norm` names.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...cases import Case
from ...cases.arrays import Array
from ...meshes.classification import zero_tolerance
from ..task import Field, Task
from .domain import Portion, body_quadrature, level_set_on
from .locating import Locator

Sampled = Callable[[float], tuple[Array, Array]]  # values and gradients at a time
Truth = Callable[[int, Array], Sampled]  # for a side and its points


def exact_truth(case: Case) -> Truth:
    def truth(side: int, points: Array) -> Sampled:
        exact = case.sides[side].exact
        assert exact
        values, gradients = exact.at(points), exact.gradient.at(points)
        return lambda time: (values(time), gradients(time))

    return truth


def reference_truth(fields: Sequence[Field]) -> Truth:
    """A finer solution at the final time."""
    locators = {field.side: Locator(field) for field in fields}
    return lambda side, points: lambda time: locators[side].sample(points)


class ErrorMeter:
    def __init__(self, task: Task, truth: Truth, reuse: bool) -> None:
        """With `reuse`, the quadrature is kept from one time to the next."""
        self._task, self._truth = task, truth
        self._kept: dict[int, list[tuple[Portion, Array, Sampled]]] | None = {} if reuse else None
        # Squared norms, as (physical or paper's domain, error or solution).
        self._l2, self._h1 = np.zeros((2, 2)), np.zeros((2, 2))

    def _prepared(self, field: Field) -> Iterator[tuple[Portion, Array, Sampled]]:
        case = self._task.case
        uncut_only = self._task.mesh.lattice is not None and case.spec.paper_norm != "active"
        for portion in body_quadrature(case, field, self._task.degree):
            in_paper = np.full(len(portion.cells), portion.whole)
            if uncut_only and portion.whole:
                corners = portion.sites.geometry[:, : case.dim + 1]
                in_paper = level_set_on(case, field, corners).max(axis=1) < -zero_tolerance(case)
            yield portion, in_paper, self._truth(field.side, portion.sites.points)

    def add(self, time: float, fields: Sequence[Field]) -> None:
        squares = np.zeros((2, 2, 2))
        for index, field in enumerate(fields):
            if self._kept is not None and index not in self._kept:
                self._kept[index] = list(self._prepared(field))
            parts = self._prepared(field) if self._kept is None else self._kept[index]
            for portion, in_paper, truth in parts:
                nodal, sites = field.values[portion.cells], portion.sites
                computed = sites.values(nodal), sites.gradients(nodal)
                for order, (true, ours) in enumerate(zip(truth(time), computed, strict=True)):
                    rows = np.array([_squares(portion.weights, f) for f in (true - ours, true)])
                    squares[order] += [
                        rows[:, at].sum(axis=1) for at in (portion.physical, in_paper)
                    ]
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


def _squares(weights: Array, values: Array) -> Array:
    flat = values.reshape(*weights.shape, -1)
    return np.asarray(np.einsum("cq,cqi,cqi->c", weights, flat, flat))
