import numpy as np
from shape_files import cad

from . import HEIGHT, rings


def solid(occ, part):
    loops = []
    outer, hole = rings(part)
    for ring in (outer, hole[::-1]):  # gmsh turns a hole itself
        points = [occ.addPoint(x, y, 0) for x, y in ring]
        loops.append(occ.addCurveLoop(list(map(occ.addLine, points, np.roll(points, -1)))))
    return [
        own for own in occ.extrude([(2, occ.addPlaneSurface(loops))], 0, 0, HEIGHT) if own[0] == 3
    ]


def faces(occ, part):
    occ.remove(solid(occ, part))


def solid_beside_faces(occ, part):
    halves = occ.fragment(solid(occ, part), [(2, occ.addRectangle(0, 0, 10, 100, 100))])[0]
    kept = [occ.copy([own])[0] for own in halves if own[0] == 3]
    occ.remove(halves, recursive=True)
    occ.remove(kept[:1])


def _writer(suffix, build):
    return lambda path, part: cad(path.with_suffix(suffix), lambda occ: build(occ, part))


MANNERS = {
    f"{build.__name__}_{suffix[1:]}": _writer(suffix, build)
    for build in (solid, faces, solid_beside_faces)
    for suffix in (".step", ".brep")
}
