"""The schema of the workflow's configuration."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import yaml
from pydantic import BeforeValidator, Field

from ...cases import InputError
from ...cases.schema import Defaults, Degree, Ladder, Parameters, Positive, Section, validated
from ...common.errors import KeyedError, key_text
from ...methods.registry import Method, available_methods, own_parameters
from .. import HERE


def _listed(value: Any) -> Any:
    """`a,b` on the command line is the list [a, b]."""
    if isinstance(value, str) and "," in value and Path(value).exists():
        return [value]
    if isinstance(value, str | int | float):
        return [item.strip() for item in str(value).split(",") if item.strip()]
    return value


SizeName = Literal["quick", "default", "full", "survey"]
Names = Annotated[list[str], BeforeValidator(_listed)]


class Effort(Section):
    work: float
    reach: float
    stretch: float
    slack: float
    least_rounds: int
    most_rounds: int
    seconds: float
    target: float | None = None
    budget: float = math.inf
    side_races: bool = True


class Size(Section):
    race: Effort
    ladders: bool = True
    repeats: int
    studies: bool
    published: bool
    study_levels: int
    other_cases: int | None
    cases: dict[str, int | None]


class Config(Section):
    size: SizeName
    race: SizeName | None
    race_degree: Degree | None
    cases: Names
    methods: Names
    plugins: Names
    studies: Names | None
    levels: Annotated[Ladder, BeforeValidator(_listed)] | None  # Snakemake refuses the name `n`
    degree: Annotated[list[Degree], BeforeValidator(_listed), Field(min_length=1)] | None
    solver: Literal["direct", "iterative"]
    assembler: Literal["tables", "fenics"]
    parameters: Parameters
    sweep: dict[str, Annotated[list[Any], Field(min_length=1, max_length=100)]]
    repeats: Annotated[int, Field(ge=0, le=100)] | None
    time_limit: Positive
    memory_limit_mb: Positive | None
    budget: Positive | None
    only_finished: bool


def read_config(given: Mapping[str, Any]) -> tuple[Config, Size, dict[str, Method]]:
    """With all methods, since the plug-ins decide which `parameters` are valid."""
    defaults, sizes = (
        yaml.safe_load((HERE / name).read_text()) for name in ("config.yaml", "sizes.yaml")
    )
    keys = defaults | dict(given)
    try:
        plugins = validated(Config, keys | {"parameters": {}}).plugins
        methods = available_methods(plugins)
        config = validated(Config, keys, own := own_parameters(methods.values()))
        for name, values in config.sweep.items():
            values[:] = [_swept(name, value, own) for value in values]
    except KeyedError as error:
        raise InputError(f"config: {key_text(error.key)}: {error}") from None
    race = sizes[config.race or config.size]["race"]
    if config.budget and "target" not in race:
        raise InputError("config: budget: only a survey has one; add size=survey or race=survey")
    race |= {"budget": config.budget} if config.budget else {}
    return config, validated(Size, sizes[config.size] | {"race": race}), methods


def _swept(name: str, value: Any, own: Defaults) -> Any:
    """As `parameters` would take it."""
    try:
        return validated(Parameters, {name: value}, own).model_dump()[name]
    except KeyedError as error:
        raise KeyedError(("sweep", *error.key), str(error)) from None
