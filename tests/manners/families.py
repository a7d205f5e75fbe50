import zlib

from . import HEIGHT, cad, drawn_part, dxf, scans, surfaces, svg

FAMILIES = {  # the manners, the height, and the tolerance of the size
    "svg": (svg.MANNERS, 1, 1e-9),
    "dxf": (dxf.MANNERS, 1, 1e-9),
    "surface": (surfaces.MANNERS, HEIGHT, 1e-6),
    "cad": (cad.MANNERS, HEIGHT, 1e-9),
    "slice": (scans.FLAT, 1, 0.02),
    "scan": (scans.SOLID, HEIGHT, 0.03),
}
EVERY_MANNER = [(family, name) for family, (manners, *_) in FAMILIES.items() for name in manners]


def written(folder, family, name, seed):
    part = drawn_part([zlib.crc32(name.encode()), seed])
    found = FAMILIES[family][0][name](folder / "part", part)
    return part, *(found if isinstance(found, tuple) else (found, {}))
