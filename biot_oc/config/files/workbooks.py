"""One sheet of an .xlsx workbook, as rows of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any

from ...errors import InputError, Place, bad_input, quoted, unknown
from .. import input_limits
from .rows import UNCALCULATED, Row, Stored
from .text import plain_signs, plain_text

_CELL_TAG = re.compile(rb"<(?:\w+:)?c[ >]")
_FORMULA_TAG = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})"')
_TO_BE_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"')
_TAGS_IN_A_CELL = 8  # with its formula, its text and its share of the row
_SPAN_OF_A_CELL = 10  # empty cells between filled ones cost time too
_LAST_ROW = 2**20  # of any spreadsheet


@dataclass(frozen=True)
class Worksheet:
    rows: list[Row]
    epoch: datetime  # serial dates count days from here


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_worksheet(data: bytes, sheet: str | None, file: str) -> Worksheet:
    """Without a name, the workbook must have just one sheet that is filled."""
    try:
        with warnings.catch_warnings(), zipfile.ZipFile(io.BytesIO(data)) as archive:
            warnings.simplefilter("ignore")  # of styles and extensions, which are not read
            _require_within_limits(archive, len(data), file)
            return _read(data, archive, sheet, file)
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:  # damage shows as any kind of error from zlib, the XML parser or openpyxl
        cause = f"the workbook is damaged or cut off ({quoted(error)}); save it again as .xlsx or CSV"
        raise bad_input(Place(file), cause) from None


def _require_within_limits(archive: zipfile.ZipFile, size: int, file: str) -> None:
    def past(limit: str) -> InputError:
        return bad_input(Place(file), f"the workbook is past the limit of {limit}; save the sheet alone, or as CSV")

    if "xl/workbook.xml" not in archive.namelist():
        raise bad_input(Place(file), "this is an archive, or a workbook of another kind; save it as .xlsx or CSV")
    if size > input_limits.WORKBOOK_BYTES:
        raise past(f"{input_limits.WORKBOOK_BYTES // 2**20} MiB")
    if sum(part.file_size for part in archive.infolist()) > input_limits.WORKBOOK_UNPACKED_BYTES:
        raise past(f"{input_limits.WORKBOOK_UNPACKED_BYTES // 2**20} MiB when unpacked")
    cells = tags = 0
    for part in archive.infolist():
        content = archive.read(part)
        if not content.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"<"):  # a picture
            continue
        if b"<!ENTITY" in content and part.filename.endswith((".xml", ".rels")):
            raise bad_input(Place(file), "the workbook defines XML entities, as no spreadsheet does; save it again")
        tags += content.count(b"<")
        too_many_tags = tags > _TAGS_IN_A_CELL * input_limits.WORKBOOK_CELLS
        if not too_many_tags and "calcChain" not in part.filename:
            cells += _CELL_TAG.subn(b"", content)[1]
        if too_many_tags or cells > input_limits.WORKBOOK_CELLS:
            raise past(f"{input_limits.WORKBOOK_CELLS:,} cells")


def _read(data: bytes, archive: zipfile.ZipFile, name: str | None, file: str) -> Worksheet:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    sheet = _chosen(book.worksheets, name, file)
    values = dict(_filled_rows(sheet, file))
    source = archive.read(sheet._worksheet_path)
    if _FORMULA_TAG.search(source):
        written = load_workbook(io.BytesIO(data), read_only=True, keep_links=False)[sheet.title]
        stale = bool(_TO_BE_CALCULATED.search(archive.read("xl/workbook.xml")))
        _mark_uncalculated(values, sheet, written, stale)
    _fill_merged_numbers(values, source)
    rows = [(number, list(map(_as_text, values[number]))) for number in sorted(values)]
    return Worksheet([row for row in rows if any(row[1])], book.epoch)


def _chosen(sheets: list[Any], name: str | None, file: str) -> Any:
    if name is not None:
        for sheet in sheets:
            if plain_text(sheet.title).strip().casefold() == name.casefold():
                return sheet
        raise bad_input(Place(file), unknown("sheet", name, (sheet.title for sheet in sheets)))
    filled = [sheet for sheet in sheets if next(_filled_rows(sheet, file), None)]
    if len(filled) > 1:
        titles = ", ".join(quoted(sheet.title) for sheet in filled)
        advice = "name one, as in {file: FILE, sheet: NAME}, or save it alone"
        raise bad_input(Place(file), f"the workbook has several filled sheets, {titles}; {advice}")
    return (filled or sheets)[0]


def _filled_rows(sheet: Any, file: str) -> Iterator[tuple[int, list[Any]]]:
    sheet.reset_dimensions()  # some programs state a wrong size, and rows beyond it would be lost
    span = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        span += len(values)
        if number > _LAST_ROW or span > _SPAN_OF_A_CELL * input_limits.WORKBOOK_CELLS:
            cause = f"the sheet {quoted(sheet.title)} reaches past the limit of {input_limits.WORKBOOK_CELLS:,} cells"
            raise bad_input(Place(file), f"{cause}; delete its far rows and columns")
        if values.count(None) < len(values):
            yield number, list(values)


def _mark_uncalculated(values: dict[int, list[Any]], cached: Any, written: Any, stale: bool) -> None:
    """A program that writes formulas leaves their values out, or stores 0 and asks for all to be calculated."""
    written.reset_dimensions()
    formulas = [
        (formula.row, formula.column - 1, cell.value)
        for cells, as_written in zip(cached.iter_rows(), written.iter_rows(), strict=True)
        for cell, formula in zip(cells, as_written, strict=True)
        if formula.data_type == "f" and cell.data_type != "str"  # which is a result of empty text
    ]
    placeholders = stale and all(value in (None, 0, time()) for *_, value in formulas)
    for number, column, value in formulas:
        if value is None or placeholders:
            _put(values.setdefault(number, []), column, UNCALCULATED)


def _fill_merged_numbers(values: dict[int, list[Any]], source: bytes) -> None:
    """A number that is merged over several rows holds for each of them."""
    from openpyxl.utils import column_index_from_string

    for letters, first, last in _MERGED_DOWN.findall(source):
        column = column_index_from_string(letters.decode()) - 1
        for value in values.get(int(first), [])[column : column + 1]:
            below = range(int(first) + 1, int(last) + 1) if isinstance(value, int | float) else ()
            for number in filter(values.__contains__, below):
                _put(values[number], column, value)


def _put(row: list[Any], column: int, value: Any) -> None:
    row += [None] * (column + 1 - len(row))
    row[column] = value


def _as_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str | bool):
        return " ".join(plain_signs(plain_text(str(value))).split()).strip("'")
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        clock = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
        return "-" * (value < timedelta()) + clock
    if isinstance(value, date):
        return str(value).removesuffix(" 00:00:00")
    return Stored(repr(value))
