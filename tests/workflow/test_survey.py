"""A folder of shapes, from its names to its page."""

import os
import re
import subprocess

import pandas as pd
import pytest
import shape_files as files
from PIL import Image
from support import command, phibench

from phibench.cases import InputError
from phibench.reports.tables.table import read_table
from phibench.workflow.planning.plan import Plan

KILLER = """
import os
from phibench.methods.fitted import fem

NAME = "killer"
MESH = "fitted"

def solve(task):
    if task.case.name == "b":
        os.kill(os.getppid(), 9)  # as the kernel would, for lack of memory
    return fem.solve(task)
"""
SLOW = """
import time

NAME = "slow"
MESH = "grid"

def solve(task):
    time.sleep(600)
"""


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
    assert "Exception" not in done.stderr and "1 of 4 files could not be used" in done.stderr

    table = read_table(tmp_path / "results" / "results.csv")
    statuses = table.groupby("case").status.agg(set).to_dict()
    assert statuses == {"cut": {"failed"}} | {
        name: {"ok"} for name in ("bush", "part-dxf", "part-png")
    }
    verdict = pd.read_csv(tmp_path / "results" / "verdict.csv")
    assert len(verdict) == 8 and (verdict.time.isna() == verdict.message.notna()).all()
    page = (tmp_path / "results" / "survey.html").read_text()
    for text in (
        "the problem is made up and smooth",
        "Of 6 fitted meshes, gmsh made 6",
        "cut.stl: this is no complete",
    ):
        assert text in page
    assert "survey.profiles.svg" in page and "case-bush.thumbnail.png" in page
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


def test_a_survey_gives_each_shape_a_verdict_or_a_reason_and_can_report_what_it_has(tmp_path):
    (folder := tmp_path / "parts").mkdir()
    files.washer(folder / "a.dxf"), files.disc(folder / "b.png")
    (tmp_path / "slow.py").write_text(SLOW)
    settings = ["size=survey", "cases=parts", "plugins=slow.py", "methods=cutfem,fem-curved,slow"]
    words = ["run", "--config", *settings, "budget=9"]
    assert (done := phibench(*words, cwd=tmp_path)).returncode == 0, done.stderr[-3000:]
    verdict = pd.read_csv(tmp_path / "results" / "verdict.csv").set_index("method")
    assert set(verdict.target) == {0.01} and (verdict.error.drop("slow") <= 0.01).all()
    assert set(verdict.message["slow"]) == {
        "not reached within its budget of 3 s: no solve succeeded"
    }
    assert "On 2 shapes, some method used up" in (tmp_path / "results" / "index.html").read_text()

    files.washer(folder / "c.dxf", inner=11), files.washer(folder / "a.dxf", inner=12)
    assert (done := phibench(*words, "only_finished=true", cwd=tmp_path)).returncode == 0
    assert not re.search("Racing|Reading", done.stderr)
    assert set(pd.read_csv(tmp_path / "results" / "verdict.csv").case) == {"b"}
    assert "this report lacks 2 shapes" in (tmp_path / "results" / "index.html").read_text()
    planned = phibench(*words, "--dry-run", cwd=tmp_path).stdout
    assert sorted(re.findall(r"Racing on (\w+)", planned)) == ["a", "c"]


@pytest.mark.parametrize("size", ["survey", "quick"])
def test_a_job_that_is_killed_costs_only_its_own_shape(tmp_path, size):
    (folder := tmp_path / "parts").mkdir()
    files.washer(folder / "a.dxf"), files.washer(folder / "b.dxf")
    (tmp_path / "killer.py").write_text(KILLER)
    settings = [f"size={size}", "cases=parts", "plugins=killer.py", "methods=killer", "levels=8"]
    done = phibench("run", "--config", *settings, "race_degree=1", cwd=tmp_path)
    assert done.returncode == 1 and "The report has the rest" in done.stderr, done.stderr[-3000:]
    verdict = pd.read_csv(tmp_path / "results" / "verdict.csv").set_index("case")
    assert verdict.time["a"] > 0 and "broke down (killed by signal 9" in verdict.message["b"]
    assert "broke down" in (tmp_path / "results" / "case-b.html").read_text()


@pytest.mark.parametrize("size", ["survey", "default"])
def test_planning_opens_no_shape(tmp_path, size):
    """To open one of these pipes would take for ever."""
    (folder := tmp_path / "parts").mkdir()
    for number in range(30):
        os.mkfifo(folder / f"{number}.{('stl', 'step', 'yaml')[number % 3]}")
    words = command("run", "--dry-run", "--config", f"size={size}", "cases=parts")
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0 and done.stdout.count("Racing on") == 30


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"size": "survey"}, "needs shapes; add cases=FOLDER"),
        ({"budget": 9}, "only a survey has one"),
    ],
)
def test_a_faulty_survey_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Plan(settings)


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
