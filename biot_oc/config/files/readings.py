"""One column of a table over time, such as a gauge's readings."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import bad_input, quoted, unknown
from .columns import PLAIN, Columns, Conventions, find_columns
from .gauges import rows_of_gauge
from .headings import Heading, Names, is_value, keyword
from .sheets import Sheet, read_sheet
from .time_columns import names_time, read_times, time_columns
from .units import Dimension


@dataclass(frozen=True, eq=False)
class Readings:
    """In the file's order, and in the config's units. Times may repeat."""

    file: str
    column: str  # as its header has it
    times: Array
    values: Array
    lines: Array  # of each reading
    gaps: tuple[int, ...] = ()  # the lines that have no value, and are left out
    dimension: Dimension | None = None  # of the values, if their header gave a unit


def read_readings(
    path: Path,
    conventions: Conventions = PLAIN,
    *,
    sheet: str | None = None,
    column: str | None = None,
    wanted: Sequence[str] = (),
    dimension: Dimension | None = None,
    gauge: str | None = None,
) -> Readings:
    """The values are in `column`; or else under the first wanted name that is there, under `value`, or alone.

    If the rows are of several gauges, those of `gauge` are taken.
    With units, one in their header must have the dimension, if that is given. Raises InputError.
    """
    return readings_in(read_sheet(path, sheet), conventions, column, wanted, dimension, gaps=True, gauge=gauge)


def readings_in(
    sheet: Sheet,
    conventions: Conventions,
    column: str | None,
    wanted: Sequence[str] = (),
    dimension: Dimension | None = None,
    gaps: bool = False,
    gauge: str | None = None,
) -> Readings:
    names = [column] if column else [*wanted, "value"]
    finder, keywords = Names(names), set(map(keyword, names))

    def known(head: Heading) -> object:
        return finder.heading_for(head) or (head.called(keywords) and "wanted") or names_time(head)

    table = find_columns(sheet, known, conventions)
    if not table.rows:
        raise bad_input(table.place(), "no rows of numbers; a table has a column of times or dates, and one of values")
    table.require_even_rows()
    chosen = next((found for name in names if (found := _called(table, name))), [])
    if len(chosen) > 1:
        name = table.heads[chosen[0]].name
        raise bad_input(table.place(), f"two columns are called {quoted(name)}; rename one")
    if column and not chosen:
        choices = [head.name for head in table.heads if head.name]
        cause = unknown("column", column, choices) if choices else f"no row names a column {quoted(column)}"
        raise bad_input(table.place(), cause)
    when = time_columns(table, chosen)
    (value,) = chosen or _only_other(table, when)
    if column and Names([column]).find(table.heads[value].text):
        table = table.named(value, column)
    comma = table.has_decimal_comma([when[0], value])
    if gauge is not None:
        table = rows_of_gauge(table, gauge, when, value, comma)
    factor, found_dimension = table.unit(value, dimension)
    values = np.array(table.numbers(value, comma, factor, gaps=gaps))
    lines, there = np.array([line for line, _ in table.rows]), ~np.isnan(values)
    if not there.any():
        raise bad_input(table.place(None, value), "the column has no values")
    times = np.array(read_times(table.only(there), when, comma))
    name, missing = table.heads[value].name, tuple(lines[~there].tolist())
    return Readings(sheet.file, name, times, values[there], lines[there], missing, found_dimension)


def _called(table: Columns, name: str) -> list[int]:
    """The nearest spelling wins."""
    heads, finder = list(enumerate(table.heads)), Names([name])
    return (
        [column for column, head in heads if name in (head.text, head.name)]
        or [column for column, head in heads if finder.heading_for(head)]
        or [column for column, head in heads if head.text and head.called([keyword(name)])]
    )


def _only_other(table: Columns, when: list[int]) -> list[int]:
    others = [column for column in table.filled() if column not in when]
    others = [column for column in others if any(map(is_value, table.cells(column)))] or others
    if len(others) > 1:
        others = [column for column in others if table.heads[column].text] or others  # a row index has no name
    if len(others) > 1:
        others = [column for column in others if not _holds_times(table, column)] or others
    if len(others) != 1:
        choices = ", ".join(quoted(table.heads[column].name) for column in others[:20] if table.heads[column].name)
        cause = "cannot tell which column holds the values; name it with `column`" + f": {choices}" * bool(choices)
        raise bad_input(table.place(), cause if others else "there is no column of values beside the times")
    return others


def _holds_times(table: Columns, column: int) -> bool:
    return names_time(table.heads[column]) and table.heads[column].name != "T"
