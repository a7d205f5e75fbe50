"""Makes the files of the built-in cases `bracket`, `torus` and `vessel`, in the current folder."""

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


if __name__ == "__main__":
    bracket("bracket.step")
    torus("torus.stl")
    vessel("vessel.nii.gz")
