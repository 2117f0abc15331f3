"""The kinds of value that a config's keys take, and how each is read from text."""

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from ...errors import Place, bad_input, quoted, unknown
from .. import input_limits
from ..files.columns import Conventions
from ..files.dates import Calendar
from ..files.document import folded
from ..files.text import find_file, plain_signs
from ..files.units import LENGTH, NUMBER, VOLUME_RATE, Dimension, Units
from ..formulas.expression import Formula
from ..formulas.parser import Parsed, parse
from ..formulas.scope import Scope

T = TypeVar("T")


@dataclass
class Context:
    """What reading one value needs to know about the rest of the config."""

    scope: Scope = field(default_factory=Scope)
    folder: Path = Path()
    dimension: int | None = None
    regions: tuple[str, ...] = ()  # layers too
    layered: bool = False
    mesh_file: bool = False
    axisymmetric: bool = False
    has_exact: bool = False
    controls_wells: bool = False
    formula_length: int = 0
    needed: tuple[Dimension, ...] = (NUMBER,)  # what the key that is being read may be; anything, if empty
    doubts: dict[tuple[str, str], str] = field(default_factory=dict)  # a note for each name and way of taking it

    @property
    def units(self) -> Units | None:
        return self.scope.units

    @property
    def calendar(self) -> Calendar | None:
        return self.scope.calendar

    @property
    def conventions(self) -> Conventions:
        return Conventions(self.units, self.calendar)

    @property
    def well_rate(self) -> Dimension | None:
        """In plane strain, for each unit of length. A mesh file's is unknown until it is read."""
        if self.axisymmetric or self.dimension == 3:
            return VOLUME_RATE
        return VOLUME_RATE / LENGTH if self.dimension else None

    @property
    def space(self) -> str:
        return "xyz"[: self.dimension or 3]


@dataclass(frozen=True)
class Misfit:
    """Takes the place of a bad key's value, to carry the cause into pydantic's error."""

    cause: str


class Section(BaseModel):
    """A frozen model whose keys may come in any letter case. A null, or an empty section, counts as left out."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _spell_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return {} if data in (None, "") else data
        specs = {spec.alias or name: spec for name, spec in cls.model_fields.items()}
        spellings = {folded(name): name for name in specs}
        result: dict[str, Any] = {}
        for key, value in data.items():
            name = spellings.get(folded(key))
            if name is None:
                result[key] = Misfit(_unknown_key(key, value, list(specs)))
            elif name in result:
                result[f"{key} "] = Misfit(f"this key is repeated: letter case does not tell it from {name}")
            elif value is not None and (value != "" or not _holds_sections(specs[name].annotation)):
                result[name] = value
        return result


def _holds_sections(annotation: Any) -> bool:
    is_section = isinstance(annotation, type) and issubclass(annotation, Section)
    return is_section or get_origin(annotation) is dict or any(map(_holds_sections, get_args(annotation)))


def _unknown_key(key: str, value: Any, names: list[str]) -> str:
    if not value and key[:1].isdigit():
        return f"unknown key {quoted(key)}; if it is the rest of a decimal, write the number with a point"
    if not value and ":" in key:
        return f"unknown key {quoted(key)}; a space must follow the colon"
    if key.count(")") > key.count("("):
        return f"unknown key {quoted(key)}; inside {{ }}, put a formula that has commas in quotes"
    return unknown("key", key, names)


def context_of(info: ValidationInfo) -> Context:
    return info.context if isinstance(info.context, Context) else Context()


def text_of(value: Any, expected: str) -> str:
    if isinstance(value, dict | list) or value is None or not str(value).strip():
        found = (
            "a section"
            if isinstance(value, dict)
            else "a list"
            if isinstance(value, list)
            else "nothing; null leaves a key out"
        )
        raise ValueError(f"expected {expected}, but found {found}")
    return str(value).strip()


def read_formula(value: Any, context: Context, variables: str, condition: bool = False) -> Formula:
    tree = parse_value(value, context, variables, () if condition else context.needed, condition).tree
    return Formula(tree, str(value).strip(), getattr(value, "place", Place()))


def parse_value(
    value: Any, context: Context, variables: str = "", needed: tuple[Dimension, ...] = (), condition: bool = False
) -> Parsed:
    text = text_of(value, "a number or a formula")
    place = getattr(value, "place", Place())
    context.formula_length += min(len(text), input_limits.FORMULA_LENGTH)
    if context.formula_length > input_limits.FORMULA_TOTAL_LENGTH:
        raise bad_input(
            place, f"all formulas together pass the limit of {input_limits.FORMULA_TOTAL_LENGTH:,} characters"
        )
    if context.units is None and re.fullmatch(r"\d{4}-\d\d-\d\d.*|\d\d?/\d\d?/(19|20)\d\d", text):
        raise ValueError(f"{quoted(text)} looks like a date; give time.start and `units`, or the time since the start")
    if text.lower().lstrip("+-") in (".inf", ".nan"):
        raise ValueError(f"{quoted(text)} is not finite")
    parsed = parse(text, context.scope, variables, needed, condition)
    for name, reading in parsed.doubts.items():
        context.doubts.setdefault((name, reading), f"{place}: {quoted(text)} takes {name} {reading}")
    return parsed


def _formula_type(space: bool, time: bool, *words: str) -> tuple[Any, ...]:
    def read(value: Any, info: ValidationInfo) -> Formula | str:
        context, word = context_of(info), str(value).strip().lower()
        if word == "exact" and word in words and not context.has_exact:
            raise ValueError("the word exact needs an `exact` section")
        return word if word in words else read_formula(value, context, context.space * space + "t" * time)

    return (
        PlainValidator(read),
        PlainSerializer(lambda value: value if isinstance(value, str) else value.text),
        WithJsonSchema({"type": ["number", "string"]}),
    )


def _number(value: Any, info: ValidationInfo) -> float:
    return read_formula(value, context_of(info), "").tree.value


def _time_condition(value: Any, info: ValidationInfo) -> Formula:
    return read_formula(value, context_of(info), "t", condition=True)


def _in_plan(value: Any, info: ValidationInfo) -> Formula:
    return read_formula(value, context_of(info), context_of(info).space[:-1])


def _whole_number(value: Any, info: ValidationInfo) -> int:
    result = _number(value, info)
    if abs(result - round(result)) > 1e-12 * abs(result):
        raise ValueError(f"expected a whole number, but found {result:g}")
    return round(result)


def read_flag(value: Any) -> bool:
    word = text_of(value, "true or false").lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError(f"expected true or false, but found {quoted(value)}")
    return word in ("true", "yes", "on", "1")


def keyword(*words: str, kind: str = "value") -> BeforeValidator:
    def read(value: Any) -> str:
        text = text_of(value, f"one of {', '.join(words)}")
        for word in words:
            if folded(word) == folded(text.replace("**", "^").replace("²", "^2")):
                return word
        raise ValueError(unknown(kind, text, words))

    return BeforeValidator(read)


def one_per_axis(values: tuple[Any, ...], info: ValidationInfo) -> tuple[Any, ...]:
    dimension = context_of(info).dimension
    if len(values) not in ((dimension,) if dimension else (2, 3)):
        raise ValueError(f"expected {dimension or '2 or 3'} entries, one for each axis, but found {len(values)}")
    return values


def _for_every_axis(value: Any, info: ValidationInfo) -> Any:
    """0 and `exact` may stand for a whole vector."""
    return [value] * (context_of(info).dimension or 2) if str(value).strip().lower() in ("0", "0.0", "exact") else value


def _file(value: Any, info: ValidationInfo) -> Path:
    return find_file(text_of(value, "a file name"), context_of(info).folder)


def or_list(schema: dict[str, Any]) -> WithJsonSchema:
    return WithJsonSchema({"anyOf": [schema, {"type": "array", "items": schema}]})


def _conductivity(value: Any, info: ValidationInfo) -> Any:
    """A formula, a tuple of them (the diagonal) or a tuple of rows."""
    context = context_of(info)
    if not isinstance(value, list):
        return read_formula(value, context, context.space)
    one_per_axis(tuple(value), info)
    if not any(isinstance(row, list) for row in value):
        return tuple(read_formula(entry, context, context.space) for entry in value)
    if not all(isinstance(row, list) and len(row) == len(value) for row in value):
        raise ValueError(f"a matrix needs {len(value)} rows of {len(value)} entries")
    return tuple(tuple(read_formula(entry, context, context.space) for entry in row) for row in value)


def _texts(value: Any) -> Any:
    return value.text if isinstance(value, Formula) else [_texts(item) for item in value]


def _levels(value: Any) -> Any:
    """A list of levels, or text such as 2-5 or 2,4."""
    if isinstance(value, list):
        return value
    levels: list[int] = []
    for part in plain_signs(text_of(value, "levels")).split(","):
        span = re.fullmatch(r"\s*([0-9]{1,2})\s*(?:-\s*([0-9]{1,2})\s*)?", part)
        if not span or int(span[2] or span[1]) < int(span[1]):
            raise ValueError(f"{quoted(value)} should look like 2-5 or 2,4,6")
        levels += range(int(span[1]), int(span[2] or span[1]) + 1)
    return levels


_NUMERIC = WithJsonSchema({"type": ["number", "string"]})
PER_AXIS = AfterValidator(one_per_axis)
OR_ONE_FOR_ALL = BeforeValidator(_for_every_axis, json_schema_input_type=list[float | str] | float | str)
LEVELS = BeforeValidator(_levels, json_schema_input_type=list[int] | int | str)

Number = Annotated[float, BeforeValidator(_number), _NUMERIC]
Whole = Annotated[int, BeforeValidator(_whole_number), WithJsonSchema({"type": ["integer", "string"]})]
Flag = Annotated[bool, BeforeValidator(read_flag)]
File = Annotated[Path, BeforeValidator(_file), PlainSerializer(os.path.abspath, return_type=str)]
Expr = Annotated[Formula, *_formula_type(True, True)]
SpaceExpr = Annotated[Formula, *_formula_type(True, False)]
TimeExpr = Annotated[Formula, *_formula_type(False, True)]
PlanExpr = Annotated[Formula, PlainValidator(_in_plan), PlainSerializer(_texts), _NUMERIC]
TimeCondition = Annotated[
    Formula, PlainValidator(_time_condition), PlainSerializer(_texts), WithJsonSchema({"type": "string"})
]
# The str in these is one of the words `exact` and `free`.
BoundaryExpr = Annotated[Formula | str, *_formula_type(True, True, "exact")]
SupportExpr = Annotated[Formula | str, *_formula_type(True, True, "exact", "free")]
TargetExpr = Annotated[Formula | str, *_formula_type(True, True, "free")]
Conductivity = Annotated[
    Any, PlainValidator(_conductivity), PlainSerializer(_texts), or_list({"type": ["number", "string", "array"]})
]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Count = Annotated[Whole, Field(ge=1)]
Name = Annotated[str, BeforeValidator(lambda value: text_of(value, "a name"))]
Vector = Annotated[tuple[Expr, ...], PER_AXIS, OR_ONE_FOR_ALL]
LISTED = BeforeValidator(lambda value: value if isinstance(value, list) else [value])


def about(description: str, default: Any = ..., **more: Any) -> Any:
    return Field(default, description=description, **more)


def require_one(section: Section, *keys: str) -> None:
    given = [key for key in keys if getattr(section, key) is not None]
    if len(given) != 1:
        raise ValueError(f"give exactly one of {', '.join(keys)}" + f"; found {' and '.join(given)}" * bool(given))


def either(first: Any, second: Any, is_second: Callable[[Any], bool]) -> tuple[Any, ...]:
    """One of two types, chosen by the value's form, so that a mistake is reported against that one alone."""

    @cache
    def adapter(use_second: bool) -> TypeAdapter:
        return TypeAdapter(second if use_second else first)

    def read(value: Any, info: ValidationInfo) -> Any:
        checked = adapter(is_second(value)).validate_python(value, context=info.context)
        for item in checked if isinstance(checked, tuple) else [checked]:
            if isinstance(item, Section):
                item.model_rebuild()  # pydantic 2.13 cannot write out a model whose building is still deferred
        return checked

    return PlainValidator(read, json_schema_input_type=first | second), PlainSerializer(lambda value: value, Any)


def one_or_list(one: Any, item: Any) -> tuple[Any, ...]:
    return either(one, Annotated[tuple[item, ...], Field(min_length=1)], lambda value: isinstance(value, list))


def found_in(kind: type[T], value: Any) -> Iterator[T]:
    """All of one type, anywhere within sections, dicts and lists."""
    if isinstance(value, kind):
        yield value
    elif isinstance(value, BaseModel | dict):
        yield from found_in(kind, list(dict(value).values()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from found_in(kind, item)
