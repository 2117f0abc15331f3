"""Tables of a value over time, read as spreadsheets and people save them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import dropwhile, pairwise
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import Mistakes, Place, bad_input
from .columns import PLAIN, Columns, Conventions, with_units
from .date_cells import is_date
from .headings import Heading, is_row_of_units, is_ruled, is_value
from .readings import readings_in
from .rows import MOST_MISTAKES, NUMBER, Row, is_comment
from .sheets import Sheet, read_sheet, text_sheet
from .time_columns import PLAINLY_TIME, TIME_NAMES, WITH_UNIT, read_times
from .units import Dimension

_NOT_FINITE = ("nan", "inf", "-inf", "infinity", "n/a", "na", "null")
_TIME_UNIT = r"(s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?|weeks?|months?|a|y|yrs?|years?)"
_VALUE_NAME = re.compile(WITH_UNIT.format("values?"))
_WHICH_COLUMNS = "cannot tell which columns to use; call one t and one value, or name the values with `column`"
_FOR_JUMPS = "for jumps use interpolation: step"
_ROWS_TO_JUDGE = 200  # for whether a table has dates


@dataclass(frozen=True, eq=False)
class Table:
    """Values at increasing times, held beyond the ends. A stepwise value holds from its time to the next."""

    times: Array
    values: Array
    stepwise: bool = False
    dimension: Dimension | None = None  # of the values, if their header gave a unit

    def __call__(self, time: Array) -> Array:
        if not self.stepwise:
            return np.interp(time, self.times, self.values)
        return np.where(np.isnan(time), np.nan, self.values[np.maximum(self.row(time), 0)])

    def row(self, time: Array) -> Array:
        """The last row that a time has reached, or −1. A time such as 3 * 0.1 does not miss its row by a round-off."""
        return np.searchsorted(self.times, time + 1e-14 * np.abs(time), side="right") - 1


def read_table(path: Path, stepwise: bool = False) -> Table:
    return replace(table_in(read_sheet(path)), stepwise=stepwise)


def parse_table(text: str, file: str, stepwise: bool = False) -> Table:
    return replace(table_in(text_sheet(text, file)), stepwise=stepwise)


def table_in(sheet: Sheet, conventions: Conventions = PLAIN, column: str | None = None) -> Table:
    """In the config's units."""
    if column is None:
        rows = sheet.by_line(sheet.likely_delimiter())
        header, data = _split_at_header(rows)
        if not _is_by_date(header, data or rows):
            return _of_t_and_value(sheet, rows, header, data, conventions)
    found = readings_in(sheet, conventions, column)
    order = in_order_of_time(found.times, found.lines, Place(sheet.file, None, "t"), _FOR_JUMPS)
    return Table(found.times[order], found.values[order], dimension=found.dimension)


def _is_by_date(header: Row | None, data: list[Row]) -> bool:
    """Beside columns that are called t and value, dates are a remark."""
    last = [cells for _, cells in data[-_ROWS_TO_JUDGE:]]
    dated = {column for cells in last for column, cell in enumerate(cells) if is_date(cell)}
    names = [cell for column, cell in enumerate(header[1] if header else ()) if cell and column not in dated]
    has_two_numbers = any(sum(bool(NUMBER.fullmatch(cell)) for cell in cells) > 1 for cells in last)
    names_both = _matching(names, _VALUE_NAME) and any(_matching(names, name) for name in TIME_NAMES)
    return bool(dated) and not (has_two_numbers and (len(names) == 2 or names_both))


def in_order_of_time(times: Array, lines: Iterable[int], column: Place, advice: str) -> Array:
    """The indices that sort the rows. A time may not repeat."""
    mistakes, seen = Mistakes(), dict[float, int]()
    for time, line in zip(times.tolist(), map(int, lines), strict=True):
        if (first := seen.setdefault(time, line)) != line and len(mistakes.found) < MOST_MISTAKES:
            mistakes.add(replace(column, line=line), f"the time {time:g} is repeated from line {first}; {advice}")
    mistakes.raise_any()
    return np.argsort(times)


def _of_t_and_value(
    sheet: Sheet, rows: list[Row], header: Row | None, data: list[Row], conventions: Conventions
) -> Table:
    file = sheet.file
    if not data:
        raise bad_input(Place(file), "no rows of numbers; a table has the columns t and value")
    (time, value), width = _named_columns(header, data, file) if header else _columns_in_order(data, file)
    line, heads = _headings([row for row in rows if row[0] < data[0][0]], header, width)
    data = [(number, cells + [""] * (width - len(cells))) for number, cells in data]
    table = Columns(sheet, sheet.likely_delimiter(), line or data[0][0], heads, data, conventions)
    comma = table.has_decimal_comma((time, value))
    table.require_even_rows()
    mistakes = Mistakes()
    with mistakes.collecting():
        times = np.array(read_times(table, [time], comma, "t"))
        order = in_order_of_time(times, (number for number, _ in data), Place(file, None, "t"), _FOR_JUMPS)
    with mistakes.collecting():
        factor, dimension = table.unit(value, None)
        values = np.array(table.numbers(value, comma, factor, "value"))
    mistakes.raise_any()
    if header is None:
        _require_time_first(rows, data, (time, value), file)
    return Table(times[order], values[order], dimension=dimension)


def _headings(above: list[Row], header: Row | None, width: int) -> tuple[int | None, list[Heading]]:
    """A header in unknown words may still give units. So may the row under it."""
    above = [row for row in above if not is_ruled(row[1])]
    if header is None:
        fitting = [row for row in above if sum(map(bool, row[1])) == 2 and not any(map(is_value, row[1]))][-2:]
        if not fitting:
            return None, [Heading()] * width
        header = fitting[0 if is_row_of_units(fitting[-1][1]) else -1]
    heads, _ = with_units(header[1], [row for row in above if row[0] > header[0] and not is_comment(row[1])])
    return header[0], (heads + [Heading()] * width)[:width]


def _holds_data(cells: list[str]) -> bool:
    """A damaged first row must be refused, not skipped as a title."""
    filled = [cell for cell in cells if cell]
    numeric = [bool(re.match(r"[-+]?[.,]?\d", cell)) or cell.lower() in _NOT_FINITE for cell in filled]
    return any(map(NUMBER.fullmatch, filled[:2])) or (len(filled) > 1 and all(numeric[:2]))


def _matching(cells: list[str], name: re.Pattern[str]) -> list[int]:
    return [index for index, cell in enumerate(cells) if name.fullmatch(cell.lstrip("# ").lower())]


def _split_at_header(rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """The row that names t or value, if there is one, and the rows of data. Whatever stands above it is a title."""
    header = None
    for index, (_, cells) in enumerate(rows):
        numbers = sum(bool(NUMBER.fullmatch(cell)) for cell in cells)
        if numbers > 1 and not is_comment(cells):
            break
        names = (*TIME_NAMES[: 2 if header is None else 1], _VALUE_NAME)  # "days" under a header is its unit
        if not numbers and sum(map(bool, cells)) > 1 and any(_matching(cells, name) for name in names):
            header = index
    below = [row for row in rows[0 if header is None else header + 1 :] if not is_comment(row[1])]
    if header is None:
        return None, list(dropwhile(lambda row: not _holds_data(row[1]), below))
    for _, cells in below[:1]:
        of_time = any(re.fullmatch(_TIME_UNIT + "|-", cell.strip("()[]").lower()) for cell in cells)
        if is_ruled(cells) or (not _holds_data(cells) and (of_time or is_row_of_units(cells))):
            below = below[1:]
    return rows[header], below


def _named_columns(header: Row, data: list[Row], file: str) -> tuple[tuple[int, int], int]:
    """The columns of t and value, and the table's width."""
    line, cells = header
    named = [index for index, cell in enumerate(cells) if cell]
    times, values = _time_columns(cells, named[0], data), _matching(cells, _VALUE_NAME)
    others = [index for index in named if index not in times + values]
    times, values = times or others, values or others
    if len(times) != 1 or len(values) != 1:
        raise bad_input(Place(file, line), _WHICH_COLUMNS)
    return (times[0], values[0]), max(named) + 1


def _time_columns(cells: list[str], first: int, data: list[Row]) -> list[int]:
    """The columns that could be the time. A value may be called `pumping time` or `hours`, so the rows have a say."""
    called_time, called_unit = (_matching(cells, name) for name in TIME_NAMES)
    candidates, plain = called_time + called_unit, _matching(cells, PLAINLY_TIME)
    if len(plain) > 1:  # beside a time, a capital T is a temperature or a transmissivity
        capitals = [column for column in plain if re.match(r"[# ]*T\b", cells[column])][: len(plain) - 1]
        candidates, plain = ([column for column in each if column not in capitals] for each in (candidates, plain))
    if first in plain:
        return [first]
    if first not in candidates + _matching(cells, _VALUE_NAME) and candidates and not plain:
        # The header may be in another language, or call the time a stage or a period.
        doubtful = _rises(data, first) and not any(_rises(data, column) for column in candidates)
        return [first, *candidates] if doubtful else called_time or called_unit
    rising = [column for column in candidates if _rises(data, column)] if len(candidates) > 1 else candidates
    if len(rising) == 1:
        return rising
    return plain if plain and _matching(cells, _VALUE_NAME) else candidates


def _rises(data: list[Row], column: int) -> bool:
    cells = [cells[column] for _, cells in data if column < len(cells) and NUMBER.fullmatch(cells[column])]
    numbers = [float(cell.lower().replace(",", ".").replace("d", "e")) for cell in cells]
    return len(numbers) == len(data) and all(earlier < later for earlier, later in pairwise(numbers))


def _columns_in_order(data: list[Row], file: str) -> tuple[tuple[int, int], int]:
    used = sorted({index for _, cells in data for index, cell in enumerate(cells) if cell})
    if len(used) > 2:
        number = next(number for number, cells in data if any(cells[used[2] :]))
        cause = "more than two columns: call one t and one value or, with decimal commas, separate by ;"
        raise bad_input(Place(file, number), cause)
    columns = (used[0], used[1]) if len(used) == 2 else (0, 1)
    return columns, max(used[-1], 1) + 1


def _require_time_first(rows: list[Row], data: list[Row], columns: tuple[int, int], file: str) -> None:
    """Under a header in unknown words, the time may well be second if only that column is in order."""
    above = [row for row in rows if row[0] < data[0][0]]
    if not above or sum(map(bool, above[-1][1])) != len(columns):
        return
    first_in_order = _rises(data, columns[0]) or _rises(data[::-1], columns[0])
    if _rises(data, columns[1]) and not first_in_order:
        raise bad_input(Place(file, above[-1][0]), _WHICH_COLUMNS)
