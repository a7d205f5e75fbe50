"""CAD parts, and how a case file uses its shapes."""

import pickle

import numpy as np
import pytest
from PIL import Image
from shape_files import ball_voxels, bush, cad, dicom, disc, heat_in, read, refusal, torus, washer
from support import solved

from phibench.cases import InputError, load_case
from phibench.cases.sampling import doubts
from phibench.geometry.files.reading import READERS
from phibench.reports.analysis.doubts import misread_note
from phibench.reports.analysis.facts import Facts
from phibench.workflow.planning.runs import Problem
from phibench.workflow.planning.sources import sources

HELD = [{"at": "boundary", "temperature": 0}]


@pytest.mark.parametrize("name", ["bush.step", "bush.brep"])
def test_a_bush_has_its_distance_and_four_faces(tmp_path, name):
    path = bush(tmp_path / name).rename(tmp_path / name.upper())
    points = np.random.default_rng(0).uniform(-30, 40, (3000, 3))
    beyond = np.abs([np.hypot(*points[:, :2].T) - 15, points[:, 2] - 15]).T - [5, 15]
    true = np.linalg.norm(beyond.clip(0), axis=1) + beyond.max(axis=1).clip(max=0)
    shape = read(path)
    assert shape.distance(points).distances == pytest.approx(true, abs=shape.skin.tolerance)
    assert shape.skin.face_count == 4 and not shape.repairs


def test_a_step_file_in_metres_comes_in_millimetres(tmp_path):
    path = cad(tmp_path / "block.step", lambda occ: occ.addBox(1, 0, 0, 0.1, 0.2, 0.3))
    path.write_text(path.read_text().replace(".MILLI.,.METRE.", "$,.METRE."))
    assert read(path).skin.bounds == pytest.approx(np.array([[1000, 1100], [0, 200], [0, 300]]))


def test_solids_that_touch_or_overlap_are_fused(tmp_path):
    def build(occ):
        for start in (0, 2, 3, 9):
            occ.addBox(start + 1e4, 0, 0, 2, 1, 1)

    shape = read(cad(tmp_path / "four.step", build))
    assert shape.skin.volume == pytest.approx(7) and shape.skin.face_count == 12
    assert shape.repairs == ("fused 4 solids",)


@pytest.mark.parametrize("name", ["bush.step", "bush.brep", "washer.dxf", "disc.png"])
def test_a_truncated_file_is_refused(tmp_path, name):
    path = {"bush": bush, "washer": washer, "disc": disc}[name.split(".")[0]](tmp_path / name)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    assert "truncated" in refusal(path)


@pytest.mark.parametrize("suffix", READERS)
def test_an_empty_or_mislabelled_file_is_refused(tmp_path, suffix):
    (path := tmp_path / f"wrong{suffix}").touch()
    assert "empty" in refusal(path)
    other = disc(tmp_path / "a.png") if suffix != ".png" else disc(tmp_path / "a.bmp")
    for data in (other.read_bytes(), b"<html>Not found</html>\n" * 20):
        path.write_bytes(data)
        assert "of another kind" in refusal(path)


def test_a_cad_file_without_a_solid_is_refused(tmp_path):
    assert "no solid" in refusal(
        cad(tmp_path / "sheet.step", lambda occ: occ.addDisk(0, 0, 0, 1, 1))
    )


def loose(build):
    """Its solids, as their faces alone."""
    return lambda occ: [build(occ), occ.remove(occ.getEntities(3))]


def nested(occ):
    for side in (5, 3, 1):
        occ.addBox(*[-side / 2] * 3, side, side, side)


def beside_a_sheet(occ):
    occ.addBox(0, 0, 0, 1, 1, 1), occ.addRectangle(2, 0, 0, 2, 2)


LOOSE_FACES = {
    "sewed 1 loose face": (loose(lambda occ: occ.addSphere(0, 0, 0, 1)), 4 / 3 * np.pi),
    "sewed 3 loose faces": (loose(lambda occ: occ.addCylinder(0, 0, 0, 0, 0, 2, 1)), 2 * np.pi),
    "sewed 18 loose faces": (loose(nested), 125 - 27 + 1),
    "left out 1 loose face around no volume, 40 % of the area": (beside_a_sheet, 1),
}


@pytest.mark.parametrize("note", LOOSE_FACES)
def test_loose_faces_are_sewn_or_named(tmp_path, note):
    build, volume = LOOSE_FACES[note]
    shape = read(cad(tmp_path / "faces.step", build))
    assert shape.skin.volume == pytest.approx(volume, rel=1e-3) and shape.repairs == (note,)
    assert solved(tmp_path / "faces.step", "fem", 10)["l2"] < 0.2


def test_an_assembly_of_several_files_is_refused(tmp_path):
    text = (path := bush(tmp_path / "assembly.step")).read_text()
    other = "DATA;\n#9999=DOCUMENT_FILE('bolt.STP','','',#1,'',$);"
    path.write_text(text.replace("DATA;", other))
    assert "refers to 'bolt.STP'" in refusal(path)


def test_a_case_file_of_a_shape_alone_gives_it_options(tmp_path):
    Image.fromarray(np.hypot(*np.indices((50, 50)) - 24.5) < 20).save(tmp_path / "mask.png")
    assert "{file: mask.png, OPTION: VALUE}" in refusal(tmp_path / "mask.png")
    text = "format: 1\nshapes: {part: {file: mask.png, invert: True, scale: 2}}\nn: [20]"
    (path := tmp_path / "mask.yaml").write_text(text)
    case = load_case(path)
    assert case.shapes[0].skin.volume == pytest.approx(1600 * np.pi, rel=0.01)
    assert list(case.n) == [20] and solved(path, "cutfem", 20)["l2"] < 0.01


def test_a_case_with_loads_still_opens_if_its_shape_has_two_readings(tmp_path, write_case):
    Image.fromarray(np.hypot(*np.indices((50, 50)) - 24.5) < 20).save(tmp_path / "plate.png")
    case = load_case(write_case(**heat_in("plate.png", conditions=HELD)))
    assert case.shapes[0].skin.volume == pytest.approx(2500 - 400 * np.pi, rel=0.01)
    assert "assumed `invert: false`" in case.repairs and misread_note([Facts.of(case)])
    assert "`invert: true` takes" in doubts(case)[0]
    assert "`invert: true` takes" in refusal(tmp_path / "plate.png")
    told = {"part": {"file": "plate.png", "invert": False}}
    assert not doubts(load_case(write_case(**heat_in("", shapes=told, conditions=HELD))))


def test_a_folder_of_dicom_slices_is_one_shape(tmp_path):
    folder = dicom(tmp_path / "knee.1", ball_voxels((2, 2, 2)).astype(np.int16), 2 * np.eye(3))
    washer(tmp_path / "washer.dxf"), (tmp_path / "other").mkdir()
    assert [source.name for source in sources([str(folder)])] == ["knee-1"]
    assert [source.name for source in sources([str(tmp_path)])] == ["knee-1", "washer"]
    assert Problem(str(folder)).fingerprint and load_case(folder).dim == 3


def test_the_box_holds_what_the_shapes_bound(tmp_path, write_case):
    shapes = {"a": str(washer(tmp_path / "a.dxf")), "b": {"file": "a.dxf", "shift": [30, 0]}}

    def spans(boundary):
        keys = heat_in("", shapes=shapes, boundary=boundary, conditions=HELD)
        return load_case(write_case(**keys)).geometry.box[0]

    assert spans("max(a, -b)") == pytest.approx([-26.85, 26.85])
    assert spans("min(a, b)") == pytest.approx([-27.96, 57.96])
    assert spans("max(a, b, y)") == pytest.approx([3.15, 26.85])
    for boundary in ("-a", "min(a, x)", "a - 2"):
        with pytest.raises(InputError, match=r"box: .* do not bound the body"):
            spans(boundary)


FAULTS = {
    "shapes.part: gone.stl: cannot read": {"shapes": {"part": "gone.stl"}},
    "must end in one of .step": {"shapes": {"part": "part.sldprt"}},
    "for scans and pictures only": {"shapes": {"part": {"file": "bush.step", "label": 1}}},
    "`layers` is for DXF": {"shapes": {"part": {"file": "bush.step", "layers": "a"}}},
    "a whole number from 1, or z": {"shapes": {"part": {"file": "a.nii", "time": 0}}},
    "expected true or false": {"shapes": {"part": {"file": "bush.step", "invert": "maybe"}}},
    "Did you mean 'scale'": {"shapes": {"part": {"file": "bush.step", "scal": 1}}},
    "'x' already has a meaning": {"shapes": {"x": "bush.step"}},
    "constants.part: 'part' already": {"constants": {"part": 1}},
    "this shape is 3D, and the case 2D": {"box": [[0, 1], [0, 1]]},
    "faces 1 to 4, and no face 5": {"conditions": [{**HELD[0], "faces": [2, 5]}]},
    "on a CAD part": {"shapes": {"part": "torus.stl"}, "conditions": [{**HELD[0], "faces": 1}]},
    "no curvature": {"exact": "part^2"},
    "nothing holds": {"conditions": [{"at": "boundary", "faces": 1, "flux": 1}]},
    "outside the body": {"probes": [{"name": "p", "field": "temperature", "at": [0, 0, 9]}]},
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named(tmp_path, write_case, message):
    bush(tmp_path / "bush.step"), torus(tmp_path / "torus.stl", 12)
    with pytest.raises(InputError, match=message):
        load_case(write_case(**heat_in("bush.step", conditions=HELD) | FAULTS[message]))


def test_each_piece_of_a_shape_must_be_held(tmp_path, write_case):
    cad(tmp_path / "two.step", lambda occ: [occ.addBox(x, 0, 0, 1, 1, 1) for x in (0, 1.001)])
    with pytest.raises(InputError, match=r"nothing holds the piece of the body around \([12]\."):
        load_case(write_case(**heat_in("two.step", conditions=[{**HELD[0], "where": "x - 0.5"}])))


def test_a_case_keeps_its_shape_when_it_is_sent_to_a_worker(tmp_path):
    case = load_case(washer(tmp_path / "washer.dxf"))
    sent = pickle.loads(pickle.dumps(case))
    assert sent.shapes == case.shapes == sent.geometry.shapes
    assert sent.geometry.level_set(np.array([15.0, 0])) == pytest.approx(-5, abs=1e-4)


def test_the_data_of_a_shape_by_itself_are_right_on_its_boundary_only(tmp_path):
    case = load_case(washer(tmp_path / "washer.dxf"))
    turn = np.exp(1j * np.linspace(0, 6, 50))
    rim, within = (np.column_stack([r * turn.real, r * turn.imag]) for r in (25, 17))
    data, exact = case.conditions[0].value[0], case.sides[0].exact
    assert data(rim) == pytest.approx(exact(rim), abs=5e-7)
    assert np.abs(data(within) - exact(within)).max() > 0.3


@pytest.mark.parametrize("boundary", ["part", "max(part, 3 - hypot(y, z - 15))"])
def test_a_plug_in_that_knows_only_where_finds_the_faces(tmp_path, write_case, boundary):
    conditions = [{**HELD[0], "faces": [1], "where": "z - 20"}, {"at": "boundary", "flux": 1}]
    path = bush(tmp_path / "bush.step")
    case = load_case(write_case(**heat_in(path, boundary=boundary, conditions=conditions)))
    points = case.geometry.surface_points
    outer = (np.hypot(*points[:, :2].T) > 19.98) & (points[:, 2] < 20)
    assert outer.mean() > 0.2
    assert ((case.conditions[0].where(points) < 0) != outer).mean() < 0.01
    assert ((case.match("surface", points) == 0) != outer).mean() < 0.01
