"""Pictures. One pixel is 1, from the lower left corner and with y upwards. Dark is the body."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from ....common.arrays import Array
from ....common.errors import InputError
from .. import limits
from ..limits import check_count
from ..options import NeedsOption, Options, picked
from .voxels import FILLED_EDGE, Voxels, cropped, edge_share, labelled

OPTIONS = "label", "smooth", "threshold", "invert", "time"
LEAST_CONTRAST = 0.1  # of black to white
FLAT = 0.9  # of the pixels: if the commonest few tones cover more, it is a drawing and no photo
THIRD_TONE = 0.2  # of the body: a tone that covers more may belong to it
_SUFFIXES = Image.registered_extensions()
Image.MAX_IMAGE_PIXELS = None  # our own limit stands in, with a plainer message


def read(path: Path, suffix: str, options: Options) -> Voxels:
    with Image.open(path, formats=[_SUFFIXES[suffix]]) as image:
        frames = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)  # a camera's preview
        image.seek(picked("time", options.time, frames, "frames", time=1))
        return voxels_of(image, options)


def voxels_of(image: Image.Image, options: Options) -> Voxels:
    check_count(image.width * image.height, limits.PIXELS, "pixels")
    steps, notes = _steps(image), []
    upright = ImageOps.exif_transpose(image)
    if options.label is None:
        mask, reading = _body(upright, options)
    else:
        values = np.asarray(upright if len(upright.getbands()) == 1 else upright.convert("L"))
        mask = labelled(values, options.label) ^ bool(options.invert)
        reading = f"took {'all but ' * bool(options.invert)}the label {options.label:g}"
    if steps[1] != 1:
        notes.append(f"took its pixels to be {steps[1]:.4g} high, as its resolution says")
    return cropped(
        mask[::-1].T, np.diag(steps), steps / 2, options, "picture", reading, tuple(notes)
    )


def _steps(image: Image.Image) -> Array:
    """A fax, for one, has pixels that are not square."""
    across, down = map(float, image.info.get("dpi", image.info.get("resolution", (1, 1))))
    if image.getexif().get(274, 1) > 4:  # it is shown turned
        across, down = down, across
    is_square = not (across > 0 and down > 0) or abs(across / down - 1) < 0.01
    return np.array([1, 1 if is_square else across / down], float)


def _greys(image: Image.Image, paper: str) -> tuple[Array, float]:
    """On paper of that colour where it is transparent; and the value of white."""
    if image.mode[0] in "IF":  # of more than 8 bits, which converting would clip
        grey = np.nan_to_num(np.asarray(image, float))
        if (clear := image.info.get("transparency")) is not None:
            grey[grey == clear] = 2**16 - 1 if paper == "white" else 0
        return grey, float(grey.max())
    if image.has_transparency_data:
        image = Image.alpha_composite(Image.new("RGBA", image.size, paper), image.convert("RGBA"))
    grey = np.asarray(image.convert("L"))
    if np.ptp(grey) <= LEAST_CONTRAST * 255:  # two colours may be equally bright
        grey = max([grey, *map(np.asarray, image.convert("RGB").split())], key=np.ptp)
    return grey, 255


def _body(image: Image.Image, options: Options) -> tuple[Array, str]:
    """By default, it is divided at the middle of its range."""
    grey, white = _greys(image, "black" if options.invert else "white")
    low, high = float(grey.min()), float(grey.max())
    if (level := options.threshold) is None:
        has_contrast = (low, high) == (0, 1) or high - low > LEAST_CONTRAST * white
        level = (low + high) / 2 if has_contrast else white / 2
    mask = (grey < level) ^ bool(options.invert)
    if not mask.any():
        lacks = "light" if options.invert else "dark"
        raise InputError(
            f"it has no {lacks} pixels, and {lacks} is the body. Its tones run from {low:g} to "
            f"{high:g}; the options `threshold` and `invert` say otherwise"
        )
    if options.invert is None and not mask.all() and edge_share(mask) > FILLED_EDGE:
        raise NeedsOption(
            "it is dark along most of its edge, so it may show a light part on a dark ground, or a "
            f"dark plate with holes. The option `invert: true` takes the {(~mask).sum():,} light "
            f"pixels for the body, and `invert: false` the {mask.sum():,} dark ones",
            invert=False,
        )
    if options.threshold is None and grey.dtype == np.uint8:
        _check_tones(grey, mask, level)
    side = "of at least" if options.invert else "below"
    return mask, f"took the {'light' if options.invert else 'dark'} pixels, {side} {level:g}"


def _check_tones(grey: Array, mask: Array, level: float) -> None:
    """A drawing may have a third tone, such as a pale fill within a black outline."""
    counts = np.array(Image.fromarray(grey).histogram())
    if counts[commonest := np.argsort(-counts)[:4]].sum() < FLAT * grey.size:
        return
    is_dark = grey[mask][0] < level
    others = [
        own
        for own in commonest
        if (own < level) != is_dark and counts[own] > THIRD_TONE * mask.sum()
    ]
    if others and np.ptp(others) > LEAST_CONTRAST * 255:
        third, paper = (min(others), max(others)) if is_dark else (max(others), min(others))
        raise NeedsOption(
            f"{counts[third]:,} of its pixels have the middle tone {third}, and may be body or "
            f"ground. The option `threshold: {(third + paper) / 2:.0f}` takes them for the body, "
            f"and `threshold: {level:g}` leaves them out",
            threshold=level,
        )
