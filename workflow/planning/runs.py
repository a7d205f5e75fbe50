"""Descriptions of work that are small enough to send to another process, and to fingerprint."""

import json
import pickle
from dataclasses import astuple, dataclass, field, fields, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ...cases import Case, load_case
from ...cases.loading import BUILTIN, find_case
from ...geometry.files.reading import READERS, files_of, is_shape, shape_suffix
from ...methods.measuring.harness import Options, Row, Trial
from ...methods.registry import Method
from . import fingerprints


@dataclass(frozen=True)
class Problem:
    source: str  # a built-in name or a path
    overrides: str = "{}"  # as JSON
    name: str = ""  # of the case, if not that of its file
    own_parameters: str = "{}"  # of the methods, as JSON

    def overridden(self, **keys: Any) -> "Problem":
        return replace(self, overrides=json.dumps(json.loads(self.overrides) | keys))

    def with_default_parameters(self) -> "Problem":
        return self.overridden(parameters=None) if self.case.parameters.model_fields_set else self

    @property
    def path(self) -> Path:
        return find_case(self.source)

    @property
    def is_builtin(self) -> bool:
        return self.path.parent == BUILTIN and not shape_suffix(self.path)

    @property
    def is_as_published(self) -> bool:
        return self.is_builtin and set(json.loads(self.overrides)) <= {"n"}

    @property
    def case(self) -> Case:
        return _loaded(self)

    def load(self, check: bool) -> Case:
        overrides, own = json.loads(self.overrides), json.loads(self.own_parameters)
        return load_case(self.source, overrides, check, own)

    def read(self, check: bool = True) -> None:
        """Raises InputError if it is faulty."""
        _LOADED[self] = _load(self, check)

    @property
    def is_bare(self) -> bool:
        """Whether it is a shape by itself, with a made-up problem."""
        return is_shape(self.path)

    @property
    def fingerprint(self) -> str:
        """Of its content, so it must be loaded."""
        overrides = {k: v for k, v in json.loads(self.overrides).items() if k != "n"}
        shapes = [(shape.token, reader_code()) for shape in self.case.shapes]
        contents = map(fingerprints.content, _own_files(self.case))
        return fingerprints.digest(*contents, self.case.name, overrides, *shapes)

    def __reduce__(self) -> tuple[Any, ...]:
        """It takes its case to a worker, which would need five times as long to derive it again."""
        return _received, (astuple(self), _LOADED.get(self))


class _Loaded(NamedTuple):
    case: bytes  # as loaded, before any use has filled its caches
    files: fingerprints.Stamps


_LOADED: dict[Problem, _Loaded] = {}


def files_read() -> fingerprints.Stamps:
    """Those of all problems that this process has, as they were when they were read."""
    return {name: stamp for own in _LOADED.values() for name, stamp in own.files.items()}


def _received(values: tuple[str, ...], loaded: _Loaded | None) -> Problem:
    problem = Problem(*values)
    if loaded:
        _LOADED[problem] = loaded
    return problem


def _load(problem: Problem, check: bool) -> _Loaded:
    case = problem.load(check=False)
    shapes = [file for shape in case.shapes for file in (shape.path, *files_of(shape.path))]
    loaded = _Loaded(
        pickle.dumps(replace(case, name=problem.name or case.name)),
        fingerprints.stamps(_own_files(case) + shapes),
    )
    if check:
        problem.load(check=True)  # `case` keeps its shapes from being read again
    return loaded


def _own_files(case: Case) -> list[Path]:
    return [path for path in (case.path, case.cad) if isinstance(path, Path) and path.is_file()]


@cache
def _loaded(problem: Problem) -> Case:
    if problem not in _LOADED:
        _LOADED[problem] = _load(problem, check=False)
    case: Case = pickle.loads(_LOADED[problem].case)
    return case


@dataclass(frozen=True)
class Run(Options):
    """A Trial whose case is not loaded yet."""

    problem: Problem
    method: Method
    n: int
    degree: int
    solver: str = "direct"
    labels: dict[str, Any] = field(default_factory=dict)  # more columns for its row
    constant: str = ""  # the dotted name of one in the code, to be set to the label `value`

    @property
    def _settings(self) -> dict[str, Any]:
        names = "n", "degree", "solver", *(option.name for option in fields(Options))
        return {name: getattr(self, name) for name in names}

    @property
    def trial(self) -> Trial:
        return Trial(self.problem.case, self.method, **self._settings)

    def failed_row(self, reason: str) -> Row:
        return self.trial.row("failed", reason) | self.labels

    @property
    def fingerprint(self) -> str:
        code = method_code(self.method), self.method.skipped
        return fingerprints.digest(self.problem.fingerprint, code, self._settings, self.labels)


@cache
def reader_code() -> str:
    """No import statement leads to the readers."""
    readers = (reader.replace(".", "/") for reader in READERS.values())
    return fingerprints.code(*(f"geometry/files/{reader}.py" for reader in readers))


@cache
def method_code(method: Method) -> str:
    return fingerprints.code(method.path, "workflow/jobs/steps.py")
