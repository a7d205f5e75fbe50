"""The set-up script, the lock file, the wheel and `doctor`. tests/install has the bare systems."""

import os
import shutil
import subprocess
import sys
import zipfile
from importlib import metadata

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support import ROOT, command, phibench

from phibench.workflow import doctor


def examined(**variables):
    done = subprocess.run(
        command("doctor"), env=os.environ | variables, capture_output=True, text=True
    )
    assert done.returncode == 1
    return done.stdout


def test_doctor_names_a_clash_and_its_cure(tmp_path):
    assert phibench("doctor").returncode == 0
    (tmp_path / f"{doctor.UFL}.py").touch()
    output = examined(PYTHONPATH=str(tmp_path))
    assert "hides Debian's ufl" in output
    assert "pip uninstall fenics-ufl" in output


@pytest.mark.parametrize(("ours", "theirs"), [("2.0.1", "1.24.2"), ("1.26.4", "2.2.4")])
def test_doctor_names_what_is_missing(monkeypatch, capsys, ours, theirs):
    def version(name, *folders):
        return None if name == "gmsh" else theirs if folders else ours

    monkeypatch.setattr(doctor, "_version", version)
    monkeypatch.setattr(doctor, "LOADERS", {})
    assert doctor.doctor() == 1
    output = capsys.readouterr().out
    assert "gmsh is missing" in output
    assert f"pip install 'numpy=={theirs[0]}.*'" in output


def test_doctor_names_an_old_package(tmp_path):
    (folder := tmp_path / "matplotlib-3.6.3.dist-info").mkdir()
    (folder / "METADATA").write_text("Name: matplotlib\nVersion: 3.6.3\n")
    output = examined(PYTHONPATH=str(tmp_path))
    assert output.count("problem:") == 1 and "pip install 'matplotlib>=3.10'" in output


def test_every_dependency_has_a_lower_bound():
    for requirement in applicable(metadata.requires("phibench"), ("slurm", "peers")):
        assert {">=", "=="} & {bound.operator for bound in requirement.specifier}, requirement


def test_doctor_loads_the_libraries_and_names_each_package(tmp_path):
    (tmp_path / "libGL.so.1").touch()
    (tmp_path / "libmpi.so.40").touch()
    (tmp_path / "typst.py").write_text("import os; os.abort()")
    output = examined(LD_LIBRARY_PATH=str(tmp_path), PYTHONPATH=str(tmp_path))
    assert output.count("problem:") == 3  # each cause once
    for cure in ("--reinstall libgl1\n", "--reinstall libopenmpi", "--no-deps typst=="):
        assert cure in output


@pytest.fixture
def set_up(tmp_path):
    """Runs the script on a system where nothing is installed, with stand-ins for its tools."""

    def run(release, dolfin="2019.2.0", python="3.12.3", user=0, sudo=True):
        tools = {
            "dpkg-query": "exit 1",
            "apt-get": f'echo "apt-get $*" >> {tmp_path}/calls',
            "apt-cache": f'[ $2 = python3 ] && v={python} || v="{dolfin}"; echo "  Candidate: $v"',
            "id": f"echo {user}",
        }
        if sudo:
            tools["sudo"] = f'printf "sudo " >> {tmp_path}/calls; "$@"'
        for name, body in tools.items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
            (tmp_path / name).chmod(0o755)
        for name in ("cat", "dpkg", "env", "grep", "sed", "true"):
            (tmp_path / name).symlink_to(shutil.which(name))
        (tmp_path / "os-release").write_text(release)
        (tmp_path / "calls").touch()
        variables = {"PATH": str(tmp_path), "OS_RELEASE": str(tmp_path / "os-release")}
        script = [ROOT / "install-system.sh"]
        done = subprocess.run(script, env=variables, capture_output=True, text=True)
        return done.returncode, done.stderr, (tmp_path / "calls").read_text()

    return run


DEBIAN = 'ID=debian\nVERSION_ID="13"\n'
UBUNTU = 'ID=ubuntu\nID_LIKE=debian\nVERSION_ID="24.04"\n'


@pytest.mark.parametrize(("release", "user"), [(DEBIAN, 0), (DEBIAN, 1000), (UBUNTU, 0)])
def test_set_up_installs_on_any_apt_system_that_has_dolfin(set_up, release, user):
    status, messages, calls = set_up(release, user=user)
    assert status == 0
    assert {"install", "python3-dolfin", "libgl1"} <= set(calls.split())
    assert ("sudo apt-get install" in calls) == bool(user)
    assert ("tested on Debian 12 and 13 only" in messages) == (release == UBUNTU)


@pytest.mark.parametrize(
    ("release", "settings", "message"),
    [
        ("ID=fedora\n", {}, "does not use apt"),
        (UBUNTU, {"dolfin": "(none)"}, "apt has no python3-dolfin"),
        (UBUNTU, {"python": "3.10.6"}, "older than 3.11"),
        (DEBIAN, {"user": 1000, "sudo": False}, "no sudo"),
    ],
)
def test_set_up_stops_with_the_cause_and_the_packages(set_up, release, settings, message):
    status, messages, calls = set_up(release, **settings)
    assert status == 1
    assert message in messages
    assert "python3-dolfin python3-venv" in messages
    assert "install" not in calls


def applicable(lines, extras=("",)):
    parsed = [Requirement(line) for line in lines if line and not line.startswith("#")]
    return [
        requirement
        for requirement in parsed
        if not requirement.marker or any(requirement.marker.evaluate({"extra": e}) for e in extras)
    ]


def test_the_lock_is_complete_and_hides_nothing_of_fenics():
    """It is installed without resolving, so only this would notice a gap."""
    files = (ROOT / "requirements.txt", ROOT / "tests" / "requirements.txt")
    locked = applicable(line for file in files for line in file.read_text().splitlines())
    pins = {canonicalize_name(pin.name): next(iter(pin.specifier)).version for pin in locked}
    assert not set(pins) & {name for name, _ in doctor.FROM_SYSTEM.values()}
    with_dolfin = {name: metadata.version(name) for name in ("sympy", "six")}
    needed = applicable(metadata.requires("phibench"), ("cutfem", "slurm", "dev"))
    needed += [each for name in pins for each in applicable(metadata.requires(name) or ())]
    for requirement in needed:
        version = (pins | with_dolfin)[canonicalize_name(requirement.name)]
        assert requirement.specifier.contains(version, prereleases=True), requirement


def test_the_wheel_holds_every_file_of_the_packages(tmp_path):
    packages = ("common", "geometry", "cases", "meshes", "methods", "reports", "workflow")
    build = [sys.executable, "-P", "-m", "build", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        held = {name for name in wheel.namelist() if ".dist-info" not in name}
        assert b"rule all" in wheel.read("phibench/workflow/Snakefile")
    files = [path for name in packages for path in (ROOT / name).rglob("*") if path.is_file()]
    assert held == {f"phibench/{f.relative_to(ROOT)}" for f in files if f.suffix != ".pyc"}
    assert any(name.endswith(".so") for name in held)
