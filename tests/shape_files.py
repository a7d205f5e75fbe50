"""Writes small files of each kind of shape."""

import re

import ezdxf
import nibabel
import numpy as np
import pytest
import trimesh
from PIL import Image

from phibench.cases import InputError, load_case
from phibench.geometry.files import kernel
from phibench.geometry.files.options import Options
from phibench.geometry.files.reading import read_shape


def cad(path, build):
    """`build` gets gmsh's CAD kernel."""
    import gmsh

    with kernel.model({}):
        build(gmsh.model.occ)
        gmsh.model.occ.synchronize()
        gmsh.write(str(path))
    return path


def bush(path, inner=10, outer=20, height=30):
    def build(occ):
        tube, bore = (occ.addCylinder(0, 0, 0, 0, 0, height, radius) for radius in (outer, inner))
        occ.cut([(3, tube)], [(3, bore)])

    return cad(path, build)


def dxf(path, draw):
    """`draw` gets the model space."""
    drawing = ezdxf.new()
    draw(drawing.modelspace())
    drawing.saveas(path)
    return path


def washer(path, inner=10, outer=25):
    return dxf(path, lambda space: [space.add_circle((0, 0), radius) for radius in (inner, outer)])


def disc(path, radius=80, size=200):
    x, y = np.indices((size, size)) + 0.5 - size / 2
    Image.fromarray(np.where(np.hypot(x, y) < radius, 0, 255).astype(np.uint8)).save(path)
    return path


def ball_voxels(spacing, radius=20):
    """About (25, 25, 25)."""
    places = np.indices([int(50 / step) + 1 for step in spacing]).T * spacing
    return (radius > np.linalg.norm(places - 25, axis=-1).T).astype(np.uint8)


def nifti(path, values, spacing, origin=(0, 0, 0)):
    affine = np.diag([*spacing, 1.0])
    affine[:3, 3] = origin
    nibabel.save(nibabel.Nifti1Image(values, affine), path)
    return path


def surface(path, points, triangles):
    trimesh.Trimesh(points, triangles, process=False).export(path)
    return path


def torus(path, around=96):
    trimesh.creation.torus(1, 0.4, major_sections=around, minor_sections=around // 2).export(path)
    return path


def svg(path, content, attributes='viewBox="0 0 100 100"'):
    spaces = 'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'
    path.write_text(f"<svg {spaces} {attributes}>{content}</svg>")
    return path


def read(path, **options):
    return read_shape(path, Options(**options))


def refusal(path):
    """It names the file."""
    with pytest.raises(InputError, match=re.escape(path.name)) as error:
        load_case(path)
    return str(error.value)


def heat_in(file, **keys):
    """The keys for `write_case`. The shape's name is `part`."""
    heat = {"physics": "heat", "material": {"conductivity": 1}, "exact": None, "box": None}
    return heat | {"shapes": {"part": str(file)}, "boundary": "part"} | keys
