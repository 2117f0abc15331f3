"""A table's file, and the sheet of it if it is a workbook."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from ..files.document import entry
from .fields import File, Name, Section, about


class Source(Section):
    file: File = about("A text table, or an .xlsx workbook.")
    sheet: Name | None = about("Of a workbook that has several.", None)


SourceEntry = Annotated[
    Source,
    BeforeValidator(
        lambda value: {"file": value} if isinstance(value, str) else value, json_schema_input_type=Source | str
    ),
]


def names_a_file(wells: Any) -> bool:
    """A well that is called `file` has keys, and no text."""
    return bool(wells.strip()) if isinstance(wells, str) else isinstance(entry(wells, "file"), str)


def or_a_list(well: type[Section]) -> BeforeValidator:
    """For the schema alone: a list's wells have taken its place by the time they are validated."""
    return BeforeValidator(lambda wells: wells, json_schema_input_type=dict[str, well | str] | str)  # type: ignore[valid-type]
