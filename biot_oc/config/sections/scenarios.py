"""Other sets of parameters under which the limits must hold too."""

from typing import Annotated, Any

from pydantic import BeforeValidator, WithJsonSchema

from .fields import either, text_of
from .sources import SourceEntry, names_a_file

# It is read once it has taken the parameter's place.
_Value = Annotated[
    str,
    BeforeValidator(lambda value: text_of(value, "a number or a formula")),
    WithJsonSchema({"type": ["number", "string"]}),
]
Scenarios = Annotated[Any, *either(dict[str, dict[str, _Value]], SourceEntry, names_a_file)]
