"""Formulas as machine code for mlhp, which calls them at each point.

Its manual advises compiled callbacks for speed. Compiling is off the clock, as it is for FEniCS.
mlhp knows whether a point is inside a shape from a file, but not how far. So in a level set, each
shape's distance becomes −1 inside and 1 outside, which leaves the body as it is.
"""

import ctypes
import subprocess
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import mlhp
import numpy as np
import sympy

from ....common.arrays import Array
from ....common.costs import off_the_clock
from ....common.pausing import running
from ....geometry.formulas.distances import distance_to
from ....geometry.formulas.formula import Formula
from ....geometry.formulas.functions import COORDINATES
from ....geometry.formulas.plain import plain
from ....geometry.shape import FileShape
from ...clock import Clock

ABI = 1  # the version of mlhp's signatures below
NORMAL = sympy.symbols("nx ny nz")
_SCALAR = """
double f(double* at, double** inside) {{
{lines}
  return out0;
}}"""
_VECTOR = """
void f(double* at, double* out) {{
{lines}
  double all[] = {{{outputs}}};
  for (int i = 0; i < {count}; ++i) out[i] = all[i];
}}"""
# ∫ g·v, for a g that depends on the normal. The unknowns of a cell come component by component.
_LOAD = """
long f(double** targets, double** shapes, double** mapping, double* rst, double* normal,
       double** fields, double** data, double* work, long* dofs, long* sizes, long* counts,
       long* field_sizes, double weight, long cell) {{
  double *at = mapping[0], *load = targets[0], nx = normal[0], ny = normal[1], nz = normal[{last}];
{lines}
  double all[] = {{{outputs}}};
  for (int i = 0; i < {count}; ++i)
    for (long node = 0; node < counts[2 * i]; ++node) *load++ += weight * all[i] * shapes[i][node];
  return 0;
}}"""


class _Compiled(NamedTuple):
    library: ctypes.CDLL
    address: int
    seconds: float


@cache
def _compiled(template: str, expressions: tuple[Any, ...], dim: int, shapes: Any) -> _Compiled:
    start, signs = running(), sympy.symbols(f"sign:{len(shapes)}")
    by_sign = {distance_to(shape): sign for shape, sign in zip(shapes, signs, strict=True)}
    parts, results = sympy.cse(
        [plain(each.xreplace(by_sign)) for each in expressions], order="none"
    )
    outputs = sympy.symbols(f"out:{len(results)}")
    lines = [f"  double {x} = at[{axis}];" for axis, x in enumerate(COORDINATES[:dim])]
    lines += [f"  double {sign} = 1 - 2 * inside[{i}][0];" for i, sign in enumerate(signs)]
    lines += ["  double t = 0;"]
    for name, value in [*parts, *zip(outputs, results, strict=True)]:
        lines.append(f"  double {name} = {sympy.ccode(value, user_functions={'besselj': 'jn'})};")
    names = {"outputs": ", ".join(map(str, outputs)), "count": len(outputs), "last": dim - 1}
    source = "#include <math.h>\n" + template.format(lines="\n".join(lines), **names)
    with TemporaryDirectory() as folder:
        path = Path(folder) / "formula.so"
        flags = ["-O2", "-fno-math-errno", "-shared", "-fPIC", "-o", str(path)]
        subprocess.run(["cc", *flags, "-x", "c", "-", "-lm"], input=source.encode(), check=True)
        library = ctypes.CDLL(str(path))
    address = ctypes.cast(library.f, ctypes.c_void_p).value
    assert address
    return _Compiled(library, address, running() - start)


class Compiler:
    def __init__(self, dim: int, clock: Clock) -> None:
        self._dim, self._clock = dim, clock
        self._insides: dict[FileShape, Any] = {}

    def _address(self, template: str, expressions: Array, shapes: Sequence[FileShape] = ()) -> int:
        with off_the_clock():
            flat = tuple(map(sympy.sympify, np.ravel(expressions)))
            found = _compiled(template, flat, self._dim, tuple(shapes))
        self._clock.compile_seconds[found.address] = found.seconds
        return found.address

    def scalar(self, expression: Any) -> Any:
        if (expression := sympy.sympify(expression)).is_Number:
            return mlhp.scalarField(self._dim, float(expression))
        return mlhp.scalarField(self._dim, address=self._address(_SCALAR, expression), abi=ABI)

    def vector(self, expressions: Array) -> Any:
        if all(sympy.sympify(each).is_Number for each in expressions):
            return mlhp.vectorField(self._dim, [float(each) for each in expressions])
        address = self._address(_VECTOR, expressions)
        return mlhp.vectorField(self._dim, address=address, odim=len(expressions), abi=ABI)

    def load(self, expressions: Array) -> Any:
        """They may depend on the NORMAL."""
        if not any(sympy.sympify(each).has(*NORMAL) for each in expressions):
            return mlhp.neumannIntegrand(self.vector(expressions))
        address, targets = self._address(_LOAD, expressions), [mlhp.AssemblyType.Vector]
        return mlhp.surfaceIntegrand(self._dim, address, targets, maxdiff=0, abi=ABI)

    def region(self, level_set: Formula) -> Any:
        """Where it is negative."""
        shapes, expression = level_set.shapes, level_set.expressions.item()
        if len(shapes) == 1 and expression == distance_to(shapes[0]):
            return self._inside(shapes[0])
        address = self._address(_SCALAR, level_set.expressions, shapes)
        insides = [self._inside(shape) for shape in shapes]
        field = mlhp.scalarField(self._dim, address=address, fields=insides, abi=ABI)
        return mlhp.implicitThreshold(field, 0.0, False)

    def _inside(self, shape: FileShape) -> Any:
        if shape not in self._insides:
            skin = mlhp.simplexMesh(shape.skin.points.tolist(), shape.skin.facets.tolist())
            self._insides[shape] = mlhp.rayIntersectionDomain(skin)
        return self._insides[shape]
