"""Scans and pictures lie where their headers say, and keep their volumes."""

import gzip

import nibabel
import nrrd
import numpy as np
import pydicom
import pytest
import tifffile
from PIL import Image
from scipy import ndimage
from shape_files import ball_voxels, dicom, disc, nifti, read, refusal

from phibench.cases import InputError

BALL = 4 / 3 * np.pi * 20**3
SPACING = (0.8, 1.0, 2.0)


def as_nrrd(path, values, spacing):
    nrrd.write(str(path), values, {"space directions": np.diag(spacing), "space dimension": 3})
    return path


def as_tiff(path, values, spacing):
    described = {"spacing": spacing[2], "axes": "ZYX"}
    resolution = [1 / step for step in spacing[:2]]
    tifffile.imwrite(path, values.T, imagej=True, resolution=resolution, metadata=described)
    return path


WRITERS = {"a.nii": nifti, "b.NII.GZ": nifti, "c.nrrd": as_nrrd, "d.TIF": as_tiff}


def written(folder, name):
    path = WRITERS[name](folder / name.lower(), ball_voxels(SPACING), SPACING)
    return path.rename(folder / name)


@pytest.mark.parametrize("name", WRITERS)
def test_a_ball_with_unequal_spacing(tmp_path, name):
    skin = read(written(tmp_path, name)).skin
    assert skin.volume == pytest.approx(BALL, rel=0.01)
    assert np.linalg.norm(skin.points - 25, axis=1) == pytest.approx(20, abs=0.8)


def test_thick_slices_leave_no_terraces(tmp_path):
    spacing = (0.7, 0.7, 5)
    shape = read(nifti(tmp_path / "thick.nii", ball_voxels(spacing), spacing))
    assert shape.skin.volume == pytest.approx(BALL, rel=0.03)
    assert shape.skin.areas.sum() == pytest.approx(4 * np.pi * 20**2, rel=3e-3)
    assert shape.repairs == ("interpolated between thick slices",)


def test_a_label_that_touches_the_edge_is_closed_flat_in_a_mirrored_frame(tmp_path):
    values = ball_voxels((1, 1, 1))[:, :, :25] * 3
    values[:3, :3, :3] = 1
    path = nifti(tmp_path / "half.nii.gz", values, (-1, 1, 1), origin=(1000, 0, 0))
    shape = read(path, label=3)
    assert shape.skin.volume == pytest.approx((values == 3).sum(), rel=0.01)
    assert shape.skin.bounds[:, 1] == pytest.approx([995, 45, 24.5], abs=0.5)
    assert shape.skin.points[:, 2].max() == pytest.approx(24.5)
    assert shape.repairs == ("closed it at the edge of the scan",)
    assert "took all 2 labels" in read(path).repairs[0]
    with pytest.raises(InputError, match="no label 2; its values are 0, 1, 3"):
        read(path, label=2)


def test_smoothing_is_a_length_and_says_what_it_loses(tmp_path):
    values = np.zeros((40, 40, 40), np.uint8)
    values[5:35, 5:35, 10:17] = 1
    path = nifti(tmp_path / "plate.nii", values, (0.5, 0.5, 0.5))
    assert not read(path).repairs
    assert "smoothing changed its size by -" in read(path, smooth=2.2).repairs[0]
    with pytest.raises(InputError, match="leaves nothing"):
        read(path, smooth=10)


@pytest.mark.parametrize("name", ["a.png", "b.JPG", "c.bmp", "d.tiff", "e.gif"])
def test_a_disc_in_each_kind_of_picture(tmp_path, name):
    assert read(disc(tmp_path / name)).skin.volume == pytest.approx(np.pi * 80**2, rel=5e-5)


@pytest.mark.parametrize("mode", ["1", "L", "P", "RGBA", "I;16"])
def test_a_picture_starts_at_its_lower_left_corner(tmp_path, mode):
    dark = np.zeros((60, 100), bool)
    dark[10:30, 20:] = True  # near the top, and up to the right edge
    image = Image.fromarray(~dark).convert(mode) if mode != "I;16" else None
    if mode == "I;16":
        image = Image.fromarray(np.where(dark, 3000, 60000).astype(np.uint16))
    if mode == "RGBA":  # black all over, but transparent
        image = Image.fromarray(np.dstack([0 * dark] * 3 + [255 * dark]).astype(np.uint8))
    image.save(path := tmp_path / "bar.png")
    assert read(path).skin.bounds == pytest.approx(np.array([[20, 100], [30, 50]]), abs=0.1)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("share", [0.001, 0.6])
def test_a_truncated_scan_is_refused(tmp_path, name, share):
    data = (path := written(tmp_path, name)).read_bytes()
    path.write_bytes(data[: 3 + int(share * len(data))])
    assert "truncated" in refusal(path)


def test_an_empty_scan_and_a_blank_picture_are_refused(tmp_path):
    assert "empty" in refusal(nifti(tmp_path / "a.nii", np.zeros((4, 4, 4), np.uint8), (1, 1, 1)))
    assert "no dark pixels" in refusal(disc(tmp_path / "blank.png", radius=0))


def test_a_scan_beyond_the_limit_is_refused_from_its_header(tmp_path):
    header = nibabel.Nifti1Header()
    header.set_data_shape((30000, 30000, 30000))
    (path := tmp_path / "huge.nii.gz").write_bytes(gzip.compress(header.binaryblock + bytes(999)))
    assert "voxels, over the limit" in refusal(path)
    start = "NRRD0004\ntype: uchar\ndimension: 3\nencoding: gzip\nsizes: {}\n\n"
    (path := tmp_path / "huge.nrrd").write_text(start.format("9000 9000 9000"))
    assert "voxels, over the limit" in refusal(path)
    path.write_bytes(start.format("2 2 2").encode() + gzip.compress(bytes(10**7)))
    assert "more voxels than its header says" in refusal(path)


def test_a_slice_keeps_its_place_if_it_is_axial(tmp_path):
    values = ball_voxels((1, 1, 1))[:, :, 25:26]
    skin = read(nifti(tmp_path / "slice.nii", values, (-1, 2, 1), origin=(100, 7, 3))).skin
    assert skin.bounds.mean(axis=1) == pytest.approx([75, 57], abs=0.01)


def test_a_dicom_series_lies_where_the_same_nifti_file_does(tmp_path):
    values = 1000 * np.pad(ball_voxels((2, 1, 2.5)), [(0, 5), (9, 0), (0, 0)]).astype(np.int16)
    steps, origin = (2, -1, 2.5), (-30, 40, 500)
    folder = dicom(tmp_path / "ct", values, np.diag(steps), origin)
    same = nifti(tmp_path / "ct.nii", values, steps, origin)
    assert read(folder).skin.bounds == pytest.approx(read(same).skin.bounds)
    assert read(folder).skin.volume == pytest.approx(read(same).skin.volume)
    assert read(next(folder.glob("*_10")).rename(tmp_path / "slice.dcm")).dim == 2


def test_one_dicom_file_may_hold_every_slice(tmp_path):
    values = ball_voxels((1, 1, 2)).astype(np.int16)
    files = dicom(tmp_path / "ct", values, np.diag([1, 1, 2])).iterdir()
    slices = list(map(pydicom.dcmread, files))
    whole = slices[0]
    whole.set_pixel_data(np.array([own.pixel_array for own in slices]), "MONOCHROME2", 16)
    whole.PerFrameFunctionalGroupsSequence = [pydicom.Dataset() for _ in slices]
    for group, own in zip(whole.PerFrameFunctionalGroupsSequence, slices, strict=True):
        group.PlanePositionSequence = [pydicom.Dataset()]
        group.PlanePositionSequence[0].ImagePositionPatient = own.ImagePositionPatient
    whole.save_as(path := tmp_path / "whole.DCM")
    assert read(path).skin.points == pytest.approx(read(tmp_path / "ct").skin.points)


def test_a_dicom_folder_is_asked_about_or_refused_by_name(tmp_path):
    small = ball_voxels((2, 2, 2), 10).astype(np.int16)
    for number, name in enumerate(["bone", "soft"], 1):
        tags = {"SeriesNumber": number, "SeriesDescription": name}
        dicom(tmp_path / "disc" / name, small, 2 * number * np.eye(3), **tags)
    assert "1 (bone, 26 slices), 2 (soft, 26 slices)" in refusal(tmp_path / "disc")
    first, second = (read(tmp_path / "disc", series=number).skin.volume for number in (1, 2))
    assert second == pytest.approx(8 * first)
    file = next((tmp_path / "disc" / "soft").iterdir())
    file.write_bytes(file.read_bytes()[:-99])
    assert "truncated" in refusal(file.parent)


def cylinder_of_two_materials():
    values = 2000 + 900 * ball_voxels((1, 1, 1), 12).astype(np.int16)
    values += np.random.default_rng(0).integers(-5, 6, values.shape, np.int16)
    return values * (np.hypot(*np.indices(values.shape[:2]) - 25) < 24)[..., None]


def with_an_implant():
    values = 1000 * ball_voxels((1, 1, 1)).astype(np.int16)
    values += np.random.default_rng(0).integers(-5, 6, values.shape, np.int16)
    return values + np.int16(30_000) * ball_voxels((1, 1, 1), 3)


BALL_MASK = ball_voxels((2, 2, 2))
QUESTIONS = {
    "`invert: true`": lambda: 255 - 255 * BALL_MASK,
    "padding around what was scanned": cylinder_of_two_materials,
    "`threshold: 500` what is around": with_an_implant,
    "may be labels or a blurred": lambda: sum(ball_voxels((1, 1, 1), r) for r in range(9, 16)),
    "`threshold: 0`": lambda: BALL_MASK * np.sign(np.arange(26) - 12.5).astype(np.int8),
    "`time`, from 1 to 3": lambda: np.stack([BALL_MASK] * 3, axis=3),
}


@pytest.mark.parametrize("cure", QUESTIONS)
def test_a_scan_with_two_readings_is_asked_about(tmp_path, cure):
    assert cure in refusal(nifti(tmp_path / "doubt.nii", QUESTIONS[cure](), (1, 1, 1)))


def test_a_picture_with_two_readings_is_asked_about(tmp_path):
    radii = np.hypot(*np.indices((100, 100)) - 49.5)
    Image.fromarray(radii < 30).save(mask := tmp_path / "mask.png")
    assert "`invert: true` takes the 2,828 light" in refusal(mask)
    assert read(mask, invert=False).skin.volume == pytest.approx(100**2 - 2828, rel=1e-3)
    tones = np.select([radii < 27, radii < 30], [200, 0], 255).astype(np.uint8)
    Image.fromarray(tones).save(outlined := tmp_path / "outlined.png")
    assert "`threshold: 228`" in refusal(outlined)
    assert read(outlined, threshold=228).skin.volume == pytest.approx(2828, rel=1e-3)


def test_a_low_background_is_no_padding(tmp_path):
    values = ndimage.gaussian_filter(4000.0 * ball_voxels((1, 1, 1)), 2) - 3000
    shape = read(nifti(tmp_path / "signed.nii", values, (1, 1, 1)))
    assert shape.skin.volume == pytest.approx(BALL, rel=0.04)
    assert "padding" not in shape.description and "took the values above" in shape.description


def test_a_detached_header_reads_only_beside_itself_and_notices_new_voxels(tmp_path):
    start = "NRRD0004\ntype: uchar\ndimension: 3\nencoding: raw\nsizes: 26 26 26\ndata file: "
    (header := tmp_path / "ball.nhdr").write_text(start + "ball.raw\n")
    assert "'ball.raw', which is missing" in refusal(header)
    shapes = []
    for radius in (20, 10):
        (tmp_path / "ball.raw").write_bytes(ball_voxels((2, 2, 2), radius).tobytes())
        shapes.append(read(header))
    assert shapes[0].skin.volume > 7 * shapes[1].skin.volume
    header.write_text(f"{start}{tmp_path / 'ball.raw'}\n")
    assert "outside its folder" in refusal(header)
    header.write_text(f"{start}slice%4294967295d.raw 0 25 1\n")
    assert "no pattern of names" in refusal(header)


@pytest.mark.parametrize("settings", [{"ome": True}, {"metadata": None}, {"compression": "lzw"}])
def test_a_tiff_that_has_lost_pages_is_refused(tmp_path, settings):
    tifffile.imwrite(path := tmp_path / "cut.tif", BALL_MASK, **settings)
    path.write_bytes(path.read_bytes()[: int(0.9 * path.stat().st_size)])
    assert "truncated" in refusal(path)
