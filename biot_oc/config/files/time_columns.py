"""The column of times or dates in a table with any number of others."""

import re
from collections.abc import Callable, Collection
from datetime import datetime, timedelta
from itertools import pairwise

from ...errors import Place, bad_input, quoted
from .columns import Columns
from .date_cells import in_digits, is_date
from .dates import DateError, Order, read_date, settled_order
from .headings import Heading, keyword
from .rows import NUMBER, Stored
from .units import TIME

# A column's whole name, with or without a unit after it. The earlier of the patterns for t has precedence.
WITH_UNIT = r"({})(\s*[(\[].*|(_|\s*/\s*| in )\S+)?"
TIME_NAMES = [
    re.compile(WITH_UNIT.format(name))
    for name in (r"t|(\w+[ _]|elapsed)?time(s| ?stamp)?", "(second|minute|hour|day|week|month|year)s?")
]
PLAINLY_TIME = re.compile(WITH_UNIT.format(r"t|(elapsed[ _]?)?time(s| ?stamp)?"))
_DATE_NAMES = ("date", "dates", "datetime", "dateandtime", "datum", "fecha", "startdate")
_COMPACT_DATE = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AaPp][Mm])?")
_DURATION = re.compile(r"(\d{1,9}):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_ROWS_TO_JUDGE = 100  # for what a column holds
_CALENDAR_YEARS = (1800, 2300)
_SERIAL_DATES = (3000, 150_000)  # from 1908 to 2310; smaller numbers count days or periods


def names_time(head: Heading) -> bool:
    return head.called(_DATE_NAMES) or any(name.fullmatch(head.text.lower()) for name in TIME_NAMES)


def time_columns(table: Columns, taken: Collection[int] = ()) -> list[int]:
    """The column of times or dates, and after it that of the time of day if it has one of its own."""
    free = [column for column in table.filled() if column not in taken]
    dated = [column for column in free if _mostly(table, column, is_date)]
    called = [column for column in free if names_time(table.heads[column])]
    dated = [column for column in dated if column in called] or dated
    clocks = [column for column in free if _mostly(table, column, _CLOCK.fullmatch)]
    elapsed = [column for column in called if column not in dated + clocks]
    elapsed = [column for column in elapsed if not _is_capital_t(table, column)] or elapsed * (not dated)
    if len(dated) == 1 and (table.conventions.calendar or not elapsed) and len(clocks) <= 1:
        return dated + clocks
    plain = [column for column in elapsed if PLAINLY_TIME.fullmatch(table.heads[column].text.lower())]
    candidates = plain or elapsed or dated or called or [column for column in free[:1] if _in_order(table, column)]
    if len(candidates) != 1:
        raise bad_input(table.place(), "cannot tell which column holds the times; call one, and only one, t or date")
    return candidates


def _is_capital_t(table: Columns, column: int) -> bool:
    """Beside a time, that is a temperature or a transmissivity."""
    return table.heads[column].name == "T"


def _mostly(table: Columns, column: int, test: Callable[[str], object]) -> bool:
    cells = [cells[column] for _, cells in table.rows[:_ROWS_TO_JUDGE] if any(cells[column : column + 1])]
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def _in_order(table: Columns, column: int) -> bool:
    cells = filter(NUMBER.fullmatch, table.cells(column))
    numbers = [float(cell.lower().replace(",", ".").replace("d", "e")) for cell in cells]
    return all(earlier <= later for earlier, later in pairwise(numbers))


def read_times(table: Columns, columns: list[int], comma: bool, key: str = "") -> list[float]:
    """Since the start, in the config's unit."""
    column, units = columns[0], table.conventions.units
    key = key or table.place(None, column).key
    if _mostly(table, column, is_date) or _numbers_are_dates(table, column):
        return _from_dates(table, columns, key)
    if units and all(map(_DURATION.fullmatch, table.cells(column))):
        return table.each(column, lambda cell, _: _seconds(cell) * units.factor("s", TIME))
    times = table.numbers(column, comma, table.unit(column, TIME)[0], key)
    years = table.numbers(column, comma, 1, key) if units and keyword(table.heads[column].name) == "year" else []
    if years and all(_CALENDAR_YEARS[0] < year < _CALENDAR_YEARS[1] for year in years):
        cause = f"these look like calendar years; write dates like {years[0]:.0f}-01-01, or the years since the start"
        raise bad_input(table.place(None, column), cause)
    return times


def _seconds(duration: str) -> float:
    hours, minutes, seconds = map(float, duration.split(":"))
    return 3600 * hours + 60 * minutes + seconds


def _numbers_are_dates(table: Columns, column: int) -> bool:
    """Without time.start, a column that is called date may still count the time."""
    if not table.heads[column].called(_DATE_NAMES):
        return False
    return bool(table.conventions.calendar) or _mostly(table, column, _is_serial)


def _is_serial(cell: str) -> bool:
    return isinstance(cell, Stored) and _SERIAL_DATES[0] < float(cell) < _SERIAL_DATES[1]


def _from_dates(table: Columns, columns: list[int], key: str) -> list[float]:
    calendar, file, cells = table.conventions.calendar, table.sheet.file, table.cells(columns[0])
    if calendar is None:
        line, cell = next((line, cell) for (line, _), cell in zip(table.rows, cells, strict=True) if cell)
        advice = "give the config `units` and `time.start`, or the table times since the start"
        raise bad_input(Place(file, line, key), f"{quoted(cell)} looks like a date; {advice}")
    try:
        order = settled_order(cells)
    except DateError as error:
        raise bad_input(Place(file, table.line, key), str(error)) from None
    clocks = dict(zip((line for line, _ in table.rows), table.cells(columns[-1]), strict=True)) if columns[1:] else {}

    def read(cell: str, line: int) -> float:
        try:
            if not cell or clocks.get(line) == "":
                raise DateError("the time of day is empty" if cell else "the cell is empty")
            return calendar.time_of(_date(cell, clocks.get(line, ""), order, table.sheet.epoch))
        except DateError as error:
            raise bad_input(Place(file, line, key), str(error)) from None

    return table.each(columns[0], read)


def _date(cell: str, clock: str, order: Order | None, epoch: datetime | None) -> datetime:
    if epoch and _is_serial(cell):
        cell = str(epoch + timedelta(seconds=round(float(cell) * 86400))).removesuffix(" 00:00:00")
    elif compact := _COMPACT_DATE.fullmatch(cell):
        cell = "-".join(compact.groups())
    elif NUMBER.fullmatch(cell):
        advice = "write dates like 2021-06-30, or call the column t if it holds times since the start"
        raise DateError(f"{quoted(cell)} is a number, and no date; {advice}")
    return read_date(f"{in_digits(cell)} {clock}", order)
