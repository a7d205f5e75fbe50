"""Writes small files of each kind of shape."""

import re

import ezdxf
import nibabel
import numpy as np
import pydicom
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


def dicom(folder, values, axes, origin=(0, 0, 0), change=None, **tags):
    """A CT series, with a file for each slice. Their names say nothing of their order."""
    folder.mkdir(parents=True, exist_ok=True)
    axes, series = np.array(axes, float), pydicom.uid.generate_uid()
    steps = np.linalg.norm(axes, axis=1)
    for number, page in enumerate(values.T):
        data = pydicom.Dataset()
        data.SOPClassUID, data.SeriesInstanceUID = pydicom.uid.CTImageStorage, series
        data.set_pixel_data(np.ascontiguousarray(page + 1024, np.int16), "MONOCHROME2", 16)
        data.RescaleSlope, data.RescaleIntercept = 1, -1024
        data.PixelSpacing, data.SliceThickness = steps[1::-1].round(6).tolist(), 5
        data.ImageOrientationPatient = (axes[:2] / steps[:2, None]).round(6).ravel().tolist()
        data.ImagePositionPatient = (origin + number * axes[2]).round(4).tolist()
        data.update(tags)
        if change:
            change(data)
        data.save_as(folder / f"{series[-4:]}{number * 7 % 10}_{number}", enforce_file_format=True)
    return folder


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
