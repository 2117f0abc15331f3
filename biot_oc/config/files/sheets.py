"""The one reader of tables: a text file, or a sheet of a workbook, gives numbered rows of cells."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from itertools import takewhile
from pathlib import Path

from ...errors import Place, bad_input
from .. import input_limits
from .dates import DATE
from .rows import NUMBER, Row, filled_lines, split_cells, split_rows
from .text import decode, read_bytes
from .workbooks import is_workbook, read_worksheet

_DELIMITERS = (",", ";", "\t", "|", " ")
_MOST_TITLE_LINES = 100
_LINES_TO_JUDGE = 50
_STARTS_LIKE_A_NUMBER = re.compile(r"""[\s,;|"']*[-+]?[.,]?\d""")


@dataclass(frozen=True, eq=False)
class Sheet:
    """Text stays in lines until its header has shown the delimiter. A workbook's cells are apart already."""

    file: str
    lines: list[tuple[int, str]] = field(default_factory=list)
    cells: list[Row] | None = None
    epoch: datetime | None = None  # of a workbook's serial dates

    @property
    def delimiters(self) -> tuple[str, ...]:
        return _DELIMITERS if self.cells is None else ("\t",)

    def by_line(self, delimiter: str, most: int | None = None) -> list[Row]:
        if self.cells is not None:
            return self.cells[:most]
        return [(number, split_cells(line, delimiter, Place(self.file, number))) for number, line in self.lines[:most]]

    def top(self, delimiter: str) -> list[Row]:
        """The rows among which the header must be."""
        return self.by_line(delimiter, _MOST_TITLE_LINES)

    def above(self, line: int) -> list[tuple[int, str]]:
        rows = takewhile(lambda row: row[0] < line, self.lines if self.cells is None else self.cells)
        return [(number, row if isinstance(row, str) else " ".join(row)) for number, row in rows]

    def likely_delimiter(self) -> str:
        """Judged on rows that start like a number, since a title may hold any punctuation."""
        if self.cells is not None:
            return "\t"
        lines = [line for _, line in self.lines if not line.lstrip().startswith("#")]
        data = [line.strip(" ") for line in lines if _STARTS_LIKE_A_NUMBER.match(line)][-_LINES_TO_JUDGE:]
        data = data or lines[-_LINES_TO_JUDGE:]
        for delimiter in (";", "\t", "|"):
            if 2 * sum(delimiter in line.rstrip("\t") for line in data) > len(data):
                return delimiter
        return " " if 2 * sum(map(_is_spaced, data)) > len(data) else ","

    def rows(self, delimiter: str, first: int = 0) -> list[Row]:
        """From an index on. A cell in quotes may run over several lines."""
        return split_rows(self.lines[first:], delimiter, self.file) if self.cells is None else self.cells[first:]


def _is_spaced(line: str) -> bool:
    first, second, *_ = *line.split(), "", ""
    both_values = (NUMBER.fullmatch(first) or DATE.fullmatch(first)) and NUMBER.fullmatch(second)
    return bool(both_values) and first[-1] != "," and second[0] != ","


def text_sheet(text: str, file: str) -> Sheet:
    return Sheet(file, filled_lines(text, file))


def read_sheet(path: Path, name: str | None = None) -> Sheet:
    """A workbook is known by its content, whatever the file is called."""
    data, file = read_bytes(path, input_limits.TABLE_BYTES), str(path)
    if not is_workbook(data):
        text = decode(data, Place(file))
        if name is not None:
            raise bad_input(Place(file), "this is a text file, which has no sheets; remove `sheet`")
        return text_sheet(text, file)
    sheet = read_worksheet(data, name, file)
    file += f"[{name}]" * (name is not None)
    if not any(any(cells[1:]) for _, cells in sheet.rows):  # a CSV that the spreadsheet did not split
        return Sheet(file, [(number, cells[0]) for number, cells in sheet.rows])
    return Sheet(file, cells=sheet.rows, epoch=sheet.epoch)
