"""What a method declares: its family, its degrees and its parameters."""

import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from support import ROOT, solved

from phibench.cases import InputError, load_case
from phibench.cases.schema import DEGREES, Parameters
from phibench.methods.registry import available_methods, find_method
from phibench.workflow.api import solve
from phibench.workflow.cli import dispatch
from phibench.workflow.planning.plan import Plan
from phibench.workflow.racing.race import race

# It reports its parameters as columns of its row.
METHOD = """
from phibench.methods.fitted import fem_curved

NAME = "mine"
MESH = "fitted"

def solve(task):
    task.facts.update(task.parameters)
    return fem_curved.solve(task)
"""
OWN = 'PARAMETERS = {"alpha": 1, "lumped": False, "rule": "gauss", "residual": 7, "N": 1}'


@pytest.fixture
def plugin(tmp_path):
    def write(*lines):
        (tmp_path / "mine.py").write_text("\n".join([METHOD, *lines]))
        return str(tmp_path / "mine.py")

    return write


def test_the_built_in_methods_keep_their_order_and_declare_themselves_rightly():
    methods = available_methods()
    known = ["phifem-direct", "phifem-dual", "phifem-dual-published", "fem", "fem-penalized"]
    known += ["fem-curved", "fem-graded", "cutfem", "shifted-boundary"]
    assert [name for name in methods if name in known] == known
    for method in methods.values():
        assert method.family and not method.ignored
        assert set(method.shared_parameters) <= set(Parameters.model_fields)


def test_a_new_built_in_method_is_one_file_and_reaches_the_report(tmp_path):
    package = tmp_path / "code" / "phibench"
    for name in ("common", "geometry", "cases", "meshes", "methods", "reports", "workflow"):
        shutil.copytree(ROOT / name, package / name)
    (package / "__init__.py").touch()
    lines = [METHOD, 'FAMILY = "fitted"', "DEGREES = {2: (3,)}", OWN]
    (package / "methods" / "fitted" / "mine.py").write_text("\n".join(lines))
    words = [sys.executable, "-m", "snakemake", "-s", package / "workflow" / "Snakefile"]
    words += ["results/index.html", "--config", "size=quick", "cases=dirichlet", "levels=6"]
    words += ["repeats=0", "methods=cutfem,mine", "parameters={alpha: 2}"]
    environment = os.environ | {"PYTHONPATH": str(package.parent)}
    done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    rows = pd.read_csv(tmp_path / "results" / "results.csv")
    assert list(rows.method) == ["mine", "cutfem"]
    assert rows.message[0] == "in 2D it offers degree 3, not 2"
    assert "mine" in (tmp_path / "results" / "index.html").read_text()
    assert "alpha = 2" in (tmp_path / "results" / "case-dirichlet.html").read_text()


def test_a_degree_that_the_method_lacks_gives_a_row_and_one_that_all_lack_an_error(plugin):
    path = plugin("DEGREES = {2: (2, 1)}")
    rows = [solve("dirichlet", path, 6, 3), solve("ball", path, 6, 1)]
    assert [(row["status"], row["message"]) for row in rows] == [
        ("unsupported", "in 2D it offers degree 1 or 2, not 3"),
        ("unsupported", "it offers no degree in 3D"),
    ]
    with pytest.raises(InputError, match=r"in 2D the degree is 1.* 8, not 9"):
        solve("dirichlet", path, 6, 9)
    with pytest.raises(InputError, match=r"degree: in 3D the degree is .*4"):
        Plan({"cases": "ball", "degree": "2,5"})


def test_the_race_and_the_studies_keep_to_a_methods_degrees_and_defaults(plugin, tmp_path):
    settings = {"size": "quick", "methods": "mine", "parameters": {"alpha": 3}}
    plan = Plan(settings | {"cases": "flower", "plugins": plugin("DEGREES = {2: (3,)}", OWN)})
    found = race(plan, "flower", [], None, tmp_path / "log")
    assert {(row["degree"], row["alpha"]) for row in found["trials"]} == {(3, 1)}
    assert {run.degree for run in plan.study_runs("degrees")} == {3}
    plan = Plan(settings | {"cases": "flower", "plugins": plugin("DEGREES = {3: (1,)}", OWN)})
    (row,) = race(plan, "flower", [], None, tmp_path / "log")["verdict"]
    assert row["message"] == "not applied: it offers no degree in 2D"


def test_a_case_the_config_and_overrides_set_a_plug_ins_own_parameters(plugin, write_case):
    def seen(row):
        return [row[name] for name in ("alpha", "lumped", "rule", "residual", "ghost")]

    path, case = plugin(OWN), write_case(parameters={"alpha": 0.5, "lumped": True, "ghost": 3})
    assert seen(solved(write_case(), path, 6)) == [1, False, "gauss", 7, 2]
    assert seen(solved(case, path, 6)) == [0.5, True, "gauss", 7, 3]
    changes = {"parameters": {"alpha": 4, "rule": "lobatto", "residual": 2}}
    row = solved(case, path, 6, overrides=changes)
    assert seen(row) == [4, True, "lobatto", 2, 3] and isinstance(row["alpha"], int)
    assert solved(write_case(parameters={"N": 5}), path, 6)["N"] == 5
    plan = Plan({"cases": str(case), "plugins": path, "levels": 6} | changes)
    assert seen(plan.runs(case.stem, "mine")[0].trial.run().row) == seen(row)


def test_a_parameter_is_refused_if_misspelt_or_of_another_kind_or_without_its_plug_in(
    plugin, write_case
):
    path, case = plugin(OWN), write_case(parameters={"alpha": 2})
    for given, message in (({"alpah": 1}, "Did you mean 'alpha'"), ({"alpha": "x"}, "default, 1")):
        with pytest.raises(InputError, match=message):
            solve(case, path, 6, overrides={"parameters": given})
        with pytest.raises(InputError, match=f"config: parameters.*{message}"):
            Plan({"plugins": path, "parameters": given})
    with pytest.raises(InputError, match="once that plug-in is named"):
        load_case(case)
    assert solved(case, "fem", 6, plugins=[path])
    assert dispatch(["check", str(case), "--plugin", path]) == 0


@pytest.mark.parametrize(
    "line",
    [
        "DEGREES = 45",
        "DEGREES = {2: 4, 3: 6}",
        "DEGREES = list(range(3))",
        'FAMILY = "Lagrange"',
        'FAMILY = ["CG", "DG"]',
        'PARAMETERS = {"form_compiler": {"optimize": True}}',
        "PARAMETERS = ()",
    ],
)
def test_an_older_plug_in_may_mean_something_else_by_those_names(plugin, line):
    method = find_method(plugin(line))
    assert (method.family, method.degrees, method.own_parameters) == (None, DEGREES, {})
    assert method.parameters and method.ignored[0].startswith(f"{line.split()[0]} is ignored")


def test_a_family_and_not_a_name_decides_whose_weights_are_varied(plugin):
    def values(*lines):
        runs = Plan({"cases": "flower", "plugins": plugin(*lines)}).study_runs("sensitivity")
        return [run for run in runs if run.method.path.name == "mine.py"]

    assert len(values('FAMILY = "phifem"')) > 4 * len(values('NAME = "phifem-mine"'))
