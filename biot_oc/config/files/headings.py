"""What a column's header says: a name, and perhaps a unit."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

from .date_cells import is_date
from .rows import NUMBER
from .text import plain_signs, plain_text
from .units import Dimension, in_si, is_unit

_BRACKETED = re.compile(r"(.*?)\s*(?:\[([^][]*)\]|\(((?:[^()]|\([^()]*\))*)\))")
_BEFORE_A_UNIT = re.compile(r"^|\s+in\s+|\s*[/,]\s*|[_ ]")
# Without brackets, the `a` of well_a is no year.
_PLAINLY_A_UNIT = re.compile(r".+(/|per ).+|[cmk]?m|ft|feet|met(er|re)s?|inch(es)?|[kM]?Pa|kpa|bar|psi|gpm|mgd|cfs|lps")
_RUN_TOGETHER = re.compile(r"(m3|m³|l|L)_?(?:per_)?(s|min|h|hr|d|day|month|a|yr|year)$")
_DATUM = re.compile(r"(?i)[\s,]*\+?\s*(a\.?m?\.?s\.?l\.?|msl|nap|a?od|ahd|(ü\.? ?)?nh?n|taw|ngf|navd ?88)$")
_CURRENCY = re.compile(r"^([€$£¥]|EUR|USD|GBP|CHF|AUD|CAD)(?=\s*/)")
_MEGA_OR_MILLI = re.compile(r"\bM(?!M\b|IN|ET|ON)[A-Z]")
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
_NO_UNIT = ("", "-")
_LONGEST_HEADER = 200  # characters; a longer cell is prose


@dataclass(frozen=True)
class Heading:
    text: str = ""
    name: str = ""
    unit: str = ""  # from brackets, or from a row of units
    is_verbatim: bool = False  # all of the text is a name that the user gave

    def called(self, names: Collection[str]) -> bool:
        """By one of these keywords, also if a unit follows it without brackets."""
        return any(keyword(name) in names for name in self.names)

    @property
    def names(self) -> list[str]:
        return [self.text, self.name, *(name for name, unit in self._splits() if name and _plainly_a_unit(unit))]

    def unit_for(self, dimension: Dimension | None) -> str:
        """Also as in time_min, `rate in m3/h` or a column that is called hours."""
        if self.unit or self.is_verbatim:
            return self.unit
        for name, unit in self._splits():
            fits = dimension and (name or len(unit) > 1) and is_unit(unit) and in_si(unit).dimension == dimension
            if fits or _plainly_a_unit(unit):
                return unit
        return ""

    def with_unit(self, cell: str) -> "Heading":
        unit = heading(cell).unit if cell.startswith(("(", "[")) else cell
        return self if unit in _NO_UNIT else replace(self, unit=unit)

    def _splits(self) -> list[tuple[str, str]]:
        name = self.name[:_LONGEST_HEADER]
        splits = [(name[: mark.start()], name[mark.end() :]) for mark in _BEFORE_A_UNIT.finditer(name)]
        return [
            (first, _RUN_TOGETHER.sub(r"\1/\2", plain_unit(unit) if name.isupper() else unit)) for first, unit in splits
        ]


def _plainly_a_unit(text: str) -> bool:
    return bool(_PLAINLY_A_UNIT.fullmatch(text)) and is_unit(text)


def plain_unit(text: str) -> str:
    """Without a level's datum or a price's currency, and in lower case if a header in capitals leaves no doubt."""
    text = _CURRENCY.sub("1", _DATUM.sub("", text))
    shouted = text.isupper() and not _MEGA_OR_MILLI.search(text) and not is_unit(text)
    return text.lower() if shouted and is_unit(text.lower()) else text


def heading(cell: str) -> Heading:
    text = cell.strip()
    parts = _BRACKETED.fullmatch(text.translate(_WIDE_BRACKETS)) if len(text) <= _LONGEST_HEADER else None
    unit = (parts[2] or parts[3] or "").strip().removeprefix("in ") if parts else ""
    return Heading(text, parts[1] if parts else text, "" if unit in _NO_UNIT else unit)


def headings(cells: list[str]) -> list[Heading]:
    """A header may be written as a comment."""
    numbered = sum(cell.startswith("#") for cell in cells) > 1  # as wells are: #1, #2
    return [heading(cell if numbered or index else cell.lstrip("# ")) for index, cell in enumerate(cells)]


def keyword(name: str) -> str:
    """Without letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell)) or is_date(cell)


def is_ruled(cells: list[str]) -> bool:
    return not "".join(cells).strip("-=_: ")


def is_row_of_units(cells: list[str]) -> bool:
    def is_one(cell: str) -> bool:
        return cell == "-" or cell.startswith(("(", "[")) or is_unit(plain_unit(cell.partition(" ")[0]))

    return not any(is_value(cell.strip("()")) for cell in cells) and any(map(is_one, filter(None, cells)))


class Names:
    """Finds a user's name by what reading leaves of it. Letter case counts only where it tells two names apart."""

    def __init__(self, names: Collection[str]) -> None:
        self._exact = {self._as_read(name): name for name in names}
        self._any_case: dict[str, str | None] = {}
        for key, name in self._exact.items():
            self._any_case[key.casefold()] = None if key.casefold() in self._any_case else name

    @staticmethod
    def _as_read(name: str) -> str:
        return plain_signs(plain_text(name)).strip("' \t")

    def find(self, cell: str) -> str | None:
        key = cell.strip("' \t")
        return self._exact.get(key) or self._any_case.get(key.casefold())

    def heading_for(self, head: Heading) -> str | None:
        return next(filter(None, map(self.find, head.names)), None)
