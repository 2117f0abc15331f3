"""Plans: the wells.csv that a run writes, also after a spreadsheet or a person has edited it."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from pathlib import Path

from ...errors import Mistakes, Place, bad_input, unknown
from .. import input_limits
from .document import folded
from .rows import MOST_MISTAKES, NUMBER, decimal_comma, filled_lines, is_comment, read_number, split_cells, split_rows
from .text import plain_signs, plain_text, read_text

COLUMNS = ("t_start", "t_end", "well", "rate")
_DELIMITERS = (",", ";", "\t", "|", " ")
_UNIT = re.compile(r"\s*[(\[].*")
_MOST_TITLE_LINES = 100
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


def read_plan(path: Path, wells: Collection[str]) -> dict[str, list[Spell]]:
    """The rows of each well that the file names. It may name no others than `wells`."""
    file = str(path)
    lines = filled_lines(read_text(path, input_limits.TABLE_BYTES), file)
    index, delimiter, header = _header(lines, file)
    start, end, well, rate = map(header.index, COLUMNS)
    names, width = _Names(wells), max(index for index, name in enumerate(header) if name) + 1
    rows = split_rows(lines[index + 1 :], delimiter, file)
    if rows and not any(NUMBER.match(cell) for cell in rows[0][1]) and not any(map(names.find, rows[0][1])):
        rows = rows[1:]  # units, or a ruled line
    rows = [(number, cells + [""] * (width - len(cells))) for number, cells in rows]
    rows = [
        (number, cells)
        for number, cells in rows
        if _column_names(cells)[:width] != header[:width]  # two plans, one pasted under the other
        and not (is_comment(cells) and not (well == 0 and names.find(cells[0])))
    ]
    if not rows:
        cause = "the plan has no rows; that of a distributed control has none, and cannot be replayed"
        raise bad_input(Place(file, lines[index][0]), cause)
    comma = decimal_comma(rows, (start, end, rate), delimiter, file)

    def spell(number: int, cells: list[str]) -> Spell:
        if any(cells[width:]):
            raise bad_input(Place(file, number), "more cells than columns; with decimal commas, separate by ;")
        first, last, value = (read_number(cells[i], comma, file, number, header[i]) for i in (start, end, rate))
        if last <= first:
            raise bad_input(Place(file, number, "t_end"), f"{last:.10g} is not after t_start, {first:.10g}")
        return Spell(file, number, _moment(first, cells[start]), _moment(last, cells[end]), value)

    mistakes, strangers, spells = Mistakes(), set(), dict[str, list[Spell]]()
    for number, cells in rows:
        with mistakes.collecting():
            row, written = spell(number, cells), cells[well]
            if (name := names.find(written)) is not None:
                spells.setdefault(name, []).append(row)
            elif written not in strangers:
                strangers.add(written)
                cause = unknown("well", written, wells) if written else "the cell is empty"
                mistakes.add(Place(file, number, "well"), cause)
        if len(mistakes.found) >= MOST_MISTAKES:
            break
    mistakes.raise_any()
    return spells


def _header(lines: list[tuple[int, str]], file: str) -> tuple[int, str, list[str]]:
    """Which line names the columns, the delimiter that it shows, and the names. Above it stands a title."""
    nearest: tuple[int | None, list[str]] = None, list(COLUMNS)
    for index, (number, line) in enumerate(islice(lines, _MOST_TITLE_LINES)):
        for delimiter in _DELIMITERS:
            names = _column_names(split_cells(line, delimiter, Place(file, number)))
            missing = [name for name in COLUMNS if name not in names]
            if not missing and (repeated := [name for name in COLUMNS if names.count(name) > 1]):
                raise bad_input(Place(file, number), f"two columns are called {repeated[0]}; rename one")
            if not missing and not (delimiter == " " and _is_prose(names, lines[index + 1 : index + 2])):
                return index, delimiter, names
            if 0 < len(missing) < len(nearest[1]):
                nearest = number, missing
    line_number, missing = nearest
    lack = f"there is no column {' or '.join(missing)}" if line_number else "no row names the columns"
    raise bad_input(
        Place(file, line_number or (lines[0][0] if lines else None)), f"{lack}; a plan has {', '.join(COLUMNS)}"
    )


def _is_prose(names: list[str], below: list[tuple[int, str]]) -> bool:
    """A title may mention all the columns, but no numbers then stand under them."""
    return len(names) > len(COLUMNS) and not any(NUMBER.fullmatch(word) for _, line in below for word in line.split())


def _column_names(cells: list[str]) -> list[str]:
    return [folded(_UNIT.sub("", cell.lstrip("# "))) for cell in cells]


def _moment(time: float, written: str) -> Moment:
    if not time:
        return Moment(time)
    last_digit = Decimal(written.lower().replace(",", ".").replace("d", "e")).as_tuple().exponent
    return Moment(time, min(0.5 * 10.0 ** int(last_digit), _COARSEST_ROUNDING * abs(time)))


class _Names:
    """Finds a well by what reading leaves of its name. Letter case counts only where it tells two wells apart."""

    def __init__(self, wells: Collection[str]) -> None:
        self._exact = {self._as_read(name): name for name in wells}
        self._any_case: dict[str, str | None] = {}
        for key, name in self._exact.items():
            self._any_case[key.casefold()] = None if key.casefold() in self._any_case else name

    @staticmethod
    def _as_read(name: str) -> str:
        return plain_signs(plain_text(name)).strip("' \t")

    def find(self, cell: str) -> str | None:
        key = cell.strip("' \t")
        return self._exact.get(key) or self._any_case.get(key.casefold())
