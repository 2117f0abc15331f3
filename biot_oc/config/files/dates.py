"""Dates as people write them, and the calendar that turns them into times."""

import re
from calendar import monthrange
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction
from typing import Literal

from ...errors import quoted
from .units import TIME, Units

Order = Literal["day-first", "month-first"]

_CLOCK = r"(?:(?:T|\s+)\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?:\s*[AaPp][Mm]\b)?)?"
# Finds a date within other text.
DATE = re.compile(rf"(?:\d{{4}}(?P<iso>[-./])\d\d?(?P=iso)\d\d?|\d\d?(?P<mark>[-./])\d\d?(?P=mark)\d{{4}}){_CLOCK}")
_ZONE = re.compile(r"\s*(Z|UTC|[-+]\d\d:?\d\d)")
_SHORT_YEAR = re.compile(rf"\d\d?([-./])\d\d?\1\d\d{_CLOCK}")
MONTHS_IN = {"monthly": 1, "quarterly": 3, "yearly": 12}
_MONTHS = 12
_LAST_DATE = datetime(9998, 1, 1)  # leaves room for a year more
_SAME_LENGTH = 1e-9
_MICROSECOND = timedelta(microseconds=1)


class DateError(ValueError):
    pass


def looks_like_date(text: str) -> bool:
    """Also if `read_date` will refuse it, and say why."""
    return bool(DATE.match(text.strip()) or _SHORT_YEAR.fullmatch(text.strip()))


def settled_order(texts: Iterable[str]) -> Order | None:
    """Whether a column's slashed dates have the day or the month first, if any shows it. Raises DateError if both."""
    shown: dict[Order, str] = {}
    for text in texts:
        match = DATE.match(text.strip())
        if match and match["mark"] in ("/", "-"):
            first, second = map(int, re.findall(r"\d+", text)[:2])
            if min(first, second) <= _MONTHS < max(first, second):
                shown.setdefault("day-first" if first > _MONTHS else "month-first", text)
    if len(shown) > 1:
        day_first, month_first = quoted(shown["day-first"]), quoted(shown["month-first"])
        raise DateError(f"{day_first} has the day first, and {month_first} the month; write dates like 2021-06-30")
    return next(iter(shown), None)


def read_date(text: str, order: Order | None = None) -> datetime:
    """2021-06-30, 30.06.2021 or 30/06/2021, with or without a time of day. Raises DateError."""
    text = text.strip()
    match = DATE.match(text)
    if match and _ZONE.fullmatch(text, match.end()):
        raise DateError(f"{quoted(text)} has a time zone; give all dates by one clock, without it")
    if not match or match.end() < len(text):
        lack = "needs all four digits of its year" if _SHORT_YEAR.fullmatch(text) else "is not a date"
        raise DateError(f"{quoted(text)} {lack}; write it like 2021-06-30 or 2021-06-30 14:00")
    first, second, third, *clock = re.findall(r"\d+", text)
    if match["iso"]:
        year, month, day = first, second, third
    elif match["mark"] == "." or int(first) == int(second):
        day, month, year = first, second, third
    elif order := order or settled_order([text]):
        day, month, year = (first, second, third) if order == "day-first" else (second, first, third)
    else:
        raise DateError(f"{quoted(text)} may have the day or the month first; write it like 2021-06-30")
    try:
        return datetime(int(year), int(month), int(day)) + _time_of_day(clock, text[-2:].lower())
    except (ValueError, OverflowError):
        raise DateError(f"{quoted(text)} is not in the calendar") from None


def _time_of_day(numbers: list[str], half: str) -> timedelta:
    hours, minutes, seconds = map(int, [*numbers, "0", "0", "0"][:3])
    if half in ("am", "pm"):
        if not 1 <= hours <= 12:
            raise ValueError
        hours = hours % 12 + 12 * (half == "pm")
    time = timedelta(hours=hours, minutes=minutes, seconds=seconds + float(f"0.{''.join(numbers[3:])}"))
    if max(minutes, seconds) >= 60 or time > timedelta(days=1):  # 24:00 ends a day
        raise ValueError
    return time


def date_text(date: datetime) -> str:
    """ISO, with no more of the time of day than it has."""
    if date.second or date.microsecond:
        return date.isoformat(" ")
    return date.isoformat(" ", "minutes") if date.hour or date.minute else date.date().isoformat()


@dataclass(frozen=True)
class Calendar:
    """Time is counted from `start`, in the config's unit. Every day has 24 hours."""

    start: datetime
    units: Units

    def time_of(self, date: datetime) -> float:
        return float(Fraction((date - self.start) // _MICROSECOND, 10**6) / self.units.seconds)

    def date_of(self, time: float) -> datetime:
        """To the millisecond, which hides round-off. Raises OverflowError past the year 9999."""
        return self.start + timedelta(milliseconds=round(time * float(self.units.seconds) * 1000))

    def describe(self, time: float) -> str:
        try:
            return date_text(self.start + timedelta(seconds=round(time * float(self.units.seconds))))
        except OverflowError:
            return f"t = {time:.10g}"

    def after_months(self, count: int) -> float:
        """The time at the start's day of the month so many months on, or at that month's last day."""
        year, month = divmod(self.start.year * _MONTHS + self.start.month - 1 + count, _MONTHS)
        day = min(self.start.day, monthrange(year, month + 1)[1])
        return self.time_of(self.start.replace(year=year, month=month + 1, day=day))

    def reaches(self, time: float) -> bool:
        return time <= self.time_of(_LAST_DATE)

    def every(self, months: int, until: float) -> list[float]:
        """The times so many months apart, from the start, that lie after it and before `until`."""
        last = self.date_of(until)
        count = (last.year - self.start.year) * _MONTHS + last.month - self.start.month
        return [time for time in map(self.after_months, range(months, count + 1, months)) if time < until]

    def whole_months(self, length: float) -> int | None:
        """How many mean months a length of time is, if that is a whole number."""
        months = length / self.units.factor("month", TIME)
        return round(months) if abs(months - round(months)) <= _SAME_LENGTH * months else None


def time_text(time: float, calendar: Calendar | None, digits: int = 6) -> str:
    """For a message: as a date, if there is a calendar."""
    return calendar.describe(time) if calendar else f"{time:.{digits}g}"
