"""A sheet as named columns, and their numbers in the config's units."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import compress

from ...errors import InputError, Mistakes, Place, bad_input, quoted
from .dates import Calendar
from .headings import Heading, heading, headings, is_row_of_units, is_ruled, is_value, plain_unit
from .rows import MOST_MISTAKES, Row, decimal_comma, is_comment, read_number
from .sheets import Sheet
from .units import Dimension, UnitError, Units, in_si, is_unit

GAPS = ("", "-", "--", "nan", "na", "n/a", "#n/a", "null", "none")
_UNIT_IN_A_TITLE = re.compile(r"[(\[]([^][()]{1,30})[)\]]|(?:\bin|[Uu]nits?:?) +([^\s,;]{1,30}?)[.,;]?(?:\s|$)")
_ROWS_TO_THE_DATA = 3  # under a header: its units, a ruled line, and the first row


@dataclass(frozen=True)
class Conventions:
    """Of the config. Without units, those in headers are ignored."""

    units: Units | None = None
    calendar: Calendar | None = None


PLAIN = Conventions()


@dataclass(frozen=True, eq=False)
class Columns:
    sheet: Sheet
    delimiter: str
    line: int  # of the header or, without one, of the first row
    heads: list[Heading]
    rows: list[Row]
    conventions: Conventions = PLAIN

    def place(self, line: int | None = None, column: int | None = None) -> Place:
        return Place(self.sheet.file, line or self.line, "" if column is None else self.heads[column].name[:80])

    def cells(self, column: int) -> list[str]:
        return [cells[column] if column < len(cells) else "" for _, cells in self.rows]

    def filled(self) -> list[int]:
        return [column for column in range(len(self.heads)) if any(self.cells(column))]

    def named(self, column: int, name: str) -> "Columns":
        """For a column whose whole header is a name, so that no part of it is taken for a unit."""
        head = self.heads[column]
        unit = "" if head.text.endswith((f"({head.unit})", f"[{head.unit}]")) else head.unit
        return replace(self, heads=[*self.heads[:column], Heading(name, name, unit, True), *self.heads[column + 1 :]])

    def only(self, kept: Iterable[bool]) -> "Columns":
        return replace(self, rows=list(compress(self.rows, kept)))

    def require_even_rows(self) -> None:
        for line, cells in self.rows:
            if any(cells[len(self.heads) :]):
                raise bad_input(self.place(line), "more cells than columns; with decimal commas, separate by ;")
            if self.delimiter == " " and len(cells) < len(self.heads):
                raise bad_input(self.place(line), "fewer cells than columns, and spaces do not show which is empty")

    def has_decimal_comma(self, columns: Iterable[int]) -> bool:
        return decimal_comma(self.rows, tuple(columns), self.delimiter, self.sheet.file)

    def unit(self, column: int, wanted: Dimension | None) -> tuple[float, Dimension | None]:
        """What turns the column's numbers into the config's units, and their dimension if the header gives it."""
        units = self.conventions.units
        if units is None:
            return 1.0, None
        text = plain_unit(self.heads[column].unit_for(wanted))
        if not text:
            self._require_no_unit_in_the_title(column, wanted, units)
            return 1.0, None
        try:
            unit, above = units.read(text), plain_unit(heading(self.heads[column].text).unit)
            if not self.heads[column].is_verbatim and is_unit(above) and units.read(above) != unit:
                raise UnitError(f"the unit is {quoted(above)} in the header, and {quoted(text)} under it; keep one")
            return (unit.factor if wanted is None else units.factor(text, wanted)), unit.dimension
        except UnitError as error:
            raise bad_input(self.place(None, column), str(error)) from None

    def _require_no_unit_in_the_title(self, column: int, wanted: Dimension | None, units: Units) -> None:
        """Which columns it is meant for cannot be told."""
        for line, title in self.sheet.above(self.line):
            for text in filter(is_unit, map("".join, _UNIT_IN_A_TITLE.findall(title))):
                dimension = in_si(text).dimension
                meant = dimension == wanted if wanted else bool(dimension.length or dimension.pressure)
                if meant and units.read(text).size != 1:
                    cause = f"line {line} speaks of {quoted(text)}, and this column has no unit; give it in the header"
                    raise bad_input(self.place(None, column), cause)

    def each(self, column: int, read: Callable[[str, int], float]) -> list[float]:
        """Reads every cell with its line, and reports their mistakes together."""
        values, mistakes = [], Mistakes()
        for (line, _), cell in zip(self.rows, self.cells(column), strict=True):
            try:
                values.append(read(cell, line))
            except InputError as error:
                mistakes.found += error.mistakes
                if len(mistakes.found) >= MOST_MISTAKES:
                    break
        mistakes.raise_any()
        return values

    def numbers(self, column: int, comma: bool, factor: float, key: str = "", gaps: bool = False) -> list[float]:
        """A gap is NaN. Mistakes name the key, or else the column."""
        key = key or self.place(None, column).key

        def read(cell: str, line: int) -> float:
            if gaps and cell.lower() in GAPS:
                return math.nan
            value = read_number(cell, comma, self.sheet.file, line, key) * factor
            if not math.isfinite(value):
                raise bad_input(Place(self.sheet.file, line, key), f"{quoted(cell)} is not finite")
            return value

        return self.each(column, read)


def find_columns(
    sheet: Sheet,
    known: Callable[[Heading], object],
    conventions: Conventions,
    is_remark: Callable[[list[str]], bool] = is_comment,
    is_entry: Callable[[list[Heading], list[str]], bool] = lambda heads, cells: False,
) -> Columns:
    """The header is the row with the most names that are known, or else the one above the first values.

    `known` gives what a heading stands for, and None or False for any other. `is_entry` keeps a first row
    without numbers from being taken for units.
    """
    delimiter, index = _best_header(sheet, known) or _header_by_position(sheet)
    rows = sheet.rows(delimiter, index or 0)
    if index is None:
        rows = [row for row in rows if not is_remark(row[1])]
        first = next((at for at, (_, cells) in enumerate(rows) if any(map(is_value, cells))), len(rows))
        width = max((len(cells) for _, cells in rows[first : first + 1]), default=0)
        return Columns(sheet, delimiter, rows[first][0] if width else 1, [Heading()] * width, rows[first:], conventions)
    (line, names), *rows = rows
    rows = [row for row in rows if not is_remark(row[1]) and row[1] != names]
    if rows and is_entry(headings(names), rows[0][1]):
        return Columns(sheet, delimiter, line, with_units(names, [])[0], rows, conventions)
    heads, rows = with_units(names, rows)
    return Columns(sheet, delimiter, line, heads, rows, conventions)


def with_units(names: list[str], rows: list[Row]) -> tuple[list[Heading], list[Row]]:
    """The headings, with the units that stand on a row of their own, and the rows below those."""
    heads = headings(names[: max((index for index, name in enumerate(names) if name), default=0) + 1])
    rows = [row for row in rows[:_ROWS_TO_THE_DATA] if not is_ruled(row[1])] + rows[_ROWS_TO_THE_DATA:]
    if not rows or not is_row_of_units(rows[0][1]):
        return heads, rows
    units = rows[0][1] + [""] * len(heads)
    return [head.with_unit(cell) for head, cell in zip(heads, units, strict=False)], rows[1:]


def _best_header(sheet: Sheet, known: Callable[[Heading], object]) -> tuple[str, int] | None:
    ranked, settled = [], set()
    for delimiter in sheet.delimiters:
        rows = [cells for _, cells in sheet.top(delimiter)]
        for index, cells in enumerate(rows):
            names = {known(head) for head in headings(cells) if head.text} - {None, False}
            # Spaces come last, and would find more names in `screen top` than there are.
            if not names or sum(map(bool, cells)) < 2 or (delimiter == " " and index in settled):
                continue
            if len(names) > 1:
                settled.add(index)
            below = rows[index + 1 : index + 1 + _ROWS_TO_THE_DATA]
            to_data = next((gap for gap, row in enumerate(below) if any(map(is_value, row))), _ROWS_TO_THE_DATA)
            # A title may mention the same words, but no values stand under it.
            has_data, is_data = to_data < _ROWS_TO_THE_DATA, any(map(is_value, cells))
            is_units = all(is_row_of_units([cell]) for cell in cells if cell)
            rank = (len(names), has_data, delimiter != " ", not is_data, not is_units, -to_data, -index)
            ranked.append((rank, delimiter, index))
    return max(ranked)[1:] if ranked else None


def _header_by_position(sheet: Sheet) -> tuple[str, int | None]:
    delimiter = sheet.likely_delimiter()
    rows = [cells for _, cells in sheet.top(delimiter)]
    first = next((at for at, cells in enumerate(rows) if sum(map(is_value, cells)) > 1 and not is_comment(cells)), 0)
    above = [at for at in range(first) if sum(map(bool, rows[at])) > 1 and not is_ruled(rows[at])]
    above = [at for at in above if not any(map(is_value, rows[at]))]
    if len(above) > 1 and is_row_of_units(rows[above[-1]]):
        above.pop()
    return delimiter, above[-1] if above else None
