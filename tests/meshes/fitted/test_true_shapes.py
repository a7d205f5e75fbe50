"""Curved meshes made from φ, against areas, volumes and solutions that are known."""

from dataclasses import replace

import numpy as np
import pytest
from numpy import pi
from shape_files import heat_in, washer
from support import HEAT

from phibench.cases import load_case
from phibench.meshes.fitted.fidelity import misfit
from phibench.meshes.making import make_mesh
from phibench.meshes.mesh import MeshingError, determinant, signed_volumes
from phibench.methods.elements.curving import curved_nodes
from phibench.methods.elements.mapping import Sites, rule
from phibench.methods.elements.spaces import Space
from phibench.methods.measuring.harness import Trial
from phibench.methods.registry import find_method
from phibench.methods.task import Task

R = "hypot(x, y)"
U, V = "(0.8*x + 0.6*y)", "(0.8*y - 0.6*x)"
ROUNDED = "hypot(max(abs(x) - 0.6, 0), max(abs(y) - 0.4, 0)) - 0.2"
ELLIPSOID = "(x/0.8)^2 + (y/0.6)^2 + (z/0.4)^2 - 1"
AREAS = {
    "turned wall": (f"max(abs{U} - 0.7, abs{V} - 1e-6)", 2.8e-6),
    "smooth wall": ("(y - 0.01)^2 - 1e-8", 4e-4),
    "multiplied-out wall": ("y^2 - 0.02*y + 1e-4 - 1e-8", 4e-4),
    "ring": ("(x^2 + y^2 - 0.49) * (x^2 + y^2 - 0.4901)", 1e-4 * pi),
    "round gap": (f"1e-6 - abs({R} - 0.6)", 4 - 2.4e-6 * pi),
    "needle": ("(x/0.8)^2 + (y/1e-3)^2 - 1", 8e-4 * pi),
    "speck": ("hypot(x - 0.013, y - 0.3) - 1e-4", 1e-8 * pi),
    "wedge": ("max(abs(y) - 0.002*(x + 0.8), x - 0.8)", 0.002 * 1.6**2),
    "shallow corner": ("y - 0.01*abs(x - 0.1)", 2 + 0.005 * (1.1**2 + 0.9**2)),
    "tangent circles": (f"max({R} - 0.8, 0.4 - hypot(x - 0.4, y))", 0.48 * pi),
    "touching the walls": (f"{R} - 1", pi),
    "on the walls": ("max(abs(x) - 1, y - 0.3)", 2.6),
    "needle beside a wall": ("(x/0.8)^2 + ((y - 0.9997)/1e-4)^2 - 1", 8e-5 * pi),
    "one face twice": (f"max({R} - 0.6, x^2 + y^2 - 0.36)", 0.36 * pi),
    "flat of one edge": (f"max({R} - 0.7, x - 0.6999)", 0.49 * pi),
    "flat φ at the box": (f"min(y^2 - 1e-10, {R} - 0.5)", 0.25 * pi + 2e-5),
    "fillets": (ROUNDED, 1.76 + 0.04 * pi),
    "cardioid": (f"{R} - 0.4 - 0.4*x/({R} + 1e-30)", 0.24 * pi),
}
VOLUMES = {
    "turned ell": (f"max(abs{U} - 0.6, abs{V} - 0.6, abs(z) - 0.3, min({U}, {V}))", 0.648),
    "turned plate": (f"max(abs{U} - 0.6, {V}^2 - 1e-6, abs(z) - 0.5)", 2.4e-3),
    "tube": (f"max(abs({R} - 0.6) - 0.004, abs(z) - 0.3)", 2 * pi * 0.6 * 0.008 * 0.6),
    "cone": (f"max({R} - 0.5*(0.8 - z), -0.8 - z)", pi * 0.64 * 1.6 / 3),
    "tee": (f"min(hypot(y, z) - 0.5, max({R} - 0.5, -z))", 0.75 * pi - 1 / 3),
    "half ellipsoid": (f"max({ELLIPSOID}, z - 1e-3)", 0.128 * pi + 0.48e-3 * pi),
}


def heat(write_case, dim, boundary, **keys):
    return load_case(write_case(**HEAT | {"box": [[-1, 1]] * dim, "boundary": boundary} | keys))


def curved_measure(case, n, degree=2):
    """Of a mesh that gives no cause for a message, and has no cell turned over."""
    mesh = make_mesh(case, "fitted", n)
    task, space = Task(case, mesh, n, degree), Space(mesh, np.arange(len(mesh.cells)), degree)
    points, weights = rule(case.dim, 4)
    nodes = curved_nodes(task, space)[0][space.cell_nodes]
    jacobians = determinant(Sites(nodes, points).jacobians)
    jacobians *= np.sign(signed_volumes(space.corners))[:, None]
    assert jacobians.min() > 0
    assert not task.suspicions
    assert misfit(case, mesh, n) is None
    return (jacobians @ weights)[mesh.sides[:, 0]].sum()


def row_of(case, n):
    row = Trial(case, find_method("fem-curved"), n, 2).run().row
    assert (row["status"], row["message"]) == ("ok", "")
    return row


@pytest.mark.parametrize("name", AREAS)
def test_a_2d_mesh_has_the_area_of_the_body(write_case, name):
    boundary, area = AREAS[name]
    assert curved_measure(heat(write_case, 2, boundary), 16) == pytest.approx(area, rel=6e-5)


@pytest.mark.parametrize("name", VOLUMES)
def test_a_3d_mesh_has_the_volume_of_the_body(write_case, name):
    boundary, volume = VOLUMES[name]
    tolerance = 1e-3 if name == "half ellipsoid" else 1e-4  # CAD has no such solid
    assert curved_measure(heat(write_case, 3, boundary), 8) == pytest.approx(volume, rel=tolerance)


def test_the_box_may_cut_a_drawn_circle_where_it_begins(write_case, tmp_path):
    keys = heat_in(washer(tmp_path / "a.dxf"), box=[[-30, 30], [0, 30]], exact="x")
    area = curved_measure(load_case(write_case(**HEAT | keys)), 16)
    assert area == pytest.approx((25**2 - 10**2) * pi / 2, rel=2e-5)


def test_a_thin_layer_lies_between_its_interfaces(write_case):
    material = dict.fromkeys(("inside", "outside"), HEAT["material"])
    held = [{"at": "box", "temperature": "exact"}]
    layer = {"interface": f"abs({R} - 0.6) - 1e-4", "material": material, "conditions": held}
    area = curved_measure(heat(write_case, 2, None, **layer), 12, degree=3)
    assert area == pytest.approx(2.4e-4 * pi, rel=1e-7)


@pytest.mark.parametrize("dim", [2, 3])
def test_no_heat_crosses_a_slit(write_case, dim):
    ends = [{"at": "xmin", "temperature": 0}, {"at": "xmax", "temperature": 100}]
    probe = {"name": "cold", "field": "temperature", "at": [-0.1, 0, 0][:dim]}
    slit = "1e-5 - abs(x - 0.1*y - 0.0117)"
    case = heat(write_case, dim, slit, exact=None, conditions=ends, probes=[probe])
    assert row_of(case, 6)["probe_cold"] == pytest.approx(0, abs=1e-9)


def test_a_polyhedron_passes_the_patch_test_with_fluxes_on_its_faces(write_case):
    conditions = [
        {"at": "boundary", "where": "z + 0.29999", "temperature": "exact"},
        {"at": "boundary", "flux": "exact"},
    ]
    keys = {"exact": "x*y - z^2 + x", "conditions": conditions}
    assert row_of(heat(write_case, 3, VOLUMES["turned ell"][0], **keys), 6)["l2"] < 1e-9


@pytest.mark.parametrize(
    ("dim", "meshed", "meant", "words"),
    [
        (2, f"{R} - 0.8", f"max({R} - 0.8, 1e-5 - abs(x - 0.1))", "misses a thin wall, a gap"),
        (2, f"{R} - 0.8", f"max({R} - 0.8, 1e-4 - hypot(x - 0.1555, y))", "near (0.155"),
        (2, f"{R} - 0.8", f"max({R} - 0.8, x - 0.7)", "near (0."),
        (3, f"{R} - 0.8", f"max({R} - 0.8, 0.01 - hypot(x - 0.1, y))", "small hole"),
        (3, "max(abs(x), abs(y), abs(x + y) - 0.5) - 0.6", "max(abs(x), abs(y)) - 0.6", "an edge"),
    ],
)
def test_the_mesh_of_another_shape_is_a_misfit(write_case, dim, meshed, meant, words):
    mesh = make_mesh(heat(write_case, dim, meshed), "fitted", 8)
    assert words in misfit(heat(write_case, dim, meant), mesh, 8)


@pytest.mark.parametrize("name", ["flower", "crack-opening", "williams", "popcorn", "lame"])
def test_a_built_in_case_is_no_misfit(name):
    case = replace(load_case(name), cad=())
    assert misfit(case, make_mesh(case, "fitted", case.n[0]), case.n[0]) is None


def test_a_shell_that_would_need_millions_of_cells_is_refused(write_case):
    with pytest.raises(MeshingError, match="too thin for its curvature"):
        make_mesh(heat(write_case, 3, f"abs({R} - 0.6) - 2e-5"), "fitted", 8)
