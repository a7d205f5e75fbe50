"""Which voxels of a scan are the body.

A scan holds labels, probabilities or intensities. Labels are a few whole numbers, each of which
fills regions. The other two pass from low to high through the values between.
"""

import numpy as np
from skimage.filters import threshold_otsu

from ....common.arrays import Array
from ....common.errors import InputError
from ..options import NeedsOption, Options
from .voxels import FILLED_EDGE, edge_share, labelled

MOST_LABELS = 200  # a scan with more values holds intensities
MOST_SKINS = 20  # so few values in thin layers may still be labels
AIR = -1100, -900  # in Hounsfield's unit. A CT scanner pads its circle with lower values.
SOME_AIR = 0.02  # of the voxels within that circle
TWO_GROUPS = 0.85  # of the variance, if a threshold explains more. For one bell it is 0.64.
FEW = 0.01  # of the voxels
BINS = 256
SAMPLES = 100_000


def body(
    values: Array, options: Options, padding: tuple[float, float] | None, is_negative: bool
) -> tuple[Array, str, list[str]]:
    """The mask, how it was read if that is plain, and what was guessed.

    A negative is shown with its low values bright. Programs disagree on whether its body is what is
    bright or what is high, so it is the side that has less of the edge.
    """
    if options.label is not None:
        mask = labelled(values, options.label) ^ bool(options.invert)
        return mask, f"took {'all but ' * bool(options.invert)}the label {options.label:g}", []
    values, is_measured, guesses = _without_padding(values, padding)
    is_inverted, guess = bool(options.invert), ""
    if options.threshold is not None:
        mask, taken = values > options.threshold, f"the values above {options.threshold:g}"
    else:
        mask, taken, guess = _guessed(values, is_measured)
        is_inverted ^= is_negative and edge_share(mask) > 0.5 and not mask.all()
        if options.invert is None and not is_inverted:
            _check_edge(mask, values, taken)
    if is_inverted:
        mask, taken = ~mask, f"all but {taken}"
    mask = mask if is_measured is None else mask & is_measured
    if not mask.any():
        raise InputError(
            f"nothing is left if the body is {taken}: its values run from {values.min():g} to "
            f"{values.max():g}"
        )
    if guess:
        return mask, "", [*guesses, f"took {taken}; {guess}"]
    return mask, f"took {taken}", guesses


def _check_edge(mask: Array, values: Array, taken: str) -> None:
    """Among labels, 0 is always the background."""
    if edge_share(mask) <= FILLED_EDGE or mask.all():
        return
    low, high = values.min(), values.max()
    if values.dtype.kind != "f" and low == 0 and high <= MOST_LABELS:
        return
    as_distance = ". A signed distance needs `threshold: 0` too" if low < 0 < high else ""
    raise NeedsOption(
        f"{taken} fill its edge, so they may be a block with voids, or the background. The option "
        f"`invert: false` takes them for the body, and `invert: true` the rest{as_distance}",
        invert=False,
    )


def _without_padding(
    values: Array, padding: tuple[float, float] | None
) -> tuple[Array, Array | None, list[str]]:
    """The padding becomes the lowest value that was measured."""
    if values.dtype.kind not in "buif":
        raise InputError(f"its values are of the type {values.dtype}, and no real numbers")
    values = values.view(np.uint8) if values.dtype == bool else values
    if values.dtype.kind == "f" and not (is_finite := np.isfinite(values)).all():
        values = np.where(is_finite, values, values[is_finite].min(initial=0))
    if values.flat[0] < AIR[0] and _has_air(values):
        is_measured = values >= AIR[0]
    elif padding:
        is_measured = (values < padding[0]) | (values > padding[1])
    else:
        return values, None, []
    if is_measured.all() or not is_measured.any() or not np.ptp(rest := values[is_measured]):
        return values, None, []
    note = f"took the value {np.median(values[~is_measured]):g} for the scanner's padding"
    return np.where(is_measured, values, rest.min()), is_measured, [note]


def _has_air(values: Array) -> bool:
    """Its values pile up there, and do not merely pass through."""
    counts = np.histogram(values, [2 * AIR[0] - AIR[1], *AIR, np.inf])[0]
    return bool(counts[1] > max(SOME_AIR * counts[1:].sum(), 3 * counts[0]))


def _guessed(values: Array, is_measured: Array | None) -> tuple[Array, str, str]:
    """The mask, what it is, and the option that would change it if that was a guess."""
    low, high = values.min(), values.max()
    if low == high and not high:
        raise InputError("it is empty: every voxel is zero")
    is_between = (values > low) & (values < high)
    if not is_between.any() and (high or edge_share(values == 0) < 0.5):
        return values == high, f"the voxels of value {high:g}", ""
    if labels := _labels(values, is_between):
        if low < 0 < high:
            raise NeedsOption(
                f"its labels run from {low:g} to {high:g}, and a negative one may be a part or "
                "mean 'no data'. The option `threshold: 0` takes the positive ones, `label: 0` "
                "with `invert: true` all but 0, and `label` alone one of them",
                threshold=_otsu(values.ravel()),
            )
        if labels == 1:
            return values != 0, f"the voxels of value {low:g}", ""
        return values != 0, f"all {labels} labels", "`label` picks one"
    if low >= 0 and high <= 1:
        level = 0.5
    elif low == 0 and high == 100:  # a probability in per cent
        level = 50
    else:
        level = _otsu(measured := values.ravel() if is_measured is None else values[is_measured])
        _check_outliers(measured, level)
        _check_frame(values, level)
    return values > level, f"the values above {level:.4g}", "`threshold` sets another"


def _otsu(values: Array) -> float:
    """Otsu's method names the last bin of the lower group. Whole numbers get one bin each."""
    span = float(values.max()) - float(values.min())
    if values.dtype.kind != "f" and span <= 2**16:
        return float(threshold_otsu(values))
    counts, edges = np.histogram(values, BINS)
    middles = (edges[1:] + edges[:-1]) / 2
    last = int(np.searchsorted(middles, threshold_otsu(hist=(counts, middles))))
    # If a gap follows, the middle of that bin would split a group.
    return float(middles[last] if counts[last + 1 : last + 2].any() else edges[last + 1])


def _labels(values: Array, is_between: Array) -> int:
    """How many there are beside 0, or none if the values are no labels."""
    flat = values.ravel(order="K")
    if len(np.unique(flat[:: 1 + len(flat) // SAMPLES])) > MOST_LABELS + 1 or flat.all():
        return 0
    found = np.unique(flat[flat != 0])
    if len(found) > MOST_LABELS or (found % 1).any():
        return 0
    if found[0] < 0 and edge_share(values == 0) < 0.5:  # water in a CT phantom, and no background
        return 0
    if len(found) <= 3 or not _is_gradual(values, is_between):
        return len(found)
    if len(found) <= MOST_SKINS and found[0] > 0:
        raise NeedsOption(
            f"its {len(found)} values beside 0 lie in thin layers, and may be labels or a blurred "
            "edge. The option `threshold: 0` takes them all, and "
            f"`threshold: {found[-1] / 2:g}` the upper half",
            threshold=0,
        )
    return 0


def _is_gradual(values: Array, is_between: Array) -> bool:
    """Most of the voxels with a middle value have both a lower and a higher one beside them."""
    places = np.flatnonzero(is_between)
    index = np.array(np.unravel_index(places[:: 1 + len(places) // SAMPLES], values.shape))
    steps = np.concatenate([np.eye(values.ndim, dtype=int), -np.eye(values.ndim, dtype=int)])
    last = np.array(values.shape)[:, None] - 1
    beside = np.array([values[tuple((index + step[:, None]).clip(0, last))] for step in steps])
    own = values[tuple(index)]
    return bool(((beside.min(axis=0) < own) & (beside.max(axis=0) > own)).mean() > 0.5)


def _check_outliers(values: Array, level: float) -> None:
    """An implant, or one faulty voxel, may be so bright that the threshold singles it out."""
    is_low = values <= level
    if is_low.mean() > 1 - FEW and (second := _gap(values[is_low])) is not None:
        raise NeedsOption(
            "a few of its voxels are far brighter than the rest. The option "
            f"`threshold: {level:.5g}` takes those alone, and `threshold: {second:.4g}` what is "
            "around them too",
            threshold=level,
        )


def _check_frame(values: Array, level: float) -> None:
    """One value around a cylinder in which there are two materials may be padding, or air."""
    low = values.min()
    if values.flat[0] != low or ((is_low := values == low) != (values <= level)).mean() > 1e-3:
        return
    ends = (np.moveaxis(is_low, axis, 0) for axis in range(values.ndim))
    if values.ndim == 3 and not any((own == own[0]).all() for own in ends):
        return
    if (second := _gap(values[~is_low])) is not None:
        raise NeedsOption(
            f"its value {low:g} may be the background, or a padding around what was scanned. The "
            f"option `threshold: {low:g}` takes all above it, and `threshold: {second:.4g}` only "
            "the brighter of the two materials there",
            threshold=level,
        )


def _gap(values: Array) -> float | None:
    """The value midway between two clear groups, if they fall into such."""
    values = values[:: 1 + len(values) // (10 * SAMPLES)].astype(float)
    values = values.clip(max=np.quantile(values, 1 - FEW))
    if not np.ptp(values):
        return None
    share = (is_high := values > _otsu(values)).mean()
    if min(share, 1 - share) < FEW:
        return None
    low, high = values[~is_high].mean(), values[is_high].mean()
    is_clear = share * (1 - share) * (high - low) ** 2 > TWO_GROUPS * values.var()
    return float((low + high) / 2) if is_clear else None
