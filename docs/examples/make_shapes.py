"""Makes the files of the built-in cases that have any, in the current folder.

It needs one more package: pip install trimesh
"""

import ezdxf
import gmsh
import nibabel
import numpy as np
import trimesh


def bracket(path: str) -> None:
    """An angle with a fillet, two bolt holes in its back and an eye in its arm, in millimetres."""
    gmsh.initialize()
    occ = gmsh.model.occ
    parts = [
        occ.addBox(0, 0, 0, 16, 48, 64),
        occ.addBox(0, 0, 0, 56, 48, 16),
        occ.addCylinder(56, 24, 0, 0, 0, 16, 24),
        occ.addBox(16, 0, 16, 10, 48, 10),
    ]
    tools = [
        occ.addCylinder(26, -1, 26, 0, 50, 0, 10),
        occ.addCylinder(56, 24, -1, 0, 0, 18, 10),
        *(occ.addCylinder(-1, y, 48, 18, 0, 0, 5) for y in (12, 36)),
    ]
    stock = occ.fuse([(3, parts[0])], [(3, part) for part in parts[1:]])[0]
    occ.cut(stock, [(3, tool) for tool in tools])
    occ.synchronize()
    gmsh.write(path)
    gmsh.finalize()


def torus(path: str) -> None:
    trimesh.creation.torus(1, 0.45, major_sections=72, minor_sections=36).export(path)


def vessel(path: str) -> None:
    """A bent tube with a bulge (label 1) beside a ball (label 2). Both ends leave the scan."""
    spacing = np.array([0.5, 0.5, 1.0])
    x, y, z = np.indices((72, 56, 40)) * spacing[:, None, None, None]
    tube = np.hypot(x - 14 - 4 * np.sin(z / 8), y - 14) - 6
    bulge = np.sqrt((x - 23) ** 2 + (y - 14) ** 2 + (z - 18) ** 2) - 9
    labels = (np.exp(-tube / 1.5) + np.exp(-bulge / 1.5) > 1).astype(np.uint8)
    labels[(x - 30) ** 2 + (y - 5) ** 2 + (z - 34) ** 2 < 9] = 2
    nibabel.save(nibabel.Nifti1Image(labels, np.diag([*spacing, 1])), path)


def femur(path: str) -> None:
    """The upper end of a thigh bone: a hollow shaft, which leaves the scan, a neck and a head."""
    spacing = np.array([1.0, 1.0, 1.5])
    points = np.moveaxis(np.indices((104, 64, 84)), 0, -1) * spacing

    def rod(start: list[float], end: list[float], radius: float) -> np.ndarray:
        offsets, way = points - start, np.subtract(end, start)
        shares = (offsets @ way / max(way @ way, 1)).clip(0, 1)
        return np.asarray(np.linalg.norm(offsets - shares[..., None] * way, axis=-1) - radius)

    head, neck = rod([74, 32, 98], [74, 32, 98], 22), rod([30, 32, 66], [74, 32, 98], 13)
    shaft, knob = rod([27, 32, -20], [27, 32, 66], 16), rod([24, 30, 72], [20, 28, 90], 13)
    bone = sum(np.exp(-part / 3) for part in (head, neck, shaft, knob)) > 1
    labels = (bone & (rod([27, 32, -20], [27, 32, 50], 8) > 0)).astype(np.uint8)
    nibabel.save(nibabel.Nifti1Image(labels, np.diag([*spacing, 1])), path)


def holes(path: str) -> None:
    """32 by 8 circles, 10 mm apart. Each is a little off its place, so that no grid fits them."""
    drawing, random = ezdxf.new(units=ezdxf.units.MM), np.random.default_rng(0)
    for place in np.ndindex(32, 8):
        centre = 10 * np.add(place, 0.5) + random.uniform(-1, 1, 2)
        drawing.modelspace().add_circle(centre.round(2).tolist(), radius=2.5)
    drawing.saveas(path)


if __name__ == "__main__":
    bracket("bracket.step")
    torus("torus.stl")
    vessel("vessel.nii.gz")
    femur("femur.nii.gz")
    holes("holes.dxf")
