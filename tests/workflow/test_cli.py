"""The commands as a user types them."""

import json
import os
import subprocess
from importlib import metadata

import meshio
import pytest
from support import ROOT, command, phibench

from phibench.cases import InputError
from phibench.workflow.api import solve
from phibench.workflow.cli import dispatch


@pytest.mark.parametrize("method", ["phifem-dual", "cutfem"])
def test_solve_prints_one_json_row_and_nothing_else(method, tmp_path):
    fields = tmp_path / "u.vtu"
    done = phibench("solve", "kirsch", "--method", method, "--n", 16, "--json", "--fields", fields)
    row = json.loads(done.stdout)
    assert (done.returncode, row["status"], row["format"], row["runs"]) == (0, "ok", 1, 3)
    phases = sum(row[f"time_{phase}"] for phase in ("mesh", "setup", "assemble", "solve"))
    assert row["time_total"] == pytest.approx(phases)
    assert meshio.read(fields).point_data["stress_xx"].max() == pytest.approx(3e8, rel=0.1)


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("solve dirichlt --method fem --n 8", 2, "Did you mean 'dirichlet'"),
        ("solve dirichlet --method fem-curvd --n 8", 2, "Did you mean 'fem-curved'"),
        ("solve dirichlet --method fem --n 0", 2, "at least 1"),
        ("solve ball --method fem --n 8 --degree 3", 2, "in 3D it offers degree 1 or 2, not 3"),
        ("solve ball --method fem --n 8 --degree 5", 2, "in 3D the degree is 1"),
        ("solve dirichlet --method fem --n 99999", 2, "over the limit"),
        ("solve missing.yaml --method fem --n 8", 2, "missing.yaml: cannot read"),
        ("solve interface --method phifem-direct --n 8", 2, "unsupported: it is for a body"),
        ("solve dirichlet --method fem --n 512 --time-limit 0.1", 1, "out of time"),
        ("solve dirichlet --method mine --n 8", 2, "For your own, give its FILE.py"),
        ("run --config methods=mine", 2, "For your own, add plugins=FILE.py"),
        ("run --config siz=quick", 2, "Did you mean 'size'"),
        ("run --config size=quik", 2, "Did you mean 'quick'"),
        ("run --config assembler=fenix", 2, "Did you mean 'fenics'"),
        ("run --config n=8", 2, "use levels="),
        ("run --config size=quick position", 2, "targets before it"),
        ("run --config cases=dirichlt", 2, "Did you mean 'dirichlet'"),
        ("run --config methods=fem,cutfm", 2, "Did you mean 'cutfem'"),
    ],
)
def test_exit_status_and_message(tmp_path, words, status, message):
    done = phibench(*words.split(), cwd=tmp_path)
    assert done.returncode == status
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "results").exists()


def test_new_writes_a_case_that_runs_and_overwrites_nothing(tmp_path):
    path = tmp_path / "my.yaml"
    assert dispatch(["new", str(path)]) == 0
    assert solve(path, "phifem-dual", 32)["probe_hole"] == pytest.approx(3.7e8, rel=0.05)
    path.write_text("mine")
    assert dispatch(["new", str(path)]) == 2
    assert path.read_text() == "mine"


def test_overrides_take_numbers_and_refuse_a_misspelt_constant():
    once, twice = (
        solve("lame", "fem", 8, overrides={"constants": {"p": p}})["probe_hoop"] for p in (1, 2.0)
    )
    assert twice == pytest.approx(2 * once)
    with pytest.raises(InputError, match="Did you mean 'p'"):
        solve("lame", "fem", 8, overrides={"constants": {"P": 1}})


def test_a_field_of_the_wrong_shape_is_named(tmp_path):
    code = (ROOT / "docs" / "examples" / "staircase.py").read_text()
    (tmp_path / "flat.py").write_text(code.replace("u[dofs])", "u[dofs[..., 0]])"))
    assert "Field.values has shape" in solve("dirichlet", str(tmp_path / "flat.py"), 8)["message"]


def test_a_solve_runs_inside_a_slurm_step():
    step = {"NODELIST": "node", "JOBID": "1", "STEP_ID": "0", "STEPID": "0", "PROCID": "0"}
    environment = os.environ | {f"SLURM_{name}": value for name, value in step.items()}
    words = command("solve", "dirichlet", "--method", "fem", "--n", 4)
    assert subprocess.run(words, env=environment, capture_output=True).returncode == 0


def test_list_names_cases_and_methods(capsys):
    assert dispatch(["list"]) == 0
    assert {"popcorn", "phifem-dual-published", "position,"} <= set(capsys.readouterr().out.split())


def test_the_version_needs_no_library(tmp_path):
    (tmp_path / "numpy.py").write_text("raise ImportError('no numpy')")
    environment = os.environ | {"PYTHONPATH": f"{tmp_path}:{os.environ.get('PYTHONPATH', '')}"}
    output = subprocess.check_output(command("--version"), env=environment, text=True)
    assert output == f"phibench {metadata.version('phibench')}\n"


def test_cite_names_the_paper(capsys):
    assert dispatch(["cite"]) == 0
    assert "Duprez" in capsys.readouterr().out


def test_a_method_is_skipped_without_the_package_that_it_requires(tmp_path):
    plugin = tmp_path / "needy.py"
    plugin.write_text('NAME = "needy"\nMESH = "grid"\nREQUIRES = "no_such_package"\n')
    row = solve("dirichlet", str(plugin), 8)
    assert row["status"] == "unsupported"
    assert row["message"].startswith("skipped: it needs the package no_such_package")


def test_the_check_of_a_method_that_hangs_waits_once(tmp_path):
    plugin = tmp_path / "stuck.py"
    plugin.write_text('NAME = "stuck"\nMESH = "grid"\ndef solve(task):\n    while True: pass\n')
    done = phibench("check", plugin, "--time-limit", 1)
    assert done.returncode == 1 and "passes 0 of 1 checks" in done.stdout
    assert "over the limit of 1 s" in done.stdout and "--time-limit" in done.stdout


@pytest.mark.parametrize("kind", ["interface", "crack"])
def test_the_check_of_a_case_says_if_no_method_solves_it(write_case, capsys, kind):
    keys = {"physics": "heat", "box": [[0, 1]] * 3, "boundary": None, "exact": None, "n": [8]}
    keys["conditions"] = [{"at": "box", "temperature": "x"}]
    if kind == "crack":
        keys |= {
            "crack": {"surface": "z - 0.53", "where": "0.5 - x"},
            "material": {"conductivity": 1},
        }
    else:
        materials = {"inside": {"conductivity": 1}, "outside": {"conductivity": 2}}
        keys |= {"interface": "z - 0.53", "material": materials}
    assert dispatch(["check", str(write_case(**keys))]) == 0
    output = capsys.readouterr().out
    assert "no built-in method solves it" in output and "is valid" not in output
