"""A .geo file gives geometry, and nothing else."""

import numpy as np
import pytest
from support import HEAT, solved

from phibench.cases import InputError, load_case
from phibench.meshes.making import make_mesh
from phibench.meshes.mesh import MeshingError, signed_volumes

DISC = 'SetFactory("OpenCASCADE");\nDisk(1) = {0.5, 0.5, 0, Sqrt(1/8)};\n'
# With gmsh's default kernel, a loop and a macro.
ARCS = """\
DefineConstant[ r = {Sqrt(1/8), Min 0, Max 1, Name "Shape/radius"} ];
Macro Corner
  Point(i) = {0.5 + r * Cos(i * Pi/2), 0.5 + r * Sin(i * Pi/2), 0, 1e-2};
Return
Point(5) = {.5, 5e-1, 0, Mesh.MeshSizeMax};
For i In {1:4}
  Call Corner;
EndFor
For i In {1:4}
  arc~{i} = newc; Circle(arc~{i}) = {i, 5, i % 4 + 1}; arcs[i - 1] = arc~{i};
  Physical Curve(Sprintf("arc %g", i)) = {arc~{i}};
EndFor
Curve Loop(1) = {arc_1, arcs[{1:#arcs[] - 1}]};
Plane Surface(1) = {1};
"""


@pytest.fixture
def case_with(write_case, tmp_path):
    def load(script, check=True, **keys):
        (tmp_path / "part.geo").write_text(script, "utf-8")
        return load_case(write_case(cad={"geo": "part.geo"}, **keys), check=check)

    return load


def meshed(case, n=16):
    mesh = make_mesh(case, "fitted", n)
    return mesh.points.tolist(), mesh.cells.tolist()


@pytest.mark.parametrize("script", [DISC, ARCS], ids=["OpenCASCADE", "default kernel"])
def test_a_geo_file_gives_the_fitted_mesh(case_with, script):
    mesh = make_mesh(case_with(script), "fitted", 64)
    area = np.abs(signed_volumes(mesh.points[mesh.cells])).sum() / 2
    assert area == pytest.approx(np.pi / 8, rel=1e-3)
    assert mesh.timings["recover"] == 0
    assert solved(case_with(script).path, "fem-curved", 16, repeats=2)["l2"] < 1e-5


@pytest.mark.parametrize("script", [DISC, ARCS], ids=["OpenCASCADE", "default kernel"])
@pytest.mark.parametrize(
    "more",
    [
        '// Printed in 2020 by the System group, who Merge "files"\n/* Exit; é\n Save "a"; */',
        'Physical Surface("Include // Save") = {1}; Printed = 1; Printf("%g", Printed);',
        "Transfinite Curve{1} = 100 Using Progression 1.01;",
        "If (1) Transfinite Curve{:} = 4; Transfinite Surface{1}; EndIf Recombine Surface{1};",
        "MeshSize{PointsOf{Surface{1};}} = 0.01; Characteristic Length{1} = 0.001;",
        'Field[1] = MathEval; Field[1].F = "0.01"; Background Field = 1;',
        "Mesh.MeshSizeFactor = 0.3; Mesh.SubdivisionAlgorithm = 3; Mesh.Smoothing = 20;",
        "Mesh.MinimumCirclePoints = 200; Mesh.ElementOrder = 2; Mesh 2; Coherence Mesh;",
        "Color Red{Surface{1};} Recursive Color {9, 9, 9}{Surface{1};} Hide{Point{1};} a = 1;",
    ],
)
def test_n_alone_sets_the_mesh_and_comments_mean_nothing(case_with, script, more):
    assert meshed(case_with(script + more)) == meshed(case_with(script))


def test_layers_do_not_set_the_mesh_of_an_extrusion(case_with):
    keys = HEAT | {"box": [[0, 1], [0, 1], [0, 0.5]]}
    plain, layered = (
        meshed(case_with(ARCS + f"Extrude {{0, 0, 0.5}} {{Surface{{1}};{more}}}", **keys), 8)
        for more in ("", " Layers{{1, 9}, {0.5, 1}}; Recombine;")
    )
    assert layered == plain


def test_the_mesh_is_the_same_whatever_ran_before(case_with, write_case):
    def meshes():
        others = load_case("dirichlet"), load_case(write_case())
        return [meshed(case_with(ARCS)), meshed(case_with(DISC)), *map(meshed, others)]

    first = meshes()
    options = "Geometry.Tolerance = 0.05; Geometry.AutoCoherence = 0; Mesh.Smoothing = 30;\n"
    smaller = {"boundary": "hypot(x - 0.5, y - 0.5) - 0.25"}
    meshed(case_with(options + ARCS.replace("Sqrt(1/8)", "0.25"), **smaller))
    assert meshes() == first
    with pytest.raises(MeshingError):
        meshed(case_with(options + DISC + "For i In {1:2}\nLine(9) = {7, 8};\nEndFor"))
    assert meshes() == first


@pytest.mark.parametrize(
    ("more", "word"),
    [
        (
            'Field[1] = ExternalProcess; Field[1].CommandLine = "touch FILE";Background Field = 1;',
            "ExternalProcess",
        ),
        ('Field[1] = Structured; Field[1].FileName = "FILE";', "Structured"),
        ('CreateDir "FILE";', "CreateDir"),
        ('General.LogFileName = "FILE";', "General.LogFileName"),
        ('Printf("a") > "FILE";', "Printf"),
        ('a = "//"; SystemCall "touch FILE";', "SystemCall"),
        ('a = "/*"; Save "FILE"; b = "*/";', "Save"),
        ('Include "FILE";', "Include"),
        ('v() = ShapeFromFile("FILE");', "ShapeFromFile"),
        ("Plugin(NewView).Run;", "Plugin"),
        ("a = Rand(1);", "Rand"),
        ("Exit;", "Exit"),
        ("/* open", r"/\*' is never closed"),
    ],
)
def test_what_is_not_geometry_is_refused_by_line_and_word(case_with, tmp_path, more, word):
    script = DISC + more.replace("FILE", str(tmp_path / "made"))
    with pytest.raises(InputError, match=f"part.geo: line 3: '{word}"):
        case_with(script)
    with pytest.raises(InputError):
        meshed(case_with(script, check=False))
    assert not (tmp_path / "made").exists()


def test_neither_a_variable_nor_a_string_becomes_a_command(case_with, tmp_path):
    command = f"CreateDir '{tmp_path / 'made'}';"
    assert meshed(case_with(DISC + f'If (0)\na = "\nEndIf\n{command} //";\nEndIf'))
    with pytest.raises(MeshingError, match=r"part\.geo', line 3"):
        meshed(case_with(DISC + f"If (0) CreateDir = 1; EndIf {command}"))
    assert not (tmp_path / "made").exists()


def test_gmsh_speaks_of_the_users_file_and_names(case_with):
    with pytest.raises(MeshingError, match=r"'part\.geo', line 4: .*'width'"):
        meshed(case_with(DISC + "// too late\nheight = width;\nwidth = 1;"))
