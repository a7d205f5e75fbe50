"""Limits that turn an unreasonable shape file into a quick refusal, and the shared refusals."""

from ...common.errors import InputError

SHAPE_BYTES = 2_000_000_000  # of a surface, a scan or a picture
DRAWING_BYTES = 200_000_000  # of a CAD part or an outline
TRIANGLES = 10_000_000
FACE_CORNERS = 20_000  # of one concave face
VOXELS = 600_000_000
PIXELS = 150_000_000
FILES = 20_000  # of one scan
CURVES = 200_000  # lines, arcs and spans of splines in an outline, with all copies placed
POINTS = 5_000_000  # of an outline, once its curves are short straight lines
CROSSINGS = 1_000_000  # of those lines

# What no count foresees, such as a library that loops, ends at a limit of time or memory.
SECONDS, SECONDS_PER_MB = 60, 50
SCAN_SECONDS = 900  # since a small file may unpack to many voxels
MEMORY_SHARE = 0.8  # of the machine's


def check_count(count: float, limit: int, things: str) -> None:
    if count > limit:
        raise InputError(f"it has {count:,.0f} {things}, over the limit of {limit:,}")


def unreadable(suffix: str) -> str:
    return f"this is no complete {suffix} file: it is truncated, damaged or of another kind"
