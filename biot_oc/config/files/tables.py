"""Tables of a value over time, read as spreadsheets and people save them."""

import re
from dataclasses import dataclass
from itertools import dropwhile, pairwise
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import Mistakes, Place, bad_input
from .. import input_limits
from .rows import MOST_MISTAKES, NUMBER, Row, decimal_comma, filled_lines, is_comment, read_number, split_cells
from .text import read_text
from .units import Dimension

_NOT_FINITE = ("nan", "inf", "-inf", "infinity", "n/a", "na", "null")
_TIME_UNIT = r"(s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?|weeks?|months?|a|y|yrs?|years?)"
# A column's whole name, with or without a unit after it. The earlier of the patterns for t has precedence.
_WITH_UNIT = r"({})(\s*[(\[].*|(_|\s*/\s*| in )\S+)?"
_TIME_NAMES = [
    re.compile(_WITH_UNIT.format(name))
    for name in (r"t|(\w+[ _]|elapsed)?time(s| ?stamp)?", "(second|minute|hour|day|week|month|year)s?")
]
_PLAINLY_TIME = re.compile(_WITH_UNIT.format(r"t|(elapsed[ _]?)?time(s| ?stamp)?"))
_VALUE_NAME = re.compile(_WITH_UNIT.format("values?"))
_WHICH_COLUMNS = "cannot tell which columns to use; call one t and one value"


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
    return parse_table(read_text(path, input_limits.TABLE_BYTES), str(path), stepwise)


def parse_table(text: str, file: str, stepwise: bool = False) -> Table:
    lines = filled_lines(text, file)
    delimiter = _delimiter([line for _, line in lines if not line.lstrip().startswith("#")])
    rows = [(number, split_cells(line, delimiter, Place(file, number))) for number, line in lines]
    header, data = _split_at_header(rows)
    if not data:
        raise bad_input(Place(file), "no rows of numbers; a table has the columns t and value")
    columns, width = _named_columns(header, data, file) if header else _columns_in_order(data, file)
    comma = decimal_comma(data, columns, delimiter, file)
    mistakes = Mistakes()
    by_time: dict[float, tuple[int, float]] = {}
    for number, cells in data:
        with mistakes.collecting():
            if any(cells[width:]):
                raise bad_input(Place(file, number), "more cells than columns; with decimal commas, separate by ;")
            time, value = (
                read_number(cells[column] if column < len(cells) else "", comma, file, number, name)
                for column, name in zip(columns, ("t", "value"), strict=True)
            )
            if time in by_time:
                cause = f"the time {time:g} is repeated from line {by_time[time][0]}; for jumps use interpolation: step"
                raise bad_input(Place(file, number, "t"), cause)
            by_time[time] = number, value
        if len(mistakes.found) >= MOST_MISTAKES:
            break
    mistakes.raise_any()
    if header is None:
        _require_time_first(rows, data, columns, file)
    times = sorted(by_time)
    return Table(np.array(times), np.array([by_time[time][1] for time in times]), stepwise)


def _delimiter(lines: list[str]) -> str:
    """Judged on rows that start like a number, since a title may hold any punctuation."""
    data = [line.strip(" ") for line in lines if re.match(r"""[\s,;|"']*[-+]?[.,]?\d""", line)][-50:] or lines[-50:]
    for delimiter in (";", "\t", "|"):
        if 2 * sum(delimiter in line.rstrip("\t") for line in data) > len(data):
            return delimiter
    spaced = sum(len(cells := line.split()) > 1 and all(map(NUMBER.fullmatch, cells[:2])) and cells[0][-1] != ","
                 and cells[1][0] != "," for line in data)  # fmt: skip
    return " " if 2 * spaced > len(data) else ","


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
        names = (*_TIME_NAMES[: 2 if header is None else 1], _VALUE_NAME)  # "days" under a header is its unit
        if not numbers and sum(map(bool, cells)) > 1 and any(_matching(cells, name) for name in names):
            header = index
    below = [row for row in rows[0 if header is None else header + 1 :] if not is_comment(row[1])]
    if header is None:
        return None, list(dropwhile(lambda row: not _holds_data(row[1]), below))
    for _, cells in below[:1]:
        ruled = not "".join(cells).strip("-=_: ")
        if ruled or (
            not _holds_data(cells) and any(re.fullmatch(_TIME_UNIT + "|-", c.strip("()[]").lower()) for c in cells)
        ):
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
    called_time, called_unit = (_matching(cells, name) for name in _TIME_NAMES)
    candidates, plain = called_time + called_unit, _matching(cells, _PLAINLY_TIME)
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
