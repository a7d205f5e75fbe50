"""The keys of a case file and their types. Formulas are still text here."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, TypeVar, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from ..common import limits
from ..common.errors import KeyedError, unknown
from ..geometry.files.options import DEPTH

FORMAT = 1
Place = Literal["boundary", "crack", "box", "xmin", "xmax", "ymin", "ymax", "zmin", "zmax"]
BOX_SIDES: tuple[str, ...] = get_args(Place)[3:]
DEGREES = {2: (1, 2, 3), 3: (1, 2)}  # by dimension, of a method that declares none
HIGHEST_DEGREE = {2: 8, 3: 4}  # of a case
Value = bool | int | float | str  # of a method's own parameter
Defaults = Mapping[str, Value]


def degrees_text(degrees: Sequence[int]) -> str:
    """As in "1, 2 or 3"."""
    *others, last = map(str, degrees)
    return f"{', '.join(others)} or {last}" if others else last


def place_named(name: str) -> str:
    """A side of the box, or "surface" for φ = 0, which a plug-in may also call "curve"."""
    return "surface" if name == "curve" else name


def folded(text: str) -> str:
    """Without its letter case, its width and the blanks around it."""
    return unicodedata.normalize("NFKC", text).strip().lower()


def keyword(value: Any) -> Any:
    """A fixed word, however it was typed."""
    return folded(value).strip(" .“”‘’") if isinstance(value, str) else value


def canonical_key(name: str) -> str:
    """A key as the schema spells it, or else as it is."""
    known = (key for section in Section.__subclasses__() for key in section.model_fields)
    plain = re.sub("[ -]", "_", keyword(name))
    return next((key for key in known if key.lower() == plain), name)


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _as_file(value: Any) -> Any:
    return {"file": value} if isinstance(value, str) else value


def _count_or_depth(value: Any) -> int | str:
    if (word := keyword(str(value))) != DEPTH and not (word.isdecimal() and int(word)):
        raise KeyedError((), f"expected a whole number from 1, or {DEPTH}")
    return word if word == DEPTH else int(word)


def _as_target(value: Any) -> Any:
    return value if isinstance(value, dict) else {"error": value}


def _whole_numbers(value: Any) -> Any:
    """They have no decimal comma, so `16,32` is a list."""
    return value.split(",") if isinstance(value, str) else _as_list(value)


def _both_sides(value: Any) -> Any:
    """`{inside: a, outside: b}` stays; any other value stands for both sides."""
    is_sided = isinstance(value, dict) and any(re.search("side$", key) for key in value)
    return value if is_sided else {"inside": value, "outside": value, "shared": True}


def _plain_minus(value: Any) -> Any:
    return value.replace("−", "-") if isinstance(value, str) else value


Word = BeforeValidator(keyword)
Plane = Annotated[Literal["strain", "stress"], Word]
Components = Annotated[list[str], BeforeValidator(_as_list)]
Text = Annotated[str, Field(max_length=limits.TEXT_CHARACTERS)]
UnitName = Annotated[str, Field(max_length=30)]
Real = Annotated[float, BeforeValidator(_plain_minus), Field(allow_inf_nan=False)]
Weight = Annotated[Real, Field(ge=0)]
Positive = Annotated[Real, Field(gt=0)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)
    _cure: ClassVar[str] = ""  # for an unknown key

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, dict):
            return data
        # Only `Parameters` takes more keys than its fields: the methods' own parameters.
        more = (info.context or {}) if cls.model_config["extra"] == "allow" else {}
        valid = [name for name in (*cls.model_fields, *more) if name != "shared"]
        spelt = {canonical_key(name): name for name in more}  # a file's `N` arrives as `n`
        checked = {}
        for key, value in data.items():
            if key in cls.model_fields:
                checked[key] = value
            elif name := key if key in more else spelt.get(key):
                checked[name] = _like(more[name], key, value)
            else:
                raise KeyedError(str(key), unknown("key", str(key), valid) + cls._cure)
        return checked


def _like(default: Value, key: str, value: Any) -> Value:
    """The value as one of the default's kind. A whole number as the default allows any number."""
    kind = type(default) if isinstance(default, bool | str) else Real
    try:
        found: Any = TypeAdapter(kind).validate_python(str(value))
    except ValidationError:
        raise KeyedError(key, f"expected a value like its default, {default!r}") from None
    return int(found) if type(default) is int and found.is_integer() else found


class MaterialSpec(Section):
    E: str | None = None
    nu: str | None = None
    plane: Plane | None = None
    conductivity: str | None = None
    capacity: str | None = None
    _cure: ClassVar[str] = " For heat, `capacity` is the density times the specific heat."


class SidedMaterial(Section):
    inside: MaterialSpec
    outside: MaterialSpec
    plane: Plane | None = None
    shared: bool = False


class SidedFormula(Section):
    inside: Components
    outside: Components
    shared: bool = False


class CrackSpec(Section):
    surface: str
    where: str


class ConvectionSpec(Section):
    h: str
    ambient: str


class ConditionSpec(Section):
    _cure: ClassVar[str] = " A load is given for each unit of area: `traction`, `pressure`, `flux`."
    at: Annotated[Place, Word]
    where: str | None = None
    faces: Annotated[list[int], BeforeValidator(_whole_numbers), Field(min_length=1)] | None = None
    displacement: Components | None = None
    normal_displacement: Components | None = None
    traction: Components | None = None
    pressure: Components | None = None
    temperature: Components | None = None
    flux: Components | None = None
    convection: ConvectionSpec | None = None


class TimeSpec(Section):
    end: str
    step: str
    scheme: Annotated[Literal["euler", "bdf2"], Word] = "euler"
    overshoot: bool = False


class ProbeSpec(Section):
    name: Annotated[str, Field(min_length=1, max_length=60)]
    field: Annotated[str, Word]
    at: list[str]
    expected: str | None = None


class Units(Section):
    """Their names, for the report. Nothing is converted."""

    length: UnitName = ""
    stress: UnitName = ""
    temperature: UnitName = ""
    flux: UnitName = ""


class TargetSpec(Section):
    error: Positive
    probe: str | None = None  # without one, the error is the relative L² error


class ShapeSpec(Section):
    shape: Annotated[Literal["disc", "ellipse", "ball"], Word]
    centre: list[str]
    radius: Components


class FileSpec(Section):
    file: Annotated[Text, Field(min_length=1)]
    scale: Annotated[Real, Field(ge=1e-20, le=1e20)] = 1.0
    shift: list[Real] = []
    label: Real | None = None
    smooth: Weight | None = None
    threshold: Real | None = None
    invert: Annotated[bool, Word] | None = None
    layers: Annotated[Components, Field(min_length=1)] | None = None
    use: Annotated[Literal["fills", "lines", "paint"], Word] | None = None
    channel: Annotated[int | str | None, BeforeValidator(_count_or_depth)] = None
    time: Annotated[int | str | None, BeforeValidator(_count_or_depth)] = None
    series: Annotated[int, Field(ge=1)] | None = None


Shapes = dict[str, Annotated[FileSpec, BeforeValidator(_as_file)]]


class ShapesAlone(Section):
    shapes: Shapes


class CadSpec(Section):
    shapes: list[ShapeSpec] = []
    geo: str | None = None


class Parameters(Section):
    """What a case or the config may set. The fields are the shared parameters, whose places
    docs/methods.md gives. Any other key is a parameter that a method declares as its own."""

    model_config = ConfigDict(extra="allow")
    _cure: ClassVar[str] = " A plug-in's own parameters are valid once that plug-in is named."
    gamma: Positive = 20
    gamma_u: Positive = 1
    gamma_flux: Positive = 1
    gamma_div: Weight = 1
    ghost: Weight = 2
    ghost_flux: Weight = 0.1
    residual: Weight = 2
    level_set_degree: Annotated[int, Field(ge=1, le=9)] | None = None
    epsilon: Positive = 1e-10
    scales: Annotated[Literal["auto", "unit"], Word] = "auto"
    classify: Annotated[Literal["samples", "vertices"], Word] = "samples"

    @property
    def changed(self) -> dict[str, Any]:
        """The shared parameters that differ from their defaults, and all others that are set."""
        return self.model_dump(exclude_defaults=True)


Sided = Annotated[SidedFormula, BeforeValidator(_both_sides)]
Level = Annotated[int, Field(ge=2)]
Ladder = Annotated[list[Level], BeforeValidator(_whole_numbers), Field(min_length=1, max_length=20)]
Degree = Annotated[int, Field(ge=1)]


class CaseSpec(Section):
    format: int
    title: Text = ""
    description: Text = ""
    physics: Annotated[Literal["elasticity", "heat"], Word]
    box: list[list[str]] = []
    shapes: Shapes = {}
    constants: dict[str, str] = {}
    boundary: str | None = None
    interface: str | None = None
    crack: CrackSpec | None = None
    cad: CadSpec | None = None
    material: Annotated[SidedMaterial, BeforeValidator(_both_sides)]
    exact: Sided | None = None
    source: Sided | None = None
    initial: Sided | None = None
    conditions: list[ConditionSpec] = []
    perturbation: Components = ["exact"]
    time: TimeSpec | None = None
    probes: list[ProbeSpec] = []
    units: Units = Units()
    n: Ladder | None = None
    degree: Degree | None = None
    target: Annotated[TargetSpec, BeforeValidator(_as_target)] | None = None
    parameters: Parameters = Parameters()
    paper_norm: Annotated[Literal["active", "uncut", "uncut-over-box"], Word] = "active"


_PLAIN_WORDS = {
    "missing": "this key is missing",
    "string_type": "expected one number, formula or text here",
    "list_type": "expected a list, such as [a, b]",
    "model_type": "expected keys and values, such as {key: value}",
    "dict_type": "expected keys and values, such as {key: value}",
    "int_parsing": "expected a whole number",
    "bool_parsing": "expected true or false",
    "float_parsing": "expected a plain number",
}
Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], data: Any, own_parameters: Defaults | None = None) -> Model:
    """`data` as a `model`, or a KeyedError in plain words for its first fault."""
    try:
        return model.model_validate(data, context=own_parameters)
    except ValidationError as failure:
        error = failure.errors()[0]
    key, context = tuple(error["loc"]), error.get("ctx", {})
    if isinstance(cause := context.get("error"), KeyedError):
        key, message = (*key, *cause.key), str(cause)
    elif error["type"] == "literal_error":
        message = unknown("value", str(error["input"]), re.findall("'(.*?)'", context["expected"]))
    else:
        message = _PLAIN_WORDS.get(error["type"], error["msg"].replace("Input", "the value"))
    if key[1:2] == ("inside",) and _both_sides(data.get(key[0])).get("shared"):
        key = (key[0], *key[2:])  # the file has no such level
    if key == ("target", "error") and not isinstance(data["target"], dict):
        key = key[:1]
    raise KeyedError(key, message)
