"""Names each dependency that is missing or that clashes with Debian's FEniCS, and its cure."""

import ctypes
import re
import shutil
import sys
from collections.abc import Iterator
from importlib import metadata, util
from pathlib import Path

APT = "sudo apt-get install --no-install-recommends"
# dolfin is built against these very packages.
FROM_DEBIAN = {
    "dolfin": "fenics-dolfin",
    "ufl": "fenics-ufl",
    "ffc": "fenics-ffc",
    "FIAT": "fenics-fiat",
    "petsc4py": "petsc4py",
    "mpi4py": "mpi4py",
    "pybind11": "pybind11",
}
LIBRARIES = {
    "libGLU.so.1": "libglu1-mesa",
    "libXcursor.so.1": "libxcursor1",
    "libXinerama.so.1": "libxinerama1",
    "libXft.so.2": "libxft2",
}
Finding = tuple[str, str]  # a fault and its cure


def _version(distribution: str) -> str | None:
    return next((found.version for found in metadata.distributions(name=distribution)), None)


def _fenics() -> Iterator[Finding]:
    if not util.find_spec("dolfin"):
        venv = "make the environment with /usr/bin/python3 -m venv --system-site-packages"
        yield "dolfin cannot be imported", f"{APT} python3-dolfin, and {venv}"
        return
    for module, distribution in FROM_DEBIAN.items():
        spec = util.find_spec(module)
        if not spec or not spec.origin:
            yield f"{module} is missing", f"{APT} --reinstall python3-dolfin"
        elif not spec.origin.startswith("/usr/lib/"):
            yield f"{spec.origin} hides Debian's {module}", f"pip uninstall {distribution}"


def _python() -> Iterator[Finding]:
    for requirement in metadata.requires("phibench") or ():
        name = re.split(r"[^\w-]", requirement)[0]
        if "extra" not in requirement and not _version(name):
            yield f"{name} is missing", f"pip install '{requirement}'"
    if (numpy := _version("numpy")) and not numpy.startswith("1."):
        yield f"dolfin breaks with numpy {numpy}", "pip install 'numpy<2'"


def _system() -> Iterator[Finding]:
    for library, package in LIBRARIES.items():
        try:
            ctypes.CDLL(library)
        except OSError:
            yield f"gmsh needs {library}", f"{APT} {package}"
    for program, package in (("c++", "g++"), ("pkg-config", "pkg-config")):
        if not shutil.which(program):
            yield f"compiling forms needs {program}", f"{APT} {package}"
    if not Path("/usr/include/python{}.{}/Python.h".format(*sys.version_info)).exists():
        yield "compiling multiphenics needs Python's headers", f"{APT} python3-dev"
    blas = [path.resolve() for path in Path("/usr/lib").glob("*/libblas.so.3")]
    if not any(re.search("openblas|mkl|blis", str(path)) for path in blas):
        yield "MUMPS would be slow with the reference BLAS", f"{APT} libopenblas0-serial"


def doctor() -> int:
    findings = [*_fenics(), *_python(), *_system()]
    for fault, cure in findings:
        print(f"problem: {fault}\n   cure: {cure}")
    if not util.find_spec("xfem"):
        print("optional: without xfem, cutfem is skipped; pip install xfem")
    if not findings:
        print("Every dependency is in place.")
    return int(bool(findings))
