"""The .vtu files, as VTK reads and integrates them. ParaView does the same."""

import numpy as np
import pytest
from support import HEAT, solved
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersParallel import vtkIntegrateAttributes
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

from phibench.cases import load_case
from phibench.meshes.files import write_mesh
from phibench.meshes.making import make_mesh

BALL = 4 / 3 * np.pi * 0.45**3


def filtered(path, kind):
    reader, algorithm = vtkXMLUnstructuredGridReader(), kind()
    reader.SetFileName(str(path))
    algorithm.SetInputConnection(reader.GetOutputPort())
    algorithm.Update()
    return algorithm.GetOutput()


def volumes(path):
    return vtk_to_numpy(filtered(path, vtkCellSizeFilter).GetCellData().GetArray("Volume"))


def integral(path, name):
    return filtered(path, vtkIntegrateAttributes).GetPointData().GetArray(name).GetValue(0)


@pytest.fixture
def ball(write_case):
    """The temperature's mean is 3 on the ball, and on the cube around it."""

    def write(sign=""):
        keys = {
            "box": [[0, 1]] * 3,
            "boundary": f"{sign}((x - 0.5)^2 + (y - 0.5)^2 + (z - 0.5)^2 - 0.45^2)",
            "exact": "1 + x + y + 2*z",
            "conditions": [{"at": at, "temperature": "exact"} for at in ("boundary", "box")],
            "perturbation": 0,
        }
        return write_case(**HEAT | keys)

    return write


def test_meshes_have_their_volume(ball, tmp_path):
    for kind in ("grid", "fitted"):
        mesh = make_mesh(load_case(ball()), kind, 16)
        write_mesh(tmp_path / f"{kind}.npz", mesh)
    assert volumes(tmp_path / "grid.vtu") == pytest.approx(1 / 6 / 16**3)
    assert volumes(tmp_path / "fitted.vtu").min() > 0
    assert volumes(tmp_path / "fitted.vtu").sum() == pytest.approx(BALL, rel=0.015)


# A polyhedron of edge h misses a share of about (h / r)² / 2 of the ball. A curved cell is
# written with half the edge, so its bound is one that straight cells do not meet.
@pytest.mark.parametrize(
    ("method", "degree", "sign", "bound"),
    [
        ("fem", 1, "", 0.03),
        ("fem-curved", 2, "", 0.006),
        ("phifem-direct", 1, "", 0.04),
        ("fem", 2, "-", 0.006),
        ("fem-curved", 2, "-", 0.006),
    ],
)
def test_fields_integrate_to_the_closed_form(ball, tmp_path, method, degree, sign, bound):
    path, size = tmp_path / "u.vtu", 1 - BALL if sign else BALL
    solved(ball(sign), method, 10, degree, fields=path)
    assert volumes(path).min() > 0
    assert volumes(path).sum() == pytest.approx(size, rel=bound)
    assert integral(path, "temperature") == pytest.approx(3 * size, rel=bound)


@pytest.mark.parametrize(("method", "degree"), [("fem-curved", 3), ("cutfem", 2)])
def test_triangles_face_one_way_and_cover_the_disc(write_case, tmp_path, method, degree):
    path = tmp_path / "u.vtu"
    solved(write_case(**HEAT | {"exact": "x + y"}), method, 16, degree, fields=path)
    assert integral(path, "temperature") == pytest.approx(np.pi / 8, rel=1e-3)
    grid = filtered(path, vtkCellSizeFilter)
    triangles = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).reshape(-1, 3)
    a, b, c = np.moveaxis(vtk_to_numpy(grid.GetPoints().GetData())[triangles], 1, 0)
    assert np.cross(b - a, c - a)[:, 2].min() > 0
