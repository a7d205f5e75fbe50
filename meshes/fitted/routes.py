"""The ways from a case to triangles or tetrahedra, in the order in which they are tried."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np

from ...cases import Case
from ...cases.arrays import Array
from ..mesh import MeshingError
from . import cad, session
from .outlines import outline, planar, spacing
from .solids import carving, surface
from .solids.primitives import Tool

# Points, cells, the region of each cell, and the seconds spent recovering the shape.
Cells = tuple[Array, Array, Array, float]


def routes(case: Case, n: int) -> Iterator[Callable[[], Cells]]:
    size, per_turn = session.EDGE_LENGTH[case.dim] / n, session.edges_per_turn(case.dim, n)
    shapes = case.cad
    if isinstance(shapes, Path):
        yield lambda: (*cad.mesh_geo(case, shapes, size), 0.0)
    elif shapes:
        yield lambda: (*cad.mesh_shapes(case, shapes, size), 0.0)
    elif case.dim == 2:
        yield partial(_outlined, case, size, per_turn)
    else:
        start = perf_counter()
        tools = carving.tools_of(case.geometry)
        seconds = perf_counter() - start
        for attempt in carving.ATTEMPTS if tools else ():
            yield partial(_carved, case, tools or [], size, per_turn, attempt, seconds)
        yield partial(_marched, case, size, n)
        yield partial(_marched, case, 0.7 * size, max(n, 24) + 7)


def _outlined(case: Case, size: float, per_turn: float) -> Cells:
    geometry, start = case.geometry, perf_counter()
    if not (arcs := outline.recover_arcs(geometry)):
        raise MeshingError("the body is too small for its outline to be found; shrink the box")
    lines, short = spacing.polylines(arcs, size * geometry.length, per_turn)
    regions = planar.body_regions(arcs, lines)
    seconds = perf_counter() - start
    return (*planar.mesh_regions(geometry, regions, size, short, 2 * np.pi / per_turn), seconds)


def _carved(
    case: Case,
    tools: list[Tool],
    size: float,
    per_turn: float,
    attempt: carving.Attempt,
    seconds: float,
) -> Cells:
    return (*carving.mesh_carved(case.geometry, tools, size, per_turn, attempt), seconds)


def _marched(case: Case, size: float, n: int) -> Cells:
    start = perf_counter()
    surfaces = surface.recover_surfaces(case.geometry, n)
    seconds = perf_counter() - start
    return (*surface.mesh_surfaces(case, surfaces, size), seconds)
