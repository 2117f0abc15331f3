"""The lines, cells and numbers of a text table, as spreadsheets and people save them."""

import csv
import math
import re

from ...errors import Place, bad_input, quoted
from .. import input_limits
from .text import plain_signs

NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eEdD][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{4}-\d\d$|\d+:\d\d|\d{1,2}[- ][A-Za-z]{3}[- ]\d")
MOST_MISTAKES = 20

UNCALCULATED = "=?"  # stands for a workbook's formula whose value was not saved

Row = tuple[int, list[str]]


class Stored(str):
    """A number that a workbook holds as one, so that its decimal sign is in no doubt."""


def filled_lines(text: str, file: str) -> list[tuple[int, str]]:
    """Each with its number."""
    if text.count("\n") > input_limits.TABLE_ROWS + 100:
        raise bad_input(Place(file), f"more than the limit of {input_limits.TABLE_ROWS:,} rows")
    return [(number, line) for number, line in enumerate(plain_signs(text).split("\n"), 1) if line.strip(' \t,;|"')]


def split_cells(line: str, delimiter: str, place: Place) -> list[str]:
    if delimiter == " ":  # keep "t (days)" in one cell, and the # of a commented header out of the columns
        line = re.sub(r"^\s*#\s+", "#", line)
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?:\s[(\[][^)\]]{0,40}[)\]])?', line)] or [""]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if '"' in line else None
    except csv.Error as error:
        raise bad_input(place, f"not a row of a table: {error}") from None
    return [cell.strip().strip("'") for cell in cells or line.split(delimiter)]


def split_rows(lines: list[tuple[int, str]], delimiter: str, file: str) -> list[Row]:
    """A cell in quotes, such as a remark, may run over several lines."""
    rows, first = [], 0
    reader = csv.reader((line for _, line in lines), delimiter=delimiter, skipinitialspace=delimiter != " ")
    try:
        for _ in reader:
            number, text = lines[first][0], " ".join(line for _, line in lines[first : reader.line_num])
            rows.append((number, split_cells(text, delimiter, Place(file, number))))
            first = reader.line_num
    except csv.Error as error:
        raise bad_input(Place(file, lines[first][0]), f"not a row of a table: {error}") from None
    return rows


def is_comment(cells: list[str]) -> bool:
    """A spreadsheet's #N/A or ##### beside a number is a damaged row, and no comment."""
    damaged = re.fullmatch(r"##+|#[A-Z][A-Z/0]*[!?]?", cells[0]) and any(map(NUMBER.fullmatch, cells[1:]))
    return cells[0].startswith("#") and not damaged


def decimal_comma(data: list[Row], columns: tuple[int, ...], delimiter: str, file: str) -> bool:
    """Whether the decimal sign is a comma. In 1,234 it could as well group thousands, so other rows must tell."""
    numbers = [(line, cells[column]) for line, cells in data for column in columns if column < len(cells)]
    typed = [(line, cell) for line, cell in numbers if not isinstance(cell, Stored)]
    commas = [(line, cell) for line, cell in typed if "," in cell and NUMBER.fullmatch(cell)]
    points = [(line, cell) for line, cell in typed if "." in cell and NUMBER.fullmatch(cell)]
    if commas and points:
        line, cell = min(commas, points, key=len)[0]
        raise bad_input(Place(file, line), f"{quoted(cell)}: the table mixes decimal points and commas")
    doubtful = commas or points if len(typed) < len(numbers) else points if delimiter == ";" else commas
    if doubtful and all(_GROUPED.fullmatch(cell) for _, cell in doubtful):
        line, cell = doubtful[0]
        cause = f"{quoted(cell)} could be thousands or a decimal; drop the separator, or add a digit such as {cell}0"
        raise bad_input(Place(file, line), cause)
    return bool(commas)


def read_number(cell: str, comma: bool, file: str, line: int, column: str) -> float:
    if NUMBER.fullmatch(cell):
        value = float((cell.replace(",", ".") if comma else cell).lower().replace("d", "e"))
        if math.isfinite(value):
            return value
        cause = f"{quoted(cell)} is not finite"
    elif not cell:
        cause = "the cell is empty"
    elif cell == UNCALCULATED:
        cause = "the cell's formula has no saved value; open the workbook in a spreadsheet, and save it"
    elif _DATE.match(cell):
        cause = f"{quoted(cell)} looks like a date or clock time; give the time since the start, in the config's unit"
    elif re.fullmatch(r"[-+.,\deE]{1,40}\s*[^\d\s].*", cell):
        cause = f"{quoted(cell)} is not a plain number; leave out units, and use the config's own"
    else:
        cause = f"{quoted(cell)} is not a number"
    raise bad_input(Place(file, line, column), cause)
