"""Names each dependency that is missing, too old, broken or clashes with FEniCS, and its cure.

To be installed is not to work, so every library is also loaded, each in a process of its own:
a broken one may crash it.
"""

import ctypes
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata, util
from pathlib import Path

APT = "sudo apt-get install --no-install-recommends"
SYSTEM_PACKAGES = "/usr/lib/python3/dist-packages"
UFL = "ufl_legacy" if util.find_spec("ufl_legacy") else "ufl"
# dolfin is built against these very modules. Their names for pip, and for apt:
FROM_SYSTEM = {
    "dolfin": ("fenics-dolfin", "python3-dolfin python3-dolfin-real"),
    UFL: (f"fenics-{UFL}".replace("_", "-"), f"python3-{UFL}".replace("_", "-")),
    "ffc": ("fenics-ffc", "python3-ffc"),
    "FIAT": ("fenics-fiat", "python3-fiat"),
    "dijitso": ("fenics-dijitso", "python3-dijitso"),
    "petsc4py": ("petsc4py", "python3-petsc4py python3-petsc4py-real"),
    "mpi4py": ("mpi4py", "python3-mpi4py"),
    "pybind11": ("pybind11", "python3-pybind11"),
}
# What the wheel of gmsh expects of the system.
LIBRARIES = {
    "libGL.so.1": "libgl1",
    "libGLU.so.1": "libglu1-mesa",
    "libOpenGL.so.0": "libopengl0",
    "libX11.so.6": "libx11-6",
    "libXcursor.so.1": "libxcursor1",
    "libXext.so.6": "libxext6",
    "libXfixes.so.3": "libxfixes3",
    "libXft.so.2": "libxft2",
    "libXinerama.so.1": "libxinerama1",
    "libXrender.so.1": "libxrender1",
    "libfontconfig.so.1": "libfontconfig1",
    "libgomp.so.1": "libgomp1",
}
# What loads each library's native code. One that others import comes before them.
LOADERS = {
    "numpy": "import numpy.linalg",
    "scipy": "import scipy.ndimage, scipy.sparse.linalg, scipy.spatial, scipy.special",
    "pyyaml": "import yaml",
    "pydantic": "from pydantic import BaseModel",
    "pandas": "import pandas",
    "contourpy": "import contourpy",
    "shapely": "import shapely",
    "pillow": "import PIL.Image",
    "matplotlib": "import matplotlib.backends.backend_agg, matplotlib.pyplot",
    "meshio": "import meshio",
    "libigl": "import igl.copyleft.cgal",
    "scikit-image": "from skimage.measure import marching_cubes",
    "imagecodecs": "from imagecodecs import lzw_decode; lzw_decode(bytes([128, 64, 64]))",
    "resvg_py": "import resvg_py",
    "typst": "import typst",
    "mlhp": "import mlhp",
    "snakemake": "import snakemake.cli",
    "gmsh": "import gmsh; gmsh.initialize(readConfigFiles=False)",
    "mpi4py": "import phibench.methods, mpi4py.MPI",
    "petsc4py": "import phibench.methods, petsc4py.PETSc as P; "
    "assert P.Sys.hasExternalPackage('mumps'), 'PETSc has no MUMPS'",
    "ffc": "import ffc",
    "dolfin": "import phibench.methods, dolfin",
    "phibench": "import phibench.methods.elements.kernels",
}
Finding = tuple[str, str]  # a fault and its cure


def _version(distribution: str, *folders: str) -> str | None:
    found = metadata.distributions(name=distribution, path=list(folders) or sys.path)
    return next((each.version for each in found), None)


def _fenics() -> Iterator[Finding]:
    if not util.find_spec("dolfin"):
        venv = "make the environment with /usr/bin/python3 -m venv --system-site-packages"
        yield "dolfin cannot be imported", f"{APT} python3-dolfin, and {venv}"
        return
    for module, (for_pip, for_apt) in FROM_SYSTEM.items():
        spec = util.find_spec(module)
        if not spec or not spec.origin:
            yield f"{module} is missing", f"{APT} --reinstall {for_apt}"
        elif not spec.origin.startswith("/usr/lib/"):
            yield f"{spec.origin} hides Debian's {module}", f"pip uninstall {for_pip}"
    ours, theirs = _version("numpy"), _version("numpy", SYSTEM_PACKAGES)
    if ours and theirs and (major := theirs.split(".")[0]) != ours.split(".")[0]:
        yield f"dolfin is built for numpy {major}, not {ours}", f"pip install 'numpy=={major}.*'"
    if not util.find_spec("distutils"):
        yield "compiling forms needs distutils", "pip install setuptools"


def _python() -> Iterator[Finding]:
    """pip keeps a package of the system, and so may an older installation of phibench."""
    try:
        from packaging.requirements import Requirement
    except ImportError:
        yield "packaging is missing", "pip install packaging"
        return
    for needed in map(Requirement, metadata.requires("phibench") or ()):
        if needed.marker and not needed.marker.evaluate({"extra": ""}):
            continue
        name, cure = needed.name, f"pip install '{needed.name}{needed.specifier}'"
        if not (version := _version(name)):
            yield f"{name} is missing", cure
        elif not needed.specifier.contains(version, prereleases=True):
            yield f"{name} has version {version}, and phibench needs {needed.specifier}", cure


def _system() -> Iterator[Finding]:
    for library, package in LIBRARIES.items():
        try:
            ctypes.CDLL(library)
        except OSError as error:
            if library in str(error):  # else the fault is in a library that this one needs
                yield f"gmsh needs {library}", f"{APT} --reinstall {package}"
    for program, package in (("c++", "g++"), ("pkg-config", "pkg-config")):
        if not shutil.which(program):
            yield f"compiling forms needs {program}", f"{APT} {package}"
    if not Path("/usr/include/python{}.{}/Python.h".format(*sys.version_info)).exists():
        yield "compiling multiphenics needs Python's headers", f"{APT} python3-dev"
    blas = [path.resolve() for path in Path("/usr/lib").glob("*/libblas.so.3")]
    if not any(re.search("openblas|mkl|blis", str(path)) for path in blas):
        yield "MUMPS would be slow with the reference BLAS", f"{APT} libopenblas0-serial"


def _unloadable(known: list[Finding]) -> Iterator[Finding]:
    """Each cause once, under the first library that it stops."""
    names = [n for n in LOADERS if (util.find_spec(n) if n in FROM_SYSTEM else _version(n))]
    with ThreadPoolExecutor(4) as pool:
        errors = dict(zip(names, pool.map(_loading_error, names), strict=True))
    # Once more and alone, since loading side by side has been seen to fail by chance.
    errors = {name: _loading_error(name) for name, error in errors.items() if error}
    told = " ".join(fault for fault, _ in known)
    for name, error in errors.items():
        library = re.search(r"(lib[\w+.-]+\.so[\d.]*): ", error)
        if error and (library[1] if library else error) not in told:
            told += f" {error}"
            owner = _owner(library[1]) if library else None
            cure = f"{APT} --reinstall {owner}" if owner else _reinstalling(name)
            yield f"{name} cannot be loaded: {error}", cure


def _loading_error(name: str) -> str:
    words = [sys.executable, "-P", "-c", LOADERS[name]]
    done = subprocess.run(words, capture_output=True, text=True, errors="replace")
    if done.returncode < 0:
        return f"it crashes with signal {-done.returncode}"
    lines = [line for line in done.stderr.splitlines() if re.search(r"\w", line)]
    return (lines or [f"status {done.returncode}"])[-1].strip() if done.returncode else ""


def _owner(library: str) -> str | None:
    """The system package that holds a library."""
    if library in LIBRARIES or not shutil.which("dpkg-query"):
        return LIBRARIES.get(library)
    found = subprocess.run(["dpkg-query", "-S", f"*/{library}"], capture_output=True, text=True)
    return found.stdout.partition(":")[0] or None


def _reinstalling(name: str) -> str:
    if name in FROM_SYSTEM:
        return f"{APT} --reinstall --fix-broken {FROM_SYSTEM[name][1]}"
    if name == "phibench":
        return "make setup in a clone, or pip install --force-reinstall --no-deps its source"
    return f"pip install --force-reinstall --no-deps {name}=={_version(name)}"


def doctor() -> int:
    findings = [*_fenics(), *_python(), *_system()]
    findings += list(_unloadable(findings))
    for fault, cure in findings:
        print(f"problem: {fault}\n   cure: {cure}")
    if not findings:
        print("Every dependency is in place.")
    return int(bool(findings))
