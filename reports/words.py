"""Numbers and lists, as they are written in sentences and tables."""

import math
from collections.abc import Iterable, Sequence

from ..common.errors import counted

SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
MISSING = "–"


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def share(count: int, total: int, noun: str = "case") -> str:
    if count == total:
        return {1: f"the one {noun}", 2: f"both {noun}s"}.get(total, f"all {counted(total, noun)}")
    return f"{count or 'none'} of {counted(total, noun)}"


def sentence(text: str) -> str:
    """φ stays a small letter."""
    return f"{text[:1].upper() if text[:1].isascii() else text[:1]}{text[1:]}."


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 1]}…"


def at_levels(levels: Iterable[float]) -> str:
    return f"at n = {listed([f'{n:g}' for n in sorted(set(levels))])}"


def scientific(value: float, decimals: int = 2) -> str:
    if not math.isfinite(value) or value == 0:
        return "0" if value == 0 else MISSING
    mantissa, exponent = f"{value:.{decimals}e}".split("e")
    power = f"10{str(int(exponent)).translate(SUPERSCRIPTS)}"
    return power if mantissa == "1" else f"{mantissa.replace('-', '−')}×{power}"


def short(value: float) -> str:
    """With a second digit only if it is not zero."""
    return scientific(value, int(f"{value:.1e}"[2:3] != "0"))


def with_uncertainty(value: float, uncertainty: float) -> str:
    """Both to the place of the uncertainty's second digit, and to at most six digits."""
    if not uncertainty > 0:
        return plain(value, 5)
    size = math.floor(math.log10(max(abs(value), uncertainty)))
    power = 0 if -3 <= size < 5 else size
    decimals = power - max(math.floor(math.log10(uncertainty)) - 1, size - 5)
    step = 10.0**-decimals
    numbers = round(value / 10**power, decimals), math.ceil(uncertainty / 10**power / step) * step
    text = " ± ".join(f"{own:.{max(decimals, 0)}f}" for own in numbers).replace("-", "−")
    return f"({text})×10{str(power).translate(SUPERSCRIPTS)}" if power else text


def plain(value: float, digits: int = 3) -> str:
    """In full, unless that would take many zeros."""
    if not 1e-4 <= abs(value) < 1e5:
        return scientific(value, digits - 1)
    return f"{value:.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}".replace("-", "−")
