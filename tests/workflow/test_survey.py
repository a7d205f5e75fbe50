"""A folder of shapes, from its names to its page."""

import pandas as pd
import pytest
import shape_files as files
from PIL import Image
from support import phibench

from phibench.cases import InputError
from phibench.reports.tables.table import read_table
from phibench.workflow.planning.plan import Plan


def test_one_bad_file_does_not_stop_the_survey(tmp_path):
    (folder := tmp_path / "my shapes").mkdir()
    (
        files.washer(folder / "part.dxf"),
        files.disc(folder / "part.png"),
        files.bush(folder / "bush.step"),
    )
    (folder / "cut.stl").write_bytes(files.torus(tmp_path / "a.stl").read_bytes()[:999])
    (folder / "notes.txt").write_text("no shape")
    settings = ["cases=my shapes/", "methods=phifem-dual,fem", "levels=12,20", "repeats=0"]
    done = phibench("run", "--cores", 2, "--config", *settings, "race=quick", cwd=tmp_path)
    assert done.returncode == 1 and "left out: my shapes/cut.stl" in done.stderr, done.stderr

    table = read_table(tmp_path / "results" / "results.csv")
    statuses = table.groupby("case").status.agg(set).to_dict()
    assert statuses == {"cut": {"failed"}} | {
        name: {"ok"} for name in ("bush", "part-dxf", "part-png")
    }
    verdict = pd.read_csv(tmp_path / "results" / "verdict.csv")
    assert len(verdict) == 8 and (verdict.time.isna() == verdict.message.notna()).all()
    page = (tmp_path / "results" / "survey.html").read_text()
    for text in ("Of 3 shapes", "Of 6 fitted meshes, gmsh made 6", "cut.stl: this is no complete"):
        assert text in page
    assert "survey.profiles.svg" in page and "survey.gallery1.svg" in page
    assert "The problem on bush, part-dxf and part-png is made up" in page


def test_names_that_clash_are_told_apart_and_an_edited_shape_is_solved_again(tmp_path, write_case):
    write_case().rename(tmp_path / "a.yaml")
    for name in ("a.dxf", "a.DXF", "b.dxf", ".hidden.dxf"):
        files.washer(tmp_path / name)
    before = Plan({"cases": [str(tmp_path)]}).ladders
    assert set(before) == {"a", "a-dxf", "a-dxf-2", "b"}
    assert all(ladder.problem.case.name == name for name, ladder in before.items())
    files.washer(tmp_path / "b.dxf", inner=11)
    assert (
        before["b"].problem.load(check=True).shapes[0].token
        != before["b"].problem.case.shapes[0].token
    )


def test_a_lone_bad_shape_and_an_empty_folder_are_bad_input(tmp_path):
    with pytest.raises(InputError, match="holds no case file and no shape"):
        Plan({"cases": [str(tmp_path)]})
    (tmp_path / "empty.stl").touch()
    with pytest.raises(InputError, match=r"empty\.stl: the file is empty"):
        Plan({"cases": [str(tmp_path / "empty.stl")]})


def test_check_draws_each_condition_in_its_colour_and_lists_the_faces(tmp_path):
    done = phibench("check", "bracket", "--faces", "--draw", cwd=tmp_path)
    assert "80 × 48 × 64" in done.stdout and "face 4: area 768," in done.stdout
    pixels = (
        Image.open(tmp_path / "bracket-check.png")
        .convert("RGB")
        .resize((300, 300))
        .getcolors(10**5)
    )
    red = sum(count for count, (r, g, b) in pixels if r > 1.8 * g)
    blue = sum(count for count, (r, g, b) in pixels if b > 1.8 * r)
    assert red > 3000 and blue > 400  # far more than the legend has


def test_a_drawing_never_replaces_its_picture(tmp_path):
    before = files.disc(tmp_path / "disc.png").read_bytes()
    assert phibench("check", "disc.png", "--draw", "disc.png", cwd=tmp_path).returncode == 2
    assert (tmp_path / "disc.png").read_bytes() == before
