import shutil

import pytest
import shape_files as files
import yaml
from support import DISC, HOSTILE, ROOT, phibench

from phibench.workflow.planning.studies import STUDIES


def report_of(folder, settings, status=0):
    done = phibench("run", "--config", *(f"{k}={v}" for k, v in settings.items()), cwd=folder)
    assert done.returncode == status, done.stderr[-3000:]
    return folder / "results"


@pytest.fixture(scope="session")
def results(tmp_path_factory):
    """One report with every kind of page but a survey's."""
    folder = tmp_path_factory.mktemp("a report, é")
    probes = [{"name": HOSTILE[:60], "field": "von_mises", "at": [0.5, 0.5]}]
    probes += [{"name": "σ₁ ∇α 日本", "field": "displacement_x", "at": [0.5, 0.5]}]
    case = DISC | {"title": HOSTILE, "description": "bell \a " + "w" * 300, "probes": probes}
    (folder / "my $case; é.yaml").write_text(yaml.safe_dump(case | {"units": {"length": "µm"}}))
    (folder / ".benchmarks" / "machine").mkdir(parents=True)
    history = ROOT / "tests" / "data" / "benchmarks-format-1.json"
    shutil.copy(history, folder / ".benchmarks" / "machine")
    settings = {"size": "quick", "repeats": 0, "levels": "10,16", "studies": ",".join(STUDIES)}
    settings |= {"cases": "dirichlet,popcorn,my $case; é.yaml"}
    settings |= {"plugins": ROOT / "docs" / "examples" / "staircase.py"}
    settings |= {"methods": "phifem-dual,fem-curved,shifted-boundary,staircase"}
    return report_of(folder, settings)


@pytest.fixture(scope="session")
def survey(tmp_path_factory):
    (folder := tmp_path_factory.mktemp("survey") / "parts").mkdir()
    for inner in range(8, 13):
        files.washer(folder / f"washer-{inner}.dxf", inner=inner)
    (folder / "empty.stl").touch()
    settings = {"size": "survey", "cases": "parts", "methods": "phifem-dual,fem-curved"}
    return report_of(folder.parent, settings | {"race_degree": 2}, status=1)
