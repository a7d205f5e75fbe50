"""Makes solids of the loose faces in gmsh's current model, which must hold nothing else.

Faces whose edges coincide are sewn into shells. A shell is closed if each of its edges has two
sides. A closed shell within another is a void, one within that a solid again, and so on.
"""

from collections import Counter, defaultdict

import gmsh
import numpy as np

from ..skins.skin import connected

GAPS = 1e-7, 1e-5, 1e-3  # in lengths of the part: a wider one is tried only if a shell stays open


def sew(length: float) -> list[int]:
    """Returns the faces that enclose nothing."""
    occ = gmsh.model.occ
    for gap in GAPS:
        # Told which faces, gmsh would heal each by itself.
        occ.healShapes([], gap * length, False, False, False, sewFaces=True, makeSolids=False)
        occ.synchronize()
        shells = _shells()
        are_closed = [_is_closed(shell, gap * length) for shell in shells]
        if all(are_closed):
            break
    closed = [shell for shell, is_closed in zip(shells, are_closed, strict=True) if is_closed]
    _hollow([occ.addVolume([occ.addSurfaceLoop(shell)]) for shell in closed])
    return [face for shell in shells if shell not in closed for face in shell]


def _edges(face: int) -> list[int]:
    """A seam, as of a cylinder, comes twice."""
    return [abs(edge) for _, edge in gmsh.model.getBoundary([(2, face)], False, True)]


def _shells() -> list[list[int]]:
    faces = [face for _, face in gmsh.model.getEntities(2)]
    first: dict[int, int] = {}
    links = [(first.setdefault(edge, face), face) for face in faces for edge in _edges(face)]
    labels, shells = (
        connected(np.array([*links, *zip(faces, faces, strict=True)])),
        defaultdict(list),
    )
    for face in faces:
        shells[labels[face]].append(face)
    return list(shells.values())


def _is_closed(shell: list[int], gap: float) -> bool:
    """An edge of no length, as at a sphere's pole, has one side."""
    sides = Counter(edge for face in shell for edge in _edges(face))
    return all(count == 2 or gmsh.model.occ.getMass(1, edge) < gap for edge, count in sides.items())


def _hollow(solids: list[int]) -> None:
    occ = gmsh.model.occ
    solids = sorted(solids, key=lambda solid: -abs(occ.getMass(3, solid)))
    voids: dict[int, list[int]] = {}  # of each shell that bounds a solid from outside
    for count, solid in enumerate(solids):
        host = next((other for other in solids[:count][::-1] if _encloses(other, solid)), None)
        if host in voids:
            voids[host].append(solid)
        else:
            voids[solid] = []
    for solid, own in voids.items():
        if own:
            occ.cut([(3, solid)], [(3, void) for void in own])


def _encloses(outer: int, inner: int) -> bool:
    occ = gmsh.model.occ
    (low, high), own = (np.reshape(occ.getBoundingBox(3, s), (2, 3)) for s in (outer, inner))
    if not ((low < own) & (own < high)).all():
        return False
    rest = occ.cut(occ.copy([(3, inner)]), occ.copy([(3, outer)]))[0]
    occ.remove(rest, recursive=True)
    return not rest
