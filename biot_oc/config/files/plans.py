"""Plans: the wells.csv that a run writes, also after a spreadsheet or a person has edited it."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from ...errors import Mistakes, Place, bad_input, unknown
from .columns import Columns, Conventions, with_units
from .document import folded
from .headings import Names
from .rows import MOST_MISTAKES, NUMBER, Row, is_comment
from .sheets import Sheet
from .time_columns import read_times
from .units import TIME, Dimension

COLUMNS = ("t_start", "t_end", "well", "rate")
_UNIT = re.compile(r"\s*[(\[].*")
_COARSEST_ROUNDING = 5e-3  # of a time: three digits. 1 does not stand for 1.4


@dataclass(frozen=True)
class Moment:
    """A time, and how far off it may be for the digits that it was written with."""

    time: float
    rounding: float = 0.0


@dataclass(frozen=True)
class Spell:
    """One row: a well's rate between two times."""

    file: str
    line: int
    start: Moment
    end: Moment
    rate: float


def plan_file(path: Path) -> Path:
    """A folder of results stands for its plan."""
    try:
        return path / "wells.csv" if path.is_dir() else path
    except OSError:  # reading it will say why
        return path


def is_plan(sheet: Sheet) -> bool:
    """Whether it has a row for each spell of a well, or was meant to."""
    rows = (cells for delimiter in sheet.delimiters for _, cells in sheet.top(delimiter))
    return any({"t_start", "t_end", "well"} <= set(_column_names(cells)) for cells in rows)


def read_plan(
    sheet: Sheet, wells: Collection[str], conventions: Conventions, dimension: Dimension | None
) -> dict[str, list[Spell]]:
    """The rows of each well that the file names. It may name no others than `wells`."""
    names = Names(wells)
    table, (start, end, well, rate) = _columns(sheet, names, conventions)
    comma = table.has_decimal_comma((start, end, rate))
    starts, ends = _moments(table, start, comma, "t_start"), _moments(table, end, comma, "t_end")
    rates = table.numbers(rate, comma, table.unit(rate, dimension)[0], "rate")
    mistakes, strangers, spells = Mistakes(), set(), dict[str, list[Spell]]()
    for (line, _), first, last, value, written in zip(table.rows, starts, ends, rates, table.cells(well), strict=True):
        if last.time <= first.time:
            mistakes.add(Place(sheet.file, line, "t_end"), f"{last.time:.10g} is not after t_start, {first.time:.10g}")
        elif (name := names.find(written)) is not None:
            spells.setdefault(name, []).append(Spell(sheet.file, line, first, last, value))
        elif written not in strangers:
            strangers.add(written)
            cause = unknown("well", written, wells) if written else "the cell is empty"
            mistakes.add(Place(sheet.file, line, "well"), cause)
        if len(mistakes.found) >= MOST_MISTAKES:
            break
    mistakes.raise_any()
    return spells


def _columns(sheet: Sheet, names: Names, conventions: Conventions) -> tuple[Columns, list[int]]:
    index, delimiter, (line, cells) = _header(sheet)
    header, rows = _column_names(cells), sheet.rows(delimiter, index + 1)
    has_units = rows and not any(NUMBER.match(cell) for cell in rows[0][1]) and not any(map(names.find, rows[0][1]))
    above = rows[:1] if has_units else []  # or a ruled line
    heads, _ = with_units(cells, [row for row in above if not is_comment(row[1])])
    rows = [
        (number, cells + [""] * (len(heads) - len(cells)))
        for number, cells in rows[len(above) :]
        if _column_names(cells)[: len(heads)] != header[: len(heads)]  # two plans, one pasted under the other
        and not (is_comment(cells) and not (header[0] == "well" and names.find(cells[0])))
    ]
    if not rows:
        cause = "the plan has no rows; that of a distributed control has none, and cannot be replayed"
        raise bad_input(Place(sheet.file, line), cause)
    table = Columns(sheet, delimiter, line, heads, rows, conventions)
    table.require_even_rows()
    return table, list(map(header.index, COLUMNS))


def _header(sheet: Sheet) -> tuple[int, str, Row]:
    """Which row names the columns, the delimiter that it shows, and the row. Above it stands a title."""
    nearest: tuple[int | None, list[str]] = None, list(COLUMNS)
    tops = [sheet.top(delimiter) for delimiter in sheet.delimiters]
    for index in range(len(tops[0])):
        for delimiter, rows in zip(sheet.delimiters, tops, strict=True):
            number, names = rows[index][0], _column_names(rows[index][1])
            missing = [name for name in COLUMNS if name not in names]
            if not missing and (repeated := [name for name in COLUMNS if names.count(name) > 1]):
                raise bad_input(Place(sheet.file, number), f"two columns are called {repeated[0]}; rename one")
            if not missing and not (delimiter == " " and _is_prose(names, rows[index + 1 : index + 2])):
                return index, delimiter, rows[index]
            if 0 < len(missing) < len(nearest[1]):
                nearest = number, missing
    line, missing = nearest
    lack = f"there is no column {' or '.join(missing)}" if line else "no row names the columns"
    forms = f"a plan has {', '.join(COLUMNS)}; or t or date, and a column named after each well"
    raise bad_input(Place(sheet.file, line or (tops[0][0][0] if tops[0] else None)), f"{lack}; {forms}")


def _is_prose(names: list[str], below: list[Row]) -> bool:
    """A title may mention all the columns, but no numbers then stand under them."""
    return len(names) > len(COLUMNS) and not any(NUMBER.fullmatch(word) for _, words in below for word in words)


def _column_names(cells: list[str]) -> list[str]:
    return [folded(_UNIT.sub("", cell.lstrip("# "))) for cell in cells]


def _moments(table: Columns, column: int, comma: bool, key: str) -> list[Moment]:
    times, cells = read_times(table, [column], comma, key), table.cells(column)
    if not all(map(NUMBER.fullmatch, cells)):  # dates are exact
        return list(map(Moment, times))
    factor = table.unit(column, TIME)[0]
    return [_moment(time, cell, factor) for time, cell in zip(times, cells, strict=True)]


def _moment(time: float, written: str, factor: float) -> Moment:
    if not time:
        return Moment(time)
    last_digit = Decimal(written.lower().replace(",", ".").replace("d", "e")).as_tuple().exponent
    return Moment(time, min(0.5 * 10.0 ** int(last_digit) * factor, _COARSEST_ROUNDING * abs(time)))
