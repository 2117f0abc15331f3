"""Selections of cells or boundary facets: names, conditions, and lists of those."""

import re
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, ValidationInfo

from ...errors import Place, quoted, unknown
from ..files.document import Text
from ..files.text import plain_signs
from ..formulas.expression import Formula
from ..formulas.parser import FormulaError
from .fields import Context, context_of, or_list, read_formula, text_of

SIDES = {2: ("left", "right", "bottom", "top"), 3: ("left", "right", "front", "back", "bottom", "top")}


@dataclass(frozen=True)
class Choice:
    """One item of a selection: a name, or a condition. A mesh file's own name wins even if it reads as a condition."""

    text: str
    place: Place = field(default=Place(), compare=False)
    condition: Formula | None = None
    fault: str = ""
    within: "Choice | None" = None  # the name in `top and x < 5`


def _written_at(text: str, whole: Any) -> str:
    part = Text(text)
    part.place = getattr(whole, "place", Place())
    return part


def _selection(facets: bool) -> tuple[Any, ...]:
    def choice(value: Any, context: Context) -> Choice:
        text, place = text_of(value, "a name or a condition"), getattr(value, "place", Place())
        if not facets and text in context.regions:
            return Choice(text, place)
        if re.search("[<>=≤≥]", plain_signs(text)):
            if named := re.fullmatch(r"(?!not\s)([\w-]+)\s+and\s+(.+)", text, re.IGNORECASE | re.DOTALL):
                name, condition = (choice(_written_at(part, value), context) for part in named.groups())
                if condition.within:
                    raise ValueError(f"{quoted(text)}: only one name may stand before a condition")
                return replace(condition, text=text, within=name)
            try:
                return Choice(text, place, read_formula(value, context, context.space, condition=True))
            except FormulaError as error:
                if not context.mesh_file:
                    raise
                return Choice(text, place, fault=str(error))
        boundaries = (*SIDES[context.dimension or 3], *["sides"] * context.layered)
        known = ("all", *(boundaries if facets else context.regions))
        if not context.mesh_file and text.lower() not in map(str.lower, known):
            raise ValueError(unknown("boundary" if facets else "region", text, known))
        return Choice(text, place)

    def read(value: Any, info: ValidationInfo) -> tuple[Choice, ...]:
        if value == []:
            raise ValueError("the selection is empty")
        choices, faults = [], []
        for item in value if isinstance(value, list) else [value]:
            try:
                choices.append(choice(item, context_of(info)))
            except ValueError as error:
                faults.append(str(error))
        if faults:
            raise ValueError("; and ".join(faults[:10]))
        return tuple(choices)

    texts = PlainSerializer(lambda choices: [item.text for item in choices])
    return PlainValidator(read), texts, or_list({"type": ["string", "integer"]})


Cells = Annotated[tuple[Choice, ...], *_selection(facets=False)]
Facets = Annotated[tuple[Choice, ...], *_selection(facets=True)]
