"""Names stay text, and a faulty file costs only its own rows."""

import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest
import shape_files as files
from support import ROOT, phibench

SETTINGS = "size=quick", "methods=cutfem", "levels=6", "repeats=0", "race_degree=1"
PACKAGES = "common", "geometry", "cases", "meshes", "methods", "reports", "workflow"


def test_odd_names_and_a_users_own_files_end_no_run(tmp_path, write_case):
    """phibench itself is in a folder with braces, and so is the run."""
    package = tmp_path / "{code}" / "phibench"
    for name in PACKAGES:
        shutil.copytree(ROOT / name, package / name)
    (package / "__init__.py").touch()
    (work := tmp_path / "{work} $x").mkdir()
    (folder := work / "default").mkdir()
    write_case(title="x^{2}").rename(folder / "{a}.yaml")
    write_case().rename(folder / os.fsdecode(b"caf\xe9.yaml"))
    write_case(boundary="x^{2} - 1").rename(folder / "braces.yaml")
    files.washer(tmp_path / "w.dxf").rename(folder / os.fsdecode(b"rondelle-\xe9.dxf"))
    (folder / os.fsdecode(b"vid\xe9.stl")).touch()
    (work / "matplotlibrc").write_bytes(b"text.usetex: True\nbackend: nonsense\n# \xe9\n")
    (work / "gmsh.py").write_text("raise SystemExit('the wrong gmsh')")
    script = "import sys; from phibench.workflow.entry import main; sys.exit(main())"
    words = [sys.executable, "-P", "-c", script, "run", "--config", "cases=default", *SETTINGS]
    environment = os.environ | {"PYTHONPATH": str(package.parent)}
    done = subprocess.run(words, cwd=work, env=environment, capture_output=True, errors="replace")
    assert done.returncode == 1 and "3 of 5 files could not be used" in done.stderr, done.stderr[
        -3000:
    ]
    rows = pd.read_csv(work / "results" / "results.csv").set_index("case")
    solved = dict.fromkeys(("a", "caf"), "ok")
    assert rows.status.to_dict() == solved | dict.fromkeys(("braces", "rondelle", "vid"), "failed")
    assert "x^{2}" in rows.message["braces"] and "vid\ufffd.stl" in rows.message["vid"]
    assert "not in the encoding UTF-8; rename it" in rows.message["rondelle"]
    assert (work / "results" / "report.pdf").exists()


@pytest.mark.parametrize("name", ["2026_01", "part #2", "1e3", "{a: b}", "[x]", "a,b", "True"])
def test_a_name_on_the_command_line_stays_as_it_is(tmp_path, write_case, name):
    (tmp_path / name).mkdir()
    write_case().rename(tmp_path / name / "part.yaml")
    done = phibench("run", "--dry-run", "--config", f"cases={name}", cwd=tmp_path)
    assert "Racing on part" in done.stdout, done.stderr


def test_so_does_one_in_a_list_or_in_a_file(tmp_path, write_case):
    (tmp_path / "2026_01").mkdir()
    write_case().rename(tmp_path / "2026_01" / "a.yaml")
    write_case().rename(tmp_path / "part #2.yaml")
    (tmp_path / "mine.yml").write_text("cases: [2026_01, 'part #2.yaml']")
    for words in (["--config", "cases=part #2.yaml,2026_01"], ["--configfile", "mine.yml"]):
        done = phibench("run", "--dry-run", *words, cwd=tmp_path)
        assert "Racing on a\n" in done.stdout and "Racing on part-2" in done.stdout, done.stderr
