"""Where generated files go."""

from pathlib import Path

RESULTS = Path("results")


def mesh_file(case: str, kind: str, n: int) -> Path:
    return RESULTS / "meshes" / case / f"{kind}-{n}.vtu"


def fields_file(case: str, method: str, n: int) -> Path:
    return RESULTS / "fields" / case / f"{method}-{n}.vtu"
