"""Scans and pictures, with voxels of 1 but where a manner is about their size."""

import gzip
import shutil

import imagecodecs
import nibabel
import nrrd
import numpy as np
import shapely
import tifffile
from PIL import Image
from pydicom import encaps, uid
from scipy import ndimage
from scipy.spatial.transform import Rotation
from shape_files import dicom, nifti

from . import HEIGHT, registry

FLAT, SOLID = {}, {}
flat, solid = registry(FLAT), registry(SOLID)
TURN = Rotation.from_rotvec([0.9, 0.4, 0.3]).as_matrix()


def pixels(part, steps=(1, 1)):
    """Along x and y."""
    x, y = (np.indices((100 // np.array(steps)).astype(int)).T + 0.5).T * np.reshape(
        steps, (2, 1, 1)
    )
    return shapely.contains_xy(part, x, y)


def voxels(part, steps=(1, 1, 1)):
    prism = np.repeat(pixels(part, steps[:2])[..., None], HEIGHT // steps[2], axis=2)
    return np.pad(prism, [(0, 0), (0, 0), (3, 3)]).astype(np.uint8)


def noisy(values):
    return (values + np.random.default_rng(0).normal(0, 8, values.shape)).astype(np.int16)


def _with_affine(path, values, axes):
    affine = np.eye(4)
    affine[:3, :3] = axes
    nibabel.save(nibabel.Nifti1Image(values, affine), path := path.with_suffix(".nii"))
    return path


FLAT["oblique"] = lambda path, part: _with_affine(
    path, 1 * pixels(part).astype("u1")[..., None], TURN
)
FLAT["sagittal"] = lambda path, part: _with_affine(path, pixels(part).astype("u1")[None], np.eye(3))
FLAT["coronal"] = lambda path, part: _with_affine(
    path, pixels(part).astype("u1")[..., None], np.eye(3)[[0, 2, 1]]
)


def _nifti_manner(name, values, **options):
    SOLID[name] = lambda path, part: (
        nifti(path.with_suffix(".nii"), values(voxels(part)), (1, 1, 1)),
        options,
    )


def _in_a_circle(values, padding):
    is_scanned = np.hypot(*np.indices(values.shape[:2]) - 49.5) < 49
    return np.where(is_scanned[..., None], values, padding).astype(np.int16)


def _in_colour(mask):
    colours = np.zeros(mask.shape, [("R", "u1"), ("G", "u1"), ("B", "u1")])
    colours["G"] = 200 * mask
    return colours


_nifti_manner("negative_label", lambda mask: -mask.astype(np.int16))
_nifti_manner("labels", lambda mask: mask * (1 + np.arange(100)[:, None, None] // 9).astype("u1"))
_nifti_manner("padding", lambda mask: _in_a_circle(noisy(1040.0 * mask - 1000), -3024))
_nifti_manner("water", lambda mask: 1000 * mask.astype(np.int16) - 1000)
_nifti_manner("not_a_number", lambda mask: np.where(mask, 1.0, np.nan))
_nifti_manner(
    "per_cent", lambda mask: ndimage.gaussian_filter(100.0 * mask, 1).round().astype("u1")
)
_nifti_manner(
    "few_greys", lambda mask: ndimage.gaussian_filter(40.0 * mask, 1).round().astype("u1")
)
_nifti_manner("colour", _in_colour)
_nifti_manner("threshold", lambda mask: _in_a_circle(noisy(900.0 * mask + 2000), 0), threshold=2450)
_nifti_manner("dark", lambda mask: 255 - 255 * mask, invert=True)
_nifti_manner("second_time", lambda mask: np.stack([0 * mask, mask], axis=3), time=2)


@solid
def scaled_labels(path, part):
    image = nibabel.Nifti1Image(voxels(part) * np.repeat([1.0, 4.0], 50)[:, None, None], np.eye(4))
    image.set_data_dtype(np.int16)
    nibabel.save(image, path := path.with_suffix(".nii"))
    return path


@solid
def nifti_2_in_mixed_case(path, part):
    data = nibabel.Nifti2Image(voxels(part), np.eye(4)).to_bytes()
    (path := path.with_suffix(".Nii.Gz")).write_bytes(gzip.compress(data, 1))
    return path


def _nrrd_manner(name, values, header, suffix=".nrrd", manners=SOLID):
    def write(path, part):
        nrrd.write(
            str(path := path.with_suffix(suffix)), values(part), dict(header), compression_level=1
        )
        return path

    manners[name] = write


def _layers(part):
    mask, is_left = voxels(part), np.arange(100)[:, None, None] < 60
    return np.stack([mask * is_left, mask * is_left[::-1]])


_DIRECTIONS = {"space": "left-posterior-superior", "space directions": [[np.nan] * 3, *TURN]}
_EXTENT = {"axis mins": [0, 0, 0], "axis maxs": [100, 100, 36], "centerings": ["cell"] * 3}
_nrrd_manner("detached", voxels, {}, ".nhdr")
_nrrd_manner("layers", _layers, _DIRECTIONS | {"kinds": ["list"] + ["domain"] * 3})
_nrrd_manner("extent", lambda part: voxels(part, (1, 1, 2)), _EXTENT)
_nrrd_manner("one_time", lambda part: voxels(part)[..., None], {"spacings": [1, 1, 1, np.nan]})
_nrrd_manner("nrrd_units", voxels, {"spacings": [1, 1, 1000], "units": ["mm", "mm", "um"]})
_nrrd_manner(
    "nrrd_colour",
    lambda part: np.multiply.outer([9, 200, 90], pixels(part)).astype("u1"),
    {"kinds": ["RGB-color", "domain", "domain"]},
    manners=FLAT,
)


def _slice_files(line):
    def write(path, part):
        names = []
        for number, page in enumerate((mask := voxels(part)).T):
            names.append(f"slice{number:02d}.raw")
            (path.parent / names[-1]).write_bytes(b"skipped\n" + page.tobytes())
        header = f"NRRD0004\ntype: uchar\ndimension: 3\nsizes: 100 100 {mask.shape[2]}\n"
        header += f"encoding: raw\nline skip: 1\ndata file: {line(names)}\n"
        (path := path.with_suffix(".nhdr")).write_text(header)
        return path

    return write


SOLID["listed_files"] = _slice_files(lambda names: "\n".join(["LIST", *names]))
SOLID["numbered_files"] = _slice_files(lambda names: f"slice%02d.raw 0 {len(names) - 1} 1")


def _tiff_manner(name, values, options=None, **settings):
    def write(path, part):
        tifffile.imwrite(path := path.with_suffix(".tif"), values(255 * voxels(part).T), **settings)
        return path, options or {}

    SOLID[name] = write


_OME = {"axes": "ZYX", "PhysicalSizeX": 1, "PhysicalSizeY": 1, "PhysicalSizeZ": 1000}
_IMAGEJ = {"axes": "ZYX", "unit": "micron", "zunit": "nm", "spacing": 1000}
_tiff_manner("bits", lambda a: a > 0)
_tiff_manner("slices_as_channels", np.asarray, {"channel": "z"}, imagej=True)
_tiff_manner("lzw", np.asarray, compression="lzw")
_tiff_manner("white_as_zero", np.invert, photometric="miniswhite")
_tiff_manner("planar", lambda a: np.stack([a] * 3, 1), photometric="rgb", planarconfig="separate")
_tiff_manner(
    "opacity", lambda a: np.stack([a | 255, a], 3), photometric="minisblack", extrasamples=[2]
)
_tiff_manner("ome_units", np.asarray, ome=True, metadata=_OME | {"PhysicalSizeZUnit": "nm"})
_tiff_manner("imagej_units", np.asarray, imagej=True, metadata=_IMAGEJ)
_tiff_manner(
    "second_channel",
    lambda a: np.stack([~a, a], 1),
    {"channel": 2},
    imagej=True,
    metadata={"axes": "ZCYX"},
)


@solid
def group_4(path, part):
    first, *others = map(Image.fromarray, voxels(part).T > 0)
    first.save(
        path := path.with_suffix(".tif"), compression="group4", save_all=True, append_images=others
    )
    return path


@solid
def page_by_page_with_a_thumbnail(path, part):
    with tifffile.TiffWriter(path := path.with_suffix(".tiff")) as file:
        file.write(np.zeros((9, 9), np.uint8), subfiletype=1)
        for page in voxels(part).T:
            file.write(page)
    return path


def _picture_manner(name, suffix, make, options=None, steps=(1, 1), **settings):
    def write(path, part):
        make(pixels(part, steps).T[::-1]).save(path := path.with_suffix(suffix), **settings)
        return path, options or {}

    FLAT[name] = write


def _painted(body, ground, kind=np.uint8):
    return lambda mask: Image.fromarray(np.array([ground, body], kind)[mask.astype(int)])


(_TURNED := Image.Exif())[274] = 6
_picture_manner(
    "fax", ".tif", _painted(0, 1, bool), steps=(1, 2), compression="group4", dpi=(200, 100)
)
_picture_manner("turned", ".tif", lambda mask: _painted(0, 255)(np.rot90(mask)[5:]), exif=_TURNED)
_picture_manner("clear_16_bits", ".png", _painted(1000, 0, np.uint16), transparency=0)
_picture_manner("equally_bright", ".png", _painted((0, 110, 0), (215, 0, 0)))
_picture_manner("light", ".png", _painted(255, 0), {"invert": True})
_picture_manner(
    "white_on_clear", ".png", _painted((255,) * 4, (255, 255, 255, 0)), {"invert": True}
)


@flat
def picture_of_doubles_with_a_thumbnail(path, part):
    with tifffile.TiffWriter(path := path.with_suffix(".tif")) as file:
        file.write(np.zeros((9, 9), np.uint8), subfiletype=1)
        file.write(1.0 - pixels(part))
    return path


def ct(part, steps=(1, 1, 1)):
    return _in_a_circle(noisy(1040.0 * voxels(part, steps) - 1000), -2000)


@solid
def dicom_oblique(path, part):
    return dicom(path, ct(part, (1, 1, 2)), TURN * [[1], [1], [2]])


@solid
def dicom_tilted_gantry(path, part):
    values = 1000 * voxels(part, (2, 1, 1)).astype(np.int16) - 1000
    return dicom(path, values, [[2, 0, 0], [0, 1, 0], [0, 0.4, 1]])


@solid
def dicom_disc(path, part):
    """With a scout view in another folder, and a slice missing."""
    dicom(path / "A" / "1", ct(part)[..., :2], np.eye(3)[[0, 2, 1]], SeriesNumber=1)
    folder = dicom(path / "A" / "2", ct(part), np.eye(3), SeriesNumber=2)
    next(folder.glob("*_14")).unlink()
    shutil.copy(next(folder.glob("*_9")), folder / "copy")
    (path / "README.TXT").write_text("Not for diagnosis")
    return path


def _packed(syntax, encode):
    def pack(data):
        picture = data.pixel_array
        data.file_meta.TransferSyntaxUID = syntax
        data.PixelData = encaps.encapsulate([bytes(encode(picture))])

    return lambda path, part: dicom(path, ct(part), np.eye(3), change=pack)


SOLID["dicom_lossless_jpeg"] = _packed(
    uid.JPEGLosslessSV1,
    lambda a: imagecodecs.jpeg8_encode(a.view("u2"), lossless=True, bitspersample=16),
)
SOLID["dicom_jpeg_ls"] = _packed(
    uid.JPEGLSLossless, lambda a: imagecodecs.jpegls_encode(a.view("u2"))
)
SOLID["dicom_jpeg_2000"] = _packed(
    uid.JPEG2000Lossless, lambda a: imagecodecs.jpeg2k_encode(a, codecformat="j2k")
)
