"""The methods by name, built-in or plugged in.

A method is a file that declares itself with the names of docs/extending.md. They are read from its
text, so listing the methods imports none of them. Any module of this package with a line
`NAME = "…"` is a built-in method, and may declare five things more:

- `PARAMETERS` as a tuple: the shared parameters that it reads.
- `HAS_FORMS = True`: like φ-FEM, it has UFL forms for the assembler fenics.
- `MESH = "bare"`: a grid without cells, since it finds the active ones by itself.
- `ORDER`: its place in the tables among the methods of its family. Without it, names decide,
  and those with a mesh of their own come last.
- `SUPERSEDED_BY`: a later form of it. It still races, but does not stand for its family.
"""

import ast
import math
import re
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module, util
from pathlib import Path
from types import ModuleType
from typing import Any

from ..cases import Case, InputError
from ..cases.schema import DEGREES, Defaults, Parameters, Value, degrees_text
from ..common.errors import unknown
from ..common.signals import handlers_kept
from ..meshes.kinds import BARE, GRID, KINDS, OWN

PACKAGE = Path(__file__).resolve().parent
STARTING = PACKAGE / "shifted" / "forms.py"  # the plug-in that a new one is a copy of
FAMILIES = ("phifem", "fitted", "unfitted")  # in the order of the tables
# The methods of the first release. A later one gives way to a plug-in, which had the name first.
RESERVED = (
    "phifem-direct",
    "phifem-dual",
    "phifem-dual-published",
    "fem",
    "fem-penalized",
    "fem-curved",
    "cutfem",
)


@dataclass(frozen=True)
class Method:
    name: str
    mesh: str  # one of KINDS
    path: Path
    summary: str
    is_builtin: bool
    requires: str | None  # an optional package
    family: str | None
    order: float
    superseded_by: str | None
    has_forms: bool  # to compile, with the assembler fenics
    cuts_its_own_grid: bool  # so it has no use for the active cells of a task
    degrees: Mapping[int, tuple[int, ...]] = field(hash=False)  # by dimension, rising
    own_parameters: Defaults = field(hash=False)
    shared_parameters: tuple[str, ...]  # that it may read: all, unless it lists them
    ignored: tuple[str, ...]  # what is amiss with each declaration that is not used

    @property
    def is_phifem(self) -> bool:
        return self.family == "phifem"

    @property
    def is_on_grid(self) -> bool:
        """Whether its cells ignore the body's surface. Of its own mesh, only the family tells."""
        return self.family in ("phifem", "unfitted") if self.mesh == OWN else self.mesh == GRID

    @property
    def takes_a_mesh(self) -> bool:
        return not (self.cuts_its_own_grid or self.mesh == OWN)

    @property
    def parameters(self) -> tuple[str, ...]:
        """Those that may change its result."""
        return (*self.shared_parameters, *self.own_parameters)

    @property
    def skipped(self) -> str | None:
        """Why it cannot run in this installation."""
        if self.requires and not util.find_spec(self.requires):
            in_clone = "; in a clone, make peers" * self.is_builtin
            cure = f"pip install {self.requires}{in_clone}"
            return f"skipped: it needs the package {self.requires} ({cure})"
        return None

    def degree_obstacle(self, dim: int, degree: int) -> str | None:
        """Why it cannot run at that degree."""
        if not (offered := self.degrees[dim]):
            return f"it offers no degree in {dim}D"
        if degree not in offered:
            return f"in {dim}D it offers degree {degrees_text(offered)}, not {degree}"
        return None

    def obstacle(self, module: ModuleType, case: Case) -> str | None:
        """Why it does not apply. A plug-in gets no feature that it might take for an older one."""
        declared = getattr(module, "SUPPORTS", ())
        declared = [declared] if isinstance(declared, str) else declared
        known = list(declared) if isinstance(declared, list | tuple | set | frozenset) else []
        missing = [feature for feature in sorted(case.features) if feature not in known]
        if missing and not self.is_builtin:
            names = " and ".join(f"`{name}`" for name in missing)
            return f"the case has {names}, which the plug-in does not list in SUPPORTS"
        return getattr(module, "unsupported", lambda case: None)(case)

    def load(self) -> ModuleType:
        with handlers_kept():
            if self.is_builtin:
                parts = self.path.relative_to(PACKAGE).with_suffix("").parts
                return import_module(".".join([__package__, *parts]))
            return _plugin(self.name, self.path)


_loaded: dict[Path, tuple[bytes, ModuleType]] = {}  # each plug-in, with the text that it ran


def _plugin(name: str, path: Path) -> ModuleType:
    """Its file runs once in a process, as a built-in method's does, and again if it is edited."""
    text = path.read_bytes()
    if path not in _loaded or _loaded[path][0] != text:
        if str(path.parent) not in sys.path:  # it may import the files beside it
            sys.path.append(str(path.parent))
        spec = util.spec_from_file_location(f"phibench_plugin_{name}", path)
        assert spec
        module = sys.modules[spec.name] = util.module_from_spec(spec)
        # Python's own bytecode would miss an edit that keeps the file's length and its second.
        exec(compile(text, path, "exec", dont_inherit=True), module.__dict__)
        _loaded[path] = text, module
    return _loaded[path][1]


@cache
def builtin_methods() -> Mapping[str, Method]:
    """In the order of the tables."""

    def place(method: Method) -> tuple[int, float, bool, str]:
        family = (*FAMILIES, None).index(method.family)
        return family, method.order, method.mesh == OWN, method.name

    paths = [path for path in PACKAGE.rglob("*.py") if b'\nNAME = "' in path.read_bytes()]
    methods = [_described(path, is_builtin=True) for path in paths if path != STARTING]
    return {method.name: method for method in sorted(methods, key=place)}


def available_methods(plugins: Iterable[str | Path] = ()) -> dict[str, Method]:
    methods = dict(builtin_methods())
    for path in (Path(plugin).expanduser().resolve() for plugin in plugins):
        if any(method.path == path for method in methods.values()):
            continue
        method = _described(path, is_builtin=False)
        if (other := methods.get(method.name)) and (other.name in RESERVED or not other.is_builtin):
            raise InputError(f"{path}: there is a method {method.name!r} already; change NAME")
        methods[method.name] = method
    return methods


def own_parameters(methods: Iterable[Method]) -> Defaults:
    """What `parameters` may set for these methods beside the shared ones, with the defaults."""
    return {name: value for method in methods for name, value in method.own_parameters.items()}


def check_degree(method: Method, dim: int, degree: int) -> None:
    """Refuses a degree that no method has. One that only this method lacks gives a row."""
    methods = [method, *builtin_methods().values()]
    offered = sorted({each for method in methods for each in method.degrees[dim]})
    if degree not in offered:
        raise InputError(f"in {dim}D the degree is {degrees_text(offered)}, not {degree}")


def find_method(name: str, plugins: Iterable[str | Path] = ()) -> Method:
    """By its name, or by the path of a plug-in."""
    if name.endswith(".py"):
        path = Path(name).expanduser().resolve()
        return next(m for m in available_methods([*plugins, path]).values() if m.path == path)
    methods = available_methods(plugins)
    if name not in methods:
        raise InputError(f"{unknown('method', name, methods)} For your own, give its FILE.py.")
    return methods[name]


def starting_method(path: Path) -> str:
    """The text of a new plug-in: the shifted boundary method, under the file's name."""
    _check_suffix(path)
    name = re.sub(r"[^A-Za-z0-9_-]+", "-", path.stem).strip("-_")[:37] or "method"
    name = f"my-{name}" if name in builtin_methods() else name
    text = re.sub(r"# Not relative.*\n", "", STARTING.read_text("utf-8"))
    text = text.replace('"shifted-in-ufl"', f'"{name}"')
    heading = f"{name}: this line describes it in the report.\n\ndocs/fenics.md is the manual."
    return text.replace('"""The shifted', f'"""{heading}\nTo start with, this is the shifted', 1)


def _check_suffix(path: Path) -> None:
    if path.suffix != ".py":
        raise InputError(f"{path}: a plug-in is a Python file, whose name ends in .py")


def _are_degrees(value: Any) -> bool:
    return (
        isinstance(value, dict)
        and bool(value)
        and all(dim in DEGREES and isinstance(each, tuple | list) for dim, each in value.items())
        and all(type(degree) is int and degree > 0 for each in value.values() for degree in each)
    )


def _are_defaults(value: Any) -> bool:
    return isinstance(value, dict) and all(
        isinstance(name, str) and isinstance(default, Value) for name, default in value.items()
    )


# Each optional name, the test of its form, and an example of that form. In any other form it is
# ignored, since an older plug-in may have a variable of that name with another meaning.
_OPTIONAL = (
    ("FAMILY", lambda value: value in FAMILIES, '"phifem", "fitted" or "unfitted"'),
    ("DEGREES", _are_degrees, str(DEGREES)),
    ("PARAMETERS", _are_defaults, '{"alpha": 1.0}'),
    ("REQUIRES", lambda value: isinstance(value, str), '"ngsolve"'),
)


def _described(path: Path, is_builtin: bool) -> Method:
    tree = _parsed(path)
    declared = _assignments(tree)
    name, mesh = declared.get("NAME"), declared.get("MESH")
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}", name)):
        raise InputError(f'{path}: needs a line NAME = "my-method" (letters, digits, - and _)')
    is_bare = is_builtin and mesh == BARE
    if mesh not in KINDS and not is_bare:
        raise InputError(f'{path}: needs a line MESH = "grid"; the kinds are {", ".join(KINDS)}')
    shared = tuple(Parameters.model_fields)
    if is_builtin and isinstance(declared.get("PARAMETERS"), tuple):
        shared = declared.pop("PARAMETERS")
    elif is_builtin and "PARAMETERS" in declared:  # it has its own instead
        shared = ()
    ignored = []
    for key, has_form, example in _OPTIONAL:
        if key in declared and not has_form(declared[key]):
            del declared[key]
            ignored.append(f"{key} is ignored, since it is not written out like {example}")
    degrees = declared.get("DEGREES", DEGREES)
    return Method(
        name=name,
        mesh="grid" if is_bare else str(mesh),
        path=path,
        summary=(ast.get_docstring(tree) or "").partition("\n")[0],
        is_builtin=is_builtin,
        requires=declared.get("REQUIRES"),
        family=declared.get("FAMILY"),
        order=declared.get("ORDER", math.inf) if is_builtin else math.inf,
        superseded_by=declared.get("SUPERSEDED_BY") if is_builtin else None,
        has_forms=declared.get("FAMILY") == "phifem" or (is_builtin and "HAS_FORMS" in declared),
        cuts_its_own_grid=is_bare,
        degrees={dim: tuple(sorted(set(degrees.get(dim, ())))) for dim in DEGREES},
        own_parameters=declared.get("PARAMETERS", {}),
        shared_parameters=shared,
        ignored=tuple(ignored),
    )


def _parsed(path: Path) -> ast.Module:
    _check_suffix(path)
    try:
        return ast.parse(path.read_bytes(), path.name)
    except OSError as error:
        raise InputError(f"{path}: cannot read the plug-in: {error.strerror}") from None
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{path}: the plug-in is not valid Python: {error}") from None


def _assignments(tree: ast.Module) -> dict[str, Any]:
    """The last value that is written out for each name at the top level, or else None."""
    found: dict[str, Any] = {}
    for node in tree.body:
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            name = ast.unparse(node.targets[0] if isinstance(node, ast.Assign) else node.target)
            found.setdefault(name)
            with suppress(ValueError, TypeError):
                found[name] = ast.literal_eval(node.value)
    return found
