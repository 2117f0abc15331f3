"""A list of wells: a row for each, which becomes the keys that a config would give it."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from ...errors import Mistakes, Place, bad_input, quoted, suggestion
from .. import input_limits
from .columns import GAPS, Columns, Conventions, find_columns
from .document import folded
from .headings import Heading, keyword
from .rows import MOST_MISTAKES, NUMBER, is_comment, read_number
from .sheets import Sheet
from .units import LENGTH, Dimension, UnitError, is_unit


def _of_screens(*ends: str) -> tuple[str, ...]:
    forms = ("{end}", "{part}{end}", "{end}{part}", "{end}of{part}", "z{end}")
    names = (form.format(end=end, part=part) for end in ends for part in ("screen", "filter") for form in forms)
    return tuple(name + level for name in names for level in ("", "level", "elevation", "elev"))


def _of_bores(*sizes: str) -> tuple[str, ...]:
    return tuple(part + size for size in sizes for part in ("", "well", "bore", "borehole", "screen"))


# As keywords. Of several columns for the name, the earliest here is taken.
_SYNONYMS = {
    "name": ("name", "wellname", "well", "wellid", "id", "borehole", "boreholeid", "bore", "wellno", "label", "code"),
    "x": ("x", "easting", "east", "xcoordinate", "xcoord", "utmx"),
    "y": ("y", "northing", "north", "ycoordinate", "ycoord", "utmy"),
    "z": ("z", "zcoordinate", "zcoord"),
    "top": _of_screens("top"),
    "bottom": _of_screens("bottom", "bot", "base"),
    "radius": (*_of_bores("radius"), "r", "rw"),
    "diameter": _of_bores("diameter", "diam", "dia"),
    "screen": ("screen",),
    "layer": ("layer", "aquifer"),
    "where": ("where",),
    "skin": ("skin", "skinfactor"),
    "rate": ("rate", "q", "pumpingrate", "discharge"),
    "m_a": ("ma", "minrate", "ratemin", "minimumrate", "qmin"),
    "m_b": ("mb", "maxrate", "ratemax", "maximumrate", "qmax", "capacity"),
    "price": ("price",),
}
_KEYS = {synonym: key for key, synonyms in _SYNONYMS.items() for synonym in synonyms}
_LENGTHS = ("x", "y", "z", "top", "bottom", "radius", "diameter")
_WORDS = ("name", "screen", "layer", "where")
_DEPTH = re.compile(r"(?i)depth|below|(?<![a-z])m?b\.?g\.?[ls]\b|-\s?mv\b")
_LEVELS = "a list gives levels, which fall with depth: 20 to 50 below a ground at 0 is -20 and -50"
_SUMMARIES = ("total", "totals", "sum", "mean", "average")
_NUMBERED = re.compile(r"#\d+")
_WITH_UNIT = re.compile(rf"(?P<number>{NUMBER.pattern})\s*(?P<unit>\D.*)")


@dataclass(frozen=True)
class ListedWell:
    place: Place
    keys: dict[str, Any]  # text, and lists of it


@dataclass(frozen=True)
class WellList:
    wells: dict[str, ListedWell]
    notes: list[str]


def read_well_list(
    sheet: Sheet, conventions: Conventions, further: Mapping[str, Dimension | None], layers: Collection[str]
) -> WellList:
    """`further` has the keys that these wells take beside their place, each with its dimension."""
    table = find_columns(sheet, _key_of, conventions, _is_remark, _is_placed_by_words)
    if len(table.rows) > input_limits.WELLS:
        cause = f"there are {len(table.rows):,} wells, past the limit of {input_limits.WELLS:,}"
        raise bad_input(Place(sheet.file), cause)
    dimensions = {**dict.fromkeys(_LENGTHS, LENGTH), **further}
    columns = _columns(table, [*_WORDS, *dimensions])
    table.require_even_rows()
    reader = _Reader(table, columns, dimensions, layers)
    mistakes, wells, lines = Mistakes(), {}, dict[str, int]()
    all_numbered = all(map(_NUMBERED.fullmatch, table.cells(0)))
    for line, cells in table.rows:
        with mistakes.collecting():
            if _NUMBERED.fullmatch(cells[0]) and not all_numbered:
                raise bad_input(table.place(line), f"{quoted(cells[0])} may be a name or start a comment; drop the #")
            row = {key: cells[column] for key, column in columns.items() if any(cells[column : column + 1])}
            name = str(row.pop("name", ""))
            if not name:
                raise bad_input(table.place(line, columns["name"]), "the cell is empty")
            if name.lower() in _SUMMARIES:
                raise bad_input(table.place(line), f"{quoted(name)} looks like a row of sums; put a # before it")
            if (first := lines.setdefault(folded(name), line)) != line:
                raise bad_input(table.place(line), f"the well {quoted(name)} is repeated from line {first}")
            given = {key: cell for key, cell in row.items() if cell not in ("-", "--")}
            wells[name] = ListedWell(table.place(line), reader.keys(given, line))
        if len(mistakes.found) >= MOST_MISTAKES:
            break
    mistakes.raise_any()
    return WellList(wells, _unused_note(table, [columns[key] for key in ("name", *reader.used)]))


def _is_remark(cells: list[str]) -> bool:
    return is_comment(cells) and not (_NUMBERED.fullmatch(cells[0]) and any(cells[1:]))


def _is_placed_by_words(heads: list[Heading], cells: list[str]) -> bool:
    return any(_key_of(head) == "where" and cell.strip("-=_:[]() ") for head, cell in zip(heads, cells, strict=False))


def _synonym(head: Heading) -> str | None:
    return next((name for name in map(keyword, head.names) if name in _KEYS), None)


def _key_of(head: Heading) -> str | None:
    return _KEYS.get(_synonym(head) or "")


def _columns(table: Columns, keys: Collection[str]) -> dict[str, int]:
    heads, columns = table.heads, dict[str, int]()
    for key in keys:
        found = [column for column, head in enumerate(heads) if _key_of(head) == key]
        if key == "name":
            best = min((_SYNONYMS[key].index(_synonym(heads[column]) or "") for column in found), default=0)
            found = [column for column in found if _synonym(heads[column]) == _SYNONYMS[key][best]]
        if len(found) > 1:
            first, second = (quoted(heads[column].text) for column in found[:2])
            raise bad_input(table.place(), f"both {first} and {second} could be the column {key}; rename one")
        if found:
            columns[key] = found[0]
    for column, head in enumerate(heads):
        is_an_end = _KEYS.get(keyword(re.sub(r"(?i)depth( to| of)?", "", head.name))) in ("top", "bottom")
        needed = column in (columns.get("top"), columns.get("bottom")) or (is_an_end and "top" not in columns)
        if needed and _DEPTH.search(f"{head.text} {head.unit}"):
            raise bad_input(table.place(None, column), f"these are depths, and {_LEVELS}")
    _require_columns(table, columns)
    return {key: column for key, column in columns.items() if key == "name" or any(table.cells(column))}


def _require_columns(table: Columns, columns: Collection[str]) -> None:
    needed = ["name"] if "where" in columns else ["name", "x", *["radius"] * ("diameter" not in columns)]
    needed += ["top", "bottom"] * ("top" in columns or "bottom" in columns)
    others = [head.name for head in table.heads if head.name and not _key_of(head)]
    if missing := [f"{key}{suggestion(key, others)}" for key in needed if key not in columns]:
        lack = f"there is no column {' or '.join(missing)}" if columns else "no row names the columns"
        raise bad_input(table.place(), f"{lack}; a list of wells has name, x, y, top, bottom and radius")
    if not table.rows:
        raise bad_input(table.place(), "the list has no wells")


def _unused_note(table: Columns, used: Collection[int]) -> list[str]:
    """Remarks need none, but numbers may stand under a key that is misspelt."""
    unused = [
        quoted(table.heads[column].text)
        for column in table.filled()
        if column not in used and table.heads[column].text and any(map(NUMBER.fullmatch, table.cells(column)))
    ]
    return [f"{table.place()}: these wells take nothing from the columns {', '.join(unused)}"] * bool(unused)


class _Reader:
    """Turns a row's cells into a well's keys, and keeps track of the columns that this took."""

    def __init__(
        self,
        table: Columns,
        columns: Mapping[str, int],
        dimensions: Mapping[str, Dimension | None],
        layers: Collection[str],
    ) -> None:
        self._table, self._columns, self._dimensions, self._layers = table, columns, dimensions, layers
        self._comma = table.has_decimal_comma(column for key, column in columns.items() if key in dimensions)
        self.used: set[str] = set()

    def keys(self, row: Mapping[str, str], line: int) -> dict[str, Any]:
        keys: dict[str, Any] = {}
        if screen := self._screen(row, line):
            keys["screen"] = screen
        if "where" in row:
            keys["where"] = self._word("where", row)
        if "x" in row or "where" not in row:
            axes = [axis for axis in ("xy" if screen else "xyz") if axis in self._columns or axis == "x"]
            keys["at"] = [self._value(axis, row, line) for axis in axes]
            is_diameter = "radius" not in row and "diameter" in self._columns
            keys["radius"] = (
                self._value("diameter", row, line, 0.5) if is_diameter else self._value("radius", row, line)
            )
        return keys | {key: self._value(key, row, line) for key in row if key not in (*_LENGTHS, *_WORDS)}

    def _screen(self, row: Mapping[str, str], line: int) -> list[str] | str | None:
        if "top" in row or "bottom" in row:
            if "screen" in row:
                raise bad_input(self._table.place(line), "give the screen by top and bottom or by name, not both")
            levels = [self._value(key, row, line) for key in ("top", "bottom")]
            top, bottom = (float(level) if NUMBER.fullmatch(level) else None for level in levels)
            if top is not None and bottom is not None and top < bottom:
                cause = f"the top, {row['top']}, is below the bottom, {row['bottom']}; {_LEVELS}"
                raise bad_input(self._table.place(line), cause)
            return levels
        key = "screen" if "screen" in row else "layer" if "layer" in row and "z" not in row else None
        if key is None or (key == "layer" and ("where" in row or not self._layers)):
            return None
        text = self._word(key, row)
        return text if text in self._layers else [name.strip() for name in re.split("[,;+]", text)]

    def _word(self, key: str, row: Mapping[str, str]) -> str:
        self.used.add(key)
        return str(row[key])

    def _value(self, key: str, row: Mapping[str, str], line: int, share: float = 1.0) -> str:
        """A number in the config's units, or else a formula for the config to read."""
        table, column, cell = self._table, self._columns.get(key), row.get(key, "")
        if column is None:
            raise bad_input(table.place(line), f"the well has no {key}")
        self.used.add(key)
        place, wanted, units = table.place(line, column), self._dimensions[key], table.conventions.units
        factor = table.unit(column, wanted)[0]
        if units and (own := _WITH_UNIT.fullmatch(cell)) and is_unit(own["unit"]):
            try:
                cell, factor = own["number"], units.factor(own["unit"], wanted or units.read(own["unit"]).dimension)
            except UnitError as error:
                raise bad_input(place, str(error)) from None
            if "," in cell and not self._comma:
                raise bad_input(place, f"{quoted(row[key])} has a comma, which may group thousands; use a point")
        # As a formula, an accountant's (20) would lose its minus.
        if NUMBER.fullmatch(cell.strip("()")) or cell.lower() in GAPS or cell.startswith(("#", "=")):
            return repr(read_number(cell, self._comma, place.file, line, place.key) * factor * share)
        if factor != 1:
            raise bad_input(place, f"{quoted(cell)} is not a number, as it must be under a header with a unit")
        return str(cell) if share == 1 else f"({cell}) * {share}"
