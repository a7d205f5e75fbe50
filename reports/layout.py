"""Where generated files go, and where the templates and the data files are."""

from pathlib import Path

RESULTS = Path("results")
TEMPLATES = Path(__file__).resolve().parent / "templates"
PUBLISHED = TEMPLATES.with_name("published.csv")
CITATIONS = TEMPLATES.with_name("citations.csv")


def mesh_file(case: str, kind: str, n: int) -> Path:
    return RESULTS / "meshes" / case / f"{kind}-{n}.vtu"


def thumbnail_file(case: str) -> Path:
    return RESULTS / "figures" / f"case-{case}.thumbnail.png"


def reference_file(case: str) -> Path:
    return RESULTS / "references" / f"{case}.npz"


def fields_file(case: str, method: str, n: int) -> Path:
    return RESULTS / "fields" / case / f"{method}-{n}.vtu"
