"""Tables of a value over time, read as spreadsheets and people save them."""

import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import Mistakes, Place, bad_input, quoted
from . import limits
from .text import plain_signs, read_text

_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eEdD][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{4}-\d\d$|\d+:\d\d|\d{1,2}[- ][A-Za-z]{3}[- ]\d")
_NOT_FINITE = ("nan", "inf", "-inf", "infinity", "n/a", "na", "null")
_TIME_NAMES = ("t", "time", "times")
_MOST_MISTAKES = 20

Row = tuple[int, list[str]]


@dataclass(frozen=True, eq=False)
class Table:
    """Values at increasing times, held beyond the ends. A stepwise value holds from its time to the next."""

    times: Array
    values: Array
    stepwise: bool = False

    def __call__(self, time: Array) -> Array:
        if not self.stepwise:
            return np.interp(time, self.times, self.values)
        # A time step that ends on a row's time must not miss the row by a round-off.
        row = np.searchsorted(self.times, time + 1e-14 * np.abs(time), side="right") - 1
        return np.where(np.isnan(time), np.nan, self.values[np.maximum(row, 0)])


def read_table(path: Path, stepwise: bool = False) -> Table:
    return parse_table(read_text(path, limits.TABLE_BYTES), str(path), stepwise)


def parse_table(text: str, file: str, stepwise: bool = False) -> Table:
    if text.count("\n") > limits.TABLE_ROWS + 100:
        raise bad_input(Place(file), f"more than the limit of {limits.TABLE_ROWS:,} rows")
    lines = [(number, line) for number, line in enumerate(plain_signs(text).split("\n"), 1) if line.strip(' \t,;|"')]
    delimiter = _delimiter([line for _, line in lines if not line.lstrip().startswith("#")])
    rows = [(number, _cells(line, delimiter, Place(file, number))) for number, line in lines]
    start = next((index for index, (_, cells) in enumerate(rows) if _holds_data(cells)), None)
    if start is None:
        raise bad_input(Place(file), "no rows of numbers; a table has the columns t and value")
    data = [row for row in rows[start:] if not row[1][0].startswith("#")]
    columns, width = _columns(rows[:start], data, file)
    comma = _decimal_comma(data, columns, delimiter, file)
    mistakes = Mistakes()
    by_time: dict[float, tuple[int, float]] = {}
    for number, cells in data:
        with mistakes.collecting():
            if any(cells[width:]):
                raise bad_input(Place(file, number), "more cells than columns; with decimal commas, separate by ;")
            time, value = (
                _number(cells[column] if column < len(cells) else "", comma, file, number, name)
                for column, name in zip(columns, ("t", "value"), strict=True)
            )
            if time in by_time:
                cause = f"the time {time:g} is repeated from line {by_time[time][0]}; for jumps use interpolation: step"
                raise bad_input(Place(file, number, "t"), cause)
            by_time[time] = number, value
        if len(mistakes.found) >= _MOST_MISTAKES:
            break
    mistakes.raise_any()
    times = sorted(by_time)
    return Table(np.array(times), np.array([by_time[time][1] for time in times]), stepwise)


def _delimiter(lines: list[str]) -> str:
    """Judged on rows that start like a number, since a title may hold any punctuation."""
    data = [line.strip(" ") for line in lines if re.match(r"""[\s,;|"']*[-+]?[.,]?\d""", line)][-50:] or lines[-50:]
    for delimiter in (";", "\t", "|"):
        if 2 * sum(delimiter in line.rstrip("\t") for line in data) > len(data):
            return delimiter
    spaced = sum(len(cells := line.split()) > 1 and all(map(_NUMBER.fullmatch, cells[:2])) and cells[0][-1] != ","
                 and cells[1][0] != "," for line in data)  # fmt: skip
    return " " if 2 * spaced > len(data) else ","


def _cells(line: str, delimiter: str, place: Place) -> list[str]:
    if delimiter == " ":  # keep "t (days)" in one cell
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?:\s[(\[][^)\]]{0,40}[)\]])?', line)] or [""]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if '"' in line else None
    except csv.Error as error:
        raise bad_input(place, f"not a row of a table: {error}") from None
    return [cell.strip().strip("'") for cell in cells or line.split(delimiter)]


def _holds_data(cells: list[str]) -> bool:
    """A damaged first row must be refused, not skipped as a title."""
    filled = [cell for cell in cells if cell]
    if not filled or filled[0].startswith("#"):
        return False
    numeric = [bool(re.match(r"[-+]?[.,]?\d", cell)) or cell.lower() in _NOT_FINITE for cell in filled]
    return any(map(_NUMBER.fullmatch, filled[:2])) or (len(filled) > 1 and all(numeric[:2]))


def _columns(above: list[Row], data: list[Row], file: str) -> tuple[tuple[int, int], int]:
    """The columns of t and value, and the table's width."""
    used = sorted({index for _, cells in data for index, cell in enumerate(cells) if cell})
    for number, cells in reversed(above):
        names = [re.split(r"[^\w]|_", cell.lstrip("# ").lower(), maxsplit=1)[0] for cell in cells]
        named = [index for index, cell in enumerate(cells) if cell]
        times = [index for index in named if names[index] in _TIME_NAMES]
        values = [index for index in named if names[index] in ("value", "values")]
        if len(named) < 2 or not (times or values):
            continue
        others = [index for index in named if index not in times + values]
        times, values = times or others, values or others
        if len(times) != 1 or len(values) != 1:
            raise bad_input(Place(file, number), "cannot tell which columns to use; call one t and one value")
        return (times[0], values[0]), max(named) + 1
    if len(used) > 2:
        number = next(number for number, cells in data if any(cells[used[2] :]))
        cause = "more than two columns: call one t and one value or, with decimal commas, separate by ;"
        raise bad_input(Place(file, number), cause)
    columns = (used[0], used[1]) if len(used) == 2 else (0, 1)
    return columns, max(used[-1], 1) + 1


def _decimal_comma(data: list[Row], columns: tuple[int, int], delimiter: str, file: str) -> bool:
    """Whether the decimal sign is a comma. In 1,234 it could as well group thousands, so other rows must tell."""
    numbers = [(line, cells[column]) for line, cells in data for column in columns if column < len(cells)]
    commas = [(line, cell) for line, cell in numbers if "," in cell and _NUMBER.fullmatch(cell)]
    points = [(line, cell) for line, cell in numbers if "." in cell and _NUMBER.fullmatch(cell)]
    if commas and points:
        line, cell = min(commas, points, key=len)[0]
        raise bad_input(Place(file, line), f"{quoted(cell)}: the table mixes decimal points and commas")
    doubtful = (points if delimiter == ";" else commas) if commas or points else []
    if doubtful and all(_GROUPED.fullmatch(cell) for _, cell in doubtful):
        line, cell = doubtful[0]
        cause = f"{quoted(cell)} could be thousands or a decimal; drop the separator, or add a digit such as {cell}0"
        raise bad_input(Place(file, line), cause)
    return bool(commas)


def _number(cell: str, comma: bool, file: str, line: int, column: str) -> float:
    if _NUMBER.fullmatch(cell):
        value = float((cell.replace(",", ".") if comma else cell).lower().replace("d", "e"))
        if math.isfinite(value):
            return value
        cause = f"{quoted(cell)} is not finite"
    elif not cell:
        cause = "the cell is empty"
    elif _DATE.match(cell):
        cause = f"{quoted(cell)} looks like a date or clock time; give the time since the start, in the config's unit"
    elif re.fullmatch(r"[-+.,\deE]{1,40}\s*[^\d\s].*", cell):
        cause = f"{quoted(cell)} is not a plain number; leave out units, and use the config's own"
    else:
        cause = f"{quoted(cell)} is not a number"
    raise bad_input(Place(file, line, column), cause)
