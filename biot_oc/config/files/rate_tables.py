"""Rates in the wide form: a column of times or dates, and one for each well."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError, Mistakes, Place, bad_input, quoted
from .columns import Columns, Conventions, find_columns
from .headings import Heading, Names, headings
from .rows import MOST_MISTAKES
from .sheets import Sheet
from .tables import Table, in_order_of_time
from .time_columns import names_time, read_times, time_columns
from .units import Dimension

_WORD_FOR_RATE = re.compile(r"(?i)^(q|rate|well)[ _:-]+|[ _:-]+(q|rate)$")


@dataclass(frozen=True, eq=False)
class RateTable:
    place: Place  # of the header
    rates: dict[str, Table]  # from the first row on
    others: list[str]  # the headers that name no well


def _well_of(head: Heading, names: Names) -> str | None:
    return names.heading_for(head) or names.heading_for(replace(head, name=_WORD_FOR_RATE.sub("", head.name)))


def names_a_well(sheet: Sheet, wells: Collection[str]) -> bool:
    """In a row that also names a time, as the header of the wide form does."""
    names = Names(wells)
    rows = (headings(cells) for delimiter in sheet.delimiters for _, cells in sheet.top(delimiter))
    return any(any(map(names_time, heads)) and any(_well_of(head, names) for head in heads) for heads in rows)


def read_rate_table(
    sheet: Sheet, wells: Collection[str], conventions: Conventions, rate: Dimension | None
) -> RateTable:
    names = Names(wells)
    table = find_columns(sheet, lambda head: _well_of(head, names) or names_time(head), conventions)
    if not table.rows or not any(head.text for head in table.heads):
        lack = "no row names the columns" if table.rows else "there are no rows of rates"
        raise bad_input(table.place(), f"{lack}; give a column of times or dates, and one named after each well")
    table.require_even_rows()
    columns: dict[str, int] = {}
    for column, head in enumerate(table.heads):
        if (name := _well_of(head, names)) is not None:
            if columns.setdefault(name, column) != column:
                raise bad_input(table.place(), f"two columns are for the well {quoted(name)}; keep one")
            table = table.named(column, name) if names.find(head.text) else table
    when = time_columns(table, columns.values())
    comma = table.has_decimal_comma([when[0], *columns.values()])
    mistakes, values = Mistakes(), {}
    with mistakes.collecting():
        times = np.array(read_times(table, when, comma))
        order = in_order_of_time(times, [line for line, _ in table.rows], table.place(None, when[0]), "keep one row")
    for name, column in columns.items():
        with mistakes.collecting():
            _require_filled(table, column)
            values[name] = np.array(table.numbers(column, comma, table.unit(column, rate)[0]))
        if len(mistakes.found) >= MOST_MISTAKES:
            break
    if mistakes.found:
        raise InputError(*mistakes.found[:MOST_MISTAKES])
    rates = {name: Table(times[order], each[order], stepwise=True) for name, each in values.items()}
    used = {*when, *columns.values()}
    others = [table.heads[column].name or f"column {column + 1}" for column in table.filled() if column not in used]
    return RateTable(table.place(), rates, others)


def _require_filled(table: Columns, column: int) -> None:
    """An empty cell may mean no pumping, no change or no record."""
    for (line, _), cell in zip(table.rows, table.cells(column), strict=True):
        if not cell:
            raise bad_input(table.place(line, column), "the cell is empty; give the rate, which is 0 for a pause")
